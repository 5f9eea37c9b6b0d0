"""The files of a realization that has several variables."""

import re
from collections.abc import Sequence

import numpy as np

from ...grid import Array, Geometry, compact, shape_of, size_of
from ..dataset import Dataset
from ..naming import NO_NAMES, Names
from ..reader import read_dataset, read_grid
from ..writer import write_dataset


def file_words(names: Sequence[str]) -> list[str]:
    """The names as parts of file names, all different even where letter case does not count."""
    words = [re.sub(r"[^\w-]+", "-", name).strip("-")[:30] or "variable" for name in names]
    is_distinct = len({word.casefold() for word in words}) == len(words)
    return words if is_distinct else [f"{number}-{word}" for number, word in enumerate(words, 1)]


def write_variables(
    paths: Sequence[str],
    values: Array,
    names: Sequence[str],
    geometry: Geometry,
    format: str | None = None,
    categories: Names = NO_NAMES,
) -> None:
    """Write an array shaped (variables, [z,] y, x) to one file, or to a file for each variable.

    `categories` are those of the first.
    """
    arrays = [compact(each).reshape(shape_of(size_of(each.shape))) for each in values]
    for number, path in enumerate(paths):
        part = slice(None) if len(paths) == 1 else slice(number, number + 1)
        dataset = Dataset("", "grid", list(names[part]), arrays[part], geometry)
        write_dataset(path, dataset if number else dataset._replace(categories=categories), format)


def read_variables(paths: Sequence[str], shape: tuple[int, ...]) -> Array:
    """The reverse, for grids of this shape."""
    arrays = read_dataset(paths[0]).arrays if len(paths) == 1 else [read_grid(path).values for path in paths]
    return np.stack([each.reshape(shape) for each in arrays])
