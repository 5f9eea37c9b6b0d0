"""The phases of a training image: its own labels, or grey values between thresholds."""

import itertools
import math
from collections.abc import Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from .._kernels.annealing.phases import MOST_PHASES
from ..errors import MpsError, check_whole, counted
from ..grid import Array, number_text, numbers_text, shape_3d, size_text, value_counts
from .pyramid import Cells

Threshold = float | str | Sequence[float] | None

MOST_OTSU_PHASES = 8
_OTSU_TRIALS = 10**7  # sets of thresholds; with many phases, the histogram gets fewer bins


class Segmented(NamedTuple):
    labels: Array
    codes: Cells  # as (z, y, x): 1 for the first label, and so on, and 0 where missing
    thresholds: tuple[float, ...]  # none for an image of labels

    def values(self) -> Array:
        """The label of each cell, or NaN."""
        return np.asarray(
            np.r_[np.nan, self.labels].astype(np.promote_types(self.labels.dtype, np.float32))[self.codes]
        )


def segment(image: Array, threshold: Threshold = None, phases: int | None = None) -> Segmented:
    """With thresholds, a cell's label is the number of them that it exceeds."""
    grid = shape_3d(image.shape)
    if min(grid[1:]) < 3 or grid[0] == 2:
        raise MpsError(f"a training image needs at least 3 cells along each axis, not {size_text(grid)}")
    codes = np.ascontiguousarray(image == image).view(np.uint8)
    if not codes.any():
        raise MpsError("every cell of the training image is missing")
    thresholds = _thresholds(image, threshold, phases)
    labels = np.arange(len(thresholds) + 1, dtype=np.uint8) if thresholds else value_counts(image)[0]
    if len(labels) > MOST_PHASES:
        raise MpsError(
            f"the training image has {len(labels):,} values, from {number_text(labels[0])} to "
            f"{number_text(labels[-1])}, and annealing takes at most {MOST_PHASES} phases; segment it with "
            "`threshold='auto'` or a `threshold` of your own"
        )
    for bound in thresholds or labels[:-1]:
        codes += image > bound
    if thresholds and (found := sum(bool((codes == label + 1).any()) for label in labels)) < len(labels):
        raise MpsError(
            f"`threshold` {numbers_text(thresholds, ';')} leaves {'one phase' if found == 1 else 'a phase empty'}; "
            f"the training image's values run from {number_text(np.nanmin(image))} to {number_text(np.nanmax(image))}, "
            "so choose one between them"
        )
    return Segmented(labels, codes.reshape(grid), thresholds)


def _thresholds(image: Array, threshold: Threshold, phases: int | None) -> tuple[float, ...]:
    if (isinstance(threshold, str) and threshold == "auto") or (threshold is None and phases is not None):
        return otsu(image, 2 if phases is None else check_whole("phases", phases, 2, MOST_OTSU_PHASES))
    if threshold is None:
        return ()
    values: tuple[Any, ...]
    values = tuple(threshold) if isinstance(threshold, Sequence | np.ndarray) and np.ndim(threshold) else (threshold,)
    if not values or not all(isinstance(value, Real) and math.isfinite(value) for value in values):
        raise MpsError(f"threshold must be a finite number, several of them, or 'auto', not {threshold!r}")
    if len(values) >= MOST_PHASES or any(a >= b for a, b in itertools.pairwise(values)):
        raise MpsError(f"thresholds must ascend, and be fewer than {MOST_PHASES}; got {numbers_text(values)}")
    if phases not in (None, len(values) + 1):
        raise MpsError(f"{counted(len(values), 'threshold')} cannot make {phases} phases; use `threshold='auto'`")
    return values


def otsu(image: Array, phases: int) -> tuple[float, ...]:
    """The thresholds that leave the least variance within the phases. Each is the highest value of its phase."""
    from skimage.filters import threshold_multiotsu, threshold_otsu

    values, counts = value_counts(image)
    if not np.isfinite(values).all():
        raise MpsError("the training image has infinite values; make them missing")
    if len(values) < phases:
        raise MpsError(f"the training image has {counted(len(values), 'value')}, too few for {phases} phases")
    if len(values) == phases:
        return tuple(map(float, values[:-1]))
    levels = values.astype(np.float64)
    if phases == 2:
        return (float(threshold_otsu(hist=(counts, levels))),)
    # Its search for more thresholds takes the bins as evenly spaced.
    bins = max(n for n in range(phases, 257) if math.comb(n, phases - 1) <= _OTSU_TRIALS)
    places = np.round((levels - levels[0]) / (levels[-1] - levels[0]) * (bins - 1)).astype(np.int64)
    # An empty first bin, since the search takes that one's value for the second's.
    histogram = np.bincount(places + 1, counts / counts.sum(), bins + 1)
    if np.count_nonzero(histogram) < phases:
        raise MpsError(f"outliers squeeze the training image's values into fewer than {phases} groups; clip them")
    last = threshold_multiotsu(classes=phases, hist=(histogram, np.arange(-1, bins)))
    return tuple(map(float, levels[places.searchsorted(last, "right") - 1]))
