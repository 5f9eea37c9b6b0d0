"""A table with the centre of a cell in each row, as GDAL, Surfer, R and pandas export a grid."""

import math
from typing import NamedTuple

import numpy as np

from ...errors import note, warn
from ...grid import Array, numbers_text
from ..dataset import Dataset, axis_of, plain_name
from ..placement import even_step, placed
from ..source import PathLike


class _Lattice(NamedTuple):
    start: list[float]  # x, y and perhaps z
    steps: list[float]
    size: list[int]
    cells: Array  # the flat one of each row


def as_grid(table: Dataset, path: PathLike) -> Dataset | None:
    """None unless the rows, in any order, fill at least half of a regular grid. The other cells are missing."""
    axes, variables = _columns(table)
    if not (variables and (lattice := _lattice(axes))):
        return None
    arrays = [np.full(lattice.size[::-1], np.nan) for _ in variables]
    for array, column in zip(arrays, variables, strict=True):
        array.reshape(-1)[lattice.cells] = table.values(column)
    note(f"{path}: its points are taken as the centres of {numbers_text(lattice.size, 'x')} cells")
    grid = Dataset(table.format, "grid", [table.names[i] for i in variables], arrays, encoding=table.encoding)
    return placed(grid, lattice.start, lattice.steps, is_centre=True)


def warn_if_misplaced(table: Dataset, size: tuple[int, ...], path: PathLike, argument: str) -> None:
    """With a size, rows are taken in the order of the file, whatever their coordinates say."""
    if (lattice := _lattice(_columns(table)[0])) and (
        (np.diff(lattice.cells) < 0).any() or lattice.size[:2] != list(size[:2])
    ):
        warn(f"{path}: with {argument}, its rows do not go where their coordinates say; leave it out to place them")


def warn_if_points(matrix: Array, path: PathLike) -> None:
    """Without a header, such a table is a narrow grid whose values are the coordinates."""
    if matrix.ndim == 2 and 3 <= matrix.shape[1] <= 6 and len(matrix) > 2 * matrix.shape[1]:
        columns = list(matrix.T)
        if _lattice(columns[:2]) or _lattice(columns[:3]):
            warn(f"{path} is read as a matrix, but looks like coordinates and values; if so, add a header: x y value")


def _columns(table: Dataset) -> tuple[list[Array], list[int]]:
    """The coordinates, and the columns of values. If z is the only other column, it is the value."""
    found = [[i for i, name in enumerate(table.names) if axis_of(name) == axis] for axis in range(3)]
    if any(len(each) > 1 for each in found) or not (found[0] and found[1]):
        return [], []
    others = [i for i, name in enumerate(table.names) if name and axis_of(name) is None and not table.is_text(i)]
    axes = [table.arrays[found[0][0]], table.arrays[found[1][0]]]
    if len(table.names) == 3 and found[2]:
        return axes, found[2]
    for column in found[2]:
        if len(np.unique(z := table.arrays[column])) > 1:
            axes.append(-z if plain_name(table.names[column]).startswith("depth") else z)
    return axes, others


def _lattice(axes: list[Array]) -> _Lattice | None:
    start, steps, size, cells = list[float](), list[float](), list[int](), np.zeros(1, np.int64)
    for coordinates in axes:
        positions, which = np.unique(coordinates, return_inverse=True)
        if len(positions) < 2 or (step := even_step(positions)) is None:
            return None
        cells = cells + which * math.prod(size)
        start.append(float(positions[0]))
        steps.append(step)
        size.append(len(positions))
    is_grid = bool(axes) and 4 <= len(np.unique(cells)) == len(cells) >= math.prod(size) / 2
    return _Lattice(start, steps, size, cells) if is_grid else None
