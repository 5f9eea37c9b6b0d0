"""The largest patch that a grid has copied from its training image."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._kernels.common.rng import stream_key
from ..grid import Array, Shape, as_grid, shape_3d

MOST_CELLS = 1 << 22
_BASES = [stream_key(axis, 1) | 1 for axis in range(3)]  # odd, so that they have inverses modulo 2**64


class Copy(NamedTuple):
    """A square or cube, with its first corner in each grid as (x, y, z). Side 0 means that there is none."""

    side: int
    in_grid: Shape | None
    in_reference: Shape | None
    is_lower_bound: bool  # only the first part of a large grid was searched


class _Windows:
    """Polynomial hashes of all windows of any size, from one table of running sums."""

    def __init__(self, grid: Array, salt: int) -> None:
        self.values = grid.astype(np.float64) + 0.0  # makes -0.0 into 0.0
        bits = self.values.view(np.uint64).copy()
        gaps = np.isnan(self.values)
        bits[gaps] += np.arange(salt, salt + 2 * np.count_nonzero(gaps), 2, dtype=np.uint64)  # these match nothing
        for factor in _BASES:
            bits = (bits ^ bits >> np.uint64(32)) * np.uint64(factor)
        self._bits = bits
        self._sums = np.pad(bits * _powers(_BASES, grid.shape), (1, 0))
        for axis in range(3):
            np.cumsum(self._sums, axis, out=self._sums)

    def hashes(self, window: Shape) -> tuple[Array, Array]:
        """Each window's hash, and whether it holds more than one value."""
        sums, (z, y, x) = self._sums, window
        sums = sums[z:] - sums[:-z]
        sums = sums[:, y:] - sums[:, :-y]
        sums = sums[:, :, x:] - sums[:, :, :-x]
        sums *= _powers([pow(base, -1, 2**64) for base in _BASES], sums.shape)
        corners = self._bits[tuple(map(slice, sums.shape))]
        return sums, sums != corners * _powers(_BASES, window).sum()

    def window(self, corner: Array, window: Shape) -> Array:
        return self.values[tuple(slice(at, at + size) for at, size in zip(corner, window, strict=True))]


def _powers(bases: list[int], shape: tuple[int, ...]) -> Array:
    z, y, x = np.ix_(*(np.cumprod(np.array([1] + [b] * (n - 1), np.uint64)) for b, n in zip(bases, shape, strict=True)))
    return np.asarray(z * y * x)


def _cropped(grid: Array, most_cells: int) -> Array:
    grid = grid.reshape(shape_3d(grid.shape))
    side = max(grid.shape)
    while math.prod(min(size, side) for size in grid.shape) > most_cells:
        side -= side // 64 + 1
    return grid[:side, :side, :side]


def largest_copy(reference: ArrayLike, grid: ArrayLike, most_cells: int = MOST_CELLS) -> Copy:
    """The largest square, or cube if both are 3D, that occurs in two grids and holds more than one value.

    Args:
        reference, grid: Such as a training image and a realization, of shape (nz, ny, nx) or (ny, nx). Their sizes may
            differ, and a missing cell (NaN) matches nothing.
        most_cells: Of a larger grid, only this many cells are searched.

    Returns:
        A named tuple: its `side`, or 0 if there is none; its first corner `in_grid` and `in_reference`, as (x, y, z);
        and `is_lower_bound`, if only a part was searched.

    Example:
        >>> from mps_cli import generate
        >>> from mps_cli.stats import largest_copy
        >>> image = generate("texture", (40, 40))
        >>> largest_copy(image, image[5:15, 20:30])
        Copy(side=10, in_grid=(0, 0, 0), in_reference=(20, 5, 0), is_lower_bound=False)
    """
    whole = [as_grid(reference, "the reference"), as_grid(grid, "the grid")]
    parts = [_cropped(array, most_cells) for array in whole]
    source, target = _Windows(parts[0], 1), _Windows(parts[1], 2)
    common = [min(sizes) for sizes in zip(parts[0].shape, parts[1].shape, strict=True)]
    best = Copy(0, None, None, max(array.size for array in whole) > most_cells)
    # A mixed window has a smaller mixed one inside it, so sides can be bisected.
    lowest, highest = 2, min([size for size in common if size > 1], default=1)
    while lowest <= highest:
        side = min((lowest + highest) // 2, 4 * lowest)
        z, y, x = (side if size > 1 else 1 for size in common)
        if corners := _shared_window(source, target, (z, y, x)):
            best, lowest = best._replace(side=side, in_reference=corners[0], in_grid=corners[1]), side + 1
        else:
            highest = side - 1
    return best


def _shared_window(source: _Windows, target: _Windows, window: Shape) -> list[Shape] | None:
    (known, is_mixed), (wanted, is_wanted) = source.hashes(window), target.hashes(window)
    offered, asked = np.sort(known[is_mixed]), np.sort(wanted[is_wanted])
    if not len(offered):
        return None
    for shared in np.unique(asked[offered[np.minimum(offered.searchsorted(asked), len(offered) - 1)] == asked]):
        corners = [np.argwhere(hashes == shared)[0] for hashes in (known, wanted)]
        if np.array_equal(source.window(corners[0], window), target.window(corners[1], window)):
            return [(int(x), int(y), int(z)) for z, y, x in corners]
    return None
