"""Target proportions, reduced to groups of cells that each have one target."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import MpsError, check_real
from ..grid import Array, Shape, as_numbers
from .choices import STRENGTH

_STEPS = 20  # cells of a map whose targets agree to a twentieth are steered together


class TargetProportions(NamedTuple):
    groups: NDArray[np.int32] | None  # (z, y, x); None if there is one group
    shares: NDArray[np.float64]  # a row for each group
    gains: NDArray[np.float64]  # the shares over the training image's
    strength: float


def plan_targets(
    wanted: ArrayLike | str, strength: float, shape: Shape, image_shares: Array, zones: NDArray[np.uint8] | None
) -> TargetProportions:
    """`image_shares` has a row for each zone. `wanted` is "image", or shares: for all, by layer, or by cell."""
    check_real("the strength of proportions", strength, *STRENGTH)
    if isinstance(wanted, str):
        if wanted != "image":
            raise MpsError(f"proportions must be 'image' or numbers, not {wanted!r}")
        return TargetProportions(
            None if zones is None else zones.astype(np.int32), image_shares, np.ones_like(image_shares), strength
        )
    shares = _checked(wanted, shape, image_shares)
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


def _checked(wanted: ArrayLike, shape: Shape, image_shares: Array) -> Array:
    """The shares as (z, y, x, category), with length 1 along the axes on which they do not vary."""
    shares, count = as_numbers(wanted, "proportions").astype(np.float64), image_shares.shape[1]
    forms = {
        (count,): (1, 1, 1),
        (shape[0], count): (shape[0], 1, 1),
        (*shape, count): shape,
        (*shape[1:], count): (1, *shape[1:]),
    }
    if shares.shape not in forms:
        raise MpsError(
            f"proportions need a share for each of the {count} categories, for the whole grid, for each of its "
            f"{shape[0]} layers or for each cell; found shape {shares.shape}"
        )
    totals = shares.cumsum(axis=-1)[..., -1:]
    if not ((shares >= 0).all() and (np.abs(totals - 1) <= 0.02).all()):
        raise MpsError("proportions must be known, at least 0, and sum to 1 over the categories")
    return np.asarray(shares / totals).reshape(*forms[shares.shape], count)
