"""Draws all pictures into docs/pictures, or those that are named. A tutorial's name stands for all of its own."""

import sys

from . import diagrams, methods
from .canvas import save

DRAWINGS = methods.DRAWINGS | diagrams.DRAWINGS

if unknown := set(sys.argv[1:]) - set(DRAWINGS):
    sys.exit(f"There is no {', '.join(sorted(unknown))}; choose from {', '.join(DRAWINGS)}")
for name in sys.argv[1:] or DRAWINGS:
    save(name, DRAWINGS[name]())
