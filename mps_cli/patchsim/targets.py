"""The proportions that each part of a realization is steered toward.

Cells fall into classes, by zone and by the auxiliary variables. A class has the histograms of the image's cells of
that class. Target proportions and soft data split it into groups, each of which tilts them toward its own shares.
"""

import math
from typing import NamedTuple

import numpy as np

from .._kernels.common.rng import stream_key
from ..grid import Array
from .image_level import ImageLevel
from .images import Images
from .variables import TOP, Bytes

_GOLDEN = 0x9E3779B97F4A7C15  # the golden ratio's fraction, in 64 bits
_MOST_TRENDS = 4  # further auxiliary variables guide the search, but make no classes
_FEWEST = 200  # cells of the image that make a class; a rarer one takes its whole zone's
_MOST_GROUPS = 256
_BLOCKS = 24  # along each axis, from which windows of the image are made


def mean_by(groups: Array, values: Array, count: int) -> Array:
    sums = np.stack([np.bincount(groups, column, count) for column in values.T], axis=1)
    return np.asarray(sums / np.maximum(np.bincount(groups, minlength=count), 1)[:, None])


class Classes:
    def __init__(self, images: Images) -> None:
        self._images, auxiliary = images, len(images.variables) - images.simulated
        self._bins = {1: 12, 2: 4}.get(auxiliary, 2)
        self._per_zone = self._bins ** min(auxiliary, _MOST_TRENDS)
        self.count = (max(images.zones) + 1) * self._per_zone
        self._surveyed = self.of(images.surveyed_zones, images.surveyed_codes[images.simulated :])
        self.sizes = np.bincount(self._surveyed, minlength=self.count)
        self._amounts = images.amounts(images.surveyed_cells)
        self.overall = mean_by(np.zeros(len(self._surveyed), int), self._amounts, 1)[0]
        self.variances = mean_by(np.zeros(len(self._surveyed), int), (self._amounts - self.overall) ** 2, 1)[0]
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
        counts, amounts = [], []
        for features, amount in zip(level.surveyed.T, self._amounts.T, strict=False):
            counts.append(np.bincount(self._surveyed * (TOP + 1) + features, minlength=self.count * (TOP + 1)))
            amounts.append(np.bincount(features, amount, TOP + 1) / np.maximum(np.bincount(features, None, TOP + 1), 1))
        by_class = np.stack([each.reshape(self.count, -1) for each in counts], axis=1)
        return self._pooled(by_class).astype(float), np.array(amounts)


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


def window_deviations(images: Images, classes: Classes, extent: Array, volume: int) -> Array:
    """How far the means of windows of the first image lie from what their classes expect, a row for each window.

    Windows are as large as the simulated `extent` where the image has room, and scaled to its `volume` elsewhere.
    """
    box = images.boxes[0]
    shape = np.array([part.stop - part.start for part in box])
    is_own = images.surveyed[:, 1] < box[1].stop
    codes, cells = images.surveyed_codes[:, is_own], images.surveyed[is_own]
    expected = classes.means[classes.of(images.surveyed_zones[is_own], codes[images.simulated :])]
    residuals = np.column_stack([images.amounts(images.surveyed_cells[is_own]) - expected, np.ones(len(cells))])
    blocks = np.minimum(shape, _BLOCKS)
    numbers = np.ravel_multi_index(tuple((cells * blocks // shape).T), tuple(blocks))
    sums = np.stack([np.bincount(numbers, column, blocks.prod()) for column in residuals.T], -1).reshape(*blocks, -1)
    sides = np.maximum(np.round(np.minimum(extent / shape, 0.6) * blocks), 1).astype(int)
    for axis, side in enumerate(sides):
        running = np.moveaxis(np.insert(sums.cumsum(axis), 0, 0, axis), axis, 0)
        sums = np.moveaxis(running[side:] - running[:-side], 0, axis)
    sums = sums.reshape(-1, sums.shape[-1])
    sums = sums[sums[:, -1] >= sums[:, -1].max() / 2]
    deviations = sums[:, :-1] / sums[:, -1:]
    deviations -= deviations.cumsum(axis=0)[-1] / len(deviations)
    return np.asarray(deviations * min(math.sqrt((sides / blocks * shape).prod() / max(volume, 1)), 1))


class Variation:
    """Each realization's proportions differ from the image's as a window's do, unless hard data know better."""

    def __init__(self, deviations: Array) -> None:
        self._variance = (deviations**2).cumsum(axis=0)[-1] / len(deviations)
        self._deviations = deviations[np.argsort(deviations[:, np.argmax(self._variance)], kind="stable")]
        self._shift, self._gain = np.zeros(deviations.shape[1]), np.zeros(deviations.shape[1])

    def learn(self, channels: slice, residuals: Array, boxes: Array, sizes: Array, variance: Array) -> None:
        """Weigh the data's declustered mean against the windows' scatter.

        Each datum lies in one of the `boxes`, which have so many cells to simulate. Those in one count nearly as one.
        """
        counts = np.bincount(boxes, minlength=len(sizes))
        weights = np.maximum(sizes[boxes], 1) / counts[boxes]
        covered = math.fsum(weights)
        mean = (residuals * weights[:, None]).cumsum(axis=0)[-1] / covered
        unseen = max(1 / covered - 1 / max(int(sizes.sum()), 1), 0) * int(sizes.max())
        error = variance / 2 * (math.fsum(weights**2) / covered**2 + unseen)
        self._gain[channels] = self._variance[channels] / (self._variance[channels] + error + 1e-12)
        self._shift[channels] = self._gain[channels] * mean

    def draw(self, seed: int, index: int) -> Array:
        """An ensemble takes its windows evenly from poor to rich, so that even a small one has the right mean."""
        rank = (stream_key(seed) + index * _GOLDEN) % 2**64
        window = self._deviations[rank * len(self._deviations) >> 64]
        return np.asarray(self._shift + np.sqrt(1 - self._gain) * window)
