"""Learns the patterns for 2D or for 3D samples, from sections or volumes."""

from collections.abc import Sequence

import numpy as np

from ...errors import note, warn
from ...grid import Array, number_text
from ...parallel import Progress
from .patterns import Patterns, count_patterns
from .planes import Source, elongation, shares_of, three_planes, views_of
from .sections import PLANES

_NOTED, _DOUBTED = 0.005, 0.05  # differences between the planes in the share of a phase


def learn_patterns(
    sources: Sequence[Sequence[Source]], labels: Array, dimensions: Sequence[int], progress: Progress
) -> dict[int, Patterns]:
    """`sources` has the images, the xz sections and the yz sections. A dimension with no whole window is left out."""
    phases, is_volume = len(labels), len(sources[0][0].codes) > 1
    xy, xz, yz = (views_of(each, 0, phases) for each in sources)
    shares = {plane: shares_of(each, phases) for plane, each in enumerate(sources) if each}
    found = {}
    if 2 in dimensions:
        found[2] = count_patterns([xy], {0: shares[0]}, 1.0, progress)
    if 3 in dimensions and is_volume:
        planes = [xy, *(views_of(sources[0], normal, phases) for normal in (1, 2))]
        found[3] = count_patterns(planes, shares, 1.0, progress, sources[0])
    elif 3 in dimensions:
        found[3] = count_patterns(three_planes(xy, xz, yz), shares, 1.0 if xz or yz else elongation(xy), progress)
        _report(shares, found[3].shares, labels)
    return {dimension: each for dimension, each in found.items() if each.is_usable}


def _report(shares: dict[int, list[float]], agreed: Array, labels: Array) -> None:
    spreads = np.ptp(np.array(list(shares.values())), axis=0)
    phase = int(np.flatnonzero(spreads > spreads.max() - 1e-9)[-1])
    if spreads[phase] >= _NOTED:
        own = ", ".join(f"{each[phase]:.3f} in {PLANES[plane]}" for plane, each in shares.items())
        (warn if spreads[phase] >= _DOUBTED else note)(
            f"the sections disagree in their proportions: phase {number_text(labels[phase])} has {own}; "
            f"all are reconciled to {agreed[phase]:.3f}, unless `porosity` or `proportions` say otherwise"
        )
