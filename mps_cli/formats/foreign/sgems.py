"""SGeMS's binary objects: a Cartesian grid or a set of points, with big-endian single-precision properties."""

import math

import numpy as np

from ...errors import MpsError, quoted
from ...grid import Array, shape_of
from ..dataset import Dataset, ReadOptions
from ..grids.arrays import grid_dataset
from ..placement import placed
from ..source import PathLike


class _Stream:
    def __init__(self, data: bytes) -> None:
        self.data, self.position = data, 4

    def take(self, dtype: str, count: int) -> Array:
        start, self.position = self.position, self.position + count * np.dtype(dtype).itemsize
        if self.position > len(self.data):
            raise MpsError(
                f"is a truncated SGeMS file: it promises {self.position:,} bytes, and has {len(self.data):,}"
            )
        return np.frombuffer(self.data, dtype, count, start)

    def count(self) -> int:
        return int(self.take(">u4", 1)[0])

    def text(self) -> str:
        return self.take("u1", self.count()).tobytes().rstrip(b"\0").decode(errors="replace")


def read(data: bytes, path: PathLike, options: ReadOptions) -> Dataset:
    stream = _Stream(data)
    if (kind := stream.text()) not in ("Cgrid", "Point_set"):
        raise MpsError(f"is an SGeMS object of the kind {quoted(kind)}; export it from SGeMS as GSLIB")
    stream.text(), stream.count()  # its name and version
    size = [stream.count() for _ in range(3 if kind == "Cgrid" else 1)]
    place = [float(str(x)) for x in stream.take(">f4", 6 * (kind == "Cgrid"))]  # as they were typed
    names = [stream.text() for _ in range(stream.count())]
    if not names or not all(size):
        raise MpsError("is an SGeMS object with no values")
    axes = [] if place else list(stream.take(">f4", 3 * size[0]).reshape(-1, 3).T)
    arrays = [stream.take(">f4", math.prod(size)) for _ in names]
    if stream.position != len(data):
        raise MpsError(f"is a damaged SGeMS file: it promises {stream.position:,} bytes, and has {len(data):,}")
    if not place:
        return Dataset("sgems", "table", ["x", "y", "z", *names], [each.astype(np.float32) for each in axes + arrays])
    dataset = grid_dataset("sgems", names, [each.reshape(shape_of(size)) for each in arrays])
    is_flat = size[2] == 1 and place[2] == 0
    return placed(dataset, place[3 : 6 - is_flat], place[: 3 - is_flat], is_centre=True)
