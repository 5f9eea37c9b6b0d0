"""Views of a whole 3D grid of categories: each category's bodies from above, and the bodies in depth.

They are drawn in NumPy, and need no display.
"""

import itertools
import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import MpsError, check_real, check_whole
from ..grid import Array, as_grid, categories_of, encode, is_categorical, number_text, size_text, value_counts
from ..palette import category_colours
from ..stats.phase import Phase
from ..stats.topology import Clusters

_MOST_CATEGORIES = 8  # that get a view from above
_MOST_CELLS = 1 << 23  # in a view in depth; larger grids are thinned
_BODY_COLOURS = 24
_TURN, _TILT = math.radians(32), math.radians(32)
_LIGHT = np.array([0.8, -0.35, -0.49])  # toward it, as (z, y, x)
_DIMMEST = 200  # of 255: if all colours in a view are darker, they are brightened to this
_WALLS = (0.95, 0.9, 0.84)  # the lightness of the floor, the far wall and the side wall


class Relief(NamedTuple):
    """A view in depth before it is coloured."""

    values: Array  # the category seen in each pixel; NaN for none
    light: Array  # from 0 to 1
    labels: Array  # the grid's categories, seen or not

    def coloured(self, labels: Array) -> NDArray[np.uint8]:
        palette = np.array([(255, 255, 255), *category_colours(len(labels))])
        codes = encode(self.values, labels)
        if (seen := np.flatnonzero(np.bincount(codes.ravel())[1:]) + 1).size:
            palette[seen] = _brightened(palette[seen])
        return np.asarray(np.round(palette[codes] * self.light[..., None]), np.uint8)


class View(NamedTuple):
    title: str
    picture: NDArray[np.uint8] | Relief
    extent: tuple[int, int] | None = None  # cells along x and y, if seen from above


class Views:
    """Makes the same views of several grids. The first one's commonest category is see-through in all."""

    def __init__(self) -> None:
        self._hidden: float | None = None

    def of(self, values: Array) -> list[View]:
        """There are none of a grid that is not 3D, or not of categories."""
        if values.ndim < 3 or min(values.shape) == 1:
            return []
        labels, counts = value_counts(values)
        if not len(labels) or not is_categorical(labels, counts):
            return []
        if self._hidden is None:
            self._hidden = float(labels[counts.argmax()])
        views = [
            View(
                f"seen from low x and y, without category {number_text(self._hidden)}",
                _relief(values, labels, [self._hidden], 700, 1),
            )
        ]
        for label in labels[np.sort(np.argsort(-counts, kind="stable")[:_MOST_CATEGORIES])]:
            picture, count = _from_above(values, label)
            bodies = "1 body" if count == 1 else f"{count:,} bodies"
            views.append(
                View(f"category {number_text(label)} from above: {bodies}", picture, (values.shape[2], values.shape[1]))
            )
        return views


def _brightened(colours: Array) -> Array:
    """Shade does not show on dark colours."""
    return np.asarray(colours * max(1, _DIMMEST / colours.max()))


def _volume(values: ArrayLike) -> Array:
    grid = as_grid(values, "the grid")
    if grid.ndim < 3:
        raise MpsError(f"a view needs a 3D grid, not one of {size_text(grid.shape)} cells")
    return grid


def bodies_from_above(values: ArrayLike, category: float) -> NDArray[np.uint8]:
    """A picture (y, x, RGB) of one category seen from the top. Bodies differ in colour, and deeper is darker."""
    return _from_above(_volume(values), category)[0]


def _from_above(grid: Array, category: float) -> tuple[NDArray[np.uint8], int]:
    phase = Phase(grid, category)
    clusters = Clusters(phase, "face")
    depth = phase.inside[::-1].argmax(axis=0)
    seen = np.take_along_axis(clusters.labels[::-1], depth[None], 0)[0]
    rank = np.argsort(np.argsort(-clusters.sizes, kind="stable"))
    # The largest body has its category's colour.
    place = int(value_counts(grid)[0].searchsorted(category))
    palette = category_colours(max(_BODY_COLOURS, place) + 1)
    own, others = _brightened(np.array(palette[place])), [each for each in palette[1:] if each != palette[place]]
    colours = np.array([own, *others])[rank[seen] % _BODY_COLOURS]
    # A step down to a neighbour casts a line of shade, which shows where one arm of a body crosses another.
    floor = np.pad(np.where(seen > 0, depth, len(grid)), 1, "edge")
    step = depth - np.minimum(floor[:-2, 1:-1], floor[1:-1, :-2])
    light = (1 - 0.45 * depth / len(grid)) * (1 - 0.12 * np.clip(step, 0, 4))
    return np.where(seen[..., None] > 0, colours * light[..., None], 255).astype(np.uint8), clusters.count


def view_in_depth(
    values: ArrayLike, hide: Collection[float] | None = None, *, pixels: int = 700, stretch: float = 1.0
) -> NDArray[np.uint8]:
    """A shaded picture (rows from the top, columns, RGB) of a 3D grid of categories, seen obliquely from above.

    Args:
        hide: The categories to see through; by default the commonest.
        pixels: About how wide the picture is, or how high if that is more.
        stretch: The vertical exaggeration.
    """
    grid = _volume(values)
    labels = categories_of(grid)
    hidden = [labels[value_counts(grid)[1].argmax()]] if hide is None else list(hide)
    size, tall = check_whole("pixels", pixels, 16, 8192), check_real("stretch", stretch, 0.01, 100)
    return _relief(grid, labels, hidden, size, tall).coloured(labels)


