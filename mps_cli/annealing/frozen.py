"""Plans the scales of a two-phase sample, for the frozen-state hierarchy and the paper's baselines."""

import math
from collections.abc import Iterator
from copy import copy
from typing import Self

import numpy as np

from .. import memory
from .._kernels.annealing.sites import SITE_BYTES
from ..conditioning import region_numbers
from ..grid import Array, CellData, Shape, size_text, value_counts
from ..parallel import Progress
from .coarse_to_fine import CoarseToFine, Plan, Scale
from .lattice import barred_states, lattices
from .model import AnnealModel
from .pyramid import BINS
from .schedule import Schedule
from .targets import TargetHistograms

_MOST_REGIONS = 64


class FrozenScales:
    def __init__(
        self, model: AnnealModel, grid: Shape, cooling: Schedule, periodic: bool, regions: Array | None
    ) -> None:
        levels = lattices(grid, model.steps, periodic)
        top = len(levels) - 1
        zones, blends, areas = None, model.weights[None], np.ones(1)
        if regions is not None:
            zones = region_numbers(regions, grid, len(model.weights), "training image", _MOST_REGIONS)
            areas = value_counts(zones)[1] / zones.size
            blends = np.eye(len(areas))
        targets = TargetHistograms(model, blends, areas, top)
        self.shares = np.array([1 - targets.white, targets.white])
        is_frozen = self._is_frozen = model.hierarchy == "frozen"
        sites = [level.size * (targets.grey[n + 1] if is_frozen and n < top else 1) for n, level in enumerate(levels)]
        planes = 3 if model.is_3d else 1
        per_cell = 3.5 + 2 * planes + (regions is not None)
        self.sample_bytes = int(
            per_cell * levels[0].size + (SITE_BYTES + 2) * max(sites) + 80 * len(areas) * planes * BINS
        )
        memory.require(self.sample_bytes, f"annealing {size_text(grid)} cells", "use a smaller grid")
        costs = [count * cooling.sweeps(count, n, top) + 1 for n, count in enumerate(sites)]
        work = [math.ceil(math.prod(grid) * cost / sum(costs)) for cost in costs]
        self.work = sum(work)
        self._plan = Plan(levels, targets, cooling, periodic, zones, [], None, work)

    def conditioned(self, hard: CellData, cell_counts: Array | None) -> Self:
        changed = copy(self)
        barred = [barred_states(level, hard, self._is_frozen and n > 0) for n, level in enumerate(self._plan.lattices)]
        white_cells = None if cell_counts is None else int(cell_counts[1])
        changed._plan = self._plan._replace(barred=barred, white_cells=white_cells)
        return changed

    def scales(self, key: int, progress: Progress) -> Iterator[Scale]:
        return CoarseToFine(self._plan, key, progress).scales()
