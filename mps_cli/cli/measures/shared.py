"""The settings that `mps stats` and `mps compare` share."""

from ...formats.parameters import kinds
from ...formats.parameters.settings import Passed, Settings, optional
from ...grid import shape_of
from ...stats.description import MOST_EROSIONS, Choices, describe
from ...stats.topology import CONNECTIVITIES
from ..options import LABEL, PHASE_HELP, THRESHOLD_HELP


class MeasureSettings(Settings):
    phase = Passed(describe, optional(LABEL), PHASE_HELP)
    threshold = Passed(describe, optional(kinds.REAL), THRESHOLD_HELP)
    max_lag = Passed(
        describe,
        optional(kinds.whole(1)),
        "The longest distance in the curves, in cells; by default half the longest side, at most 256 (3D: 100).",
    )
    connectivity = Passed(
        describe, kinds.choice(*CONNECTIVITIES), "Which cells touch: full is 8 or 26 neighbours, and face is 4 or 6."
    )
    erosions = Passed(describe, kinds.whole(0, MOST_EROSIONS), "How many erosions the Euler curve has.")
    pattern = Passed(
        describe,
        optional(kinds.SIZE),
        "The window of multiple-point histograms; by default 4x4, or 2x2x2 in 3D.",
        convert=shape_of,
    )
    network = Passed(
        describe, kinds.SWITCH, "Add pore-network figures of 3D grids. This needs PoreSpy (extra `network`)."
    )

    @property
    def choices(self) -> Choices:
        given = self.keywords(describe)
        return Choices._make(map(given.get, Choices._fields))
