"""Helix division and estimation beside SciPy and NumPy, and the quality of synthesis and infill."""

import sys
from pathlib import Path

import numpy as np

from mps_cli import read_grid, simulate
from mps_cli.texture import Infill, Texture, TextureModel
from mps_cli.texture.equations import standardize
from mps_cli.texture.helix import Helix
from mps_cli.texture.refinement import autocorrelation

from .harness import DATA, MPS, calls, process, processes, table, verdict

SIDE, STRIP = 2048, 128


def public(name: str) -> np.ndarray:
    return read_grid(DATA / name).values


def large_image() -> np.ndarray:
    return Texture(public("grass.npz"), (SIDE, SIDE)).sample(1)


def division(folder: Path) -> None:
    """The whole matrix would take 5 GB, so the peers' times are scaled from a strip. They leave out its building."""
    from scipy import signal, sparse
    from scipy.sparse.linalg import splu, spsolve_triangular

    helix = Helix(TextureModel(public("grass.npz")).coefficients, (1, SIDE, SIDE))
    noise = np.random.default_rng(1).normal(size=SIDE * SIDE)
    strip, expected = noise[: STRIP * SIDE], helix.divide(noise.copy())[: STRIP * SIDE]
    matrix = sparse.diags_array([1.0, *helix.weights], offsets=[0, *-helix.lags], shape=strip.shape * 2, format="csc")
    factors = splu(matrix, permc_spec="NATURAL", diag_pivot_thresh=0)
    peers = {
        "`scipy.sparse.linalg.spsolve_triangular`": lambda: spsolve_triangular(matrix, strip, unit_diagonal=True),
        "`splu(...).solve`, factored beforehand": lambda: factors.solve(strip),
    }
    assert all(np.allclose(solve(), expected) for solve in peers.values())
    ours, *times = calls([lambda: helix.divide(noise.copy()), *peers.values()], 5)
    rows = [
        [name, f"{seconds * SIDE / STRIP:.2f} s", f"{seconds * SIDE / STRIP / ours:.0f}×"]
        for name, seconds in zip(peers, times, strict=True)
    ]
    table(["Division of 2048² by a 10×10 filter", "Time", "Speed-up of mps"], [*rows, ["mps", f"{ours:.3f} s", ""]])
    taps = np.bincount([0, *helix.lags], [1, *helix.weights])  # nearly all are 0, so this peer is a poor choice
    (dense,) = calls([lambda: signal.lfilter([1], taps, noise[: 16 * SIDE])], 1)
    print(">", verdict(dense * SIDE / 16 / ours >= 100, "100× lfilter"))


def regression(image: np.ndarray) -> np.ndarray:
    """A row for each 10×10 window: the cell that is predicted, and then those that predict it."""
    return np.lib.stride_tricks.sliding_window_view(image, (10, 10))[..., ::-1, ::-1].reshape(-1, 100)[:, 5:]


def by_normal_equations(image: np.ndarray) -> np.ndarray:
    """As one would write it with NumPy, a few rows at a time."""
    centred = image - image.mean()
    products = sum((part := regression(centred[y : y + 11])).T @ part for y in range(0, len(image) - 9, 2))
    return np.linalg.solve(products[1:, 1:], -products[1:, 0])


