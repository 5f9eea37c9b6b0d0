"""What annealing learns: histograms of 3×3 windows on each scale."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from .. import memory
from .._kernels.annealing.phases import MOST_PHASES
from ..errors import MpsError, check_choice, counted
from ..grid import Array, Shape, as_numbers, numbers_text, shape_3d
from ..parallel import Progress, no_progress
from .images import about, check_phases, default_shape, image_list, section_list, segment_all
from .pyramid import BINS, count_scales, halvings, pyramid_cells
from .sampled.learning import learn_patterns
from .sampled.patterns import Patterns
from .sampled.planes import Source
from .segmentation import Segmented, Threshold

HIERARCHIES = ("frozen", "sampled", "binary", "flat")
Images = ArrayLike | Sequence[ArrayLike]

_MOST_SCALES = 32
_NO_WINDOW = "the training image has no 3×3 window without missing cells"


class AnnealModel:
    """Learns the windows of training images, all 2D or all 3D, on every scale, for 2D and for 3D samples.

    Args:
        images: Labels of shape (ny, nx) or (nz, ny, nx), with NaN for gaps; or a list of such arrays.
        weights: Each image's share of the averaged model. By default they are equal, or on sampled levels by area.
        hierarchy: "frozen", "sampled", or one of the baselines "binary" and "flat". Where frozen-state annealing
            cannot serve, as with more than two phases, "frozen" gives way to "sampled".
        threshold: Segments the images: values above it become 1, and the others 0. Several thresholds make more
            phases, and "auto" finds them for each image by Otsu's method. By default the values are labels.
        progress: Gets each image's cells once they are counted.
        xz, yz: Sections of those planes, of shape (nz, nx) and (nz, ny), or lists of them. `images` are then those of
            xy. Without them, a section stands for every plane.
        phases: How many phases "auto" finds; by default two.

    Attributes:
        labels: The labels, ascending. Of two, the first is black and the second white.
        thresholds: Those of each image, and then of each xz and yz section. A saved model has none.
        patterns: For sampled levels, by the dimensions of the samples.
        steps: For each step to a coarser scale, the factors along z, y and x. It is empty, like the next two, if the
            hierarchy is "sampled".
        windows: Counts by image, scale (finest first), whether any cell is unfrozen, plane and code.
        states: Counts of black, white and grey cells, by image and scale.

    References:
        Campaigne and Fieguth, Frozen-State Hierarchical Annealing.

    Example:
        >>> from mps_cli import Anneal, AnnealModel, generate
        >>> learned = AnnealModel(generate("texture", (96, 96), scale=4), phases=3)
        >>> learned.labels.tolist(), learned.hierarchy
        ([0, 1, 2], 'sampled')
        >>> Anneal(learned, (30, 40), effort=0.05).sample(seed=1).shape
        (30, 40)
    """

    kind: ClassVar[str] = "anneal"

    def __init__(
        self,
        images: Images,
        *,
        weights: ArrayLike | None = None,
        hierarchy: str = "frozen",
        threshold: Threshold = None,
        progress: Progress = no_progress,
        xz: Images | None = None,
        yz: Images | None = None,
        phases: int | None = None,
    ) -> None:
        check_choice("hierarchy", hierarchy, HIERARCHIES)
        planes = [image_list(images), section_list(xz, "xz"), section_list(yz, "yz")]
        self.weights, self.shape = _shares(weights, len(planes[0])), default_shape(*planes)
        sizes = [image.size for plane in planes for image in plane]
        memory.require(4 * max(sizes) + 2 * sum(sizes), "learning", "use a smaller training image")
        self.labels, found = segment_all(planes, threshold, phases)
        self.thresholds = [each.thresholds for plane in found for each in plane]
        is_sampled = hierarchy == "sampled" or len(self.labels) > 2 or any(found[1:])
        if is_sampled and hierarchy in ("binary", "flat"):
            raise MpsError(f"`hierarchy='{hierarchy}'` is a baseline for two phases, without `xz` or `yz`")
        self.hierarchy = "sampled" if is_sampled else hierarchy

        self.steps: list[Shape] = []
        self.windows = self.states = np.zeros(0, np.int64)
        if not is_sampled:
            self._learn_scales(found[0], progress)
        sources = [[Source(each.codes, int(np.count_nonzero(each.codes))) for each in plane] for plane in found]
        if weights is not None:
            sources[0] = [Source(each.codes, weight) for each, weight in zip(found[0], self.weights, strict=True)]
        own = 3 if self.is_3d else 2
        dimensions = [2, 3] if is_sampled else [5 - own] if hierarchy == "frozen" else []
        self.patterns = learn_patterns(sources, self.labels, dimensions, progress) if dimensions else {}
        if is_sampled:
            if own not in self.patterns:
                raise MpsError(_NO_WINDOW)
            progress(sum(sizes))

    def _learn_scales(self, images: Sequence[Segmented], progress: Progress) -> None:
        nz, ny, nx = map(min, zip(*(image.codes.shape for image in images), strict=True))
        steps, found = [] if self.hierarchy == "flat" else halvings((nz, ny, nx)), []
        for number, image in enumerate(images):
            with about(0, number, len(images) > 1):
                check_phases(image.labels)
                found.append(count_scales(pyramid_cells(image.codes), steps, self.hierarchy, progress))
                if not found[-1][0].windows.any(axis=(0, 2)).all():
                    raise MpsError(_NO_WINDOW)
        windows = np.array([[scale.windows for scale in scales] for scales in found])
        states = np.array([[scale.states for scale in scales] for scales in found])
        # Above a scale that is all grey there is nothing to model, nor where missing cells leave no window.
        is_useful = [windows[:, n].any(axis=(1, 3)).all() and states[:, n, :2].any() for n in range(len(steps) + 1)]
        count = max([*map(bool, is_useful), False].index(False), 1)
        self.steps, self.windows, self.states = steps[: count - 1], windows[:, :count], states[:, :count]

    @property
    def is_3d(self) -> bool:
        """Whether it was learned from volumes, or from sections of several planes."""
        return shape_3d(self.shape)[0] > 1

    def to_arrays(self) -> tuple[Mapping[str, Any], Mapping[str, Array]]:
        """What `save_model` writes: plain values, and arrays."""
        used = np.flatnonzero(self.windows)
        facts = {"hierarchy": self.hierarchy, "shape": self.shape, "steps": self.steps}
        arrays = {"labels": self.labels, "weights": self.weights, "states": self.states}
        arrays |= {"bins": used, "counts": self.windows.reshape(-1)[used]}
        for dimensions, patterns in self.patterns.items():
            arrays |= {f"{name}_{dimensions}d": array for name, array in patterns._asdict().items()}
        return facts, arrays

    @classmethod
    def from_arrays(cls, facts: Mapping[str, Any], arrays: Mapping[str, Array]) -> Self:
        """The reverse of `to_arrays`, for `load_model`. It refuses damaged values."""
        model = cls.__new__(cls)
        model.hierarchy, model.shape, model.thresholds = facts["hierarchy"], tuple(facts["shape"]), []
        labels, weights = model.labels, model.weights = arrays["labels"], arrays["weights"]
        _check(model.hierarchy in HIERARCHIES, "hierarchy")
        most = MOST_PHASES if model.hierarchy == "sampled" else 2
        _check(labels.ndim == 1 and 2 <= len(labels) <= most and labels.dtype.kind in "biuf", "labels")
        _check((labels[:-1] < labels[1:]).all(), "labels")
        _check(weights.ndim == 1 and weights.dtype == np.float64, "weights")
        _check(((weights >= 0) & (weights <= 1)).all() and abs(weights.sum() - 1) < 1e-9, "weights")
        model.patterns = {
            n: Patterns.checked({name: arrays[f"{name}_{n}d"] for name in Patterns._fields}, len(labels), n)
            for n in (2, 3)
            if f"strides_{n}d" in arrays
        }
        if model.hierarchy == "sampled":
            _check(2 + model.is_3d in model.patterns, "patterns")
            model.steps, model.windows, model.states = [], np.zeros(0, np.int64), np.zeros(0, np.int64)
        else:
            model._restore_scales(facts["steps"], arrays["states"], arrays["bins"], arrays["counts"])
        return model

    def _restore_scales(self, steps: Any, states: Array, bins: Array, counts: Array) -> None:
        self.steps, self.states, planes = [shape_3d(step, "a step") for step in steps], states, 1 + 2 * self.is_3d
        _check(len(self.steps) < _MOST_SCALES and all(max(step) == 2 for step in self.steps), "steps")
        _check(planes == 3 or all(step[0] == 1 for step in self.steps), "steps")
        size = (len(self.weights), len(self.steps) + 1)
        for name, array in (("states", states), ("bins", bins), ("counts", counts)):
            _check(array.dtype == np.int64 and ((array >= 0) & (array < 2**46)).all(), name)
        _check(states.shape == (*size, 3) and states.any(axis=2).all(), "states")
        _check(bins.ndim == 1 and bins.shape == counts.shape, "counts")
        memory.require(math.prod(size) * planes * BINS * 16, "the model")
        self.windows = np.zeros((*size, 2, planes, BINS), np.int64)
        self.windows.reshape(-1)[bins] = counts
        _check(self.windows.any(axis=(2, 4)).all(), "counts")


def _check(is_sound: object, part: str) -> None:
    if not is_sound:
        raise ValueError(f"bad {part}")


def _shares(weights: ArrayLike | None, count: int) -> Array:
    values = np.ones(count) if weights is None else as_numbers(weights, "weights").astype(np.float64)
    if values.shape != (count,):
        raise MpsError(f"give one weight for each of the {counted(count, 'training image')}, not {values.size}")
    if not (np.isfinite(values).all() and values.min() >= 0 and values.max() > 0):
        raise MpsError(f"weights must be at least 0, and not all 0; got {numbers_text(values)}")
    values = values / values.max()
    return np.asarray(values / math.fsum(values))
