"""What keeps realizations apart that have the same hard data.

Fitting would lead them all to the same smooth compromise between the data, and the ensemble would look surer than
the data allow. So on coarse levels each realization sees the data a little displaced, and pushes borders its own way.
After Papandreou and Yuille (2011), Perturb-and-MAP random fields.
"""

import math

import numpy as np

from .._kernels.common.rng import uniform
from ..grid import Array
from .grid_level import FREE, GridLevel
from .image_level import ImageLevel
from .points import Points, boxes_of

# With these, ensembles scatter about as much as they err on left-out parts of images.
_SHAKE = 0.6  # in nodes
_PUSH = 0.2  # in standard deviations of a feature
_FINEST = 4  # cells between nodes; finer levels mend the shapes, and meet the data where they are


def shaken(points: Points, image: ImageLevel, grid: GridLevel, key: int) -> Points:
    """The data as a coarse level meets them: each column of one node's width is moved sideways, by up to `_SHAKE`."""
    if max(image.scale.spacing) < _FINEST or not len(points.cells):
        return points
    shape, spacing = grid.nodes.grid, np.array(image.scale.spacing)
    columns = boxes_of(points.cells, shape, np.array([shape[0], *spacing[1:]]))
    moves = (2 * uniform(key, 2 * int(columns.max()) + 2).reshape(-1, 2) - 1) * _SHAKE * spacing[1:]
    z, y, x = np.unravel_index(points.cells, shape)
    up, along = np.round(moves).astype(int)[columns].T
    return points._replace(cells=np.asarray(np.ravel_multi_index((z, y + up, x + along), shape, mode="clip")))


def pushes(image: ImageLevel, grid: GridLevel, key: int) -> Array | None:
    """Smooth noise to add to the field after each vote, which fades away from the data."""
    if grid.crowding is None or max(image.scale.spacing) < _FINEST:
        return None
    noise = math.sqrt(12) * (uniform(key, len(grid.fixed)) - 0.5).reshape(*grid.lattice, -1)
    for axis in np.flatnonzero(np.array(grid.lattice) > 1):
        noise = (2 * noise + np.roll(noise, 1, axis) + np.roll(noise, -1, axis)) / math.sqrt(6)
    noise *= np.sqrt(grid.crowding.clip(0, 1))[..., None] * (_PUSH * np.sqrt(image.variances))
    return np.asarray(np.round(noise).reshape(-1) * (grid.fixed == FREE), np.int16)
