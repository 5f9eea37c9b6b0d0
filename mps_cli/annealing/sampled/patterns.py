"""What is learned for samples of one dimension: the levels, and each level's histograms."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...grid import Array
from ...parallel import Progress
from .planes import Source
from .sections import AXES, CODES, View, contacts_along, is_wide_enough, length_along, pooled, told
from .volumes import diagonal_windows
from .windows import DIAGONAL, MOST_SPACINGS, OBLIQUE, OBLIQUE_SPACINGS

_NODES_A_STRUCTURE = 2.5  # at least, across the largest structures on the coarsest level
_FEWEST_NODES = 8  # across a section on the coarsest level
_MOST_LEVELS = 24


class Patterns(NamedTuple):
    """Levels run from the finest. A histogram holds shares, or only zeros if the sections are too small for it."""

    strides: Array  # by level: the cells from node to node along z, y and x
    windows: Array  # by level, phase, spacing (1, 2 and 4 nodes), plane (xy, xz, yz and perhaps oblique) and code
    contacts: Array  # by level, axis, phase and the next node's phase
    shares: Array  # by phase
    lengths: Array  # of the largest structures along z, y and x; 0 along z in 2D
    structures: Array  # how many of those each plane's sections have room for
    elongation: Array  # of the structures in a lone section, which a volume loses; else 1

    @property
    def is_usable(self) -> bool:
        return bool(self.windows[0, :, 0, :OBLIQUE].any(axis=2).all())

    @classmethod
    def checked(cls, arrays: Mapping[str, Array], phases: int, dimensions: int) -> "Patterns":
        """From a file, which may be damaged."""
        self = cls(**arrays)
        count, axial = len(self.strides), 1 if dimensions == 2 else 3
        planes = self.windows.shape[3]
        if planes not in ((1,) if dimensions == 2 else (OBLIQUE, OBLIQUE + 1, OBLIQUE + len(DIAGONAL))):
            raise ValueError("bad windows")
        shapes = [(count, 3), (count, len(told(phases)), MOST_SPACINGS, planes, CODES), (count, 3, phases, phases)]
        for name, shape in zip(cls._fields, [*shapes, (phases,), (3,), (axial,), ()], strict=True):
            array, highest = arrays[name], 1 + 1e-9 if name in ("windows", "contacts", "shares") else 2**62
            is_typed = array.dtype == (np.int64 if name == "strides" else np.float64)
            if not (is_typed and array.shape == shape and ((array >= 0) & (array <= highest)).all()):
                raise ValueError(f"bad {name}")
        if not 0 < count <= _MOST_LEVELS or not np.array_equal(self.strides, _strides(self.strides[-1].tolist())):
            raise ValueError("bad strides")
        if abs(self.shares.sum() - 1) > 1e-9 or not self.is_usable:
            raise ValueError("bad shares")
        if planes == 1 and self.strides[-1, 0] > 1:
            raise ValueError("bad strides")
        return self


def count_patterns(
    planes: Sequence[Sequence[View]],
    shares: Mapping[int, Sequence[float]],
    elongation: float,
    progress: Progress,
    volumes: Sequence[Source] = (),
) -> Patterns:
    """`planes` has the views of xy alone, or of xy, xz and yz. `shares` has those of each plane with its own images.

    A plane's shares count by the structures that it shows. A section within one layer shows few. If the views are
    of `volumes`, those give the oblique planes.
    """
    phases = len(shares[0])
    lines: list[list[tuple[View, int]]] = [[], [], []]
    for views, axes in zip(planes, AXES, strict=False):
        for side, axis in enumerate(axes):
            lines[axis] += [(view, side) for view in views]
    lengths = [length_along(along) if along else 0.0 for along in lines]
    coarsest = []
    for length, along in zip(lengths, lines, strict=True):
        room = max((view.shape[side] for view, side in along), default=0) // _FEWEST_NODES
        coarsest.append(1 << max(min(int(length / _NODES_A_STRUCTURE), room).bit_length() - 1, 0))
    strides = _strides(coarsest)

    windows, contacts = [], []
    for stride in strides:
        spacings = [[each << k for each in stride] for k in range(MOST_SPACINGS)]
        found = [_planes(planes, spacing) for spacing in spacings]
        for k, each in enumerate(found if volumes else ()):
            unused = [np.zeros_like(each[0])] * len(DIAGONAL)
            each += diagonal_windows(volumes, spacings[k], phases) if k < OBLIQUE_SPACINGS else unused
        windows.append(found)
        empty = np.zeros((phases, phases))
        contacts.append(
            [contacts_along(along, by) if along else empty for along, by in zip(lines, stride, strict=True)]
        )
        progress(0)
    structures = [
        sum(np.count_nonzero(stack.cells < phases) for stack in {view.stack for view in views})
        / max(lengths[down] * lengths[across], 1)
        for views, (down, across) in zip(planes, AXES, strict=False)
    ]
    weights = {plane: max(structures[plane], 1) for plane in shares}
    agreed = np.array([math.fsum(weights[plane] * own[n] for plane, own in shares.items()) for n in range(phases)])
    return Patterns(
        np.array(strides, np.int64),
        np.ascontiguousarray(np.moveaxis(np.array(windows), 3, 1)),
        np.array(contacts),
        agreed / math.fsum(agreed),
        np.array(lengths),
        np.array(structures),
        np.array(elongation),
    )


def _strides(coarsest: Sequence[int]) -> list[list[int]]:
    """Each level doubles the stride along every axis that has not reached its own largest."""
    return [[min(1 << level, max(most, 1)) for most in coarsest] for level in range(max(coarsest).bit_length())]


def _planes(planes: Sequence[Sequence[View]], spacing: Sequence[int]) -> list[Array]:
    """Sections that stand for all three planes stand for those at 45° too."""
    found = [
        _windows(views, spacing[down], spacing[across]) for views, (down, across) in zip(planes, AXES, strict=False)
    ]
    return [*found, _oblique(planes[0], spacing[0])] if len(planes) == 3 and planes[0] is planes[1] else found


def _oblique(views: Sequence[View], spacing: int) -> Array:
    """Rows are √2 spacings apart on a plane at 45°, so its windows lie between those of two whole spacings."""
    whole, part = divmod(math.sqrt(2) * spacing, 1)
    nearer, further = (_windows(views, int(whole) + n, spacing) for n in (0, 1))
    return ((1 - part) * nearer + part * further) * (nearer.any() and further.any())


def _windows(views: Sequence[View], down: int, across: int) -> Array:
    weights = [view.weight * is_wide_enough(view.shape, (down, across)) for view in views]
    return pooled([view.windows(down, across) for view in views], weights, 1)
