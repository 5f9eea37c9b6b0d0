"""Hard data that are plain points, cells by their indexes, or a grid."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...errors import MpsError, errors_about, note
from ...grid import UNIT_GEOMETRY, Array, geometry_3d, size_of
from ..dataset import Dataset, names_coordinates, plain_name
from ..wells.headers import METRES, heading
from ..wells.tables import HardFiles, Table
from ..wells.values import labels_in, with_known_words
from . import placing, points
from .points import Columns, Site


class Samples(NamedTuple):
    """Values in flat cells. A cell may have several."""

    cells: Array
    values: Array
    weights: Array
    wells: Array | None  # the name of each one's well
    place: Callable[[int], str]  # the file and line of the sample of this number


def point_samples(table: Table, files: HardFiles, site: Site, labels: Array | None, continuous: bool) -> Samples:
    """With `files.upscale`, every point. Otherwise the last in each cell."""
    path, options, dataset = table.path, files.options, _with_axes_named(table, files)
    if indexes := _index_columns(dataset):
        note(f"{path}: i, j and k are taken as cells along x, y and z, counted from 1")
        names = ["xyz"[indexes.index(i)] if i in indexes else name for i, name in enumerate(dataset.names)]
        arrays = [array - 0.5 if i in indexes else array for i, array in enumerate(dataset.arrays)]
        dataset, site = dataset._replace(names=names, arrays=arrays), site._replace(geometry=UNIT_GEOMETRY)
    dataset = placing.fitted(dataset, path, site, options, [1], labels is not None or (False if continuous else None))
    dataset, files = _with_absent_axes(dataset, files, site)
    dataset, columns = _prepared(table, dataset, files, continuous)
    with errors_about(path):
        data, rows = placing.rows_on_site(dataset, columns, site, path, options, labels, files.upscale)
    place, wells = placing.place_of(dataset, data.cells, rows, site), None
    if rows is not None and (column := table.column("well")) is not None:
        if "well" in table.given or column not in (*columns.axes, *columns.values):
            wells = np.array(table.words(column))[rows]
    elif "well" in table.given:
        raise MpsError(f"{path}: is a grid, and only a table of points can have a column of wells")
    weights = np.broadcast_to(1.0, data.cells.shape)
    return Samples(data.cells, data.values[:, 0], weights, wells, lambda i: f"{path}: {place(i)}")


def point_extent(table: Table, files: HardFiles, continuous: bool) -> Array:
    """The x, y and perhaps z of the points that have a value. Of a grid, the centres of two opposite cells."""
    dataset = _with_axes_named(table, files)
    if dataset.kind == "grid" and not names_coordinates(dataset.names):
        (origin, cell_size), size = dataset.geometry, size_of(dataset.arrays[0].shape)
        return np.asarray(origin + np.array([[0.5] * 3, np.subtract(size, 0.5)]) * cell_size)[:, : 2 + (size[2] > 1)]
    if _index_columns(dataset):
        raise MpsError(f"{table.path}: has the indexes of cells but no coordinates, and so no extent")
    dataset = dataset.as_table()
    dataset = dataset._replace(kind="table", arrays=[array.reshape(-1) for array in dataset.arrays])
    dataset, columns = _prepared(table, dataset, files, continuous)
    with errors_about(table.path):
        values = dataset.values(columns.values[0])
        is_known = (values == values) & (values != placing.NO_DATA)
        return np.column_stack([dataset.values(i)[is_known] for i in columns.axes]).astype(np.float64)


def _with_axes_named(table: Table, files: HardFiles) -> Dataset:
    """With "x", "y" and "z" for the columns that were given those roles, or that have them as collars do."""
    dataset, is_given = table.dataset, bool({"x", "y", "z"} & set(table.given))
    if files.in_order or not table.has("x", "y") or (names_coordinates(dataset.names) and not is_given):
        return dataset
    names = list(dataset.names)
    for axis in "xyz":
        if (column := table.column(axis)) is not None:
            names = [f"other {name}" if plain_name(name) == axis else name for name in names]
            names[column] = axis
    return dataset._replace(names=names, units={i: table.unit(i) or "" for i in range(len(names))})


def _with_absent_axes(dataset: Dataset, files: HardFiles, site: Site) -> tuple[Dataset, HardFiles]:
    """As in GSLIB, column 0 for a coordinate means that all points have the first cell's."""
    columns, (origin, cell_size) = list(files.in_order or ()), geometry_3d(site.geometry)
    if dataset.kind == "grid" or "0" not in columns[:-1] or "0" in dataset.names:
        return dataset, files
    dataset = dataset.as_table()
    for axis in (axis for axis, name in enumerate(columns[:-1][:3]) if name == "0"):
        columns[axis], centres = (
            f"first {'xyz'[axis]}",
            np.full(len(dataset.arrays[0]), origin[axis] + cell_size[axis] / 2),
        )
        dataset = dataset._replace(names=[*dataset.names, columns[axis]], arrays=[*dataset.arrays, centres])
    return dataset, files._replace(columns=columns)


