"""The order in which a level's nodes are simulated."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._kernels.common import rng
from .._kernels.sequential.draws import marked_cells
from ..grid import Array
from ..parallel import Progress
from .levels import Level

_SLICE = 1 << 22


def entropy_of(probabilities: Array) -> Array:
    """The entropy along the last axis, scaled to 0...1."""
    terms = probabilities * np.log(np.where(probabilities > 0, probabilities, 1))
    return np.asarray(np.abs(terms.sum(axis=-1)) / np.log(max(probabilities.shape[-1], 2)))


class Preference(NamedTuple):
    """A soft datum's rank on the preferential path is a uniform number less its `priority`."""

    priority: Array
    is_absolute: bool  # whether all soft data come first; if not, the other cells have the ranks from 1 to 2


def soft_preference(probabilities: Array, entropy_factor: float, rule: str) -> Preference:
    """MPSlib takes the entropy in bits, which can pass 1 with three or more categories."""
    unit = np.log2(max(probabilities.shape[-1], 2)) if rule == "mpslib" else 1
    # Logarithms differ in the last place between CPUs; the order of the path must not.
    return Preference(entropy_factor * (1 - np.round(unit * entropy_of(probabilities), 6)), rule != "mpslib")


def shuffled(cells: NDArray[np.uint32], key: int, progress: Progress) -> NDArray[np.uint32]:
    """The same array, shuffled in place."""
    for start in range(0, len(cells), _SLICE):
        rng.shuffle(cells, key, start, min(start + _SLICE, len(cells)))
        progress(0)
    return cells


def make_path(level: Level, kind: str, key: int, preference: Preference, progress: Progress) -> NDArray[np.uint32]:
    """Positions in the level's flat grid."""
    path = marked_cells(level.marks.reshape(-1), level.count)
    if kind == "sequential":
        return path
    shuffled(path, key, progress)
    if kind == "random" or level.soft_rows is None:
        return path
    priority, others = preference.priority[level.soft_rows[level.soft_cells]], path[level.soft_rows[path] < 0]
    rank = rng.uniform(rng.stream_key(key), len(priority)) - priority
    order = np.argsort(rank, kind="stable")
    if preference.is_absolute:
        return np.concatenate([level.soft_cells[order], others])
    places = np.clip(rank[order] - 1, 0, 1) * len(others)
    return np.insert(others, places.astype(np.intp), level.soft_cells[order])


def cells_in_order(steps: Array, is_filled: Array) -> Array:
    """The cell of each step, from the step of each cell. Hard data come first, and NaN makes up for empty cells."""
    order = np.argsort(np.where(is_filled, np.nan_to_num(steps, nan=-1), np.inf), axis=None, kind="stable")
    return np.where(np.arange(steps.size) < np.count_nonzero(is_filled), order, np.nan).reshape(steps.shape)
