"""GeoScene3D text: nine lines (size, origin, cell size), then rows x;y;z;value. Other cells are missing.

A grid above 2^24 cells must list a thousandth of them, so that a false header cannot claim the memory.
"""

import math

import numpy as np

from ... import memory
from ...errors import MpsError, counted, warn
from ...grid import Geometry, shape_of, size_text
from .. import numbers
from ..dataset import Dataset, ReadOptions
from ..source import PathLike
from .delimited import read_table


def recognizes(data: bytes, options: ReadOptions) -> bool:
    lines = numbers.first_lines(data, 10)
    return (
        len(lines) >= 10
        and all(numbers.is_number(line.text.rstrip(" \t;,")) for line in lines[:9])
        and len(numbers.words(lines[9].text)) >= 4
    )


def read(data: bytes, path: PathLike, options: ReadOptions) -> Dataset:
    lines = numbers.first_lines(data, 10)
    head = [numbers.number(line.text.rstrip(" \t;,").replace(",", ".")) or 0.0 for line in lines[:9]]
    for i, value in enumerate(head):
        if not math.isfinite(value) or (i // 3 != 1 and value <= 0) or (i < 3 and not value.is_integer()):
            raise MpsError(
                f"line {lines[i].number}: {value} is no {('size', 'origin', 'cell size')[i // 3]} of a GeoScene3D grid"
            )
    nx, ny, nz = map(int, head[:3])
    geometry = Geometry((head[3], head[4], head[5]), (head[6], head[7], head[8]))
    start = lines[9].start if numbers.is_numeric_line(lines[9].text) else lines[9].end
    rows = read_table(data, start, ["x", "y", "z", "value"], numbers.sniff(data, start, options.decimal, 4))
    table = np.column_stack([rows.values(i) for i in range(4)])
    if nx * ny * nz > max(1 << 24, 1000 * len(table)):
        raise MpsError(f"the header promises {nx}x{ny}x{nz} cells, but only {len(table):,} rows follow")
    memory.require(8 * nx * ny * nz, f"a {size_text((nz, ny, nx))} grid")
    cells = geometry.cell_of(table[:, :3])
    inside = ((cells >= 0) & (cells < (nx, ny, nz))).all(axis=1)
    if not inside.all():
        raise MpsError(f"{rows.place(int(np.argmin(inside)))}: the point lies outside the grid of the first nine lines")
    x, y, z = cells.astype(np.int64).T
    values = np.full((nz, ny, nx), np.nan)
    values[z, y, x] = table[:, 3]
    if shared := len(table) - len(np.unique((z * ny + y) * nx + x)):
        warn(f"in a GeoScene3D grid, {counted(shared, 'row')} fell in a cell already listed; the last one holds")
    return Dataset("geoscene3d", "grid", ["value"], [values.reshape(shape_of((nx, ny, nz)))], geometry)
