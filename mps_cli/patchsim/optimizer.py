"""One level of one realization: patches vote for a field, and then search for places that fit it, in turn."""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial
from typing import NamedTuple

import numpy as np

from .. import simd
from .._kernels.common.rng import stream_key, uniform
from .._kernels.patchsim.histograms import apply_tables, count_values, matching_tables
from .._kernels.patchsim.patches import Patches
from .._kernels.patchsim.search import Search
from ..grid import Array
from ..parallel import Progress, run_tasks, threads_here
from . import whims
from .copies import continuations
from .grid_level import FREE, GridLevel
from .image_level import IDLE, PIECE, ImageLevel, PlaceIndex
from .images import Images
from .points import LevelPoints, Points
from .schedule import Plan
from .steering import Steering
from .variables import TOP

_SLICE = 1 << 22  # bytes of patches in one task, some hundredths of a second's work
_WORTH_THREADS = 1 << 15
_WORTH_SHARING = 1 << 20  # bytes of a field that take longer to pull than to hand over
_TILE = 2  # patches along each axis that start from one place, so that the first field is not a blur
_DATA_SAY = 4  # how much more a patch counts in the vote if it holds data
# In distances between unrelated patches: a fit that needs no search in 3D; the least unit of prices, in 2D and in 3D;
# and the slack by which a cell's own patch beats one that is nearer to the field.
_SETTLED, _LEAST_PRICE, _SLACK = 0.01, (0.03, 0.02), 0.02
_TOLL = 0.3  # likewise, what it costs to continue a large copy; hard data can outweigh it


class Learned(NamedTuple):
    """One level of the training images."""

    image: ImageLevel
    places: PlaceIndex
    counts: Array  # by class, simulated channel and feature
    amounts: Array  # by simulated channel and feature
    plan: Plan


