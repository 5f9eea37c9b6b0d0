"""Two-point statistics: S2 for a phase, and the variogram for continuous values."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from ..errors import MpsError
from ..grid import Array, as_grid, shape_3d
from .lag_sums import known_pairs, lag_cube, product_cube, radial_mean
from .lines import pair_shares
from .phase import Curves, Phase, axes_of, known_cells, lag_limits, ratio

_CHUNK = 1 << 20


def two_point(phase: Phase, max_lag: int | None = None, *, radial: bool = False) -> Curves:
    """S2: the probability that two cells this far apart both lie in the phase. Pairs do not wrap around.

    Args:
        phase: A `Phase`.
        max_lag: Where the curves end, in cells; by default half the longest side, within 32 to 256 (100 in 3D).
        radial: Add the mean over all lag vectors whose length rounds to each distance.

    Returns:
        An array from lag 0 under each of "x", "y", "z" and "radial". It starts at the phase's share, and tends to its
        square.

    References:
        Torquato (2002), Random Heterogeneous Materials: Microstructure and Macroscopic Properties. Springer.

    Example:
        >>> from mps_cli.stats import Phase, two_point
        >>> two_point(Phase([1, 1, 0, 1, 0]), 1)["x"].tolist()
        [0.6, 0.25]
    """
    curves = pair_shares(phase.inside, phase, max_lag)
    if radial:
        limits = lag_limits(phase.shape, max_lag)
        both = np.round(product_cube(phase.inside, limits))
        curves["radial"] = np.clip(radial_mean(both, known_pairs(phase.shape, limits, phase.known)), 0, 1)
        curves["radial"][0] = phase.fraction
    return curves


def autocorrelation(s2: Curves) -> Curves:
    """S2 normalized to 1 at lag 0, and to 0 for independent cells: (S2 − φ²) / (φ − φ²) for a share φ.

    Args:
        s2: The curves of `two_point`.

    Returns:
        Curves with the same keys and lengths. They are NaN for a grid of one phase.

    Example:
        >>> from mps_cli.stats import Phase, autocorrelation, two_point
        >>> autocorrelation(two_point(Phase([0, 1, 0, 1, 0, 1]), 2))["x"].tolist()
        [1.0, -1.0, 1.0]
    """
    return {name: (curve - curve[0] ** 2) / (curve[0] - curve[0] ** 2 or math.nan) for name, curve in s2.items()}


def correlation_length(normalized: Array, level: float = 0.0) -> float:
    """The lag at which an autocorrelation first falls to a level.

    Args:
        normalized: One array of `autocorrelation`, of shape (lags,).
        level: Such as 1/e, for the decay length.

    Returns:
        The lag in cells, interpolated; NaN if the curve never falls that far.

    Example:
        >>> import numpy as np
        >>> from mps_cli.stats import correlation_length
        >>> correlation_length(np.array([1, 0.5, -0.5]))
        1.5
    """
    below = np.flatnonzero(normalized <= level)
    if len(below) == 0 or below[0] == 0:
        return math.nan
    before, after = normalized[below[0] - 1 : below[0] + 1]
    return float(below[0] - (level - after) / (before - after))


def moments(values: Array) -> tuple[float, float]:
    """The mean and the variance of the known cells."""
    flat = values.reshape(-1)
    parts = [flat[start : start + _CHUNK] for start in range(0, flat.size, _CHUNK)]
    if any(np.isinf(part).any() for part in parts):
        raise MpsError("the grid has infinite values; mark them as missing")
    count = sum(int(np.count_nonzero(part == part)) for part in parts)
    mean = sum(float(np.nansum(part, dtype=np.float64)) for part in parts) / count
    return mean, sum(float(np.nansum((part.astype(np.float64) - mean) ** 2)) for part in parts) / count


def variogram(values: ArrayLike, max_lag: int | None = None) -> Curves:
    """The semivariogram: half the mean squared difference between cells this far apart.

    Args:
        values: Of shape (nz, ny, nx), (ny, nx) or (nx,). NaN is missing.
        max_lag: Where the curves end, in cells; by default half the longest side, within 32 to 256 (100 in 3D).

    Returns:
        An array from lag 0 under each of "x", "y", "z" and "radial".

    Example:
        >>> from mps_cli.stats import variogram
        >>> variogram([0, 1, 2, 3, 4], 2)["x"].round(6).tolist()
        [0.0, 0.5, 2.0]
    """
    grid = as_grid(values, "the grid")
    shape = shape_3d(grid.shape)
    rows, known, limits = grid.reshape(-1, shape[2]), known_cells(grid.reshape(shape)), lag_limits(shape, max_lag)
    mean, variance = moments(rows)
    scale = math.sqrt(variance) or 1

    def standardized(part: slice) -> Array:
        return np.nan_to_num((rows[part].astype(np.float64) - mean) / scale)

    fields = [standardized, lambda part: standardized(part) ** 2, lambda part: rows[part] == rows[part]]
    sums = np.maximum(lag_cube(shape, limits, fields, [(1, 1, 2), (-1, 0, 0)]), 0) * variance
    sums[0, 0, 0] = 0
    pairs = known_pairs(shape, limits, known)
    along = {name: np.moveaxis(ratio(sums, pairs), axis, 0)[:, 0, 0].copy() for name, axis in axes_of(shape).items()}
    return {**along, "radial": radial_mean(sums, pairs)}
