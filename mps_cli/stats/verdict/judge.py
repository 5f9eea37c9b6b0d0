"""The verdict on an ensemble, which sees one grid at a time."""

import hashlib
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...errors import counted
from ...grid import Array, Shape, number_text, shape_3d, size_of
from ..copying import Copy
from ..description import Facts
from .originality import PLAIN_COPY, Originality, variety
from .readings import Surveyor
from .windows import window_shape
from .wording import sentence
from .yardstick import RATINGS, Levels, Yardstick

_LITTLE_VARIETY = 0.5
_MANY_MISSES = 0.01  # of the hard data
_STRAYS = 0.005  # of the cells, in categories that the reference lacks


class _Member(NamedTuple):
    name: str
    window: Shape
    levels: Levels
    own: list[Facts]  # the findings that no mean over the ensemble would show
    measured: list[Facts]  # the findings of its measures, were it the only grid
    variety: float


class Judge:
    def __init__(
        self,
        reference: Array,
        labels: Array | None,
        conductivity: Mapping[float, float] | None,
        cell_size: Sequence[float],
    ) -> None:
        self._reference, self._labels = reference, labels
        self._surveyor = Surveyor(reference, labels, conductivity, cell_size)
        self._originality = Originality(reference, labels is not None)
        self._yardsticks: dict[Shape, Yardstick] = {}
        self._members: list[_Member] = []
        self._digests: dict[bytes, str] = {}
        self._hard_data, self._by_layers = 0, False

    def add(self, grid: Array, previous: Array | None, descriptors: Facts) -> Facts:
        """What the verdict adds to a grid's descriptors."""
        name, shape, copy = descriptors["name"], shape_3d(grid.shape), Copy(**descriptors["largest_copy"])
        window = window_shape(shape_3d(self._reference.shape), shape)
        self._hard_data += descriptors.get("hard_data", {}).get("points", 0)
        self._by_layers |= (min(shape) > 1) != (min(shape_3d(self._reference.shape)) > 1)
        if window not in self._yardsticks:
            survey = self._surveyor.survey(self._reference, window, is_reference=True)
            self._yardsticks[window] = Yardstick(survey, window, self._surveyor.grain(window))
        yardstick = self._yardsticks[window]
        levels = yardstick.levels(self._surveyor.survey(grid, window, is_reference=False))
        copied = self._originality.copied_share(grid, copy)
        own = [*self._strays(descriptors), *_misses(descriptors), *self._repeats(grid, name)]
        if copied >= PLAIN_COPY:
            verb = "is" if grid.size <= self._reference.size else "contains"
            part = "a part of " if grid.size < self._reference.size else ""
            own.append(_finding("doubtful", "copying", f"{name} {verb} a copy of {part}the reference"))
        elif self._originality.has_large_patch(shape, copy.side):
            own.append(_finding("doubtful", "copying", f"{name} has a copy of a patch {copy.side} cells wide"))
        differs = math.nan if previous is None else variety(previous, grid, self._labels is not None)
        if not (checks := yardstick.checks([levels])):
            own.append(_finding("doubtful", "size", f"{name} or the reference has too few known cells to be judged"))
        measured = _findings(checks)
        self._members.append(_Member(name, window, levels, own, measured, differs))
        return {"verdict": _overall(own + measured), "copied_share": copied, "variety": differs}

    def windows(self) -> list[Facts]:
        return [yardstick.facts() for yardstick in self._yardsticks.values()]

    def verdict(self) -> Facts:
        checks, findings = [], [finding for member in self._members for finding in member.own]
        for window, yardstick in self._yardsticks.items():
            members = [member for member in self._members if member.window == window]
            checks += yardstick.checks([member.levels for member in members])
        measured = _findings(checks)
        if _overall(measured) != "unlike":
            findings += self._outliers()
        varieties = [member.variety for member in self._members if not math.isnan(member.variety)]
        mean = float(np.mean(varieties)) if varieties else math.nan
        if mean < _LITTLE_VARIETY and len(self._digests) > 1:
            text = f"the grids differ from each other only {mean:.0%} as much as unrelated ones would"
            findings.append(_finding("doubtful", "variety", text))
        findings = sorted(findings + measured, key=lambda finding: -RATINGS.index(finding["rating"]))
        return {
            "overall": _overall(findings),
            "findings": findings,
            "variety": mean,
            "hard_data": self._hard_data,
            "by_layers": self._by_layers,
            "checks": checks,
        }

    def _outliers(self) -> list[Facts]:
        """A mean hides one bad grid among many, and two that err in opposite ways."""
        odd = [member for member in self._members if _overall(member.measured) == "unlike"]
        if not odd:
            return []
        text = f"{len(odd)} of {counted(len(self._members), 'grid')} {'is' if len(odd) == 1 else 'are'} unlike"
        text += f" when judged alone; in {odd[0].name}, {odd[0].measured[0]['text']}"
        return [_finding("unlike" if 2 * len(odd) >= len(self._members) else "doubtful", "outliers", text)]

    def _strays(self, descriptors: Facts) -> list[Facts]:
        known = [] if self._labels is None else list(map(number_text, self._labels))
        return [
            _finding(
                "unlike" if share > _STRAYS else "doubtful",
                "share",
                f"category {label} is in {descriptors['name']}, but not in the reference",
                label,
            )
            for label, share in descriptors.get("proportions", {}).items()
            if label not in known
        ]

    def _repeats(self, grid: Array, name: str) -> list[Facts]:
        digest = hashlib.sha1(np.ascontiguousarray(grid).data, usedforsecurity=False)
        key = digest.digest() + repr(size_of(grid.shape)).encode()
        if key in self._digests:
            return [_finding("doubtful", "variety", f"{name} is the same as {self._digests[key]}")]
        self._digests[key] = name
        return []


def _misses(descriptors: Facts) -> list[Facts]:
    hard = descriptors.get("hard_data")
    if hard is None or not (missed := hard["points"] - hard["honoured"]):
        return []
    text = f"{descriptors['name']} misses {missed:,} of the {hard['points']:,} hard data"
    return [_finding("unlike" if missed > _MANY_MISSES * hard["points"] else "doubtful", "hard_data", text)]


def _finding(rating: str, measure: str, text: str, category: str | None = None) -> Facts:
    return {"rating": rating, "text": text, "measure": measure, "category": category}


def _findings(checks: Iterable[Facts]) -> list[Facts]:
    """The gravest first."""
    failed = sorted((check for check in checks if check["rating"] != "alike"), key=lambda c: -abs(c["departure"]))
    return [_finding(check["rating"], check["measure"], sentence(check), check["category"]) for check in failed]


def _overall(findings: Iterable[Facts]) -> str:
    return max((str(finding["rating"]) for finding in findings), key=RATINGS.index, default="alike")
