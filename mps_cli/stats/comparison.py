"""An ensemble beside its reference, one grid in memory at a time."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..errors import MpsError, note, warn
from ..grid import Array, CellData, Grid, Shape, decode, encode, numbers_text, shape_3d, size_of, size_text
from ..parallel import Progress, no_progress
from .bodies import morphology
from .copying import largest_copy
from .description import (
    Choices,
    Facts,
    categorical_facts,
    choose_phase,
    continuous_facts,
    labels_of,
    plain,
    prepare,
    quantiles,
)
from .patterns import SPACINGS, Histogram, chosen_pattern, code_histogram, divergence
from .phase import Phase, default_max_lag
from .summary import summarize
from .verdict.judge import Judge
from .verdict.readings import ALL_SPACINGS

_COMPARED_CURVES = ("autocorrelation", "lineal_path", "c2")


class Comparison:
    """Collects how each grid differs from the reference."""

    def __init__(
        self,
        reference: ArrayLike,
        choices: Choices,
        progress: Progress = no_progress,
        conductivity: Mapping[float, float] | None = None,
        cell_size: Sequence[float] = (1.0, 1.0, 1.0),
    ) -> None:
        self.reference = prepare(reference, choices.threshold)
        self.labels, self._progress = labels_of(self.reference), progress
        max_lag = default_max_lag(self.reference.shape) if choices.max_lag is None else choices.max_lag
        self._choices = choices._replace(max_lag=max_lag, phase=choose_phase(self.labels, choices))
        if self.labels is None:
            self._median = float(quantiles(self.reference, [0.5])[0])
            if conductivity is not None:
                raise MpsError(
                    "`conductivity` is for categories, but the grid is continuous; `threshold` makes it binary"
                )
        chosen_pattern(choices.pattern, self.reference.shape)  # refuses one that is too large, before any work
        self._judge = Judge(self.reference, self.labels, conductivity, cell_size)
        self._facts = self._describe(self.reference)
        self._histograms: dict[tuple[Shape, bytes], list[Histogram]] = {}
        self._members: list[Facts] = []
        self._previous: Array | None = None

    def add(self, values: ArrayLike, name: str, hard: CellData | None = None) -> tuple[Array, Facts]:
        """Measure one more grid. Returns it as it was measured, thresholded and relabelled, and its descriptors."""
        original = prepare(values, None)
        grid, labels = self._relabelled(self._segmented(original), name)
        window = chosen_pattern(self._choices.pattern, self.reference.shape, grid.shape)
        descriptors = {"name": name, **self._describe(grid)}
        descriptors["errors"] = {
            key: {
                axis: _largest_gap(curve, self._facts[key][axis])
                for axis, curve in descriptors[key].items()
                if axis in self._facts[key]
            }
            for key in _COMPARED_CURVES
            if key in descriptors
        }
        key = window, labels.tobytes()
        if key not in self._histograms:
            self._histograms[key] = self._count_patterns(self.reference, labels, window)
        pairs = zip(ALL_SPACINGS, self._histograms[key], self._count_patterns(grid, labels, window), strict=True)
        divergences = {str(spacing): divergence(ours, theirs) for spacing, ours, theirs in pairs}
        descriptors["divergence"] = {str(spacing): divergences[str(spacing)] for spacing in SPACINGS}
        descriptors["divergence_by_spacing"] = divergences
        descriptors["pattern_size"] = size_of(window)
        descriptors["largest_copy"] = largest_copy(self.reference, grid)._asdict()
        if hard is not None:
            descriptors["hard_data"] = _honoured(original, hard)
        previous = self._previous if self._previous is not None and self._previous.shape == grid.shape else None
        if previous is not None:
            descriptors["difference_from_previous"] = _difference(previous, grid, self.labels is not None)
        descriptors |= self._judge.add(grid, previous, descriptors)
        self._previous = grid
        self._members.append(plain(descriptors))
        return grid, self._members[-1]

    def result(self) -> Facts:
        if not self._members:
            raise MpsError("there is no grid to compare")
        reference = plain(self._facts | {"windows": self._judge.windows()})
        return {
            "verdict": plain(self._judge.verdict()),
            "reference": reference,
            "grids": self._members,
            "summary": summarize(reference, self._members),
        }

    def _describe(self, grid: Array) -> Facts:
        if self.labels is None:
            return continuous_facts(grid, self._choices.max_lag, self._progress)
        phase = Phase(grid, self._choices.phase)
        network = self._choices.network and (len(phase.axes) == 3 or grid is not self.reference)
        descriptors = categorical_facts(grid, phase, self._choices._replace(network=network), self._progress)
        return descriptors | {"categories": morphology(grid, self.labels)}

    def _segmented(self, grid: Array) -> Array:
        """Realizations of a grey image are 0 and 1 already, and its threshold would wipe them out."""
        threshold = self._choices.threshold
        labels = None if threshold is None or 0 <= threshold < 1 else labels_of(grid)
        if labels is not None and labels.tolist() == [0, 1]:
            note("grids of 0 and 1 are binary already, so `threshold` leaves them as they are")
            return grid
        return prepare(grid, threshold)

    def _relabelled(self, grid: Array, name: str) -> tuple[Array, Array]:
        """The grid, and the categories that it and the reference have between them."""
        if self.labels is None:
            return grid, np.array([0, 1])
        own = labels_of(grid)
        if own is None:
            raise MpsError(f"this {size_text(grid.shape)} grid is continuous, but the reference is categorical")
        if np.isin(own, self.labels).all():
            return grid, self.labels
        mismatch = f"{name} has the categories {numbers_text(own)}, and the reference {numbers_text(self.labels)}"
        if len(own) == len(self.labels) == 2:
            warn(f"{mismatch}; they are matched in that order")
            return decode(encode(grid, own), self.labels, gaps=bool((grid != grid).any())), self.labels
        warn(mismatch)
        return grid, np.union1d(own, self.labels)

    def _count_patterns(self, grid: Array, labels: Array, window: Shape) -> list[Histogram]:
        """A continuous grid is split at the reference's median."""
        codes = (grid == grid).view(np.uint8) + (grid > self._median) if self.labels is None else encode(grid, labels)
        return [code_histogram(codes.reshape(shape_3d(grid.shape)), len(labels), window, s) for s in ALL_SPACINGS]


