"""Timing, peak memory and tables."""

import json
import os
import re
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
DATA = Path(os.environ["MPS_DATA"]).resolve() if os.environ.get("MPS_DATA") else None
# A folder that the cases of one run share, so that a peer does each job once.
SHARED = os.environ.get("MPS_BENCH_SHARED")
MPS = Path(sys.executable).with_name("mps")


# A child's peak memory starts from its parent's, so a small process stands between.
_LAUNCHER = """
import json, resource, signal, subprocess, sys, time
start = time.perf_counter()
child = subprocess.Popen(sys.argv[2:], stdout=subprocess.DEVNULL)
signal.signal(signal.SIGALRM, lambda *_: child.kill())
signal.alarm(int(sys.argv[1]))
code = child.wait()
seconds = time.perf_counter() - start
print(json.dumps([code, seconds, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024 / 1e6]))
"""


class Run(NamedTuple):
    seconds: float
    megabytes: float
    capped: bool = False


def process(command: Sequence[object], folder: Path, cap: int = 3600) -> Run:
    """One whole process, from start to exit."""
    launcher = [sys.executable, "-S", "-c", _LAUNCHER, str(cap), *map(str, command)]
    done = subprocess.run(launcher, cwd=folder, capture_output=True, text=True, check=True)
    code, seconds, megabytes = json.loads(done.stdout)
    if code != 0 and seconds < cap:
        raise RuntimeError(f"{command} failed with code {code}: {done.stderr}")
    return Run(seconds, megabytes, capped=code != 0)


def processes(commands: Sequence[Sequence[object]], folder: Path, repeats: int) -> list[Run]:
    """Median time and peak memory of each command. They take turns, so that a slow spell hits all alike."""

    def fresh(command: Sequence[object]) -> Run:
        shutil.rmtree(folder / "ours", ignore_errors=True)  # replacing a file makes some file systems wait for the disk
        return process(command, folder)

    rounds = [[fresh(command) for command in commands] for _ in range(repeats)]
    return [
        Run(statistics.median(run.seconds for run in runs), max(run.megabytes for run in runs))
        for runs in zip(*rounds, strict=True)
    ]


def calls(functions: Sequence[Callable[[], object]], repeats: int) -> list[float]:
    """Median seconds of each function, taking turns."""

    def timed(function: Callable[[], object]) -> float:
        start = time.perf_counter()
        function()
        return time.perf_counter() - start

    rounds = [[timed(function) for function in functions] for _ in range(repeats)]
    return [statistics.median(times) for times in zip(*rounds, strict=True)]


def verdict(is_met: bool, target: str) -> str:
    return f"{target}: {'met' if is_met else 'MISSED'}"


def table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """A column of verdicts becomes lines below the table, which can then go into the docs as it is.

    An empty column is left out.
    """
    cells = [list(map(str, row)) for row in rows]
    columns = [[cell for cell in column if cell] for column in zip(*cells, strict=True)]
    is_verdict = re.compile(": (met|MISSED)$").search
    judged = [k for k, column in enumerate(columns) if all(map(is_verdict, column))]
    for row in (header, ["---"] * len(header), *cells):
        print("| " + " | ".join(cell for k, cell in enumerate(row) if k not in judged) + " |")
    lines = [f"> {row[0]}: {header[k].lower()} {row[k]}" for row in cells for k in judged if row[k]]
    print("\n".join(["", *lines, ""]) if lines else "", flush=True)
