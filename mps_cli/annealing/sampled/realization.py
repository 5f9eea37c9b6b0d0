"""One realization, annealed from the coarsest level to the finest."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._kernels.annealing.histograms import count_contacts, count_phase
from ..._kernels.annealing.phases import TABLE_SIZE, PhaseAnnealer
from ..._kernels.common.rng import stream_key, uniform
from ...grid import Array, CellData
from ...parallel import Progress
from ..coarse_to_fine import Scale
from ..lattice import spread
from ..pyramid import Cells
from .levels import Level
from .patterns import Patterns
from .sections import CODES, told

_UNIT = 2.0**36  # of the energy, in the kernel's whole numbers
_FLOOR = 1e-4  # the share of the windows below which a bin counts no more heavily for being rare
_SHARE_WEIGHT = 20.0  # beside all the histograms of windows
_CONTACT_WEIGHT = 3.0  # beside one of them
_NUCLEATION = 0.002
_SLICE = 1 << 20  # nodes between two calls of `progress`


class Plan(NamedTuple):
    """All that the realizations share. Lists run from the finest level."""

    levels: list[Level]
    patterns: Patterns
    temperatures: list[Array]
    hard: list[CellData]
    cell_counts: Array | None  # of each phase, if they are to be exact
    work: list[int]


def anneal_levels(plan: Plan, key: int, progress: Progress) -> Iterator[Scale]:
    top = len(plan.levels) - 1
    cells = _scattered(plan.levels[top], plan.patterns.shares, stream_key(key, top + 1))
    for number in range(top, -1, -1):
        level = plan.levels[number]
        if number < top:
            cells = spread(cells, plan.levels[number + 1].nodes_over(level))
        annealing = LevelAnnealing(plan, number, cells, stream_key(key, number), progress)
        energies = annealing.cool(plan.temperatures[number], plan.work[number])
        if number == 0 and plan.cell_counts is not None:
            annealing.settle(plan.cell_counts, float(plan.temperatures[0][-1]))
        yield Scale(cells[level.box(margin=False)], 1.0, energies)


def _scattered(level: Level, shares: Array, key: int) -> Cells:
    cells, bounds = np.empty(level.shape, np.uint8), shares.cumsum()[:-1]
    for start in range(0, cells.size, _SLICE):
        part = cells.reshape(-1)[start : start + _SLICE]
        part[:] = bounds.searchsorted(uniform(stream_key(key, start), len(part)), "right")
    return cells


class LevelAnnealing:
    """Changes `cells`, which have the level's border, in place."""

    def __init__(self, plan: Plan, number: int, cells: Cells, key: int, progress: Progress) -> None:
        level, hard, patterns = plan.levels[number], plan.hard[number], plan.patterns
        self.level, self.cells, self.key, self.progress = level, cells, key, progress
        self.tiles, self.sweeps = level.tiles(), 0
        fixed = _place_data(cells, hard, spreading=number == 0) if len(hard.cells) else None
        if level.lattice.wraps:
            _repeat_in_border(cells, level)
        phases, kinds = len(patterns.shares), level.windows
        windows, contacts, counts = self._count(phases)
        wanted = patterns.windows[number][:, [each.spacing for each in kinds], [each.plane for each in kinds]]
        # The margin is held too, or it would take or give what the grid needs: at first to the same shares.
        shares = np.array([patterns.shares, counts[1] / max(counts[1].sum(), 1)])
        shares[1] = patterns.shares if level is plan.levels[-1] else shares[1]
        self.bins = [
            _bins(windows, wanted, 1),
            _bins(contacts, patterns.contacts[number].reshape(3, -1), _CONTACT_WEIGHT * (phases > 2)),
            _bins(counts, shares, _SHARE_WEIGHT * len(kinds)),
        ]
        shapes, inside = [(each.down, each.across) for each in kinds], level.box(margin=False)
        self.kernel = PhaseAnnealer(
            cells, fixed, phases, shapes, level.border, inside, level.lattice.wraps, self.bins, stream_key(key, 0)
        )
        rows, step = cells.size // cells.shape[2], max(_SLICE // cells.shape[2], 1)
        for start in range(0, rows, step):
            self.kernel.load(start, min(start + step, rows))
            progress(0)

    def _count(self, phases: int) -> tuple[Array, Array, Array]:
        """The windows, the contacts, and the nodes of each phase in the grid and in the margin."""
        flat, steps, (zs, ys, xs) = self.cells.reshape(-1), self.cells.strides, self.level.box(margin=True)
        firsts = (np.r_[zs][:, None] * steps[0] + np.r_[ys] * steps[1] + xs.start).reshape(-1).astype(np.int64)
        length = xs.stop - xs.start
        windows = np.zeros((len(told(phases)), len(self.level.windows), CODES), np.int64)
        contacts = np.zeros((3, phases, phases), np.int64)
        for rows in np.array_split(firsts, min(-(-self.level.lattice.size // _SLICE), len(firsts))):
            for kind, window in enumerate(self.level.windows):
                down, across = (int(np.dot(step, steps)) for step in (window.down, window.across))
                windows[:, kind] += [count_phase(flat, rows, length, down, across, phase) for phase in told(phases)]
            for axis in range(len(self.cells) == 1, 3 if phases > 2 else 0):
                contacts[axis] += count_contacts(flat, rows, length, steps[axis], phases)
            self.progress(0)
        inside = self._census(phases, margin=False)
        return windows, contacts.reshape(3, -1), np.array([inside, self._census(phases, margin=True) - inside])

    def _census(self, phases: int, *, margin: bool) -> Array:
        cells = self.cells[self.level.box(margin=margin)]
        return np.array([np.count_nonzero(cells == phase) for phase in range(phases)], np.int64)

    def energy(self) -> float:
        """The sum of weight × excess², which only pictures use."""
        return (
            sum(
                float((bins[..., :CODES] / bins[..., CODES : 2 * CODES].clip(min=1) * bins[..., :CODES]).sum())
                for bins in self.bins
            )
            / _UNIT
            / 2
        )

    def cool(self, temperatures: Array, work: int) -> Array:
        """Returns the energy after each sweep."""
        energies = np.zeros(len(temperatures))
        for n, temperature in enumerate(temperatures.tolist()):
            self._sweep(temperature, _NUCLEATION)
            energies[n] = self.energy()
            self.progress(work * (n + 1) // len(energies) - work * n // len(energies))
        return energies

    def settle(self, wanted: Array, temperature: float) -> None:
        """Turn the few cells that keep the phases from their exact counts, those first that suit the histograms best.

        If that fails at the walls, as between phases that do not touch, any cell will do.
        """
        surplus = self._census(len(wanted), margin=False) - wanted
        self.kernel.settle(surplus)
        rounds = 0
        while surplus.any():
            self._sweep(temperature * 2.0 ** min(rounds, 40), 0 if rounds < 16 else 1)
            rounds += 1

    def _sweep(self, temperature: float, nucleation: float) -> None:
        """Tiles are visited at random, or else the first would make up for the errors of the rest."""
        self.sweeps += 1
        tiles = self.tiles[uniform(stream_key(self.key, self.sweeps), len(self.tiles)).argsort(kind="stable")]
        step = max(_SLICE * len(tiles) // self.level.lattice.size, 1)
        for start in range(0, len(tiles), step):
            self.kernel.sweep(tiles[start : start + step], temperature * _UNIT, nucleation)
            self.progress(0)


def _place_data(cells: Cells, hard: CellData, *, spreading: bool) -> Cells:
    """Returns where they are. With `spreading` their neighbours start like them, so no flat wall lines a slice."""
    flat, fixed = cells.reshape(-1), np.zeros(cells.shape, np.uint8)
    for step in cells.strides[len(cells) == 1 :][::-1] if spreading else ():
        flat[hard.cells - step] = hard.values
        flat[hard.cells + step] = hard.values
    flat[hard.cells], fixed.reshape(-1)[hard.cells] = hard.values, 1
    return fixed


def _repeat_in_border(cells: Cells, level: Level) -> None:
    for axis, border in enumerate(level.border):
        if border:
            along = np.moveaxis(cells, axis, 0)
            along[:border], along[-border:] = along[-2 * border : -border], along[border : 2 * border]


def _bins(counts: Array, shares: Array, weight: float) -> Array:
    """The slope and stiffness of each bin, for an energy of weight × (count − target)² / (target + a floor)."""
    size = counts.sum(axis=-1, keepdims=True)
    targets = shares * size
    stiffness = np.round(2 * _UNIT * weight * shares.any(axis=-1, keepdims=True) / (targets + _FLOOR * size + 1))
    tables, used = np.zeros((*counts.shape[:-1], TABLE_SIZE), np.int64), counts.shape[-1]
    tables[..., :used], tables[..., CODES : CODES + used] = np.round(stiffness * (counts - targets)), stiffness
    return tables
