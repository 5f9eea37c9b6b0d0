"""SNESIM: single normal equation simulation, with a search tree or a list."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import memory, simd
from .._kernels.sweep import Conditional
from ..errors import MpsError, check_whole, warn
from ..grid import CellData, Shape, as_grid, categories_of, encode, shape_3d, size_text
from ..parallel import Progress, no_progress, run_tasks, thread_count
from .conditioning import prepare
from .driver import SequentialModel, plan_bytes, sample_bytes
from .index import STRUCTURES, PatternIndex, distinct_share, index_bytes
from .levels import Level, bordered_shape, lattice_shape
from .template import Span, template_nodes, template_size, template_span

MAX_MULTIPLE_GRIDS = 20
MAX_CELLS = 2**32 - 1
MAX_NODES = 1 << 20


def default_template(shape: Sequence[int]) -> Shape:
    return (1, 7, 7) if shape_3d(shape)[0] == 1 else (3, 5, 5)


class Snesim(SequentialModel):
    """Learns the patterns of a categorical training image, to simulate grids of `shape`.

    Shapes and templates are in array order, (y, x) or (z, y, x). NaN is missing.

    Args:
        image: The training image, with up to 64 categories of any labels.
        shape: The realizations' shape; by default the image's.
        template: The search template on the finest level; by default 7×7, or 3×5×5 in 3D.
        coarsest_template: The template on the coarsest level, if it differs. Levels between interpolate.
        multiple_grids: The number of levels above the finest. Level n simulates every 2**n-th cell.
        min_count: Far nodes are dropped until the data event has more replicates than this.
        max_points: The most informed nodes in a data event; 0 or less means all.
        path: "sequential", "random", or "preferential", which visits the most certain soft data first.
        entropy_factor: How strictly the preferential path sorts.
        hard: Known values: an array of `shape` with NaN elsewhere, or `CellData`.
        soft: Probabilities, with the ascending categories on an extra last axis, or `CellData`.
        mask: True or 1 where cells are simulated.
        structure: "tree" or "list". They give identical realizations.
        threads: For learning; 0 or less means every usable core.
        progress: Gets the image's cells as they are scanned, once for each level.
    """

    def __init__(
        self,
        image: ArrayLike,
        shape: Sequence[int] | None = None,
        *,
        template: Sequence[int] | None = None,
        coarsest_template: Sequence[int] | None = None,
        multiple_grids: int = 3,
        min_count: int = 0,
        max_points: int = 0,
        path: str = "random",
        entropy_factor: float = 4.0,
        hard: ArrayLike | CellData | None = None,
        soft: ArrayLike | CellData | None = None,
        mask: ArrayLike | None = None,
        structure: str = "tree",
        threads: int = 0,
        progress: Progress = no_progress,
    ) -> None:
        image = as_grid(image, "the training image")
        shape = image.shape if shape is None else shape
        grid = shape_3d(shape)
        coarsest_level = check_whole("multiple_grids", multiple_grids, 0, MAX_MULTIPLE_GRIDS)
        min_count, max_points = (
            check_whole("min_count", min_count, 0),
            check_whole("max_points", max_points, -(2**63)),
        )
        if structure not in STRUCTURES:
            raise MpsError(f"structure must be one of {', '.join(STRUCTURES)}, not {structure!r}")
        finest = default_template(grid) if template is None else shape_3d(template, "template")
        coarsest = finest if coarsest_template is None else shape_3d(coarsest_template, "coarsest_template")
        numbers = range(coarsest_level, -1, -1)
        sizes = [template_size(coarsest, finest, number, coarsest_level) for number in numbers]
        spans = [template_span(size, lattice_shape(grid, n)) for n, size in zip(numbers, sizes, strict=True)]
        self.templates = [size if grid[0] > 1 or size[0] > 1 else size[1:] for size in sizes]

        labels = categories_of(image)
        codes = encode(image, labels).reshape(shape_3d(image.shape))
        simd_path = simd.active()
        grid_bytes = plan_bytes(grid, spans, soft is not None) + sample_bytes(grid, spans, labels.itemsize)
        threads = _check_size(codes, len(labels), grid, spans, grid_bytes, thread_count(threads), simd_path)
        _warn_of_mismatch(codes.shape, grid, spans[-1])
        super().__init__(
            tuple(map(int, shape)),
            labels,
            spans,
            prepare(grid, labels, hard, soft, mask),
            path,
            entropy_factor,
        )

        self._indexes: dict[int, tuple[PatternIndex, NDArray[np.int64]]] = {}

        def learn(task: tuple[Level, Span], progress: Progress) -> None:
            level, nodes = task[0], template_nodes(task[1])
            index = PatternIndex(
                codes,
                len(labels),
                nodes << level.number,
                structure=structure,
                min_count=min_count,
                max_points=max_points,
                simd_path=simd_path,
                progress=progress,
            )
            self._indexes[level.number] = index, nodes @ level.strides

        run_tasks(learn, list(zip(self._levels, spans, strict=True)), threads, progress)

    def _conditional(self, level: Level, exact: bool) -> Conditional:
        index, offsets = self._indexes[level.number]
        return index.search(offsets, exact)


def _check_size(
    codes: NDArray[np.uint8],
    categories: int,
    grid: Shape,
    spans: Sequence[Span],
    grid_bytes: int,
    threads: int,
    simd_path: int,
) -> int:
    """Refuse a job that cannot fit. Returns how many levels can be indexed at once."""
    counts = [math.prod(map(len, span)) - 1 for span in spans]
    bounds: list[float] = [min(codes.size, (categories + 1) ** min(count + 1, 64)) for count in counts]

    def needed(patterns: Sequence[float], at_once: int) -> float:
        kept, passing = zip(*map(index_bytes, patterns, counts, [categories] * len(counts)), strict=True)
        return float(grid_bytes + sum(kept) + min(at_once, len(spans)) * (max(passing) + 2 * codes.size))

    job = f"simulating {size_text(grid)} cells with this template"
    remedy = "use a smaller grid, template or training image"
    if not memory.fits(needed(bounds, threads)):
        threads = 1
    if not memory.fits(needed(bounds, 1)):
        # The bound takes every pattern as distinct. Ask the image, unless no answer could help.
        if max(counts) <= MAX_NODES and memory.fits(needed([0] * len(spans), 1)):
            nodes = (template_nodes(span) << n for n, span in zip(reversed(range(len(spans))), spans, strict=True))
            bounds = [codes.size * distinct_share(codes, categories, part, simd_path) for part in nodes]
        memory.require(needed(bounds, 1), job, remedy)
    if max(codes.size, math.prod(bordered_shape(grid, spans[-1]))) > MAX_CELLS or max(counts) > MAX_NODES:
        raise MpsError(f"{job} passes the limit of {MAX_CELLS:,} cells or {MAX_NODES:,} nodes; {remedy}")
    return threads


def _warn_of_mismatch(image: Sequence[int], grid: Shape, span: Span) -> None:
    for axis, image_size, grid_size, offsets in zip("zyx", image, grid, span, strict=True):
        if grid_size > 1 and image_size == 1 and len(offsets) > 1:
            warn(
                f"the training image is one cell thick along {axis}, so no pattern matches the template's "
                f"neighbours along {axis}, and the realizations will be noisy; make the template 1 along {axis}"
            )
