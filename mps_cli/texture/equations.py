"""The least-squares problem of a prediction-error filter, without its design matrix."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import memory, simd
from .._kernels.texture.helix import add_products
from ..errors import MpsError, counted, warn
from ..grid import Array, Shape, shape_3d, size_text
from ..parallel import Progress, no_progress
from .helix import Helix, extents, lags_of, lead_index, runs_of, sliced, touching

DAMPING_BOUNDS = 0, 1
FEWEST_EQUATIONS = 2  # for each coefficient
_AMPLE_EQUATIONS = 10
_LEAST_DAMPING = 1e-11  # just above the rounding of the sums, so that a perfectly predictable image has a solution
_WORTHWHILE = 50_000  # entries of the design matrix that the shortcut must save, to pay for setting it up
_BLOCK = 1 << 17  # entries of the design matrix that are held at a time


class TooFewEquations(MpsError):
    pass


class Standardized(NamedTuple):
    """A grid in 3D, with mean 0 and variance 1, and 0 in its gaps. A constant grid has `std` 0."""

    cells: Array
    gaps: NDArray[np.bool_]
    mean: float
    std: float


def standardize(grid: Array, name: str) -> Standardized:
    memory.require(16 * grid.size, f"working on {size_text(grid.shape)} cells", "use a smaller grid")
    low, high = float(np.fmin.reduce(grid, axis=None)), float(np.fmax.reduce(grid, axis=None))
    if math.isnan(low):
        raise MpsError(f"every cell of {name} is missing")
    if max(-low, high) > 1e300:
        raise MpsError(
            f"{name} holds {low if -low > high else high:g}; if that means no data, make those cells missing"
        )
    cells = np.array(grid, np.float64, order="C").reshape(shape_3d(grid.shape))
    gaps, middle, span = np.isnan(cells), (low + high) / 2, (high - low) or 1.0
    known = cells.size - np.count_nonzero(gaps)
    cells -= middle
    cells /= span  # so that no square overflows or vanishes
    cells[gaps] = 0
    mean = float(cells.sum() / known)
    cells -= mean
    cells[gaps] = 0
    std = math.sqrt(np.vdot(cells, cells) / known)
    cells /= std or 1
    return Standardized(cells, gaps, middle + mean * span, std * span)


def along_axes(sizes: Sequence[int], shape: Sequence[int], name: str) -> Shape:
    """Sizes in 3D. Where they have as many dimensions as the grid they follow its axes, as in a 1D column."""
    padded, axes = shape_3d(sizes, name), [axis for axis, size in enumerate(shape_3d(shape)) if size > 1]
    long = [size for size in padded if size > 1]
    if len(long) != len(axes):
        return padded
    return shape_3d([long[axes.index(axis)] if axis in axes else 1 for axis in range(3)])


def filter_box(sizes: Sequence[int] | None, shape: Sequence[int], usual: tuple[int, int, int]) -> Shape:
    """The filter's box for a grid. `usual` is the default width in 1D, 2D and 3D."""
    shape = shape_3d(shape)
    if sizes is None:
        width = usual[sum(size > 1 for size in shape) - 1]
        box = shape_3d([width if size > 1 else 1 for size in shape])
    elif (box := along_axes(sizes, shape, "the filter")) == (1, 1, 1):
        raise MpsError("a filter of one cell predicts nothing; make it at least two cells long")
    if any(width > size for width, size in zip(box, shape, strict=True)) or box == (1, 1, 1):
        raise TooFewEquations(
            f"too few equations: a {size_text(box)} filter does not fit in {size_text(shape)} cells; "
            "give a smaller `filter_shape`"
        )
    memory.require(80 * math.prod(box) ** 2, f"estimating a {size_text(box)} filter", "give a smaller `filter_shape`")
    return box


def unknowns_of(box: Sequence[int]) -> int:
    return math.prod(box) - lead_index(box) - 1


def usable(gaps: NDArray[np.bool_], box: Sequence[int]) -> NDArray[np.bool_]:
    """The cells whose equation lies inside the grid and touches only known cells."""
    inside = tuple(slice(back, size - ahead) for back, ahead, size in zip(*extents(box), gaps.shape, strict=True))
    result = np.zeros(gaps.shape, bool)
    result[inside] = ~touching(gaps, box)[inside] if gaps.any() else True
    return result


def count_equations(rows: NDArray[np.bool_], box: Sequence[int]) -> int:
    count, unknowns = int(np.count_nonzero(rows)), unknowns_of(box)
    counts = (
        f"a {size_text(box)} filter has {counted(unknowns, 'coefficient')}, and lies wholly on known cells in "
        f"{counted(count, 'place')}"
    )
    if count < FEWEST_EQUATIONS * unknowns:
        raise TooFewEquations(
            f"too few equations: {counts}, of the {FEWEST_EQUATIONS * unknowns:,} needed; give a smaller `filter_shape`"
        )
    if count < _AMPLE_EQUATIONS * unknowns:
        warn(f"{counts} only, so it will fit noise; a smaller `filter_shape` is safer")
    return count


