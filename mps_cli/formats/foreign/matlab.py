"""MATLAB's .mat files. A matrix's rows are y, as in a picture, and its third index is z."""

import io
from collections.abc import Callable, Mapping

import numpy as np

from ...grid import Array
from ..dataset import Dataset, ReadOptions
from ..grids.arrays import grid_dataset, pick
from ..grids.images import DEFLATE_LIMIT, check_promise, decoding
from ..source import PathLike

CLASSES = {"double", "single", "logical", *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64))}


def read(data: bytes, path: PathLike, options: ReadOptions) -> Dataset:
    if data.startswith(b"MATLAB 7.3"):
        from .hdf5 import opened

        with opened(data, "MATLAB 7.3") as variables:
            shapes = {
                name: each.shape[::-1] for name, each in variables.items() if each.text("MATLAB_class") in CLASSES
            }
            shapes = {name: shape for name, shape in shapes.items() if not name.startswith("#")}
            return _matrices(shapes, lambda name: np.transpose((variables[name].load or list)()), options)
    from scipy.io import loadmat, whosmat

    with decoding("MATLAB"):
        shapes = {name: shape for name, shape, kind in whosmat(io.BytesIO(data)) if kind in CLASSES}

        def load(name: str) -> Array:
            check_promise(shapes[name], 8, data, DEFLATE_LIMIT)
            return np.asarray(loadmat(io.BytesIO(data), variable_names=[name])[name])

        return _matrices(shapes, load, options)


def _matrices(shapes: Mapping[str, tuple[int, ...]], load: Callable[[str], Array], options: ReadOptions) -> Dataset:
    """Scalars and vectors, such as a cell size or coordinates, count only if they are asked for or alone."""
    if options.variable not in shapes:
        shapes = {name: shape for name, shape in shapes.items() if sum(n > 1 for n in shape) > 1} or shapes
    names, is_picked = pick(shapes, options)
    arrays = [np.moveaxis(each, 2, 0) if each.ndim == 3 else each for each in map(load, names)]
    kind = "matrix" if len(arrays) == 1 and arrays[0].ndim == 2 else "grid"
    return grid_dataset("matlab", names, arrays)._replace(kind=kind, is_picked=is_picked)
