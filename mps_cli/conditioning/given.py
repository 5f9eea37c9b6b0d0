"""Hard data, soft data, the mask and the region map, checked against the grid and the image's categories."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import MpsError, counted, warn
from ..grid import (
    Array,
    CellData,
    Shape,
    as_grid,
    as_numbers,
    cell_text,
    encode,
    number_text,
    numbers_text,
    shape_3d,
    size_text,
    value_counts,
)


class GivenData(NamedTuple):
    """What is known of the grid, as a caller gives it. The fields are the models' arguments of the same names."""

    hard: ArrayLike | CellData | None = None
    soft: ArrayLike | CellData | None = None
    mask: ArrayLike | None = None


class Conditioning(NamedTuple):
    """The same once checked and combined: a soft datum gives way to a hard one, and to the mask."""

    hard: CellData  # codes 1 to K
    soft: CellData  # rows of K probabilities, only in cells that are simulated
    mask: NDArray[np.bool_] | None  # (z, y, x); True is simulated
    hard_values: Array


def prepare(shape: Shape, labels: Array | None, given: GivenData) -> Conditioning:
    """With no `labels` the values are continuous, and every hard code is 1."""
    inside = None if given.mask is None else _mask(given.mask, shape)
    cells, values = _cell_data(given.hard, "hard", shape, ())
    if np.isinf(values).any():
        raise MpsError(f"the hard value at {cell_text(cells[np.argmax(np.isinf(values))], shape)} is infinite")
    codes = np.ones(len(cells), np.uint8) if labels is None else encode(values, labels)
    if labels is not None and not codes.all():
        bad = int(np.argmin(codes))
        raise MpsError(
            f"the hard value {number_text(values[bad])} at {cell_text(cells[bad], shape)} is no category of the "
            f"training image ({numbers_text(labels)})"
        )
    soft_cells, weights = _cell_data(given.soft, "soft", shape, (1 if labels is None else len(labels),))
    weights = weights.astype(np.float64)
    usable = ((weights >= 0) & np.isfinite(weights)).all(axis=1) & weights.any(axis=1)
    if not usable.all():
        bad = int(np.argmin(usable))
        raise MpsError(
            f"the soft data at {cell_text(soft_cells[bad], shape)} are no probabilities: {numbers_text(weights[bad])}"
        )
    if len(soft_cells):
        simulated = np.ones(math.prod(shape), bool) if inside is None else inside.flatten()
        simulated[cells] = False
        soft_cells, weights = soft_cells[simulated[soft_cells]], weights[simulated[soft_cells]]
    weights = np.ascontiguousarray(weights / weights.cumsum(axis=1)[:, -1:])
    return Conditioning(CellData(cells, codes), CellData(soft_cells, weights), inside, values)


def warn_of_far_values(hard_values: Array, image: Array) -> None:
    """Continuous data that lie further outside the image's range than that range is wide are likely misread."""
    if not len(hard_values):
        return
    lowest, highest = (float(each.reduce(image, axis=None)) for each in (np.fmin, np.fmax))
    far = hard_values[np.abs(hard_values - (lowest + highest) / 2) > 1.5 * (highest - lowest)]
    if len(far):
        warn(
            f"{len(far):,} of {counted(len(hard_values), 'hard value')}, such as {far[0]:g}, lie far outside the "
            f"training image's range ({lowest:g} to {highest:g}); check their column, unit and no-data value"
        )


