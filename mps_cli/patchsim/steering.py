"""Steers one level of a realization toward its proportions."""

import numpy as np

from .._kernels.patchsim.histograms import sum_amounts, tilted
from ..grid import Array
from .grid_level import GridLevel
from .images import Images

_MERGING = 1.15  # bodies of different patches that touch become one, which costs about so much of their surface
_IMAGINED = 20  # probes that are on target, so that a small group's few real ones do not swing it


class Steering:
    """`targets` are the mean amounts that each group of nodes should have, by simulated channel.

    Histograms are tilted toward `aims`, which lie past the targets by what the patches have lacked so far.
    """

    def __init__(self, grid: GridLevel, images: Images, shift: Array) -> None:
        self._grid, self._images = grid, images
        means, first = grid.groups.means, images.variables[0]
        room = means * (1 - means)  # a share of 0 or 1 stays
        self.targets = np.clip(means + shift * room / np.maximum(self.overall(room), 1e-9), 0, 1)
        if first.categories and first.has_roughness:  # borders keep in step with their category's share
            usual, channel = grid.class_means[grid.groups.classes], max(first.main - first.categories.start, 0)
            new, old = (np.minimum(each[:, channel], 1 - each[:, channel]) for each in (self.targets, usual))
            last = first.channels - 1
            self.targets[:, last] = np.minimum(_MERGING * usual[:, last] * new / np.maximum(old, 1e-9), 1)
        self.aims = self.targets

    def overall(self, amounts: Array) -> Array:
        sizes = self._grid.group_sizes
        return np.asarray((amounts * sizes[:, None]).cumsum(axis=0)[-1] / max(sizes.sum(), 1))

    def observe(self, places: Array) -> None:
        probes, targets = self._grid.probes, self.targets
        sums, sizes = np.zeros(targets.shape), np.bincount(probes.groups, minlength=len(targets))[:, None]
        for first, codes, amounts in self._images.measures:
            sum_amounts(codes, amounts, places, *probes, sums[:, first:])
        held = sums / np.maximum(sizes, 1)
        lack, room = (targets - held) * sizes / (sizes + _IMAGINED), 1.5 * targets * (1 - targets)
        self.aims = np.clip(self.aims + lack / 2, targets - room, targets + room)

    def histograms(self, counts: Array, amounts: Array) -> Array:
        """Cumulative shares by group, channel and feature, from those of `Classes.histograms`."""
        groups, (_, channels, values) = len(self.aims), counts.shape
        rows = counts[self._grid.groups.classes].reshape(-1, values)
        wanted = np.ones((groups, self._images.channels, values))
        wanted[:, :channels] = tilted(rows, np.tile(amounts, (groups, 1)), self.aims.reshape(-1)).reshape(
            groups, -1, values
        )
        return wanted
