"""A file of points or a grid, placed on the simulation grid."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ...errors import MpsError, errors_about, warn
from ...grid import UNIT_GEOMETRY, Array, CellData, cell_text, size_of, size_text
from .. import no_data
from ..dataset import Dataset, ReadOptions, names_coordinates
from ..foreign import petrel
from ..maps.resampling import dataset_onto_grid
from ..reader import flipped, read_dataset
from ..source import PathLike
from . import points
from .points import Columns, Site

NO_DATA = -999  # MPSlib's, in data files
Place = Callable[[int], str]  # says where in its file the datum of this number came from


def load(
    path: PathLike, site: Site, options: ReadOptions, widths: Sequence[int], are_categories: bool | None = None
) -> Dataset:
    dataset = read_dataset(path, options._replace(kind="data"))
    return fitted(dataset, path, site, options, widths, are_categories)


def fitted(
    dataset: Dataset,
    path: PathLike,
    site: Site,
    options: ReadOptions,
    widths: Sequence[int],
    are_categories: bool | None,
) -> Dataset:
    """A grid of the site's shape, or else a table of points. A table of one of `widths` is a grid.

    A grid that has a place of its own is resampled, as categories or as amounts.
    """
    if not names_coordinates(dataset.names):
        if petrel.is_indexed(dataset):
            with errors_about(path):
                dataset = petrel.as_grid(dataset, path, options._replace(size=size_of(site.shape)))
        dataset = dataset_onto_grid(dataset, site.shape, site.geometry, path, are_categories)
    dataset = _grid_or_table(dataset, path, site, widths)
    return flipped(dataset, options) if dataset.kind == "grid" else dataset


def _grid_or_table(dataset: Dataset, path: PathLike, site: Site, widths: Sequence[int]) -> Dataset:
    size = size_of(site.shape)
    if dataset.cells is not None and _may_cover(dataset.arrays[0], site, max(widths) + 6):
        dataset = dataset.as_cells(site.shape)
    found = size_of(dataset.arrays[0].shape)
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


def _may_cover(matrix: Array, site: Site, widest_points: int) -> bool:
    """Whether a text matrix that has not the site's shape may have it once its empty rows and labels are seen to."""
    width = site.shape[-1]
    return matrix.shape[1] > widest_points or (matrix.shape[1] == width and bool(np.isnan(matrix[:, :2]).any()))


def cell_place(cells: Array, site: Site) -> Place:
    return lambda i: f"cell {cell_text(cells[i], site.shape)}"


def place_of(dataset: Dataset, cells: Array, rows: Array | None, site: Site) -> Place:
    return cell_place(cells, site) if rows is None else lambda i: dataset.place(int(rows[i]))


def on_site(
    dataset: Dataset, columns: Columns, site: Site, path: PathLike, options: ReadOptions, labels: Array | None = None
) -> tuple[CellData, Place]:
    """A row of values for each cell that has any. A value among `labels` is a category, even if it looks like none."""
    data, rows = rows_on_site(dataset, columns, site, path, options, labels)
    return data, place_of(dataset, data.cells, rows, site)


def rows_on_site(
    dataset: Dataset,
    columns: Columns,
    site: Site,
    path: PathLike,
    options: ReadOptions,
    labels: Array | None,
    keeps_all: bool = False,
) -> tuple[CellData, Array | None]:
    """The same, with the table's row that each came from. `keeps_all` repeats a cell for each of its points."""
    values = np.column_stack([dataset.values(i).reshape(-1) for i in columns.values])
    if labels is None or NO_DATA not in labels.tolist():
        values = no_data.without([NO_DATA], values)
    no_data.warn_of_likely(path, values if labels is None else values[~np.isin(values, labels)], options)
    if not (values == values).any():
        warn(f"{path} holds no values")
    if dataset.kind == "grid":
        cells = np.flatnonzero((values == values).any(axis=1))
        return CellData(cells, values[cells], shape=site.shape), None
    argument = options.argument("columns")
    cells, rows = points.locate(dataset, columns.axes, values.astype(np.float64), site, path, argument, keeps_all)
    return CellData(cells, values[rows], shape=site.shape), rows


def scalar_field(
    path: PathLike,
    site: Site,
    options: ReadOptions,
    kind: str,
    wanted: Sequence[str] | None = None,
    labels: Array | None = None,
) -> tuple[CellData, Place]:
    """One value for each cell that has any. `kind` is as for `points.scalar_columns`."""
    if wanted and len(wanted) == 1:
        options = options._replace(variable=wanted[0])
    dataset, has_flag = read_dataset(path, options._replace(kind="data")), kind not in ("mask", "map")
    if kind == "mask" and dataset.is_oriented and dataset.arrays[0].ndim == 2 < len(site.shape):  # for every layer
        dataset = dataset_onto_grid(dataset, site.shape, site.geometry, path, True)
        layers = [np.repeat(array[None], site.shape[0], axis=0) for array in dataset.arrays]
        dataset = dataset._replace(arrays=layers, geometry=UNIT_GEOMETRY)
    dataset = fitted(dataset, path, site, options, [1], kind != "continuous")
    if kind == "mask" and dataset.default is not None and (dataset.arrays[dataset.default] > 1).any():
        dataset = dataset._replace(default=None)  # more than two colours are no flags, but a channel may be
    argument = options.argument("columns") if has_flag else "a header"
    with errors_about(path):
        if dataset.kind == "grid":
            argument = argument if has_flag else options._replace(kind="data").variable_argument
            columns = Columns([], [dataset.choose(wanted[-1] if wanted else None, path, argument)])
        else:
            columns = points.scalar_columns(dataset, wanted, kind, path, argument)
        data, place = on_site(dataset, columns, site, path, options, labels)
    return data._replace(values=data.values[:, 0]), place
