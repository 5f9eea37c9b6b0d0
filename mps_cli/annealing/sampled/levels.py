"""The nodes of each level of an output grid, and the hard data that they take."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._kernels.annealing.phases import TILE_WIDTH
from ...grid import Array, CellData, Shape
from ..lattice import Indices, Lattice, lattices, wrapped
from .patterns import Patterns
from .windows import MOST_SPACINGS, OBLIQUE, Window, windows_of

_MARGIN = 2  # nodes that are annealed beyond an open edge, and then dropped
_GAP = 4  # nodes between opposite edges of a grid that is not periodic, on a level that wraps around
_FEWEST_NODES = 8  # along the longest axis
_FEWEST_TILES, _TILE = 64, (8, 32, TILE_WIDTH)
_MANY_TILES, _WIDEST = 256, 64  # a level that outgrows the cache has room for thicker tiles, which miss it less often


class Level(NamedTuple):
    lattice: Lattice  # the nodes that are annealed, each with the cells that it stands for
    windows: list[Window]
    border: Shape  # nodes around the lattice, which windows reach

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(size + 2 * border for size, border in zip(self.lattice.shape, self.border, strict=True))

    def box(self, *, margin: bool) -> tuple[slice, ...]:
        """Where the grid's nodes lie, with or without the margin, in an array that has the border."""
        parts = [slice(0, size) for size in self.lattice.shape] if margin else self.lattice.inside()
        return tuple(slice(int(part.start) + b, int(part.stop) + b) for part, b in zip(parts, self.border, strict=True))

    def nodes_over(self, finer: "Level") -> list[Indices]:
        """Along each axis, the node of this level that each of a finer one starts as. Both have their borders."""
        picks = []
        for axis, (edges, starts) in enumerate(zip(self.lattice.edges, finer.starts(), strict=True)):
            if self.lattice.wraps:
                starts = (starts - edges[0]) % (edges[-1] - edges[0]) + edges[0]
            picks.append((self.starts()[axis].searchsorted(starts, "right") - 1).clip(min=0))
        return picks

    def starts(self) -> list[Indices]:
        """Along each axis, the first cell of each node. Those of the border lie beyond the lattice."""
        result = []
        for edges, border in zip(self.lattice.edges, self.border, strict=True):
            turns, nodes = np.divmod(np.arange(-border, len(edges) - 1 + border), len(edges) - 1)
            result.append(edges[nodes] + turns * (edges[-1] - edges[0]))
        return result

    def tiles(self) -> Array:
        """Boxes that cover the lattice, as start and stop along z, y and x: large for the cache, but never few."""
        sizes, sides = self.lattice.shape, list(_TILE)
        while sides[0] < _WIDEST and _tile_count(sizes, sides) >= 2 * _MANY_TILES:
            sides[sides[1] < sides[0] * 2 and sides[1] < _WIDEST] *= 2
        while sides[:2] != [1, 1] and _tile_count(sizes, sides) < _FEWEST_TILES:
            sides[sides[1] > sides[0]] //= 2
        spans = []
        for size, side, border in zip(sizes, sides, self.border, strict=True):
            count = -(-size // side)
            spans.append(list(itertools.pairwise((border + np.arange(count + 1) * size // count).tolist())))
        return np.array([(*z, *y, *x) for z, y, x in itertools.product(*spans)], np.int64)

    def data(self, hard: CellData) -> CellData:
        """Each node that stands for hard data takes the datum nearest to its middle. Nodes count the border."""
        places = np.unravel_index(hard.cells, self.lattice.grid)
        nodes = self.lattice.locate(places)
        cells = np.ravel_multi_index([at + border for at, border in zip(nodes, self.border, strict=True)], self.shape)
        if max(self.lattice.span) == 1:
            return CellData(cells, hard.values)
        distances = sum(
            (2 * place + 1 - edges[at] - edges[at + 1]) ** 2
            for place, at, edges in zip(places, nodes, self.lattice.edges, strict=True)
        )
        order = np.lexsort((np.asarray(distances), cells))
        nearest = order[np.diff(cells[order], prepend=-1) > 0]
        return CellData(cells[nearest], hard.values[nearest])


def _tile_count(sizes: Sequence[int], sides: Sequence[int]) -> int:
    return math.prod(-(-size // side) for size, side in zip(sizes, sides, strict=True))


def plan_levels(grid: Shape, patterns: Patterns, periodic: bool) -> list[Level]:
    """Finest first. The coarse ones always wrap around, since free edges would gather whatever fits nowhere else."""
    planes, is_3d = patterns.windows.shape[3], grid[0] > 1
    spans: list[Shape] = [(z, y, x) for z, y, x in patterns.strides.tolist()]
    if periodic:
        steps = [(b[0] // a[0], b[1] // a[1], b[2] // a[2]) for a, b in itertools.pairwise(spans)]
        found = lattices(grid, steps, periodic)
    else:
        spans = [spans[0], *(span for span in spans[1:] if max(np.array(grid) // span) >= _FEWEST_NODES)]
        found = [_open(grid, span, is_3d, span == spans[-1]) for span in spans]
        found = [wrapped(lattice, found[-1]) for lattice in found]
    levels = []
    for number, lattice in enumerate(found):
        # Refining leaves the large shapes in place, so in 3D it is spared the wide windows.
        spacings = MOST_SPACINGS if lattice is found[-1] or not is_3d else 1 if number == 0 and planes > OBLIQUE else 2
        if lattice.wraps:  # no window may hold a node twice
            spacings = min(spacings, (min(lattice.shape[not is_3d :]) - 1).bit_length() - 1)
        border = (is_3d << spacings, 1 << spacings, 1 << spacings)
        levels.append(Level(lattice, windows_of(planes, spacings), border))
    return levels


def _open(grid: Shape, span: Shape, is_3d: bool, wraps: bool) -> Lattice:
    edges = []
    for axis, (size, width) in enumerate(zip(grid, span, strict=True)):
        count = -(-size // width)
        margin = max(_GAP, (1 << MOST_SPACINGS) + 1 - count) if wraps else 2 * _MARGIN
        margin *= is_3d or axis > 0
        edges.append(np.arange(-(margin // 2), count + margin - margin // 2 + 1) * width)
    return Lattice(tuple(edges), grid, span, wraps)
