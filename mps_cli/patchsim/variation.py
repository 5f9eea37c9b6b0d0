"""How a realization's proportions differ from the training image's."""

import math

import numpy as np
from numpy.typing import NDArray

from .._kernels.common.rng import stream_key
from ..grid import Array
from .grid_level import GridLevel
from .images import Images
from .points import boxes_of
from .site import Site, box_sizes
from .targets import Classes

_GOLDEN = 0x9E3779B97F4A7C15  # the golden ratio's fraction, in 64 bits
_BLOCKS = 24  # along each axis, from which windows of the image are made


def _extent_of(free: NDArray[np.bool_]) -> tuple[Array, int]:
    """The size of the box around the cells to simulate, and their number."""
    along = [np.flatnonzero(free.any(axis=tuple({0, 1, 2} - {axis}))) for axis in range(3)]
    return np.array([np.ptp(each) + 1 if len(each) else 1 for each in along]), max(int(np.count_nonzero(free)), 1)


def _window_deviations(images: Images, classes: Classes, extent: Array, volume: int) -> Array:
    """How far the means of windows of the first image lie from what their classes expect, a row for each window.

    Windows are as large as the simulated `extent` where the image has room, and scaled to its `volume` elsewhere.
    """
    box = images.boxes[0]
    shape = np.array([part.stop - part.start for part in box])
    is_own = images.surveyed[:, 1] < box[1].stop
    codes, cells = images.surveyed_codes[:, is_own], images.surveyed[is_own]
    expected = classes.means[classes.of(images.surveyed_zones[is_own], codes[images.simulated :])]
    residuals = np.column_stack([images.surveyed_amounts[is_own] - expected, np.ones(len(cells))])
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


def variation_of(site: Site, finest: GridLevel, images: Images, classes: Classes, body: Array) -> Variation:
    """Targets of the user's do not vary. `body` has a body's length along each axis."""
    variation = Variation(_window_deviations(images, classes, *_extent_of(site.free)) * (site.targets is None))
    for number, variable in enumerate(images.variables[: images.simulated]):
        cells, _, codes = (each[site.scattered.variables == number] for each in site.scattered)
        if len(cells):
            amounts, first = variable.amounts(codes), images.first_channels[number]
            channels = slice(first, first + amounts.shape[1])
            residuals = amounts - finest.means_at(cells)[:, channels]
            boxes, sizes = boxes_of(cells, site.shape, 2 * body), box_sizes(site.free, 2 * body)
            variation.learn(channels, residuals, boxes, sizes, classes.variances[channels])
    return variation
