"""HDF5 through h5py: NetCDF-4, plain arrays, and the container of MATLAB 7.3."""

import io
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import numpy as np

from ...errors import MpsError
from ...grid import Array
from ..dataset import Dataset, ReadOptions
from ..grids.images import check_promise, decoding
from ..maps.netcdf import Variable, gridded
from ..source import PathLike

_EXPANSION = 100_000  # chunks that were never written take no room
_NO_VALUES = b"This is a netCDF dimension but not a netCDF variable"


def read(data: bytes, path: PathLike, options: ReadOptions) -> Dataset:
    with opened(data, "NetCDF-4 or HDF5") as variables:
        is_netcdf = any(any(each.dimensions) for each in variables.values())
        return gridded("netcdf" if is_netcdf else "hdf5", variables, variables[""].attributes, path, options)


@contextmanager
def opened(data: bytes, format: str) -> Iterator[dict[str, Variable]]:
    """The arrays by their paths, and under "" the file's attributes. Links to other files are not followed."""
    try:
        import h5py
    except ImportError:
        raise MpsError(f"is a {format} file, which needs h5py; install it with: pip install h5py") from None

    def load(item: Any) -> Array:
        if item.external or item.is_virtual:
            raise MpsError("keeps its values in other files; save them in one")
        check_promise(item.shape, 8 * item.dtype.itemsize, data, _EXPANSION)
        return np.asarray(item[()])

    def visit(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset) and item.shape is not None:
            attributes = _attributes(item)
            dimensions = [each[0].name.lstrip("/") if len(each) else "" for each in item.dims]
            is_numbers = item.dtype.kind in "biuf" and _NO_VALUES.decode() not in str(attributes.get("NAME"))
            variables[name] = Variable(dimensions, item.shape, attributes, partial(load, item) if is_numbers else None)

    with decoding(format), h5py.File(io.BytesIO(data)) as file:
        variables = {"": Variable((), (), _attributes(file), None)}
        file.visititems(visit)
        yield variables


def _attributes(item: Any) -> dict[str, Any]:
    found = {}
    for name in item.attrs:
        with suppress(OSError, TypeError):  # of a type that NumPy lacks
            found[name] = item.attrs[name]
    return found
