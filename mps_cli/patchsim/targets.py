"""The proportions that each part of a realization is steered toward.

Cells fall into classes, by zone and by the auxiliary variables. A class has the histograms of the image's cells of
that class. Target proportions and soft data split it into groups, each of which tilts them toward its own shares.
"""

from typing import NamedTuple

import numpy as np

from ..grid import Array
from .image_level import ImageLevel
from .images import Images
from .variables import TOP, Bytes

_MOST_TRENDS = 4  # further auxiliary variables guide the search, but make no classes
_FEWEST = 200  # cells of the image that make a class; a rarer one takes its whole zone's
_MOST_GROUPS = 256


def mean_by(groups: Array, values: Array, count: int) -> Array:
    sums = np.stack([np.bincount(groups, column, count) for column in values.T], axis=1)
    return np.asarray(sums / np.maximum(np.bincount(groups, minlength=count), 1)[:, None])


class Classes:
    def __init__(self, images: Images) -> None:
        self._images, auxiliary = images, len(images.variables) - images.simulated
        self._bins = {1: 20, 2: 4}.get(auxiliary, 2)
        self._per_zone = self._bins ** min(auxiliary, _MOST_TRENDS)
        self.count = (max(images.zones) + 1) * self._per_zone
        self._surveyed = self.of(images.surveyed_zones, images.surveyed_codes[images.simulated :])
        self.sizes = np.bincount(self._surveyed, minlength=self.count)
        self._amounts = images.surveyed_amounts
        self.overall = np.array([column.cumsum()[-1] / len(column) for column in self._amounts.T])
        squares = [(column * column).cumsum()[-1] / len(column) for column in self._amounts.T]
        self.variances = np.maximum(squares - self.overall**2, 0)
        sums = np.stack([np.bincount(self._surveyed, column, self.count) for column in self._amounts.T], axis=1)
        self.means = self._pooled(sums) / self._pooled(self.sizes[:, None])

    def of(self, zones: Array, auxiliary: Bytes) -> Array:
        """The class of cells in these zones, whose auxiliary variables have these codes."""
        found = zones.astype(np.int64)
        for codes in auxiliary[:_MOST_TRENDS]:
            found = found * self._bins + codes.astype(np.int64) * self._bins // (TOP + 1)
        return found

    def _pooled(self, sums: Array) -> Array:
        by_zone = sums.reshape(-1, self._per_zone, *sums.shape[1:])
        is_rare = (self.sizes < _FEWEST).reshape(*by_zone.shape[:2], *[1] * (sums.ndim - 1))
        return np.where(is_rare, by_zone.cumsum(axis=1)[:, -1:], by_zone).reshape(sums.shape)

    def histograms(self, level: ImageLevel) -> tuple[Array, Array]:
        """Counts by class, simulated channel and feature; and by the last two, the mean amount at such cells."""
        simulated, first = level.surveyed[: self._amounts.shape[1]], self._surveyed * (TOP + 1)
        sums = [np.bincount(*pair, TOP + 1) for pair in zip(simulated, self._amounts.T, strict=True)]
        if self.count == 1:
            counts = level.value_counts[None, : len(simulated)]
        else:
            found = [np.bincount(first + each, minlength=self.count * (TOP + 1)) for each in simulated]
            counts = np.stack([each.reshape(self.count, -1) for each in found], axis=1)
        return self._pooled(counts).astype(float), np.array(sums) / np.maximum(counts.sum(axis=0), 1)


class Groups(NamedTuple):
    of_nodes: Array
    classes: Array  # each group's
    means: Array  # by group and simulated channel


def group_nodes(classes: Array, wanted: Array | None, means: Array) -> Groups:
    """`wanted` has a row for each node, with the first channels' targets. `means` are those of the classes."""
    if wanted is None:
        return Groups(classes.astype(np.uint16), np.arange(len(means)), means)
    for steps in (16, 8, 4, 2, 1):
        numbers = classes
        for column in wanted.T:  # steps are finer near 0 and 1, which are steps of their own
            step = np.ceil(steps * (np.sqrt(column) - np.sqrt(1 - column) + 1) / 2).astype(int) + (column == 1)
            numbers = numbers * (steps + 2) + step
            numbers = (np.cumsum(np.bincount(numbers) > 0) - 1)[numbers]
        if numbers.max() < max(_MOST_GROUPS, len(means)):
            break
    numbers = np.minimum(numbers, 2**16 - 1)
    of_groups = np.zeros(numbers.max() + 1, int)
    of_groups[numbers] = classes
    found = means[of_groups]
    found[:, : wanted.shape[1]] = mean_by(numbers, wanted, len(found))
    return Groups(numbers.astype(np.uint16), of_groups, found)
