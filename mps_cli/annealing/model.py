"""What annealing learns: for each training image and scale, a histogram of 3×3 windows."""

import math
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from numbers import Real
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from .. import memory
from ..errors import MpsError, check_choice, counted, errors_about
from ..grid import Array, Grid, Shape, as_grid, as_numbers, number_text, numbers_text, shape_3d, size_text, value_counts
from ..parallel import Progress, no_progress
from .pyramid import BINS, MISSING, Cells, Counts, count_scales, halvings

HIERARCHIES = ("frozen", "binary", "flat")
_MOST_SCALES = 32


class AnnealModel:
    """Learns the windows of two-phase training images, all 2D or all 3D, on every scale.

    Args:
        images: One image, or a list of arrays with the same two labels. NaN is missing.
        weights: Each image's share of the averaged model; by default they are equal.
        hierarchy: "frozen", or one of the baselines "binary" and "flat".
        threshold: Binarizes the images: values above it become 1, and the others 0.
        progress: Gets each image's cells once they are counted.

    Attributes:
        labels: The two labels, ascending. The first is black and the second white.
        steps: For each step to a coarser scale, the factors along z, y and x.
        windows: Counts by image, scale (finest first), whether any cell is unfrozen, plane and code.
        states: Counts of black, white and grey cells, by image and scale.
    """

    kind: ClassVar[str] = "anneal"

    def __init__(
        self,
        images: ArrayLike | Sequence[ArrayLike],
        *,
        weights: ArrayLike | None = None,
        hierarchy: str = "frozen",
        threshold: float | None = None,
        progress: Progress = no_progress,
    ) -> None:
        check_choice("hierarchy", hierarchy, HIERARCHIES)
        listed = image_list(images)
        self.hierarchy, self.weights = hierarchy, _shares(weights, len(listed))
        self.shape = listed[0].shape
        grids = [shape_3d(image.shape) for image in listed]
        if len({grid[0] == 1 for grid in grids}) > 1:
            raise MpsError("the training images must be all 2D or all 3D")
        nz, ny, nx = map(min, zip(*grids, strict=True))
        steps = [] if hierarchy == "flat" else halvings((nz, ny, nx))
        memory.require(5 * max(map(math.prod, grids)), "learning", "use a smaller training image")

        found: list[list[Counts]] = []
        for number, image in enumerate(listed, 1):
            with errors_about(f"training image {number}") if len(listed) > 1 else nullcontext():
                labels, cells = two_phases(image, threshold)
                if found and not np.array_equal(labels, self.labels):
                    raise MpsError(
                        f"its labels ({numbers_text(labels)}) are not the first image's ({numbers_text(self.labels)}); "
                        "relabel it, or give `threshold`"
                    )
                self.labels: Array = self.labels if found else labels
                found.append(count_scales(cells, steps, hierarchy, progress))
                if not found[-1][0].windows.any(axis=(0, 2)).all():
                    raise MpsError("the training image has no 3×3 window without missing cells")
        windows = np.array([[scale.windows for scale in scales] for scales in found])
        states = np.array([[scale.states for scale in scales] for scales in found])
        # Above a scale that is all grey there is nothing to model, nor where missing cells leave no window.
        is_useful = [windows[:, n].any(axis=(1, 3)).all() and states[:, n, :2].any() for n in range(len(steps) + 1)]
        count = max([*map(bool, is_useful), False].index(False), 1)
        self.steps, self.windows, self.states = steps[: count - 1], windows[:, :count], states[:, :count]

    @property
    def is_3d(self) -> bool:
        return bool(self.windows.shape[3] == 3)

    def to_arrays(self) -> tuple[Mapping[str, Any], Mapping[str, Array]]:
        used = np.flatnonzero(self.windows)
        facts = {"hierarchy": self.hierarchy, "shape": self.shape, "steps": self.steps}
        arrays = {"labels": self.labels, "weights": self.weights, "states": self.states}
        return facts, arrays | {"bins": used, "counts": self.windows.reshape(-1)[used]}

    @classmethod
    def from_arrays(cls, facts: Mapping[str, Any], arrays: Mapping[str, Array]) -> Self:
        def check(is_sound: object, part: str) -> None:
            if not is_sound:
                raise ValueError(f"bad {part}")

        model = cls.__new__(cls)
        model.hierarchy, model.shape = facts["hierarchy"], tuple(facts["shape"])
        model.steps = [shape_3d(step, "a step") for step in facts["steps"]]
        model.labels, model.weights, model.states = arrays["labels"], arrays["weights"], arrays["states"]
        bins, counts, planes = arrays["bins"], arrays["counts"], 1 if shape_3d(model.shape)[0] == 1 else 3
        check(model.hierarchy in HIERARCHIES, "hierarchy")
        check(len(model.steps) < _MOST_SCALES and all(max(step) == 2 for step in model.steps), "steps")
        check(planes == 3 or all(step[0] == 1 for step in model.steps), "steps")
        check(model.labels.shape == (2,) and model.labels.dtype.kind in "biuf", "labels")
        check(model.labels[0] < model.labels[1], "labels")
        check(model.weights.ndim == 1 and model.weights.dtype == np.float64, "weights")
        check(((model.weights >= 0) & (model.weights <= 1)).all() and abs(model.weights.sum() - 1) < 1e-9, "weights")
        size = (len(model.weights), len(model.steps) + 1)
        for name, array in (("states", model.states), ("bins", bins), ("counts", counts)):
            check(array.dtype == np.int64 and ((array >= 0) & (array < 2**46)).all(), name)
        check(model.states.shape == (*size, 3) and model.states.any(axis=2).all(), "states")
        check(bins.ndim == 1 and bins.shape == counts.shape, "counts")
        memory.require(math.prod(size) * planes * BINS * 16, "the model")
        model.windows = np.zeros((*size, 2, planes, BINS), np.int64)
        model.windows.reshape(-1)[bins] = counts
        check(model.windows.any(axis=(2, 4)).all(), "counts")
        return model


