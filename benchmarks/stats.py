"""Descriptors beside PoreSpy, and the memory of `mps stats`."""

import functools
import itertools
from pathlib import Path

import numpy as np

from mps_cli import compare, generate, stats

from .harness import DATA, MPS, calls, process, table, verdict


def speed(folder: Path) -> None:
    """PoreSpy's S2 of 400³ needs more than 24 GB, so it gets the eight octants, which is less work."""
    import porespy

    porespy.settings.ncores, porespy.settings.tqdm["disable"] = 1, True
    rock = np.load(DATA / "berea.npz")["grid"].astype(bool)
    halves = (slice(200), slice(200, None))
    porespy.metrics.two_point_correlation(rock[:20, :20, :20])  # compiles its loops

    def their_s2() -> None:
        for box in itertools.product(halves, repeat=3):
            porespy.metrics.two_point_correlation(rock[box], bins=100)

    def their_chords() -> None:
        for axis in range(3):
            porespy.metrics.chord_length_distribution(porespy.filters.apply_chords(rock, axis=axis))

    ours = calls(
        [lambda: stats.two_point(stats.Phase(rock), 100, radial=True), lambda: stats.chords(stats.Phase(rock))], 3
    )
    theirs = calls([their_s2, their_chords], 1)
    rows = [
        [name, f"{peer:.1f} s", f"{own:.2f} s", f"{peer / own:.0f}×", verdict(peer / own >= 5, "5×")]
        for name, own, peer in zip(["S2 to lag 100, radial", "chords along three axes"], ours, theirs, strict=True)
    ]
    table(["berea.npz, 400³", "PoreSpy", "mps", "Speed-up", "Target"], rows)


def memory(folder: Path) -> None:
    np.save(folder / "rock.npy", np.tile(np.load(DATA / "rock_4096.npz")["grid"], (2, 2)))
    np.save(folder / "texture.npy", np.tile(generate("texture", (1024, 1024)), (8, 8)))
    rows = []
    for name, path in (
        ("berea.npz, 400³", DATA / "berea.npz"),
        ("rock, 8192²", "rock.npy"),
        ("float64, 8192²", "texture.npy"),
    ):
        run = process([MPS, "stats", path, "--json"], folder)
        rows.append([name, f"{run.seconds:.1f} s", f"{run.megabytes:.0f} MB", verdict(run.megabytes < 2000, "2 GB")])
    table(["`mps stats`", "Time", "Memory", "Target"], rows)


def calibration(folder: Path) -> None:
    """How often the verdict is alike, doubtful and unlike, for generated images of 160² cells or 48³."""

    def ratings(references: list[np.ndarray], grids: list[np.ndarray]) -> str:
        results = (compare(reference, grids, max_lag=1, erosions=0)["grids"] for reference in references)
        found = [grid["verdict"] for result in results for grid in result]
        return " / ".join(str(found.count(rating)) for rating in ("alike", "doubtful", "unlike"))

    rows = []
    for kind, scale, fraction in (("channels", 8, 0.45), ("discs", 14, 0.25), ("spheres", 10, 0.14), ("texture", 6, 0)):
        shape = np.array((48,) * 3 if kind == "spheres" else (160, 160))
        make = functools.partial(generate, kind, scale=scale)
        other = make(shape, seed=20)
        cases = [
            [make(shape * tenths // 10, seed=seed) for seed, tenths in enumerate((5, 5, 10, 10, 13), 10)],
            [np.random.default_rng(1).permuted(other)],
            [make(shape, seed=20, fraction=fraction) if fraction else other + 1],
            [make(shape, seed=20, scale=2 * scale, overlap=kind == "spheres")],
            [other.T] if kind in ("channels", "texture") else [],
        ]
        references = [make(shape, seed=seed) for seed in range(1, 5)]
        rows.append([kind, *(ratings(references, grids) if grids else "-" for grids in cases)])
    table(["Alike / doubtful / unlike", "Other seeds", "Shuffled", "Other share", "Twice the scale", "Turned"], rows)


def compare_speed(folder: Path) -> None:
    image = np.load(DATA / "fluvsim_3d.npz")["grid"]
    np.save(folder / "reference.npy", image[50:])
    np.save(folder / "grid.npy", image[:45, :150, :150])
    rows = []
    for count in (1, 8):
        run = process([MPS, "compare", "reference.npy", *["grid.npy"] * count, "--json"], folder)
        rows.append([f"{count} of 150×150×45", f"{run.seconds:.1f} s", f"{run.megabytes:.0f} MB"])
    table(["`mps compare` with fluvsim_3d.npz[50:]", "Time", "Memory"], rows)


CASES = {"stats-speed": speed, "stats-memory": memory, "verdict": calibration, "compare-speed": compare_speed}
