"""The one writer for grids and points."""

import os
from typing import BinaryIO

import numpy as np
from numpy.typing import ArrayLike

from ..errors import MpsError, blaming, plain_text
from ..grid import UNIT_GEOMETRY, Geometry, as_grid, shape_of, size_of
from . import gslib
from .atomic import replacing
from .dataset import Dataset
from .source import PathLike

GRID_FORMATS = ("gslib", "npy", "tif", "png", "vti")
FORMATS = (*GRID_FORMATS, "csv", "tsv")
POINT_FORMATS = ("gslib", "npy", "csv", "tsv")
MANY_VARIABLES = ("gslib", "vti")
_ALIASES = {"dat": "gslib", "sgems": "gslib", "eas": "gslib", "txt": "gslib", "out": "gslib", "tiff": "tif"}


def format_of(path: PathLike, format: str | None = None) -> str:
    name = (format or os.path.splitext(path)[1][1:]).lower()
    if (name := _ALIASES.get(name, name)) not in FORMATS:
        raise MpsError(f"cannot tell which format to write {path} in; end its name in one of .{', .'.join(FORMATS)}")
    return name


def write_grid(
    path: PathLike,
    values: ArrayLike,
    *,
    geometry: Geometry = UNIT_GEOMETRY,
    name: str = "value",
    format: str | None = None,
) -> None:
    """Write a grid exactly, in the format that its extension names. NaN is missing.

    GSLIB and VTK files also keep the geometry and the variable's name.
    """
    array = as_grid(values, "the grid")
    array = array.reshape(shape_of(size_of(array.shape)))
    (x, y, z), (dx, dy, dz) = geometry
    write_dataset(path, Dataset("", "grid", [name], [array], Geometry((x, y, z), (dx, dy, dz))), format)


def write_dataset(path: PathLike, dataset: Dataset, format: str | None = None) -> None:
    format = format_of(path, format)
    if dataset.kind == "table" and format not in POINT_FORMATS:
        raise MpsError(f"cannot write points to {path}; use one of .{', .'.join(POINT_FORMATS)}")
    # No name may break a line, or carry a control character into a file.
    names = [plain_text(name, " ").strip() for name in dataset.names]
    arrays = [array.view(np.uint8) if array.dtype == bool else array for array in dataset.arrays]
    with replacing(path) as file, blaming(f"cannot write {path}"):
        _write(file, dataset._replace(names=names, arrays=arrays), format)


def _write(file: BinaryIO, dataset: Dataset, format: str) -> None:
    if format == "gslib":
        gslib.write(file, dataset)
    elif format == "npy":
        from .arrays import write_npy

        write_npy(file, dataset)
    elif format == "vti":
        from . import vti

        vti.write(file, dataset)
    elif format in ("csv", "tsv"):
        from . import delimited

        delimited.write(file, dataset, "," if format == "csv" else "\t")
    else:
        from .images import write_png, write_tiff

        (write_png if format == "png" else write_tiff)(file, dataset)
