"""`--quality high` beside MPSlib (7×7, 4 multiple grids, 49 points): 20 realizations of the image's own size."""

from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from mps_cli import high_quality, read_grid, stats
from mps_cli.grid import size_of

from .harness import DATA, MPS, process, table, verdict
from .peer import race, read_all, results
from .snesim import snesim_file


def connectivity(grid: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The connectivity function C2 / S2 of each category along x and y, and each category's clusters."""
    curves, counts = [], []
    for label in labels:
        phase, lag = stats.Phase(grid, label), min(grid.shape) // 2
        clusters = stats.Clusters(phase)
        joined, pairs = clusters.two_point(lag), stats.two_point(phase, lag)
        curves += [joined[axis] / np.maximum(pairs[axis], 1e-12) for axis in "xy"]
        counts.append(clusters.count)
    return np.concatenate(curves), np.array(counts)


def measure(image: np.ndarray, grids: list[np.ndarray]) -> list[float]:
    labels = np.unique(image)
    curve, counts = connectivity(image, labels)
    curves, all_counts = zip(*(connectivity(grid, labels) for grid in grids), strict=True)
    return [
        max(abs((grid == label).mean() - (image == label).mean()) for grid in grids for label in labels),
        *(np.mean([stats.pattern_divergence(image, grid, spacing) for grid in grids]) for spacing in (1, 2, 4)),
        np.abs(np.mean(curves, axis=0) - curve).mean(),
        np.abs(np.mean(all_counts, axis=0) - counts).sum(),
        max(stats.largest_copy(image, grid).side for grid in grids),
        np.mean([(first != second).mean() for first, second in pairwise(grids)]),
    ]


def quality(name: str, share: float, folder: Path) -> None:
    """The plain 11×11 column has the template and the levels of `--quality high`, and nothing else of it."""
    levels = high_quality(image := read_grid(DATA / name).values)["multiple_grids"]
    params = snesim_file(folder, DATA / name, size_of(image.shape), (7, 7, 1), 4, 49, 20)
    race(folder, params, ["mps_snesim_tree"], [high := ["snesim-tree", "--quality", "high"]], must=15)
    others = {
        "mps, the same file": ["snesim-tree"],
        "Plain 11×11": ["snesim-tree", "--template", "11x11", "--max-points", -1, "--multiple-grids", levels],
        "High, no balancing": [*high, "--balance-passes", 0],
    }
    peer, ours = (measure(image, grids) for grids in results(folder).values())
    columns = {"MPSlib": peer}
    for number, (title, command) in enumerate(others.items()):
        process([MPS, *command, params, "--threads", 0, "-o", number], folder)
        columns[title] = measure(image, read_all(folder / str(number)))
    columns["High"] = ours
    rows = {
        "Largest error of a proportion": verdict(ours[0] <= 0.01, "0.01"),
        "Divergence, spacing 1": verdict(ours[1] < share * peer[1], "half" if share < 1 else "lower"),
        "Divergence, spacing 2": verdict(ours[2] < peer[2], "lower"),
        "Divergence, spacing 4": verdict(ours[3] < peer[3], "lower"),
        "Error of the connectivity function": verdict(ours[4] < peer[4], "lower"),
        "Error of the cluster counts": verdict(ours[5] < peer[5], "lower"),
        "Side of the largest copied patch": "",
        "Share of cells that differ between realizations": "",
    }
    figures = [[f"{value:.3g}" for value in column] for column in columns.values()]
    table([name, *columns, "Target"], list(zip(rows, *figures, rows.values(), strict=True)))


SPEED = {
    "quality-strebelle": partial(quality, "strebelle.dat", 0.5),
    "quality-channels": partial(quality, "channels_3facies.npz", 0.5),
    "quality-dunes": partial(quality, "dunes.SGEMS", 1),
}
