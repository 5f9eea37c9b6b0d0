"""Coherency: where a small prediction-error filter fails to predict a grid."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import memory
from ..errors import MpsError, check_real, warn
from ..grid import Array, Shape, as_grid, shape_3d, size_text
from ..parallel import Progress, no_progress
from . import equations
from .helix import extents

_USUAL_WIDTHS = (10, 5, 5)  # of the filter in 1D, 2D and 3D; a larger one smears a fault


class Coherency(NamedTuple):
    residual: Array  # NaN where the filter leaves the known cells
    energy: Array  # the residual's local mean square, as a share of the grid's variance
    relative_energy: float  # the residual's sum of squares over the data's, in the same cells
    filter_shapes: list[Shape]
    patches: int  # how many have a filter of their own


def coherency(
    grid: ArrayLike,
    *,
    filter_shape: Sequence[int] | None = None,
    patch: Sequence[int] | None = None,
    window: Sequence[int] | None = None,
    damping: float = 0.0,
    progress: Progress = no_progress,
) -> Coherency:
    """Find faults and other breaks, as what a grid's own prediction-error filter cannot predict.

    Args:
        grid: Continuous values, such as a seismic image, of shape (nz, ny, nx), (ny, nx) or (nx,). NaN is missing.
        filter_shape: In array order, like the next two. By default 10 cells in 1D and 5×5 in 2D. In 3D it is 5×5 in
            each of the three planes, and each cell keeps the largest of their residuals.
        patch: Estimate a filter on each of the half-overlapping patches of this shape, and blend their residuals. This
            follows changing dips. By default one filter serves the whole grid.
        window: The box over which the energy is averaged, made odd; by default twice the filter, less one.
        damping: Estimate as if white noise with this share of the variance were added.
        progress: Is told of `grid.size` units in all.

    Returns:
        A named tuple, whose arrays have the grid's shape:

        - `residual`: NaN where the filter leaves the known cells.
        - `energy`: the residual's local mean square, as a share of the grid's variance. It is high at faults.
        - `relative_energy`: the residual's sum of squares over the data's. Of two migrations, the better has less.
        - `filter_shapes`, and how many `patches` have a filter of their own.

    References:
        Brown, Texture synthesis and prediction error filtering. Stanford Exploration Project.

    Example:
        >>> import numpy as np
        >>> from mps_cli import coherency
        >>> y, x = np.indices((60, 60))
        >>> layers = np.sin((y + 3 * (x >= 40)) / 2)  # with a fault at x = 40
        >>> energy = coherency(layers, damping=0.01).energy
        >>> bool(energy[30, 40] > 10 * energy[30, 15])
        True
    """
    values, damping = as_grid(grid, "the grid"), check_real("damping", damping, *equations.DAMPING_BOUNDS)
    memory.require(64 * values.size, f"the coherency of {size_text(values.shape)} cells", "use a part of the grid")
    cells, gaps, mean, std = equations.standardize(values, "the grid")
    if std == 0:
        raise MpsError(f"every known cell of the grid is {mean:g}, so there is nothing to predict")
    boxes = _boxes(filter_shape, cells.shape)
    widths = [2 * max(along) - 1 for along in zip(*boxes, strict=True)]
    sizes = widths if window is None else equations.along_axes(window, cells.shape, "the window")
    residual, patches = None, 0
    for number, box in enumerate(boxes):
        share = (cells.size + number) // len(boxes)
        found, own = _residual(cells, gaps, box, patch, damping, share, progress)
        if residual is not None:
            found = np.where(np.isnan(residual) | (abs(residual) > abs(found)), residual, found)
        residual, patches = found, max(patches, own)
    assert residual is not None
    rows = ~np.isnan(residual)
    squares = np.where(rows, residual, 0) ** 2
    relative = float(squares.sum() / ((cells**2).sum(where=rows) or 1))
    energy = _local_mean(squares, rows, sizes)
    energy[gaps] = np.nan
    residual *= std
    return Coherency(residual.reshape(values.shape), energy.reshape(values.shape), relative, boxes, patches)


def _boxes(sizes: Sequence[int] | None, shape: Sequence[int]) -> list[Shape]:
    """A solid filter would predict a fault along its strike, so a volume gets a flat one in each plane."""
    if sizes is not None or min(shape) == 1:
        return [equations.filter_box(sizes, shape, _USUAL_WIDTHS)]
    widths = [min(_USUAL_WIDTHS[2], max(size // 2, 2)) for size in shape]
    return [shape_3d([1 if axis == across else widths[axis] for axis in range(3)]) for across in range(3)]


def _residual(
    cells: Array,
    gaps: NDArray[np.bool_],
    box: Shape,
    patch: Sequence[int] | None,
    damping: float,
    work: int,
    progress: Progress,
) -> tuple[Array, int]:
    """For one box; and the number of patches with a filter of their own."""
    patch = None if patch is None else _patch_shape(patch, box, cells.shape)
    rows = equations.usable(gaps, box)
    equations.count_equations(rows, box)
    shared = equations.solve(equations.normal_matrix(cells, rows, box, lambda _: progress(0)), box, damping)
    if patch is not None:
        return _patched(cells, rows, shared, patch, damping, work, progress)
    progress(work)
    return equations.residual_of(cells, shared, rows), 0


def _local_mean(values: Array, rows: NDArray[np.bool_], window: Sequence[int]) -> Array:
    """Over the rows in a centred box, and NaN where it holds none. The values are overwritten."""
    from scipy.ndimage import uniform_filter

    sizes = [min(n | 1, 2 * size - 1) for n, size in zip(window, rows.shape, strict=True)]
    share = uniform_filter(rows, sizes, np.float64, mode="constant")
    share[share < 0.5 / math.prod(sizes)] = np.nan
    uniform_filter(values, sizes, values, mode="constant")
    values /= share
    return np.asarray(np.maximum(values, 0, out=values))  # running sums can round below 0


def _patch_shape(sizes: Sequence[int], box: Shape, shape: Sequence[int]) -> list[int]:
    patch = [min(pair) for pair in zip(equations.along_axes(sizes, shape, "the patch"), shape, strict=True)]
    count = math.prod(max(size - n + 1, 0) for size, n in zip(patch, box, strict=True))
    if count < (needed := equations.FEWEST_EQUATIONS * equations.unknowns_of(box)):
        raise MpsError(
            f"too few equations: a {size_text(patch)} patch gives {count:,}, and a {size_text(box)} filter needs "
            f"{needed:,}; give a larger `patch` or a smaller `filter_shape`"
        )
    return patch


def _patched(
    cells: Array,
    rows: NDArray[np.bool_],
    shared: Array,
    patch: Sequence[int],
    damping: float,
    work: int,
    progress: Progress,
) -> tuple[Array, int]:
    """The blended residual, and the patches with their own filter. Those with too few equations use `shared`."""
    box, back = shared.shape, extents(shared.shape)[0]
    spans = [size - n + 1 for size, n in zip(patch, box, strict=True)]
    starts = []
    for size, width, span in zip(cells.shape, patch, spans, strict=True):
        steps = -(-(size - width) // max(span // 2, 1))
        starts.append([(size - width) * i // max(steps, 1) for i in range(steps + 1)])
    inner = tuple(slice(first, first + span) for first, span in zip(back, spans, strict=True))
    tent = np.zeros(patch)
    tent[inner] = math.prod(np.ix_(*(np.minimum(np.arange(span), np.arange(span)[::-1]) + 1.0 for span in spans)))
    (total, weights), own, lacking = np.zeros((2, *cells.shape)), 0, 0
    count = math.prod(map(len, starts))
    for number, corner in enumerate(itertools.product(*starts)):
        part = tuple(slice(at, at + size) for at, size in zip(corner, patch, strict=True))
        local, used, coefficients = np.ascontiguousarray(cells[part]), rows[part] & (tent > 0), shared
        if (found := np.count_nonzero(used)) >= equations.FEWEST_EQUATIONS * equations.unknowns_of(box):
            normal = equations.normal_matrix(local, used, box, lambda _: progress(0))
            coefficients, own = equations.solve(normal, box, damping), own + 1
        elif found:
            lacking += 1
        total[part][inner] += (tent * equations.residual_of(local, coefficients, used))[inner]
        weights[part] += tent
        progress(work * (number + 1) // count - work * number // count)
    if lacking > own:
        warn(f"most patches have too few known cells, and use the whole grid's filter ({lacking:,} of {count:,})")
    return np.where(rows, total / np.maximum(weights, 1), np.nan), own
