"""Draws all pictures into docs/pictures, or those that are named. A tutorial's name stands for all of its own."""

import sys

from . import diagrams, methods, tutorials
from .canvas import save

DRAWINGS = methods.DRAWINGS | diagrams.DRAWINGS
NAMES = [*DRAWINGS, *tutorials.PAGES]

if unknown := set(sys.argv[1:]) - set(NAMES):
    sys.exit(f"There is no {', '.join(sorted(unknown))}; choose from {', '.join(NAMES)}")
for name in sys.argv[1:] or NAMES:
    if name in DRAWINGS:
        save(name, DRAWINGS[name]())
    else:
        tutorials.follow(tutorials.PAGES[name])
