"""Which data cells make one well, and which wells are left out together."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._kernels.common.rng import stream_key
from ..errors import MpsError, note
from ..grid import Array, Shape

_DEALING = 2**63 - 1  # the random stream of the folds, which is no realization's


class Wells(NamedTuple):
    names: list[str]
    of_cell: Array  # for each data cell, its well's position in `names`


def group(cells: Array, shape: Shape, names: ArrayLike | None) -> Wells:
    """The cells of one name are a well. Those with no name, or an empty one, go by their column of the grid."""
    _, ny, nx = shape
    if names is None and _is_section(cells, shape):
        note("the data lie in lines along y, so each line is left out as one well")
        columns = [f"x={x}" for x in (cells % nx).tolist()]
    else:
        columns = [f"x={cell % nx}, y={cell // nx % ny}" for cell in cells.tolist()]
    given = [""] * len(cells) if names is None else list(map(str, np.asarray(names).tolist()))
    named_there = {column: name for column, name in zip(columns, given, strict=True) if name}
    numbers: dict[str, int] = {}
    of_cell = [
        numbers.setdefault(name or named_there.get(column, column), len(numbers))
        for column, name in zip(columns, given, strict=True)
    ]
    if len(numbers) < 2:
        raise MpsError(f"leaving wells out needs at least two inside the grid, but the hard data have {len(numbers)}")
    wells = Wells(list(numbers), np.array(of_cell))
    if names is None and _touching_share(cells, shape, wells.of_cell) > 0.5:
        note(
            "most of the wells touch another, which makes them easy to predict; if they are parts of deviated wells "
            "or of outcrops, name those with `wells`"
        )
    return wells


def deal(count: int, folds: int, seed: int) -> Array:
    """The fold of each of `count` wells, at random. The folds differ by one well at most."""
    order = sorted(range(count), key=lambda well: stream_key(seed, _DEALING, well))
    return np.argsort(order) % folds


def _next_cells(cells: Array, shape: Shape, step: tuple[int, ...]) -> Array:
    """For each of the ascending cells, the position among them of the cell one (z, y, x) step on, or -1."""
    places = np.column_stack(np.unravel_index(cells, shape)) + step
    wanted = np.ravel_multi_index(tuple(places.T), shape, mode="clip")
    found = np.minimum(cells.searchsorted(wanted), len(cells) - 1)
    return np.where((cells[found] == wanted) & ((places >= 0) & (places < shape)).all(axis=1), found, -1)


def _is_section(cells: Array, shape: Shape) -> bool:
    """Whether a 2D grid is a vertical section, by its data: they go on along y, and seldom along x."""
    if shape[0] > 1 or not len(cells):
        return False
    along_y, along_x = (np.mean(_next_cells(cells, shape, step) >= 0) for step in ((0, 1, 0), (0, 0, 1)))
    return bool(along_y > 0.7 and along_x < 0.3)


def _touching_share(cells: Array, shape: Shape, wells: Array) -> float:
    touches = np.zeros(wells.max() + 1, bool)
    for step in np.ndindex(3, 3, 3):
        others = _next_cells(cells, shape, tuple(each - 1 for each in step))
        touches[wells[(others >= 0) & (wells[others] != wells)]] = True
    return float(touches.mean())
