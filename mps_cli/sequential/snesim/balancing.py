"""Small round windows of a training image: how large they can be, and how often each pattern fills them."""

from collections.abc import Sequence
from copy import copy
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ..._kernels.common.rng import stream_key
from ..._kernels.sequential.draws import marked_cells
from ..._kernels.snesim.balance import Balance, make_slots
from ...grid import Array, value_counts
from ...parallel import Progress
from ..levels import Level
from ..path import shuffled
from ..proportions import shares_by_group

_SAMPLE = 1 << 21  # windows read from one image
_MOST_NODES = 26
_CATEGORY_WEIGHT = 40.0
_FACTORS = np.array([stream_key(j, 2) for j in range(_MOST_NODES + 1)], np.uint64)


def category_shares(codes: NDArray[np.uint8], categories: int) -> Array:
    counts = np.bincount(*value_counts(codes), minlength=categories + 1)[1:]
    return np.asarray(counts / counts.sum())


def _hashes(codes: NDArray[np.uint8], nodes: Array) -> tuple[Array, Array]:
    """Those of the windows that have no missing cell, and their centres. `nodes` leave out the centre."""
    reach = np.abs(nodes).max(axis=0, initial=0)
    inner = np.maximum(codes.shape - 2 * reach, 0)
    step = int(np.prod(inner) // _SAMPLE) + 1 | 1  # rows are thinned; an odd step keeps clear of regular patterns
    total, is_whole = np.uint64(0), np.True_
    for factor, corner in zip(_FACTORS, [reach, *(reach + nodes)], strict=False):
        cells = codes[tuple(map(slice, corner, corner + inner))][:, ::step]
        total, is_whole = total + cells * factor, is_whole & (cells != 0)
    return np.asarray(total)[is_whole], codes[tuple(map(slice, reach, reach + inner))][:, ::step][is_whole]


def replicated_nodes(codes: NDArray[np.uint8], nodes: Array, risk: float) -> int:
    """How many of the nearest nodes make patterns that the image knows well enough.

    The share of windows whose pattern occurs only once estimates how likely a new, sound pattern is to be absent
    (Good and Turing). It may be at most `risk`. Only whole rings of equally near nodes count.
    """
    squares, sure = (nodes**2).sum(axis=1), 0
    for count in np.flatnonzero(np.diff(squares, append=-1))[:_MOST_NODES] + 1:
        if count > _MOST_NODES or nodes[:count].sum(axis=0).any():
            break
        counts = np.unique(_hashes(codes, nodes[:count])[0], return_counts=True)[1]
        if len(counts) == 0 or np.count_nonzero(counts == 1) > risk * counts.sum():
            break
        sure = int(count)
    return sure


class Balancer:
    """The share of each pattern in each zone's image. `_kernels.snesim.balance` reads the attributes."""

    def __init__(self, images: Sequence[NDArray[np.uint8]], categories: int, nodes: Array, passes: int) -> None:
        self.passes = passes
        self.nodes, self.factors, self.category_weight = len(nodes), _FACTORS, _CATEGORY_WEIGHT
        self.beside = int(np.count_nonzero((nodes**2).sum(axis=1) == (nodes[0] ** 2).sum()))
        self.salts = np.array([stream_key(zone, 3) for zone in range(len(images))], np.uint64)
        found = []
        for zone, (codes, salt) in enumerate(zip(images, self.salts, strict=True)):
            hashes, centres = _hashes(codes, nodes)
            for k in range(categories):
                distinct, counts = np.unique(hashes[centres == k + 1] + salt, return_counts=True)
                found.append((distinct, counts / len(hashes), np.full(len(counts), zone), np.full(len(counts), k)))
        self.hashes, self.shares, self.zones, self._centres = map(np.concatenate, zip(*found, strict=True))
        self.slots = make_slots(self.hashes)
        self.category_shares = np.array([category_shares(codes, categories) for codes in images])

    def _with_shares(self, shares: Array) -> Self:
        """As if the image had these shares of the categories, by zone."""
        changed, gains = copy(self), shares / np.maximum(self.category_shares, 1e-9)
        changed.shares, changed.category_shares = self.shares * gains[self.zones, self._centres], shares
        return changed

    def run(
        self,
        level: Level,
        offsets: Array,
        zones: Array | None,
        key: int,
        keeps_shares: bool,
        grid: NDArray[np.uint8],
        progress: Progress,
    ) -> None:
        """Balance a level's full, flat grid, in which the nodes are at `offsets`. Cells with data are kept."""
        table = self._with_shares(shares_by_group(grid, zones, self.category_shares)) if keeps_shares else self
        balance = Balance(table, grid, np.append(0, offsets[: self.nodes]), self.beside, zones)
        free = (grid != 0).view(np.uint8)
        free[level.fixed_cells] = free[level.soft_cells] = 0
        cells = shuffled(marked_cells(free, int(np.count_nonzero(free))), key, progress)
        for number in range(self.passes):
            done = 0
            while done < len(cells):
                done = balance.sweep(cells, done, stream_key(key, number))
                progress(0)
