"""The sampler: checks what is asked of it, and plans the scales."""

import math
from collections.abc import Iterator, Sequence
from copy import copy
from numbers import Real
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from .. import memory
from .._kernels.annealing.sites import SITE_BYTES
from ..conditioning import GivenData, prepare, region_numbers
from ..errors import MpsError, check_choice, check_fraction
from ..grid import Array, CellData, Shape, as_grid, find_phase, number_text, shape_3d, size_text, value_counts
from ..parallel import Progress, no_progress
from ..seeds import realization_key
from .coarse_to_fine import CoarseToFine, Plan, Scale
from .lattice import barred_states, lattices
from .model import AnnealModel
from .pyramid import BINS
from .schedule import MOST_EFFORT, SCHEDULES, Schedule
from .targets import TargetHistograms

_MOST_CELLS, _MOST_REGIONS = 2**32 - 1, 64


class Anneal:
    """Makes two-phase grids of `shape`, in array order, by annealing one scale after another.

    Args:
        image: An `AnnealModel`, or what it learns from: a training image or a list of them.
        shape: The realizations' shape; by default the regions', or else the first training image's.
        effort: Multiplies the sweeps of the fast schedule.
        schedule: "fast", or "paper", which cools each scale until nothing changes.
        periodic: Whether opposite edges join.
        porosity: The exact share of the pore phase, to the nearest cell.
        phase: The label of the pore phase; by default the larger.
        hard: Known values: an array of `shape` with NaN elsewhere, or `CellData`.
        regions: An array of `shape` with one label for each training image, in ascending order. Each region
            follows its own image, in place of the averaged model. A 2D map holds for every layer.
    """

    def __init__(
        self,
        image: AnnealModel | ArrayLike | Sequence[ArrayLike],
        shape: Sequence[int] | None = None,
        *,
        effort: float = 1.0,
        schedule: str = "fast",
        periodic: bool = False,
        porosity: float | None = None,
        phase: float | None = None,
        hard: ArrayLike | CellData | None = None,
        regions: ArrayLike | None = None,
    ) -> None:
        cooling = _schedule(schedule, effort)
        model = self.learned = image if isinstance(image, AnnealModel) else AnnealModel(image)
        regions = None if regions is None else as_grid(regions, "regions")
        shape = shape if shape is not None else model.shape if regions is None else regions.shape
        grid = shape_3d(shape)
        self.shape = tuple(map(int, shape))
        _check_grid(grid, model, periodic)
        levels = lattices(grid, model.steps, periodic)
        top = len(levels) - 1

        zones, blends, areas = None, model.weights[None], np.ones(1)
        if regions is not None:
            zones = region_numbers(regions, grid, len(model.weights), "training image", _MOST_REGIONS)
            areas = value_counts(zones)[1] / zones.size
            blends = np.eye(len(areas))
        targets = TargetHistograms(model, blends, areas, top)
        is_frozen = model.hierarchy == "frozen"
        sites = [level.size * (targets.grey[n + 1] if is_frozen and n < top else 1) for n, level in enumerate(levels)]
        planes = 3 if model.is_3d else 1
        per_cell = 2.5 + 2 * planes + model.labels.itemsize + 1 + (regions is not None)  # and 1 for hard data
        self.sample_bytes = int(
            per_cell * levels[0].size + (SITE_BYTES + 2) * max(sites) + 80 * len(areas) * planes * BINS
        )
        memory.require(self.sample_bytes, f"annealing {size_text(grid)} cells", "use a smaller grid")

        costs = [count * cooling.sweeps(count, n, top) + 1 for n, count in enumerate(sites)]
        work = [math.ceil(math.prod(grid) * cost / sum(costs)) for cost in costs]
        self.work = sum(work)
        self._porosity = None if porosity is None else check_fraction("porosity", porosity)
        self._pore = find_phase(model.labels, phase, "the training image")
        self._plan = self._conditioned(Plan(levels, targets, cooling, bool(periodic), zones, [], None, work), hard)

    def _conditioned(self, plan: Plan, hard: ArrayLike | CellData | None) -> Plan:
        grid, is_frozen = plan.lattices[0].grid, self.learned.hierarchy == "frozen"
        cells, codes = prepare(grid, self.learned.labels, GivenData(hard)).hard
        data = CellData(cells, codes - 1)
        return plan._replace(
            barred=[barred_states(level, data, is_frozen and n > 0) for n, level in enumerate(plan.lattices)],
            white_cells=_white_cells(self._porosity, self._pore, math.prod(grid), data),
        )

    def with_hard(self, hard: ArrayLike | CellData | None) -> Self:
        """A sampler with these hard data in place of its own, which shares what this one has learned."""
        changed = copy(self)
        changed._plan = self._conditioned(self._plan, hard)
        return changed

    def scales(self, seed: int, index: int = 0, progress: Progress = no_progress) -> Iterator[Scale]:
        """The scales of a realization, coarsest first: its `cells`, the `unfrozen` share and the `energies`."""
        for scale in CoarseToFine(self._plan, realization_key(seed, index), progress).scales():
            yield scale if self.learned.is_3d else scale._replace(cells=scale.cells[0])

    def sample(self, seed: int, index: int = 0, progress: Progress = no_progress) -> Array:
        """Realization `index` of the ensemble with this seed, in the training image's labels."""
        for scale in self.scales(seed, index, progress):
            cells = scale.cells
        labels = self.learned.labels
        values = cells.astype(labels.dtype) if labels.tolist() == [0, 1] else labels[cells]
        return np.asarray(values).reshape(self.shape)


def _schedule(name: str, effort: float) -> Schedule:
    check_choice("schedule", name, SCHEDULES)
    if not isinstance(effort, Real) or not 0 < effort <= MOST_EFFORT:
        raise MpsError(f"effort must be above 0 and at most {MOST_EFFORT}, not {effort!r}")
    if name == "paper" and effort != 1:
        raise MpsError("the paper's schedule runs until nothing changes; leave out `effort`, or use `schedule='fast'`")
    return Schedule(name, float(effort))


def _check_grid(grid: Shape, model: AnnealModel, periodic: bool) -> None:
    if model.is_3d and grid[0] == 1:
        raise MpsError(
            f"a 3D training image makes 3D samples, not {size_text(grid)}; give a 3D `shape`, or learn from a slice"
        )
    if grid[0] > 1 and not model.is_3d:
        raise MpsError(
            f"a 2D training image makes 2D samples, not {size_text(grid)}; give a 2D `shape`, or a 3D training image"
        )
    sizes = grid if model.is_3d else grid[1:]
    if periodic and min(sizes) < 3:
        raise MpsError(f"a periodic grid needs at least 3 cells along each axis, not {size_text(grid)}")
    memory.require(4 * math.prod(grid) + 64 * sum(grid), f"annealing {size_text(grid)} cells", "use a smaller grid")
    if math.prod(size + 6 for size in sizes) > _MOST_CELLS:
        raise MpsError(f"{size_text(grid)} cells are too many: with a margin of three, the limit is {_MOST_CELLS:,}")


def _white_cells(porosity: float | None, pore: int, size: int, hard: CellData) -> int | None:
    """How many cells must have the larger label."""
    if porosity is None:
        return None
    pores, known = round(porosity * size), np.bincount(hard.values, minlength=2).tolist()
    if not known[pore] <= pores <= size - known[1 - pore]:
        raise MpsError(
            f"the hard data allow a porosity from {known[pore] / size:.6g} to {1 - known[1 - pore] / size:.6g}, "
            f"not {number_text(porosity)}"
        )
    return pores if pore else size - pores
