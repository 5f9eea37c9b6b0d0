"""Annealing: quality on real rock, speed and memory at 8192², and the paper's two baselines."""

import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mps_cli import read_grid, simulate, stats
from mps_cli.annealing import Anneal, AnnealModel

from .harness import DATA, MPS, calls, processes, table, verdict


class Measures(NamedTuple):
    porosity: float
    radial: np.ndarray  # the normalized autocorrelation, to the default lag of `mps stats`
    axes: np.ndarray
    chord: float
    clusters: float  # per cell
    percolating: float


def measure(grid: np.ndarray, lag: int) -> Measures:
    pores = stats.Phase(grid)
    curves, clusters = stats.autocorrelation(stats.two_point(pores, lag, radial=True)), stats.Clusters(pores)
    return Measures(
        pores.fraction,
        curves.pop("radial"),
        np.array(list(curves.values())),
        np.mean([along.mean for along in stats.chords(pores).values()]),
        clusters.count / grid.size,
        np.mean(list(clusters.percolating_share().values())),
    )


def mean_measures(grids, lag: int) -> Measures:
    return Measures(*(np.mean(values, axis=0) for values in zip(*(measure(grid, lag) for grid in grids), strict=True)))


def quality(name: str, image: np.ndarray, shape, lag: int, limits) -> list[str]:
    theirs, ours = measure(image, lag), mean_measures(simulate(Anneal(image, shape), 4, seed=1), lag)
    porosity, chord, clusters = (getattr(ours, n) / getattr(theirs, n) - 1 for n in ("porosity", "chord", "clusters"))
    radial, axes = np.abs(ours.radial - theirs.radial).max(), np.abs(ours.axes - theirs.axes).max()
    is_met = all(abs(error) <= limit for error, limit in zip((porosity, radial, chord, clusters), limits, strict=False))
    return [
        name,
        f"{porosity:+.1%}",
        f"{radial:.3f} ({axes:.3f})",
        f"{chord:+.1%}",
        f"{clusters:+.1%}",
        f"{ours.percolating:.3f} ({theirs.percolating:.3f})",
        verdict(is_met, ", ".join(f"{limit:g}" if n == 1 else f"{limit:.0%}" for n, limit in enumerate(limits))),
    ]


def rock() -> np.ndarray:
    return read_grid(DATA / "rock_4096.npz").values


def berea() -> np.ndarray:
    return read_grid(DATA / "berea.npz").values


HEADER = ["Sample", "Porosity", "Autocorrelation (axes)", "Mean chord", "Clusters", "Percolating (image)", "Target"]


def quality_2d(folder: Path) -> None:
    volume = berea()
    rows = [quality(f"Berea z = {z}, 1024²", volume[z], (1024, 1024), 200, (0.02, 0.04, 0.05, 0.15)) for z in (0, 200)]
    table(HEADER, [quality("Rock, 4096²", rock(), (4096, 4096), 256, (0.1, 0.06, 0.1, 0.25)), *rows])


def quality_3d(folder: Path) -> None:
    table(HEADER, [quality("Berea, 256³", berea(), (256, 256, 256), 100, (0.05, 0.06, 0.1))])


def speed(folder: Path) -> None:
    sides, learned = (2048, 4096, 8192), AnnealModel(rock())
    common = [MPS, "anneal", "--ti", DATA / "rock_4096.npz", "--seed", 1, "--format", "npy", "--size"]
    runs = processes([[*common, f"{side}x{side}"] for side in sides], folder, 3)
    alone = calls([lambda side=side: Anneal(learned, (side, side)).sample(1) for side in sides], 1)
    table(
        ["Size", "Whole command", "Memory", "`Anneal.sample` alone", "Per cell"],
        [
            [f"{side}²", f"{run.seconds:.2f} s", f"{run.megabytes:.0f} MB", f"{s:.2f} s", f"{s / side**2 * 1e9:.0f} ns"]
            for side, run, s in zip(sides, runs, alone, strict=True)
        ],
    )
    print(">", verdict(runs[-1].seconds <= 60 and runs[-1].megabytes < 1000, "8192² in 60 s and 1 GB"))
    print(">", verdict(runs[-1].seconds <= 10, "8192² in 10 s"))
    print(">", verdict(alone[2] <= 4 * alone[1] <= 16 * alone[0], "time grows no faster than the area"))


def baselines(folder: Path) -> None:
    """Flat annealing gets at least 20 times the time of the frozen hierarchy."""
    rows = []
    for name, image, lag in (("Rock", rock(), 256), ("Berea z = 200", berea()[200], 200)):
        theirs, budget = measure(image, lag), 0.0
        for hierarchy in ("frozen", "binary", "flat"):
            learned, effort = AnnealModel(image, hierarchy=hierarchy), 1.0
            while True:
                start = time.perf_counter()
                grid = Anneal(learned, (1024, 1024), effort=effort).sample(1)
                seconds = time.perf_counter() - start
                if hierarchy != "flat" or seconds >= budget:
                    break
                effort *= 1.25 * budget / seconds
            ours = measure(grid, lag)
            error = np.abs(ours.radial - theirs.radial).max()
            if hierarchy == "frozen":
                budget, frozen_error = 20 * seconds, error
            outcome = verdict(error > frozen_error, "worse at 20× the time") if hierarchy == "flat" else ""
            chord = ours.chord / theirs.chord - 1
            rows.append(
                [name, hierarchy, f"{effort:.1f}", f"{seconds:.2f} s", f"{error:.3f}", f"{chord:+.1%}", outcome]
            )
    table(["Image", "Hierarchy", "Effort", "Time", "Autocorrelation", "Mean chord", "Target"], rows)


SPEED = {"anneal-speed": speed, "anneal-baselines": baselines}
QUALITY = {"anneal-2d": quality_2d, "anneal-3d": quality_3d}
