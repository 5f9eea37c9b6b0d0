"""Template matching beside OpenCV's masked TM_SQDIFF and SciPy's FFT, on the same templates."""

import itertools
import time
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
from scipy import fft

from mps_cli import read_grid
from mps_cli.matching import Matcher
from mps_cli.matching.trials import draw_trials

from .harness import DATA, calls, table, verdict

SIZES = (15, 30, 60, 90)
# Method, noise, the sizes that have a target, and the speed-up that is required and aimed at.
RACES = [
    ("best-ssd", 0, SIZES, 20, 100),
    ("best-sad", 0, SIZES, 20, 100),
    ("best-ssd", 0.1, SIZES[:2], 3, 10),
    ("best-sad", 0.1, SIZES[:2], 3, 10),
    ("ssd", 0, SIZES, 1, 5),
    ("ssd", 0.1, SIZES, 1, 5),
]


def drawn(image: np.ndarray, side: int, noise: float, count: int) -> list[np.ndarray]:
    return [trial.template[0] for trial in draw_trials(image[None], (side,) * image.ndim, 0.3, noise, 1, count)]


def one_by_one(function, items) -> list:
    return [function(item) for item in items]


def fft_matcher(image: np.ndarray):
    """The best masked SSD as one would find it with SciPy. Like a `Matcher`, it transforms the image only once."""
    size, mean = [fft.next_fast_len(side, real=True) for side in image.shape], image.mean(dtype=np.float32)
    spectra = fft.rfft2([(centred := image.astype(np.float32) - mean), centred**2], size)

    def find(pair) -> tuple[int, int]:
        values, mask = pair
        kernels = fft.rfft2(np.stack([-2 * (values - mean) * mask, mask])[:, ::-1, ::-1], size)
        sums = fft.irfft2(spectra[0] * kernels[0] + spectra[1] * kernels[1], size)
        sums = sums[mask.shape[0] - 1 : image.shape[0], mask.shape[1] - 1 : image.shape[1]]
        return divmod(int(sums.argmin()), sums.shape[1])

    return find


def speed(folder: Path) -> None:
    """The peers get single-precision arrays and masks ready made. `find` starts from the array with NaN."""
    import cv2

    cv2.setNumThreads(1)
    image = read_grid(DATA / "lena.SGEMS").values
    matcher, single, count = Matcher(image), image.astype(np.float32), 20

    def opencv(pair) -> tuple[int, int]:
        return cv2.minMaxLoc(cv2.matchTemplate(single, pair[0], cv2.TM_SQDIFF, mask=pair[1]))[2][::-1]

    peers, times = {"OpenCV": opencv, "SciPy's FFT": fft_matcher(image)}, {}
    for noise, side in itertools.product((0, 0.1), SIZES):
        templates = drawn(image, side, noise, count)
        pairs = [(np.nan_to_num(t).astype(np.float32), np.isfinite(t).astype(np.uint8)) for t in templates]
        methods = [method for method, each, *_ in RACES if each == noise]
        runs = {method: partial(one_by_one, partial(matcher.find, method=method), templates) for method in methods}
        runs |= {name: partial(one_by_one, find, pairs) for name, find in peers.items()}
        found = [[match.index for match in runs[method]()] for method in ("best-ssd", "ssd")]
        assert all(each == found[0] for each in (found[1], *(runs[name]() for name in peers)))
        for name, seconds in zip(runs, calls(list(runs.values()), 5), strict=True):
            times[name, noise, side] = 1e3 * seconds / count
    rows = [[name, "0%", *(f"{times[name, 0, side]:.1f} ms" for side in SIZES), "", ""] for name in peers]
    for method, noise, sizes, *targets in RACES:
        own = {side: times[method, noise, side] for side in SIZES}
        best = {side: min(times[name, noise, side] for name in peers) for side in SIZES}
        least = min(times["OpenCV", noise, side] / own[side] for side in sizes)
        cells = [f"{own[side]:.3f} ms, {best[side] / own[side]:.1f}×" for side in SIZES]
        rows.append([f"`{method}`", f"{noise:.0%}", *cells, *(verdict(least >= n, f"{n}× OpenCV") for n in targets)])
    table(
        ["Time, and speed-up over the faster peer", "Noise", *(f"Side {side}" for side in SIZES), "Required", "Aim"],
        rows,
    )


def threads(folder: Path) -> None:
    image, rows = read_grid(DATA / "lena.SGEMS").values, []
    matcher, templates = Matcher(image), drawn(image, 60, 0.1, 200)
    for method in ("best-sad", "ssd"):
        one, two = calls([partial(matcher.find_each, templates, method, threads=n) for n in (1, 2)], 5)
        rows.append([f"`{method}`", f"{one:.2f} s", f"{two:.2f} s", f"{one / two:.2f}×"])
    table(["200 templates of side 60", "One thread", "Two threads", "Speed-up"], rows)


def scale(folder: Path) -> None:
    rows = []
    for name, side in (("rock_4096.npz", 90), ("berea.npz", 16)):
        image = read_grid(DATA / name).values
        for method, noise in (("best-bsad", 0), ("best-bsad", 0.1), ("ssd", 0.1)):
            templates = drawn(image, side, noise, 3)
            tracemalloc.start()
            matcher = Matcher(image)
            matcher.find(templates[0], method)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            start = time.perf_counter()
            matcher.find_each(templates, method, threads=1)
            seconds = (time.perf_counter() - start) / len(templates)
            rows.append(
                [name, side, f"`{method}`", f"{noise:.0%}", f"{1e3 * seconds:.0f} ms", f"{peak / image.size:.1f}"]
            )
    table(["Image", "Side", "Method", "Noise", "Time", "Peak bytes per cell"], rows)


SPEED = {"match-speed": speed, "match-threads": threads, "match-scale": scale}
