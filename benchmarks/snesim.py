"""SNESIM beside MPSlib's two programs, all reading the same parameter file."""

from functools import partial
from pathlib import Path

import numpy as np

from mps_cli import Snesim, read_grid
from mps_cli.stats import pattern_divergence

from .harness import DATA, MPS, calls, processes, table, verdict
from .peer import mean_and_error, parameter_file, race, results

COMMANDS = ("snesim-tree", "snesim-list")
PEERS = ("mps_snesim_tree", "mps_snesim_list")


def snesim_file(folder: Path, ti: Path, size, template, grids: int, points: int, count: int) -> Path:
    settings = {"template": (template, template), "multiple-grids": grids, "max-points": points}
    return parameter_file(folder, "snesim", ti, size, count, settings)


def strebelle(folder: Path, count: int) -> Path:
    return snesim_file(folder, DATA / "strebelle.dat", (250, 250, 1), (7, 7, 1), 4, 49, count)


def two_d(folder: Path) -> None:
    """On this job, the tree is the faster of MPSlib's programs: see `both_peers`."""
    race(folder, strebelle(folder, 20), PEERS[:1], [[command] for command in COMMANDS], must=75)
    image, rows = read_grid(DATA / "strebelle.dat").values, []
    for name, grids in results(folder).items():
        samples = [[pattern_divergence(image, grid, spacing) for grid in grids] for spacing in (1, 2, 4)]
        rows.append([name, *map(mean_and_error, samples), mean_and_error([grid.mean() for grid in grids])])
    table(["Program", "Divergence, spacing 1", "Spacing 2", "Spacing 4", f"Channel (image: {image.mean():.3f})"], rows)


def both_peers(folder: Path) -> None:
    """One realization of the 2D job, of which MPSlib's list program would take half an hour for 20."""
    params = strebelle(folder, 1)
    race(folder, params, PEERS[1:], [["snesim-list"]], must=75, cap=150)
    race(folder, params, PEERS[:1], [["snesim-tree"]], must=0)


def three_d(cap: int, folder: Path) -> None:
    params = snesim_file(folder, DATA / "turbidite_3d.SGEMS", (40, 40, 20), (5, 5, 3), 2, 75, 1)
    race(folder, params, PEERS, [[command] for command in COMMANDS], must=200, cap=cap)


def threads(folder: Path) -> None:
    params, rows = strebelle(folder, 200), []
    for command in COMMANDS:
        one, two = processes([[MPS, command, params, "--threads", n, "-o", "ours"] for n in (1, 2)], folder, 5)
        ratio = one.seconds / two.seconds
        rows.append(
            [
                command,
                f"{one.seconds:.2f} s",
                f"{two.seconds:.2f} s",
                f"{ratio:.2f}×",
                verdict(ratio >= 1.7, "1.7×"),
            ]
        )
    table(["200 realizations", "One thread", "Two threads", "Speed-up", "Target"], rows)


def scale(folder: Path) -> None:
    params, rows = strebelle(folder, 1), []
    for command in COMMANDS:
        small, large = processes([[MPS, command, params, "--size", f"{n}x{n}"] for n in (1000, 4000)], folder, 3)
        rows.append((command, small.seconds, large.seconds, large.megabytes))
    image = read_grid(DATA / "strebelle.dat").values.astype(np.uint8)
    models = [Snesim(image, (n, n), multiple_grids=4) for n in (1000, 4000)]
    rows.append(("`Snesim.sample` alone", *calls([lambda model=model: model.sample(1) for model in models], 3), 0))
    table(
        ["", "1000×1000", "4000×4000", "Time per cell", "Memory", "Target"],
        [
            [
                name,
                f"{small:.2f} s",
                f"{large:.2f} s",
                f"{large / small / 16:.2f}×",
                f"{peak:.0f} MB" if peak else "",
                verdict(large / small / 16 <= 1.5 and peak < 400, "1.5×, 400 MB"),
            ]
            for name, small, large, peak in rows
        ],
    )


SPEED = {
    "snesim-2d": two_d,
    "snesim-list": both_peers,
    "snesim-3d": partial(three_d, 120),
    "snesim-threads": threads,
    "snesim-scale": scale,
}
LONG = {"snesim-3d-whole": partial(three_d, 1200)}
