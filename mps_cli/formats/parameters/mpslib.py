"""MPSlib's parameter files, which are read by position because their labels cannot be trusted."""

import re
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

from ...errors import MpsError, counted, errors_about, quoted, warn
from ...sequential import choices
from .. import numbers
from . import params
from .kinds import (
    EXTENT,
    FILE,
    FOLDER,
    LABELS,
    OPTIONAL_FILE,
    OPTIONAL_FILES,
    POSITIVE,
    REAL,
    SWITCH,
    Kind,
    choice,
    real,
    whole,
)
from .mpslib_values import UNSORTED, ZERO_IS_NO_LIMIT, or_any_path, or_no_distance, or_no_limit
from .params import Entry, Parameters
from .settings import Setting

COUNT = whole(1, 2**31 - 1)
ANY_WHOLE = whole()
MULTIPLE_GRIDS = whole(*choices.MULTIPLE_GRIDS)
PATH = choice(*choices.PATHS, numbered_from=0)
DISTANCE = choice(*choices.DISTANCES, numbered_from=1)
POWER = real(*choices.DISTANCE_POWER)
_COLOCATED = Kind("N", lambda text: ANY_WHOLE.parse(text) > 0, SWITCH.show)
_WHOLE_LINE = (FILE, FOLDER, LABELS, OPTIONAL_FILE, OPTIONAL_FILES)
_LIMIT, _RADIUS = or_no_limit(ANY_WHOLE), or_no_limit(REAL)


class Slot(NamedTuple):
    """One line: its values' settings in order, all but the first optional. "size.1" is the y of size."""

    label: str
    fields: Mapping[str, Kind[Any]]


class ParameterLayout(NamedTuple):
    method: str
    slots: Sequence[Slot]
    required: int


def _axes(label: str, name: str, kind: Kind[Any]) -> list[Slot]:
    return [Slot(f"{label} {letter}", {f"{name}.{axis}": kind}) for axis, letter in enumerate("XYZ")]


_START = [
    Slot("Number of realizations", {"realizations": COUNT}),
    Slot("Seed (0: a fresh one)", {"seed": ANY_WHOLE}),
]
_SNESIM = [
    Slot("Multiple grids (0: none)", {"multiple-grids": MULTIPLE_GRIDS}),
    Slot("Minimum node count (0: no limit)", {"min-count": ANY_WHOLE}),
    Slot("Most conditioning points (-1: all)", {"max-points": _LIMIT}),
    *(
        Slot(
            f"Template size {letter} (or coarsest and finest)",
            {f"coarsest.{axis}": EXTENT, f"finest.{axis}": EXTENT},
        )
        for axis, letter in enumerate("XYZ")
    ),
]
_GENESIM = [
    Slot("Most counts for the conditional distribution (-1: no limit)", {"max-count": _LIMIT}),
    Slot("Most hard neighbours, and soft ones", {"max-points": _LIMIT, "max-soft-points": _LIMIT}),
    Slot("Most iterations (-1: the whole image)", {"max-iterations": _LIMIT}),
]
_DISTANCE = [
    Slot(
        "Distance (1: mismatch, 2: absolute), threshold, power",
        {"distance": or_no_distance(DISTANCE), "max-distance": real(0), "distance-power": POWER},
    ),
    Slot("Co-located dimension (above 0: the z layers are variables)", {"colocated": _COLOCATED}),
    Slot("Search radius, and that for soft data (-1: no limit)", {"radius": _RADIUS, "soft-radius": _RADIUS}),
]
_GRID = [
    *_axes("Grid size", "size", EXTENT),
    *_axes("Grid origin", "origin", REAL),
    *_axes("Cell size", "cell-size", POSITIVE),
    Slot("Training image", {"ti": FILE}),
    Slot("Output folder", {"output": FOLDER}),
    Slot(
        "Path (0: sequential, 1: random, 2: preferential), entropy factor",
        {"path": or_any_path(PATH), "entropy-factor": REAL},
    ),
]
_MOST_COUNTS = Slot("Most counts (no effect)", {"unused": _RADIUS})
_DATA = [
    Slot("Shuffle the training image path (no effect)", {"unused": ANY_WHOLE}),
    Slot("Hard data file", {"hard": OPTIONAL_FILE}),
    Slot("Hard data search radius (no effect)", {"unused": _RADIUS}),
    Slot("Soft data categories (split by ;)", {"soft-categories": LABELS}),
    Slot("Soft data files (split by ;)", {"soft": OPTIONAL_FILES}),
    Slot("Threads (0: every core)", {"threads": ANY_WHOLE}),
    Slot("Debug level (-2: nothing, -1: files, 0: progress, 1: preview, 2: diagnostics)", {"debug": ANY_WHOLE}),
]
_OPTIONAL = [
    Slot("Mask file", {"mask": OPTIONAL_FILE}),
    Slot("Write entropy (0 or 1)", {"entropy": SWITCH}),
    Slot("Estimate instead of simulating (0 or 1)", {"estimation": SWITCH}),
]

