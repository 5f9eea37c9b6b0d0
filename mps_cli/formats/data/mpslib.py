"""Where MPSlib reads a data file otherwise than we do: columns by position, any hard value, and a mask of ones."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...errors import MpsError, holding_warnings, note, quoted
from ...grid import Array, CellData, Geometry, size_of
from ..dataset import ReadOptions, axis_of, names_coordinates
from ..reader import read_dataset

_SUFFIXES = (".dat", ".gslib", ".sgems", ".csv", ".txt", ".grd3")


def can_read(path: str) -> bool:
    """Whether MPSlib, which goes by the name's ending, takes the file at all."""
    return Path(path).suffix.lower() in _SUFFIXES


def columns_by_position(
    path: str, values: int, shape: Sequence[int], geometry: Geometry, options: ReadOptions
) -> tuple[str, ...] | None:
    """The numbers of x, y, z and so many values in a table of points, if its header would choose other columns.

    A header holds where MPSlib could only make nonsense of the table, as when a well's number comes first.
    """
    if Path(path).suffix != ".dat":
        return None
    try:
        with holding_warnings():
            table = read_dataset(path, options._replace(kind="data"))
    except MpsError:  # the file's own reader says what is wrong
        return None
    names, count = table.names, 3 + values
    if table.format != "gslib" or len(names) < count or not names_coordinates(names[:3]):
        return None
    if any(i in table.faults for i in range(count)):
        return None
    axes = [axis_of(name) for name in names]
    if None in axes[:2] or any(axis is not None for axis in axes[3:count]):
        return None
    if axes[2] is None:
        layers = (table.arrays[2] - geometry.origin[2]) / geometry.cell_size[2]
        if not ((layers > -1) & (layers < size_of(shape)[2])).all():
            return None
    numbered = [float(found[0]) for name in names[3:count] if (found := re.search(r"-?\d+(\.\d+)?", name))]
    if axes[:2] == [0, 1] and len(names) == count and numbered == sorted(numbered):
        return None
    listed = ", ".join(map(quoted, names[:count]))
    what = "the value" if values == 1 else "the probabilities"
    note(
        f"{path}: taking {listed} as x, y, z and {what}, by position as in MPSlib; "
        f"{options.argument('columns')} picks others"
    )
    return tuple(str(i + 1) for i in range(count))


def split_hard(data: CellData, labels: Array) -> tuple[CellData, CellData]:
    """The hard data that are categories of the image, as its own labels, and the others."""
    values, is_known = data.values.astype(np.float64), np.zeros(len(data.cells), bool)
    for label in labels.tolist():
        matches = np.abs(values - label) <= 1e-6 * abs(label) * (label % 1 != 0)
        values[matches], is_known[matches] = label, True
    return CellData(data.cells[is_known], values[is_known]), CellData(data.cells[~is_known], values[~is_known])