def _row_products(cells: Array, lags: Array, rows: Array, progress: Progress) -> Array:
    """The design matrix's transpose times itself, over some of its rows."""
    total, step = np.zeros((len(lags), len(lags))), max(_BLOCK // len(lags), 128)
    for start in range(0, len(rows), step):
        block = cells.take(rows[start : start + step] - lags[:, None])
        total += block @ block.T
        progress(0)
    return total


def normal_matrix(cells: Array, rows: NDArray[np.bool_], box: Sequence[int], progress: Progress = no_progress) -> Array:
    """For each two places of the filter from its lead on, their cells' product, summed over the usable `rows`.

    Moving both places by one cell is the same as moving the rows, which changes the sum only along their outline.
    So one sum over the grid serves each distance between places: 181 sums for a 10×10 filter, in place of 4,560.
    """
    flat, lags, lead = cells.reshape(-1), lags_of(box, cells.shape), lead_index(box)
    line, count = rows.reshape(-1), np.count_nonzero(rows)
    strides = {axis: math.prod(cells.shape[axis + 1 :]) for axis in range(3) if box[axis] > 1}
    outline = 2 * sum(np.count_nonzero(line[stride:] > line[:-stride]) for stride in strides.values())
    if (count - 2 * outline) * len(lags) < _WORTHWHILE:
        total = _row_products(flat, lags[lead:], np.flatnonzero(line), progress)
        progress(int(count))
        return total

    places = np.indices(box).reshape(3, -1)
    is_anchor = np.logical_and.reduce([np.minimum.outer(along, along) == 0 for along in places])
    anchors = np.argwhere(np.triu(is_anchor))
    pairs, sums = np.ascontiguousarray(-lags[anchors]), np.zeros(len(anchors))
    for runs, done in sliced(runs_of(rows), len(anchors)):
        add_products(pairs, runs, flat, sums, simd.active())
        progress(done)
    total = np.zeros(is_anchor.shape)
    total[anchors[:, 0], anchors[:, 1]] = total[anchors[:, 1], anchors[:, 0]] = sums

    for axis, stride in strides.items():
        # Entries with a place in the box's last layer are never moved on, and could lie outside the grid.
        movable = np.flatnonzero(places[axis] < box[axis] - 1)
        gained = np.flatnonzero(line[stride:] > line[:-stride])
        lost = np.flatnonzero(line > np.concatenate([line[stride:], np.zeros(stride, bool)]))
        change = np.zeros(total.shape)
        change[np.ix_(movable, movable)] = _row_products(flat, lags[movable], gained, progress) - _row_products(
            flat, lags[movable], lost, progress
        )
        sums, steps = (np.moveaxis(each.reshape(*box, *box), (axis, axis + 3), (0, 1)) for each in (total, change))
        for i in range(1, box[axis]):
            sums[i, 1:] = sums[i - 1, :-1] + steps[i - 1, :-1]
    return total[lead:, lead:]


def damped(normal: Array, damping: float) -> Array:
    """The normal matrix as if white noise with this share of the variance were added to the image."""
    result = normal.copy()
    result.flat[:: len(normal) + 1] += max(damping, _LEAST_DAMPING) * normal.trace() / len(normal) or 1
    return result


def solve(normal: Array, box: Sequence[int], damping: float, free: NDArray[np.bool_] | None = None) -> Array:
    """The filter with the least residual. `free` limits it to some of the places after the lead."""
    from scipy.linalg import LinAlgError, cho_factor, cho_solve

    chosen = slice(None) if free is None else free
    try:
        factor = cho_factor(damped(normal, damping)[1:, 1:][chosen][:, chosen], check_finite=False)
    except LinAlgError:
        return solve(normal, box, 100 * max(damping, _LEAST_DAMPING), free)
    result = np.zeros(math.prod(box))
    result[-len(normal)] = 1
    result[1 - len(normal) :][chosen] = cho_solve(factor, -normal[1:, 0][chosen], check_finite=False)
    return result.reshape(box)


def energy_of(coefficients: Array, normal: Array) -> float:
    """The residual's sum of squares."""
    taps = coefficients.reshape(-1)[-len(normal) :]
    return float(taps @ normal @ taps)


def residual_of(cells: Array, coefficients: Array, rows: NDArray[np.bool_]) -> Array:
    """The filter's output in the usable rows, and NaN elsewhere."""
    result = np.full(cells.shape, np.nan)
    Helix(coefficients, cells.shape, runs_of(rows)).convolve(cells.reshape(-1), result.reshape(-1))
    return result
