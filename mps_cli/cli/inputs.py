"""Reads the images that several commands take."""

import os
from collections.abc import Sequence

import numpy as np

from ..errors import warn
from ..formats.dataset import ReadOptions
from ..formats.reader import load_grid
from ..grid import Array, Grid, compact


def load_compact(path: str, options: ReadOptions) -> Grid:
    grid = load_grid(path, options)
    return grid._replace(values=compact(grid.values))


def read_image(path: str, options: ReadOptions) -> Grid:
    image = load_compact(path, options)
    warn_of_sentinel(path, image.values)
    return image


def warn_of_sentinel(path: str, values: Array) -> None:
    """A no-data code that is taken as a value would spoil what a method learns."""
    if (lowest := np.fmin.reduce(values, axis=None).item()) in (-99, -999, -9999, -99999):
        warn(f"{path}: {lowest:g} is taken as a value; if it means no data, give --missing {lowest:g}")


def short_names(paths: Sequence[str]) -> Sequence[str]:
    """The files' names, or their whole paths if different files have one name."""
    names = list(map(os.path.basename, paths))
    return names if len(set(names)) == len(set(paths)) else paths