LAYOUTS = (
    ParameterLayout("snesim", [*_START, *_SNESIM, *_GRID, *_DATA, *_OPTIONAL], 27),
    ParameterLayout("snesim", [*_START, *_SNESIM, *_GRID, _MOST_COUNTS, *_DATA, *_OPTIONAL], 28),
    ParameterLayout("genesim", [*_START, *_GENESIM, *_DISTANCE, *_GRID, *_DATA, *_OPTIONAL], 27),
    ParameterLayout("genesim", [*_START, *_GENESIM, *_GRID, *_DATA, *_OPTIONAL], 24),
)


class _Reading(NamedTuple):
    """One layout's attempt at a file."""

    method: str
    found: Parameters
    taken: list[Entry]
    rest: list[Entry]
    error: str | None
    oddities: int  # numbers for file names, and lines left over: the signs of a layout that is off by a line


def is_positional(entries: Sequence[Entry], declared: Sequence[Setting[Any]]) -> bool:
    """False for a short file in which the labels are the names of flags."""
    names = {setting.name for setting in declared}
    labels = [params.setting_name(entry.label) for entry in entries if not entry.is_comment]
    return (
        2 * sum(label in names for label in labels) < len(labels)
        or sum(bool(re.search(r"[xyz]$", label)) and label not in names for label in labels) >= 6
    )


def guess_method(entries: Sequence[Entry]) -> str:
    """Both methods have files of 27 to 30 lines that only the labels tell apart."""
    labels = " ".join(entry.label for entry in [e for e in entries if not e.is_comment][2:8]).lower()
    return "genesim" if re.search("iterat|distance|radius", labels) and "templ" not in labels else "snesim"


def parse(entries: Sequence[Entry], method: str, declared: Sequence[Setting[Any]] = ()) -> tuple[str, Parameters]:
    """The method whose layout fits, with `method` tried first, and the settings.

    Lines after the positional ones are labelled with the names in `declared`.
    """
    names = {setting.name for setting in declared}
    readings = list[_Reading]()
    for empty, layout in product((False, True), LAYOUTS):
        readings.append(reading := _read(entries, layout, names, empty))
        if layout.method == method and reading.error is None and not reading.oddities:
            break  # none can fit better
    fitting = [reading for reading in readings if reading.error is None]
    if not fitting:
        own = [reading for reading in readings if reading.method == method]
        raise MpsError(max(own, key=lambda reading: len(reading.taken) - 2 * reading.oddities).error)
    best = min(fitting, key=lambda reading: (reading.method != method, reading.oddities))
    if best.method != method == guess_method(entries) and any("templ" in e.label.lower() for e in best.taken):
        own = [reading for reading in readings if reading.method == method]
        raise MpsError(max(own, key=lambda reading: len(reading.taken)).error)
    found = _assemble(best.found)
    _warn_if_swapped(best)
    if not declared or best.method != method:
        return best.method, found
    extra = params.parse_labelled(best.rest, declared)
    values = found.values | extra.values
    for setting in declared:
        if setting.repeats and setting.name in found.values:  # labelled lines add to the positional one
            values[setting.name] = (found.values[setting.name], *extra.values.get(setting.name, ()))
    promised = [name for entry in best.taken for name in ZERO_IS_NO_LIMIT.get(entry.label, ()) if not values.get(name)]
    return method, Parameters(values, found.lines | extra.lines, extra.labelled.union(promised))


