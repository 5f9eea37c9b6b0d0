"""The one reader for grids and points. The content decides the format, never the file's name."""

from collections.abc import Sequence

from ..errors import MpsError, counted, errors_about, warn
from ..grid import Grid, as_numbers, shape_3d, shape_of
from . import no_data
from .dataset import DEFAULTS, Dataset, ReadOptions, names_coordinates
from .source import PathLike, as_utf8, read_bytes
from .table import FORMATS

_PICTURES = ("png", "tiff", "segy")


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
) -> Grid:
    """Read one variable of a grid in any format of docs/formats.md. Missing cells are NaN.

    Args:
        variable: A name, or a number from 1. By default a picture's colours, or else the first, with a warning if
            there are several.
        size: (nx, ny[, nz]), for a file that does not state it.
        dtype: With `size`, reads the file as a raw volume of this type.
        decimal: "point" or "comma", where the text is ambiguous.
        encoding: For text that is neither Unicode nor Windows-1252.
        missing: One more value that means missing, or a list of them.
    """
    if size is not None:
        shape_3d(size, "size")
    if decimal not in (None, "point", "comma"):
        raise MpsError(f"decimal must be 'point' or 'comma', not {decimal!r}")
    if missing is not None:
        as_numbers(missing, "missing")
    return load_grid(path, ReadOptions(size, variable, dtype, decimal, encoding, missing))


def load_grid(path: PathLike, options: ReadOptions = DEFAULTS) -> Grid:
    return chosen_grid(read_dataset(path, options), path, options)


def chosen_grid(dataset: Dataset, path: PathLike, options: ReadOptions) -> Grid:
    """One variable of a file that has been read."""
    with errors_about(path):
        dataset = as_grid(dataset, options)
        which = dataset.choose(options.variable, path, options.variable_argument)
        grid = dataset.grid(which)
    no_data.warn_of_likely(path, grid.values, options)
    return grid


def read_any(path: PathLike, options: ReadOptions = DEFAULTS) -> Dataset:
    """A grid or a table of points, for callers that have no use of their own to decide by."""
    dataset = read_dataset(path, options)
    with errors_about(path):
        if options.kind == "points":
            if dataset.kind == "grid":
                raise MpsError("is a grid, not points; leave out `kind`")
            return dataset.as_table()
        if options.kind is None and options.size is None:
            if dataset.kind == "table" and (len(dataset.names) >= 3 or names_coordinates(dataset.names)):
                return dataset
            rows, columns = dataset.arrays[0].shape if dataset.kind == "matrix" else (0, 0)
            if 3 <= columns <= 6 and rows > 2 * columns:
                warn(f"{path} has no header, and is read as a {columns}x{rows} grid; for points, give `kind='points'`")
        return as_grid(dataset, options)


def read_dataset(path: PathLike, options: ReadOptions = DEFAULTS) -> Dataset:
    with errors_about(path):
        dataset = parse(read_bytes(path), path, options)
    is_oriented = dataset.is_oriented or dataset.geometry.is_placed
    is_picture = not is_oriented and dataset.format in _PICTURES
    dataset = dataset._replace(is_oriented=is_oriented, is_picture=is_picture)
    given, cells = no_data.given(options), dataset.cells
    codes = [*dataset.no_data, *given]
    arrays = [
        no_data.with_gaps(array, given if dataset.is_coordinate(i) else codes) for i, array in enumerate(dataset.arrays)
    ]
    return dataset._replace(arrays=arrays, cells=cells and (lambda shape: no_data.with_gaps(cells(shape), codes)))


def parse(data: bytes, path: PathLike, options: ReadOptions) -> Dataset:
    for format in FORMATS:
        if not format.is_text and format.read and format.recognizes and format.recognizes(data, options):
            return format.read(data, path, options)
    try:
        data, encoding = as_utf8(data, options.encoding)
    except MpsError as error:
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


def as_grid(dataset: Dataset, options: ReadOptions) -> Dataset:
    """The dataset with its variables as grids, or an error that says what is lacking."""
    if dataset.kind == "grid":
        return dataset
    if names_coordinates(dataset.names) and options.size is None:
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
