"""Runs the named benchmarks, or all, and prints a Markdown table for each."""

import os
import platform
import sys
import tempfile
from importlib import import_module
from pathlib import Path

import numpy as np

from mps_cli import simd

from .harness import DATA

# Each module of this folder offers its cases by name.
MODULES = [import_module(f".{path.stem}", __package__) for path in sorted(Path(__file__).parent.glob("[a-z]*.py"))]
CASES = {name: case for module in MODULES for name, case in getattr(module, "CASES", {}).items()}


def main(names: list[str]) -> None:
    if unknown := set(names) - set(CASES):
        sys.exit(f"unknown benchmark {', '.join(unknown)}; choose from {', '.join(CASES)}")
    if DATA is None:
        sys.exit("skipped: set MPS_DATA to the folder of public training images (see docs/benchmarks.md)")
    print(
        f"{platform.machine()}, {os.cpu_count()} cores, vector path {simd.NAMES[simd.active()]}, "
        f"Python {platform.python_version()}, NumPy {np.__version__}"
    )
    for name in names or CASES:
        print(f"\n## {name}\n", flush=True)
        with tempfile.TemporaryDirectory() as folder:
            CASES[name](Path(folder))


main(sys.argv[1:])
