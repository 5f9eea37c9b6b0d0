"""The model: checks what is asked of it, learns each level, and runs them from coarse to fine."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from copy import copy
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from .. import memory
from .._kernels.common.rng import stream_key
from ..conditioning import GivenData, prepare, region_numbers, target_shares, warn_of_far_values
from ..conditioning.attributes import Attribute
from ..conditioning.soft import BY_HISTOGRAMS, Prior, Soft, SoftGiven, SoftSources, Tau
from ..errors import MpsError, check_real, quoted
from ..grid import Array, CellData, Shape, compact, shape_3d, size_text
from ..parallel import Progress, no_progress, run_tasks, threads_here
from ..seeds import realization_key
from ..zones import MAX_ZONES, Zone
from . import site, training
from .grid_level import GridLevel
from .image_level import ImageLevel, PlaceIndex
from .optimizer import Learned, Optimizer
from .points import Points, joined
from .scales import choose_scales, run_lengths
from .schedule import Plan, plans
from .specks import Specks
from .targets import Classes
from .variation import variation_of

EFFORT = 0.05, 100
_MOST_CELLS = 2**31 - 1
_MOST_PATCH_BYTES = 1 << 16

Hard = ArrayLike | CellData | Mapping[str, ArrayLike | CellData] | None


class Patchsim:
    """Makes grids of `shape` out of overlapping patches of a training image, fitted together from coarse to fine.

    Shapes are in array order, (y, x) or (z, y, x). NaN is missing, in the image too.

    Args:
        image: The training image, of categories or continuous values. A dict of arrays gives several variables that
            are simulated together; a realization then has a first axis for them, in the dict's order.
        shape: The realizations' shape; by default the image's.
        effort: Multiplies the rounds of fitting, and so the time.
        patch: The nodes of a patch along each axis. Larger ones give more realism and less variety.
        weights: How much each variable counts, perhaps followed by the auxiliary ones'. By default 1, and their
            sum for each auxiliary one.
        hard: Known values: an array of `shape` with NaN elsewhere, or `CellData`. For several variables, a dict.
        soft: Probabilities of the (first) variable's ascending categories, on an extra last axis, or `CellData`.
        soft_mode, tau, attribute: As for `Snesim`, and so is a list of `soft` sources.
        mask: True or 1 where cells are simulated.
        proportions: Shares of those categories on the last axis: for the whole grid, each layer, or each cell.
            Without them, shares vary between realizations as between windows of the image.
        aux: Trends, as pairs of a variable on the image and the same on the grid. "x", "y" or "z" is that
            coordinate, from 0 to 1.
        regions: A map whose labels, in ascending order, choose among the `zones`.
        zones: For each region a `Zone`: its image, rotation and scaling. Without a map, all are pooled.
        threads: For learning; 0 or less means every usable core.
        progress: Gets the image's cells, in parts, as its levels are learned.

    Attributes:
        scales: For each level, coarsest first, the `spacing` of its nodes and the `patch` in nodes, as (z, y, x).
        variables: The names of several variables, or else nothing.

    Example:
        >>> from mps_cli import Patchsim, generate
        >>> Patchsim(generate("channels", (100, 100)), (40, 60)).sample(seed=1).shape
        (40, 60)

    References:
        Kwatra et al. (2005), Texture optimization for example-based synthesis.
        Barnes et al. (2009), PatchMatch.
    """

    def __init__(
        self,
        image: ArrayLike | Mapping[str, ArrayLike],
        shape: Sequence[int] | None = None,
        *,
        effort: float = 1.0,
        patch: Sequence[int] | None = None,
        weights: ArrayLike | None = None,
        hard: Hard = None,
        soft: Soft | None = None,
        soft_mode: str = "probability",
        tau: Tau = 1.0,
        attribute: Attribute | None = None,
        mask: ArrayLike | None = None,
        proportions: ArrayLike | None = None,
        aux: Sequence[training.Auxiliary] = (),
        regions: ArrayLike | None = None,
        zones: Sequence[Zone] = (),
        threads: int = 0,
        progress: Progress = no_progress,
    ) -> None:
        effort, names = check_real("effort", effort, *EFFORT), list(image) if isinstance(image, Mapping) else None
        own = training.stacked(image, names, "the training image")
        if shape is None:
            shape = np.asarray(next(iter(image.values())) if isinstance(image, Mapping) else image).shape
        grid, zones = shape_3d(shape), [zones] if isinstance(zones, Zone) else list(zones) or [Zone()]
        self.shape, self.variables = tuple(map(int, shape)), tuple(names or ())
        sources = [
            own if zone.image is None else training.stacked(zone.image, names, "a zone's image") for zone in zones
        ]
        _check_sizes([shape_3d(source[0].shape) for source in sources], grid)
        pairs = [training.auxiliary_pair(pair, [shape_3d(each[0].shape) for each in sources], grid) for pair in aux]
        images = self._images = training.lay_out(sources, [each for each, _ in pairs], zones, regions is None, weights)

        labels = images.variables[0].labels
        if labels is None and not (soft is None and proportions is None):
            raise MpsError("`soft` and `proportions` are about categories, but the (first) variable is continuous")
        inside = prepare(grid, labels, GivenData(mask=mask)).mask
        free = np.ones(grid, bool) if inside is None else inside
        if any(np.isnan(on_grid).any(where=free) for _, on_grid in pairs):
            raise MpsError("an auxiliary variable has missing cells where the grid is simulated; fill or mask them")
        self._site = site.Site(
            grid,
            free,
            None if regions is None else region_numbers(regions, grid, len(zones), "zone", MAX_ZONES - 1, free),
            np.array([training.AUXILIARY.codes(on_grid) for _, on_grid in pairs], np.uint8).reshape(-1, *grid),
            None if proportions is None or labels is None else target_shares(proportions, grid, len(labels)),
        )

        runs = run_lengths(images)
        self._body = np.minimum(np.ceil(runs.min(axis=0)), grid).astype(int)
        room = np.min([[part.stop - part.start for part in box] for box in images.boxes], axis=0).tolist()
        self.scales = choose_scales(room, grid, runs, _checked_patch(patch, room, grid, images.channels))
        self._check_memory(grid)
        self._classes, self._threads = Classes(images), threads
        prior = self._classes.overall[: len(images.variables[0].categories)]
        self._prior = np.append(1 - prior, prior) if images.variables[0].categories.start else prior
        given = SoftGiven(soft, soft_mode, tau, attribute)
        self._sources = SoftSources(grid, labels, given, Prior(self._prior[None]), inside, response=BY_HISTOGRAMS)
        schedule = plans(self.scales, runs, effort, not self._sources.is_empty or proportions is not None)
        self._levels = self._learn(schedule, lambda done: progress(done * own[0].size // len(schedule)))
        self._specks = Specks(images) if labels is not None and min(self.scales[-1].patch) > 1 else None
        self._condition(hard, is_first=True)

    def _check_memory(self, grid: Shape) -> None:
        images, finest = self._images, self.scales[-1]
        nodes = math.prod(size + 2 * reach for size, reach in zip(grid, finest.patch, strict=True))
        patch_bytes = 100 * nodes // math.prod(finest.stride)
        self.work, self.sample_bytes = (
            math.prod(grid),
            nodes * (images.channels + 20 + 8 * images.simulated) + patch_bytes,
        )
        learned = math.prod(images.shape) * ((len(self.scales) + 2) * (images.channels + 1) + 16)
        needed = learned + self.sample_bytes + nodes * (2 * images.channels + 40)
        memory.require(needed, f"simulating {size_text(grid)} cells from this image", "use a smaller grid or image")
        if math.prod(images.shape) * images.channels > _MOST_CELLS:
            raise MpsError(
                f"the training images' cells times their features pass the limit of {_MOST_CELLS:,}; crop them"
            )

    def _learn(self, plans: Sequence[Plan], tick: Progress) -> list[Learned]:
        found: dict[int, Learned] = {}

        def learn(number: int, progress: Progress) -> None:
            level = ImageLevel(self._images, self.scales[number], lambda: progress(0))
            places = PlaceIndex(level, max(self._images.zones) + 1)
            found[number] = Learned(level, places, *self._classes.histograms(level), plans[number])
            progress(1)

        run_tasks(learn, range(len(plans)), self._threads, tick)
        return [found[number] for number in range(len(plans))]

    def with_hard(self, hard: Hard) -> Self:
        """A model with these hard data in place of its own, which shares what this one has learned.

        Args:
            hard: As for the model itself, or None for no data.

        Returns:
            The new model. This one stays as it is.

        Example:
            >>> import numpy as np
            >>> from mps_cli import Patchsim, generate
            >>> wells = np.full((30, 40), np.nan)
            >>> wells[10, 25] = 1
            >>> int(Patchsim(generate("channels", (80, 80)), (30, 40)).with_hard(wells).sample(seed=1)[10, 25])
            1
        """
        changed = copy(self)
        changed._condition(hard)
        return changed

    def _condition(self, hard: Hard, is_first: bool = False) -> None:
        """Set all that depends on the hard data. Attributes are replaced, never changed: copies share them."""
        images, classes, grid = self._images, self._classes, self._site.shape
        if isinstance(hard, Mapping) and (unknown := [name for name in hard if name not in self.variables]):
            raise MpsError(f"`hard` has {quoted(str(unknown[0]))}, which is no variable of the training image")
        # Data that name no variable are of the first.
        given = [hard.get(name) for name in self.variables] if isinstance(hard, Mapping) else [hard]
        given += [None] * (images.simulated - len(given))
        self._data = [
            prepare(grid, each.labels, GivenData(data)) for each, data in zip(images.variables, given, strict=False)
        ]
        for number, values in images.values.items():
            warn_of_far_values(self._data[number].hard_values, values.reshape(-1)[images.surveyed_cells])
        known = site.with_hard(self._site, self._data, images)
        soft, self.calibrations = self._sources.combine(self._data[0].hard, is_first)
        ratios, self._soft = site.split_soft(self._sources.probabilities(soft), known, self._prior, self._body)
        known, self._points, self._rim = known._replace(soft=ratios), known.scattered, known.rim
        self._is_free = known.free.copy()
        self._is_free.flat[self._data[0].hard.cells] = False
        known = known._replace(is_open=site.without_data(known, self._body), reach=tuple(2 * self._body))
        grids: dict[int, GridLevel] = {}

        def lay_out(number: int, _: Progress) -> None:
            level = self._levels[number]
            grids[number] = GridLevel(known, level.image, images, classes, level.amounts, level.plan)

        run_tasks(lay_out, range(len(self._levels))[::-1], self._threads)
        self._grids = [grids[number] for number in range(len(grids))]

        self._variation = variation_of(known, self._grids[-1], images, classes, self._body)

    def sample(self, seed: int, index: int = 0, progress: Progress = no_progress) -> Array:
        """Realization `index` of the ensemble with this seed, in the training image's type.

        If the mask leaves cells out, they are NaN and the type is a float. It uses every usable core, or its share
        of the threads under `simulate`; the cells are the same.

        Args:
            seed: The ensemble's seed, which must not be 0.
            index: Which realization of that ensemble, from 0.
            progress: Is told of `work` units in all.

        Returns:
            An array of the model's `shape`. For several variables, it has a first axis for them.
        """
        key = realization_key(seed, index)
        shift = self._variation.draw(int(seed), int(index))
        points = joined(self._points, self._soft.draw(stream_key(key, 0)))
        with ThreadPoolExecutor(max(threads_here() - 1, 1)) as pool:
            sources = self._fit(points, shift, key, progress, pool)
        if self._specks is not None:
            is_free = self._is_free.copy()
            is_free.flat[points.cells] = False
            self._specks.remove(sources, is_free)
        grids = [self._values(number, sources) for number in range(self._images.simulated)]
        return np.stack(grids) if self.variables else grids[0]

    def _fit(self, points: Points, shift: Array, key: int, progress: Progress, pool: Executor) -> Array:
        """For each cell, the image's cell that it takes its values from."""
        levels, optimizer = list(zip(self._levels, self._grids, strict=True)), None
        cost, spent = sum(level.plan.rounds * len(grid.zones) for level, grid in levels), 0
        for number, (level, grid) in enumerate(levels, 1):
            coarser, held = optimizer, joined(points, self._rim) if number == len(levels) else points
            optimizer = Optimizer(self._images, level, grid, held, shift, stream_key(key, number), progress, pool)
            optimizer.start(coarser)
            for each in range(level.plan.rounds):
                optimizer.improve(each)
                before, spent = spent, spent + len(grid.zones)
                progress(self.work * spent // cost - self.work * before // cost)
        assert optimizer is not None
        return optimizer.sources().reshape(-1)

    def _values(self, variable: int, sources: Array) -> Array:
        values, data, mask = self._images.values_at(variable, sources), self._data[variable], self._sources.mask
        if len(data.hard_values) and self._images.variables[variable].labels is None:
            values = values.astype(np.promote_types(values.dtype, compact(data.hard_values).dtype), copy=False)
        if mask is not None and not mask.all():
            values = np.where(mask.reshape(-1), values, np.array(np.nan, np.promote_types(values.dtype, np.float32)))
        values[data.hard.cells] = data.hard_values
        return values.reshape(self.shape)


def _check_sizes(images: Sequence[Shape], grid: Shape) -> None:
    memory.require(16 * math.prod(grid), f"simulating {size_text(grid)} cells", "use a smaller grid")
    for image in images:
        for axis, have, want in zip(training.AXES, image, grid, strict=True):
            if have == 1 < want:
                remedy = "; `mps anneal` makes a volume from 2D sections" if axis == "z" else ""
                raise MpsError(
                    f"a training image of {size_text(image)} cells tells nothing along {axis}, so it cannot make "
                    f"{size_text(grid)}{remedy}"
                )


def _checked_patch(patch: Sequence[int] | None, image: Sequence[int], grid: Shape, channels: int) -> Shape | None:
    if patch is None:
        return None
    nodes = shape_3d(patch, "`patch`")
    for size, have, want in zip(nodes, image, grid, strict=True):
        if want > 1 and not 2 <= size <= have:
            raise MpsError(
                f"`patch` is {size_text(nodes)}, but needs from 2 nodes up to the training image's size "
                f"({size_text(image)}) along each axis of the grid"
            )
    if math.prod(nodes) * channels > _MOST_PATCH_BYTES:
        raise MpsError(f"`patch` may have at most {_MOST_PATCH_BYTES // channels:,} nodes for this image")
    return nodes
