"""The methods, each a measure and a way to search, and the class that runs them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .. import memory, simd
from .._kernels.matching.query import Query
from .._kernels.matching.tile_scan import TileScan
from .._kernels.matching.tree import BranchAndBound
from ..errors import MpsError, check_choice, check_real, check_whole, counted, errors_about
from ..grid import Array, Grid, as_grid, as_numbers, shape_3d, size_text
from ..parallel import Progress, no_progress, run_tasks
from ..seeds import realization_key
from . import fourier
from .entropy import Entropies
from .planes import BSAD, CC, LARGEST, NCC, SAD, SSD, Planes

METHODS = {
    "sad": (SAD, "exhaustive"),
    "bsad": (BSAD, "exhaustive"),
    "ssd": (SSD, "exhaustive"),
    "cc": (CC, "exhaustive"),
    "ncc": (NCC, "exhaustive"),
    "skip-sad": (SAD, "threshold"),
    "skip-bsad": (BSAD, "threshold"),
    "skip-ssd": (SSD, "threshold"),
    "cfe": (SAD, "entropy"),
    "nn": (SSD, "tree"),
    "best-sad": (SAD, "best"),
    "best-bsad": (BSAD, "best"),
    "best-ssd": (SSD, "best"),
}
ENTROPY_THRESHOLD = 1.1
_ENTROPY_SLACK = 2e-6  # the map is in single precision


@dataclass(frozen=True, slots=True)
class Match:
    """A place where a template fits, as `Matcher` finds it.

    Attributes:
        index: The template's first corner in the image, in array order.
        score: Its score there, by the method of the search.

    Example:
        >>> from mps_cli import Matcher
        >>> Matcher([[0, 0, 0], [0, 1, 2]]).find([[1, 2]])
        Match(index=(1, 1), score=0.0)
    """

    index: tuple[int, ...]
    score: float


class Matcher:
    """Finds templates in one image. NaN is unknown, in the image and in templates. Threads may share a matcher.

    Args:
        image: Of shape (nz, ny, nx), (ny, nx) or (nx,). With `weights`, a sequence of such arrays; so is each template
            then.
        weights: One for each variable. The score is the weighted mean of the variables' scores.
        center: Subtract the image's mean from the image and from templates. Only "cc" changes.
        overlap: The least share of a template's known cells that must fall on known cells of the image.

    References:
        Sharifzadeh Lari, Straubhaar and Renard (2021), Efficiency of template matching methods for Multiple-Point
            Statistics simulations. Applied Computing and Geosciences, doi:10.1016/j.acags.2021.100064.

    Example:
        >>> import numpy as np
        >>> from mps_cli import Matcher, generate
        >>> image = generate("texture", (50, 60))
        >>> template = image[20:30, 35:45].copy()
        >>> template[::2] = np.nan
        >>> matcher = Matcher(image)
        >>> matcher.find(template)
        Match(index=(20, 35), score=0.0)
        >>> [match.score > 0 for match in matcher.find_top(template, 3, "ssd")]
        [False, True, True]
        >>> [match.index for match in matcher.find_each([template, image[:5, :5]])]
        [(20, 35), (0, 0)]
        >>> matcher.score_map(template, "ncc").shape
        (41, 51)
    """

    def __init__(
        self, image: ArrayLike, *, weights: Sequence[float] | None = None, center: bool = False, overlap: float = 0.5
    ) -> None:
        self._overlap = check_real("overlap", overlap, 0, 1)
        shares = np.ones(1) if weights is None else as_numbers(weights, "weights").astype(float)
        if shares.ndim != 1 or not (np.isfinite(shares) & (shares >= 0)).all() or not shares.any():
            raise MpsError("weights must be a list of numbers of at least 0, one for each variable, and not all 0")
        self._variables = None if weights is None else len(shares)
        self._used = slice(None) if shares.all() else np.flatnonzero(shares)
        variables = self._stack(image, "the image")
        self.shape: tuple[int, ...] = variables.shape[1:]
        self._image = Planes(variables.reshape(-1, *shape_3d(self.shape)), shares[self._used], center)

    @property
    def default_method(self) -> str:
        """The method when none is given: "best-bsad" for categories, and "best-sad" otherwise."""
        return "best-bsad" if self._image.is_categorical else "best-sad"

    def find(
        self, template: ArrayLike, method: str | None = None, *, threshold: float | None = None, seed: int = 1
    ) -> Match | None:
        """The position where a template fits best. Every score is taken over the template's known cells.

        The methods:

        - "sad", "bsad", "ssd": the sum of absolute differences, the number of unequal cells, or the sum of squared
          differences. The least wins.
        - "cc", "ncc": the sum of products, or the correlation coefficient. The greatest wins.
        - "best-sad", "best-bsad", "best-ssd": the same answers sooner, by dropping a position once it cannot win.
        - "skip-sad", "skip-bsad", "skip-ssd": only positions that score no more than `threshold`.
        - "cfe": "sad" among the windows whose entropy is within `threshold` of the template's.
        - "nn": "ssd" by an exact search in a tree.

        Args:
            template: An array with the image's axes, and no larger along any.
            method: One of those above; by default `default_method`.
            threshold: For a "skip-" method, by default 2% of the known cells, times the image's range unless the score
                is "bsad". For "cfe", by default 1.1 bits.
            seed: Draws among the ties of "cfe". Other ties go to the first position in array order.

        Returns:
            A `Match`, or None if the method accepts no position.
        """
        found = self._search(template, 1, method, threshold, seed, no_progress)
        return found[0] if found else None

    def find_top(
        self,
        template: ArrayLike,
        count: int,
        method: str | None = None,
        *,
        threshold: float | None = None,
        seed: int = 1,
    ) -> list[Match]:
        """The best few positions of a template. They may overlap.

        Args:
            template, method, threshold, seed: As for `find`.
            count: How many are wanted.

        Returns:
            A list of `Match`, the best first. It is shorter if the method accepts fewer.
        """
        return self._search(template, check_whole("count", count, 1), method, threshold, seed, no_progress)

    def find_each(
        self,
        templates: Iterable[ArrayLike],
        method: str | None = None,
        *,
        threshold: float | None = None,
        seed: int = 1,
        threads: int = 0,
        progress: Progress = no_progress,
    ) -> list[Match | None]:
        """The best position of each of many templates, on several threads.

        Args:
            templates: A list or a stack. Their shapes may differ.
            method, threshold, seed: As for `find`.
            threads: 0 or less means every usable core.
            progress: Is told of one unit for each template.

        Returns:
            A list of what `find` gives for each.
        """
        batch = list(templates.values if isinstance(templates, Grid) else templates)
        results: list[Match | None] = [None] * len(batch)
        method = self._checked(method, threshold)

        def work(number: int, tick: Progress) -> None:
            with errors_about(f"template {number}"):
                found = self._search(batch[number], 1, method, threshold, seed, tick)
            results[number] = found[0] if found else None
            tick(1)

        # The first search builds what the others share.
        run_tasks(work, range(len(batch))[:1], 1, progress)
        run_tasks(work, range(1, len(batch)), check_whole("threads", threads, -(2**63)), progress)
        return results

    def score_map(self, template: ArrayLike, method: str | None = None, *, threshold: float | None = None) -> Array:
        """The score of every position of the template's first corner.

        Args:
            template, method, threshold: As for `find`.

        Returns:
            An array of the image's shape less the template's plus 1, with NaN where the method accepts no match.
        """
        measure, search = METHODS[self._checked(method, threshold)]
        cells, shape = self._template(template)
        memory.require(8 * math.prod(shape), "the score map")
        scan = self._scan(self._query(cells, measure), cells, measure, search, 1, threshold, None, no_progress)
        scores = np.full(shape, np.nan)
        scan.fill(scores.reshape(-1))
        return np.subtract(0, scores, out=scores) if measure >= CC else scores

    def _search(
        self, template: ArrayLike, top: int, method: str | None, threshold: float | None, seed: int, progress: Progress
    ) -> list[Match]:
        measure, search = METHODS[self._checked(method, threshold)]
        cells, shape = self._template(template)
        query, positions = self._query(cells, measure), math.prod(shape)
        top = min(top, positions)
        memory.require(400 * top, "that many matches", "ask for fewer, or for the score map")
        key = realization_key(seed, 0) if search == "entropy" else None
        scan = self._scan(query, cells, measure, search, top, threshold, key, progress)
        if search in ("best", "entropy"):
            scan.skip_to_best()
        elif search == "tree":
            BranchAndBound(scan, *self._image.boxes).run()
        else:
            if (
                search == "exhaustive"
                and (layout := fourier.choose_layout(self._image, measure, cells.shape[1:], query.count * positions))
                and (shortlist := self._spectra.shortlist(cells, measure, layout, top, progress))
            ):
                scan.restrict(shortlist[0], -math.inf, shortlist[1])
            scan.exhaust()
        return [Match(_unravel(at, shape), 0 - cost if measure >= CC else cost) for at, cost in scan.results()]

    def _scan(
        self,
        query: Query,
        cells: Array,
        measure: int,
        search: str,
        top: int,
        threshold: float | None,
        key: int | None,
        progress: Progress,
    ) -> TileScan:
        """A scan of the positions that the method accepts."""
        ceiling = math.inf
        if search == "threshold":
            ceiling = self._skip_threshold(query, cells, measure) if threshold is None else threshold
        scan = TileScan(query, top, ceiling, key, progress)
        if search == "entropy":
            entropy, entropies = self._entropies.compare(cells, progress)
            reach = min(ENTROPY_THRESHOLD if threshold is None else threshold, 64) + _ENTROPY_SLACK
            scan.restrict(entropies.reshape(-1), entropy - reach, entropy + reach)
        return scan

    def _skip_threshold(self, query: Query, cells: Array, measure: int) -> int:
        """2% of the known cells, times the image's range unless they are only counted. Halves round up."""
        image = self._image
        counts = [query.count] if len(cells) == 1 else (cells == cells).sum(axis=(1, 2, 3)).tolist()
        spans = [1] * len(cells) if measure == BSAD else (image.highest - image.lowest).tolist()
        terms = [(w * n * span, w) for w, n, span in zip(image.weights.tolist(), counts, spans, strict=True) if n]
        total, weight = map(sum, zip(*terms, strict=True))
        return math.floor(total / weight / 50 + 0.5)

    @cached_property
    def _entropies(self) -> Entropies:
        return Entropies(self._image)

    @cached_property
    def _spectra(self) -> fourier.Spectra:
        return fourier.Spectra(self._image)

    def _checked(self, method: str | None, threshold: float | None) -> str:
        method = self.default_method if method is None else check_choice("method", method, METHODS)
        if threshold is not None:
            check_real("threshold", threshold, 0)
            if METHODS[method][1] not in ("threshold", "entropy"):
                raise MpsError(f"{method} takes no threshold; only cfe and the skip- methods do")
        return method

    def _stack(self, values: ArrayLike, name: str) -> Array:
        """The variables that count, along a new first axis."""
        if self._variables is None:
            return as_grid(values, name)[None]
        values = values.values if isinstance(values, Grid) else values
        if type(values) is np.ndarray and values.ndim > 1 and len(values) == self._variables:
            as_grid(values[0], f"each variable of {name}")
            return values[self._used]
        parts = list(values) if isinstance(values, list | tuple) or np.ndim(values) > 1 else []  # type: ignore[arg-type]
        if len(parts) != self._variables:
            raise MpsError(f"{name} must be a sequence of {counted(self._variables, 'array')}, one for each weight")
        grids = [as_grid(part, f"each variable of {name}") for part in parts]
        if len({grid.shape for grid in grids}) > 1:
            raise MpsError(f"the variables of {name} differ in size: {', '.join(size_text(g.shape) for g in grids)}")
        return np.stack(grids)[self._used]

    def _template(self, template: ArrayLike) -> tuple[Array, tuple[int, ...]]:
        """The template with the axes (variable, z, y, x), and the shape of its score map."""
        variables = self._stack(template, "the template")
        td, th, tw = (1, 1, *variables.shape[1:])[-3:]
        nz, ny, nx = self._image.shape
        if td > nz or th > ny or tw > nx:
            raise MpsError(
                f"the template, of {size_text((td, th, tw))} cells, does not fit in the image, of "
                f"{size_text(self.shape)}; use a smaller one, or check that the two are not swapped"
            )
        memory.require(72 * variables.size, "a template of that size")
        cells = np.ascontiguousarray(variables, float).reshape(-1, td, th, tw)
        return cells, (nz - td + 1, ny - th + 1, nx - tw + 1)[-len(self.shape) :]

    def _query(self, cells: Array, measure: int) -> Query:
        query = Query(self._image, cells, measure, self._overlap, simd.active())
        if query.count == 0:
            raise MpsError("every cell of the template is unknown; it needs at least one known cell")
        if query.largest > LARGEST:
            raise MpsError(
                f"the template has values that are infinite or beyond {LARGEST:g}; mark unknown cells as NaN"
            )
        if measure < CC:
            query.encode(self._image.bytes_for(measure))
        return query


def _unravel(position: int, shape: tuple[int, ...]) -> tuple[int, ...]:
    index: tuple[int, ...] = ()
    for size in reversed(shape):
        position, at = divmod(position, size)
        index = (at, *index)
    return index
