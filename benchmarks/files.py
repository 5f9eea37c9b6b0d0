"""GSLIB text of 10 million cells, beside NumPy."""

from pathlib import Path

import numpy as np

from mps_cli import read_grid, write_grid

from .harness import calls, table, verdict

SHAPE = (100, 250, 400)


def compare(name: str, values: np.ndarray, format: str, folder: Path) -> list[str]:
    """NumPy gets the shortest format that keeps the values, and reads the file that we wrote."""
    ours, theirs = folder / "ours.gslib", folder / "theirs.gslib"
    write, save = (
        *calls([lambda: write_grid(ours, values)], 5),
        *calls([lambda: np.savetxt(theirs, values.ravel(), format)], 1),
    )
    read, load = calls([lambda: read_grid(ours), lambda: np.loadtxt(ours, skiprows=3)], 3)
    if not np.array_equal(read_grid(ours).values, values):
        raise RuntimeError(f"{name} did not read back exactly")
    return [
        name,
        f"{read:.3f} s, {load:.2f} s",
        f"{load / read:.1f}×",
        f"{write:.3f} s, {save:.1f} s",
        f"{save / write:.0f}×",
        verdict(load / read >= 3 and save / write >= 20, "3×, 20×"),
    ]


def gslib(folder: Path) -> None:
    random = np.random.default_rng(1)
    rows = [
        compare("4 categories", random.integers(0, 4, SHAPE).astype(float), "%d", folder),
        compare("grey levels", random.integers(0, 256, SHAPE).astype(float), "%d", folder),
        compare("4 decimals", random.normal(size=SHAPE).round(4), "%.4f", folder),
        compare("full precision", random.normal(size=SHAPE), "%.17g", folder),
    ]
    table(["Values", "Read: mps, loadtxt", "Speed-up", "Write: mps, savetxt", "Speed-up", "Target"], rows)


CASES = {"files": gslib}
