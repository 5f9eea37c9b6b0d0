"""What each scale of a sample aims at: the histograms of its zones, and its porosity."""

import math

import numpy as np

from ..grid import Array
from .model import AnnealModel
from .pyramid import BINS

EPSILON = 0.2  # of equation 9
_COARSE_PREFERENCE = 4
_SMOOTHING = 0.9375  # moving walls aim at a little less length than they have, or they would keep all roughness


class TargetHistograms:
    """A zone is one region, or the whole grid. Its model is a blend of the images' counts per cell.

    Args:
        blends: For each zone, the weight of each image.
        areas: Each zone's share of the grid.
        top: The coarsest scale in use.
    """

    def __init__(self, model: AnnealModel, blends: Array, areas: Array, top: int) -> None:
        self.model, self.blends, self.top = model, blends, top
        self._states = self._blend(model.states / model.states.sum(axis=2, keepdims=True))
        _, white, grey = np.moveaxis(self._states, 2, 0)
        # By zone and scale: the share of white within a grey cell.
        self._grey_value = ((white[:, :1] - white) / np.maximum(grey, 1e-12)).clip(0.01, 0.99)
        self.white = math.fsum(areas * white[:, 0])
        whites = [math.fsum(areas * column) for column in white.T[: top + 1]]
        self.new_white = (-np.diff([*whites, 0])).clip(min=0).tolist()  # what each scale freezes white
        self.grey = [math.fsum(areas * column) for column in grey.T]
        squares = [math.fsum(areas * column) for column in (white + grey * self._grey_value**2).T[: top + 1]]
        resolved = -np.diff([*squares, math.fsum(areas * white[:, 0] ** 2)])
        self._leverage = [max(part, 1e-9) * _COARSE_PREFERENCE**scale for scale, part in enumerate(resolved.tolist())]

    def _blend(self, values: Array) -> Array:
        return np.array([sum(w * part for w, part in zip(blend, values, strict=True) if w) for blend in self.blends])

    def histograms(self, scale: int, counts: Array) -> tuple[Array, Array]:
        """The target and weight of each bin, by zone and plane, for as many windows as `counts` has."""
        windows = self.model.windows[:, scale]
        every = windows.sum(axis=1)
        # An image whose edges all lie on the coarser grid has no unfrozen window.
        has_unfrozen = windows[:, 1].any(axis=2, keepdims=True)
        used = every if scale == self.top else np.where(has_unfrozen, windows[:, 1], every * 1e-9)
        return _scaled(self._blend(used / every.sum(axis=2, keepdims=True)), counts)

    def interface_histograms(self, counts: Array) -> tuple[Array, Array]:
        """The same for the finest scale, but without the windows of one colour, which only tell the porosity."""
        every = self.model.windows[:, 0].sum(axis=1)
        is_wall = ~np.isin(np.arange(BINS), (0, BINS // 2))
        density = self._blend(every / every.sum(axis=2, keepdims=True))
        targets, weights = _scaled(density * is_wall, _SMOOTHING * counts * is_wall)
        return targets, weights * is_wall

    def chances(self, scale: int) -> Array:
        """For each zone, the share of unfrozen cells that are black, and black or white.

        Equal chances would start a small scale so far from every known window that it might never find one.
        """
        shares = self._states[:, scale].copy()
        if scale < self.top:
            shares[:, :2] -= self._states[:, scale + 1, :2]
        running = shares.clip(min=1e-12).cumsum(axis=1)
        return np.ascontiguousarray(running[:, :2] / running[:, 2:])

    def grey_value(self, scale: int) -> Array:
        return np.array(self._grey_value[:, scale])

    def grey_odds(self, scale: int) -> Array:
        """For each zone, and a black and a white datum: how much likelier it is in a pure cell than in a grey one."""
        values = self.grey_value(scale).tolist()
        return np.array([round(-math.log(share), 9) for white in values for share in (1 - white, white)])

    def correction(self, scale: int) -> float:
        """The part of an error in porosity that this scale should make up, leaving the rest to the finer ones.

        It follows the variance that the scale resolves. Coarse scales take more, since fine ones could only do it
        by roughening the walls.
        """
        return float(self._leverage[scale] / math.fsum(self._leverage[: scale + 1]))


def _scaled(density: Array, counts: Array) -> tuple[Array, Array]:
    # A running sum adds in one order in every version of NumPy.
    targets = density / density.cumsum(axis=2)[..., -1:].clip(min=1e-300) * counts.sum(axis=2, keepdims=True)
    targets = np.round(targets * 2**16) / 2**16  # so that moving a count there and back is exact
    return targets, 1 / (np.sqrt(targets) + EPSILON)
