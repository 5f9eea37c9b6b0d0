"""Sums over all pairs of cells at every lag vector, by FFT, and their averages over directions.

A lag cube holds at [|dz|, |dy|, |dx|] the sum over all lags of those sizes, whatever their signs. Mirror images
therefore have the same cube.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from .. import memory
from ..grid import Array, Shape
from .phase import ratio

_CHUNK = 1 << 19
_SINGLE_PRECISION_CELLS = 1 << 24  # above this, counts are good to about 1e-6 of the largest

Field = Callable[[slice], Array]
"""Gives a range of the grid's rows along x, so that no whole copy of it is ever made."""


def rows_of(grid: Array) -> Field:
    return grid.reshape(-1, grid.shape[-1]).__getitem__


def lag_cube(shape: Shape, limits: Shape, fields: Sequence[Field], terms: Sequence[tuple[float, int, int]]) -> Array:
    """The lag cube of the sum of `weight * fields[a](cell) * fields[b](cell + lag)` over the terms.

    Nothing wraps around. Only the transform along x is held whole; the others go a few planes at a time.
    """
    from scipy import fft

    nz, ny, _ = shape
    pz, py, px = (fft.next_fast_len(size + limit, real=True) for size, limit in zip(shape, limits, strict=True))
    real, complex_ = (np.float32, np.complex64) if math.prod(shape) > _SINGLE_PRECISION_CELLS else (float, complex)
    waves = px // 2 + 1
    size = len(fields) * waves * nz * ny * np.dtype(complex_).itemsize + 40 * (limits[0] + 1) * (limits[1] + 1) * px
    memory.require(size, "the radial average", "use a smaller `max_lag` or a part of the grid")
    spectra = np.empty((len(fields), waves, nz * ny), complex_)
    step = max(_CHUNK // px, 16)
    for spectrum, field in zip(spectra, fields, strict=True):
        for start in range(0, nz * ny, step):
            rows = slice(start, start + step)
            spectrum[:, rows] = fft.rfft(field(rows).astype(real), px).T

    planes = np.empty((limits[0] + 1, limits[1] + 1, waves))
    step = max(_CHUNK // (pz * py), 1)
    for start in range(0, waves, step):
        part = spectra[:, start : start + step].reshape(len(fields), -1, nz, ny)
        part = fft.fft(part, py, axis=3)
        part = fft.fft(part, pz, axis=2, overwrite_x=True) if nz > 1 else part
        power = sum(w * (part[a].real * part[b].real + part[a].imag * part[b].imag) for w, a, b in terms)
        # Summed over the signs of a lag, the inverse transform is a sum of cosines.
        power = fft.rfft(power, axis=2)[:, :, : limits[1] + 1].real
        power = fft.rfft(power, axis=1)[:, : limits[0] + 1].real if nz > 1 else power
        planes[:, :, start : start + step] = np.moveaxis(power, 0, 2)
    del spectra
    return np.asarray(fft.irfft(planes, px)[:, :, : limits[2] + 1] * (_signs(limits) / (pz * py)))


def _signs(limits: Sequence[int]) -> Array:
    """How many lags share each entry of a cube."""
    z, y, x = np.ix_(*(np.where(np.arange(limit + 1), 2.0, 1.0) for limit in limits))
    return np.asarray(z * y * x)


def product_cube(grid: Array, limits: Shape) -> Array:
    """The lag cube of a 3D array with itself."""
    nz, ny, nx = grid.shape
    return lag_cube((nz, ny, nx), limits, [rows_of(grid)], [(1, 0, 0)])


def known_pairs(shape: Shape, limits: Shape, known: Array | None) -> Array:
    if known is not None:
        return np.round(product_cube(known, limits))
    z, y, x = np.ix_(*(size - np.arange(limit + 1.0) for size, limit in zip(shape, limits, strict=True)))
    return np.asarray(z * y * x * _signs(limits))


def radial_mean(sums: Array, pairs: Array) -> Array:
    """At each distance, the mean of sums / pairs over the lags whose length rounds to it."""
    z, y, x = np.ix_(*(np.arange(size) ** 2 for size in sums.shape))
    shells, last = np.rint(np.sqrt(z + y + x)).astype(np.intp).ravel(), max(sums.shape)
    weights = _signs([size - 1 for size in sums.shape]) * (pairs > 0.5)
    total = np.bincount(shells, (weights * sums / np.maximum(pairs, 1)).ravel())
    return ratio(total, np.bincount(shells, weights.ravel()))[:last]
