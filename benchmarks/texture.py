"""Helix division beside lfilter, estimation beside lstsq, and the quality of synthesis and infill."""

import sys
import time
from pathlib import Path

import numpy as np

from mps_cli import read_grid, simulate
from mps_cli.texture import Infill, Texture, TextureModel
from mps_cli.texture.equations import standardize
from mps_cli.texture.helix import Helix
from mps_cli.texture.refinement import autocorrelation

from .harness import DATA, MPS, calls, process, processes, table, verdict

SIDE, STRIP = 2048, 32


def public(name: str) -> np.ndarray:
    return read_grid(DATA / name).values


def large_image() -> np.ndarray:
    return Texture(public("grass.npz"), (SIDE, SIDE)).sample(1)


def division(folder: Path) -> None:
    from scipy.signal import lfilter

    helix = Helix(TextureModel(public("grass.npz")).coefficients, (1, SIDE, SIDE))
    unwound, noise = np.zeros(helix.lags.max() + 1), np.random.default_rng(1).normal(size=SIDE * SIDE)
    unwound[0], unwound[helix.lags] = 1, helix.weights
    strip = noise[: STRIP * SIDE]
    assert np.allclose(lfilter([1], unwound, strip), helix.divide(noise.copy())[: len(strip)])
    peer, ours = calls([lambda: lfilter([1], unwound, strip), lambda: helix.divide(noise.copy())], 5)
    peer *= SIDE / STRIP
    table(
        ["Division of 2048² by a 10×10 filter", "Time", "Speed-up", "Target"],
        [
            [f"`scipy.signal.lfilter`, scaled from {STRIP} rows", f"{peer:.1f} s", "", ""],
            ["Helix kernel", f"{ours:.3f} s", f"{peer / ours:.0f}×", verdict(peer / ours >= 100, "100×")],
        ],
    )


def estimation(folder: Path) -> None:
    """lstsq needs about 7 GB. Its time leaves out the building of its matrix."""
    np.save(folder / "image.npy", image := large_image())
    windows = np.lib.stride_tricks.sliding_window_view(image - image.mean(), (10, 10))[..., ::-1, ::-1]
    matrix = windows.reshape(-1, 100)[:, 5:]
    start = time.perf_counter()
    expected = np.linalg.lstsq(matrix[:, 1:], -matrix[:, 0], rcond=None)[0]
    peer = time.perf_counter() - start
    rows = [["`numpy.linalg.lstsq`", f"{peer:.1f} s", f"over {matrix.nbytes / 1e6:,.0f} MB", "", ""]]
    for refine in (False, True):
        assert np.allclose(TextureModel(image, refine=refine).coefficients.ravel()[6:], expected, 0, 1e-8)
        (ours,) = calls([lambda refine=refine: TextureModel(image, refine=refine)], 3)
        code = f"import numpy, mps_cli.texture as t; t.TextureModel(numpy.load('image.npy'), refine={refine})"
        peak = process([sys.executable, "-c", code], folder).megabytes
        target = verdict(peer / ours >= 10 and peak < 500, "10×, 500 MB")
        rows.append(
            [f"`TextureModel(refine={refine})`", f"{ours:.2f} s", f"{peak:.0f} MB", f"{peer / ours:.0f}×", target]
        )
    table(["Estimation on 2048²", "Time", "Memory", "Speed-up", "Target"], rows)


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
    runs = processes([[MPS, *line.split()] for line in lines], folder, 3)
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


CASES = {
    "texture-division": division,
    "texture-estimation": estimation,
    "texture-commands": commands,
    "texture-quality": quality,
}
