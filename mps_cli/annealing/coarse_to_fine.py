"""Algorithm 3: one realization, annealed from the coarsest scale to the finest."""

import itertools
import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from .. import memory
from .._kernels.annealing.metropolis import Annealer
from .._kernels.annealing.sites import SITE_BYTES
from .._kernels.common.rng import stream_key, uniform
from ..grid import Array, CellData
from ..parallel import Progress
from .interface import Interface
from .lattice import Lattice, spread
from .pyramid import Cells
from .schedule import PATIENCE, Schedule
from .targets import TargetHistograms

WHITE, GREY = 1, 2
_SLICE = 1 << 18  # parents, sites or trials between two calls of `progress`
_STIFFNESS = 20.0
_STEERED_FROM = 2  # finer scales keep to their histograms
_MOST_STEERING = 0.01  # of a scale's unfrozen cells


class Plan(NamedTuple):
    """All that the realizations share. Lists run from the finest scale."""

    lattices: list[Lattice]
    targets: TargetHistograms
    schedule: Schedule
    periodic: bool
    zones: Cells | None
    barred: list[CellData]
    white_cells: int | None  # for an exact porosity
    work: list[int]


class Scale(NamedTuple):
    """One annealed scale of a realization."""

    cells: Cells  # 0 for the smallest label, and so on; in the frozen hierarchy, 2 is grey
    unfrozen: float  # the share of the grid that was annealed
    energies: Array  # after each sweep