class Optimizer:
    """`shift` moves the realization's proportions away from those of the grid's groups."""

    def __init__(
        self,
        images: Images,
        learned: Learned,
        grid: GridLevel,
        points: Points,
        shift: Array,
        key: int,
        progress: Progress,
        pool: Executor | None = None,
    ) -> None:
        self.pool = pool
        self.learned, self.image, self.grid, self.key, self.progress = learned, learned.image, grid, key, progress
        count, self.is_coarsest, self.is_volume = len(grid.zones), False, min(self.image.scale.patch) > 1
        self.places, self.field = np.zeros((count, 3), np.int32), np.zeros(len(grid.fixed) + PIECE, np.uint8)
        self.patches = Patches(self.image, grid, self.places, self.field, simd.active())
        points = whims.shaken(points, self.image, grid, stream_key(key, 5))
        self.points = LevelPoints(points, grid.nodes, images.tables, learned.plan.miss * self.image.unrelated)
        self.says = np.ones(count, np.uint8)
        if len(self.points.nodes):
            marks = np.zeros(grid.lattice, bool)
            marks.flat[self.points.nodes] = True
            self.says[grid.nodes.any_under_patches(marks).reshape(-1)] = _DATA_SAY
        self.active = np.flatnonzero(grid.zones != IDLE)
        self.steering = Steering(grid, images, shift)
        self.costs, self.prices = np.zeros(count, np.int64), np.zeros(grid.regions.count, np.int64)
        self.dues = grid.regions.dues(self.steering.overall(self.steering.targets)) if learned.plan.price else None
        self.has_searched = False
        self.pushes = whims.pushes(self.image, grid, stream_key(key, 4))
        size = len(self.active) * len(self.image.piece_masks)
        self.threads = threads_here() if size > _WORTH_THREADS else 1
        self.tasks = max(size // _SLICE, 1 if self.threads == 1 else 4 * self.threads)

    def start(self, coarser: "Optimizer | None") -> None:
        """Each patch continues the place of the coarser one whose middle is nearest, or else its tile's."""
        if coarser is None:
            tile, within = np.divmod(np.indices(self.grid.counts).reshape(3, -1).T, _TILE)
            tiles = np.ravel_multi_index(tuple(tile.T), self.grid.counts)
            places = self._random_places(self.grid.zones, uniform(stream_key(self.key, 0), len(tile))[tiles])
            places = places + (within - _TILE // 2) * self.image.scale.stride * self.image.scale.spacing
            self.is_coarsest = True
        else:
            nearest, shifts = [], []
            for axis, (own, others) in enumerate(
                zip(self.grid.nodes.corners(), coarser.grid.nodes.corners(), strict=True)
            ):
                between = others[1:] + others[:-1] + coarser.image.scale.span[axis]
                nearest.append(np.searchsorted(between, 2 * own + self.image.scale.span[axis]))
                shifts.append(own - others[nearest[-1]])
            places = coarser.places.reshape(*coarser.grid.counts, 3)[np.ix_(*nearest)]
            places = places + np.stack(np.meshgrid(*shifts, indexing="ij"), axis=-1)
        self.places[:] = places.reshape(-1, 3).clip(0, self.image.last_place)
        if self.image.owners is not None:
            strays = np.flatnonzero(
                self.image.owners.reshape(self.image.shape)[tuple(self.places.T)] != self.grid.zones
            )
            draws = uniform(stream_key(self.key, 1), len(strays))
            self.places[strays] = self._random_places(self.grid.zones[strays], draws)

    def improve(self, number: int) -> None:
        """Round `number` of fitting."""
        if not len(self.active):
            return
        self._vote()
        if number == 0 and self.is_coarsest and (guess := self.grid.guess) is not None:
            np.copyto(self.field[: len(guess)], guess, where=guess != FREE)  # a gap starts like its rim
        if self.pushes is not None:
            self.field[:-PIECE] = (self.field[:-PIECE] + self.pushes).clip(0, TOP)
        self._search(stream_key(self.key, 2, number), may_rest=number % 2 == 1 and self.dues is None)
        self.has_searched = True

    def _steer(self) -> Array:
        """Set the aims and prices by the last search. Returns the histograms that the field should have."""
        if self.has_searched:
            self.steering.observe(self.places)
            self._reprice()
        return self.steering.histograms(self.learned.counts, self.learned.amounts).reshape(-1, TOP + 1)

    def _reprice(self) -> None:
        if self.dues is not None:
            used = np.bincount(self.grid.regions.of(self.places[self.active]), minlength=len(self.dues))
            usual = max(int(self.costs.sum()) / len(self.active), _LEAST_PRICE[self.is_volume] * self.image.unrelated)
            rise = (
                self.learned.plan.price
                * self.grid.freedom
                * usual
                * np.minimum((used - self.dues) / (self.dues + 1), 4)
            )
            self.prices += rise.astype(np.int64)
            self.prices -= self.prices.min()

    def sources(self) -> Array:
        """On the finest level: for each cell of the grid, the image's cell that it takes its values from."""
        self._vote()
        nodes, slack = self.grid.nodes, max(round(_SLACK * self.image.unrelated / math.prod(self.image.scale.patch)), 1)
        sources = np.zeros(nodes.grid, np.uint32)
        rows = nodes.grid[0] * nodes.grid[1]
        self._share_out(lambda start, stop: self.patches.choose_cells(nodes.margin, sources, slack, start, stop), rows)
        return sources

    def _share_out(
        self, work: Callable[[int, int], object], count: int, beside: Callable[[], object] | None = None
    ) -> None:
        """Call `work(start, stop)` on stretches of so many things, on all threads; and `beside` once meanwhile."""
        # The stretches shrink, so that the threads end together.
        tasks = min(self.tasks, count)
        edges = sorted({count - count * left**2 // tasks**2 for left in range(tasks + 1)}) if count else [0]

        def task(number: int, progress: Progress) -> None:
            if number >= 0:
                work(edges[number], edges[number + 1])
            elif beside is not None:
                beside()
            progress(0)

        run_tasks(task, range(-(beside is not None), len(edges) - 1), self.threads, self.progress, self.pool)

    def _random_places(self, zones: Array, draws: Array) -> Array:
        starts, zones = self.learned.places.zone_starts, np.where(zones == IDLE, 0, zones).astype(int)
        return np.asarray(self.learned.places.samples[starts[zones] + (draws * np.diff(starts)[zones]).astype(int)])

    def _vote(self) -> None:
        """Average the patches. That blurs, so the field is then pulled back toward the image's histograms."""
        grid, (depth, height, width) = self.grid, self.grid.lattice
        wanted: list[Array] = []
        self._share_out(partial(self.patches.vote, self.says), depth * height, lambda: wanted.append(self._steer()))
        counts = np.zeros((len(grid.group_sizes), self.image.channels, TOP + 1), np.int64)
        count_values(self.field, grid.fixed, grid.groups.of_nodes, grid.counted, counts)

        def pull(start: int, stop: int) -> None:
            apply_tables(self.field, grid.fixed, grid.groups.of_nodes, grid.pulls, tables, start, stop)

        tables = matching_tables(counts.reshape(-1, TOP + 1), wanted[0]).reshape(counts.shape)
        if len(self.field) < _WORTH_SHARING:
            pull(0, depth * height * width)
        else:
            self._share_out(pull, depth * height * width)

    def _search(self, key: int, may_rest: bool = False) -> None:
        """Rows of patches take turns like the squares of a chessboard, so no result depends on the threads.

        With `may_rest`, patches that were settled after the last search are left alone.
        """
        grid, settled = self.grid, round(_SETTLED * self.image.unrelated) if self.is_volume else -1
        toll, barred = 0, np.zeros((1, 2, 3), np.int32)
        if lengths := self.learned.plan.copy:
            toll, barred = (
                round(_TOLL * self.image.unrelated),
                continuations(self.places, grid.zones, grid.nodes, lengths),
            )
        colours = np.indices(grid.counts[:2]).sum(axis=0).reshape(-1) % 2

        def work(start: int, stop: int) -> None:
            search = Search(
                self.patches,
                self.image,
                self.learned.places,
                self.points,
                grid.piece_offsets,
                grid.regions.table,
                self.prices,
                self.costs,
                self.learned.plan.tries,
                self.learned.plan.nudges,
                settled,
                barred,
                toll,
            )
            search.improve(rows[start:stop], key, settled if may_rest else -1)

        for colour in range(2):
            rows = np.flatnonzero(colours == colour)
            self._share_out(work, len(rows))
