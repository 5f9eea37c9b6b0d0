"""Plans the levels of a sample, and their sweeps."""

import math
from collections.abc import Iterator
from copy import copy
from typing import Self

import numpy as np

from ... import memory
from ...errors import warn
from ...grid import Array, CellData, Shape, size_text
from ...parallel import Progress
from ..coarse_to_fine import Scale
from .levels import Level, plan_levels
from .patterns import Patterns
from .realization import Plan, anneal_levels
from .reconcile import reconciled
from .sections import AXES, PLANES

_FEWEST_STRUCTURES = 50  # in the sections of a plane: a square seven of them wide
_MOST_ELONGATION = 2.0
# The first and the last temperature, and the sweeps, from the finest level. The coarsest starts from noise.
_REFINING = ((0.2, 0.02, 14), (0.3, 0.05, 20), (0.5, 0.05, 30))
_STARTING = (1.0, 0.05, 40)
_WINDOWS, _MOST_SWEEPS = 3.9e7, 400  # a small level is cheap, and is swept until it has visited so many windows


class SampledLevels:
    """With `shares`, samples aim at those in place of the image's."""

    def __init__(self, patterns: Patterns, grid: Shape, effort: float, periodic: bool, shares: Array | None) -> None:
        levels = plan_levels(grid, patterns, periodic)
        bit_planes = len(patterns.windows[0]) * len({window.across for window in levels[0].windows}) / 8
        self.sample_bytes = int((2.5 + bit_planes) * math.prod(levels[0].shape))
        memory.require(self.sample_bytes, f"annealing {size_text(grid)} cells", "use a smaller grid")
        _warn_of_doubts(patterns)
        temperatures = [_temperatures(level, n, len(levels) - 1, effort) for n, level in enumerate(levels)]
        costs = [_cost(level, number, patterns) * len(temperatures[number]) for number, level in enumerate(levels)]
        work = [math.ceil(math.prod(grid) * cost / sum(costs)) for cost in costs]
        self.work = sum(work)
        targets = reconciled(patterns, patterns.shares if shares is None else shares)
        self._plan = Plan(levels, targets, temperatures, [], None, work)

    def conditioned(self, hard: CellData, cell_counts: Array | None) -> Self:
        changed = copy(self)
        data = [level.data(hard) for level in self._plan.levels]
        changed._plan = self._plan._replace(hard=data, cell_counts=cell_counts)
        return changed

    def scales(self, key: int, progress: Progress) -> Iterator[Scale]:
        return anneal_levels(self._plan, key, progress)


def _temperatures(level: Level, number: int, top: int, effort: float) -> Array:
    """A geometric series. Powers are rounded, since their last digit depends on the platform."""
    first, last, sweeps = _STARTING if number == top else _REFINING[min(number, len(_REFINING) - 1)]
    sweeps = max(sweeps, min(round(_WINDOWS / level.lattice.size / len(level.windows)), _MOST_SWEEPS))
    factors = np.full(count := max(round(effort * sweeps), 2), round((last / first) ** (1 / (count - 1)), 12))
    factors[0] = first
    return np.cumprod(factors)


def _cost(level: Level, number: int, patterns: Patterns) -> float:
    """Of a sweep, which tries the nodes on walls."""
    walls = 1 - float(np.trace(patterns.contacts[number, 2]))
    return level.lattice.size * len(level.windows) * (walls + 0.01)


def _warn_of_doubts(patterns: Patterns) -> None:
    plane = int(np.argmin(patterns.structures))
    if (room := patterns.structures[plane]) < _FEWEST_STRUCTURES:
        where = f" in {PLANES[plane]}" if np.ptp(patterns.structures) else ""
        length = max(patterns.lengths[axis] for axis in AXES[plane])
        warn(
            f"the training image is too small for its structures{where}: they are {length:.0f} cells long or more, and "
            f"it has room for only {room:.0f}, so samples will share its accidents; use a larger image, or several"
        )
    if patterns.elongation > _MOST_ELONGATION:
        warn(
            f"the section's structures are {patterns.elongation:.1f} times longer one way than the other, but one "
            "section makes a volume that is alike in all directions; for layers or fibres, also give `xz` or `yz`"
        )
