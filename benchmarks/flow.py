"""`mps flow` beside PoreSpy's `tortuosity_fd`, and its memory."""

import time
from pathlib import Path

import numpy as np

from mps_cli import flow

from .harness import DATA, MPS, process, table, verdict


def speed(folder: Path) -> None:
    """One axis on one core, in CPU time. PoreSpy needs OpenPNM for it."""
    import porespy

    porespy.settings.ncores, porespy.settings.tqdm["disable"], porespy.settings.loglevel = 1, True, 40
    rock = np.load(DATA / "berea.npz")["grid"][:200, :200, :200].astype(bool)
    solvers = {
        "PoreSpy": lambda image: porespy.simulations.tortuosity_fd(image, axis=2).tortuosity,
        "mps": lambda image: flow(image, phase=1, axes="x")["tortuosity"]["x"],
    }
    found = []
    for solver in solvers.values():
        solver(np.ones((8, 8, 8), bool))  # imports and compiles
        start = time.process_time()
        found.append((solver(rock), time.process_time() - start))
    (theirs, peer), (ours, own) = found
    gap, gain = abs(ours / theirs - 1), peer / own
    rows = [
        ["tortuosity factor", f"{theirs:.3f}", f"{ours:.3f}", f"{gap:.2%}", verdict(gap <= 0.03, "3%")],
        ["time", f"{peer:.1f} s", f"{own:.1f} s", f"{gain:.1f}×", verdict(gain >= 2, "2×")],
    ]
    table(["berea.npz, 200³, along x", *solvers, "Difference", "Target"], rows)


def _memory(folder: Path, name: str, *flags: str) -> None:
    run = process([MPS, "flow", DATA / "berea.npz", "--axes", "x", *flags], folder)
    row = [name, f"{run.seconds:.1f} s", f"{run.megabytes:.0f} MB", verdict(run.megabytes < 10_000, "10 GB")]
    table(["`mps flow`, berea.npz, 400³, along x", "Time", "Memory", "Target"], [row])


def memory(folder: Path) -> None:
    _memory(folder, "the pores", "--phase", "1")


def memory_of_all_cells(folder: Path) -> None:
    _memory(folder, "every cell conducts", "--conductivity", "0=1,1=1000")


CASES = {"flow-speed": speed, "flow-memory": memory, "flow-memory-full": memory_of_all_cells}
