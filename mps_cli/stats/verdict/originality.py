"""Whether a grid is new: not the reference again, and not the grid before it."""

import itertools
import math

import numpy as np

from ...grid import Array, Shape, shape_3d, value_counts
from ..copying import Copy, largest_copy
from ..two_point import moments

PLAIN_COPY = 0.9  # the copied share from which a grid is called a copy
_SAMPLE = 1 << 16  # cells


class Originality:
    def __init__(self, reference: Array, is_categorical: bool) -> None:
        self._reference, self._is_categorical = reference.reshape(shape_3d(reference.shape)), is_categorical
        self._own_repeat: int | None = None

    def own_repeat(self) -> int:
        """The side of the largest patch that both halves of the reference have. So much can recur by chance."""
        if self._own_repeat is None:
            halves = np.array_split(self._reference, 2, int(np.argmax(self._reference.shape)))
            self._own_repeat = largest_copy(halves[0], halves[1], 1 << 20).side if halves[1].size else 0
        return self._own_repeat

    def copied_share(self, grid: Array, copy: Copy) -> float:
        """How much of the smaller of the two is in the other, beyond chance, when the grid is laid on the reference.

        It is laid so that the largest copied patch fits, and if they are of one size, also in place and mirrored.
        """
        grid, reference = grid.reshape(shape_3d(grid.shape)), self._reference
        shares = [0.0]
        if grid.shape == reference.shape:
            flips = itertools.product(*([1, -1] if size > 1 else [1] for size in grid.shape))
            shares += [self._agreement(reference, grid[::z, ::y, ::x]) for z, y, x in flips]
        if copy.in_grid is not None and copy.in_reference is not None:
            shift = np.subtract(copy.in_reference, copy.in_grid)[::-1]
            start, stop = np.maximum(-shift, 0), np.minimum(grid.shape, reference.shape - shift)
            ours, theirs = (
                reference[tuple(map(slice, start + shift, stop + shift))],
                grid[tuple(map(slice, start, stop))],
            )
            share = self._agreement(ours, theirs) * theirs.size / min(grid.size, reference.size)
            # A grid no larger than what recurs by chance may well be found whole in the reference.
            if share < PLAIN_COPY or max(theirs.shape) > 1.5 * self.own_repeat():
                shares.append(share)
        return max(shares)

    def has_large_patch(self, shape: Shape, side: int) -> bool:
        """Whether a copied patch spans half of a grid's shortest side, and is far more than recurs by chance."""
        sides = [size for size in map(min, shape, self._reference.shape) if size > 1]
        return side >= max(min(sides, default=0) / 2, 16) and side > 2 * self.own_repeat()

    def _agreement(self, first: Array, second: Array) -> float:
        """1 for equal grids, and about 0 for unrelated ones."""
        step = max(round((first.size / _SAMPLE) ** (1 / max(sum(size > 1 for size in first.shape), 1))), 1)
        first, second = (part[::step, ::step, ::step] for part in (first, second))
        ratio = variety(first, second, self._is_categorical)
        return 0.0 if math.isnan(ratio) else 1 - ratio


def variety(first: Array, second: Array, is_categorical: bool) -> float:
    """How much two grids of one shape differ, over how much unrelated ones with their values would."""
    known = (first == first) & (second == second)
    if not known.any():
        return math.nan
    if not known.all():
        first, second = first[known], second[known]
    if is_categorical:
        (ours, a), (theirs, b) = value_counts(first), value_counts(second)
        unrelated = 1 - float((a / first.size) @ (ours[:, None] == theirs) @ (b / first.size))
        return float(np.mean(first != second)) / unrelated if unrelated > 1e-12 else math.nan
    (mean, variance), (other_mean, other_variance) = moments(first), moments(second)
    unrelated = variance + other_variance + (mean - other_mean) ** 2
    return math.sqrt(np.mean(np.subtract(first, second, dtype=float) ** 2) / unrelated) if unrelated else math.nan