def _index_columns(dataset: Dataset) -> list[int]:
    """Petrel's i_index, j_index and k_index, if there are no coordinates beside them."""
    if dataset.kind != "table" or names_coordinates(dataset.names):
        return []
    found = [[i for i, name in enumerate(dataset.names) if re.match(rf"(?i){k}_index\b", name)] for k in "ijk"]
    return [columns[0] for columns in found] if all(found) else []


def _prepared(table: Table, dataset: Dataset, files: HardFiles, continuous: bool) -> tuple[Dataset, Columns]:
    """The dataset with labels for words and with z upward, and its columns."""
    path, argument, value = table.path, table.argument(), files.by_role.get("value")
    wanted = files.in_order or (None if value is None else [value])
    with errors_about(path):
        if dataset.kind == "grid":
            columns = Columns([], [dataset.choose(wanted[-1] if wanted else None, path, argument)])
        else:
            column = table.given.get("value") if wanted or continuous else with_known_words(table, files.codes)
            wanted = wanted if files.in_order or column is None else [str(column + 1)]
            columns = points.scalar_columns(
                dataset, wanted, "continuous" if continuous else "categorical", path, argument
            )
    own, column = Table(path, dataset, {}, files.options), columns.values[0]
    arrays = list(dataset.arrays)
    arrays[column] = labels_in(own, column, files.codes)
    if len(columns.axes) == 3:
        arrays[columns.axes[2]] = _elevations(own, columns.axes[2], files)
    _note_depths(table, columns, files)
    faults = {i: fault for i, fault in dataset.faults.items() if i != column}
    return dataset._replace(arrays=arrays, faults=faults), columns


def _note_depths(table: Table, columns: Columns, files: HardFiles) -> None:
    """Plain points have no depth: such a column is their z, or is not used."""
    if table.dataset.kind != "table":
        return
    depths = [i for i, name in enumerate(table.dataset.names) if heading(name).role == "depth"]
    if len(columns.axes) == 3 and (z := columns.axes[2]) in depths and files.z is None:
        note(f"{table.path}: {table.name(z)} is taken as z, which grows upward; `z='depth'` turns its sign")
    elif len(columns.axes) == 2 and depths and depths[0] not in columns.values and not files.in_order:
        remedy = table.argument(f"depth={table.dataset.names[depths[0]]}")
        note(f"{table.path}: the points have no z, and {table.name(depths[0])} is not used; for a log, give {remedy}")


def _elevations(table: Table, column: int, files: HardFiles) -> Array:
    z, unit = table.dataset.arrays[column], table.unit(column)
    if files.z_unit and unit:
        z = z * (METRES[unit] / METRES[files.z_unit])
    elif unit == "ft":
        note(f"{table.path}: {table.name(column)} is in feet, and so the grid is taken to be; `z_unit='m'` converts it")
    return -z.astype(np.float64) if files.z == "depth" else z
