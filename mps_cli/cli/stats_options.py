"""The settings that `mps stats` and `mps compare` share."""

from ..formats import settings as kinds
from ..formats.settings import Setting
from ..grid import shape_of
from ..stats.description import Choices
from ..stats.topology import CONNECTIVITIES
from .options import PHASE, THRESHOLD, Flags, defaults, keywords

MEASURE_SETTINGS = [
    PHASE,
    THRESHOLD,
    Setting(
        "max-lag", kinds.whole(1), None, "Where curves end; by default half the longest side, at most 256 (3D: 100)."
    ),
    Setting("connectivity", kinds.choice(*CONNECTIVITIES), "full", "Full is 8 or 26 neighbours; face is 4 or 6."),
    Setting("erosions", kinds.whole(0, 1000), 10, "How many erosions the Euler curve has."),
    Setting("pattern", kinds.SIZE, None, "The window of multiple-point histograms; by default 4x4, or 2x2x2 in 3D."),
    Setting("network", kinds.SWITCH, False, "Add pore-network figures of 3D grids. This needs the extra `network`."),
]


def measure_choices(flags: Flags) -> Choices:
    choices = Choices(**keywords(defaults(MEASURE_SETTINGS) | flags, Choices._fields))
    return choices._replace(pattern=choices.pattern and shape_of(choices.pattern))
