"""What a survey of a known image would give: points, boreholes, a geophysical attribute, or a micrograph."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import memory
from .._kernels.common.rng import stream_key, uniform
from ..errors import MpsError
from ..grid import Array, CellData, Geometry, shape_3d, size_text
from ..seeds import realization_key
from .images import gaussian_field

_SANDINESS = np.array([0, 1, 0.5])  # of the background, channels or grains, and levees
_BLUR = (1.5, 3.0, 3.0)  # an attribute's standard deviation along z, y and x, in cells
_NOISE = 0.6  # its noise, in standard deviations of the blurred image


class Borehole(NamedTuple):
    x: float
    y: float
    elevation: float  # of its collar
    layers: list[tuple[float, float, int]]  # from the top down: the depths from and to, and the label


def _sample_cells(size: int, count: int, key: int) -> Array:
    if count > size:
        raise MpsError(f"cannot sample {count:,} points from {size:,} cells")
    return np.sort(np.argsort(uniform(key, size), kind="stable")[:count])


def sample_hard(image: Array, count: int, seed: int) -> CellData:
    """The image's values in random cells, like wells."""
    cells = _sample_cells(image.size, count, realization_key(seed, 1))
    return CellData(cells, image.reshape(-1)[cells], shape=image.shape)


def sample_soft(image: Array, count: int, seed: int) -> CellData:
    """The proportions of labels 0, 1, ... around random cells, kept short of certainty, like a remote survey."""
    cells, categories = (
        _sample_cells(image.size, count, realization_key(seed, 2)),
        max(int(image.max()) + 1, 2),
    )
    rows = []
    for place in zip(*np.unravel_index(cells, image.shape), strict=True):
        window = image[tuple(slice(max(at - 2, 0), at + 3) for at in place)]
        rows.append(0.8 * np.bincount(window.ravel(), minlength=categories) / window.size + 0.2 / categories)
    shares = np.round(rows, 3)
    shares[:, -1] = np.round(1 - shares[:, :-1].sum(axis=1), 3)
    return CellData(cells, shares, shape=image.shape)


def drill(image: Array, geometry: Geometry, count: int, seed: int) -> list[Borehole]:
    """Vertical holes through random columns, off their centres. Collars lie above both the grid and sea level."""
    volume, key = image.reshape(shape_3d(image.shape)), realization_key(seed, 3)
    (west, south, bottom), (dx, dy, dz) = geometry
    top, holes = bottom + dz * len(volume), []
    for cell in _sample_cells(volume[0].size, count, key).tolist():
        row, column = divmod(cell, volume.shape[2])
        east, north, rig = uniform(stream_key(key, cell), 3).tolist()
        collar = _surveyed(max(top, 0) + dz * (5 + 10 * rig), dz)
        log = volume[::-1, row, column]
        edges = [0, *(np.flatnonzero(log[1:] != log[:-1]) + 1).tolist(), len(log)]
        depths = [round(collar - top + dz * edge, 9) for edge in edges]
        holes.append(
            Borehole(
                _surveyed(west + dx * (column + 0.1 + 0.8 * east), dx),
                _surveyed(south + dy * (row + 0.1 + 0.8 * north), dy),
                collar,
                list(zip(depths[:-1], depths[1:], log[edges[:-1]].tolist(), strict=True)),
            )
        )
    return holes


def _surveyed(position: float, step: float) -> float:
    """Rounded to a tenth of a cell or finer."""
    return round(position, max(0, 1 - math.floor(math.log10(step))))


def blurred_attribute(image: Array, seed: int) -> NDArray[np.int16]:
    """Like acoustic impedance: lowest in label 1, blurred, and with noise that is nearly as smooth."""
    from scipy.ndimage import gaussian_filter

    shape = shape_3d(image.shape)
    memory.require(image.size * 60, f"an attribute of {size_text(shape)} cells")
    signal = gaussian_filter(_SANDINESS[image.reshape(shape)], _BLUR)
    noise = _NOISE * signal.std() * gaussian_field(shape, realization_key(seed, 4), _BLUR)
    return np.asarray(np.round(7500 - 2000 * (signal + noise)), np.int16).reshape(image.shape)


def grey_section(image: Array, seed: int) -> NDArray[np.uint8]:
    """The middle layer as under an electron microscope: label 0 is dark, edges are soft, and all is grainy."""
    from scipy.ndimage import gaussian_filter

    volume = image.reshape(shape_3d(image.shape))
    layer = gaussian_filter(_SANDINESS[volume[len(volume) // 2]], 0.7)
    grey = 60 + 120 * layer + 11 * gaussian_field(layer.shape, realization_key(seed, 5), (1.3, 1.3))
    return np.asarray(np.round(grey).clip(0, 255), np.uint8)