def _relief(grid: Array, labels: Array, hidden: list[float], pixels: int, stretch: float) -> Relief:
    """Stamps the outline of each cell that faces the viewer into a depth buffer. The viewer is at low x and y."""
    from scipy import ndimage

    thin = math.ceil((grid.size / _MOST_CELLS) ** (1 / 3))
    grid = grid[::thin, ::thin, ::thin]
    solid = (grid == grid) & ~np.isin(grid, hidden)
    padded = np.pad(solid, 1)
    cells = np.argwhere(solid & ~(padded[2:, 1:-1, 1:-1] & padded[1:-1, :-2, 1:-1] & padded[1:-1, 1:-1, :-2]))

    camera = _camera(stretch)
    corners = np.array(list(itertools.product((0, 1), repeat=3)))
    box = (corners * grid.shape) @ camera.T
    zoom = pixels / np.ptp(box[:, :2], axis=0).max()
    camera, origin = camera * zoom, box.min(axis=0) * zoom - 2
    height, width = (np.ptp(box[:, :2], axis=0) * zoom).astype(int) + 6
    placed = cells @ camera.T - origin
    order = np.argsort(placed[:, 2], kind="stable")
    cells, placed = cells[order], placed[order]
    nearest = np.full(height * width, -1)
    starts, numbers = placed[:, :2].round().astype(int) @ (width, 1), np.arange(len(cells))
    for offset in _outline(camera) @ (width, 1):
        np.maximum.at(nearest, starts + offset, numbers)
    nearest = nearest.reshape(height, width)

    is_seen = nearest >= 0
    at = cells[nearest[is_seen]]
    values, light = np.full(nearest.shape, np.nan), _walls(camera, origin, grid.shape, (height, width))
    values[is_seen] = grid[tuple(at.T)]
    normals = _normals(
        ndimage.gaussian_filter(padded.astype(np.float32), 1, mode="constant", radius=2), at + 1, stretch
    )
    # What lies behind its surroundings is in their shade.
    nearness = np.zeros(nearest.shape)
    nearness[is_seen] = placed[nearest[is_seen], 2]
    around, cover = (ndimage.gaussian_filter(each, pixels / 120) for each in (nearness, is_seen.astype(float)))
    behind = np.clip((around[is_seen] / cover[is_seen] - nearness[is_seen]) / (0.05 * pixels), 0, 1)
    light[is_seen] = (0.5 + 0.5 * np.clip(normals @ _LIGHT / 0.9, -0.2, 1)) * (1 - 0.55 * behind)
    return Relief(values, light, labels)


def _camera(stretch: float) -> Array:
    """What a step along z, y and x adds to the row, the column and the nearness."""
    right, away = np.array([0, -math.sin(_TURN), math.cos(_TURN)]), np.array([0, math.cos(_TURN), math.sin(_TURN)])
    up, sin, cos = np.array([stretch, 0, 0]), math.sin(_TILT), math.cos(_TILT)
    return np.array([-cos * up - sin * away, right, sin * up - cos * away])


def _outline(camera: Array) -> Array:
    """The pixels that one cell covers, from that of its first corner. Rounding adds the rim that closes all seams."""
    rows, columns = np.mgrid[
        tuple(slice(math.floor(a[a < 0].sum()), math.ceil(a[a > 0].sum()) + 1) for a in camera[:2])
    ]
    points = np.column_stack([rows.ravel(), columns.ravel()])
    edges = camera[:2].T
    across = edges[:, ::-1] * (1, -1)  # the outline is a hexagon, whose sides run along the three edges
    reach = np.abs(across @ edges.T).sum(axis=1) / 2 + np.abs(across).sum(axis=1) / 2
    return np.asarray(points[(np.abs((points - edges.sum(axis=0) / 2) @ across.T) <= reach).all(axis=1)])


def _normals(smooth: Array, at: Array, stretch: float) -> Array:
    slopes = np.column_stack(
        [smooth[tuple((at - step).T)] - smooth[tuple((at + step).T)] for step in np.eye(3, dtype=int)]
    )
    slopes[:, 0] = slopes[:, 0] / stretch + 0.02  # a sheet one cell thick has no slope, and faces up
    return np.asarray(slopes / np.maximum(np.linalg.norm(slopes, axis=1, keepdims=True), 1e-9))


def _walls(camera: Array, origin: Array, shape: tuple[int, ...], size: tuple[int, int]) -> Array:
    """The three far faces of the grid's box, on white."""
    light, pixels = np.ones(size), np.moveaxis(np.indices(size), 0, -1) + origin[:2]
    for axis, lightness in enumerate(_WALLS):
        spans = np.delete(camera[:2] * shape, axis, 1)
        within = (pixels - camera[:2, axis] * shape[axis] * (axis > 0)) @ np.linalg.inv(spans).T
        light[((within >= 0) & (within <= 1)).all(axis=-1)] = lightness
    return light
