"""Reads the images that several commands take."""

import os
from collections.abc import Sequence

from ..formats.dataset import ReadOptions
from ..formats.reader import load_grid
from ..grid import Grid, compact
from .options import OtherPlace


def load_compact(path: str, options: ReadOptions) -> Grid:
    grid = load_grid(path, options)
    return grid._replace(values=compact(grid.values))


read_image = load_compact


def shown_grid(grid: Grid, settings: OtherPlace, is_moved: bool = True) -> Grid:
    """The grid in the place that the settings give it, and with their names for its categories."""
    geometry = settings.geometry_for(grid.geometry, grid.shape) if is_moved else grid.geometry
    return grid._replace(geometry=geometry, categories={**grid.categories, **getattr(settings, "category_names", {})})


def short_names(paths: Sequence[str]) -> Sequence[str]:
    """The files' names, or their whole paths if different files have one name."""
    names = list(map(os.path.basename, paths))
    return names if len(set(names)) == len(set(paths)) else paths
