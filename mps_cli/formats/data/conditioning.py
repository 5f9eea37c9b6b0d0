"""Hard data, soft data and masks from files, placed on the simulation grid."""

import math
import os
import re
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...errors import MpsError, counted, errors_about, warn
from ...grid import (
    UNIT_GEOMETRY,
    Array,
    CellData,
    Geometry,
    cell_text,
    number_text,
    numbers_text,
    shape_3d,
    size_of,
    size_text,
)
from ..dataset import DEFAULTS, Dataset, ReadOptions, names_coordinates
from ..reader import read_dataset, without
from ..source import PathLike
from . import points
from .points import Columns, Site

NO_DATA = -999
_SUM_TOLERANCE = 1.5e-3  # three decimals of 1/3 add up to 0.999


def read_hard(
    path: PathLike,
    shape: Sequence[int],
    geometry: Geometry = UNIT_GEOMETRY,
    *,
    categories: ArrayLike | None = None,
    columns: Sequence[str] | None = None,
    options: ReadOptions = DEFAULTS,
) -> CellData:
    """Points x, y[, z], value, or a grid of `shape` with missing cells.

    With `categories`, any other value is refused. `columns` names the columns, if the header does not.
    """
    labels = None if categories is None else np.asarray(categories)
    data, place = _scalar_field(
        path, Site(tuple(shape), geometry), columns, options.argument("columns"), options, labels
    )
    if labels is None:
        return data
    # Text holds a label to about six digits, and a float32 image to seven.
    values = data.values.astype(np.float64)
    known = np.isin(values, labels)
    for label in labels[labels != np.round(labels)].tolist():
        near = ~known & (np.abs(values - label) <= 1e-6 * abs(label))
        values[near], known[near] = label, True
    if not known.all():
        bad = int(np.argmin(known))
        raise MpsError(
            f"{path}: {place(bad)}: the hard value {number_text(values[bad])} is no category of the training image "
            f"({numbers_text(labels)}); correct it, or write {NO_DATA} for no data"
        )
    return CellData(data.cells, values)


def read_mask(
    path: PathLike,
    shape: Sequence[int],
    geometry: Geometry = UNIT_GEOMETRY,
    *,
    options: ReadOptions = DEFAULTS,
) -> NDArray[np.bool_]:
    """True where a grid, or points x, y[, z], flag, say 1, 255 or true. Cells with no flag are False."""
    data, place = _scalar_field(path, Site(tuple(shape), geometry), None, "a header x, y, z, flag", options, None)
    is_flag = (data.values == 0) | (data.values == 1) | (data.values == 255)
    if not is_flag.all():
        bad = int(np.argmin(is_flag))
        raise MpsError(
            f"{path}: {place(bad)}: a mask holds 0 to skip a cell, and 1 or 255 to simulate it, "
            f"not {number_text(data.values[bad])}"
        )
    if not data.values.any():
        raise MpsError(f"{path}: the mask leaves no cell to simulate; 1 means simulate")
    mask = np.zeros(tuple(shape), bool)
    mask.reshape(-1)[data.cells] = data.values != 0
    return mask


def read_soft(
    paths: PathLike | Sequence[PathLike],
    shape: Sequence[int],
    geometry: Geometry = UNIT_GEOMETRY,
    *,
    categories: ArrayLike,
    columns: Sequence[str] | None = None,
    options: ReadOptions = DEFAULTS,
) -> CellData:
    """Probabilities from one file with a column for each category, or from a file for each.

    `categories` is their order in the files. The last is always taken as the remainder, so it may be left out.
    The result's columns are in ascending order of category.
    """
    files = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    labels, site, source = np.asarray(categories), Site(tuple(shape), geometry), "; ".join(map(str, files))
    if len(files) == 1:
        (cells, given), place = _soft_file(files[0], site, labels, columns, options)
    elif len(labels) - len(files) in (0, 1):
        fields = [_scalar_field(path, site, columns, options.argument("columns"), options, None)[0] for path in files]
        cells = np.unique(np.concatenate([field.cells for field in fields]))
        given = np.full((len(cells), len(files)), np.nan)
        for column, field in zip(given.T, fields, strict=True):
            column[cells.searchsorted(field.cells)] = field.values
        place = _cell_place(cells, site)
    else:
        raise MpsError(f"{source}: {len(labels)} categories need one soft data file, or one for each but the last")

    leading = given[:, : len(labels) - 1]
    is_valid = ((leading >= -1e-6) & (leading <= 1 + _SUM_TOLERANCE)).all(axis=1)
    if not is_valid.all():
        bad = int(np.argmin(is_valid))
        raise MpsError(f"{source}: {place(bad)}: probabilities must be from 0 to 1, not {numbers_text(given[bad])}")
    total = sum(leading.T, np.zeros(len(cells)))
    excess = total + (np.nan_to_num(given[:, -1]) if given.shape[1] == len(labels) else np.maximum(1 - total, 0)) - 1
    if (is_off := np.abs(excess) > _SUM_TOLERANCE).any():
        warn(
            f"{source}: the probabilities do not sum to 1 in {counted(int(is_off.sum()), 'row')}, such as "
            f"{place(int(np.argmax(is_off)))}; category {number_text(labels[-1])} gets what the others leave"
        )
    probabilities = np.column_stack([np.maximum(leading, 0), np.where(total < 1 - 1e-9, 1 - total, 0)])
    return CellData(cells, probabilities[:, np.argsort(labels)])


