"""Maps of azimuth and affinity, reduced to zones that each have one rotation and one scaling."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ...errors import MpsError, counted
from ...grid import Array, Shape, number_text, shape_3d, size_text
from ...zones import MAX_ZONES, Zone

_EXACT_ANGLES = 12
_WIDEST_STEP = 15.0  # degrees


def turned_zones(
    grid: Shape,
    numbers: ArrayLike,
    zones: Sequence[Zone],
    angles: ArrayLike,
    classes: ArrayLike,
    factors: Sequence[Sequence[float]],
    mask: Array | None,
) -> tuple[Array, list[Zone]]:
    """A region map and its zones. Each cell has the zone of its number, turned clockwise by its angle in degrees, and
    with its lengths divided by the (x, y, z) factors of its class, which counts from 1.
    """
    is_simulated = np.ones(grid, bool) if mask is None else mask
    numbers, angles, classes = (_on_grid(each, grid)[is_simulated] for each in (numbers, angles, classes))
    if not (np.isfinite(angles).all() and np.isfinite(classes).all()):
        raise MpsError("has missing cells where the grid is simulated; fill or mask them")
    if not (is_known := np.isin(classes, np.arange(len(factors)) + 1)).all():
        raise MpsError(
            f"has the affinity class {number_text(classes[np.argmin(is_known)])}, but there are "
            f"{counted(len(factors), 'set')} of factors; classes count from 1"
        )
    turns, which = np.unique(_rounded(angles.astype(float)), return_inverse=True)
    sizes = len(zones), len(turns), len(factors)
    used, found = np.unique(np.ravel_multi_index((numbers, which, classes.astype(int) - 1), sizes), return_inverse=True)
    if len(used) > MAX_ZONES:
        raise MpsError(f"its angles and classes make {len(used):,} zones, but the limit is {MAX_ZONES}")
    regions, made = np.zeros(grid, np.uint8), []
    regions[is_simulated] = found
    for number, turn, affinity in zip(*np.unravel_index(used, sizes), strict=True):
        zone = zones[number]
        own = np.atleast_1d(np.asarray(zone.scaling, float))
        scaling = (own if len(own) == 1 else np.r_[np.ones(3 - len(own)), own]) / np.array(factors[affinity][::-1])
        made.append(zone._replace(rotation=zone.rotation - float(turns[turn]), scaling=scaling.tolist()))
    return regions, made


def _on_grid(given: ArrayLike, grid: Shape) -> Array:
    values = np.asarray(given)
    if values.ndim and shape_3d(values.shape) not in (grid, (1, *grid[1:])):
        raise MpsError(f"is {size_text(values.shape)}, but the grid is {size_text(grid)}")
    return np.broadcast_to(values, grid)


def _rounded(angles: Array) -> Array:
    """Each zone learns its own image, so a smooth map is cut into steps."""
    if len(np.unique(angles)) <= _EXACT_ANGLES:
        return angles
    step = min(np.ptp(angles) / (_EXACT_ANGLES - 1), _WIDEST_STEP)
    return np.asarray(np.round(angles.min() + step * np.round((angles - angles.min()) / step), 6) % 360)
