"""Reads the images and hard data that several commands take."""

import os
from collections.abc import Sequence

import numpy as np

from ..errors import warn
from ..formats import settings as kinds
from ..formats.dataset import ReadOptions
from ..formats.reader import load_grid
from ..formats.settings import Setting
from ..grid import Array, CellData, Geometry, Grid, compact
from .options import HARD_COLUMNS, Flags, data_options, given_geometry, read_options

HARD_SETTINGS = [
    Setting("hard", kinds.FILE, None, "Hard data that the grids should honour."),
    HARD_COLUMNS,
    Setting("origin", kinds.ORIGIN, None, "The grids' origin, for placing hard data; by default the file's."),
    Setting("cell-size", kinds.CELL_SIZE, None, "The grids' cell size, for placing hard data; by default the file's."),
]


def load_compact(path: str, options: ReadOptions, variable_flag: str = "--variable") -> Grid:
    grid = load_grid(path, options, variable_flag)
    return grid._replace(values=compact(grid.values))


def read_image(path: str, options: ReadOptions) -> Grid:
    image = load_compact(path, options)
    warn_of_sentinel(path, image.values)
    return image


def warn_of_sentinel(path: str, values: Array) -> None:
    """A no-data code that is taken as a value would spoil what a method learns."""
    if (lowest := np.fmin.reduce(values, axis=None).item()) in (-99, -999, -9999, -99999):
        warn(f"{path}: {lowest:g} is taken as a value; if it means no data, give --missing {lowest:g}")


def read_hard_data(
    values: Flags, shape: tuple[int, ...], geometry: Geometry, labels: Array | None, options: ReadOptions
) -> CellData | None:
    """The file of --hard, if one is given. Without `labels` its values are continuous."""
    if not values.get("hard"):
        return None
    from ..formats.conditioning import read_hard

    columns = values.get("hard-columns")
    return read_hard(values["hard"], shape, geometry, categories=labels, columns=columns, options=data_options(options))


class HardData:
    """The data of HARD_SETTINGS, read once for each size and place of grid."""

    def __init__(self, flags: Flags) -> None:
        self._flags, self._placed = flags, dict[object, CellData | None]()

    def on(self, grid: Grid) -> CellData | None:
        site = grid.values.shape, given_geometry(self._flags, grid.geometry)
        if site not in self._placed:
            self._placed[site] = read_hard_data(self._flags, *site, None, read_options(self._flags))
        return self._placed[site]


def short_names(paths: Sequence[str]) -> Sequence[str]:
    """The files' names, or their whole paths if different files have one name."""
    names = list(map(os.path.basename, paths))
    return names if len(set(names)) == len(set(paths)) else paths
