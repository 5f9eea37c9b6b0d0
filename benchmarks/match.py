"""Template matching beside OpenCV's masked TM_SQDIFF, on the same templates."""

import time
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np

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


def speed(folder: Path) -> None:
    """OpenCV gets its single-precision arrays and masks ready made. `find` starts from the array with NaN."""
    import cv2

    cv2.setNumThreads(1)
    image = read_grid(DATA / "lena.SGEMS").values
    matcher, single, count = Matcher(image), image.astype(np.float32), 20

    def opencv(pair) -> tuple[int, int]:
        return cv2.minMaxLoc(cv2.matchTemplate(single, pair[0], cv2.TM_SQDIFF, mask=pair[1]))[2][::-1]

    peer, ours = {}, {}
    for noise in (0, 0.1):
        methods = [method for method, each, *_ in RACES if each == noise]
        for side in SIZES:
            templates = drawn(image, side, noise, count)
            pairs = [(np.nan_to_num(t).astype(np.float32), np.isfinite(t).astype(np.uint8)) for t in templates]
            runs = [partial(one_by_one, partial(matcher.find, method=method), templates) for method in methods]
            runs.append(partial(one_by_one, opencv, pairs))
            assert [match.index for match in runs[0]()] == [match.index for match in runs[2]()] == runs[3]()
            *times, peer[noise, side] = (seconds / count for seconds in calls(runs, 5))
            ours |= {(method, noise, side): seconds for method, seconds in zip(methods, times, strict=True)}
    rows = [["OpenCV", "0%", *(f"{1e3 * peer[0, side]:.1f} ms" for side in SIZES), "", ""]]
    for method, noise, sizes, must, aim in RACES:
        ratios = {side: peer[noise, side] / ours[method, noise, side] for side in SIZES}
        cells = [f"{1e3 * ours[method, noise, side]:.3f} ms, {ratios[side]:.1f}×" for side in SIZES]
        least = min(ratios[side] for side in sizes)
        rows.append([f"`{method}`", f"{noise:.0%}", *cells, *(verdict(least >= n, f"{n}×") for n in (must, aim))])
    table(["Method", "Noise", *(f"Side {side}" for side in SIZES), "Required", "Aim"], rows)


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


CASES = {"match-speed": speed, "match-threads": threads, "match-scale": scale}
