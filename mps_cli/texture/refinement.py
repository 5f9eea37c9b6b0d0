"""Brings a filter's autocorrelation to the image's.

In 1D, least squares does that by itself. In 2D and 3D it does not: it spends the filter on the weakest wavenumbers,
and a smooth image or a plane wave can come back much like white noise.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from .. import memory
from ..grid import Array
from ..parallel import Progress
from .equations import Standardized, damped, energy_of, solve
from .helix import lead_index, lead_of
from .stability import measure, tapered

_LAGS = 9  # compared along each axis, or as many as the filter spans
_GOOD = 0.05  # a filter that misses no lag by more is left alone
_POOR = 0.25  # beyond this, other starting points are tried
_WEIGHT = 300  # of the mean squared misfit, against the logarithm of the residual's energy
_STEPS = 40
_TORUS = ((1 << 12, 1 << 17), (256, 768), (64, 96))  # the least and greatest length in 1D, 2D and 3D


class Target(NamedTuple):
    """An autocorrelation, on one side of lag 0."""

    lags: Array  # a row for each axis
    values: Array
    weights: Array  # every distance counts alike, however many lags lie at it


def autocorrelation(image: Standardized, box: Sequence[int]) -> Target:
    """Over all pairs of known cells, at the lags that have many of them."""
    from scipy import fft

    shape = image.cells.shape
    most = np.array([min(max(_LAGS, n - 1), size // 3) * (n > 1) for n, size in zip(box, shape, strict=True)])
    lags = np.indices(tuple(2 * most + 1)).reshape(3, -1) - most[:, None]
    lags = lags[:, lags.shape[1] // 2 :]
    padded = [fft.next_fast_len(int(size), real=True) for size in shape + most]
    memory.require(32 * math.prod(padded), "the image's autocorrelation", "crop the image, or give `refine=False`")

    def products(cells: Array) -> Array:
        spectrum = fft.rfftn(cells, padded)
        spectrum *= spectrum.conj()
        # Only a few lags are wanted, so each axis is cut down before the next is transformed.
        for axis in (0, 1):
            spectrum = fft.ifft(spectrum, axis=axis, overwrite_x=True)
            spectrum = spectrum.take(np.r_[: most[axis] + 1, -most[axis] : 0], axis)
        return np.asarray(fft.irfft(spectrum, padded[2])[tuple(lags)])

    pairs = np.rint(products(1.0 - image.gaps)) if image.gaps.any() else np.prod(shape - abs(lags.T), axis=1)
    kept = np.flatnonzero(pairs > 0.1 * pairs[0])[1:]
    weights = np.linalg.norm(lags[:, kept], axis=0) ** (1 - np.count_nonzero(most))
    return Target(lags[:, kept], products(image.cells)[kept] / pairs[kept], _WEIGHT * weights / weights.sum())


class _Problem(NamedTuple):
    normal: Array
    target: Target
    torus: list[int]


class _Trial:
    """A filter's autocorrelation on a torus, and its cost."""

    def __init__(self, coefficients: Array, problem: _Problem) -> None:
        from scipy import fft

        self.coefficients, self.problem = coefficients, problem
        normal, target, torus = problem
        self._spectrum = fft.rfft(coefficients, torus[2])
        for axis in (1, 0):
            self._spectrum = fft.fft(self._spectrum, torus[axis], axis)
        self._power = 1 / (self._spectrum.real**2 + self._spectrum.imag**2)
        covariance = fft.irfftn(self._power, torus)
        self._variance = covariance[0, 0, 0]
        self._correlation = covariance[tuple(target.lags)] / self._variance
        self.misfits = self._correlation - target.values
        self.worst = float(abs(self.misfits).max())
        self.energy = energy_of(coefficients, normal)
        self.penalty = float(target.weights @ self.misfits**2)
        self.cost = self.penalty + math.log(self.energy)

    def jacobian(self) -> Array:
        """How each lag's correlation changes with each free coefficient. One transform holds them all."""
        from scipy import fft

        slopes, box = fft.irfftn(self._spectrum * self._power**2, self.problem.torus), self.coefficients.shape
        places = np.indices(box).reshape(3, 1, -1)[..., lead_index(box) + 1 :]
        lags = self.problem.target.lags[..., None]
        change = 2 * self._correlation[:, None] * slopes[tuple(places)]
        return np.asarray((change - slopes[tuple(places + lags)] - slopes[tuple(places - lags)]) / self._variance)


