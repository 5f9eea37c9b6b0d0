"""Gives an annealed realization an exact porosity, by moving the interface between its phases."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._kernels.annealing.metropolis import Annealer
from ..grid import Array
from ..parallel import Progress
from .pyramid import Cells
from .schedule import Schedule, unit
from .targets import TargetHistograms

_MOST_ROUNDS = 3  # that a cell may stay on a moving interface; any longer, and thin whiskers remain
_SLICE = 1 << 18  # trials between two calls of `progress`


@dataclass
class Interface:
    """Works on the finest scale, whose cells are 0 (black) and 1 (white)."""

    inside: tuple[slice, ...]  # the cells that count
    known: Array  # the flat cells that have hard data
    periodic: bool
    targets: TargetHistograms
    release: Callable[[Cells, Array], Annealer]  # gives an annealer of these flat cells
    progress: Progress

    def reach(self, cells: Cells, white_cells: int) -> None:
        if self._move(cells, white_cells):
            self._relax(cells)
            self._relax(cells)
            self._move(cells, white_cells)

    def _move(self, cells: Cells, white_cells: int) -> bool:
        """Reach an exact porosity as cement or dissolution would, by turning cells at the interface, layer after layer.

        Each round heats until half of the interface has turned, so those go first that suit the finest histogram best.
        Forcing the porosity on the coarse scales instead makes square patches of one phase. Returns whether
        it took more than one round.
        """
        rounds: list[Array] = []
        while to_change := white_cells - int(np.count_nonzero(cells[self.inside])):
            if len(rounds) == _MOST_ROUNDS:
                stale = rounds.pop(0)
                if np.count_nonzero(cells.flat[stale] == (to_change < 0)) <= abs(to_change):
                    cells.flat[stale] = to_change > 0
                continue
            shrinking = cells == (to_change < 0)
            interface = _beside(~shrinking, self.periodic)
            for chosen in (interface, shrinking):  # with no interface to move, any cell will do
                chosen &= shrinking
                chosen.reshape(-1)[self.known] = False
                if most := -(-int(np.count_nonzero(chosen[self.inside])) // 2):
                    break
            rounds.append(np.flatnonzero(chosen))
            annealer = self._annealer(cells, rounds[-1])
            annealer.change_by(min(max(to_change, -most), most))
            self._run(annealer, np.cumprod([0.1 * unit(annealer.site_count), *[1.5] * 80], dtype=np.float64))
        return len(rounds) > 1

    def _relax(self, cells: Cells) -> None:
        """Anneal both sides of an interface that moving has roughened, at about the same porosity."""
        is_white, periodic = cells == 1, self.periodic
        annealer = self._annealer(cells, np.flatnonzero(_beside(is_white, periodic) & _beside(~is_white, periodic)))
        annealer.steer((0, 0.01), (0, 0))
        self._run(annealer, Schedule("fast", 1).temperatures(annealer.site_count, 0, 0)[::4].copy())

    def _annealer(self, cells: Cells, chosen: Array) -> Annealer:
        annealer, targets = self.release(cells, chosen), self.targets
        annealer.aim(*targets.interface_histograms(annealer.counts), targets.grey_value(0), targets.grey_odds(0))
        return annealer

    def _run(self, annealer: Annealer, temperatures: Array) -> None:
        while annealer.anneal(temperatures, np.zeros(len(temperatures)), len(temperatures), _SLICE):
            self.progress(0)
        annealer.store()


def _beside(chosen: NDArray[np.bool_], periodic: bool) -> NDArray[np.bool_]:
    """The cells that share a face with a chosen one."""
    result = np.zeros_like(chosen)
    for axis in range(3):
        source, target = chosen.swapaxes(0, axis), result.swapaxes(0, axis)
        target[1:] |= source[:-1]
        target[:-1] |= source[1:]
        if periodic:
            target[[0, -1]] |= source[[-1, 0]]
    return result
