"""`mps flow` beside PoreSpy's `tortuosity_fd` and a plain solver on PyAMG, and its memory."""

import time
from pathlib import Path

import numpy as np

from mps_cli import flow

from .harness import DATA, MPS, process, table, verdict


def tortuosity_by_pyamg(pores: np.ndarray) -> float:
    """Along x, as one would write it: the seven-point system of the connected pores, and PyAMG's classical solver."""
    import pyamg
    from scipy import ndimage, sparse

    labels = ndimage.label(pores)[0]
    joined = np.isin(labels, np.intersect1d(labels[..., 0], labels[..., -1])) & pores
    number, count = np.cumsum(joined, dtype=np.int32).reshape(joined.shape) - 1, np.count_nonzero(joined)
    links = []
    for axis in range(3):
        inside, numbers = np.moveaxis(joined, axis, 0), np.moveaxis(number, axis, 0)
        both = inside[:-1] & inside[1:]
        links.append([numbers[:-1][both], numbers[1:][both]])
    ends = np.concatenate(links, axis=1)
    upper = sparse.csr_array((np.ones(ends.shape[1]), tuple(ends)), (count, count))
    inlet, outlet = (2.0 * np.bincount(number[..., x][joined[..., x]], minlength=count) for x in (0, -1))
    diagonal = np.bincount(ends.ravel(), minlength=count) + inlet + outlet
    matrix = sparse.csr_matrix(sparse.diags_array(diagonal) - upper - upper.T)
    heads = pyamg.ruge_stuben_solver(matrix).solve(inlet, tol=1e-6, accel="cg")
    return float(joined.mean() / (outlet @ heads * pores.shape[2] / (pores.shape[0] * pores.shape[1])))


def speed(folder: Path) -> None:
    """One axis on one core, in CPU time. PoreSpy needs OpenPNM for it."""
    import porespy

    porespy.settings.ncores, porespy.settings.tqdm["disable"], porespy.settings.loglevel = 1, True, 40
    rock = np.load(DATA / "berea.npz")["grid"][:200, :200, :200].astype(bool)
    solvers = {
        "PoreSpy": lambda image: porespy.simulations.tortuosity_fd(image, axis=2).tortuosity,
        "SciPy and PyAMG": tortuosity_by_pyamg,
        "mps": lambda image: flow(image, phase=1, axes="x")["tortuosity"]["x"],
    }
    found = {}
    for name, solver in solvers.items():
        solver(np.ones((8, 8, 8), bool))  # imports and compiles
        start = time.process_time()
        found[name] = solver(rock), time.process_time() - start
    (theirs, peer), (ours, own) = found["PoreSpy"], found["mps"]
    rows = [
        [name, f"{value:.3f}", f"{seconds:.1f} s", "" if name == "mps" else f"{seconds / own:.1f}×"]
        for name, (value, seconds) in found.items()
    ]
    table(["berea.npz, 200³, along x", "Tortuosity factor", "Time", "Speed-up of mps"], rows)
    print(">", verdict(abs(ours / theirs - 1) <= 0.03 and peer / own >= 2, "within 3% of PoreSpy, and 2× as fast"))


def _memory(folder: Path, name: str, *flags: str) -> None:
    run = process([MPS, "flow", DATA / "berea.npz", "--axes", "x", *flags], folder)
    row = [name, f"{run.seconds:.1f} s", f"{run.megabytes:.0f} MB", verdict(run.megabytes < 10_000, "10 GB")]
    table(["`mps flow`, berea.npz, 400³, along x", "Time", "Memory", "Target"], [row])


def memory(folder: Path) -> None:
    _memory(folder, "the pores", "--phase", "1")


def memory_of_all_cells(folder: Path) -> None:
    _memory(folder, "every cell conducts", "--conductivity", "0=1,1=1000")


SPEED = {"flow-speed": speed, "flow-memory": memory}
LONG = {"flow-memory-full": memory_of_all_cells}
