"""The one reader for grids and points. The content decides the format, never the file's name."""

import os
import re
from collections.abc import Sequence

from ..errors import MpsError, check_choice, counted, errors_about, holding_warnings, note, warn
from ..grid import Grid, as_numbers, shape_3d, shape_of
from . import no_data
from .dataset import DEFAULTS, FLIPS, Dataset, ReadOptions, names_coordinates
from .foreign import petrel
from .foreign.unreadable import refuse_known
from .grids import lattice
from .placement import reversed_along
from .runs.listed import with_recorded_place
from .source import PathLike, as_utf8, read_bytes
from .table import FORMATS

_PICTURES = ("png", "tiff", "bmp", "jpeg")


class IsParameterFile(MpsError):
    pass


def read_grid(
    path: PathLike,
    *,
    variable: str | int | None = None,
    size: Sequence[int] | None = None,
    dtype: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    missing: float | Sequence[float] | None = None,
    flip: str | None = None,
) -> Grid:
    """Read one variable of a grid file. Its content decides the format, never its name.

    It reads GSLIB, SGeMS, GeoTIFF, ESRI ASCII, NetCDF, HDF5, GRDECL, MODFLOW arrays, VTK, SEG-Y, NumPy, MATLAB,
    MetaImage, CSV, pictures, raw volumes, and the grids of Petrel, geone and GeoScene3D. A file that states its place
    or direction is turned so that y grows northward and z upward. Any other keeps its order.

    Args:
        path: A file; or a folder of pictures, or a pattern such as "scan/a_*.tif", for a stack of slices.
        variable: A name, or a number from 1. By default a picture's colours, or else the first, with a warning if there
            are several.
        size: (nx, ny[, nz]), for a file that does not state it.
        dtype: With `size`, reads the file as a raw volume of this type, such as "uint8" or ">int16".
        decimal: "point" or "comma", where the text is ambiguous.
        encoding: For text that is neither Unicode nor Windows-1252.
        missing: One more value that means missing, or a list of them.
        flip: "y" if the file has its north row first and does not say so, "z" if its top layer, or "yz".

    Returns:
        A `Grid`, whose values have the shape (nz, ny, nx), or (ny, nx) for one layer. Missing cells are NaN.

    Example:
        >>> from pathlib import Path
        >>> from mps_cli import read_grid
        >>> _ = Path("map.csv").write_text("0,1,1\\n0,-99,1\\n")
        >>> read_grid("map.csv", missing=-99).values.tolist()
        [[0.0, 1.0, 1.0], [0.0, nan, 1.0]]
    """
    if size is not None:
        shape_3d(size, "size")
    if decimal not in (None, "point", "comma"):
        raise MpsError(f"decimal must be 'point' or 'comma', not {decimal!r}")
    if missing is not None:
        as_numbers(missing, "missing")
    if flip is not None:
        check_choice("flip", flip, FLIPS)
    return load_grid(path, ReadOptions(size, variable, dtype, decimal, encoding, missing, flip=flip))


def load_grid(path: PathLike, options: ReadOptions = DEFAULTS) -> Grid:
    return chosen_grid(read_dataset(path, options), path, options)


def chosen_grid(dataset: Dataset, path: PathLike, options: ReadOptions) -> Grid:
    """One variable of a file that has been read."""
    if dataset.kind == "matrix" and options.size is None and options.kind != "grid":
        lattice.warn_if_points(dataset.arrays[0], path)
    with errors_about(path):
        dataset = as_grid(dataset, options, path)
        which = dataset.choose(options.variable, path, options.variable_argument)
        grid = dataset.grid(which)
    no_data.warn_of_likely(path, grid.values, options)
    return grid


def read_any(path: PathLike, options: ReadOptions = DEFAULTS, is_table_wanted: bool = False) -> Dataset:
    """A grid or a table of points, for callers that have no use of their own to decide by.

    Petrel's list of cells is a grid if it fills most of one, unless a table is wanted.
    """
    dataset = read_dataset(path, options)
    with errors_about(path):
        if options.kind == "points":
            if dataset.kind == "grid":
                raise MpsError("is a grid, not points; leave out `kind`")
            return dataset.as_table()
        if options.kind is None and options.size is None:
            if petrel.is_indexed(dataset) and not is_table_wanted and petrel.fills_grid(dataset, options):
                return as_grid(dataset, options, path)
            is_wide = len(dataset.names) >= 3 or dataset.format == "las"
            if dataset.kind == "table" and (is_wide or names_coordinates(dataset.names)):
                return dataset
            rows, columns = dataset.arrays[0].shape if dataset.kind == "matrix" else (0, 0)
            if 3 <= columns <= 6 and rows > 2 * columns:
                warn(f"{path} has no header, and is read as a {columns}x{rows} grid; for points, give `kind='points'`")
        return as_grid(dataset, options, path)


