"""Multiple-point histograms, and the divergence between two of them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..errors import MpsError, check_whole
from ..grid import Array, Shape, as_grid, categories_of, encode, shape_3d, size_text

SPACINGS = (1, 2, 4)
_CHUNK = 1 << 21
_DENSE = 1 << 22  # up to this many possible patterns, each has a counter
_MOST_WINDOWS = 1 << 23  # beyond that, larger grids are sampled


class Histogram(NamedTuple):
    """The patterns that occur, ascending, and their counts. A pattern is its cells as the digits of a number."""

    patterns: Array
    counts: Array

    @property
    def entropy(self) -> float:
        """In bits."""
        shares = self.counts / max(self.counts.sum(), 1)
        return abs(float((shares * np.log2(shares)).sum()))


def default_pattern(shape: Sequence[int]) -> Shape:
    """4×4 cells, or 2×2×2 in 3D."""
    sizes = shape_3d(shape)
    z, y, x = (1 if size == 1 else 2 if min(sizes) > 1 else 4 for size in sizes)
    return z, y, x


def chosen_pattern(pattern: Sequence[int] | None, *shapes: Sequence[int]) -> Shape:
    """`pattern` if it fits in all the grids, and by default the one for the axes that they all have."""
    common = [min(sizes) for sizes in zip(*map(shape_3d, shapes), strict=True)]
    if pattern is None:
        return default_pattern(common)
    window = shape_3d(pattern, "pattern")
    for shape in shapes:
        if any(side > size for side, size in zip(window, shape_3d(shape), strict=True)):
            raise MpsError(
                f"`pattern` is {size_text(window)}, which does not fit in a grid of {size_text(shape)} cells"
            )
    return window


def pattern_histogram(
    values: ArrayLike, spacing: int = 1, *, pattern: Sequence[int] | None = None, categories: ArrayLike | None = None
) -> Histogram:
    """The multiple-point histogram: how often each pattern occurs in a moving window.

    Args:
        values: Categories of shape (nz, ny, nx), (ny, nx) or (nx,). Windows with a missing cell (NaN) are left out.
        spacing: How far apart the window's cells are.
        pattern: The window's shape, in array order; by default 4×4, or 2×2×2 in 3D.
        categories: The labels; by default the grid's. Histograms can be compared if they were made with the same.

    Returns:
        A named tuple of the `patterns` that occur, ascending, and their `counts`. A pattern is its cells as the digits
        of a number. The tuple also has their `entropy`, in bits.

    Example:
        >>> from mps_cli.stats import pattern_histogram
        >>> found = pattern_histogram([0, 1, 0, 1, 0], pattern=(2,))
        >>> found.patterns.tolist(), found.counts.tolist(), found.entropy
        ([1, 2], [2, 2], 1.0)
    """
    grid = as_grid(values, "the grid")
    labels = categories_of(grid) if categories is None else np.asarray(categories)
    window = chosen_pattern(pattern, grid.shape)
    codes = encode(grid, labels).reshape(shape_3d(grid.shape))
    return code_histogram(codes, len(labels), window, check_whole("spacing", spacing, 1))


def code_histogram(codes: Array, categories: int, window: Shape, spacing: int) -> Histogram:
    reach = [spacing * (size - 1) for size in window]
    nz, ny, nx = (max(size - extra, 0) for size, extra in zip(codes.shape, reach, strict=True))
    states = categories ** min(math.prod(window), 65)  # only whether they fit in 64 bits matters beyond that
    is_dense = states <= _DENSE
    # Patterns too long for 64 bits are hashed: an odd base loses no digit when the number overflows.
    base, dtype = categories if states <= 2**64 else 0x9E3779B97F4A7C15, np.uint32 if is_dense else np.uint64
    rows = max(min(_CHUNK // max(nx, 1), ny), 1)
    layers = max(_CHUNK // max(nx * rows, 1), 1)
    if not is_dense and nz * ny * nx > _MOST_WINDOWS:
        rows, layers = max(min(rows, _CHUNK // 16 // nx), 1), 1
    corners = [(z, y) for z in range(0, nz, layers) for y in range(0, ny if nx else 0, rows)]
    if not is_dense and nz * ny * nx > _MOST_WINDOWS:
        corners = corners[:: -(-nz * ny * nx // _MOST_WINDOWS)]
    counts, found = np.zeros(states if is_dense else 0, np.int64), [np.zeros(0, np.uint64)]
    for z, y in corners:
        block = codes[z : min(z + layers, nz) + reach[0], y : min(y + rows, ny) + reach[1]]
        numbers = _numbers((block - np.uint8(1)).astype(dtype), base, window, spacing)
        if not block.all():
            numbers = numbers[_numbers((block == 0).astype(np.uint32), 1, window, spacing) == 0]
        if is_dense:
            counts += np.bincount(numbers.ravel(), minlength=states)
        else:
            found.append(numbers.ravel())
    if is_dense:
        return Histogram(np.flatnonzero(counts).astype(np.uint64), counts[counts > 0])
    return Histogram(*np.unique(np.concatenate(found), return_counts=True))


def _numbers(digits: Array, base: int, window: Shape, spacing: int) -> Array:
    """Each window as a number, built along x, then y, then z."""
    for axis in (2, 1, 0):
        lines = np.moveaxis(digits, axis, 0)
        size = len(lines) - spacing * (window[axis] - 1)
        total = lines[:size].copy(order="K")
        for step in range(spacing, spacing * window[axis], spacing):
            total *= digits.dtype.type(base)
            total += lines[step : step + size]
        digits, base = np.moveaxis(total, 0, axis), pow(base, window[axis], 2 ** (8 * digits.itemsize))
    return digits


def divergence(first: Histogram, second: Histogram) -> float:
    """The Jensen–Shannon divergence in bits: 0 for equal histograms, 1 for disjoint ones, NaN if one is empty."""
    if not len(first.counts) or not len(second.counts):
        return math.nan
    _, a, b = np.intersect1d(first.patterns, second.patterns, assume_unique=True, return_indices=True)
    p, q = first.counts[a] / first.counts.sum(), second.counts[b] / second.counts.sum()
    shared = float((p * np.log2(p / (p + q)) + q * np.log2(q / (p + q))).sum())
    return min(max(round(1 + shared / 2, 12), 0.0), 1.0)


def pattern_divergence(
    first: ArrayLike, second: ArrayLike, spacing: int = 1, *, pattern: Sequence[int] | None = None
) -> float:
    """How far apart the multiple-point histograms of two grids are.

    It falls as grids grow, so compare it only between grids of one size.

    Args:
        first, second: Categories of shape (nz, ny, nx), (ny, nx) or (nx,), which may differ. NaN is missing.
        spacing: How far apart the window's cells are.
        pattern: The window's shape, in array order; by default 4×4, or 2×2×2 in 3D.

    Returns:
        The Jensen–Shannon divergence in bits: 0 for equal histograms, and 1 if the grids share no pattern.

    References:
        Lin (1991), Divergence measures based on the Shannon entropy. IEEE Transactions on Information Theory 37, 145.

    Example:
        >>> import numpy as np
        >>> from mps_cli.stats import pattern_divergence
        >>> stripes = np.tile([0, 1], (8, 4))
        >>> pattern_divergence(stripes, stripes), pattern_divergence(stripes, stripes.T)
        (0.0, 1.0)
    """
    grids = [as_grid(first, "the first grid"), as_grid(second, "the second grid")]
    labels = np.union1d(*map(categories_of, grids))
    if len(labels) > 127:
        raise MpsError("the two grids have too many categories between them")
    window, spacing = chosen_pattern(pattern, *(grid.shape for grid in grids)), check_whole("spacing", spacing, 1)
    codes = (encode(grid, labels).reshape(shape_3d(grid.shape)) for grid in grids)
    return divergence(*(code_histogram(each, len(labels), window, spacing) for each in codes))
