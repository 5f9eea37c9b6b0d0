"""Multiple grids: the lattice of each level, the nodes it simulates, and where the data stand on it.

None of this depends on the seed, so it is planned once for all realizations.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..conditioning import Conditioning
from ..grid import Array, Shape
from .template import Span


def lattice_shape(shape: Shape, level: int) -> Shape:
    nz, ny, nx = (-(-size >> level) for size in shape)
    return nz, ny, nx


def bordered_shape(lattice: Shape, span: Span) -> Shape:
    nz, ny, nx = (size + len(offsets) - 1 for size, offsets in zip(lattice, span, strict=True))
    return nz, ny, nx


class Relocation(NamedTuple):
    """What becomes of a soft datum that is off a level's lattice."""

    moves: bool = True  # a node nearby hosts it
    settles: bool = False  # if it stands alone, the value drawn there is its own, and holds like a hard datum
    maps: Sequence[Array] = ()  # zones and the like: a value does not settle across their borders
    spares_crowds: bool = False  # nodes amid hosts of hard data wait for a finer level, where those stand truer


_CROWD = 0.4
_MOVING = Relocation()
_NONE = np.zeros(0, np.int64)


class Level:
    """Every 2**number-th cell, stored compactly inside a border of uninformed nodes as wide as the template.

    `drawn` tells which nodes of the next coarser level keep a simulated value, and `settled` which soft data have
    theirs. Attributes named `*_cells` are positions in the flattened, bordered array.
    """

    def __init__(
        self,
        number: int,
        shape: Shape,
        span: Span,
        data: Conditioning,
        drawn: NDArray[np.bool_] | None,
        relocation: Relocation = _MOVING,
        settled: Array = _NONE,
    ) -> None:
        self.number = number
        self.lattice = lattice_shape(shape, number)
        self.bordered = bordered_shape(self.lattice, span)
        self.inner = tuple(slice(-s.start, n - s.start) for s, n in zip(span, self.lattice, strict=True))
        self.strides = np.array([self.bordered[1] * self.bordered[2], self.bordered[2], 1], np.int64)

        free = np.ones(self.lattice, bool)
        if drawn is not None:
            free[::2, ::2, ::2] = ~drawn
        which, nodes, moved_hard = _place(data.hard.cells, shape, number, free)
        self.hard_cells, self.hard_codes = self._cells(nodes), data.hard.values[which]
        self._settled_order, nodes, moved_settled = _place(data.soft.cells[settled], shape, number, free)
        self._settled_cells = self._cells(nodes)
        if data.mask is not None:
            free &= data.mask[:: 1 << number, :: 1 << number, :: 1 << number]
        if relocation.spares_crowds and len(moved_hard):
            free &= ~_is_crowded(moved_hard, self.lattice)
        self.count = int(np.count_nonzero(free))
        self.marks = np.zeros(self.bordered, np.uint8)
        self.marks[self.inner] = free

        waiting = np.delete(np.arange(len(data.soft.cells)), settled)
        which, nodes, moved_soft = _place(data.soft.cells[waiting], shape, number, free, relocation.moves)
        which = waiting[which]
        self.soft_cells = self._cells(nodes)
        self.soft_rows: NDArray[np.int32] | None = None
        if len(nodes):
            self.soft_rows = np.full(math.prod(self.bordered), -1, np.int32)
            self.soft_rows[self.soft_cells] = which
        self.settling, hosts = which[:0], nodes[:0]  # the soft data that get their values here, and where
        # Only on the coarsest level: on a finer one, the nodes around a host are already drawn, and outweigh it.
        if relocation.settles and drawn is None and len(moved_soft):
            guests = which[-len(moved_soft) :]
            stays = _stands_alone(data.soft.cells[guests], np.append(data.hard.cells, data.soft.cells), shape, number)
            for labels in relocation.maps:
                at_hosts = labels[:: 1 << number, :: 1 << number, :: 1 << number].flat[moved_soft]
                stays &= at_hosts == labels.flat[data.soft.cells[guests]]
            self.settling, hosts = guests[stays], moved_soft[stays]
        self.settling_cells = self._cells(hosts)
        # A node that hosted a datum from elsewhere is drawn again on a finer level.
        self.vacated_cells = self._cells(np.concatenate([moved_hard, moved_settled, moved_soft]))
        # A repair keeps hard data, and the nodes that a coarser level drew with their soft data.
        own_soft = _place(data.soft.cells, shape, number, np.ones(self.lattice, bool), host=False)[1]
        kept_soft = self._cells(own_soft)
        kept_soft = kept_soft[self.marks.reshape(-1)[kept_soft] == 0]
        self.fixed_cells = np.concatenate([self.hard_cells, self._settled_cells, kept_soft])

    def start(self, coarser: NDArray[np.uint8] | None, settled_codes: Array = _NONE) -> NDArray[np.uint8]:
        """The bordered grid, holding the next coarser level's result, the hard data and the settled soft data."""
        grid = np.zeros(self.bordered, np.uint8)
        if coarser is not None:
            grid[self.inner][::2, ::2, ::2] = coarser
        grid.reshape(-1)[self.hard_cells] = self.hard_codes
        grid.reshape(-1)[self._settled_cells] = settled_codes[self._settled_order]
        return grid

    def spread(self, values: Array) -> Array:
        """The values of a whole grid at this level's nodes, flat and with a border of zeros."""
        step, result = 1 << self.number, np.zeros(self.bordered, values.dtype)
        result[self.inner] = values[::step, ::step, ::step]
        return result.reshape(-1)

    def _cells(self, nodes: Array) -> NDArray[np.uint32]:
        place = np.unravel_index(nodes, self.lattice)
        shifted = [axis + part.start for axis, part in zip(place, self.inner, strict=True)]
        return np.asarray(np.ravel_multi_index(shifted, self.bordered), np.uint32)


