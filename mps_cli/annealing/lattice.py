"""The cells of each scale of an output grid, and the data that bear on them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..grid import CellData, Shape

Indices = NDArray[np.int64]

_FEWEST_CELLS = 8  # along the longest axis; fewer would all take the commonest window, and might leave no pore
_WRAPPED_CELLS = 1 << 15  # the most that a scale may have to wrap around where the coarsest does
_EXTRA_EVIDENCE = 8  # in quarters of a log odds; without it, data end up on a wall twice as often as in rock


class Lattice(NamedTuple):
    """One scale. Along each axis, cell i covers the finest cells from `edges[i]` up to `edges[i + 1]`."""

    edges: tuple[Indices, ...]
    grid: Shape
    span: Shape  # the finest cells that a whole cell covers
    wraps: bool  # whether its opposite edges join, which for a grid that is not periodic is beyond a margin

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(edges) - 1 for edges in self.edges)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def widths(self) -> list[Indices]:
        """Along each axis, how many of the grid's cells each cell covers."""
        return [np.diff(edges.clip(0, size)) for edges, size in zip(self.edges, self.grid, strict=True)]

    def shares(self) -> list[NDArray[np.float64]]:
        return [widths / span for widths, span in zip(self.widths(), self.span, strict=True)]

    def inside(self) -> tuple[slice, ...]:
        """The cells that cover any of the grid."""
        return tuple(slice(used[0], used[-1] + 1) for used in map(np.flatnonzero, self.widths()))

    def locate(self, places: Sequence[Indices]) -> list[Indices]:
        """Along each axis, the cells that cover these finest cells."""
        return [edges.searchsorted(at, "right") - 1 for edges, at in zip(self.edges, places, strict=True)]

    def parents_in(self, coarser: "Lattice") -> list[Indices]:
        return coarser.locate([edges[:-1] for edges in self.edges])

    def centres(self) -> list[Indices]:
        """Along each axis, the grid's cell that is nearest to the middle of each cell."""
        return [((e[:-1] + e[1:]) // 2).clip(0, size - 1) for e, size in zip(self.edges, self.grid, strict=True)]


def lattices(grid: Shape, steps: Sequence[Shape], periodic: bool) -> list[Lattice]:
    """The scales, finest first. Those of a periodic grid end before a window would meet itself."""
    span = (1, 1, 1)
    edges = tuple(np.arange(size + 1) for size in grid) if periodic else _open(grid, span)
    result = [Lattice(edges, grid, span, periodic)]
    for step in steps:
        span = (span[0] * step[0], span[1] * step[1], span[2] * step[2])
        if max(size // width for size, width in zip(grid, span, strict=True)) < _FEWEST_CELLS:
            break
        if not periodic:
            result.append(Lattice(_open(grid, span), grid, span, False))
        elif all(s == 1 or size >= 5 for s, size in zip(step, result[-1].shape, strict=True)):
            edges = tuple(_paired(e, len(result)) if s == 2 else e for e, s in zip(result[-1].edges, step, strict=True))
            result.append(Lattice(edges, grid, span, True))
        else:
            break
    return result if periodic else [wrapped(lattice, result[-1]) for lattice in result]


def wrapped(lattice: Lattice, top: Lattice) -> Lattice:
    """The coarse scales, which place the large shapes, wrap around beyond the margin of the coarsest.

    Free edges would copy those of the training image, whose windows need not add up to a pattern that repeats.
    """
    cells = top.size * math.prod(top.span) // math.prod(lattice.span)
    if lattice is not top and (cells > min(_WRAPPED_CELLS, 2 * lattice.size) or max(lattice.span) == 1):
        return lattice
    edges = (np.arange(edges[0], edges[-1] + 1, width) for edges, width in zip(top.edges, lattice.span, strict=True))
    return lattice._replace(edges=tuple(edges), wraps=True)


def _open(grid: Shape, span: Shape) -> tuple[Indices, ...]:
    """A margin of up to three cells takes the disorder of a free edge. It must stay a small part of a scale."""
    counts = [-(-size // width) for size, width in zip(grid, span, strict=True)]
    margins = [min(1 + count // 16, 3) for count in counts]
    margins[0] *= grid[0] > 1
    return tuple(np.arange(-m, count + m + 1) * width for count, width, m in zip(counts, span, margins, strict=True))


def _paired(edges: Indices, scale: int) -> Indices:
    """Cells merged in twos. Of an odd number one stays single: a widest, and elsewhere on each scale."""
    if len(edges) % 2:
        return edges[::2]
    widths = np.diff(edges)[::2]
    widest = np.flatnonzero(widths == widths.max())
    single = 2 * int(widest[int(scale * 0.618 % 1 * len(widest))])
    return np.concatenate([edges[: single + 1 : 2], edges[single + 1 :: 2]])


def spread(values: NDArray[np.uint8], picks: Sequence[Indices]) -> NDArray[np.uint8]:
    """`values[np.ix_(*picks)]`, but several times faster."""
    if values.size > math.prod(map(len, picks)):
        return values.take(picks[0], 0).take(picks[1], 1).take(picks[2], 2)
    wide = values.take(picks[2], 2)
    rows = (picks[0][:, None] * values.shape[1] + picks[1]).reshape(-1)
    return np.asarray(wide.reshape(-1, wide.shape[2]).take(rows, 0)).reshape(tuple(map(len, picks)))


def barred_states(lattice: Lattice, hard: CellData, is_ternary: bool) -> CellData:
    """The cells that cover hard data (0 black, 1 white), with bit 0, 1 or 2 set to rule out black, white or grey."""
    places = lattice.locate(np.unravel_index(hard.cells, lattice.grid))
    cells, which, known = np.unique(np.ravel_multi_index(places, lattice.shape), False, True, True)
    white = np.bincount(which[hard.values == 1], minlength=len(cells))
    if not is_ternary:
        return CellData(cells, np.where(2 * white > known, 1, 2).astype(np.uint8))
    z, y, x = (w[at] for w, at in zip(lattice.widths(), np.unravel_index(cells, lattice.shape), strict=True))
    volume = z * y * x
    is_pure = (known == volume) & ((white == 0) | (white == known))
    # Data that agree speak against grey, the more so the more they are and the less room they leave.
    evidence = np.minimum(4 * np.log(known * volume / np.maximum(volume - known, 1)) + _EXTRA_EVIDENCE, 31).astype(
        np.uint8
    )
    return CellData(cells, ((white > 0) + 2 * (white < known) + 4 * is_pure + 8 * evidence).astype(np.uint8))
