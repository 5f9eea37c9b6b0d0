"""The order in which a level's nodes are simulated."""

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


def soft_priority(probabilities: Array, entropy_factor: float) -> Array:
    """How far forward the preferential path pulls each soft datum."""
    # Logarithms differ in the last place between CPUs; the order of the path must not.
    return entropy_factor * (1 - np.round(entropy_of(probabilities), 6))


def shuffled(cells: NDArray[np.uint32], key: int, progress: Progress) -> NDArray[np.uint32]:
    """The same array, shuffled in place."""
    for start in range(0, len(cells), _SLICE):
        rng.shuffle(cells, key, start, min(start + _SLICE, len(cells)))
        progress(0)
    return cells


def make_path(level: Level, kind: str, key: int, priority: Array, progress: Progress) -> NDArray[np.uint32]:
    """Positions in the level's flat grid. `priority` has a value for each soft datum."""
    path = marked_cells(level.marks.reshape(-1), level.count)
    if kind == "sequential":
        return path
    shuffled(path, key, progress)
    if kind == "random" or level.soft_rows is None:
        return path
    rank = rng.uniform(rng.stream_key(key), len(level.soft_cells)) - priority[level.soft_rows[level.soft_cells]]
    return np.concatenate([level.soft_cells[np.argsort(rank, kind="stable")], path[level.soft_rows[path] < 0]])
