"""Races MPSlib's programs and ours on one parameter file."""

import hashlib
import json
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mps_cli import read_grid, write_grid
from mps_cli.cli.simulators import genesim, snesim
from mps_cli.formats.parameters import mpslib

from .harness import MPS, SHARED, Run, process, processes, table, verdict

PROGRAMS = Path(sys.prefix) / "peer/mpslib/bin"


def parameter_file(folder: Path, method: str, ti: Path, size, count: int, settings: dict) -> Path:
    """One thread, and no output but the files, which MPSlib leaves in `folder`/peer."""
    image = read_grid(ti).values
    if ti.suffix == ".npz":
        write_grid(folder / "ti.dat", image)
    else:
        (folder / "ti.dat").write_bytes(ti.read_bytes())
    (folder / "peer").mkdir(exist_ok=True)
    values = (snesim.SnesimSettings if method == "snesim" else genesim.GenesimSettings)().by_name() | settings
    values |= {"ti": "ti.dat", "output": "peer", "size": size, "realizations": count, "seed": 1, "threads": 1}
    values |= {"debug": -1, "soft-categories": np.unique(image).tolist()[:8]}
    (folder / "params.txt").write_text(mpslib.positional_text(method, values))
    return folder / "params.txt"


def peer_run(folder: Path, program: str, params: Path, cap: int) -> Run:
    """One of MPSlib's programs. A job that an earlier case of this run gave it is not run again."""
    job = hashlib.sha256(f"{program} {cap}".encode() + params.read_bytes() + (folder / "ti.dat").read_bytes())
    kept = Path(SHARED or folder) / job.hexdigest()
    if kept.exists():
        shutil.copytree(kept, folder / "peer", dirs_exist_ok=True)
        return Run(*json.loads((kept / "run.json").read_text()))
    run = process([PROGRAMS / program, params], folder, cap)
    if not run.capped and not any((folder / "peer").glob("*_sg_*")):  # it may end with code 0 after an error
        raise RuntimeError(f"{program} wrote no realization")
    shutil.copytree(folder / "peer", kept)
    (kept / "run.json").write_text(json.dumps(run))
    return run


def race(
    folder: Path, params: Path, programs: Sequence[str], commands: Sequence[Sequence[str]], must: int, cap: int = 1200
) -> None:
    """Speed-ups are over the fastest of MPSlib's `programs`. One that is stopped at `cap` seconds gives a bound."""
    peers = {program: peer_run(folder, program, params, cap) for program in programs}
    ours = processes([[MPS, *command, params, "-o", "ours"] for command in commands], folder, 5)
    best, rows = min(peers.values()), []
    for program, run in peers.items():
        over = "> " * run.capped
        rows.append([f"MPSlib's `{program}`", f"{over}{run.seconds:.1f} s", f"{over}{run.megabytes:.0f} MB", "", ""])
    for command, run in zip(commands, ours, strict=True):
        ratio = best.seconds / run.seconds
        figures = f"{run.seconds:.2f} s", f"{run.megabytes:.0f} MB", f"{'> ' * best.capped}{ratio:.0f}×"
        rows.append([f"`{' '.join(command)}`", *figures, verdict(ratio >= must, f"{must}×") if must else ""])
    table(["Program", "Time", "Memory", "Speed-up", "Target"], rows)


def read_all(folder: Path) -> list[np.ndarray]:
    return [read_grid(path).values for path in sorted(folder.glob("*_sg_*.gslib"))]


def results(folder: Path) -> dict[str, list[np.ndarray]]:
    return {"MPSlib": read_all(folder / "peer"), "mps": read_all(folder / "ours")}


def mean_and_error(values: Sequence[float]) -> str:
    """With the standard error of the mean, if there is more than one value."""
    error = f" ± {np.std(values, ddof=1) / len(values) ** 0.5:.4f}" if len(values) > 1 else ""
    return f"{np.mean(values):.4f}{error}"
