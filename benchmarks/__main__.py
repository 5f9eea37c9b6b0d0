"""Runs benchmarks, and prints Markdown tables: `python -m benchmarks [speed] [quality] [long] [CASE...]`.

A module of this folder offers its cases in up to three dicts, from a name to a function of a scratch folder:

- `SPEED` cases report a time or a memory, and run one at a time.
- `QUALITY` cases report neither, and run side by side.
- `LONG` cases take many minutes each, and run only when they are asked for.

Without arguments, the first two groups run.
"""

import os
import platform
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from importlib import import_module
from pathlib import Path

import numpy as np

from mps_cli import simd
from mps_cli.parallel import thread_count

from .harness import DATA, ROOT, SHARED

MODULES = [import_module(f".{path.stem}", __package__) for path in sorted(Path(__file__).parent.glob("[a-z]*.py"))]
GROUPS = {
    group.lower(): {name: case for module in MODULES for name, case in getattr(module, group, {}).items()}
    for group in ("SPEED", "QUALITY", "LONG")
}
CASES = {name: case for group in GROUPS.values() for name, case in group.items()}


def run_apart(shared: str, name: str) -> tuple[str, bool]:
    """A case's report, and whether it ran to its end. Its own process keeps its memory and its failure from others."""
    start, environment = time.perf_counter(), os.environ | {"MPS_BENCH_SHARED": shared, "MPS_DATA": str(DATA)}
    environment["OPENBLAS_NUM_THREADS"] = "1"  # as the mps command has it; a peer's BLAS gets no more
    command = [sys.executable, "-m", __package__, name]
    done = subprocess.run(command, cwd=ROOT, env=environment, stdout=subprocess.PIPE, encoding="utf-8")
    outcome = f"FAILED with code {done.returncode} after" if done.returncode else "took"
    ending = f"> {name} {outcome} {time.perf_counter() - start:.0f} s"
    return f"\n## {name}\n\n{done.stdout.rstrip()}\n\n{ending}", not done.returncode


def main(words: list[str]) -> None:
    if unknown := set(words) - {*GROUPS, *CASES}:
        listed = "".join(f"\n{group}: {', '.join(cases)}" for group, cases in GROUPS.items())
        sys.exit(f"unknown benchmark {', '.join(unknown)}; choose groups or cases:{listed}")
    if DATA is None:
        sys.exit("skipped: set MPS_DATA to the folder of public training images (see docs/benchmarks.md)")
    if SHARED:  # this is the process of one case
        with tempfile.TemporaryDirectory() as folder:
            return CASES[words[0]](Path(folder))
    names = dict.fromkeys(name for word in words or ["speed", "quality"] for name in GROUPS.get(word, [word]))
    untimed = [name for name in names if name in GROUPS["quality"]]
    timed, failed = [name for name in names if name not in untimed], []
    print(
        f"{platform.machine()}, {os.cpu_count()} cores, vector path {simd.NAMES[simd.active()]}, "
        f"Python {platform.python_version()}, NumPy {np.__version__}",
        flush=True,
    )
    with tempfile.TemporaryDirectory() as shared:
        for part, at_once in ((timed, 1), (untimed, thread_count(0))):
            with ThreadPoolExecutor(at_once) as pool:
                for name, (report, is_done) in zip(part, pool.map(partial(run_apart, shared), part), strict=True):
                    print(report, flush=True)
                    failed += [name] * (not is_done)
    if failed:
        sys.exit(f"failed: {', '.join(failed)}")


main(sys.argv[1:])
