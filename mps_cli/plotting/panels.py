"""A panel is the slices of a grid that a picture shows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..errors import MpsError
from ..formats.naming import NO_NAMES, Names
from ..grid import Array, CellData, shape_3d, size_text
from .frames import CELLS, Frame
from .views import View

_MOST_PIXELS = 1200  # along one side of a slice; larger grids are thinned
_MOST_MARKERS = 2000


class Slice(NamedTuple):
    values: Array
    axes: str  # across, then up
    extent: tuple[int, int]  # cells across and up, before thinning
    where: str
    points: Array  # hard data in this slice: across, up, value
    frame: Frame = CELLS


class Panel(NamedTuple):
    """One grid's slices. Panels on the "data" scale share their colours; the others are from 0 upward."""

    title: str
    shape: tuple[int, ...]
    slices: list[Slice]
    scale: str = "data"  # or "probability", or "spread"
    box: tuple[int, int, int] | None = None  # a square to outline: x, y and side
    views: Sequence[View] = ()  # of the whole of a 3D grid, under its slices
    frame: Frame = CELLS
    facies: Names = NO_NAMES  # if given, the hard data are of these categories, even on a continuous grid


def cut(
    title: str, values: Array, hard: CellData | None = None, through: Sequence[int] | None = None, frame: Frame = CELLS
) -> Panel:
    """A 2D grid whole, or three slices through the cell (x, y, z) of a 3D one."""
    volume = values.reshape(shape_3d(values.shape))
    centre = [size // 2 for size in volume.shape] if through is None or len(volume) == 1 else list(through)[::-1]
    if any(at >= size for at, size in zip(centre, volume.shape, strict=True)):
        raise MpsError(f"`slice` lies outside {title}, which is {size_text(volume.shape)}; cells count from 0")
    hard = hard or CellData(np.zeros(0, int), np.zeros(0))
    places = np.unravel_index(hard.cells, volume.shape)
    slices = []
    for normal in range(1 if len(volume) == 1 else 3):
        plane = np.moveaxis(volume, normal, 0)[centre[normal]]
        down, across = (axis for axis in range(3) if axis != normal)
        points = np.column_stack([places[across], places[down], hard.values])[places[normal] == centre[normal]]
        rows, columns = (-(-size // _MOST_PIXELS) for size in plane.shape)
        slices.append(
            Slice(
                plane[::rows, ::columns].astype(np.float64),
                "zyx"[across] + "zyx"[down],
                (plane.shape[1], plane.shape[0]),
                "" if len(volume) == 1 else f"{'zyx'[normal]} = {frame.at('zyx'[normal], centre[normal]):.10g}",
                points[:: len(points) // _MOST_MARKERS + 1],
                frame,
            )
        )
    return Panel(title, values.shape, slices, frame=frame)


def flat_values(panel: Panel) -> Array:
    return np.concatenate([part.values.ravel() for part in panel.slices])
