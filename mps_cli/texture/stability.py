"""Whether division by a filter is stable, how far it spreads a spike, and what to do if it does not die away."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import memory
from ..grid import Array, Shape, shape_3d
from ..parallel import Progress, no_progress
from .equations import energy_of, solve
from .helix import Helix, extents, lead_of

_TAIL = 1e-3  # the share of the impulse response's energy that may lie beyond its reach
_LONGEST = (1 << 18, 2048, 192)  # the impulse response is followed this far in 1D, 2D and 3D
_FIRST = 32
_DAMPINGS = (1e-8, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 0.1, 1, 1e2, 1e6)  # the last leaves little but the leading 1


class Response(NamedTuple):
    """What division makes of a spike."""

    gain: float  # the standard deviation that it gives to white noise of variance 1
    reach: Shape  # the cells over which it spreads, along each axis


def _axes(box: tuple[int, ...]) -> list[int]:
    return [axis for axis in range(3) if box[axis] > 1]


def _longest(box: tuple[int, ...]) -> list[int]:
    return [_LONGEST[len(_axes(box)) - 1]] * 3


def _recursions(coefficients: Array, lengths: Sequence[int]) -> Iterator[tuple[Array, Array]]:
    """The filter's leading row, its leading layer, and all of it, as views whose first axis is one of recursion.

    Each comes with its polynomials along that axis, one for each wavenumber of the faster axes. Division is stable on
    a helix of any width if all their roots are inside the unit circle.
    """
    lead = lead_of(coefficients.shape)
    for axis in reversed(_axes(coefficients.shape)):
        part = coefficients[lead[:axis]][lead[axis] :]
        if len(part) > 1:
            faster = [i for i in range(1, part.ndim) if part.shape[i] > 1]
            # Roots that die away within a length make no feature narrower than 7 / length in the spectrum.
            waves = [max(2 * lengths[axis + i], 8 * part.shape[i]) for i in faster]
            yield part, (np.fft.rfftn(part, waves, faster) if faster else part).reshape(len(part), -1)


def _roots_within(polynomials: Array, radius: float) -> NDArray[np.bool_]:
    """The Schur-Cohn test, for each column."""
    with np.errstate(all="ignore"):
        rest = polynomials / polynomials[0] * radius ** -np.arange(len(polynomials), dtype=float)[:, None]
        within = np.ones(rest.shape[1], bool)
        while len(rest) > 1:
            within &= abs(rest[-1]) < 1
            rest = (rest[:-1] - rest[-1] * rest[:0:-1].conj()) / (1 - abs(rest[-1]) ** 2)
    return within


def is_stable(coefficients: Array) -> bool:
    recursions = _recursions(coefficients, _longest(coefficients.shape))
    return all(_roots_within(polynomials, 1).all() for _, polynomials in recursions)


def tapered(coefficients: Array, lengths: Sequence[int] | None = None) -> Array | None:
    """The filter with its roots drawn in, just enough for its response to die away within these lengths.

    None if it is so far from stable that nothing of it would be left.
    """
    result = coefficients.copy()
    lengths = lengths or _longest(result.shape)
    for part, polynomials in _recursions(result, lengths):
        limit = _TAIL ** (1 / lengths[3 - part.ndim])
        outside = polynomials[:, ~_roots_within(polynomials, limit)]
        if outside.size:
            low, high = limit, 2.0
            if not _roots_within(outside, high).all():
                return None
            while high - low > 0.02 * (1 - limit):
                middle = (low + high) / 2
                if (within := _roots_within(outside, middle)).all():
                    high = middle
                else:
                    low, outside = middle, outside[:, ~within]
            np.moveaxis(part, 0, -1)[...] *= (limit / high) ** np.arange(len(part))
    return result


def stable_filter(
    normal: Array, box: Sequence[int], damping: float, progress: Progress = no_progress
) -> tuple[Array, bool]:
    """The least-squares filter, and whether it was unstable.

    If its response does not die away, it gives way to the best predictor that more damping and a taper can make.
    """
    first, stable = solve(normal, box, damping), []
    for more in (damping, *(each for each in _DAMPINGS if each > damping)):
        progress(0)
        solution = first if more == damping else solve(normal, box, more)
        if (result := tapered(solution)) is not None:
            stable.append(result)
            if np.array_equal(result, solution):
                break
    best = min(stable, key=lambda each: energy_of(each, normal))
    return best, not np.array_equal(best, first) and not is_stable(first)


def impulse_response(coefficients: Array, shape: Shape, progress: Progress = no_progress) -> Array:
    """A spike divided by the filter. It starts in the first layer of the slowest axis, in the middle of the others."""
    # The kernel is at its fastest once the whole filter lies on the helix.
    slowest = _axes(coefficients.shape)[0]
    unused = extents(coefficients.shape)[0][slowest] + 1
    cells = np.zeros([size + unused * (axis == slowest) for axis, size in enumerate(shape)])
    response = cells[(slice(None),) * slowest + (slice(unused, None),)]
    response[lead_of(shape)] = 1
    start = unused * math.prod(shape[slowest + 1 :])
    Helix(coefficients, cells.shape, np.array([[start, cells.size]], np.int64)).divide(
        cells.reshape(-1), progress=lambda _: progress(0)
    )
    return response


def measure(coefficients: Array, progress: Progress = no_progress) -> Response:
    """The response of a stable filter, on a grid that grows until it holds it."""
    axes = _axes(coefficients.shape)
    longest = _longest(coefficients.shape)[0]
    shape = [max(_FIRST, 4 * size) if size > 1 else 1 for size in coefficients.shape]
    while True:
        memory.require(16 * math.prod(shape), "the filter's impulse response", "give a smaller `filter_shape`")
        energy = impulse_response(coefficients, shape_3d(shape), progress)
        energy *= energy
        total, reach = float(energy.sum()), [0, 0, 0]
        for axis in axes:
            share = np.cumsum(energy.sum(axis=tuple({0, 1, 2} - {axis}))) / total
            first, last = share.searchsorted([_TAIL / 2, 1 - _TAIL / 2]).tolist()
            spike = lead_of(shape)[axis]
            reach[axis] = max(last, spike) - min(first, spike) + 1
        tight = [axis for axis in axes if shape[axis] < min(longest, 2 * reach[axis])]
        if not tight:
            return Response(math.sqrt(total), (reach[0], reach[1], reach[2]))
        for axis in tight:
            shape[axis] = min(2 * shape[axis], longest)
