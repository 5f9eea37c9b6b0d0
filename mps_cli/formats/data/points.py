"""Point tables: which columns are the coordinates, and which cell each point falls in.

A point's cell is floor((coordinate - origin) / cell size), tolerant of rounding. Of several other columns, the value is
the one named so, or else the one named like facies; for a continuous image, the one that is not.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...errors import MpsError, counted, note, quoted, warn
from ...grid import Array, Geometry, geometry_3d, number_text, shape_3d, size_of
from ..dataset import Dataset, axis_of, names_coordinates, plain_name

ANY_VALUE = "value|val|v|data"
FACIES = "facies|category|cat|code|class|lithology"
LIKE_FACIES = ".*(facies|lith|rocktype).*"
_FLAG = "flag|mask"
_CODE = f"{FACIES}|{LIKE_FACIES}|{_FLAG}"
# For each kind of datum, the names of its column, the most telling first.
_VALUE_NAMES = {
    "categorical": (f"{ANY_VALUE}|{FACIES}", LIKE_FACIES, _FLAG),
    "continuous": (ANY_VALUE,),
    "map": ("zones?|regions?", f"{ANY_VALUE}|{FACIES}"),
    "mask": (_FLAG, f"{ANY_VALUE}|{FACIES}"),
}


class Columns(NamedTuple):
    axes: list[int]  # x, y and perhaps z
    values: list[int]


class Site(NamedTuple):
    """The grid that points are placed on."""

    shape: tuple[int, ...]
    geometry: Geometry


def site_of(shape: Sequence[int], geometry: Geometry) -> Site:
    shape_3d(shape)
    return Site(tuple(map(int, shape)), geometry_3d(geometry))


def given_columns(table: Dataset, wanted: Sequence[str], values: int, argument: str) -> Columns:
    if len(wanted) - values not in (2, 3):
        raise MpsError(f"{argument} must list x, y, perhaps z, and then {counted(values, 'more column')}")
    found = [table.find(name) for name in wanted]
    return Columns(found[:-values], found[-values:])


def named_columns(table: Dataset, argument: str) -> Columns | None:
    """The coordinates by their names, and the other numeric columns. None if the names do not tell."""
    if not names_coordinates(table.names):
        return None
    axes = []
    for axis, letter in enumerate("xyz"):
        found = [i for i, name in enumerate(table.names) if axis_of(name) == axis]
        found = [i for i in found if plain_name(table.names[i]) == letter] or found
        if len(found) > 1:
            raise MpsError(
                f"several columns could be {letter} ({table.listing()}); name the ones to use with {argument}"
            )
        axes += found
    others = [i for i in range(len(table.names)) if axis_of(table.names[i]) is None]
    numeric = [i for i in others if not table.is_text(i) and table.names[i]]
    numeric = [i for i in numeric if plain_name(table.names[i]) not in ("id", "index", "well", "no")] or numeric
    return Columns(axes, numeric or others)


def _value_column(table: Dataset, others: list[int], kind: str, path: object, argument: str) -> int:
    """The one of several columns beside the coordinates that holds a datum of this kind."""

    def named(pattern: str) -> list[int]:
        found = [i for i in range(len(table.names)) if re.fullmatch(pattern, plain_name(table.names[i]))]
        # A column of words with such a name often stands beside the column of their codes.
        return [i for i in found if pattern != LIKE_FACIES or not table.is_text(i)]

    likely = next((found for pattern in _VALUE_NAMES[kind] if (found := named(pattern))), [])
    is_doubtful = kind == "categorical" and bool(likely) and likely == named(_FLAG)
    if kind == "continuous" and not likely and (codes := named(_CODE)):
        likely = [i for i in others if i not in codes] or codes
        likely, is_doubtful = likely[:1], len(likely) > 1
    likely = likely if len(likely) == 1 else others
    if len(likely) != 1:
        raise MpsError(f"cannot tell which column is the value ({table.listing()}); give {argument} X,Y[,Z],VALUE")
    if passed_over := [quoted(table.names[i]) for i in sorted({*others, *named(_CODE)} - {*likely})]:
        (warn if is_doubtful else note)(
            f"{path}: taking the column {quoted(table.names[likely[0]])} as the value, and not "
            f"{', '.join(passed_over[:8])}; {argument} picks another"
        )
    return likely[0]


def scalar_columns(table: Dataset, wanted: Sequence[str] | None, kind: str, path: object, argument: str) -> Columns:
    """The columns of points that have one value, of a `kind` that `_VALUE_NAMES` lists."""
    if wanted and len(wanted) == 1:
        value, found = table.find(wanted[0]), named_columns(table, argument)
        if found is None and value < 2:
            raise MpsError(f"the header does not name x and y ({table.listing()}); give {argument} X,Y[,Z],VALUE")
        if found is None and value > 2:
            warn(f"{path}: the header does not name x and y, so the first three columns are taken as x, y and z")
        return Columns([i for i in found.axes if i != value] if found else list(range(min(value, 3))), [value])
    if wanted:
        return given_columns(table, wanted, 1, argument)
    if found := named_columns(table, argument):
        value = _value_column(table, found.values, kind, path, argument)
        is_in_order = found.axes == [0, 1] and value == 3 and len(table.names) == 4 and not table.is_text(2)
        # MPSlib reads x, y, something, value as having z.
        if is_in_order and table.format == "gslib" and not re.fullmatch(_CODE, plain_name(table.names[2])):
            warn(f"{path}: taking the third column, {quoted(table.names[2])}, as z; {argument} names the columns")
            return Columns([0, 1, 2], [value])
        return Columns(found.axes, [value])
    count = len(table.names)
    if count < 3:
        raise MpsError(f"has {counted(count, 'column')}; points need x, y, perhaps z, and a value")
    if any(re.fullmatch("lon|long|longitude", plain_name(name)) for name in table.names):
        argument += " (for a grid in metres, first project the longitudes and latitudes)"
    if table.is_text(0) or table.is_text(1):
        raise MpsError(f"the header does not name x and y ({table.listing()}); name them with {argument}")
    if count > 4:
        warn(f"{path} has {count} columns; taking the first four as x, y, z and value; {argument} picks others")
    elif table.format == "csv" and not table.names[0].startswith("column "):
        warn(f"{path}: the header does not name x and y, so the columns are taken in order; {argument} picks others")
    return Columns([0, 1], [2]) if count == 3 else Columns([0, 1, 2], [3])


def locate(
    table: Dataset, axes: list[int], values: Array, site: Site, path: object, argument: str, keeps_all: bool = False
) -> tuple[Array, Array]:
    """The flat cells that rows fall in, ascending, and the row that holds in each.

    `values` has a row for each point. Rows with none are passed over, and of several in a cell the last holds,
    unless it `keeps_all`.
    """
    size = np.array(size_of(site.shape))
    if len(axes) == 2 and size[2] > 1:
        raise MpsError(
            f"the points have no z column, but the grid has {size[2]} layers; add one, or if it is among "
            f"{table.listing()}, give {argument} X,Y,Z,VALUE"
        )
    rows = np.flatnonzero(~np.isnan(values).all(axis=1))
    points = np.tile(np.array(site.geometry.origin, float), (len(rows), 1))
    for axis, column in enumerate(axes):
        points[:, axis] = table.values(column)[rows]
    if not np.isfinite(points).all():
        raise MpsError(f"{table.place(rows[np.argmin(np.isfinite(points).all(axis=1))])}: a coordinate is missing")
    cells = site.geometry.cell_of(points)
    inside = np.asarray(((cells >= 0) & (cells < size)).all(axis=1))
    if not inside.all():
        warn(f"{path}: {_outside_text(points[:, : len(axes)], cells, inside, size, site.geometry)}")
    x, y, z = cells[inside].astype(np.int64).T
    flat = (z * size[1] + y) * size[0] + x
    order = np.argsort(flat, kind="stable")
    flat, rows = flat[order], rows[inside][order]
    if keeps_all:
        return flat, rows
    repeats = flat[1:] == flat[:-1]
    conflicts = np.flatnonzero(repeats & (np.abs(values[rows[1:]] - values[rows[:-1]]) > 0).any(axis=1))
    if len(conflicts):
        first = conflicts[0]
        warn(
            f"{path}: points conflict in {counted(len(np.unique(flat[conflicts])), 'cell')}, such as "
            f"{table.place(rows[first])} and {table.place(rows[first + 1])}; the last one listed in a cell holds"
            + (", but with `upscale` the most frequent, or their mean" if argument == "`hard_columns`" else "")
        )
    last = np.append(~repeats, True)[: len(flat)]
    return flat[last], rows[last]


def _outside_text(points: Array, cells: Array, inside: Array, size: Array, geometry: Geometry) -> str:
    axes = points.shape[1]
    ends = np.add(geometry.origin, size * geometry.cell_size)
    ranges = ", ".join(
        f"{number_text(start)} <= {axis} < {number_text(round(end, 9))}"
        for axis, start, end in zip("xyz"[:axes], geometry.origin, ends, strict=False)
    )
    share = f"{np.count_nonzero(~inside):,} of {counted(len(inside), 'point')}"
    text = f"{share} lie outside the grid ({ranges}) and are left out"
    lowest, highest = cells.min(axis=0), cells.max(axis=0)
    beyond = (lowest < 0) | (highest >= size)
    may_count = (points % 1 == 0).all() and set(geometry.cell_size[:axes]) == {1}
    if may_count and (lowest[beyond] >= 1).all() and (highest[beyond] == size[beyond]).all():
        text += "; they look 1-based, while cells count from 0: if so, raise the origin by one cell"
    turned = geometry.cell_of(np.column_stack([points[:, 1], points[:, 0], np.zeros(len(points))]))[:, :2]
    if not inside.any() and ((turned >= 0) & (turned < size[:2])).all() and beyond[:2].all():
        text += "; x and y look swapped, and x must be the easting"
    if not inside.any():
        spans = ", ".join(
            f"{axis} from {number_text(column.min())} to {number_text(column.max())}"
            for axis, column in zip("xyz", points.T, strict=False)
        )
        text += f"; the run is unconditioned by this file, whose points have {spans}: check `origin` and `cell_size`"
    return text
