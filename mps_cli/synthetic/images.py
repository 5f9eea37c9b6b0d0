"""Training images made from a seed: channels, packs of grains, and a continuous texture."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .. import memory
from .._kernels.common.rng import stream_key, uniform
from ..errors import MpsError, check_choice, check_whole, warn
from ..grid import Array, Shape, shape_3d, size_text
from ..seeds import realization_key

KINDS = ("channels", "discs", "spheres", "texture")
_GOLDEN = (math.sqrt(5) - 1) / 2
_LEVEE = 1.9  # the levees' outer edge, in half-widths of the channel
_PATIENCE = 5000  # grains that may find no room in a row


def generate(
    kind: str,
    shape: Sequence[int] | None = None,
    *,
    seed: int = 1,
    categories: int = 2,
    fraction: float | None = None,
    scale: float | None = None,
    overlap: bool = False,
) -> Array:
    """Make a synthetic training image.

    Args:
        kind: "channels" along x, a pack of "discs" (2D) or "spheres" (3D), or a continuous "texture" of folded layers.
        shape: (ny, nx) or (nz, ny, nx). By default (250, 250), or (64, 64, 64) for spheres.
        seed: The same seed gives the same image.
        categories: 2, or 3 for channels with levees.
        fraction: The share of channel or grains to reach. By default 0.28 for channels, 0.4 for discs and 0.25 for
            spheres.
        scale: In cells: the channels' width (by default 8), the grains' mean diameter (14), or the layers'
            thickness (6).
        overlap: Whether grains may overlap. If not, they jam at some fraction, with a warning.

    Returns:
        An array of `shape`. The background is 0, channels and grains are 1, and levees 2, as uint8. A texture is
        float64, with mean 0 and standard deviation 1.

    Example:
        >>> from mps_cli import generate
        >>> image = generate("channels", (40, 60), categories=3)
        >>> image.shape, sorted(set(image.ravel().tolist()))
        ((40, 60), [0, 1, 2])
    """
    check_choice("kind", kind, KINDS)
    shape = shape if shape is not None else (64, 64, 64) if kind == "spheres" else (250, 250)
    grid, key = shape_3d(shape), realization_key(seed, 0)
    check_whole(f"categories of {kind}", categories, 2, 3 if kind == "channels" else 2)
    if not (fraction is None or 0 < fraction < 1) or not (scale is None or scale >= 1):
        raise MpsError("fraction must be between 0 and 1, and scale at least 1")
    if kind in ("discs", "spheres") and (kind == "discs") != (grid[0] == 1):
        raise MpsError(f"discs are 2D and spheres are 3D, so {size_text(grid)} cells do not suit {kind}")
    memory.require(math.prod(grid) * (100 if kind == "texture" else 8), f"generating {size_text(grid)} cells")
    if kind == "channels":
        image: Array = _channels(grid, key, categories == 3, fraction or 0.28, scale or 8)
    elif kind == "texture":
        image = _texture(grid, key, scale or 6)
    else:
        image = _pack(grid, key, fraction or (0.4 if kind == "discs" else 0.25), scale or 14, overlap)
    return image.reshape(tuple(shape))


def _centre_line(length: int, width: float, key: int) -> tuple[Array, Array, Array]:
    """x, y and half-width along a meander: a sine-generated curve whose bends vary in length and strength."""
    u = uniform(key, 12)
    along = np.arange(0, 1.7 * (length + 12 * width), 0.5)

    def wander(i: int, period: float) -> Array:
        return np.asarray(np.sin(2 * np.pi * (along / (period * width * (1 + u[i])) + u[i + 1])))

    phase = 2 * np.pi * (along / (width * (11 + 5 * u[0])) + u[1]) + 1.1 * wander(2, 25)
    heading = (0.75 + 0.3 * wander(4, 18)) * np.sin(phase) + 0.16 * wander(6, 30)
    x, y = np.cumsum(0.5 * np.cos(heading)) - 6 * width, np.cumsum(0.5 * np.sin(heading))
    return x, y - y.mean(), width / 2 * (1 + 0.15 * wander(8, 7))


def _bank_distance(nx: int, x: Array, y: Array, half_width: Array) -> tuple[int, Array]:
    """The distance from a centre line in half-widths, on the rows that it comes near; and the first of them."""
    reach = math.ceil(_LEVEE * half_width.max()) + 1
    top = int(y.min()) - reach - 1
    distance = np.full((int(y.max()) + reach + 2 - top, nx), np.inf)
    keep = slice(None, None, max(1, int(half_width.min() / 4)))
    x, y, half_width = x[keep, None], y[keep, None], half_width[keep, None]
    rows = np.round(y).astype(int) + np.arange(-reach, reach + 1)
    for shift in range(-reach, reach + 1):
        columns = np.round(x).astype(int) + shift
        on = ((columns >= 0) & (columns < nx))[:, 0]
        near = np.hypot(columns[on] - x[on], rows[on] - y[on]) / half_width[on]
        np.minimum.at(distance.reshape(-1), ((rows[on] - top) * nx + columns[on]).ravel(), near.ravel())
    return top, distance


def _channels(shape: Shape, key: int, levees: bool, fraction: float, width: float) -> NDArray[np.uint8]:
    """Channels along x. In 3D each has a flat top, at the larger z, and a rounded base."""
    nz, ny, nx = shape
    image, filled = np.zeros(shape, np.uint8), 0
    depth = 1 if nz == 1 else max(2, round(0.6 * width))
    start = uniform(key, 2)
    for number in itertools.count():
        if filled >= fraction * image.size:
            break
        x, y, half_width = _centre_line(nx, width, stream_key(key, number))
        # Evenly spread positions leave no part of the image without channels.
        middle = (start[0] + number * _GOLDEN) % 1 * (ny + 2 * width) - width
        surface = int((start[1] + number * math.sqrt(2)) % 1 * (nz + depth - 1))
        top, distance = _bank_distance(nx, x, y + middle, half_width)
        rows = slice(max(top, 0), max(min(top + len(distance), ny), 0))
        distance = distance[max(-top, 0) :][: max(rows.stop - rows.start, 0)]
        for below in range(max(surface - nz + 1, 0), min(depth, surface + 1)):
            layer = image[surface - below, rows]
            inside = distance <= math.sqrt(1 - below / depth)
            filled += int(np.count_nonzero(inside & (layer != 1)))
            if levees and below < depth / 2:
                layer[(distance <= _LEVEE - (_LEVEE - 1) * 2 * below / depth) & (layer == 0)] = 2
            layer[inside] = 1
    return image


def _pack(shape: Shape, key: int, fraction: float, diameter: float, overlap: bool) -> NDArray[np.uint8]:
    """Grains dropped at random. Those that may not overlap are kept a cell apart."""
    image, filled, misses = np.zeros(shape, np.uint8), 0, 0
    for number in itertools.count():
        if filled >= fraction * image.size or misses > _PATIENCE:
            break
        *place, size = uniform(stream_key(key, number), 4).tolist()
        radius = diameter / 2 * (0.75 + 0.5 * size)
        centre = [u * (n + 2 * radius) - radius - 0.5 if n > 1 else 0 for u, n in zip(place, shape, strict=True)]
        box = tuple(
            slice(max(int(c - radius - 2), 0), min(int(c + radius + 3), n)) for c, n in zip(centre, shape, strict=True)
        )
        z, y, x = ((np.arange(part.start, part.stop) - c) ** 2 for part, c in zip(box, centre, strict=True))
        squares, window = z[:, None, None] + y[:, None] + x, image[box]
        added = (squares <= radius**2) & (window == 0)
        if not added.any() or (not overlap and window[squares <= (radius + 1) ** 2].any()):
            misses += 1
            continue
        window[added] = 1
        filled, misses = filled + int(np.count_nonzero(added)), 0
    if filled < fraction * image.size:
        warn(f"the grains jam at a fraction of {filled / image.size:.3f}; let them overlap to reach {fraction:g}")
    return image


def gaussian_field(shape: Sequence[int], key: int, lengths: Sequence[float]) -> Array:
    """Smooth periodic noise of unit variance."""
    spectrum = np.fft.rfftn(uniform(key, math.prod(shape)).reshape(shape) - 0.5)
    waves = np.ix_(*map(np.fft.fftfreq, shape[:-1]), np.fft.rfftfreq(shape[-1]))
    for wave, length in zip(waves, lengths, strict=True):
        spectrum *= np.exp(-((np.pi * wave * min(length, 3 / np.abs(wave[wave != 0]).min(initial=1))) ** 2) / 2)
    field = np.fft.irfftn(spectrum, shape, range(len(shape)))
    return np.asarray(field / (field.std() or 1))


def _texture(shape: Shape, key: int, thickness: float) -> Array:
    """Lenticular layers, gently folded, with a fine grain. They are stacked along y in 2D and z in 3D."""
    axis = 1 if shape[0] == 1 else 0
    lengths = [thickness / 2 if i == axis else 4 * thickness for i in range(3)]
    layers = gaussian_field(shape, stream_key(key, 0), lengths)
    folds = (
        1.1
        * thickness
        * gaussian_field(shape, stream_key(key, 1), [14 * thickness if i == axis else 6 * thickness for i in range(3)])
    )
    level = np.arange(shape[axis]).reshape([-1 if i == axis else 1 for i in range(3)]) + folds
    below = np.floor(level).astype(int)
    lower, upper = (np.take_along_axis(layers, (below + step) % shape[axis], axis) for step in (0, 1))
    field = lower + (level - below) * (upper - lower) + 0.2 * gaussian_field(shape, stream_key(key, 2), [1.2] * 3)
    return np.asarray(np.round((field - field.mean()) / (field.std() or 1), 4))


def with_holes(image: Array) -> Array:
    """A copy with a round and an oblong hole of missing cells. In 3D they pass through every layer."""
    ny, nx = shape_3d(image.shape)[1:]
    y, x = (np.mgrid[:ny, :nx] * 160) / np.array([ny, nx])[:, None, None]
    holes = ((x - 60) ** 2 + (y - 70) ** 2 < 18**2) | ((x >= 100) & (x < 135) & (y >= 105) & (y < 130))
    return np.where(holes, np.nan, image).reshape(image.shape)
