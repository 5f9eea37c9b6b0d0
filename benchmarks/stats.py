"""Descriptors beside PoreSpy and plain SciPy, and the memory of `mps stats`."""

import functools
import itertools
from pathlib import Path

import numpy as np
from scipy import fft

from mps_cli import compare, generate, stats

from .harness import DATA, MPS, calls, process, table, verdict


def s2_by_fft(rock: np.ndarray, lag: int) -> np.ndarray:
    """The radial S2 of a cube as one would write it with SciPy: in single precision, padded no more than needed."""
    side = fft.next_fast_len(len(rock) + lag, real=True)
    spectrum = fft.rfftn(rock.astype(np.float32), (side,) * 3)
    lags = np.arange(-lag, lag + 1)
    both = fft.irfftn(spectrum * spectrum.conj(), (side,) * 3)[np.ix_(lags, lags, lags)]
    z, y, x = np.ix_(*[abs(lags)] * 3)
    pairs, radii = (len(rock) - z) * (len(rock) - y) * (len(rock) - x), np.rint(np.sqrt(z * z + y * y + x * x))
    sums, counts = (np.bincount(radii.astype(int).ravel(), each.ravel())[: lag + 1] for each in (both, pairs))
    return sums / counts


def chords_by_numpy(rock: np.ndarray) -> list[np.ndarray]:
    """How many runs have each length, along z, y and x."""
    counts = []
    for axis in range(3):
        lines = np.pad(np.moveaxis(rock, axis, -1), [(0, 0), (0, 0), (1, 1)]).ravel()
        ends = np.flatnonzero(lines[1:] != lines[:-1])
        counts.append(np.bincount(ends[1::2] - ends[::2]))
    return counts


def speed(folder: Path) -> None:
    """PoreSpy gets 200³ only, since its S2 of 400³ needs more than 24 GB. Its chords are of a quarter of the lines."""
    import porespy

    porespy.settings.ncores, porespy.settings.tqdm["disable"] = 1, True
    whole = np.load(DATA / "berea.npz")["grid"].astype(bool)
    porespy.metrics.two_point_correlation(whole[:20, :20, :20])  # compiles its loops

    def their_chords(rock: np.ndarray) -> None:
        for axis in range(3):
            porespy.metrics.chord_length_distribution(porespy.filters.apply_chords(rock, axis=axis))

    jobs = {
        "S2 to lag 100, radial": (
            lambda rock: stats.two_point(stats.Phase(rock), 100, radial=True)["radial"],
            lambda rock: s2_by_fft(rock, 100),
            lambda rock: porespy.metrics.two_point_correlation(rock, bins=100),
        ),
        "Chords along three axes": (lambda rock: stats.chords(stats.Phase(rock)), chords_by_numpy, their_chords),
    }
    part, rows = whole[:200, :200, :200].copy(), []
    ours, plain = ([functions[k](part) for functions in jobs.values()] for k in (0, 1))
    assert np.allclose(ours[0], plain[0], atol=1e-3)
    assert np.array_equal(np.trim_zeros(np.add(*ours[1]["x"]), "b"), plain[1][2])
    for (name, functions), rock in itertools.product(jobs.items(), (part, whole)):
        *quick, slow = (functools.partial(function, rock) for function in functions)
        own, *peers = calls(quick, 3) + (calls([slow], 1) if rock is part else [])
        cells = [f"{seconds:.2f} s, {seconds / own:.1f}×" for seconds in peers]
        cells += [verdict(peers[1] / own >= 5, "5× PoreSpy")] if rock is part else ["", ""]
        rows.append([f"{name}, {len(rock)}³", f"{own:.3f} s", *cells])
    table(["berea.npz: time, and speed-up of mps", "mps", "SciPy's FFT, or NumPy", "PoreSpy", "Target"], rows)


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


SPEED = {"stats-speed": speed, "stats-memory": memory, "compare-speed": compare_speed}
QUALITY = {"verdict": calibration}
