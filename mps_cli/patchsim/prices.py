"""Prices that make a realization draw on all parts of the training image, each as much as is its due.

Left alone, patches crowd into the few places that are easiest to join, which are mostly background.
"""

from functools import reduce

import numpy as np

from ..grid import Array
from .image_level import IDLE, ImageLevel
from .images import Images
from .targets import Classes

_PROBES = 16  # nodes that tell what a region's patches hold


def _total(values: Array) -> float:
    """A sum that rounds alike on every CPU."""
    return float(values.cumsum()[-1])


class Regions:
    """Boxes of places, each about large enough to supply one of the grid's patches."""

    def __init__(self, level: ImageLevel, images: Images, classes: Classes, amounts: Array, demand: Array) -> None:
        """`demand` has the number of the grid's patches in each class; `amounts` is that of `Classes.histograms`."""
        room, (spacing, patch, stride) = np.add(level.last_place, 1), map(np.array, level.scale)
        sides = np.where(room > 1, stride * spacing, 1.0)
        while np.maximum(room // sides, 1).prod() > max(demand.sum(), 1):
            sides *= 1.1
        counts = np.maximum(room // sides, 1).astype(int)
        along = np.arange(max(level.shape)) * counts[:, None] // room[:, None]
        # A place's region is the sum of its entries.
        self.table = np.asarray(along * np.array([counts[1] * counts[2], counts[2], 1])[:, None], np.int32)
        self.count = int(counts.prod())

        middles = (2 * np.indices(counts).reshape(3, -1).T + 1) * room // (2 * counts)
        centres = tuple((middles + patch // 2 * spacing).T)
        zones = (
            np.zeros(self.count, int) if level.owners is None else level.owners.reshape(level.shape)[tuple(middles.T)]
        )
        self._is_whole = zones != IDLE
        self._classes = classes.of(zones * self._is_whole, images.planes[images.simulated :, *centres])
        self._demand = demand
        # Nodes spread evenly over the middle of a patch, by a three-dimensional golden ratio.
        steps = np.arange(1, _PROBES + 1)[:, None] * [0.8191725, 0.6710436, 0.5497005] % 1
        nodes = ((0.2 + 0.6 * steps) * patch).astype(int) @ level.node_steps
        self._amounts = [
            reduce(np.add, table.take(level.at(middles, nodes + c))) / _PROBES for c, table in enumerate(amounts)
        ]

    def of(self, places: Array) -> Array:
        return np.asarray(sum(self.table[axis, places[:, axis]] for axis in range(3)))

    def dues(self, means: Array) -> Array:
        """How many patches each region should supply, for all of them together to have these mean amounts."""
        dues = self._is_whole + 1e-9
        for _ in range(4):
            supply = np.bincount(self._classes, dues, len(self._demand))
            dues *= (self._demand / np.maximum(supply, 1e-3) + 1e-9)[self._classes]
            for amounts, wanted in zip(self._amounts, means, strict=True):
                total = _total(dues)
                mean = _total(dues * amounts) / total
                apart = amounts - mean
                tilt = (wanted - mean) / (_total(dues * apart * apart) / total + 1e-6)
                dues *= np.clip(1 + tilt * apart, 0.3, 3)
        dues *= self._demand.sum() / _total(dues)
        return np.asarray(np.where(self._is_whole, dues, dues.max()))  # a region at a gap's edge has few places
