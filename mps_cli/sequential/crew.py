"""Shares the queries of one realization among threads. `_kernels.sequential.walk` tells how."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from .._kernels.sequential.draws import Conditional
from .._kernels.sequential.walk import Crew, Walk
from ..parallel import Progress, run_tasks

# In the kernels' rough nanoseconds.
_TRIAL_WORK = 500_000  # done alone, to learn what a query costs
_LEAST_QUERY = 250  # a cheaper one costs more to hand over than to answer
_LEAST_SHARE = 1_000_000  # of work that repays starting a thread
_LEAST_SUSPECTS = 20_000  # the same for repair, in cells


def draw_path(
    walk: Walk,
    cells: int,
    conditional: Callable[[], Conditional],
    strides: NDArray[np.int64],
    threads: int,
    progress: Progress,
) -> None:
    """Draw all `cells` of the walk, on as many of the threads as repay their cost."""
    method = conditional()
    while (start := walk.done) < cells:
        if start == 0 and threads > 1:
            walk.advance(method, _TRIAL_WORK)
        else:
            walk.advance(method)
        progress(walk.done - start)
        query = walk.work / (walk.done - start)
        size = min(threads, int(query * (cells - walk.done) / _LEAST_SHARE))
        if size > 1 and query >= _LEAST_QUERY:
            _with_crew(Crew(walk, method, size, strides), size, walk, cells, method, conditional, progress)


def _with_crew(
    crew: Crew,
    size: int,
    walk: Walk,
    cells: int,
    leader: Conditional,
    conditional: Callable[[], Conditional],
    progress: Progress,
) -> None:
    def work(member: int, progress: Progress) -> None:
        if member:
            method = conditional()
            while crew.assist(method):
                progress(0)
            return
        try:
            while (start := walk.done) < cells:
                crew.lead(leader)
                progress(walk.done - start)
        finally:
            crew.dismiss()

    run_tasks(work, range(size), size, progress)


def find_unseen(
    conditional: Callable[[], Conditional],
    grid: NDArray[np.uint8],
    cells: NDArray[np.uint32],
    nodes: int,
    threads: int,
    progress: Progress,
) -> NDArray[np.uint8]:
    """Whether the image lacks the pattern of each cell and its nearest nodes."""
    unseen = np.empty(len(cells), np.uint8)
    parts = max(min(4 * threads - 3, len(cells) // _LEAST_SUSPECTS), 1)

    def work(part: int, progress: Progress) -> None:
        method, done, stop = conditional(), len(cells) * part // parts, len(cells) * (part + 1) // parts
        while done < stop:
            done = method.find_unseen(grid, cells[:stop], done, nodes, unseen)
            progress(0)

    run_tasks(work, range(parts), threads, progress)
    return unseen