def read_dataset(path: PathLike, options: ReadOptions = DEFAULTS) -> Dataset:
    with errors_about(path):
        if os.path.isdir(path) or (re.search(r"[*?]", os.fspath(path)) and not os.path.exists(path)):
            dataset = _read_slices(path, options)
        else:
            dataset = with_recorded_place(parse(data := read_bytes(path), path, options), data, path)
        if dataset.format in _PICTURES and not dataset.geometry.is_placed:
            from .maps.sidecars import with_world_file

            dataset = with_world_file(dataset, path)
    is_oriented = dataset.is_oriented or dataset.geometry.is_placed
    is_picture = not is_oriented and dataset.format in (*_PICTURES, "slices", "segy")
    dataset = dataset._replace(is_oriented=is_oriented, is_picture=is_picture)
    if options.flip and is_oriented:
        note(f"{path} states its own direction, so `flip` leaves it as it is")
    given, cells = no_data.given(options), dataset.cells
    codes = [*dataset.no_data, *given]
    arrays = [
        no_data.with_gaps(array, given if dataset.is_coordinate(i) else codes) for i, array in enumerate(dataset.arrays)
    ]
    return dataset._replace(arrays=arrays, cells=cells and (lambda shape: no_data.with_gaps(cells(shape), codes)))


def is_raster_map(path: PathLike) -> bool:
    """Whether the file is a raster of a GIS, whose rows are turned on reading."""
    try:
        with holding_warnings():
            dataset = read_dataset(path) if os.path.isfile(path) else None
    except MpsError:
        return False
    return dataset is not None and dataset.is_oriented and dataset.format in ("geotiff", "asc", *_PICTURES)


def _read_slices(path: PathLike, options: ReadOptions) -> Dataset:
    from .foreign import slices

    with holding_warnings() as held:
        dataset = slices.read(path, lambda file: parse(read_bytes(file), file, options._replace(size=None)))
    for message in {each.partition(": ")[2]: each for each in reversed(held)}.values():  # once for all slices
        warn(message)
    return dataset


def parse(data: bytes, path: PathLike, options: ReadOptions) -> Dataset:
    for format in FORMATS:
        if not format.is_text and format.read and format.recognizes and format.recognizes(data, options):
            return format.read(data, path, options)
    refuse_known(data, is_text=True)
    try:
        data, encoding = as_utf8(data, options.encoding)
    except MpsError as error:
        refuse_known(data, is_text=False)
        if options.kind == "data":
            raise
        raw = f"a raw volume needs {options.argument('size')} and {options.argument('dtype')}"
        raise MpsError(f"{error}; {raw}") from None
    format = next(each for each in FORMATS if each.is_text and each.recognizes and each.recognizes(data, options))
    if format.name in ("geoscene", "csv"):  # these have no header that a parameter file could not pass for
        from .parameters.params import is_parameter_text

        if is_parameter_text(data):
            raise IsParameterFile("is a parameter file, not a grid or points")
    assert format.read is not None
    return format.read(data, path, options)._replace(encoding=encoding)


def as_grid(dataset: Dataset, options: ReadOptions, path: PathLike = "the file") -> Dataset:
    """The dataset with its variables as grids, or an error that says what is lacking."""
    is_indexed = petrel.is_indexed(dataset)
    return flipped(petrel.as_grid(dataset, path, options) if is_indexed else _shaped(dataset, options, path), options)


def flipped(grid: Dataset, options: ReadOptions) -> Dataset:
    """The grid as `options.flip` wants it, unless its direction is known."""
    if not options.flip or grid.is_oriented:
        return grid
    return reversed_along(grid, list(map("xyz".index, options.flip)))._replace(is_oriented=True, is_picture=False)


def _shaped(dataset: Dataset, options: ReadOptions, path: PathLike) -> Dataset:
    if dataset.kind == "grid":
        return dataset
    if names_coordinates(dataset.names) and options.size is not None:
        lattice.warn_if_misplaced(dataset, tuple(options.size), path, options.argument("size"))
    elif names_coordinates(dataset.names):
        if grid := lattice.as_grid(dataset, path):
            return grid
        raise MpsError(
            f"holds points ({dataset.listing()}), not a grid; if its rows cover a grid with x fastest, "
            f"give {options.argument('size')} and {options.argument('variable')}"
        )
    dataset = dataset.as_cells(None if options.size is None else shape_of(options.size))
    if options.size is not None:
        return dataset.sized(options.size)
    if dataset.kind == "table":
        raise MpsError(
            f"has {counted(len(dataset.arrays[0]), 'row')} of {counted(len(dataset.arrays), 'variable')} but does not "
            f"state the grid's size; give {options.argument('size')}"
        )
    return dataset._replace(kind="grid")
