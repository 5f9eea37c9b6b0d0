"""Bias by position in SNESIM and GENESIM: the ensemble's mean in each of eight strips along each axis."""

from functools import partial
from pathlib import Path

import numpy as np

from mps_cli import Genesim, Snesim, high_quality, read_grid, simulate

from .harness import DATA, table, verdict

STRIPS = 8


def high(image: np.ndarray, shape: tuple[int, ...]) -> Snesim:
    return Snesim(image, shape, **high_quality(image))


def strips(jobs: list[tuple], folder: Path) -> None:
    """A job's `label` is the category whose share is measured; without one it is the mean value."""
    rows = []
    for title, method, name, label, shape, count in jobs:
        image = read_grid(DATA / name).values
        grids = simulate(method(image, shape), count, seed=1)
        image, grids = (values if label is None else values == label for values in (image, grids))
        for axis, letter in zip(range(len(shape), 0, -1), "xyz", strict=False):
            means = [part.reshape(count, -1).mean(axis=1) for part in np.array_split(grids, STRIPS, axis)]
            ratios = np.array(means) / grids.mean()
            offsets, error = 100 * (ratios.mean(axis=1) - 1), 100 * ratios.std(axis=1, ddof=1).max() / count**0.5
            shown = " ".join(f"{offset:+.0f}" for offset in offsets)
            levels = f"{grids.mean():.3g} ({image.mean():.3g})"
            rows.append([title, letter, levels, shown, f"{error:.1f}", verdict(np.abs(offsets).max() <= 20, "20%")])
    table(["Job", "Axis", "Mean (image)", "Strips, % off the mean", "Standard error, %", "Target"], rows)


QUALITY = {
    "strips-snesim-2d": partial(
        strips,
        [
            ("2D", Snesim, "strebelle.dat", 1, (200, 200), 400),
            ("2D, high", high, "strebelle.dat", 1, (200, 200), 200),
        ],
    ),
    "strips-snesim-3d": partial(
        strips,
        [
            ("3D", Snesim, "turbidite_3d.SGEMS", 0, (40, 48, 48), 60),
            ("3D, high", high, "turbidite_3d.SGEMS", 0, (32, 32, 32), 30),
        ],
    ),
    "strips-genesim": partial(
        strips,
        [
            ("Categories", Genesim, "strebelle.dat", 1, (80, 80), 300),
            ("Continuous", Genesim, "stonewall.SGEMS", None, (48, 48), 60),
        ],
    ),
}
