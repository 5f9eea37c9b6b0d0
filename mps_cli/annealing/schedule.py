"""The temperature of each sweep of a scale."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

SCHEDULES = ("fast", "paper")
MOST_EFFORT = 10_000
PATIENCE = 25  # sweeps with no change that end a scale

_HOT, _COLD, _WARM = 4.0, 0.15, 0.3
_TRIALS, _FEWEST_SWEEPS, _MOST_SWEEPS = 2_000_000, 30, 500
_PAPER_RATES = (0.992, 0.99975)  # on the finest and the coarsest scale
_PAPER_HOT, _PAPER_FALL = 10.0, 1e-12


class Schedule(NamedTuple):
    name: str
    effort: float

    def sweeps(self, sites: float, scale: int, top: int) -> int:
        """The most that a scale gets. Small scales are cheap and decide the large shapes, so they get more."""
        if self.name == "paper":
            return math.ceil(math.log(_PAPER_FALL) / math.log(_paper_rate(scale, top)))
        return max(round(self.effort * min(max(_TRIALS / max(sites, 1), _FEWEST_SWEEPS), _MOST_SWEEPS)), 2)

    def temperatures(self, sites: int, scale: int, top: int, is_refining: bool = False) -> NDArray[np.float64]:
        """A geometric series. One that `is_refining` starts too cool to melt what the coarser scale has made."""
        sweeps = self.sweeps(sites, scale, top)
        first = _WARM if is_refining else _PAPER_HOT if self.name == "paper" else _HOT
        rate = _paper_rate(scale, top) if self.name == "paper" else (_COLD / first) ** (1 / (sweeps - 1))
        factors = np.full(sweeps, round(rate, 12))  # the last digit of a power depends on the platform
        factors[0] = first * unit(sites)
        return np.cumprod(factors)


def unit(sites: int) -> float:
    """For one relative misfit, the energy of a trial grows as the root of the counts. So must the temperature."""
    return 0.3 + math.sqrt(sites) / 100


def _paper_rate(scale: int, top: int) -> float:
    fine, coarse = (1 - rate for rate in _PAPER_RATES)
    return float(1 - fine * (coarse / fine) ** (scale / max(top, 1)))
