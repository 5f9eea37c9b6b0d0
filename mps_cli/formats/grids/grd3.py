"""GeoScene3D's binary grids (.grd3), which MPSlib reads and writes: a header, and then the cells with x fastest."""

import math
import struct

import numpy as np

from ...errors import MpsError
from ...grid import UNIT_GEOMETRY, Geometry, shape_of, size_text
from ..dataset import Dataset, ReadOptions
from ..source import PathLike
from .arrays import grid_dataset

# After the mark and the version: the header's length, the cells' type, the blank value, the size, the origin, the
# cell size, and the lowest and highest value.
_HEADER = struct.Struct("<8x2id3i8d")
_TYPES = {0: "<f4", 1: "<f8", 2: "u1", 3: "<u2"}


def read(data: bytes, path: PathLike, options: ReadOptions) -> Dataset:
    if len(data) < _HEADER.size:
        raise MpsError("is a truncated .grd3 file: its header is not whole")
    start, code, blank, nx, ny, nz, x, y, z, dx, dy, dz, _, highest = _HEADER.unpack_from(data)
    if code not in _TYPES or min(nx, ny, nz) < 1:
        raise MpsError(f"is a damaged .grd3 file: its header gives the value type {code} and {nx}x{ny}x{nz} cells")
    shape, dtype, start = shape_of((nx, ny, nz)), np.dtype(_TYPES[code]), max(start, _HEADER.size)
    if (expected := start + math.prod(shape) * dtype.itemsize) != len(data):
        raise MpsError(
            f"a {size_text(shape)} .grd3 grid of {dtype.name} has {expected:,} bytes, but the file has {len(data):,}"
        )
    values, no_data = np.frombuffer(data, dtype, offset=start).reshape(shape), [blank]
    if dtype.kind == "u":  # these have a blank of their own, whatever the header says
        no_data.append(np.iinfo(dtype).max)
    elif code == 0 and highest > 0 and int(values.view("<i4").max()) == highest:  # MPSlib writes whole numbers here
        values, no_data = values.view("<i4"), [-9999]
    is_placed = min(dx, dy, dz) > 0 and all(map(math.isfinite, (x, y, z, dx, dy, dz)))
    geometry = Geometry((x, y, z), (dx, dy, dz)) if is_placed else UNIT_GEOMETRY
    return grid_dataset("grd3", ["value"], [values])._replace(geometry=geometry, no_data=no_data)
