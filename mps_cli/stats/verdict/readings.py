"""What is measured in each window, of categories and of continuous values."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...grid import Array, Shape, encode, number_text, shape_3d
from ..bodies import ENDS_AREA, phase_morphology
from ..description import quantiles
from ..flow import flow
from ..lines import specific_surface
from ..patterns import Histogram, code_histogram, default_pattern
from ..phase import Phase, axes_of
from ..two_point import correlation_length, moments, variogram
from .windows import Box, boxes, independent, spread

ALL_SPACINGS = (1, 2, 3, 4, 8)
LOW, HIGH = "low", "high"  # the categories of a continuous grid: beyond its quartiles
_RAGGED = 0.02  # gaps with more surface than this, per known cell, cut bodies apart
_MOST_SIDE = {1: 1 << 20, 2: 1024, 3: 100}  # of the part of a reference whose correlation is measured
_FLOW_BUDGET = 1 << 20  # cells, unless that leaves fewer than four windows


class Key(NamedTuple):
    measure: str
    category: str | None = None
    along: str | None = None  # an axis, or the spacing of patterns


Reading = dict[Key, float]


class Survey(NamedTuple):
    """The windows of one grid."""

    boxes: list[Box]
    readings: list[Reading]
    histograms: list[list[Histogram]]  # for each window, at each spacing
    whole: Reading  # the measures that do not depend on size, which the whole grid gives best
    independent: float  # how many separate windows these are worth
    room: float  # how many the known cells would fill


class Grain(NamedTuple):
    """Of a continuous reference."""

    unit: float  # its standard deviation
    features: float  # how many unrelated highs and lows a window has room for


class Surveyor:
    """Measures grids in the reference's terms: by its categories, or in its standard deviations."""

    def __init__(
        self,
        reference: Array,
        labels: Array | None,
        conductivity: Mapping[float, float] | None,
        cell_size: Sequence[float],
    ) -> None:
        self.labels, self._conductivity, self._cell_size = labels, conductivity, cell_size
        self._unit, self._reach = 1.0, {}
        if labels is None:
            self._unit = math.sqrt(moments(reference)[1]) or 1.0
            for name, curve in variogram(
                reference[tuple(map(slice, [_MOST_SIDE[reference.ndim]] * reference.ndim))]
            ).items():
                self._reach[name] = 2 * correlation_length(1 - curve / self._unit**2, 1 / math.e)

    def grain(self, window: Shape) -> Grain:
        if self.labels is not None:
            return Grain(1.0, math.inf)
        across = (window[axis] / self._reach.get(name, math.nan) for name, axis in axes_of(window).items())
        # A volume counts as one of its sections does: its layers and folds run right through it.
        return Grain(self._unit, math.prod(count for count in across if count > 1) ** (0.5 if min(window) > 1 else 1))

    def survey(self, grid: Array, window: Shape, is_reference: bool) -> Survey:
        grid = grid.reshape(shape_3d(grid.shape))
        found = boxes(grid, window, is_reference)
        parts = [np.ascontiguousarray(grid[box]) for box in found]
        readings = [self._read(part) for part in parts]
        if self._conductivity is not None:
            for number in spread(len(parts), max(_FLOW_BUDGET // math.prod(window), 4)):
                readings[number] |= self._flow(parts[number])
        histograms = [self._patterns(part) for part in parts]
        room = int(np.count_nonzero(grid == grid)) / math.prod(window)
        return Survey(found, readings, histograms, self._levels(grid), independent(found), room)

    def _phases(self, part: Array) -> dict[str, Phase]:
        if self.labels is not None:
            return {number_text(label): Phase(part, label) for label in self.labels}
        # The window's own quartiles keep the shapes apart from the level, which is judged by itself.
        lower, upper = quantiles(part, [0.25, 0.75])
        classes = (part > upper).view(np.int8) - (part < lower)
        if not (known := part == part).all():
            classes = np.where(known, classes, np.float32(np.nan))
        return {LOW: Phase(classes, -1), HIGH: Phase(classes, 1)}

    def _levels(self, grid: Array) -> Reading:
        if self.labels is None:
            return {Key("mean"): moments(grid)[0]}
        cells = int(np.count_nonzero(grid == grid))
        return {Key("share", number_text(label)): int(np.count_nonzero(grid == label)) / cells for label in self.labels}

    def _read(self, part: Array) -> Reading:
        reading = {} if self.labels is not None else _value_reading(part)
        known, is_ragged = float(np.mean(part == part)), _is_ragged(part)
        for name, phase in self._phases(part).items():
            found = phase_morphology(phase, ends=self.labels is not None)
            reading |= {Key(measure, name): found[measure] for measure in ("share", "surface")}
            reading |= {Key("length", name, axis): length for axis, length in found["length"].items()}
            if not is_ragged:
                reading[Key("bodies", name)] = found["bodies"] / known
                reading[Key("connectivity", name)] = found["connectivity"]
                if "loose_ends" in found:
                    reading[Key("loose_ends", name)] = found["loose_ends"]
        return reading

    def _patterns(self, part: Array) -> list[Histogram]:
        if _is_ragged(part):  # few patterns are whole, and any small sample diverges
            return [Histogram(np.zeros(0, np.uint64), np.zeros(0, int))] * len(ALL_SPACINGS)
        if self.labels is None:
            codes, count = (part == part).view(np.uint8) + (part > quantiles(part, [0.5])[0]), 2
        else:
            codes, count = encode(part, self.labels), len(self.labels)
        return [code_histogram(codes, count, default_pattern(part.shape), spacing) for spacing in ALL_SPACINGS]

    def _flow(self, part: Array) -> Reading:
        if np.mean(part != part) > 0.01 or part.size == 1:  # gaps would bar the flow
            return {}
        found = flow(part, conductivity=self._conductivity, cell_size=self._cell_size)["conductivity"]
        return {Key("conductivity", None, axis): value for axis, value in found.items()}


def _is_ragged(part: Array) -> bool:
    if part.dtype.kind != "f":
        return False
    known = Phase(part == part, 1)
    return specific_surface(known)["total"] > _RAGGED * known.fraction * len(known.axes)


def _value_reading(part: Array) -> Reading:
    mean, variance = moments(part)
    reading, steps = {Key("mean"): mean, Key("std"): math.sqrt(variance)}, {}
    values = part.astype(np.float64)
    for name, axis in axes_of(shape_3d(part.shape)).items():
        step = np.abs(np.diff(values, axis=axis))
        steps[name] = float(np.nanmean(step)) if (step == step).any() else math.nan
    lower, median, upper = quantiles(values, [0.05, 0.5, 0.95])
    reading[Key("skew")] = float((upper + lower - 2 * median) / (upper - lower)) if upper > lower else math.nan
    reading[Key("roughness")] = total = math.hypot(*steps.values())
    return reading | {Key("direction", None, name): (step / total) ** 2 for name, step in steps.items() if total > 0}


def ends_per_count(window: Shape) -> float:
    """What one loose end in a window adds to the figure."""
    return ENDS_AREA / math.prod(window)
