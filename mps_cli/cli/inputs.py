"""Reads the images that several commands take."""

import os
from collections.abc import Sequence

from ..formats.dataset import ReadOptions
from ..formats.reader import load_grid
from ..grid import Grid, compact


def load_compact(path: str, options: ReadOptions) -> Grid:
    grid = load_grid(path, options)
    return grid._replace(values=compact(grid.values))


read_image = load_compact


def short_names(paths: Sequence[str]) -> Sequence[str]:
    """The files' names, or their whole paths if different files have one name."""
    names = list(map(os.path.basename, paths))
    return names if len(set(names)) == len(set(paths)) else paths
