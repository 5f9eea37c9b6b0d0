"""Binary arrays: NumPy's .npy and .npz, and raw volumes. Nothing is ever unpickled."""

import io
import math
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import IO, TYPE_CHECKING, Any, BinaryIO

import numpy as np

from ... import memory
from ...errors import MpsError, note, quoted
from ...grid import Array, shape_of, size_text
from ..dataset import Dataset, ReadOptions
from ..source import PathLike

if TYPE_CHECKING:
    from zipfile import ZipFile

MODEL_HEADER = "mps_model"  # the array that marks an .npz file as a saved model


def grid_dataset(format: str, names: list[str], arrays: list[Array]) -> Dataset:
    """Arrays as the variables of a grid, in the machine's byte order and with no idle leading axes."""
    tidy = []
    for array in arrays:
        while array.ndim > 2 and array.shape[0] == 1:
            array = array[0]
        if array.dtype.kind not in "biuf":
            raise MpsError(f"holds {array.dtype} values, not real numbers")
        if not 1 <= array.ndim <= 3 or array.size == 0:
            raise MpsError(f"holds an array of shape {array.shape}; a grid has one to three axes, none empty")
        dtype = np.dtype(np.uint8) if array.dtype == bool else array.dtype.newbyteorder("=")
        tidy.append(np.require(np.atleast_2d(array), dtype, ["C", "W"]))
    return Dataset(format, "grid", names, tidy)


def pick(layouts: Mapping[str, object], options: ReadOptions) -> tuple[list[str], bool]:
    """Of a file's arrays: all if they are laid out alike, or else the one that is asked for. And whether it is that."""
    if not (names := list(layouts)):
        raise MpsError("holds no array of numbers with two or more axes")
    if len(set(layouts.values())) == 1:
        return names, False
    listed = Dataset("", "grid", names, [])
    if options.variable is None:
        raise MpsError(f"holds arrays of different shapes ({listed.listing()}); {options.variable_argument} picks one")
    return [names[listed.find(options.variable)]], True


def read_npy(data: bytes, path: PathLike, options: ReadOptions) -> Dataset:
    return _single("npy", "value", _load(io.BytesIO(data), len(data)))


@contextmanager
def _opened(data: bytes) -> Iterator["ZipFile"]:
    import zipfile
    import zlib

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            yield archive
    except MpsError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, RuntimeError, OverflowError) as error:
        raise MpsError(f"is a damaged or truncated .npz file ({error})") from None


def _names(archive: "ZipFile") -> list[str]:
    return list(dict.fromkeys(name[:-4] for name in archive.namelist() if name.endswith(".npy")))


def _member(archive: "ZipFile", name: str) -> Array:
    with archive.open(entry := archive.getinfo(f"{name}.npy")) as file:
        return _load(file, entry.file_size)


def load_archive(data: bytes) -> dict[str, Array]:
    """The arrays of an .npz file, by name."""
    with _opened(data) as archive:
        return {name: _member(archive, name) for name in _names(archive)}


def read_npz(data: bytes, path: PathLike, options: ReadOptions) -> Dataset:
    """Arrays of one shape are the variables of a grid. Of any others, one is picked."""
    with _opened(data) as archive:
        if not (names := _names(archive)):
            raise MpsError("is a zip archive with no NumPy array; unpack it, or save a spreadsheet as CSV")
        if MODEL_HEADER in names:
            raise MpsError("is a saved model, not a grid; open it with `load_model`")
        try:
            arrays = [_member(archive, name) for name in names]
        except MpsError:
            if options.variable is None:
                raise
            arrays = []  # the fault may lie in an array that is not asked for
        if len({array.shape for array in arrays}) == 1:
            return _single("npz", names[0], arrays[0]) if len(arrays) == 1 else grid_dataset("npz", names, arrays)
        if options.variable is None and len(grids := [i for i, array in enumerate(arrays) if array.ndim > 1]) == 1:
            (which,) = grids
            note(f"{path}: taking {quoted(names[which])}, its only array with two or more axes")
        elif len(names) == 1:
            which = 0
        else:
            which = names.index(pick({name: name for name in names}, options)[0][0])
        array = arrays[which] if arrays else _member(archive, names[which])
    return _single("npz", names[which], array)._replace(is_picked=True)


def _single(format: str, name: str, array: Array) -> Dataset:
    dataset = grid_dataset(format, [name], [array])
    return dataset._replace(kind="matrix") if array.ndim <= 2 else dataset


def _load(file: IO[bytes], size: int) -> Array:
    """One array, after checking its header against the `size` of the whole file."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            is_old = np.lib.format.read_magic(file) == (1, 0)
            read_header = np.lib.format.read_array_header_1_0 if is_old else np.lib.format.read_array_header_2_0
            shape, is_fortran, dtype = read_header(file)
    except Exception as error:  # the header is Python text, and fails to parse in many ways
        raise MpsError(f"has a damaged NumPy header ({quoted(str(error))})") from None
    if dtype.kind not in "biuf":
        held = "pickled objects, which are never loaded" if dtype.hasobject else f"{dtype} values"
        raise MpsError(f"holds {held}; save a plain array of real numbers")
    expected, present = math.prod(shape) * dtype.itemsize, size - file.tell()
    if expected != present or min(shape, default=0) < 0:
        raise MpsError(f"the header promises shape {shape}, or {expected:,} bytes, but the file has {present:,}")
    memory.require(2 * expected, "reading it")
    body = file.read(expected)
    if len(body) != expected:
        raise MpsError(f"is truncated: it has {len(body):,} of {expected:,} bytes")
    return np.frombuffer(body, dtype).reshape(shape, order="F" if is_fortran else "C")


def parse_dtype(text: str) -> np.dtype[Any]:
    """A raw volume's type: uint8, int16, float32 and so on, little-endian unless it starts with ">"."""
    order, name = (text[0], text[1:]) if text[:1] in ("<", ">") else ("<", text)
    names = {f"{kind}{bits}": f"{kind[0]}{bits // 8}" for kind in ("uint", "int") for bits in (8, 16, 32, 64)}
    names |= {"float32": "f4", "float64": "f8", "bool": "u1"}
    if (code := names.get(name.lower(), name)) not in names.values():
        raise MpsError(f"{quoted(text)} is not one of {', '.join(names)} (with > in front for big-endian)")
    return np.dtype(order + code)


def read_raw(data: bytes, path: PathLike, options: ReadOptions) -> Dataset:
    if options.size is None or options.dtype is None:
        raise MpsError(f"a raw volume needs both {options.argument('size')} and {options.argument('dtype')}")
    shape, dtype = shape_of(options.size), parse_dtype(options.dtype)
    if (expected := math.prod(shape) * dtype.itemsize) != len(data):
        raise MpsError(
            f"a {size_text(shape)} volume of {dtype.name} has {expected:,} bytes, but the file has {len(data):,}; "
            f"check {options.argument('size')} and {options.argument('dtype')}"
        )
    return grid_dataset("raw", ["value"], [np.frombuffer(data, dtype).reshape(shape)])


def write_npy(file: BinaryIO, dataset: Dataset) -> None:
    array = np.ascontiguousarray(np.column_stack(dataset.arrays) if dataset.kind == "table" else dataset.arrays[0])
    np.lib.format.write_array_header_1_0(file, np.lib.format.header_data_from_array_1_0(array))
    file.write(array.reshape(-1).view(np.uint8).data)
