"""What learning costs SNESIM: which levels repay an index, and whether the job fits in memory."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import memory
from ..._kernels.snesim.patterns import PatternSet
from ...errors import MpsError
from ...grid import Shape, size_text
from ...simd import BLOCK
from ..driver import MAX_CELLS
from ..levels import bordered_shape, lattice_shape
from ..template import Span, nodes_in
from .index import index_bytes
from .patterns import image_bytes

MAX_NODES = 1 << 20
_QUICK_SAMPLE, _CAREFUL_SAMPLE = (
    1 << 18,
    1 << 27,
)  # the template nodes in a sample of the image: for time, and for memory


class LevelImage(NamedTuple):
    """One zone's image on one level."""

    image: NDArray[np.uint8]
    categories: int
    level: int
    span: Span
    listed: NDArray[np.int64] | None = None  # the nodes, if they do not fill the span
    is_indexed: bool = True

    @property
    def nodes(self) -> int:
        return math.prod(map(len, self.span)) - 1 if self.listed is None else len(self.offsets())

    def offsets(self) -> NDArray[np.int64]:
        """The nodes, in cells of the image."""
        return nodes_in(self.span, self.listed) << self.level


def plan_level_images(
    images: Sequence[NDArray[np.uint8]],
    categories: int,
    grid: Shape,
    spans: Sequence[Span],
    listed: NDArray[np.int64] | None,
    draws: float,
    simd_path: int,
) -> dict[tuple[int, int], LevelImage]:
    """By level and zone, coarsest first like `spans`. Each cell of the grid is drawn about `draws` times."""
    level_images, coarser = {}, 0
    for level, span in zip(reversed(range(len(spans))), spans, strict=True):
        nodes = math.prod(lattice_shape(grid, level))
        queries, coarser = draws * max(nodes - coarser, 1) / len(images), nodes
        for zone, image in enumerate(images):
            level_image = LevelImage(image, categories, level, span, listed)
            level_images[level, zone] = level_image._replace(is_indexed=_repays_index(level_image, queries, simd_path))
    return level_images


def _repays_index(level_image: LevelImage, queries: float, simd_path: int) -> bool:
    """Whether building an index takes less time than so many scans of the image.

    Both grow with the image. The more of its patterns are distinct, the more an index costs, and the sooner a scan
    runs out of matches. The figures are nanoseconds on the benchmarks' machine; no result depends on them.
    """

    def repays(share: float) -> bool:
        return queries * (35 - 20 * share) / BLOCK > 12 + share * level_image.nodes * level_image.categories / 2

    if level_image.nodes > _QUICK_SAMPLE // 64 or repays(1):
        return True
    return repays(0) and repays(_distinct_share(level_image, _QUICK_SAMPLE, simd_path))


def check_size(
    level_images: Sequence[LevelImage], grid: Shape, finest: Span, grid_bytes: int, threads: int, simd_path: int
) -> int:
    """Refuse a job that cannot fit. Returns how many of them can be learned at once."""
    largest, most_nodes = max(each.image.size for each in level_images), max(each.nodes for each in level_images)
    bounds: list[float] = [
        min(each.image.size, (each.categories + 1) ** min(each.nodes + 1, 64)) for each in level_images
    ]

    def needed(patterns: Sequence[float], at_once: int) -> float:
        kept, passing = zip(*map(_bytes, level_images, patterns), strict=True)
        return float(grid_bytes + sum(kept) + min(at_once, len(level_images)) * (max(passing) + 2 * largest))

    job = f"simulating {size_text(grid)} cells with this template"
    remedy = "use a smaller grid, template or training image"
    if not memory.fits(needed(bounds, threads)):
        threads = 1
    if not memory.fits(needed(bounds, 1)):
        # The bound takes every pattern as distinct. Ask the image, unless no answer could help.
        if most_nodes <= MAX_NODES and memory.fits(needed([0] * len(level_images), 1)):
            bounds = [each.image.size * _distinct_share(each, _CAREFUL_SAMPLE, simd_path) for each in level_images]
        memory.require(needed(bounds, 1), job, remedy)
    if max(largest, math.prod(bordered_shape(grid, finest))) > MAX_CELLS or most_nodes > MAX_NODES:
        raise MpsError(f"{job} passes the limit of {MAX_CELLS:,} cells or {MAX_NODES:,} nodes; {remedy}")
    return threads


def _bytes(level_image: LevelImage, patterns: float) -> tuple[float, float]:
    if level_image.is_indexed:
        return index_bytes(patterns, level_image.nodes, level_image.categories)
    reach = [-offsets.start << level_image.level for offsets in level_image.span]
    return image_bytes(level_image.image.shape, reach, level_image.nodes, level_image.categories)


def _distinct_share(level_image: LevelImage, sample: int, simd_path: int) -> float:
    """Distinct patterns per cell in a sample of the image. The whole image has no larger a share."""
    patterns, cells = (
        PatternSet(level_image.image, level_image.offsets(), level_image.categories, simd_path),
        level_image.image.size,
    )
    runs = range(0, cells, max(64, 64 * cells * (level_image.nodes + 16) // sample))
    for start in runs:
        patterns.add(start, min(start + 64, cells), 64 * len(runs))
    return patterns.size / min(64 * len(runs), cells)
