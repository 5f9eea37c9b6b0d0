"""How hard each level is worked. The figures come from trials on the images of the benchmarks."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ..grid import Array
from .scales import Scale


class Plan(NamedTuple):
    rounds: int  # of voting and searching
    tries: int  # places of like patches that one search tries
    nudges: int  # places near the best one that it tries, at each distance
    price: float  # what an overused region's price rises by in a round, in mean costs of a patch
    miss: float  # what a datum missed at a patch's middle costs, in distances between unrelated patches
    pull: int  # the sixteenths of the way that the field is moved toward the image's histograms
    copy: tuple[float, ...] = ()  # the cells along each axis beyond which a copy of the image pays a toll, if any


# From the finest level up; the last serves all above. On fine levels bodies can only swell or shrink, so a hard pull
# would distort them. Prices there break up copies, but in volumes they would leave too many seams.
_FLAT = Plan(4, 8, 3, 2, 4, 4), Plan(14, 8, 3, 1.5, 2, 4), Plan(26, 16, 4, 1, 2, 16), Plan(24, 32, 6, 1, 1, 16)
_VOLUME = Plan(2, 8, 2, 0, 2, 4), Plan(4, 8, 2, 0.3, 1, 12), Plan(6, 8, 2, 0.5, 1, 16), Plan(8, 16, 2, 0.5, 0.5, 16)
# In maps, from the finest level up: how far a copy may reach, in the image's longest runs.
_COPY = 1.6, 2.4


def plans(scales: Sequence[Scale], runs: Array, effort: float, has_targets: bool) -> list[Plan]:
    """One for each scale. Targets of the user's are pulled toward with full force."""
    axes = sum(size > 1 for size in scales[0].patch)
    table, first_rounds = (_VOLUME, 16) if axes == 3 else (_FLAT, 24)
    found = [table[min(height, len(table) - 1)] for height in reversed(range(len(scales)))]
    found[0] = found[0]._replace(rounds=first_rounds, pull=16)
    for height, reach in enumerate(_COPY[: len(found)] if axes == 2 else (), 1):
        found[-height] = found[-height]._replace(copy=tuple((reach * runs.max(axis=0)).tolist()))
    return [
        plan._replace(rounds=math.ceil(effort * plan.rounds), pull=16 if has_targets else plan.pull) for plan in found
    ]
