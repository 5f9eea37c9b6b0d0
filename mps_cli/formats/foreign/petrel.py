"""Petrel's properties as GSLIB: a row for each listed cell, with its indexes from 1 and perhaps its centre.

Cells that are not listed, or are -99, are missing. The centres give the place and the directions. A grid above 2^24
cells must list a thousandth of them, so that a false header cannot claim the memory.
"""

import math
import re

import numpy as np

from ... import memory
from ...errors import MpsError, note
from ...grid import Array, shape_of, size_of, size_text
from ..dataset import Dataset, ReadOptions, axis_of
from ..placement import even_step, placed, reversed_along
from ..source import PathLike

INDEXES = ("i_index", "j_index", "k_index")
UNDEFINED = -99


def without_unit(name: str) -> str:
    return re.sub(r"\s+unit1\s+scale1$", "", name)


def is_indexed(table: Dataset) -> bool:
    return table.kind == "table" and tuple(name.lower() for name in table.names[:3]) == INDEXES


def _cells(table: Dataset, options: ReadOptions) -> tuple[Array, tuple[int, int, int]]:
    """Each row's cell as x, y and z, and the size: the given one, or else that of the box around the listed cells."""
    cells = np.array([table.values(axis) for axis in range(3)])
    if not cells.size:
        raise MpsError("lists no cells")
    if not (is_sound := ((cells >= 0) & (cells < 2**31) & (cells == np.floor(cells))).all(axis=0)).all():
        raise MpsError(f"{table.place(int(np.argmin(is_sound)))}: the indexes of a cell must be whole numbers from 1")
    cells = cells.astype(np.int64)
    nx, ny, nz = (np.ptp(cells, axis=1) + 1).tolist()
    if options.size is None or (size := size_of(shape_of(options.size))) == (nx, ny, nz):
        return cells - cells.min(axis=1, keepdims=True), (nx, ny, nz)
    if cells.min() < 1 or (cells.max(axis=1) > size).any():
        raise MpsError(f"its indexes do not fit a {size_text(size[::-1])} grid; leave out {options.argument('size')}")
    return cells - 1, size


def fills_grid(table: Dataset, options: ReadOptions) -> bool:
    """Whether the cells are a model's, and not those of a few wells."""
    cells, size = _cells(table, options)
    return bool(2 * cells.shape[1] > math.prod(size)) and sorted(size)[1] > 1


def as_grid(table: Dataset, path: PathLike, options: ReadOptions) -> Dataset:
    cells, size = _cells(table, options)
    axes = {axis: i for i, name in enumerate(table.names) if (axis := axis_of(name)) is not None and "coord" in name}
    kept = [i for i in range(3, len(table.names)) if i not in axes.values()]
    if not kept:
        raise MpsError("lists cells, but no property of them")
    if math.prod(size) > max(1 << 24, 1000 * cells.shape[1]):
        raise MpsError(f"its indexes span {size_text(size[::-1])} cells, but it lists only {cells.shape[1]:,}")
    memory.require(16 * len(kept) * math.prod(size), f"a {size_text(size[::-1])} grid")
    flat = np.ravel_multi_index(tuple(cells[::-1]), size[::-1])
    if (repeats := np.bincount(flat)[flat] > 1).any():
        raise MpsError(f"{table.place(int(np.argmax(repeats)))}: this cell is listed more than once")
    grids = np.full((len(kept), math.prod(size)), np.nan)
    grids[:, flat] = [table.values(i) for i in kept]
    names, arrays = [table.names[i] for i in kept], [each.reshape(shape_of(size)) for each in grids]
    dataset = Dataset(table.format, "grid", names, arrays, encoding=table.encoding)
    if len(axes) < 3:
        # Its rows run upward as GSLIB's do, whichever way k counts.
        return reversed_along(dataset, [2] if cells[2, 0] > cells[2, -1] else [])
    lines = [_line(cells[axis], table.values(axes[axis])) for axis in range(3)]
    if not (lines[0][2] and lines[1][2]):
        note(f"{path}: its grid is rotated or irregular, so it is read cell by cell, with no place")
        backward = [axis for axis, line in enumerate(lines) if line[1] < 0]
        return reversed_along(dataset, backward)._replace(is_oriented=True)
    if not lines[2][2]:
        note(f"{path}: its layers are not flat and of one thickness, so z counts them from the bottom")
        lines[2] = (size[2] - 0.5, -1.0, True) if lines[2][1] < 0 else (0.5, 1.0, True)
    return placed(dataset, [line[0] for line in lines], [line[1] for line in lines], True)


def _line(indexes: Array, positions: Array) -> tuple[float, float, bool]:
    """The position of index 0, the step, and whether all positions lie on that line."""
    low, high = int(indexes.argmin()), int(indexes.argmax())
    if not (np.abs(positions) < 1e30).all():
        return 0.0, 1.0, False
    if (span := int(indexes[high] - indexes[low])) == 0:
        return float(positions[0] - indexes[0]), 1.0, bool(np.ptp(positions) < 0.01)
    step = even_step(np.linspace(positions[low], positions[high], span + 1)) or 1.0
    start = float(positions[low] - step * indexes[low])
    if np.abs(positions - start - step * indexes).max() <= abs(step) / 20:
        return start, step, True
    return start, float(np.cov(indexes, positions)[0, 1]), False
