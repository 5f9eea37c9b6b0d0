"""The one writer for grids and points."""

from __future__ import annotations

import os
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from ..errors import MpsError, errors_about, plain_text
from ..grid import UNIT_GEOMETRY, Geometry, Grid, as_grid, geometry_3d, shape_of, size_of
from .atomic import replacing
from .dataset import Dataset
from .source import PathLike
from .table import FORMATS, Format, Holds, writable


def format_of(path: PathLike, name: str | None = None) -> Format:
    """The format of this name, or else the one that the path's extension names."""
    wanted = (name or os.path.splitext(path)[1][1:]).lower()
    for format in FORMATS:
        if format.write and wanted in (format.name, *format.other_extensions):
            return format
    raise MpsError(f"cannot tell which format to write {path} in; end its name in one of .{', .'.join(writable())}")


def write_grid(
    path: PathLike,
    values: ArrayLike,
    *,
    geometry: Geometry = UNIT_GEOMETRY,
    name: str = "value",
    format: str | None = None,
    categories: Mapping[float, str] | None = None,
) -> None:
    """Write a grid exactly. A format that cannot hold its values is refused.

    The geometry and the names are kept where the format can hold them.

    Args:
        path: The file. It appears only once it is whole.
        values: A `Grid`, or an array of shape (nz, ny, nx) or (ny, nx). NaN is missing.
        geometry: By default a `Grid`'s own, or else cells of size 1 from (0, 0, 0).
        name: The variable's name; by default a `Grid`'s own.
        format: "gslib", "npy", "tif", "geotiff", "png", "vti", "nc", "grdecl", "modflow", "asc", "csv" or "tsv". By
            default the one that the path's extension names.
        categories: The name of each label, as in {0: "clay", 1: "sand"}; by default a `Grid`'s own.

    Example:
        >>> from mps_cli import Geometry, read_grid, write_grid
        >>> write_grid("facies.vti", [[0, 1, 1], [0, 0, 1]], geometry=Geometry((1000, 2000, 0), (50, 50, 1)))
        >>> read_grid("facies.vti").geometry.origin
        (1000.0, 2000.0, 0.0)
    """
    if isinstance(values, Grid):
        geometry = values.geometry if geometry is UNIT_GEOMETRY else geometry
        name = values.name if name == "value" else name
        categories = values.categories if categories is None else categories
    array = as_grid(values, "the grid")
    array = array.reshape(shape_of(size_of(array.shape)))
    dataset = Dataset("", "grid", [name], [array], geometry_3d(geometry), categories=categories or {})
    write_dataset(path, dataset, format)


def write_dataset(path: PathLike, dataset: Dataset, format: str | None = None) -> None:
    chosen = format_of(path, format)
    assert chosen.write is not None
    if dataset.kind == "table" and Holds.POINTS not in chosen.holds:
        raise MpsError(f"cannot write points to {path}; use one of .{', .'.join(writable(Holds.POINTS))}")
    # No name may break a line, or carry a control character into a file.
    names = [plain_text(name, " ").strip() for name in dataset.names]
    arrays = [array.view(np.uint8) if array.dtype == bool else array for array in dataset.arrays]
    with replacing(path) as file, errors_about(f"cannot write {path}"):
        chosen.write(file, dataset._replace(names=names, arrays=arrays))
    if chosen.write_beside:
        chosen.write_beside(path, dataset)