def _load(path: PathLike, site: Site, options: ReadOptions, widths: Sequence[int]) -> Dataset:
    """A grid of the site's shape, or else a table of points. A table of one of `widths` is a grid."""
    shape_3d(site.shape)
    dataset = read_dataset(path, options._replace(kind="data"))
    size, found = size_of(site.shape), size_of(dataset.arrays[0].shape)
    with errors_about(path):
        if names_coordinates(dataset.names):
            return dataset._replace(kind="table", arrays=[array.reshape(-1) for array in dataset.arrays])
        if dataset.kind != "table" and found in (size, (math.prod(size), 1, 1)):
            return dataset._replace(kind="grid")
        if dataset.kind == "grid" and len(dataset.names) > max(2, *widths):  # points whose title counts them
            return dataset._replace(kind="table", arrays=[array.reshape(-1) for array in dataset.arrays])
        if dataset.kind == "grid" or (dataset.kind == "matrix" and found[0] > max(widths) + 6):
            raise MpsError(
                f"is a {size_text(dataset.arrays[0].shape)} grid, but the simulation grid is {size_text(site.shape)}"
            )
        table = dataset.as_table()
        return table.sized(size) if len(table.names) in widths else table


def _cell_place(cells: Array, site: Site) -> Callable[[int], str]:
    return lambda i: f"cell {cell_text(cells[i], site.shape)}"


def _on_site(
    dataset: Dataset, columns: Columns, site: Site, path: PathLike, no_data: bool
) -> tuple[CellData, Callable[[int], str]]:
    """A row of values for each cell that has any, and a function that says where row i came from."""
    values = np.column_stack([dataset.values(i).reshape(-1) for i in columns.values])
    values = without([NO_DATA], values) if no_data else values
    if not (values == values).any():
        warn(f"{path} holds no values")
    if dataset.kind == "grid":
        cells = np.flatnonzero((values == values).any(axis=1))
        return CellData(cells, values[cells]), _cell_place(cells, site)
    cells, rows = points.locate(dataset, columns.axes, values.astype(np.float64), site, path)
    return CellData(cells, values[rows]), lambda i: dataset.place(int(rows[i]))


def _scalar_field(
    path: PathLike,
    site: Site,
    wanted: Sequence[str] | None,
    argument: str,
    options: ReadOptions,
    labels: Array | None,
) -> tuple[CellData, Callable[[int], str]]:
    dataset = _load(path, site, options, [1])
    with errors_about(path):
        if dataset.kind == "grid":
            columns = Columns([], [dataset.choose(wanted[-1] if wanted else None, path, argument)])
        else:
            columns = points.scalar_columns(dataset, wanted, path, argument)
        data, place = _on_site(dataset, columns, site, path, no_data=labels is None or NO_DATA not in labels.tolist())
    return CellData(data.cells, data.values[:, 0]), place


def _soft_file(
    path: PathLike, site: Site, labels: Array, wanted: Sequence[str] | None, options: ReadOptions
) -> tuple[CellData, Callable[[int], str]]:
    count = len(labels)
    dataset = _load(path, site, options, [count - 1, count])
    with errors_about(path):
        if wanted:
            columns = points.given_columns(dataset, wanted, count, options.argument("columns"))
        elif dataset.kind == "grid" and len(dataset.names) <= count:
            columns = by_category(dataset, Columns([], list(range(len(dataset.names)))), labels, options)
        elif named := points.named_columns(dataset, options.argument("columns")):
            columns = by_category(dataset, named, labels, options)
        else:
            columns = _soft_columns_in_order(dataset, count)
        if count - len(columns.values) not in (0, 1) or not columns.values:
            raise MpsError(
                f"has {counted(len(columns.values), 'column')} of probabilities, but the training image has {count} "
                f"categories ({numbers_text(labels)}); {options.argument('columns')} picks x, y, z and one for each"
            )
        return _on_site(dataset, columns, site, path, no_data=True)


def by_category(dataset: Dataset, columns: Columns, labels: Array, options: ReadOptions) -> Columns:
    """Put columns named like p0, P(1) or prob_2 in the order of `labels`."""
    pattern = r"(?:p|pr|prob|probability|cat|category|facies|class)?[\s_(=]*(?:facies|cat)?[\s_=]*(-?\d+(?:\.\d+)?)\)?"
    found = {float(m[1]): i for i in columns.values if (m := re.fullmatch(pattern, dataset.names[i].casefold()))}
    wanted = labels.tolist()
    if set(found) == set(wanted):
        return columns._replace(values=[found[label] for label in wanted])
    if len(found) == len(wanted) - 1 and set(found) < set(wanted):
        if wanted[-1] in found:
            order = [*found, *(label for label in wanted if label not in found)]
            raise MpsError(
                f"its columns are named for the categories {numbers_text(found)}, but are expected for "
                f"{numbers_text(wanted[:-1])}; give {options.argument('categories')} "
                f"'{numbers_text(order, ';')}', or rename them"
            )
        return columns._replace(values=[found[label] for label in wanted[:-1]])
    if len(found) == len(columns.values):  # numbered in some other way, such as from 1
        return columns._replace(values=[found[number] for number in sorted(found)])
    return columns


def _soft_columns_in_order(table: Dataset, count: int) -> Columns:
    """x, y, z and the probabilities. One column fewer lacks either z or the last probability."""
    width, axes = len(table.names), 3
    if width == count + 2:
        sums = sum(table.values(i) for i in range(2, width))
        axes = 2 if not (np.abs(sums - 1) > _SUM_TOLERANCE).any() else 3
    elif width == count + 1:
        axes = 2
    return Columns(list(range(axes)), list(range(axes, width)))
