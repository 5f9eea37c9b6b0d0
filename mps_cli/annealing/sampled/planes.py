"""Which sections stand for each axis plane of a sample."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...errors import note
from ..pyramid import Cells
from .sections import AXES, PLANES, Stack, View, length_along


class Source(NamedTuple):
    """A section or a volume."""

    codes: Cells  # as (z, y, x), which is (1, down, across) for a section; phases from 1, and 0 where missing
    weight: float


def views_of(sources: Sequence[Source], normal: int, phases: int) -> list[View]:
    return [View(Stack.across(each.codes, normal, phases), each.weight) for each in sources if each.weight]


def three_planes(xy: Sequence[View], xz: Sequence[View], yz: Sequence[View]) -> list[Sequence[View]]:
    """The views of xy, xz and yz, of which the last two may have none of their own."""
    if not xz and not yz:
        return [[view._replace(is_transposed=turn, mirrors=(True, True)) for view in xy for turn in (False, True)]] * 3
    if xz and yz:
        return [xy, xz, yz]
    # The two planes share one axis. It stands for whichever of their other axes it is more like.
    given, shared = (xz, 2) if xz else (yz, 1)
    flat = 3 - shared
    own = length_along([(view, 1) for view in given] + [(view, AXES[0].index(shared)) for view in xy])
    along_flat = length_along([(view, AXES[0].index(flat)) for view in xy])
    along_z = length_along([(view, 0) for view in given])
    is_layered = _ratio(own, along_flat) <= _ratio(own, along_z)
    if is_layered:
        standing = [view._replace(mirrors=(False, True)) for view in given]
    else:
        standing = [view._replace(is_transposed=shared == 2, mirrors=(True, False)) for view in xy]
    note(
        f"{PLANES[shared]} takes the {PLANES[flat if is_layered else 0]} sections, since the structures along "
        f"{'zyx'[shared]} are most like those along {'zyx'[flat if is_layered else 0]}"
    )
    return [xy, given, standing] if xz else [xy, standing, given]


def elongation(views: Sequence[View]) -> float:
    """How many times longer the structures of these sections are one way than the other."""
    return _ratio(*(length_along([(view, side) for view in views]) for side in (0, 1)))


def _ratio(a: float, b: float) -> float:
    return max(a, b, 1) / max(min(a, b), 1)


def shares_of(sources: Sequence[Source], phases: int) -> list[float]:
    counts = [[int(np.count_nonzero(each.codes == n + 1)) for n in range(phases)] for each in sources]
    total = math.fsum(each.weight for each in sources)
    return [
        math.fsum(each.weight * own[n] / sum(own) for each, own in zip(sources, counts, strict=True)) / total
        for n in range(phases)
    ]
