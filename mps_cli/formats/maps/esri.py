"""ESRI ASCII grids: lines of a keyword and a number, and then the rows from the north.

The numbers go through our own parser, since GDAL's reads a mistyped one as 0 and passes over those that are too many.
"""

from typing import BinaryIO

import numpy as np

from ...errors import MpsError, quoted
from ...grid import Array, number_text, size_of
from .. import no_data, numbers
from ..dataset import Dataset, ReadOptions
from ..placement import placed
from ..source import PathLike
from .sidecars import with_prj

_CORNERS = [f"{axis}ll{point}" for axis in "xy" for point in ("corner", "center", "centre")]
_KEYS = {"ncols", "nrows", "cellsize", "dx", "dy", "nodata_value", "nodata", *_CORNERS}


def _header(data: bytes) -> tuple[dict[str, float], int]:
    """The keywords' numbers, and where the values start."""
    header: dict[str, float] = {}
    for line in numbers.data_lines(data, 0):
        key, *rest = line.text[:200].strip(' \t;,"').replace(";", " ").split() or [""]
        if key.lower() not in _KEYS:
            return header, line.start
        if len(rest) != 1 or (value := numbers.number(rest[0], "," in rest[0])) is None:
            raise MpsError(f"line {line.number}: expected a keyword and a number, not {quoted(line.text)}")
        header[key.lower().replace("centre", "center")] = value
    return header, len(data)


def read(data: bytes, path: PathLike, options: ReadOptions) -> Dataset:
    header, start = _header(data)
    try:
        nx, ny = header["ncols"], header["nrows"]
        dx, dy = (header[key if key in header else "cellsize"] for key in ("dx", "dy"))
        x, y = (
            header[f"{axis}llcenter"] - step / 2 if f"{axis}llcenter" in header else header[f"{axis}llcorner"]
            for axis, step in zip("xy", (dx, dy), strict=True)
        )
    except KeyError as error:
        raise MpsError(f"is an ESRI ASCII grid whose header lacks {error.args[0]}") from None
    values = numbers.parse(data, start, numbers.sniff(data, start, options.decimal, 1))[0]
    if min(nx, ny) < 1 or nx % 1 or ny % 1 or nx * ny != len(values):
        raise MpsError(
            f"the header promises {number_text(nx)}x{number_text(ny)} cells, but the file has {len(values):,} values"
        )
    if min(dx, dy) <= 0:
        raise MpsError(f"its cell size, {number_text(min(dx, dy))}, is not positive")
    rows = np.ascontiguousarray(values.reshape(int(ny), int(nx))[::-1])
    blank = [header[key] for key in ("nodata_value", "nodata") if key in header]
    return with_prj(placed(Dataset("asc", "grid", ["value"], [rows], no_data=blank), (x, y), (dx, dy)), path)


def check(shape: tuple[int, ...], labels: Array) -> None:
    if size_of(shape)[2] > 1:
        raise MpsError("an ESRI ASCII grid holds one layer; write GeoTIFF, which has a band for each, or NetCDF")


def write(file: BinaryIO, dataset: Dataset) -> None:
    values, ((x, y, _), (dx, dy, _)) = dataset.arrays[0], dataset.geometry
    check(values.shape, values)
    header = {"ncols": values.shape[1], "nrows": values.shape[0], "xllcorner": x, "yllcorner": y}
    header |= {"cellsize": dx} if dx == dy else {"dx": dx, "dy": dy}
    header["NODATA_value"] = blank = no_data.free_code(values, -9999)
    file.write("".join(f"{key} {number_text(value)}\n" for key, value in header.items()).encode())
    numbers.write_rows(file, list(values[::-1].T), " ", str(blank))
