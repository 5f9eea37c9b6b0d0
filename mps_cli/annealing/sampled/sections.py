"""What 2D sections show of one axis plane: their windows, contacts and lengths at any spacing."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ..._kernels.annealing.histograms import count_contacts, count_phase
from ...grid import Array
from ..pyramid import Cells

PLANES = ("xy", "xz", "yz")  # by their normals z, y and x
AXES = ((1, 2), (0, 2), (0, 1))  # of each plane: the axis down its sections, and the one across
CODES = 512

_MOST_WINDOWS, _MOST_PAIRS = 1 << 22, 1 << 19  # of an image at one spacing; a larger one is read in some rows only
_FADED = 0.15  # the autocorrelation at which structures end
_RAREST = 0.01  # the share of a phase whose structures count
_BITS = (np.arange(CODES)[:, None] >> np.arange(9) & 1).reshape(CODES, 3, 3)
TRANSPOSED, _FLIPPED, _MIRRORED = (
    bits.reshape(CODES, 9) @ (1 << np.arange(9)) for bits in (_BITS.swapaxes(1, 2), _BITS[:, ::-1], _BITS[:, :, ::-1])
)
CELLS_IN_CODE = _BITS.sum(axis=(1, 2))


class Stack:
    """Parallel sections of one image, as (section, down, across). Cells are phases from 0, or above 127 if missing."""

    def __init__(self, cells: Cells, phases: int) -> None:
        self.cells, self.phases = np.ascontiguousarray(cells), phases
        self.windows: Callable[[int, int], Array] = cache(self._windows)
        self.contacts: Callable[[int, int], Array] = cache(self._contacts)

    @classmethod
    def across(cls, codes: Cells, normal: int, phases: int) -> "Stack":
        """Evenly spread sections of a volume, or the one of an image. Its codes count from 1, and 0 is missing."""
        layers = np.moveaxis(codes, normal, 0)
        count = min(max(_MOST_WINDOWS // layers[0].size, 8), len(layers))
        return cls(layers[(2 * np.arange(count) + 1) * len(layers) // (2 * count)] - np.uint8(1), phases)

    def _rows(self, before: tuple[int, int], after: tuple[int, int], most: int) -> tuple[Array, int]:
        """The first cells of rows that have so many cells (down, across) before and after them, and their length."""
        count, height, width = self.cells.shape
        length = max(width - before[1] - after[1], 0)
        rows = (np.arange(count)[:, None] * height + np.arange(before[0], height - after[0])).reshape(-1)
        return some_rows(rows, length, most) * width + before[1], length

    def _windows(self, down: int, across: int) -> Array:
        """Counts by phase and code; of two phases only for the second."""
        rows, length = self._rows((down, across), (down, across), _MOST_WINDOWS)
        flat, step = self.cells.reshape(-1), down * self.cells.shape[2]
        return np.array([count_phase(flat, rows, length, step, across, phase) for phase in told(self.phases)])

    def _contacts(self, down: int, across: int) -> Array:
        rows, length = self._rows((0, 0), (down, across), _MOST_PAIRS)
        return count_contacts(self.cells.reshape(-1), rows, length, down * self.cells.shape[2] + across, self.phases)


def some_rows(rows: Array, length: int, most: int) -> Array:
    """Rows with at most so many cells in all, picked by the golden ratio, which no layering keeps step with."""
    wanted = max(most // length, 1) if length else 0
    if wanted >= len(rows):
        return rows
    return np.asarray(rows[np.sort((np.arange(wanted) * 0.6180339887 % 1 * len(rows)).astype(np.int64))])


def is_wide_enough(shape: Sequence[int], spacing: Sequence[int]) -> bool:
    """An image that windows span more than half of shows too few of them."""
    return all(by == 1 or 4 * by <= size for by, size in zip(spacing, shape, strict=True))


def told(phases: int) -> range:
    """The phases that have histograms. Of two, one tells all."""
    return range(phases == 2, phases)


class View(NamedTuple):
    """A stack as it stands for a plane."""

    stack: Stack
    weight: float
    is_transposed: bool = False
    mirrors: tuple[bool, bool] = (False, False)  # whether both senses of the axis down, or across, are alike

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.stack.cells.shape[1:][:: -1 if self.is_transposed else 1])

    def windows(self, down: int, across: int) -> Array:
        counts = (
            self.stack.windows(across, down)[:, TRANSPOSED] if self.is_transposed else self.stack.windows(down, across)
        )
        for is_mirrored, order in zip(self.mirrors, (_FLIPPED, _MIRRORED), strict=True):
            counts = counts + counts[:, order] if is_mirrored else counts
        return counts

    def contacts(self, side: int, lag: int) -> Array:
        """Along the axis down (side 0) or across (side 1)."""
        counts = self.stack.contacts(*((0, lag) if side != self.is_transposed else (lag, 0)))
        return counts + counts.T if self.mirrors[side] else counts


def pooled(counts: Sequence[Array], weights: Sequence[float], axes: int) -> Array:
    """The weighted mean of histograms, as shares over their last axes. It is 0 if none has any count."""
    total, weight = np.zeros(counts[0].shape), 0.0
    for each, share in zip(counts, weights, strict=True):
        if share and each.any():
            total += share * each / each.sum(axis=tuple(range(-axes, 0)), keepdims=True)
            weight += share
    return total / (weight or 1)


def contacts_along(lines: Sequence[tuple[View, int]], lag: int) -> Array:
    """The share of each pair of phases `lag` cells apart, along these sides of these views."""
    return pooled([view.contacts(side, lag) for view, side in lines], [view.weight for view, _ in lines], 2)


def length_along(lines: Sequence[tuple[View, int]]) -> float:
    """The size of the largest structures: the lag by which every phase's autocorrelation has faded.

    It is at most half of the longest line.
    """
    longest = max(view.shape[side] for view, side in lines) // 2
    lag, before = 0, 1.0
    while lag < longest:
        further = min(lag + max(lag // 3, 1), longest)
        now = _autocorrelation(contacts_along(lines, further))
        if now < _FADED:
            return lag + (further - lag) * (before - _FADED) / (before - now)
        lag, before = further, now
    return float(longest)


def _autocorrelation(pairs: Array) -> float:
    """The highest among the phases that are not rare."""
    highest = 0.0
    for phase in range(len(pairs)):
        share = (math.fsum(pairs[phase]) + math.fsum(pairs[:, phase])) / 2
        if _RAREST <= share <= 1 - _RAREST:
            highest = max(highest, (float(pairs[phase, phase]) - share * share) / (share * (1 - share)))
    return highest
