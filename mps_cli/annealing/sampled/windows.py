"""The kinds of 3×3 window that a level is fitted by."""

from typing import NamedTuple

from ...grid import Shape

MOST_SPACINGS = 3  # 1, 2 and 4 nodes
OBLIQUE_SPACINGS = 2  # a third adds time, and nothing to the conductivity
OBLIQUE = 3  # the first plane that cuts the axes at 45°. Sections give one histogram for all six, and volumes six

_Z, _Y, _X = (1, 0, 0), (0, 1, 0), (0, 0, 1)
_AXIAL = ((_Y, _X), (_Z, _X), (_Z, _Y))
DIAGONAL = (((1, 1, 0), _X), ((1, -1, 0), _X), ((1, 0, 1), _Y), ((1, 0, -1), _Y), ((0, 1, 1), _Z), ((0, 1, -1), _Z))


class Window(NamedTuple):
    """Its steps are in nodes along z, y and x. It follows the histogram of its spacing and plane."""

    down: Shape
    across: Shape
    spacing: int  # 2 to this power
    plane: int


def windows_of(planes: int, spacings: int) -> list[Window]:
    """`planes` counts those that have histograms: xy, xz, yz and the oblique ones."""
    kinds = [(steps, k, plane) for k in range(spacings) for plane, steps in enumerate(_AXIAL[:planes])]
    for k in range(min(spacings, OBLIQUE_SPACINGS) if planes > OBLIQUE else 0):
        kinds += [(steps, k, min(plane, planes - 1)) for plane, steps in enumerate(DIAGONAL, OBLIQUE)]
    return [Window(_times(down, 1 << k), _times(across, 1 << k), k, plane) for (down, across), k, plane in kinds]


def _times(step: Shape, factor: int) -> Shape:
    return step[0] * factor, step[1] * factor, step[2] * factor
