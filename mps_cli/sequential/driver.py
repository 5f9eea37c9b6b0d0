"""The part of a sequential model that every method shares: levels, path, data, entropy and estimation."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from copy import copy
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._kernels.common.rng import stream_key
from .._kernels.sequential import draws
from .._kernels.sequential.servo import Servo
from .._kernels.sequential.walk import Walk
from ..conditioning import GivenData, prepare
from ..conditioning.soft import SoftSources
from ..errors import MpsError, check_choice
from ..grid import Array, CellData, Shape, decode, shape_3d
from ..parallel import Progress, no_progress, threads_here
from ..seeds import realization_key
from .choices import PATHS, SOFT_RULES
from .crew import draw_path, find_unseen
from .levels import Level, Relocation, bordered_shape, lattice_shape, plan_levels
from .path import make_path, shuffled, soft_preference
from .proportions import TargetProportions, shares_by_group
from .template import Span

MAX_CELLS = 2**32 - 1
_CACHED_CELLS = 1 << 18  # larger grids are loaded ahead of the path


class LevelState(NamedTuple):
    """A method's state for one level of one realization."""

    conditional: Callable[[], draws.Conditional]  # makes one for each thread
    # Repair: a cell and these nearest nodes are drawn again while the image lacks their pattern, so many times.
    repair_offsets: Sequence[int] = ()
    repair_passes: int = 0
    finish: Callable[[NDArray[np.uint8], Progress], None] | None = None  # changes the level's full, flat grid
    values: Callable[[NDArray[np.uint8]], Array] | None = None  # the result, if it is more than its codes


def sample_bytes(shape: Shape, spans: Sequence[Span], itemsize: int) -> int:
    """The memory for one realization: the finest level's grid and path, the level before, and the result."""
    return 2 * math.prod(bordered_shape(shape, spans[-1])) + (5 + itemsize) * math.prod(shape)


def plan_bytes(shape: Shape, spans: Sequence[Span], has_soft: bool) -> int:
    grids = (bordered_shape(lattice_shape(shape, n), span) for n, span in enumerate(reversed(spans)))
    return (5 if has_soft else 1) * sum(map(math.prod, grids))


