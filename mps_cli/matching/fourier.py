"""Shortlists positions for SSD, CC and NCC from correlations by FFT, in single precision.

Each estimate comes with a bound on its rounding error, so the shortlist always holds the true best.
"""

import math

import numpy as np

from .. import memory
from ..grid import Array
from ..parallel import Progress
from .planes import CC, NCC, SSD, Planes

_ROUNDING = 2.0**-24
# What the transforms cost for each cell of the image, in direct comparisons of one cell at one position.
_BREAK_EVEN = {SSD: 300, CC: 40, NCC: 50}


def is_worthwhile(image: Planes, measure: int, known: int, positions: int) -> bool:
    if measure not in _BREAK_EVEN or image.known is not None:
        return False
    return known * positions > _BREAK_EVEN[measure] * image.values.size and memory.fits(48 * image.values.size)


class Spectra:
    """The transforms of each variable and of its square, centred and scaled into -1 to 1."""

    def __init__(self, image: Planes) -> None:
        from scipy.fft import next_fast_len

        self._image = image
        self._sizes = [next_fast_len(size, real=True) for size in image.shape]
        self._scales = np.maximum(image.highest - image.means, image.means - image.lowest).clip(1e-100)
        # The error of a convolution by FFT is below this times the norms of its two sides.
        self._error = _ROUNDING * (14 * math.log2(math.prod(self._sizes)) + 32)
        self._spectra: list[list[Array]] = []
        self._norms: list[list[float]] = []
        for values, mean, scale in zip(image.values, image.means, self._scales, strict=True):
            plain = np.empty(values.shape, np.float32)
            for layer, source in zip(plain, values, strict=True):
                layer[...] = (source.astype(float) - mean) / scale
            self._spectra.append([self._forward(plain), self._forward(squares := plain * plain)])
            self._norms.append([_norm(plain), _norm(squares)])

    def _forward(self, values: Array) -> Array:
        """One axis at a time, which spares the transforms of a template's padding."""
        from scipy import fft

        spectrum: Array = fft.rfft(values.astype(np.float32, copy=False), self._sizes[2], axis=2)
        for axis in (1, 0):
            if self._sizes[axis] > 1:
                spectrum = fft.fft(spectrum, self._sizes[axis], axis=axis, overwrite_x=True)
        return spectrum

    def _backward(self, spectrum: Array, window: tuple[int, ...]) -> Array:
        """The part of a convolution in which the window lies wholly inside the image."""
        from scipy import fft

        inside = [slice(side - 1, size) for side, size in zip(window, self._image.shape, strict=True)]
        for axis in (0, 1):
            if self._sizes[axis] > 1:
                spectrum = fft.ifft(spectrum, axis=axis, overwrite_x=True)[(slice(None),) * axis + (inside[axis],)]
        return np.asarray(fft.irfft(spectrum, self._sizes[2], axis=2, overwrite_x=True)[..., inside[2]])

    def shortlist(self, template: Array, measure: int, top: int, progress: Progress) -> tuple[Array, float] | None:
        """A map, and a value that none of the `top` best positions exceeds in it. None if there is no telling."""
        terms = []
        for v, values in enumerate(template[:, ::-1, ::-1, ::-1]):
            known = values == values
            if known.any():
                if np.abs(values[known] - self._image.means[v]).max() > 1e6 * self._scales[v]:
                    return None
                estimate = {SSD: self._ssd, CC: self._cc, NCC: self._ncc}[measure]
                costs, error, unit = estimate(v, values, known)
                terms.append((costs, error, unit * self._image.weights[v]))
                progress(0)
        largest = max(unit for *_, unit in terms) or 1.0
        costs, error, _ = terms[0]
        if len(terms) > 1:
            costs = sum(each * np.float32(unit / largest) for each, _, unit in terms)
            error = sum(each * np.float32(unit / largest) for _, each, unit in terms) + 1e-30
        if isinstance(error, np.ndarray):
            return (costs - error).ravel(), _smallest(costs + error, top) + 1e-5
        costs = costs.ravel()
        return costs, _smallest(costs, top) + 2 * float(error)

    # Each estimate gives costs up to a constant, their greatest error, and the unit of both.

    def _ssd(self, v: int, values: Array, known: Array) -> tuple[Array, Array | float, float]:
        wanted = np.where(known, (values - self._image.means[v]) / self._scales[v], 0)
        spectrum, mask = self._forward(-2 * wanted), self._forward(known)
        spectrum *= self._spectra[v][0]
        mask *= self._spectra[v][1]
        spectrum += mask
        count, norm = np.count_nonzero(known), _norm(wanted)
        error = self._error * (2 * norm * self._norms[v][0] + math.sqrt(count) * self._norms[v][1])
        error += count * 2.0**-50 * (norm * norm + count)  # the exact scores are rounded too
        return self._backward(spectrum, values.shape), error, self._scales[v] ** 2

    def _cc(self, v: int, values: Array, known: Array) -> tuple[Array, Array | float, float]:
        wanted = np.where(known, values - self._image.shifts[v], 0)
        size = float(np.abs(wanted).max())
        wanted /= size or 1
        spectrum = self._forward(-wanted)
        spectrum *= self._spectra[v][0]
        reach = 1 + abs(self._image.means[v] - self._image.shifts[v]) / self._scales[v]
        error = self._error * _norm(wanted) * self._norms[v][0] + np.count_nonzero(known) ** 2 * 2.0**-50 * reach
        return self._backward(spectrum, values.shape), min(error, 1e30), self._scales[v] * size

    def _ncc(self, v: int, values: Array, known: Array) -> tuple[Array, Array | float, float]:
        count, (norm, norm_of_squares) = int(np.count_nonzero(known)), self._norms[v]
        wanted = np.where(known, values - values[known][0], 0)
        wanted[known] -= wanted[known].mean()
        wanted /= _norm(wanted) or 1
        mask = self._forward(known)
        sums, spread = (self._backward(mask * each, values.shape) for each in self._spectra[v])
        costs = self._backward(self._forward(-wanted) * self._spectra[v][0], values.shape)
        sum_error = self._error * norm * math.sqrt(count)
        spread -= sums * sums * np.float32(1 / count)
        spread_error = np.abs(sums) * np.float32(2 * sum_error / count)
        spread_error += self._error * norm_of_squares * math.sqrt(count) + sum_error**2 / count
        # Whole numbers that are not all equal have a sum of squared deviations of at least a half.
        floor = max(0.49 / float(self._scales[v]) ** 2 if self._image.is_whole else 0.0, 1e-30)
        least = np.sqrt(np.maximum(spread - spread_error, np.float32(min(floor, 1e30))))
        costs /= np.sqrt(np.maximum(spread + spread_error, np.float32(1e-30)))
        # With the true root r between least and most: |c/r - c'/most| <= |c - c'|/least + |c'/most| (most/least - 1).
        error = np.abs(costs) * (np.sqrt(np.maximum(spread + spread_error, least * least)) - least)
        error += self._error * norm
        error /= least
        return costs, error, 1.0


def _norm(values: Array) -> float:
    flat = values.reshape(-1)
    return math.sqrt(np.einsum("i,i", flat, flat, dtype=float))


def _smallest(values: Array, rank: int) -> float:
    return float(values.min() if rank == 1 else np.partition(values.reshape(-1), rank - 1)[rank - 1])
