"""From wells to cells: the length of each interval in each cell that it crosses, and the one value that a cell gets.

Lengths are measured between the points where the path crosses the cells' faces. Cells beyond a log's first and last
sample stay unknown. A cell belongs to the well that has the most length in it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ... import memory
from ...grid import Array, Geometry, size_of
from .intervals import Intervals
from .paths import Arcs, WellPath

_SLIVER = 1e-6  # of a cell. Rounding leaves such lengths where an interval ends on a cell's face.


class Stretches(NamedTuple):
    """Parts of intervals, each within one arc along which x, y and z are monotonic."""

    interval: Array  # counted through all wells
    arcs: Arcs
    low: Array  # lengths along the arc
    high: Array

    def ends(self) -> Array:
        return np.vstack([self.arcs.at(self.low), self.arcs.at(self.high)])


def stretches_of(paths: Sequence[WellPath], logs: Sequence[Intervals]) -> Stretches:
    parts, count = [], 0
    for path, log in zip(paths, logs, strict=True):
        cuts = np.unique(np.concatenate([log.top, log.bottom, path.bends()]))
        interval = log.top.searchsorted(cuts[:-1], "right") - 1
        is_logged = (interval >= 0) & (cuts[:-1] < log.bottom[interval])
        low, high = cuts[:-1][is_logged], cuts[1:][is_logged]
        rows, starts = path.arc_of(low)
        parts.append((count + interval[is_logged], low - starts, high - starts, *path.arcs.take(rows)))
        count += len(log.top)
    interval, low, high, *arcs = map(np.concatenate, zip(*parts, strict=True))
    return Stretches(interval, Arcs(*arcs), low, high)


def lengths_in_cells(stretches: Stretches, shape: Sequence[int], geometry: Geometry) -> tuple[Array, Array, Array]:
    """For each piece of an interval between two faces: the interval, its flat cell or -1 outside, and its length."""
    size, origin, cell_size = np.array(size_of(shape)), np.array(geometry.origin), np.array(geometry.cell_size)
    interval, arcs, low, high = stretches
    arcs = arcs._replace(start=arcs.start - origin)
    ends = np.stack([arcs.at(low), arcs.at(high)]) / cell_size
    first = np.clip(np.floor(ends.min(axis=0)) + 1, 0, size + 1).astype(np.int64)
    counts = np.maximum(np.clip(np.ceil(ends.max(axis=0)), 0, size + 1).astype(np.int64) - first, 0)
    memory.require(400 * (int(counts.sum()) + len(low)), "following the wells through the grid")
    every = np.arange(len(low))
    owners, cuts = [every, every], [low, high]
    for axis in range(3):
        owner = np.repeat(every, counts[:, axis])
        face = first[owner, axis] + np.arange(len(owner)) - (np.cumsum(counts[:, axis]) - counts[:, axis])[owner]
        owners.append(owner)
        cuts.append(arcs.along(axis).take(owner).reaching(face * cell_size[axis], low[owner], high[owner]))
    owner, cut = np.concatenate(owners), np.concatenate(cuts)
    order = np.lexsort((cut, owner))
    owner, cut = owner[order], cut[order]
    lengths = np.diff(cut)
    kept = (owner[1:] == owner[:-1]) & (lengths > _SLIVER * min(cell_size.min(), 1))
    owner, lengths = owner[1:][kept], lengths[kept]
    middles = arcs.take(owner).at(cut[:-1][kept] + lengths / 2)
    # A well along a face belongs to the cell beyond it, as a point does.
    places = np.floor((middles + 4e-16 * np.abs(origin)) / cell_size + 1e-9)
    is_inside = ((places >= 0) & (places < size)).all(axis=1)
    x, y, z = np.where(is_inside[:, None], places, 0).astype(np.int64).T
    return interval[owner], np.where(is_inside, (z * size[1] + y) * size[0] + x, -1), lengths


def most_frequent(cells: Array, values: Array, weights: Array) -> tuple[Array, Array]:
    """The cells in ascending order, and the value with the most weight in each. Of equal ones, the lowest."""
    if not len(cells):
        return cells, values
    order = np.lexsort((weights, values, cells))
    cells, values = cells[order], values[order]
    starts = np.flatnonzero(np.append(True, (cells[1:] != cells[:-1]) | (values[1:] != values[:-1])))
    cells, values, totals = cells[starts], values[starts], np.add.reduceat(weights[order], starts)
    _, firsts, cell_of = np.unique(cells, return_index=True, return_inverse=True)
    is_most = totals >= np.maximum.reduceat(totals, firsts)[cell_of] * (1 - 1e-9)
    found, lowest = np.unique(cells[is_most], return_index=True)
    return found, values[is_most][lowest]


def mean(cells: Array, values: Array, weights: Array) -> tuple[Array, Array]:
    """The cells in ascending order, and the weighted mean in each, whatever the order of the rows."""
    order = np.lexsort((weights, values, cells))
    values, weights = values[order], weights[order]
    found, firsts, cell_of = np.unique(cells[order], return_index=True, return_inverse=True)
    lowest = values[firsts]  # taken out, so that equal values keep every digit
    return found, lowest + np.bincount(cell_of, weights * (values - lowest[cell_of])) / np.bincount(cell_of, weights)
