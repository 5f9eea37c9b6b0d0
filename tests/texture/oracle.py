"""Slow, obvious twins of the helix kernels, and images with known answers."""

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import fftconvolve, lfilter

from mps_cli.grid import shape_3d


def normal(shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def lags(box):
    """(dz, dy, dx) of the leading 1 and of each place after it."""
    slowest = next(axis for axis in range(3) if box[axis] > 1)
    lead = [size // 2 if axis > slowest else 0 for axis, size in enumerate(box)]
    return [lag for place in np.ndindex(*box) if (lag := tuple(np.subtract(place, lead).tolist())) >= (0, 0, 0)]


def as_box(taps, box):
    return np.concatenate([np.zeros(np.prod(box) - len(taps)), taps]).reshape(box)


def polynomial(coefficients, shape):
    """The filter unwound from the helix of a grid, zeros and all."""
    distances = np.array(lags(coefficients.shape)) @ [shape[1] * shape[2], shape[2], 1]
    result = np.zeros(distances.max() + 1)
    result[distances] = coefficients.ravel()[-len(distances) :]
    return result


def design_matrix(image, box):
    """A row for every cell, with NaN wherever the filter leaves the known cells."""
    volume, most = image.reshape(shape_3d(image.shape)), max(box)
    padded = np.pad(volume.astype(float), most, constant_values=np.nan)
    shifted = (
        tuple(slice(most - d, most - d + n) for d, n in zip(lag, volume.shape, strict=True)) for lag in lags(box)
    )
    return np.column_stack([padded[part].ravel() for part in shifted])


def least_squares(image, box):
    matrix = design_matrix(image - np.nanmean(image), box)
    matrix = matrix[~np.isnan(matrix).any(axis=1)]
    return as_box([1, *np.linalg.lstsq(matrix[:, 1:], -matrix[:, 0], rcond=None)[0]], box), len(matrix)


def autoregressive(coefficients, shape, seed=0):
    padded = [size + 20 * (size > 1) for size in shape_3d(shape)]
    cells = lfilter([1], polynomial(coefficients, padded), normal(np.prod(padded), seed)).reshape(padded)
    return cells[tuple(slice(-size, None) for size in shape_3d(shape))].reshape(shape)


def correlations(grid, most=9):
    """The autocorrelation at every lag vector up to `most` along each axis, over the pairs of known cells."""
    known = np.isfinite(grid)
    middle = tuple(slice(size - 1 - most, size + most) for size in grid.shape)
    products, pairs = (
        fftconvolve(each, np.flip(each))[middle]
        for each in (np.where(known, grid - grid[known].mean(), 0), 1.0 * known)
    )
    return products / pairs / grid[known].var()


def correlation_error(image, grid, most=9):
    return abs(correlations(image.astype(float), most) - correlations(grid, most)).max()


def layers(depth, seed=0):
    """Band-limited layering, as a function of each cell's depth."""
    trace = gaussian_filter1d(normal(4000, seed), 1.5, order=1)
    return np.interp(depth + 1000, np.arange(4000), trace / trace.std())


def half_cut_away(image):
    """Three large holes in 512² cells."""
    holed = image.astype(float)
    holed[30:286, 20:276] = holed[310:500, 200:500] = holed[60:160, 350:450] = np.nan
    return holed
