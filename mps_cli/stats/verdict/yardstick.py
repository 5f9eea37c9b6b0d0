"""How far each measure may lie from the reference's, and how far it does.

Grids and reference are measured in windows of one size. The scatter of the reference's gives the standard error of the
difference between their means. An allowance is `ERRORS` of those and the measure's tolerance, added in squares.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...grid import Array, Shape, size_of
from ..description import Facts
from ..patterns import Histogram, divergence
from .readings import ALL_SPACINGS, Grain, Key, Reading, Survey, ends_per_count
from .windows import distant_pairs, spread

RATINGS = ("alike", "doubtful", "unlike")
ERRORS = 2.5  # standard errors in an allowance
UNLIKE = 2.0  # allowances; more than one is doubtful

# Differences too small to matter, however little the windows scatter. Each is on its measure's scale (see `_scale`).
TOLERANCES = {
    "share": 0.025,
    "bodies": math.log(1.5),
    "surface": math.log(1.1),
    "length": math.log(1.2),
    "connectivity": 0.2,
    "loose_ends": math.log(1.5),
    "patterns": math.log(1.5),
    "conductivity": math.log(1.2),
    "mean": 0.1,
    "std": math.log(1.1),
    "skew": 0.15,
    "roughness": math.log(1.1),
    "direction": 0.15,
}
_OF_THE_CATEGORY = ("surface", "length", "connectivity")  # a window counts for as much of the category as it holds
_FEW = 3  # is added to counts, since one body more in two is no news
_ONE_SHAPE = 0.2  # the least relative scatter between the sizes of single bodies
# The scatter between single highs or lows of a continuous grid, where it is not that of their shapes.
_ONE_FEATURE = {"mean": 0.0, "share": 0.0, "direction": 0.3, "connectivity": 0.3}
_FEATURE_SHAPE = 0.6
_MOST_ROOM = 8  # a whole grid counts for no more windows, since long bodies run through several
_LEAST_WINDOWS = 3


class Level(NamedTuple):
    """One measure over the windows of a grid."""

    mean: float
    windows: float  # how many independent ones it is worth


Levels = dict[Key, Level]


class Yardstick:
    """The reference's windows of one size."""

    def __init__(self, survey: Survey, window: Shape, grain: Grain) -> None:
        self.survey, self.window, self._grain = survey, window, grain
        pairs = [self._divergences(survey.histograms[i], j) for i, j in distant_pairs(survey.boxes)]
        self._columns = _columns(survey.readings) | _columns(pairs)
        self._levels = _levels(survey, self._columns)

    def _divergences(self, histograms: Sequence[Histogram], window: int) -> Reading:
        pairs = zip(ALL_SPACINGS, histograms, self.survey.histograms[window], strict=True)
        return {Key("patterns", None, str(spacing)): divergence(ours, theirs) for spacing, ours, theirs in pairs}

    def levels(self, survey: Survey) -> Levels:
        """Of a grid. Its patterns are set against single windows of the reference, as the reference's own are."""
        count, own = len(self.survey.boxes), len(survey.boxes)
        partners = spread(count, max(own, 4))
        pairs = [self._divergences(survey.histograms[i % own], j) for i, j in enumerate(partners)] if own else []
        return _levels(survey, _columns(survey.readings) | _columns(pairs))

    def facts(self) -> Facts:
        """Each measure's mean, lowest and highest over the windows, nested as in a grid's `categories`."""
        found: Facts = {"size": size_of(self.window), "count": len(self.survey.boxes)}
        for key, (values, _) in self._columns.items():
            place = found if key.category is None else found.setdefault("categories", {}).setdefault(key.category, {})
            if key.along is not None:
                place = place.setdefault(key.measure, {})
            span = {"mean": self._levels[key].mean, "lowest": values.min(), "highest": values.max()}
            place[key.along or key.measure] = span
        return found

    def checks(self, grids: Sequence[Levels]) -> list[Facts]:
        """The mean of these grids beside the reference, for each measure that both have."""
        if len(self.survey.boxes) < _LEAST_WINDOWS:
            return []
        found = []
        for key, expected in self._levels.items():
            members = [levels[key] for levels in grids if key in levels]
            if members and len(self._columns[key][0]) >= (2 if key.measure == "patterns" else _LEAST_WINDOWS):
                windows = sum(level.windows for level in members)
                mean = sum(level.mean * level.windows for level in members) / windows
                found.append(self._check(key, expected, Level(mean, windows)))
        return found

    def _check(self, key: Key, expected: Level, found: Level) -> Facts:
        values, weights = self._columns[key]
        scale = self._scale(key, expected.mean)
        scaled = scale(values)
        variance = float(np.average((scaled - np.average(scaled, weights=weights)) ** 2, weights=weights))
        # Windows that overlap scatter less about their own mean than separate ones would about the true one.
        variance /= 1 - 1 / max(self.survey.independent, 1.5)
        if key.measure in ("bodies", "loose_ends"):  # no count is steadier than a Poisson one
            one = ends_per_count(self.window) if key.measure == "loose_ends" else 1
            variance = max(variance, (expected.mean / one + 0.5) / (expected.mean / one + _FEW) ** 2)
        elif key.measure in ("surface", "length"):  # and no shape is steady in a window that holds few of them
            variance = max(variance, _ONE_SHAPE**2 / self._shapes(key.category))
        # Windows that cut through the same few highs and lows agree better than another image would.
        variance = max(variance, _ONE_FEATURE.get(key.measure, _FEATURE_SHAPE) ** 2 / self._grain.features)
        held = self._levels[Key("share", key.category)].mean if key.measure in _OF_THE_CATEGORY else 1
        error = math.sqrt(variance * held * (1 / expected.windows + 1 / found.windows))
        difference = float(scale(np.array(found.mean)) - scale(np.array(expected.mean)))
        if key.measure == "patterns":
            difference = max(difference, 0)
        departure = difference / math.hypot(ERRORS * error, TOLERANCES[key.measure])
        return {
            **key._asdict(),
            "rating": RATINGS[(abs(departure) > 1) + (abs(departure) > UNLIKE)],
            "grids": found.mean,
            "reference": expected.mean,
            "lowest": float(values.min()),
            "highest": float(values.max()),
            "departure": departure,
            "window": size_of(self.window),
        }

    def _shapes(self, category: str | None) -> float:
        """How many boxes of a category's lengths its cells in one window would fill."""
        lengths = [level.mean for key, level in self._levels.items() if key[:2] == ("length", category)]
        return max(self._levels[Key("share", category)].mean * math.prod(self.window) / math.prod(lengths), 1)

    def _scale(self, key: Key, expected: float) -> Callable[[Array], Array]:
        """The scale on which a measure scatters about evenly, whatever its level."""
        match key.measure:
            case "share":
                return lambda share: np.arcsin(np.sqrt(np.minimum(share, 1)))
            case "mean" | "connectivity" | "skew" | "direction":
                return lambda value: value / (self._grain.unit if key.measure == "mean" else 1)
            case "patterns":
                return lambda bits: np.log((bits + 0.01) / (1.05 - bits))
        floor = {
            "bodies": _FEW,
            "loose_ends": _FEW * ends_per_count(self.window),
            "conductivity": 0.05 * expected + 1e-300,
        }.get(key.measure, 1e-3 * expected + 1e-300)
        return lambda value: np.log(value + floor)


def _columns(readings: Sequence[Reading]) -> dict[Key, tuple[Array, Array]]:
    """For each measure, its values in the windows that have it, and their weights."""
    columns = {}
    for key in dict.fromkeys(key for reading in readings for key in reading):
        rows = [
            (reading[key], reading[Key("share", key.category)] if key.measure in _OF_THE_CATEGORY else 1.0)
            for reading in readings
            if math.isfinite(reading.get(key, math.nan))
        ]
        if rows:
            values, weights = np.array(rows).T
            columns[key] = values, weights
    return columns


def _levels(survey: Survey, columns: dict[Key, tuple[Array, Array]]) -> Levels:
    levels = {}
    for key, (values, weights) in columns.items():
        # Only so many windows are independent, and fewer if some lack the measure.
        windows = min(survey.independent, len(values)) * float(weights.mean())
        windows = max(windows, min(survey.room, _MOST_ROOM)) if key in survey.whole else windows
        levels[key] = Level(survey.whole.get(key, float(np.average(values, weights=weights))), windows)
    return levels