class CoarseToFine:
    def __init__(self, plan: Plan, key: int, progress: Progress) -> None:
        self.plan, self.key, self.progress = plan, key, progress
        self.passes = itertools.count()
        self.top, self.is_frozen = len(plan.lattices) - 1, plan.targets.model.hierarchy == "frozen"
        # As shares of the grid: what is frozen white, and that with the white expected within grey cells.
        self.frozen_white, self.expected_white = 0.0, plan.targets.white

    def scales(self) -> Iterator[Scale]:
        plan, lattices = self.plan, self.plan.lattices
        cells = np.zeros(lattices[-1].shape, np.uint8)
        for scale in range(self.top, -1, -1):
            coarser = cells if scale < self.top and self.is_frozen else None
            if scale < self.top:
                cells = spread(cells, lattices[scale].parents_in(lattices[scale + 1]))
            unfrozen, energies = self._anneal(scale, cells, coarser)
            inside = lattices[scale].inside()
            if scale == 0 and plan.white_cells is not None:
                release = partial(self._release, 0, shuffle=False)
                interface = Interface(inside, plan.barred[0].cells, plan.periodic, plan.targets, release, self.progress)
                interface.reach(cells, plan.white_cells)
            yield Scale(cells[inside], unfrozen, energies)

    def _anneal(self, scale: int, cells: Cells, coarser: Cells | None) -> tuple[float, Array]:
        plan, lattice = self.plan, self.plan.lattices[scale]
        is_refining = scale < self.top and not self.is_frozen
        if coarser is None:
            annealer = self._release(scale, cells, range(cells.size), shuffle=not is_refining)
        else:
            annealer = self._release(scale, cells, np.flatnonzero(coarser == GREY), are_parents=True)
        volume = math.prod(lattice.grid) / math.prod(lattice.span)
        census = annealer.store() / volume
        unfrozen = math.fsum(census.flat)
        targets = plan.targets
        annealer.aim(*targets.histograms(scale, annealer.counts), targets.grey_value(scale), targets.grey_odds(scale))
        if self.is_frozen and scale >= _STEERED_FROM:
            self._steer(annealer, scale, census, volume)
            if scale == self.top and not plan.periodic:
                self._steer_margin(annealer)

        temperatures = plan.schedule.temperatures(annealer.site_count, scale, self.top, is_refining)
        energies, reported = np.zeros(len(temperatures)), 0
        while annealer.anneal(temperatures, energies, PATIENCE, _SLICE):
            done = plan.work[scale] * annealer.sweeps // len(temperatures)
            self.progress(done - reported)
            reported = done
        energies, census = energies[: annealer.sweeps], annealer.store() / volume
        if self.is_frozen:
            self.expected_white = self._white(scale, census)
            self.frozen_white += math.fsum(census[:, WHITE])
        self.progress(plan.work[scale] - reported)
        return unfrozen, energies

    def _white(self, scale: int, census: Array) -> float:
        return self.frozen_white + math.fsum(census[:, WHITE] + census[:, GREY] * self.plan.targets.grey_value(scale))

    def _steer(self, annealer: Annealer, scale: int, census: Array, volume: float) -> None:
        """Hold a coarse scale to the image's porosity and white cells.

        Its windows alone would not: the large pores are a few white cells in windows too rare to round up to one.
        """
        targets, planes = self.plan.targets, annealer.counts.shape[1]
        room = _MOST_STEERING * math.fsum(census.flat)
        change = min(max((targets.white - self.expected_white) * targets.correction(scale), -room), room)
        mass_excess = (self._white(scale, census) - self.expected_white - change) * volume
        wanted = math.fsum(census.sum(axis=1) * np.diff(targets.chances(scale))[:, 0])
        wanted = min(wanted, targets.new_white[scale]) * volume
        white_excess = math.fsum(census[:, WHITE]) * volume - wanted
        annealer.steer(
            (mass_excess, _STIFFNESS * planes / math.sqrt(annealer.site_count + 1)),
            (white_excess, _STIFFNESS * planes / math.sqrt(wanted + 1)),
        )

    def _steer_margin(self, annealer: Annealer) -> None:
        """Hold the coarsest scale's margin to the same shares, or the grid would draw its pores from there."""
        census, planes, targets = annealer.margin(), annealer.counts.shape[1], self.plan.targets
        wanted = census.sum(axis=1, keepdims=True) * np.diff(targets.chances(self.top), prepend=0, append=1)
        excess = census - wanted
        mass_excess = math.fsum(excess[:, WHITE] + excess[:, GREY] * targets.grey_value(self.top))
        annealer.steer_margin(
            (mass_excess, _STIFFNESS * planes / math.sqrt(math.fsum(census.flat) + 1)),
            (math.fsum(excess[:, WHITE]), _STIFFNESS * planes / math.sqrt(math.fsum(wanted[:, WHITE]) + 1)),
        )

    def _release(
        self, scale: int, cells: Cells, chosen: range | Array, *, are_parents: bool = False, shuffle: bool = True
    ) -> Annealer:
        """An annealer of the chosen cells, or of the children of the chosen cells of the scale above."""
        plan, lattice = self.plan, self.plan.lattices[scale]
        coarser = plan.lattices[scale + are_parents]
        above = zip(lattice.parents_in(coarser), coarser.shape, strict=True)
        starts = [parents.searchsorted(np.arange(size + 1)) for parents, size in above]
        children = math.prod(coarser.span) // math.prod(lattice.span)
        memory.require(len(chosen) * children * SITE_BYTES, "annealing", "use a smaller grid or fewer threads")
        barred = None
        if len(plan.barred[scale].cells):
            barred = np.zeros(cells.size, np.uint8)
            barred[plan.barred[scale].cells] = plan.barred[scale].values
        annealer = Annealer(
            cells,
            None if plan.zones is None else spread(plan.zones, lattice.centres()),
            len(plan.targets.blends),
            barred,
            lattice.shares(),
            len(chosen) * children,
            3 if self.is_frozen and scale else 2,
            lattice.wraps,
            stream_key(self.key, next(self.passes)),
        )
        # Equation 6 keeps a grey cell's children mixed. On the finest scale in 3D, that would leave specks.
        family = children if are_parents and (scale > 0 or len(cells) == 1) else 0
        origin = np.zeros(3, np.int64)
        if scale == self.top and not plan.periodic and isinstance(chosen, range):
            # Shapes grow in the order of the sweeps, so these start anywhere.
            origin = (uniform(stream_key(self.key, next(self.passes)), 3) * cells.shape).astype(np.int64)
        for start in range(0, len(chosen), _SLICE):
            part = chosen[start : start + _SLICE]
            part = np.arange(part.start, part.stop) if isinstance(part, range) else part
            places = np.ascontiguousarray(np.column_stack(np.unravel_index(part, coarser.shape)))
            places = (places + origin) % coarser.shape if origin.any() else places
            annealer.release(places, starts, family, plan.targets.chances(scale) if shuffle else None)
            self.progress(0)
        for start in range(0, annealer.site_count, _SLICE):
            annealer.count(start, min(start + _SLICE, annealer.site_count))
            self.progress(0)
        return annealer
