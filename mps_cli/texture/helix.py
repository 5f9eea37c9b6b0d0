"""A filter wound on a helix: the grid's cells in one line, so that filtering in any dimension is 1D.

A filter is a 3D box of coefficients. Its leading 1 is in the first layer of the box's slowest axis, and in the middle
of the faster axes; the places before it hold 0. The place `lead + (dz, dy, dx)` weighs the cell that far back.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from .. import simd
from .._kernels.texture import helix as kernels
from ..grid import Array
from ..parallel import Progress, no_progress

Runs = NDArray[np.int64]
"""Rows of (start, stop) along the helix, ascending."""

_SLICE = 1 << 27  # multiplications between two chances to stop


def lead_of(box: Sequence[int]) -> tuple[int, ...]:
    """The place of the leading 1."""
    return tuple(size // 2 if math.prod(box[:axis]) > 1 else 0 for axis, size in enumerate(box))


def lead_index(box: Sequence[int]) -> int:
    """The same, in the flattened box."""
    return int(np.ravel_multi_index(lead_of(box), box))


def lags_of(box: Sequence[int], shape: Sequence[int]) -> NDArray[np.int64]:
    """How far back on the helix of a grid each place of the box lies. Places before the lead are negative."""
    places = np.indices(box).reshape(3, -1).T - lead_of(box)
    return np.asarray(places @ [shape[1] * shape[2], shape[2], 1], np.int64)


def spread(marked: NDArray[np.bool_], back: Sequence[int], ahead: Sequence[int]) -> NDArray[np.bool_]:
    """The cells that have a marked one in the box from `back` cells behind them to `ahead` cells in front."""
    result = marked.copy()
    for axis in range(3):
        along = np.moveaxis(result, axis, 0)
        for view, distance in ((along, back[axis]), (along[::-1], ahead[axis])):
            done = 0
            while done < distance:
                step = min(done + 1, distance - done)
                view[step:] |= view[:-step].copy(order="K")
                done += step
    return result


def extents(box: Sequence[int]) -> tuple[list[int], list[int]]:
    """How far a filter's box reaches back, and ahead, along each axis."""
    lead = lead_of(box)
    return [size - 1 - at for size, at in zip(box, lead, strict=True)], list(lead)


def touching(marked: NDArray[np.bool_], box: Sequence[int]) -> NDArray[np.bool_]:
    """The cells whose equation uses a marked cell. The places before the lead do not count."""
    back, ahead = extents(box)
    result = spread(marked, [0, 0, back[2]], [0, 0, 0])
    for axis in (1, 0):
        if back[axis]:
            faster = [[0] * (axis + 1) + side[axis + 1 :] for side in (back, ahead)]
            faster[0][axis] = back[axis] - 1
            np.moveaxis(result, axis, 0)[1:] |= np.moveaxis(spread(marked, *faster), axis, 0)[:-1]
    return result


def runs_of(marked: NDArray[np.bool_]) -> Runs:
    return np.flatnonzero(np.diff(marked.reshape(-1), prepend=False, append=False)).astype(np.int64).reshape(-1, 2)


def sliced(runs: Runs, cost: int) -> Iterator[tuple[Runs, int]]:
    """The runs in parts of bounded work, at `cost` multiplications a cell, each with its number of cells."""
    ends, most = np.cumsum(runs[:, 1] - runs[:, 0]), max(_SLICE // cost, 1)
    total = int(ends[-1]) if len(ends) else 0
    for start in range(0, total, most):
        stop = min(start + most, total)
        first, last = ends.searchsorted(start, "right"), ends.searchsorted(stop)
        part = runs[first : last + 1].copy()
        part[0, 0] = runs[first, 1] - (ends[first] - start)
        part[-1, 1] -= ends[last] - stop
        yield part, stop - start


class Helix:
    """Convolution and division by one filter, and their adjoints, on flat float64 arrays.

    The grid must be as wide as the filter. Cells beyond the two ends of the helix are 0. With `runs`, only those
    cells are written.
    """

    def __init__(self, coefficients: Array, shape: Sequence[int], runs: Runs | None = None) -> None:
        taps = np.flatnonzero(coefficients)[:0:-1]
        self.lags = lags_of(coefficients.shape, shape)[taps]
        self.weights = np.asarray(coefficients.reshape(-1)[taps], np.float64)
        runs = np.array([[0, math.prod(shape)]], np.int64) if runs is None else runs
        self._parts = list(sliced(runs, len(taps) + 16))

    def convolve(self, cells: Array, out: Array, adjoint: bool = False, progress: Progress = no_progress) -> Array:
        """Into another array."""
        for runs, count in self._parts:
            kernels.apply_taps(self.lags if adjoint else -self.lags, self.weights, runs, cells, out, simd.active())
            progress(count)
        return out

    def divide(self, cells: Array, adjoint: bool = False, progress: Progress = no_progress) -> Array:
        """In place."""
        for runs, count in self._parts[:: -1 if adjoint else 1]:
            kernels.apply_taps(self.lags if adjoint else -self.lags, -self.weights, runs, cells, cells, simd.active())
            progress(count)
        return cells
