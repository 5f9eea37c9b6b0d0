"""Compares methods on drawn templates, varying their size, their known share and their noise in turn."""

import time
import tracemalloc
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..grid import Array
from ..parallel import Progress
from .matcher import Matcher
from .trials import Trial, draw_trials, error_of, square, window_shape

_LARGE_SIDE = 400


class Case(NamedTuple):
    varied: str  # "size", "known" or "noise"
    size: int
    known: float
    noise: float


class Row(NamedTuple):
    """One method in one case. Errors and times are means over the templates."""

    varied: str
    size: int
    known: float
    noise: float
    centered: bool
    method: str
    error_percent: float
    no_match_percent: float
    seconds: float
    relative_time: float
    first_seconds: float  # of a new matcher and its first search, which builds what later ones reuse
    peak_bytes: int  # likewise


def default_sizes(shape: Sequence[int]) -> tuple[int, ...]:
    """Shares of the mean side. Large images, whose objects are smaller in proportion, get smaller ones."""
    is_large = np.mean([size for size in shape if size > 1] or [1]) >= _LARGE_SIDE
    shares = (0.025, 0.05, 0.1, 0.15) if is_large else (0.05, 0.1, 0.15, 0.2)
    return tuple(sorted({max(window_shape(shape, share)) for share in shares}))


def plan(
    sizes: Sequence[int], known: Sequence[float], noise: Sequence[float], base_size: int, base_known: float | None
) -> list[Case]:
    return [
        *(Case("size", size, base_known or 0.3, 0.0) for size in sizes),
        *(Case("known", base_size, share, 0.0) for share in known),
        *(Case("noise", base_size, base_known or 0.2, share) for share in noise),
    ]


def run_study(
    image: Array,
    make_matcher: Callable[[bool], Matcher],
    cases: Sequence[Case],
    methods: Sequence[str],
    count: int,
    seed: int,
    threads: int,
    progress: Progress,
) -> Iterator[Row]:
    """`image` has its variables along the first axis. `make_matcher` is told whether to center."""
    for case in cases:
        trials = draw_trials(image, square(image.shape[1:], case.size), case.known, case.noise, seed, count)
        for centered in (False, True):
            rows = []
            for method in methods:
                first_seconds, peak, matcher = _first_search(make_matcher, centered, trials[0], method)
                start = time.perf_counter()
                found = matcher.find_each(
                    [trial.template for trial in trials], method, seed=seed, threads=threads, progress=progress
                )
                seconds = (time.perf_counter() - start) / count
                error = sum(error_of(image, trial, match) for trial, match in zip(trials, found, strict=True)) / count
                unmatched = 100 * found.count(None) / count
                rows.append(Row(*case, centered, method, error, unmatched, seconds, 1, first_seconds, peak))
            fastest = min(row.seconds for row in rows)
            yield from (row._replace(relative_time=row.seconds / fastest) for row in rows)


def _first_search(
    make_matcher: Callable[[bool], Matcher], centered: bool, trial: Trial, method: str
) -> tuple[float, int, Matcher]:
    """Its time, its peak memory and the matcher. Loading a library and tracing memory both spoil a measurement,
    so each has a run of its own."""

    def search() -> Matcher:
        (matcher := make_matcher(centered)).find(trial.template, method)
        return matcher

    search()
    was_tracing = tracemalloc.is_tracing()
    tracemalloc.start()
    try:
        tracemalloc.reset_peak()
        before = tracemalloc.get_traced_memory()[0]
        search()
        peak = tracemalloc.get_traced_memory()[1] - before
    finally:
        if not was_tracing:
            tracemalloc.stop()
    start = time.perf_counter()
    matcher = search()
    return time.perf_counter() - start, peak, matcher
