"""The part of a sequential model that every method shares: levels, path, data, entropy and estimation."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .._kernels import sweep
from .._kernels.rng import stream_key
from ..errors import MpsError
from ..grid import Array, Shape, decode, shape_3d
from ..parallel import Progress, no_progress
from ..seeds import realization_key
from .conditioning import Conditioning
from .levels import Level, bordered_shape, lattice_shape, plan_levels
from .path import PATHS, make_path, soft_priority
from .template import Span

_CACHED_CELLS = 1 << 18  # larger grids are loaded ahead of the path


def sample_bytes(shape: Shape, spans: Sequence[Span], itemsize: int) -> int:
    """The memory for one realization: the finest level's grid and path, the level before, and the result."""
    return 2 * math.prod(bordered_shape(shape, spans[-1])) + (5 + itemsize) * math.prod(shape)


def plan_bytes(shape: Shape, spans: Sequence[Span], has_soft: bool) -> int:
    grids = (bordered_shape(lattice_shape(shape, n), span) for n, span in enumerate(reversed(spans)))
    return (5 if has_soft else 1) * sum(map(math.prod, grids))


class SequentialModel(ABC):
    """A method supplies the distribution of a cell given its neighbours; this class does the rest."""

    def __init__(
        self,
        shape: tuple[int, ...],
        labels: Array,
        spans: Sequence[Span],
        data: Conditioning,
        path: str,
        entropy_factor: float,
    ) -> None:
        if path not in PATHS:
            raise MpsError(f"path must be one of {', '.join(PATHS)}, not {path!r}")
        if not math.isfinite(entropy_factor):
            raise MpsError(f"entropy_factor must be a finite number, not {entropy_factor!r}")
        self.shape, self.categories = shape, labels
        self._shape, self._spans, self._data, self._path = shape_3d(shape), spans, data, path
        self._priority = soft_priority(data.soft.values, entropy_factor)
        self._levels = plan_levels(self._shape, spans, data)
        self._has_gaps = data.mask is not None and not data.mask.all()
        self.work = sum(level.count for level in self._levels)
        self.sample_bytes = sample_bytes(self._shape, spans, 8 if self._has_gaps else labels.itemsize)

    @abstractmethod
    def _conditional(self, level: Level, exact: bool) -> sweep.Conditional:
        """A conditional for one thread. With `exact` it takes no shortcut, and counts the points it uses."""

    def sample(self, seed: int, index: int = 0, progress: Progress = no_progress) -> Array:
        """Realization `index` of the ensemble with this seed, in the training image's type.

        If the mask leaves cells out, they are NaN and the type is a float.
        """
        return self.sample_grids(seed, index, progress)["values"]

    def sample_grids(
        self,
        seed: int,
        index: int = 0,
        progress: Progress = no_progress,
        *,
        entropy: bool = False,
        diagnostics: bool = False,
    ) -> dict[str, Array]:
        """The same realization as `values`, with grids that tell how it came about.

        `entropy` is that of the distribution from which each cell was drawn, from 0 to 1. The diagnostics are
        `path`, the step at which each cell was drawn, and `points`, how many neighbours conditioned it.
        """
        key = realization_key(seed, index)
        names = ["entropy"] * entropy + ["path", "points"] * diagnostics
        grids = {name: np.full(self._shape, np.nan) for name in names}
        codes, steps = None, 0
        for level in self._levels:
            path = make_path(level, self._path, stream_key(key, level.number, 0), self._priority, progress)
            grid = level.start(codes)
            entropies = np.zeros(grid.size) if entropy else None
            points = np.zeros(grid.size, np.int32) if diagnostics else None
            self._sweep(level, grid, path, stream_key(key, level.number, 1), entropies, points, progress)
            grid.reshape(-1)[level.vacated_cells] = 0
            codes = grid[level.inner]
            if entropies is not None:
                _note(grids["entropy"], level, entropies)
            if points is not None:
                _note(grids["points"], level, points)
                order = np.zeros(grid.size)
                order[path] = np.arange(steps, steps + len(path))
                _note(grids["path"], level, order)
            steps += len(path)
            del path
        assert codes is not None
        if entropy:
            grids["entropy"].reshape(-1)[self._data.hard.cells] = 0
        grids = {"values": decode(codes, self.categories, self._has_gaps), **grids}
        return {name: values.reshape(self.shape) for name, values in grids.items()}

    def _sweep(
        self,
        level: Level,
        grid: NDArray[np.uint8],
        path: NDArray[np.uint32],
        key: int,
        entropies: NDArray[np.float64] | None,
        points: NDArray[np.int32] | None,
        progress: Progress,
    ) -> None:
        method = self._conditional(level, exact=points is not None)
        fetch = _nearby_rows(level) if grid.size > _CACHED_CELLS else np.zeros(0, np.int64)
        flat, soft, done = grid.reshape(-1), self._data.soft.values, 0
        while done < len(path):
            start = done
            done = sweep.simulate(method, flat, path, start, key, fetch, level.soft_rows, soft, entropies, points)
            progress(done - start)

    def estimate(self, progress: Progress = no_progress) -> Array:
        """Each cell's probabilities given the data alone, with the categories on the last axis.

        A cell takes its distribution from the finest level on which the template reaches a hard datum.
        """
        data, count = self._data, len(self.categories)
        hard_only = Conditioning(data.hard, data.soft._replace(cells=data.soft.cells[:0]), None)
        weights = None
        for number, span in zip(reversed(range(len(self._spans))), self._spans, strict=True):
            level = Level(number, self._shape, span, hard_only, None)
            found, used = self._evaluate(level, progress)
            if weights is not None:
                # Each node's nearest on the coarser level.
                nearest = [
                    np.minimum((np.arange(n) + 1) // 2, m - 1)
                    for n, m in zip(level.lattice, weights.shape, strict=False)
                ]
                found[used == 0] = weights[np.ix_(*nearest)][used == 0]
            weights = found
        assert weights is not None
        flat = weights.reshape(-1, count)
        product = flat[data.soft.cells] * data.soft.values
        flat[data.soft.cells] = np.where(product.any(axis=1, keepdims=True), product, data.soft.values)
        flat /= flat.sum(axis=1, keepdims=True)
        if data.mask is not None:
            flat[~data.mask.reshape(-1)] = np.nan
        flat[data.hard.cells] = np.eye(count)[data.hard.values - 1]
        return flat.reshape(*self.shape, count)

    def _evaluate(self, level: Level, progress: Progress) -> tuple[Array, Array]:
        """The weights at every node of a level that holds only hard data, and the points behind them."""
        marks = np.zeros(level.bordered, np.uint8)
        marks[level.inner] = 1
        cells = sweep.marked_cells(marks.reshape(-1), math.prod(level.lattice))
        weights, used = np.empty((len(cells), len(self.categories))), np.empty(len(cells), np.int32)
        method, grid, done = self._conditional(level, exact=True), level.start(None).reshape(-1), 0
        while done < len(cells):
            start, done = done, method.evaluate(grid, cells, done, weights, used)
            progress(0 if level.number else done - start)
        return weights.reshape(*level.lattice, -1), used.reshape(level.lattice)


def _note(whole: Array, level: Level, values: Array) -> None:
    """Copy the values of the nodes that a level simulated into a grid of all cells."""
    step = 1 << level.number
    np.copyto(
        whole[::step, ::step, ::step],
        values.reshape(level.bordered)[level.inner],
        where=level.marks[level.inner].view(bool),
    )


def _nearby_rows(level: Level) -> NDArray[np.int64]:
    """Offsets of the rows that hold a cell's nearest neighbours."""
    z, y = (min(part.start, 2 if level.lattice[0] == 1 else 1) for part in level.inner[:2])
    rows = [(dz, dy, 0) for dz in range(-z, z + 1) for dy in range(-y, y + 1)]
    return np.array(rows, np.int64) @ level.strides