def _largest_gap(first: Array, second: Array) -> float:
    lags = min(len(first), len(second))
    return float(np.fmax.reduce(np.abs(first[:lags] - second[:lags])))


def _honoured(grid: Array, hard: CellData) -> Facts:
    hard.check_shape(grid.shape, "hard")
    found = grid.reshape(-1)[hard.cells].astype(float)
    tolerance = np.where(hard.values == np.round(hard.values), 0, 1e-6)  # files and float32 round fractions
    count = int(np.count_nonzero(np.abs(found - hard.values) <= tolerance * np.abs(hard.values)))
    return {"points": len(found), "honoured": count, "share": count / len(found) if len(found) else math.nan}


def _difference(first: Array, second: Array, is_categorical: bool) -> float:
    """The share of cells that differ, or the root of their mean squared difference."""
    known = (first == first) & (second == second)
    if not known.any():
        return math.nan
    if is_categorical:
        return int(np.count_nonzero((first != second) & known)) / int(np.count_nonzero(known))
    return math.sqrt(np.mean(np.subtract(first[known], second[known], dtype=float) ** 2))


def compare(
    reference: ArrayLike,
    grids: Iterable[ArrayLike],
    *,
    hard: CellData | None = None,
    phase: float | None = None,
    threshold: float | None = None,
    max_lag: int | None = None,
    connectivity: str = "full",
    erosions: int = 10,
    pattern: Sequence[int] | None = None,
    network: bool = False,
    conductivity: Mapping[float, float] | None = None,
    cell_size: Sequence[float] = (1.0, 1.0, 1.0),
) -> Facts:
    """Judge whether grids are like a reference, such as realizations and their training image.

    The yardstick is the scatter between windows of the reference itself. If the reference and a grid each have two
    labels, but not the same ones, they are matched in order, with a warning.

    Args:
        reference: Categories or continuous values, of shape (nz, ny, nx) or (ny, nx). NaN is missing.
        grids: A stack from `simulate`, a list or a generator. Their shapes may differ from the reference's.
        hard: Data that the grids should honour, as `read_hard` gives them.
        phase, threshold, max_lag, connectivity, erosions, pattern, network: As for `describe`.
        conductivity: That of each label, as in {0: 1, 1: 1000}. With it, the verdict covers flow too.
        cell_size: (dx, dy, dz), for that flow.

    Returns:
        What `mps compare --json` prints, as a dict of plain values. "summary" has the rows of that command's table.

        "verdict" has:

        - "overall": "alike", "doubtful" or "unlike".
        - "findings": each with a "rating", a "text", a "measure" and a "category".
        - "checks": for each "measure", "category" and "along" (an axis or a spacing), the means of the "grids" and the
          "reference" in windows of size "window", the reference's "lowest" and "highest", the "departure" in
          allowances, and the "rating".
        - "variety", "hard_data", "by_layers": the grids' mean variety, the number of data checked, and whether 2D was
          compared with 3D.

        "reference" and each of "grids" have the descriptors of `describe` but its "patterns", and `stats.morphology`
        under "categories". The reference also has "windows": for each "size", their "count" and each measure's "mean",
        "lowest" and "highest". Each grid also has:

        - "verdict": its rating when judged alone.
        - "copied_share": its agreement with the reference, beyond chance.
        - "variety": how much it differs from the grid before, over how much unrelated ones would.
        - "difference_from_previous": the share of cells that differ; for continuous values, the RMS difference.
        - "errors": its largest difference from the reference's "autocorrelation", "lineal_path" and "c2".
        - "divergence": `stats.pattern_divergence` at spacings 1, 2 and 4; "divergence_by_spacing" adds 3 and 8.
          Continuous grids are first split at the reference's median.
        - "largest_copy": as `stats.largest_copy`.
        - "hard_data": with `hard`, the "points", and how many are "honoured".

    Example:
        >>> from mps_cli import compare, generate
        >>> channels, discs = generate("channels", (100, 100)), generate("discs", (100, 100))
        >>> compare(channels, [discs])["verdict"]["overall"]
        'unlike'
    """
    choices = Choices(phase, threshold, max_lag, connectivity, erosions, pattern, network)
    comparison = Comparison(reference, choices, no_progress, conductivity, cell_size)
    for number, grid in enumerate(grids.values if isinstance(grids, Grid) else grids):
        if np.ndim(grid) < 2 <= comparison.reference.ndim:
            raise MpsError("`grids` must be a list or a stack of grids; put a single one in a list")
        comparison.add(grid, f"grid {number}", hard)
    return comparison.result()
