"""Target proportions, reduced to groups of cells that each have one target."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..conditioning import target_shares
from ..conditioning.soft import Prior
from ..errors import MpsError, check_real
from ..grid import Array, Shape, value_counts
from .choices import STRENGTH

_STEPS = 20  # cells of a map whose targets agree to a twentieth are steered together
_IMAGE_NODES = 30  # beside a realization's own nodes, the image's shares count as this many


class TargetProportions(NamedTuple):
    groups: NDArray[np.int32] | None  # (z, y, x); None if there is one group
    shares: NDArray[np.float64]  # a row for each group
    gains: NDArray[np.float64]  # the shares over the training image's
    strength: float
    is_image: bool = False  # whether the shares are only the image's, and not the user's


def plan_targets(
    wanted: ArrayLike | str, strength: float, shape: Shape, image_shares: Array, zones: NDArray[np.uint8] | None
) -> TargetProportions:
    """`image_shares` has a row for each zone. `wanted` is "image", or shares: for all, by layer, or by cell."""
    check_real("the strength of proportions", strength, *STRENGTH)
    if isinstance(wanted, str):
        if wanted != "image":
            raise MpsError(f"proportions must be 'image' or numbers, not {wanted!r}")
        by_zone = None if zones is None else zones.astype(np.int32)
        return TargetProportions(by_zone, image_shares, np.ones_like(image_shares), strength, is_image=True)
    shares = target_shares(wanted, shape, image_shares.shape[1])
    rows = shares.reshape(-1, shares.shape[-1])
    if shares.shape[1:3] == (1, 1):
        numbers = np.arange(len(rows))
    else:
        numbers = np.zeros(len(rows), np.int64)
        for column in rows.T:  # a share of exactly 0 is a step of its own
            numbers = np.unique(numbers * (_STEPS + 2) + np.ceil(column * _STEPS).astype(int), return_inverse=True)[1]
    means = np.column_stack([np.bincount(numbers, column) for column in rows.T]) / np.bincount(numbers)[:, None]
    groups = np.broadcast_to(numbers.reshape(shares.shape[:3]), shape).astype(np.int32) if len(means) > 1 else None
    typical = image_shares.cumsum(axis=0)[-1] / len(image_shares)
    gains = 1 + (means / np.maximum(typical, 1e-9) - 1) * min(strength, 1)
    return TargetProportions(groups, means, gains, strength)


def prior_of(targets: TargetProportions | None, image_shares: Array, zones: Array | None) -> Prior:
    """What a cell with no neighbours follows: its target, as far as the steering goes, or else its zone's image."""
    if targets is None or targets.is_image:
        return Prior(image_shares, zones)
    return Prior(targets.gains * (image_shares.cumsum(axis=0)[-1] / len(image_shares)), targets.groups)


def shares_by_group(codes: Array, groups: Array | None, image_shares: Array) -> Array:
    """The shares of the informed nodes in each group. Where those are few, they lean toward the image's."""
    rows, width = image_shares.shape[0], image_shares.shape[1] + 1
    numbers = codes if groups is None else groups.astype(np.int32) * width + codes
    counts = np.bincount(*value_counts(numbers), minlength=rows * width).reshape(rows, width)[:, 1:]
    return np.asarray((counts + _IMAGE_NODES * image_shares) / (counts.sum(axis=1, keepdims=True) + _IMAGE_NODES))