def plan_levels(
    shape: Shape, spans: Sequence[Span], data: Conditioning, relocation: Relocation = _MOVING
) -> list[Level]:
    """The levels from the coarsest to the finest. `spans` has each one's template, in the same order."""
    levels = []
    drawn, settled = None, _NONE
    for number, span in zip(reversed(range(len(spans))), spans, strict=True):
        level = Level(number, shape, span, data, drawn, relocation, settled)
        levels.append(level)
        settled = np.append(settled, level.settling)
        if number:
            kept = level.marks.astype(bool)
            kept.reshape(-1)[level.vacated_cells] = False
            if drawn is not None:
                kept[level.inner][::2, ::2, ::2] |= drawn
            drawn = kept[level.inner]
    return levels


def _is_crowded(hosts: Array, lattice: Shape) -> NDArray[np.bool_]:
    """Whether over `_CROWD` of the nodes in the 3×3×3 box around each node are hosts."""
    counts = np.zeros((2, *lattice), np.uint8)
    counts[0].flat[hosts], counts[1] = 1, 1
    for axis in (1, 2, 3):
        along = np.moveaxis(counts, axis, 0)
        before = along.copy()
        along[1:] += before[:-1]
        along[:-1] += before[1:]
    return np.asarray(counts[0] > _CROWD * counts[1])


def _stands_alone(cells: Array, data_cells: Array, shape: Shape, level: int) -> NDArray[np.bool_]:
    """Whether each of these data has no other in its own or the adjacent blocks, which are half a node spacing wide.

    Data any closer would stand much farther apart on their hosts, and the values drawn there would not fit together.
    """
    blocks = np.add(lattice_shape(shape, level - 1), 2)

    def block_of(flat: Array) -> Array:
        place = (np.stack(np.unravel_index(flat, shape)) >> (level - 1)) + 1
        return np.asarray(np.ravel_multi_index(tuple(place), tuple(blocks)))

    taken, own, count = np.sort(block_of(data_cells)), block_of(cells), np.zeros(len(cells), np.int64)
    for dz, dy in itertools.product((-1, 0, 1), repeat=2):
        row = own + (dz * blocks[1] + dy) * blocks[2]
        count += taken.searchsorted(row + 1, "right") - taken.searchsorted(row - 1)
    return np.asarray(count == 1)


def _place(
    cells: Array, shape: Shape, level: int, free: NDArray[np.bool_], host: bool = True
) -> tuple[Array, Array, Array]:
    """Give data free nodes, and mark those as taken. Returns which data got one, their nodes, and the hosts.

    A datum on the lattice has its own node. Any other is hosted by the nearest free corner of the lattice cell
    around it, the nearer datum first. If no corner is free, it sits this level out.
    """
    if len(cells) == 0:
        return cells, cells, cells
    is_free = free.reshape(-1)
    place = np.stack(np.unravel_index(cells, shape))
    base, rest = place >> level, place & ((1 << level) - 1)
    is_off = rest.any(axis=0)
    nodes = np.asarray(np.ravel_multi_index(tuple(base), free.shape))
    own = np.flatnonzero(~is_off & is_free[nodes])
    which, taken = [own], [nodes[own]]
    is_free[taken[0]] = False

    waiting = np.flatnonzero(is_off) if host and is_free.any() else own[:0]
    corners = [np.array(c)[:, None] for c in itertools.product(*(range(min(n, 2)) for n in free.shape))]
    while len(waiting):
        nearest, target = np.full(len(waiting), np.inf), np.zeros(len(waiting), np.int64)
        for corner in corners:
            # A corner beyond the last node falls back on that node, at its true distance.
            node = np.minimum(base[:, waiting] + corner, np.array(free.shape)[:, None] - 1)
            distance = ((place[:, waiting] - (node << level)) ** 2).sum(axis=0)
            flat = np.asarray(np.ravel_multi_index(tuple(node), free.shape))
            better = is_free[flat] & (distance < nearest)
            nearest[better], target[better] = distance[better], flat[better]
        order = np.flatnonzero(np.isfinite(nearest))
        order = order[np.lexsort((nearest[order], target[order]))]
        wins = np.diff(target[order], prepend=-1) != 0
        which.append(waiting[order[wins]])
        taken.append(target[order[wins]])
        is_free[taken[-1]] = False
        waiting = np.sort(waiting[order[~wins]])
    everything = np.concatenate(taken)
    return np.concatenate(which), everything, everything[len(own) :]