def image_list(images: Any) -> list[Array]:
    is_list = isinstance(images, list | tuple) and all(
        isinstance(each, Grid) or (isinstance(each, np.ndarray) and each.ndim > 1) for each in images
    )
    if is_list and not images:
        raise MpsError("give at least one training image")
    return [as_grid(image, "the training image") for image in (images if is_list else [images])]


def two_phases(image: Array, threshold: float | None) -> tuple[Array, Cells]:
    """An image's two labels, and its cells as the pyramid takes them."""
    grid: Shape = shape_3d(image.shape)
    if min(grid[1:]) < 3 or grid[0] == 2:
        raise MpsError(f"a training image needs at least 3 cells along each axis, not {size_text(grid)}")
    if threshold is None:
        labels = value_counts(image)[0]
    elif not isinstance(threshold, Real) or not math.isfinite(threshold):
        raise MpsError(f"threshold must be a finite number, not {threshold!r}")
    else:
        cells = (image > threshold).view(np.uint8) + (image == image)
        labels = np.array([label for label in (0, 1) if (cells == label + 1).any()], np.uint8)
    if len(labels) == 0:
        raise MpsError("every cell of the training image is missing")
    if len(labels) == 1 and threshold is not None:
        raise MpsError(
            f"`threshold` {number_text(threshold)} leaves one phase, since the training image's values run from "
            f"{number_text(np.nanmin(image))} to {number_text(np.nanmax(image))}; choose one between them"
        )
    if len(labels) == 1:
        raise MpsError(
            f"the training image has one phase (every cell is {number_text(labels[0])}); annealing needs two"
        )
    if len(labels) > 2:
        raise MpsError(
            f"the training image has {len(labels):,} values, from {number_text(labels[0])} to "
            f"{number_text(labels[-1])}, and annealing takes two; a `threshold` makes those above it one phase"
        )
    if threshold is None:
        cells = (image == labels[1]).view(np.uint8) + (image == image)
    if image.dtype.kind == "f":
        cells[cells == 0] = MISSING
    return labels, np.ascontiguousarray(cells.reshape(grid))


def _shares(weights: ArrayLike | None, count: int) -> Array:
    values = np.ones(count) if weights is None else as_numbers(weights, "weights").astype(np.float64)
    if values.shape != (count,):
        raise MpsError(f"give one weight for each of the {counted(count, 'training image')}, not {values.size}")
    if not (np.isfinite(values).all() and values.min() >= 0 and values.max() > 0):
        raise MpsError(f"weights must be at least 0, and not all 0; got {numbers_text(values)}")
    values = values / values.max()
    return np.asarray(values / math.fsum(values))
