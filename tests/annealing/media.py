"""Media with several phases, for the tests of sampled levels."""

import numpy as np
from scipy import ndimage


def phases_of(shape, sigma, phases, seed=0):
    """Smooth noise cut into equal shares. Each phase touches hardly any but the one before and the one after."""
    field = ndimage.gaussian_filter(np.random.default_rng(seed).standard_normal(shape), sigma, mode="wrap")
    return np.quantile(field, np.arange(1, phases) / phases).searchsorted(field).astype(np.uint8)


def walls(grid):
    """Along each axis, the share of neighbours that differ."""
    return np.array([(np.diff(grid.astype(int), axis=axis) != 0).mean() for axis in range(grid.ndim)])
