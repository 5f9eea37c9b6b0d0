"""Races MPSlib's programs and ours on one parameter file."""

import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mps_cli import read_grid, write_grid
from mps_cli.cli.simulators import genesim, snesim
from mps_cli.formats.parameters import mpslib

from .harness import MPS, process, processes, table, verdict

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


def race(
    folder: Path,
    params: Path,
    program: str,
    commands: Sequence[Sequence[str]],
    must: int,
    caps: Sequence[int] = (3600,),
) -> None:
    """MPSlib is stopped at the last of `caps`. The target is judged as if that had been at the first."""
    peer = process([PROGRAMS / program, params], folder, caps[-1])
    ours = processes([[MPS, *command, params, "-o", "ours"] for command in commands], folder, 5)
    over = "> " * peer.capped
    rows = [["MPSlib", f"{over}{peer.seconds:.1f} s", f"{over}{peer.megabytes:.0f} MB", *[""] * len(caps), ""]]
    for command, run in zip(commands, ours, strict=True):
        ratios = [min(peer.seconds, cap) / run.seconds for cap in caps]
        shown = [f"{'> ' * (peer.seconds >= cap)}{ratio:.0f}×" for cap, ratio in zip(caps, ratios, strict=True)]
        figures = f"{run.seconds:.2f} s", f"{run.megabytes:.0f} MB", *shown
        rows.append([" ".join(command), *figures, verdict(ratios[0] >= must, f"{must}×")])
    speed_ups = [f"Speed-up, cap of {cap} s" for cap in caps] if len(caps) > 1 else ["Speed-up"]
    table(["Program", "Time", "Memory", *speed_ups, "Target"], rows)


def read_all(folder: Path) -> list[np.ndarray]:
    return [read_grid(path).values for path in sorted(folder.glob("*_sg_*.gslib"))]


def results(folder: Path) -> dict[str, list[np.ndarray]]:
    return {"MPSlib": read_all(folder / "peer"), "mps": read_all(folder / "ours")}


def mean_and_error(values: Sequence[float]) -> str:
    """With the standard error of the mean, if there is more than one value."""
    error = f" ± {np.std(values, ddof=1) / len(values) ** 0.5:.4f}" if len(values) > 1 else ""
    return f"{np.mean(values):.4f}{error}"
