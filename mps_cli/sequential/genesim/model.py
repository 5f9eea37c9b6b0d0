"""GENESIM: each cell scans the training image. One count is direct sampling, and no limit is ENESIM."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ... import memory, simd
from ..._kernels.genesim.nearest import Nearest
from ..._kernels.genesim.scan import ImageScan
from ...conditioning import GivenData, prepare, warn_of_far_values
from ...conditioning.attributes import Attribute
from ...conditioning.soft import Prior, Soft, SoftGiven, SoftSources, Tau
from ...errors import MpsError, check_choice, check_real, check_whole, warn
from ...grid import (
    MAX_CATEGORIES,
    Array,
    CellData,
    Shape,
    as_grid,
    compact,
    encode,
    is_categorical,
    shape_3d,
    size_text,
    value_counts,
)
from .. import choices
from ..driver import MAX_CELLS, LevelState, SequentialModel, plan_bytes, sample_bytes
from ..levels import Level, bordered_shape
from ..template import Span
from .scan_image import UNLIMITED, ScanImage, ScanLayout, ScanRules

_MOST_SQUARE = 2**31 - 1


class _Search(NamedTuple):
    """How far a neighbour may be."""

    square: int  # of its distance
    box: int  # along any axis


def categories_or_none(image: Array) -> Array | None:
    labels, counts = value_counts(image)
    if len(labels) == 0 or not np.isfinite(labels).all():
        raise MpsError("the training image must have known cells, and no infinite ones")
    return labels if is_categorical(labels, counts) else None


class Genesim(SequentialModel):
    """Simulates grids of `shape` by scanning a categorical or continuous training image for each cell.

    Shapes are in array order, and lengths in cells. NaN is missing. A limit of 0 or less is no limit.

    Args:
        image: The training image, of shape (nz, ny, nx) or (ny, nx).
        shape: The realizations' shape; by default the image's.
        max_count: The scan stops at this many matches, from which the cell is drawn.
        max_points: The most informed neighbours in a data event.
        max_iterations: The most positions of the image that one cell scans.
        distance: "mismatch" or "absolute" difference; by default the first for categories.
        max_distance: A match has a weighted mean distance of at most this. With no match, the best seen is taken.
        distance_power: A neighbour's weight is its distance to the power of minus this.
        radius: The farthest neighbour.
        search_box: The farthest neighbour along any axis, if given; 0 leaves none.
        colocated: Whether the z layers are variables, not depths.
        max_soft_points: The most soft data that weight a match, the cell's own included; 0 leaves them out.
        soft_radius: The farthest soft datum.
        soft_search_box: The farthest soft datum along any axis, if given; 0 leaves the cell's own.
        path, entropy_factor, soft_rule, hard, soft, soft_mode, tau, attribute, mask: As for `Snesim`, but the image has
            no weight of its own.

    References:
        Mariethoz, Renard and Straubhaar (2010), The Direct Sampling method to perform multiple-point geostatistical
            simulations. Water Resources Research 46, W11536.
        Hansen, Vu and Bach (2016), MPSLIB: A C++ class for sequential simulation of multiple-point statistical models.
            SoftwareX 5, 127.

    Example:
        >>> import numpy as np
        >>> from mps_cli import Genesim, generate
        >>> Genesim(generate("texture", (40, 40)), (20, 30), max_distance=0.05).sample(seed=1).shape
        (20, 30)
        >>> wells = np.full((20, 30), np.nan)
        >>> wells[10, 25] = 1
        >>> model = Genesim(generate("channels", (60, 60)), (20, 30), max_count=20).with_hard(wells)
        >>> model.estimate()[10, 25].tolist()
        [0.0, 1.0]
        >>> sorted(model.sample_grids(seed=1, diagnostics=True))
        ['path', 'points', 'values']
    """

    _applies_soft = True

    def __init__(
        self,
        image: ArrayLike,
        shape: Sequence[int] | None = None,
        *,
        max_count: int = 1,
        max_points: int = 25,
        max_iterations: int = 10000,
        distance: str | None = None,
        max_distance: float = 0.0,
        distance_power: float = 0.0,
        radius: float = 0,
        search_box: int | None = None,
        colocated: bool = False,
        max_soft_points: int = 1,
        soft_radius: float = 0,
        soft_search_box: int | None = None,
        path: str = choices.DEFAULT_PATH,
        entropy_factor: float = choices.DEFAULT_ENTROPY_FACTOR,
        soft_rule: str = "mps",
        hard: ArrayLike | CellData | None = None,
        soft: Soft | None = None,
        soft_mode: str = "likelihood",
        tau: Tau = 1.0,
        attribute: Attribute | None = None,
        mask: ArrayLike | None = None,
    ) -> None:
        image = as_grid(image, "the training image")
        shape = image.shape if shape is None else shape
        grid, self._image = shape_3d(shape), image.reshape(shape_3d(image.shape)).copy()
        labels = categories_or_none(image)
        self.distance = _check_distance(distance, labels, soft)
        if not (max_distance >= 0 and radius == radius and soft_radius == soft_radius):
            raise MpsError("max_distance must be at least 0, and the radii numbers")
        check_real("distance_power", distance_power, *choices.DISTANCE_POWER)
        if colocated and grid[0] != len(self._image):
            raise MpsError(f"co-located variables are layers: the image has {len(self._image)}, but the grid {grid[0]}")
        if grid[0] > 1 and len(self._image) == 1:
            warn(choices.UNRELATED_LAYERS)
        limits = {"max_count": max_count, "max_iterations": max_iterations, "max_points": max_points}
        count, iterations, self._points = (_limit(name, value) for name, value in limits.items())
        self._soft_points = _limit("max_soft_points", max_soft_points)
        has_soft = soft is not None or attribute is not None
        if max_soft_points == 0 and has_soft:
            warn("the most soft neighbours is 0, so the soft data are not used")
            soft, attribute, has_soft = None, None, False
        self._search = _search(grid, radius, search_box, "search_box", colocated)
        self._soft_search = _search(grid, soft_radius, soft_search_box, "soft_search_box", colocated)
        farthest = max(self._search.square, self._soft_search.square if has_soft else 0)
        reach = _reach(grid, farthest, colocated)
        if min(self._points, math.prod(2 * r + 1 for r in reach), math.prod(grid)) > 2000:
            warn("each cell is conditioned on thousands of neighbours, which is slow; limit the points or the radius")

        near = min(farthest, _table_square(grid, min(self._points, 1000), colocated))
        z, y, x = (range(-r, r + 1) for r in _reach(grid, near, colocated))
        categories = 0 if labels is None else len(labels)
        extra_bytes = (12 if categories else 64) * math.prod(bordered_shape(grid, (z, y, x)))
        grid_bytes = plan_bytes(grid, [(z, y, x)], has_soft) + sample_bytes(grid, [(z, y, x)], 8) + extra_bytes
        layout = ScanLayout(shape_3d(image.shape), reach, iterations, bool(colocated))
        job = f"simulating {size_text(grid)} cells from this image"
        memory.require(grid_bytes + layout.bytes(categories), job, "use a smaller grid or radius")
        if math.prod(bordered_shape(grid, (z, y, x))) > MAX_CELLS:
            raise MpsError(f"{job} passes the limit of {MAX_CELLS:,} cells")
        self._nodes = _nodes((z, y, x), near, colocated)

        self._layout, self._max_distance = layout, max_distance
        self._rules = ScanRules(count, iterations, 0, distance_power)
        self._image_range = np.array([np.nanmin(image), np.nanmax(image)])
        self._lowest = self._span = math.nan
        counts = np.ones(1) if labels is None else value_counts(image)[1]
        prior, inside = Prior(counts[None] / counts.sum()), prepare(grid, labels, GivenData(mask=mask)).mask
        sources = SoftSources(grid, labels, SoftGiven(soft, soft_mode, tau, attribute), prior, inside)
        super().__init__(tuple(map(int, shape)), labels, [(z, y, x)], hard, sources, path, entropy_factor, soft_rule)
        self.sample_bytes += extra_bytes
        if labels is None:
            warn_of_far_values(self._data.hard_values, self._image_range)

    def _condition(self, hard: ArrayLike | CellData | None, is_first: bool = False) -> None:
        super()._condition(hard, is_first)
        soft = self._data.soft.values
        self._soft = np.ascontiguousarray(soft / soft.max(axis=1, keepdims=True))
        known = np.concatenate([self._image_range, self._data.hard_values]).astype(float)
        lowest, span = known.min(), float(np.ptp(known)) or 1.0
        if (lowest, span) != (self._lowest, self._span):  # only hard values beyond the image's change the scale
            self._lowest, self._span = lowest, span
            self._scan_image = self._lay_out()
            scale = span if self.distance == "absolute" else 1
            self._rules = self._rules._replace(threshold=min(self._max_distance / scale, 1))

    def _lay_out(self) -> ScanImage:
        """Values are scaled to 0...1, so that single precision suits any range, and 1 is the cost of a gap."""
        image, layout, labels = self._image, self._layout, self.categories
        if not self.is_categorical:
            return ScanImage(layout, (image == image).view(np.uint8), self._scaled(image), None)
        codes = encode(image, labels)
        code_values = self._scaled(labels) if self.distance == "absolute" else np.arange(len(labels), dtype=np.float32)
        return ScanImage(layout, codes, np.append(np.float32(0), code_values)[codes], code_values)

    def _scaled(self, values: Array) -> NDArray[np.float32]:
        return np.asarray((values.astype(float) - self._lowest) / self._span, np.float32)

    def _begin(self, level: Level, key: int, exact: bool, is_drawing: bool) -> LevelState:
        counts_z, top = not self._scan_image.layout.is_colocated, level.inner[0].start
        doubts = is_drawing and self._sources.has_probabilities

        def nearest(cells: NDArray[np.uint32], more: int, most: int, search: _Search) -> Callable[[], Nearest]:
            """Makes finders that share one list of the marked cells."""
            is_near = (self._nodes[:, 3] <= search.square) & (np.abs(self._nodes[:, :3]) <= search.box).all(axis=1)
            make = partial(Nearest, self._nodes[is_near], level.strides, cells, len(cells) + more, most, *search)
            return partial(make, counts_z, make(counts_z))

        informed = nearest(level.hard_cells, level.count, self._points, self._search)
        if level.soft_rows is not None:
            soft = nearest(level.soft_cells, 0, self._soft_points, self._soft_search)
            is_soft = (level.soft_rows >= 0).view(np.uint8)
        if not self.is_categorical:
            values = np.zeros(math.prod(level.bordered), np.float32)
            sources = np.full(level.bordered, self._scan_image.layout.margin, np.int64)
            values[level.hard_cells] = self._scaled(self._data.hard_values)

        def conditional() -> ImageScan:
            scan = ImageScan(self._scan_image, self._rules, informed(), level.strides, top, key, simd.active())
            if level.soft_rows is not None:
                scan.use_soft(soft(), is_soft, level.soft_rows, self._soft, doubts)
            if not self.is_categorical:
                scan.use_values(values, sources.reshape(-1))
            return scan

        if self.is_categorical:
            return LevelState(conditional)
        return LevelState(conditional, values=lambda codes: self._copied_values(codes, sources[level.inner]))

    def _copied_values(self, codes: NDArray[np.uint8], sources: Array) -> Array:
        hard = self._data.hard_values
        dtype = (
            np.result_type(self._image, compact(hard), *[np.float32] * self._has_gaps)
            if len(hard)
            else self._image.dtype
        )
        values = self._image[self._scan_image.layout.cells_of(sources)].astype(
            np.promote_types(dtype, np.float32) if self._has_gaps else dtype
        )
        values.reshape(-1)[self._data.hard.cells] = hard
        if self._has_gaps:
            values[codes == 0] = np.nan
        return np.asarray(values)


def _limit(name: str, value: int) -> int:
    return min(value, UNLIMITED) if check_whole(name, value, -(2**63)) > 0 else UNLIMITED


def _search(grid: Shape, radius: float, box: int | None, name: str, colocated: bool) -> _Search:
    box = max(grid) if box is None else min(check_whole(name, box, 0), max(grid))
    corner = min(sum(min(size - 1, box) ** 2 for size in grid[bool(colocated) :]), _MOST_SQUARE)
    return _Search(int(min(radius * radius, corner)) if radius > 0 else corner, box)


def _check_distance(distance: str | None, labels: Array | None, soft: object) -> str:
    if distance is not None:
        check_choice("distance", distance, choices.DISTANCES)
    if labels is None and (distance == "mismatch" or soft is not None):
        raise MpsError(
            f"the training image is continuous (over {MAX_CATEGORIES} values, or fractions that hardly repeat), so "
            + ("it has no soft data" if soft is not None else "it needs `distance='absolute'`, not mismatch")
        )
    return distance or ("absolute" if labels is None else "mismatch")


def _reach(grid: Shape, square: int, colocated: bool) -> Shape:
    z, y, x = (min(size - 1, math.isqrt(square)) for size in grid)
    return grid[0] - 1 if colocated else z, y, x


def _table_square(grid: Shape, points: int, colocated: bool) -> int:
    """How far the table of nodes goes. Walking it and listing all informed cells cost the same about there."""
    wanted, square = 6 * math.sqrt(points * math.prod(grid)), 1
    while math.prod(2 * r + 1 for r in _reach(grid, square, colocated)) < wanted and square < max(grid) ** 2:
        square += square // 4 + 1
    return square


def _nodes(span: Span, square: int, colocated: bool) -> NDArray[np.int32]:
    """(dz, dy, dx, squared distance) up to `square`, nearest first and then in the grid's order."""
    z, y, x = (axis.ravel() for axis in np.meshgrid(*span, indexing="ij"))
    nodes = np.stack([z, y, x, z * z * (not colocated) + y * y + x * x], axis=1).astype(np.int32)
    nodes = nodes[nodes[:, 3] <= square]
    return nodes[np.argsort(nodes[:, 3], kind="stable")]