class SequentialModel(ABC):
    """A method supplies the distribution of a cell given its neighbours; this class does the rest."""

    _applies_soft = False  # whether the method applies soft data itself
    _targets: TargetProportions | None = None
    _maps: Sequence[Array] = ()  # see `Relocation`
    _yields_to_data = False

    def __init__(
        self,
        shape: tuple[int, ...],
        labels: Array | None,
        spans: Sequence[Span],
        hard: ArrayLike | CellData | None,
        soft: SoftSources,
        path: str,
        entropy_factor: float,
        soft_rule: str,
    ) -> None:
        check_choice("path", path, PATHS)
        self._soft_rule = check_choice("soft_rule", soft_rule, SOFT_RULES)
        if not math.isfinite(entropy_factor):
            raise MpsError(f"entropy_factor must be a finite number, not {entropy_factor!r}")
        self.shape, self.is_categorical = shape, labels is not None
        self.categories = np.zeros(1) if labels is None else labels
        self._shape, self._spans, self._path, self._entropy_factor = shape_3d(shape), spans, path, entropy_factor
        self._sources, self._has_gaps = soft, soft.mask is not None and not soft.mask.all()
        self.sample_bytes = sample_bytes(self._shape, spans, 8 if self._has_gaps else self.categories.itemsize)
        self._condition(hard, is_first=True)

    def with_hard(self, hard: ArrayLike | CellData | None) -> Self:
        """A model with these hard data in place of its own, which shares what this one has learned.

        Soft data and the mask are as first given, and an attribute is calibrated again. Its realizations are those
        of a model built with these data.

        Args:
            hard: An array of the model's `shape` with NaN where there is no datum, `CellData`, or None for no data.

        Returns:
            The new model. This one stays as it is.
        """
        changed = copy(self)
        changed._condition(hard)
        return changed

    def _condition(self, hard: ArrayLike | CellData | None, is_first: bool = False) -> None:
        """Set all that depends on the hard data. Attributes are replaced, never changed: copies share them."""
        known = prepare(self._shape, self.categories if self.is_categorical else None, GivenData(hard))
        soft, self.calibrations = self._sources.combine(known.hard, is_first)
        self._data = known._replace(soft=soft, mask=self._sources.mask)
        self._preference = soft_preference(soft.values, self._entropy_factor, self._soft_rule)
        self._is_yielding = self._yields_to_data and len(known.hard.cells) + len(soft.cells) > 0
        self._keeps_own_shares = self._is_yielding and self._targets is not None and self._targets.is_image
        is_preferential = self._path == "preferential"
        moves = is_preferential or self._soft_rule != "mpslib"
        relocation = Relocation(moves, is_preferential, self._maps, self._is_yielding)
        self._levels = plan_levels(self._shape, self._spans, self._data, relocation)
        self.work = sum(level.count for level in self._levels)

    @abstractmethod
    def _begin(self, level: Level, key: int, exact: bool, is_drawing: bool) -> LevelState:
        """With `exact` the conditional takes no shortcut, and counts the points it uses."""

    def sample(self, seed: int, index: int = 0, progress: Progress = no_progress) -> Array:
        """One realization.

        Args:
            seed: The ensemble's seed, which must not be 0.
            index: Which realization of that ensemble, from 0.
            progress: Is told of `work` units in all.

        Returns:
            An array of the model's `shape`, in the training image's type. If the mask leaves cells out, they are NaN
            and the type is a float.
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
        """The same realization as `sample`, with grids that tell how it came about.

        Args:
            seed, index, progress: As for `sample`.
            entropy: Add "entropy": that of the distribution from which each cell was drawn, from 0 to 1.
            diagnostics: Add "path", the step at which each cell was drawn, and "points", how many neighbours
                conditioned it.

        Returns:
            A dict of arrays of the model's `shape`, with the realization under "values".
        """
        if entropy:
            self._need_categories("entropy")
        key = realization_key(seed, index)
        names = ["entropy"] * entropy + ["path", "points"] * diagnostics
        grids = {name: np.full(self._shape, np.nan) for name in names}
        codes, settled, steps = None, np.zeros(0, np.uint8), 0
        for level in self._levels:
            state = self._begin(level, stream_key(key, level.number, 2), diagnostics, is_drawing=True)
            grid = level.start(codes, settled)
            traces = {name: np.full(math.prod(level.bordered), np.nan) for name in names}
            steps = self._simulate(level, state, grid.reshape(-1), key, traces, steps, progress)
            if state.finish is not None:
                state.finish(grid.reshape(-1), progress)
            settled = np.append(settled, grid.reshape(-1)[level.settling_cells])
            grid.reshape(-1)[level.vacated_cells] = 0
            codes = grid[level.inner]
            for name in names:
                at_hosts = traces[name][level.settling_cells]
                traces[name][level.vacated_cells] = np.nan
                _copy_trace(grids[name], level, traces[name])
                grids[name].flat[self._data.soft.cells[level.settling]] = at_hosts
        assert codes is not None
        if entropy:
            grids["entropy"].reshape(-1)[self._data.hard.cells] = 0
        values = state.values(codes) if state.values else decode(codes, self.categories, self._has_gaps)
        return {name: grid.reshape(self.shape) for name, grid in {"values": values, **grids}.items()}

    def _need_categories(self, what: str) -> None:
        if not self.is_categorical:
            raise MpsError(f"{what} is about categories, but the training image is continuous")

    def _simulate(
        self,
        level: Level,
        state: LevelState,
        grid: NDArray[np.uint8],
        key: int,
        traces: dict[str, Array],
        steps: int,
        progress: Progress,
    ) -> int:
        """Fill one level's flat grid, and repair it. Returns `steps` plus the number of draws."""
        fetch = _nearby_rows(level) if grid.size > _CACHED_CELLS else np.zeros(0, np.int64)
        rows, soft = None if self._applies_soft else level.soft_rows, self._data.soft.values
        groups = None if self._targets is None or self._targets.groups is None else level.spread(self._targets.groups)
        rule = self._sources.image_tau, self._sources.has_probabilities
        path = make_path(level, self._path, stream_key(key, level.number, 0), self._preference, progress)
        draw_key, targets = stream_key(key, level.number, 1), None if self._keeps_own_shares else self._targets
        entropy, points = traces.get("entropy"), traces.get("points")
        # On the sequential path each cell waits for the one before, but a repair's path is random.
        threads = 1 if self._path == "sequential" else threads_here()
        for repairs_left in range(state.repair_passes, -1, -1):
            servo = None if targets is None else Servo(grid, groups, targets.shares, targets.gains, targets.strength)
            walk = Walk(grid, path, draw_key, fetch, servo, rows, soft, entropy, points, *rule)
            tick = progress if repairs_left == state.repair_passes else lambda done: progress(0)
            draw_path(walk, len(path), state.conditional, level.strides, threads, tick)
            if "path" in traces:
                traces["path"][path] = np.arange(steps, steps + len(path))
            steps += len(path)
            if repairs_left and self._targets is not None and self._keeps_own_shares:
                targets = targets or self._targets._replace(shares=shares_by_group(grid, groups, self._targets.shares))
            if not repairs_left or not len(path := _erase_unseen(level, state, grid, path, progress)):
                break
            path, draw_key = shuffled(path, stream_key(draw_key, 0), progress), stream_key(draw_key, 1)
            threads = threads_here()
        return steps

    def estimate(self, progress: Progress = no_progress, *, seed: int = 1) -> Array:
        """Each cell's probabilities given the data alone, with the categories on the last axis.

        A cell takes its distribution from the finest level on which it has a hard datum among its neighbours.
        The seed matters only to a scan of the image that a limit cuts short.

        Args:
            progress: Is told of the cells done.
            seed: Decides where `Genesim` starts its scans.

        Returns:
            The probabilities, with the ascending categories on an extra last axis.
        """
        self._need_categories("estimation")
        data, count = self._data, len(self.categories)
        seen = data if self._applies_soft else data._replace(soft=data.soft._replace(cells=data.soft.cells[:0]))
        weights = None
        for number, span in zip(reversed(range(len(self._spans))), self._spans, strict=True):
            level = Level(number, self._shape, span, seen._replace(mask=None), None)
            found, used = self._evaluate(level, realization_key(seed, 0), progress)
            if weights is not None:
                # Each node's nearest on the coarser level.
                sizes = zip(level.lattice, weights.shape, strict=False)
                nearest = [np.minimum((np.arange(fine) + 1) // 2, coarse - 1) for fine, coarse in sizes]
                found[used == 0] = weights[np.ix_(*nearest)][used == 0]
            weights = found
        assert weights is not None
        flat = weights.reshape(-1, count)
        if not self._applies_soft:
            if self._sources.image_tau != 1:
                flat[data.soft.cells] **= self._sources.image_tau
            draws.apply_soft(flat, data.soft.cells, data.soft.values)
        flat /= flat.sum(axis=1, keepdims=True)
        if data.mask is not None:
            flat[~data.mask.reshape(-1)] = np.nan
        flat[data.hard.cells] = np.eye(count)[data.hard.values - 1]
        return flat.reshape(*self.shape, count)

    def _evaluate(self, level: Level, key: int, progress: Progress) -> tuple[Array, Array]:
        """The weights at every node of a level that holds only hard data, and the points behind them."""
        cells = draws.marked_cells(level.spread(np.broadcast_to(np.uint8(1), self._shape)), math.prod(level.lattice))
        weights, used = np.empty((len(cells), len(self.categories))), np.empty(len(cells), np.int32)
        method = self._begin(level, key, exact=True, is_drawing=False).conditional()
        grid, done = level.start(None).reshape(-1), 0
        while done < len(cells):
            start, done = done, method.evaluate(grid, cells, done, weights, used)
            progress(0 if level.number else done - start)
        return weights.reshape(*level.lattice, -1), used.reshape(level.lattice)


def _erase_unseen(
    level: Level, state: LevelState, grid: NDArray[np.uint8], drawn: NDArray[np.uint32], progress: Progress
) -> NDArray[np.uint32]:
    """Empty the patterns that hold a cell just drawn and that the image lacks. Returns the emptied cells."""

    def around(centres: Array, sign: int, spared: Array) -> NDArray[np.uint32]:
        marks, centres = np.zeros(grid.size, np.uint8), centres.astype(np.intp)
        for offset in (0, *state.repair_offsets):
            marks.put(centres + sign * offset, 1, mode="clip")
        marks &= grid != 0
        marks[spared] = 0
        return draws.marked_cells(marks, int(np.count_nonzero(marks)))

    suspects = around(drawn, -1, drawn[:0])
    unseen = find_unseen(state.conditional, grid, suspects, len(state.repair_offsets), threads_here(), progress)
    cells = around(suspects[unseen != 0], 1, level.fixed_cells)
    grid[cells] = 0
    return cells


def _copy_trace(whole: Array, level: Level, values: Array) -> None:
    """Copy the values of the nodes that a level simulated into a grid of all cells."""
    step, values = 1 << level.number, values.reshape(level.bordered)[level.inner]
    np.copyto(whole[::step, ::step, ::step], values, where=values == values)


def _nearby_rows(level: Level) -> NDArray[np.int64]:
    """Offsets of the rows that hold a cell's nearest neighbours."""
    z, y = (min(part.start, 2 if level.lattice[0] == 1 else 1) for part in level.inner[:2])
    rows = [(dz, dy, 0) for dz in range(-z, z + 1) for dy in range(-y, y + 1)]
    return np.array(rows, np.int64) @ level.strides
