"""Maps that give each cell of the simulation grid a value, such as its region."""

import math

import numpy as np

from ...errors import MpsError, counted
from ...grid import Array, Geometry, size_of, size_text
from ..dataset import ReadOptions, names_coordinates
from ..maps.resampling import onto_grid
from ..reader import chosen_grid, read_dataset
from ..source import PathLike
from .placing import scalar_field
from .points import site_of


def read_cell_map(
    path: PathLike,
    shape: tuple[int, ...] | None,
    geometry: Geometry,
    options: ReadOptions,
    are_categories: bool | None = True,
) -> Array:
    """A grid, points, or a list of values. A list has the grid's `shape`, or that of one layer."""
    dataset = read_dataset(path, options)
    if shape is not None:
        if dataset.kind == "table" and names_coordinates(dataset.names):
            (cells, known), _ = scalar_field(path, site_of(shape, geometry), options, "map")
            values = np.full(shape, np.nan)
            values.reshape(-1)[cells] = known
            return values
        dataset = dataset.as_cells(shape[-2:])
        first = dataset.arrays[0]
        if dataset.kind == "table" or (dataset.kind == "matrix" and 1 in first.shape):
            fitting = [each for each in (shape, shape[-2:]) if math.prod(each) == first.size]
            if fitting:
                options = options._replace(size=size_of(fitting[0]))
            elif dataset.kind == "table":
                raise MpsError(
                    f"{path}: has {counted(first.size, 'row')}, but the {size_text(shape)} grid has "
                    f"{math.prod(shape):,} cells"
                )
    grid = chosen_grid(dataset, path, options._replace(kind="data"))
    return (grid if shape is None else onto_grid(grid, shape, geometry, path, are_categories)).values
