"""Windows of one size in the reference and in the grids. Counts of bodies compare only at one size."""

import itertools
import math

import numpy as np

from ...grid import Array, Shape

Box = tuple[slice, ...]

_LEAST_ROOM = 3  # the reference must have room for this many windows, to show a scatter
_SHORT = 16  # a shorter side is halved last
_LEAST_CELLS = 64  # known ones, in a window
_MOST_CELLS = 1 << 20  # in a window
_BUDGET = 1 << 21  # the cells that are measured in one grid, unless that leaves too few windows
_MOST_OVERLAP = 0.12  # of two windows that count as independent
_MOST_PAIRS = 12


def window_shape(reference: Shape, grid: Shape) -> Shape:
    """What fits in both, halved until the reference has room for several."""
    sides = list(map(min, reference, grid))
    if (
        math.prod(sides) > math.prod(reference) / _LEAST_ROOM
    ):  # windows that all span the same layers would look too alike
        sides = [
            side // 2 if side >= _SHORT and 3 * side > 2 * size else side
            for side, size in zip(sides, reference, strict=True)
        ]
    while math.prod(sides) > max(min(math.prod(reference) / _LEAST_ROOM, _MOST_CELLS), 1):
        sides[sides.index(max(sides))] //= 2
    z, y, x = sides
    return z, y, x


def boxes(grid: Array, window: Shape, overlapping: bool) -> list[Box]:
    """Windows spread evenly over a grid, side by side or half overlapping. The emptiest are left out."""
    steps = [(size - side) / side * (2 if overlapping else 1) for size, side in zip(grid.shape, window, strict=True)]
    counts = [1 + math.floor(step + 0.7) for step in steps]
    most = min(max(_BUDGET // math.prod(window), 9 if overlapping else 4), 25 if overlapping else 16)
    while math.prod(counts) > most:
        counts[counts.index(max(counts))] -= 1
    starts = [
        np.linspace(0, size - side, count).round().astype(int).tolist() if count > 1 else [(size - side) // 2]
        for size, side, count in zip(grid.shape, window, counts, strict=True)
    ]
    found = [
        tuple(slice(at, at + side) for at, side in zip(corner, window, strict=True))
        for corner in itertools.product(*starts)
    ]
    known = [int(np.count_nonzero(grid[box] == grid[box])) for box in found]
    return [box for box, cells in zip(found, known, strict=True) if cells >= max(max(known) / 3, _LEAST_CELLS)]


def overlap(first: Box, second: Box) -> float:
    """The share of one window that lies in the other."""
    return math.prod(
        max(1 - abs(a.start - b.start) / (a.stop - a.start), 0) for a, b in zip(first, second, strict=True)
    )


def independent(found: list[Box]) -> float:
    """How many separate windows would give a mean as steady as these overlapping ones do."""
    return len(found) ** 2 / sum(overlap(a, b) for a in found for b in found) if found else 0.0


def distant_pairs(found: list[Box]) -> list[tuple[int, int]]:
    """Some pairs of windows that have few cells in common, or none."""
    shared = {(i, j): overlap(found[i], found[j]) for i, j in itertools.combinations(range(len(found)), 2)}
    limit = max(min(shared.values(), default=0), _MOST_OVERLAP)
    pairs = [pair for pair, share in shared.items() if share <= limit]
    return [pairs[i] for i in spread(len(pairs), _MOST_PAIRS)]


def spread(count: int, most: int) -> list[int]:
    """Up to `most` of the numbers below `count`, from the first to the last."""
    return [round(at) for at in np.linspace(0, count - 1, min(count, most)).tolist()]
