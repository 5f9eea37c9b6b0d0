"""What learning costs SNESIM: which levels repay an index, and whether the job fits in memory."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import memory
from .._kernels.patterns import PatternSet
from ..errors import MpsError
from ..grid import Shape, size_text
from ..simd import BLOCK
from .driver import MAX_CELLS
from .index import index_bytes
from .levels import bordered_shape, lattice_shape
from .patterns import image_bytes
from .template import Span, template_nodes

MAX_NODES = 1 << 20
_GLANCE, _SURVEY = 1 << 18, 1 << 27  # the template nodes in a sample of the image: for time, and for memory


class Lesson(NamedTuple):
    """One zone's image on one level."""

    image: NDArray[np.uint8]
    categories: int
    level: int
    span: Span
    is_indexed: bool = True

    @property
    def nodes(self) -> int:
        return math.prod(map(len, self.span)) - 1

    def offsets(self) -> NDArray[np.int64]:
        """The nodes, in cells of the image."""
        return template_nodes(self.span) << self.level


def plan_lessons(
    images: Sequence[NDArray[np.uint8]],
    categories: int,
    grid: Shape,
    spans: Sequence[Span],
    draws: float,
    simd_path: int,
) -> dict[tuple[int, int], Lesson]:
    """By level and zone, coarsest first like `spans`. Each cell of the grid is drawn about `draws` times."""
    lessons, coarser = {}, 0
    for level, span in zip(reversed(range(len(spans))), spans, strict=True):
        nodes = math.prod(lattice_shape(grid, level))
        queries, coarser = draws * max(nodes - coarser, 1) / len(images), nodes
        for zone, image in enumerate(images):
            lesson = Lesson(image, categories, level, span)
            lessons[level, zone] = lesson._replace(is_indexed=_repays_index(lesson, queries, simd_path))
    return lessons


def _repays_index(lesson: Lesson, queries: float, simd_path: int) -> bool:
    """Whether building an index takes less time than so many scans of the image.

    Both grow with the image. The more of its patterns are distinct, the more an index costs, and the sooner a scan
    runs out of matches. The figures are nanoseconds on the machine of docs/benchmarks.md; no result depends on them.
    """

    def repays(share: float) -> bool:
        return queries * (35 - 20 * share) / BLOCK > 12 + share * lesson.nodes * lesson.categories / 2

    if lesson.nodes > _GLANCE // 64 or repays(1):
        return True
    return repays(0) and repays(_distinct_share(lesson, _GLANCE, simd_path))


def check_size(
    lessons: Sequence[Lesson], grid: Shape, finest: Span, grid_bytes: int, threads: int, simd_path: int
) -> int:
    """Refuse a job that cannot fit. Returns how many lessons can be learned at once."""
    largest, most_nodes = max(each.image.size for each in lessons), max(each.nodes for each in lessons)
    bounds: list[float] = [min(each.image.size, (each.categories + 1) ** min(each.nodes + 1, 64)) for each in lessons]

    def needed(patterns: Sequence[float], at_once: int) -> float:
        kept, passing = zip(*map(_bytes, lessons, patterns), strict=True)
        return float(grid_bytes + sum(kept) + min(at_once, len(lessons)) * (max(passing) + 2 * largest))

    job = f"simulating {size_text(grid)} cells with this template"
    remedy = "use a smaller grid, template or training image"
    if not memory.fits(needed(bounds, threads)):
        threads = 1
    if not memory.fits(needed(bounds, 1)):
        # The bound takes every pattern as distinct. Ask the image, unless no answer could help.
        if most_nodes <= MAX_NODES and memory.fits(needed([0] * len(lessons), 1)):
            bounds = [each.image.size * _distinct_share(each, _SURVEY, simd_path) for each in lessons]
        memory.require(needed(bounds, 1), job, remedy)
    if max(largest, math.prod(bordered_shape(grid, finest))) > MAX_CELLS or most_nodes > MAX_NODES:
        raise MpsError(f"{job} passes the limit of {MAX_CELLS:,} cells or {MAX_NODES:,} nodes; {remedy}")
    return threads


def _bytes(lesson: Lesson, patterns: float) -> tuple[float, float]:
    if lesson.is_indexed:
        return index_bytes(patterns, lesson.nodes, lesson.categories)
    reach = [-offsets.start << lesson.level for offsets in lesson.span]
    return image_bytes(lesson.image.shape, reach, lesson.nodes, lesson.categories)


def _distinct_share(lesson: Lesson, sample: int, simd_path: int) -> float:
    """Distinct patterns per cell in a sample of the image. The whole image has no larger a share."""
    patterns, cells = PatternSet(lesson.image, lesson.offsets(), lesson.categories, simd_path), lesson.image.size
    runs = range(0, cells, max(64, 64 * cells * (lesson.nodes + 16) // sample))
    for start in runs:
        patterns.add(start, min(start + 64, cells), 64 * len(runs))
    return patterns.size / min(64 * len(runs), cells)