def _descend(trial: _Trial, progress: Progress) -> _Trial:
    """Levenberg-Marquardt steps through stable filters. A step's size is what it adds to the residual."""
    from scipy.linalg import LinAlgError, cho_factor, cho_solve

    normal, target, torus = trial.problem
    caution, jacobian = 10.0, trial.jacobian()
    for _ in range(_STEPS):
        if trial.worst <= _GOOD / 2 or caution > 1e7:
            break
        progress(0)
        moved = trial.coefficients.copy()
        taps, other = moved.reshape(-1)[-len(normal) :], None
        weighted = jacobian.T * target.weights
        slope = weighted @ trial.misfits + normal[1:] @ taps / trial.energy
        curvature = weighted @ jacobian + (1 + caution) * normal[1:, 1:] / trial.energy
        with suppress(LinAlgError):
            taps[1:] -= cho_solve(cho_factor(curvature), slope)
            if (stable := tapered(moved, torus)) is not None:
                other = _Trial(stable, trial.problem)
        if other is None or not other.cost < trial.cost:
            caution = 5 * max(caution, 1)
            continue
        if trial.cost - other.cost < 0.003 + 0.01 * other.penalty:
            return other
        trial, caution, jacobian = other, caution / 4, other.jacobian()
    return trial


def _cascade(normal: Array, box: Sequence[int], torus: Sequence[int], follows_dip: bool) -> Array | None:
    """A product of filters that each predict along one axis, or from one layer back.

    A periodic pattern has sharp spectral peaks. Least squares puts a mere point of zeros on each, which gives it
    little variance; here lines of zeros cross on it.
    """
    lead, product = lead_of(box), np.ones(1)
    places = np.indices(box).reshape(3, -1).T[lead_index(box) + 1 :] - lead
    for axis in range(3):
        free = (places[:, :axis] == 0).all(axis=1) & (places[:, axis] > 0)
        for faster in range(axis + 1, 3):
            room = lead[faster] // max(sum(size > 1 for size in box[:faster]), 1) if follows_dip else 0
            free &= (-room <= places[:, faster]) & (places[:, faster] <= 0) & (places[:, axis] == 1 if room else True)
        if free.any():
            if (factor := tapered(solve(normal, box, 1e-2 if follows_dip else 1e-4, free), torus)) is None:
                return None
            product = np.convolve(product, factor.reshape(-1)[lead_index(box) :])[: len(normal)]
    return np.concatenate([np.zeros(math.prod(box) - len(product)), product]).reshape(box)


def refined(first: Array, normal: Array, damping: float, target: Target, progress: Progress) -> tuple[Array, float]:
    """A stable filter as it is if it fits the target, or else a better one; and its largest misfit."""
    if not len(target.values):
        return first, 0.0
    box = first.shape
    least, greatest = _TORUS[sum(size > 1 for size in box) - 1]
    torus = [
        max(min(max(least, 1 << (2 * reach).bit_length()), greatest), 1 << (3 * size).bit_length()) if size > 1 else 1
        for reach, size in zip(measure(first, progress).reach, box, strict=True)
    ]
    needed = 64 * math.prod(torus) + 48 * len(normal) * len(target.values)
    memory.require(needed, "refining the filter", "give a smaller `filter_shape`, or `refine=False`")
    problem = _Problem(damped(normal, damping), target, torus)
    best = _Trial(first, problem)
    if best.worst > _GOOD and (start := tapered(first, torus)) is not None:
        best = min(best, _descend(_Trial(start, problem), progress), key=lambda trial: trial.worst)
    if _GOOD < best.worst <= _POOR and (start := tapered(best.coefficients, torus)) is not None:
        # What is left often lies at a few lags, which the mean hardly feels.
        weights = target.weights * (1 + (best.misfits / (_GOOD / 2)) ** 2)
        other = _descend(_Trial(start, problem._replace(target=target._replace(weights=weights))), progress)
        best = min(best, other, key=lambda trial: trial.worst)
    if best.worst > _POOR:
        problem = _Problem(damped(normal, max(damping, 1e-4)), target, [max(n, greatest * (n > 1)) for n in torus])
        starts = [solve(normal, box, 1e-2), *(_cascade(normal, box, problem.torus, dip) for dip in (False, True))]
        for start in starts:
            if best.worst > _POOR and start is not None and (start := tapered(start, problem.torus)) is not None:
                other = _descend(_Trial(start, problem), progress)
                best = other if other.worst < 0.75 * best.worst else best
    return best.coefficients, best.worst