def estimation(folder: Path) -> None:
    """lstsq would need 7 GB, so its time is scaled from a strip. It leaves out the building of its matrix."""
    np.save(folder / "image.npy", image := large_image())
    matrix, expected = regression(image[: STRIP + 9]), by_normal_equations(image)
    (whole,) = calls([lambda: np.linalg.lstsq(matrix[:, 1:], -matrix[:, 0], rcond=None)], 1)
    whole, (peer,) = whole * (SIDE - 9) / STRIP, calls([lambda: by_normal_equations(image)], 3)
    rows = [["`numpy.linalg.lstsq`", f"{whole:.1f} s", "", "", ""]]
    rows.append(["Normal equations in NumPy", f"{peer:.2f} s", "", "", ""])
    for refine in (False, True):
        assert np.allclose(TextureModel(image, refine=refine).coefficients.ravel()[6:], expected, 0, 1e-8)
        (ours,) = calls([lambda refine=refine: TextureModel(image, refine=refine)], 3)
        code = f"import numpy, mps_cli.texture as t; t.TextureModel(numpy.load('image.npy'), refine={refine})"
        peak = process([sys.executable, "-c", code], folder).megabytes
        target = verdict(whole / ours >= 10 and peak < 500, "10× lstsq, 500 MB")
        gain = min(whole, peer) / ours
        rows.append([f"`TextureModel(refine={refine})`", f"{ours:.2f} s", f"{peak:.0f} MB", f"{gain:.1f}×", target])
    table(["Estimation on 2048²", "Time", "Memory", "Speed-up over the faster peer", "Target"], rows)


def commands(folder: Path) -> None:
    np.save(folder / "image.npy", image := large_image())
    image[500:1000, 500:1000] = np.nan
    np.save(folder / "holed.npy", image)
    lines = [
        "texture --ti image.npy --format npy",
        "texture --ti image.npy --format npy --method fourier",
        "infill holed.npy -o fill.npy",
        "infill holed.npy -o fill.npy --method laplace",
        "coherency image.npy -o energy.npy",
        "coherency image.npy -o energy.npy --patch 64x64",
    ]
    runs = processes([[MPS, *line.split()] for line in lines], folder, 1)
    table(
        ["Whole command, on 2048² (the hole is 500²)", "Time", "Memory"],
        [
            [f"`mps {line}`", f"{run.seconds:.1f} s", f"{run.megabytes:.0f} MB"]
            for line, run in zip(lines, runs, strict=True)
        ],
    )


def correlations(grid: np.ndarray) -> np.ndarray:
    """At every lag vector under 10, not only along the axes."""
    return autocorrelation(standardize(grid, "the grid"), (1, 10, 10)).values


def quality(folder: Path) -> None:
    grass, seismic, rows = public("grass.npz"), public("seismic.npz"), []
    holed = grass.astype(float)
    holed[30:286, 20:276] = holed[310:500, 200:500] = holed[60:160, 350:450] = np.nan
    for name, image, given in [
        ("grass", grass, grass),
        ("grass, half cut away", grass, holed),
        ("seismic[300:812, 64:576]", *[seismic[300:812, 64:576]] * 2),
        ("seismic, whole", seismic, seismic),
    ]:
        plain, grids = (simulate(Texture(given, rescale=False, refine=refine), 10, seed=1) for refine in (False, True))
        spread, target = abs(grids.std(axis=(1, 2)) / image.std() - 1).max(), correlations(image)
        error, unrefined = (max(abs(correlations(grid) - target).max() for grid in each) for each in (grids, plain))
        met = verdict(spread <= 0.1 and error <= 0.1, "10%, 0.1")
        rows.append([name, f"{spread:.1%}", f"{error:.3f}", f"{unrefined:.3f}", met])
    table(
        ["Worst of 10, without rescaling", "Standard deviation", "Autocorrelation", "With `--no-refine`", "Target"],
        rows,
    )

    truth, hole = seismic[400:656, 200:456], np.s_[110:140, 110:140]
    holed = truth.copy()
    holed[hole] = np.nan
    fills = [Infill(holed, method=method).estimate() for method in ("laplace", "pef")]
    smooth, pef = (np.sqrt(np.mean((fill.values - truth)[hole] ** 2)) / truth[hole].std() for fill in fills)
    table(
        [
            "30×30 hole in seismic[400:656, 200:456]",
            "RMS error over the hole's standard deviation",
            "Iterations",
            "Target",
        ],
        [
            ["Laplacian", f"{smooth:.2f}", fills[0].iterations, ""],
            ["Filter", f"{pef:.2f}", fills[1].iterations, verdict(pef <= smooth / 2, "half")],
        ],
    )


SPEED = {"texture-division": division, "texture-estimation": estimation, "texture-commands": commands}
QUALITY = {"texture-quality": quality}