def _read(entries: Sequence[Entry], layout: ParameterLayout, names: set[str], allow_empty: bool) -> _Reading:
    """With `allow_empty`, a line that starts with "#" may stand for a data file that is not given."""
    found, taken, rest, oddities = Parameters({}, {}), list[Entry](), list(entries), 0
    try:
        for slot in layout.slots:
            name, kind = next(iter(slot.fields.items()))
            may_be_empty = allow_empty and kind in (OPTIONAL_FILE, OPTIONAL_FILES, LABELS)
            while rest and rest[0].is_comment and not (may_be_empty and not rest[0].value):
                rest.pop(0)
            if len(taken) >= layout.required and (not rest or params.setting_name(rest[0].label) in names - {name}):
                break
            if not rest:
                raise MpsError(
                    f"the file ends after {len(taken)} settings, before {quoted(slot.label)}; a "
                    f"{layout.method.upper()} file has at least {layout.required} (compare with `mps init`)"
                )
            with errors_about(f"line {rest[0].line}, read as {quoted(slot.label)}"):
                values = _parse_slot(slot, params.value_text(rest[0], kind))
            found.values.update(values)
            found.lines.update(dict.fromkeys(values, rest[0].line))
            means_none = rest[0].value == "0" and name in rest[0].label.lower()
            is_name = kind in _WHOLE_LINE and kind is not LABELS and not means_none
            oddities += is_name and numbers.is_numeric_line(rest[0].value)
            taken.append(rest.pop(0))
        oddities += sum(not entry.is_comment and params.setting_name(entry.label) not in names for entry in rest)
    except MpsError as error:
        return _Reading(layout.method, found, taken, rest, str(error), oddities)
    return _Reading(layout.method, found, taken, rest, None, oddities)


def _parse_slot(slot: Slot, text: str) -> dict[str, Any]:
    words = [text] if any(kind in _WHOLE_LINE for kind in slot.fields.values()) else re.split(r",?\s+|;\s*", text)
    if len(words) > len(slot.fields):
        raise MpsError(f"expected at most {counted(len(slot.fields), 'value')}, not {quoted(text)}")
    return {name: kind.parse(word) for (name, kind), word in zip(slot.fields.items(), words, strict=False)}


def _assemble(found: Parameters) -> Parameters:
    """Join the lines for x, y and z into one setting each."""
    values = {name: value for name, value in found.values.items() if "." not in name and name != "unused"}
    lines = {name.removesuffix(".0"): line for name, line in found.lines.items()}
    for name in ("size", "origin", "cell-size"):
        values[name] = tuple(found.values[f"{name}.{axis}"] for axis in range(3))
    if "coarsest.0" in found.values:
        coarsest = tuple(found.values[f"coarsest.{axis}"] for axis in range(3))
        values["template"] = coarsest, tuple(found.values.get(f"finest.{i}", coarsest[i]) for i in range(3))
        values["min-count"] = max(values["min-count"], 0)
    if values["path"] == UNSORTED:
        values["path"], values["entropy-factor"] = "preferential", 0.0
    values["debug"] = min(max(values["debug"], -2), 2)
    return Parameters(values, lines)


def _warn_if_swapped(reading: _Reading) -> None:
    """Files in circulation label the last two lines the wrong way round."""
    values, lines, _ = reading.found
    for entry in reading.taken:
        is_mislabelled = entry.line == lines.get("entropy") and "estimat" in entry.label.lower()
        if is_mislabelled and values["entropy"] != values.get("estimation", False):
            warn(
                f"line {entry.line} of the parameter file is labelled {quoted(entry.label)}, but sets entropy, and the "
                "next line sets estimation: lines are read by position, as in MPSlib"
            )


def positional_names(method: str) -> set[str]:
    layout = next(layout for layout in LAYOUTS if layout.method == method)
    return {name.partition(".")[0] for slot in layout.slots for name in slot.fields} | {"template"}


def positional_text(method: str, values: Mapping[str, Any]) -> str:
    """The lines of the method's first layout, which MPSlib reads too."""
    flat = {"unused": 1, **values}
    # Where a flag's 0 means no limit, MPSlib's line needs -1.
    limits = ("max-count", "max-points", "max-iterations", "radius", "soft-radius")
    flat |= {name: -1 for name in limits if values.get(name) == 0}
    if "template" in values:
        flat["coarsest"], flat["finest"] = values["template"]
    lines = []
    for slot in next(layout for layout in LAYOUTS if layout.method == method).slots:
        words = []
        for field, kind in slot.fields.items():
            name, _, axis = field.partition(".")
            value = flat[name][int(axis)] if axis else flat[name]
            words.append("none" if value is None else kind.show(value))
        lines.append(f"{slot.label} # {' '.join(words)}\n")
    return "".join(lines)
