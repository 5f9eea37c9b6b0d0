"""SNESIM: single normal equation simulation, with a search tree or a list."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ... import simd
from ..._kernels.sequential.draws import Conditional, Zoned
from ...conditioning import GivenData, prepare, region_numbers
from ...conditioning.attributes import Attribute
from ...conditioning.soft import Soft, SoftGiven, SoftSources, Tau
from ...errors import MpsError, check_choice, check_whole, note, warn
from ...grid import MAX_CATEGORIES, Array, CellData, Shape, as_grid, categories_of, encode, shape_3d, united
from ...parallel import Progress, no_progress, run_tasks, thread_count
from ...zones import MAX_ZONES, Zone, transformed
from .. import choices
from ..driver import LevelState, SequentialModel, plan_bytes, sample_bytes
from ..levels import Level, lattice_shape
from ..proportions import plan_targets, prior_of
from ..template import Span, checked_offsets, nodes_in, template_size, template_span
from .balancing import Balancer, category_shares, replicated_nodes
from .budget import check_size, plan_level_images
from .index import STRUCTURES, PatternIndex
from .patterns import ImagePatterns, Patterns

_BALANCE_RISK = 0.12
_BALANCED_LEVELS = 2  # on coarser levels a body may be one node wide, and a changed node cuts it


def default_template(shape: Sequence[int]) -> Shape:
    return (1, 7, 7) if shape_3d(shape)[0] == 1 else (3, 5, 5)


class Snesim(SequentialModel):
    """Learns the patterns of a categorical training image, to simulate grids of `shape`.

    Shapes and templates are in array order, (y, x) or (z, y, x). NaN is missing.

    Args:
        image: The training image, with up to 64 categories of any labels.
        shape: The realizations' shape; by default the image's.
        template: The search template on the finest level; by default 7×7, or 3×5×5 in 3D.
        coarsest_template: The template on the coarsest level, if it differs. Levels between interpolate.
        offsets: In place of a template, its nodes as rows of (y, x) or (z, y, x), in the order in which they count.
            `ellipsoid_offsets` makes such a list.
        multiple_grids: The number of levels above the finest. Level n simulates every 2**n-th cell.
        min_count: Far nodes are dropped until the data event has more replicates than this.
        max_points: The most informed nodes in a data event; 0 or less means all.
        path: "sequential", "random", or "preferential", which visits the most certain soft data first.
        entropy_factor: How strictly the preferential path sorts.
        soft_rule: With "mpslib", only the preferential path moves soft data onto coarse levels, and it visits vague
            ones of three or more categories late.
        hard: Known values: an array of `shape` with NaN elsewhere, or `CellData`.
        soft: Probabilities, with the ascending categories on an extra last axis, or `CellData`. A list of such is
            several sources.
        soft_mode: A "likelihood" multiplies the image's counts. A "probability" is first divided by the proportions.
        tau: The weight of all sources, or of each, perhaps after that of the image.
        attribute: A grid such as impedance, or several in a dict, to calibrate at the hard data as one more source.
            `calibrations` then tells of each.
        mask: True or 1 where cells are simulated.
        proportions: Targets to steer toward: "image", or shares of the ascending categories on the last axis, for the
            whole grid, for each layer, or for each cell.
        proportion_strength: How hard to steer, from 0 to 200.
        skip_conflicts: Pass over a node that leaves too few replicates, in place of dropping all farther ones.
        repair_passes: How often each level draws again around the patterns that the image lacks.
        repair_nodes: How many nearest nodes make such a pattern.
        balance_passes: How often the two finest levels shift borders, toward the image's pattern frequencies.
        yield_to_data: With data, steering toward the image and balancing keep each realization's own proportions, and
            coarse levels draw no nodes amid dense hard data.
        regions: A map whose labels, in ascending order, choose among the `zones`.
        zones: For each region a `Zone`: its image, rotation and scaling. One alone needs no map.
        structure: "tree" or "list". They give identical realizations.
        realizations: How many will be drawn, if known. A level with too few cells in all to repay its tree or list then
            scans the image instead. Realizations are the same, and any number may still be drawn.
        threads: For learning; 0 or less means every usable core.
        progress: Gets the image's cells as they are scanned, once for each level.

    References:
        Strebelle (2002), Conditional simulation of complex geological structures using multiple-point statistics.
            Mathematical Geology 34, 1.
        Hansen, Vu and Bach (2016), MPSLIB: A C++ class for sequential simulation of multiple-point statistical models.
            SoftwareX 5, 127.

    Example:
        >>> import numpy as np
        >>> from mps_cli import Snesim, generate
        >>> model = Snesim(generate("channels", (80, 80)), (30, 40))
        >>> model.sample(seed=1).shape
        (30, 40)
        >>> wells = np.full((30, 40), np.nan)
        >>> wells[10, 25] = 1
        >>> conditioned = model.with_hard(wells)
        >>> conditioned.estimate()[10, 25].tolist()
        [0.0, 1.0]
        >>> sorted(conditioned.sample_grids(seed=1, entropy=True))
        ['entropy', 'values']
    """

    def __init__(
        self,
        image: ArrayLike,
        shape: Sequence[int] | None = None,
        *,
        template: Sequence[int] | None = None,
        coarsest_template: Sequence[int] | None = None,
        offsets: ArrayLike | None = None,
        multiple_grids: int = 3,
        min_count: int = 0,
        max_points: int = 0,
        path: str = choices.DEFAULT_PATH,
        entropy_factor: float = choices.DEFAULT_ENTROPY_FACTOR,
        soft_rule: str = "mps",
        hard: ArrayLike | CellData | None = None,
        soft: Soft | None = None,
        soft_mode: str = "likelihood",
        tau: Tau = 1.0,
        attribute: Attribute | None = None,
        mask: ArrayLike | None = None,
        proportions: ArrayLike | str | None = None,
        proportion_strength: float = 30.0,
        skip_conflicts: bool = False,
        repair_passes: int = 0,
        repair_nodes: int = 12,
        balance_passes: int = 0,
        yield_to_data: bool = False,
        regions: ArrayLike | None = None,
        zones: Zone | Sequence[Zone] = (),
        structure: str = "tree",
        realizations: int | None = None,
        threads: int = 0,
        progress: Progress = no_progress,
    ) -> None:
        image = as_grid(image, "the training image")
        shape = image.shape if shape is None else shape
        grid = shape_3d(shape)
        coarsest_level = check_whole("multiple_grids", multiple_grids, *choices.MULTIPLE_GRIDS)
        min_count, max_points = (
            check_whole("min_count", min_count, *choices.MIN_COUNT),
            check_whole("max_points", max_points, -(2**63)),
        )
        check_choice("structure", structure, STRUCTURES)
        listed = None if offsets is None else checked_offsets(offsets)
        if listed is not None:
            if not (template is None and coarsest_template is None):
                raise MpsError("`offsets` are a template of their own; give them or `template`")
            template = (2 * np.abs(listed).max(axis=0, initial=0) + 1).tolist()
        finest = default_template(grid) if template is None else shape_3d(template, "template")
        coarsest = finest if coarsest_template is None else shape_3d(coarsest_template, "coarsest_template")
        numbers = range(coarsest_level, -1, -1)
        sizes = [template_size(coarsest, finest, number, coarsest_level) for number in numbers]
        spans = [template_span(size, lattice_shape(grid, n)) for n, size in zip(numbers, sizes, strict=True)]
        self.templates = [size if grid[0] > 1 or size[0] > 1 else size[1:] for size in sizes]

        self._repair = (
            check_whole("repair_nodes", repair_nodes, *choices.REPAIR_NODES),
            check_whole("repair_passes", repair_passes, *choices.PASSES),
        )

        if check_whole("balance_passes", balance_passes, *choices.PASSES) and not isinstance(proportions, str | None):
            raise MpsError("balancing pulls toward the image's proportions, so it cannot go with other targets")
        labels, images = _zone_images(image, _zone_list(zones))
        if regions is None and len(images) > 1:
            raise MpsError("several zones need a region map")
        simd_path = simd.active()
        extra_bytes = math.prod(grid) * (
            6 * (proportions is not None) + 4 * (repair_passes > 0) + 2 * (len(images) > 1)
        )
        has_soft = soft is not None or attribute is not None
        grid_bytes = plan_bytes(grid, spans, has_soft) + sample_bytes(grid, spans, labels.itemsize) + 2 * extra_bytes
        draws = math.inf if realizations is None else check_whole("realizations", realizations, 1) * (1 + repair_passes)
        level_images = plan_level_images(images, len(labels), grid, spans, listed, draws, simd_path)
        threads = check_size(list(level_images.values()), grid, spans[-1], grid_bytes, thread_count(threads), simd_path)
        _warn_of_mismatch(np.min([codes.shape for codes in images], axis=0), grid, spans[-1])
        inside = prepare(grid, labels, GivenData(mask=mask)).mask
        self._zones = None if regions is None else region_numbers(regions, grid, len(images), "zone", MAX_ZONES, inside)
        shares = np.array([category_shares(codes, len(labels)) for codes in images])
        if proportions is not None:
            self._targets = plan_targets(proportions, proportion_strength, grid, shares, self._zones)
        self._maps = [each for each in (self._zones, self._targets and self._targets.groups) if each is not None]
        self._yields_to_data, prior = yield_to_data, prior_of(self._targets, shares, self._zones)
        sources = SoftSources(
            grid, labels, SoftGiven(soft, soft_mode, tau, attribute), prior, inside, weighs_image=True
        )
        super().__init__(tuple(map(int, shape)), labels, spans, hard, sources, path, entropy_factor, soft_rule)
        self.sample_bytes += extra_bytes

        nodes = {level.number: nodes_in(span, listed) for level, span in zip(self._levels, spans, strict=True)}
        self._offsets = {level.number: nodes[level.number] @ level.strides for level in self._levels}
        self.most_points = max(map(len, nodes.values()))
        self._patterns: dict[tuple[int, int], Patterns] = {}
        self._balancers: dict[int, Balancer] = {}

        def learn(task: tuple[int, int], progress: Progress) -> None:
            level_image = level_images[task]
            # Whatever the zones, a level adds up to the size of the image that was given.
            scale = image.size / (level_image.image.size * len(images))
            index = partial(PatternIndex, structure=structure, simd_path=simd_path, threads=threads)
            self._patterns[task] = (index if level_image.is_indexed else ImagePatterns)(
                level_image.image,
                len(labels),
                level_image.offsets(),
                min_count=min_count,
                max_points=max_points,
                skip_conflicts=skip_conflicts,
                progress=lambda done: progress(round(done * scale)),
            )

        def learn_balance(number: int, progress: Progress) -> None:
            spaced = nodes[number] << number
            if count := min(replicated_nodes(codes, spaced, _BALANCE_RISK) for codes in images):
                self._balancers[number] = Balancer(images, len(labels), spaced[:count], balance_passes)
            progress(0)

        # The longest tasks come first, so that the threads end together.
        tasks = [partial(learn, task) for task in sorted(level_images, key=lambda t: not level_images[t].is_indexed)]
        tasks += [partial(learn_balance, number) for number in numbers[-_BALANCED_LEVELS:] if balance_passes]
        run_tasks(lambda task, progress: task(progress), tasks, threads, progress)
        self.structures = ["; ".join(self._patterns[n, z].describe() for z in range(len(images))) for n in numbers]

    def _begin(self, level: Level, key: int, exact: bool, is_drawing: bool) -> LevelState:
        offsets, (nodes, passes) = self._offsets[level.number], self._repair
        patterns = [self._patterns[level.number, zone] for zone in range(len(self._patterns) // len(self._levels))]
        zones, balancer = None if self._zones is None else level.spread(self._zones), self._balancers.get(level.number)
        finish = None if balancer is None else partial(balancer.run, level, offsets, zones, key, self._is_yielding)

        def conditional() -> Conditional:
            searches = [each.search(offsets, exact, simd.active()) for each in patterns]
            for search in searches:
                search.set_reach([part.start for part in level.inner])
            return searches[0] if zones is None else Zoned(searches, zones)

        return LevelState(conditional, offsets[:nodes].tolist(), passes, finish)


def _zone_list(zones: object) -> Sequence[Zone]:
    listed = [zones] if isinstance(zones, Zone) else [] if zones is None else zones
    if not isinstance(listed, Collection) or not all(isinstance(zone, Zone) for zone in listed):
        raise MpsError("zones must be a Zone, or a list with a Zone for each region")
    return list(listed) or [Zone()]


def _zone_images(image: Array, zones: Sequence[Zone]) -> tuple[Array, list[NDArray[np.uint8]]]:
    """The categories of all the zones' images, and each zone's image as codes."""
    sources = [image if zone.image is None else as_grid(zone.image, "a zone's image") for zone in zones]
    labels = united([categories_of(source) for source in sources])
    if len(labels) > MAX_CATEGORIES:
        raise MpsError(f"the zones' images have {len(labels)} categories between them; the limit is {MAX_CATEGORIES}")
    codes = [encode(source, labels).reshape(shape_3d(source.shape)) for source in sources]
    return labels, list(map(transformed, codes, zones))


def _warn_of_mismatch(image: Sequence[int], grid: Shape, span: Span) -> None:
    for axis, image_size, grid_size, offsets in zip("zyx", image, grid, span, strict=True):
        if grid_size > 1 and image_size == 1 and len(offsets) > 1:
            warn(
                f"the training image is one cell thick along {axis}, so no pattern matches the template's "
                f"neighbours along {axis}, and the realizations will be noisy; make the template 1 along {axis}"
                + (f" for unrelated layers, or {choices.VOLUME_FROM_SECTIONS}" if axis == "z" else "")
            )
        elif axis == "z" and grid_size > 1 and image_size == 1:
            note(choices.UNRELATED_LAYERS)
