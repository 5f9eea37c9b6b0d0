"""The one writer for grids and points."""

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
    """Write a grid exactly, in the format that its extension names. NaN is missing.

    The geometry, the variable's name and the `categories` (a name for each label) are kept where the format can hold
    them. By default they are those of a `Grid`.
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
