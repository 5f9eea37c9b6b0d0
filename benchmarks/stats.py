"""Descriptors beside PoreSpy, and the memory of `mps stats`."""

import itertools
from pathlib import Path

import numpy as np

from mps_cli import generate, stats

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


CASES = {"stats-speed": speed, "stats-memory": memory}