def target_shares(wanted: ArrayLike, shape: Shape, count: int) -> Array:
    """Target proportions of `count` categories as (z, y, x, category), one cell long where they do not vary."""
    shares = as_numbers(wanted, "proportions").astype(np.float64)
    forms = {
        (count,): (1, 1, 1),
        (shape[0], count): (shape[0], 1, 1),
        (*shape, count): shape,
        (*shape[1:], count): (1, *shape[1:]),
    }
    if shares.shape not in forms:
        raise MpsError(
            f"proportions need a share for each of the {count} categories, for the whole grid, for each of its "
            f"{shape[0]} layers or for each cell; found shape {shares.shape}"
        )
    totals = shares.cumsum(axis=-1)[..., -1:]
    if not ((shares >= 0).all() and (np.abs(totals - 1) <= 0.02).all()):
        raise MpsError("proportions must be known, at least 0, and sum to 1 over the categories")
    return np.asarray(shares / totals).reshape(*forms[shares.shape], count)


def region_numbers(
    regions: ArrayLike, shape: Shape, count: int, noun: str, most: int, mask: Array | None = None
) -> NDArray[np.uint8]:
    """Each cell's region, from 0 in the order of the map's labels. A 2D map holds for every layer.

    There must be a label for each of `count` things, which `noun` names.
    """
    values = as_grid(regions, "the region map")
    if shape_3d(values.shape) not in (shape, (1, *shape[1:])):
        raise MpsError(f"the region map is {size_text(values.shape)}, but the grid is {size_text(shape)}")
    labels = value_counts(values)[0]
    if len(labels) != count or count > most:
        raise MpsError(
            f"the region map has {counted(len(labels), 'label')} for {counted(count, noun)}; give one {noun} for "
            f"each label ({numbers_text(labels[:12])}), in that order, and at most {most}"
        )
    codes = np.broadcast_to(encode(values, labels), shape)
    if not codes.all(where=True if mask is None else mask):
        raise MpsError("the region map has missing cells where the grid is simulated; give every cell a region")
    return np.ascontiguousarray(np.minimum(codes - np.uint8(1), count - 1), np.uint8)


def _on_grid(values: ArrayLike, name: str, shape: Shape, row: tuple[int, ...] = ()) -> Array:
    """A dense array as one row for each cell."""
    array = as_numbers(values, name)
    axes = array.ndim - len(row)
    if not (1 <= axes <= 3 and array.size and array.shape[axes:] == row and shape_3d(array.shape[:axes]) == shape):
        expected = (*(shape[1:] if shape[0] == 1 else shape), *row)
        raise MpsError(f"{name} must have shape {expected}, not {array.shape}")
    return array.reshape(-1, *row)


def _mask(mask: ArrayLike, shape: Shape) -> NDArray[np.bool_]:
    inside: NDArray[np.bool_] = _on_grid(mask, "mask", shape).reshape(shape) > 0
    if not inside.any():
        raise MpsError("the mask leaves no cell to simulate; 1 means simulate")
    return inside


def _cell_data(data: ArrayLike | CellData | None, name: str, shape: Shape, row: tuple[int, ...]) -> CellData:
    """The cells that have data, in ascending order."""
    if data is None:
        return CellData(np.zeros(0, np.int64), np.zeros((0, *row)))
    if not isinstance(data, CellData):
        values = _on_grid(data, name, shape, row)
        cells = np.flatnonzero(_is_known(values))
        return CellData(cells, values[cells])
    data.check_shape(shape, name)
    cells, values = as_numbers(data.cells, f"{name}.cells"), as_numbers(data.values, f"{name}.values")
    if cells.ndim != 1 or values.shape != (len(cells), *row):
        raise MpsError(f"{name}.values must have shape {(cells.size, *row)}, not {values.shape}")
    order = np.argsort(cells, kind="stable")
    order = order[_is_known(values)[order]]
    cells, values = cells[order], values[order]
    if len(cells) and (
        cells.dtype.kind not in "iu" or cells[0] < 0 or cells[-1] >= math.prod(shape) or not np.diff(cells).all()
    ):
        raise MpsError(f"{name}.cells must be distinct whole numbers from 0 to {math.prod(shape) - 1}")
    return CellData(cells.astype(np.int64), values)


def _is_known(values: Array) -> Array:
    known = values == values
    return np.asarray(known if values.ndim == 1 else known.any(axis=1))
