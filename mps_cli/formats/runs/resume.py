"""Finds what an earlier run of the same job has finished."""

import os
import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ... import __version__
from ...errors import MpsError
from ...grid import Array
from ...simulators import SIMULATORS, why_results_differ
from ..atomic import abandoned
from ..parameters.settings import Settings
from ..reader import is_raster_map
from .record import Record, as_recorded, checksum, read_record


def earlier_records(stem: str, indices: range) -> dict[str, Record]:
    """The records beside `stem` whose slices of the ensemble overlap `indices`, by path."""
    found = {path: read_record(path) for path, _ in _siblings(stem, r"_run(_\d+)?\.json")}
    return {path: record for path, record in found.items() if overlap(span_of(record), indices)}


def span_of(record: Record) -> range:
    """The numbers of a run's realizations."""
    return range(first := record["settings"]["first"], first + record["settings"]["realizations"])


def overlap(one: range, other: range) -> bool:
    return one.start < other.stop and other.start < one.stop


def finished(
    stem: str, indices: range, record: Record, settings: Settings, remade: Callable[[int], tuple[Array, Array]]
) -> dict[str, Any]:
    """The realizations whose files are as a matching run left them. Any other run's are refused.

    Settings cannot show that an older release read an input otherwise, so one of its realizations is made again:
    `remade(number)` gives the file's values and today's.
    """
    checked = {__version__}
    earlier, folder, kept = earlier_records(stem, indices), os.path.dirname(stem), {}
    if not earlier:
        for path, match in _siblings(stem, r"_sg_(\d+)\.\w+"):
            if int(match[1]) in indices:
                raise MpsError(f"cannot resume: {path} has no run record; remove it, or leave out --resume")
    for path, other in earlier.items():
        if reason := difference(other, record, settings):
            raise MpsError(f"cannot resume from {path}: {reason}; use another folder, or leave out --resume")
        for number, files in other["realizations"].items():
            is_wanted = number.isdecimal() and (int(number) in indices or other["version"] not in checked)
            if not (is_wanted and isinstance(files, dict) and files):
                continue
            if any(checksum(os.path.join(folder, os.path.basename(name))) != files[name] for name in files):
                continue
            if other["version"] not in checked and (change := _change(*remade(int(number)))):
                raise MpsError(
                    f"cannot resume from {path}: it was made by mps {other['version']}, and its realization {number} "
                    f"now comes out otherwise ({change}), as when that release misread an input's no-data codes, "
                    "columns, colours or direction; use another folder, or leave out --resume"
                )
            checked.add(other["version"])
            if int(number) in indices:
                kept[number] = files
    for path, name in abandoned(folder or "."):
        own = re.fullmatch(re.escape(os.path.basename(stem)) + r"_(?:sg|ent|cg|path|points)_(\d+)\.\w+", name)
        if own and int(own[1]) in indices:
            os.remove(path)
    return kept


def _change(before: Array, now: Array) -> str | None:
    """Fractions may differ by rounding, as those of FFTs and least squares do between machines."""
    if before.size != now.size:
        return "it has another size"
    before, now = (each.astype(np.float64).reshape(-1) for each in (before, now))
    known = now[np.isfinite(now)]
    slack = 1e-4 * np.ptp(known) if (known % 1).any() else 0
    count = np.count_nonzero(~np.isclose(before, now, rtol=1e-6 * bool(slack), atol=slack, equal_nan=True))
    return f"in {count:,} of {now.size:,} cells" if count else None


def _siblings(stem: str, ending: str) -> Iterator[tuple[str, re.Match[str]]]:
    folder, name = os.path.split(stem)
    for entry in sorted(os.listdir(folder or ".")) if os.path.isdir(folder or ".") else ():
        if match := re.fullmatch(re.escape(name) + ending, entry):
            yield os.path.join(folder, entry), match


def difference(earlier: Record, now: Record, settings: Settings) -> str | None:
    """Why two records are not of one ensemble, or None if they are. `settings` are those of `now`."""
    other = SIMULATORS.get(str(earlier.get("command")))
    if other is None or other.method != SIMULATORS[now["command"]].method:
        return f"it is a run of {earlier.get('command')}"
    declared = {setting.name: setting for setting in settings.declared}
    # A record that lacks a newer setting had its default, whatever that was then resolved to.
    had = {
        name: now["settings"][name] if settings.is_default(setting) else as_recorded(setting.default)
        for name, setting in declared.items()
    } | earlier["settings"]
    if reason := why_results_differ(earlier["command"], earlier.get("version"), had):
        return f"it was made by mps {earlier.get('version')}, {reason}"
    if earlier.get("version") in ("0.1.0", "0.2.0") and (raster := next(filter(is_raster_map, now["inputs"]), None)):
        return f"it was made by mps {earlier['version']}, which read {raster} with north and south swapped"
    for name, value in now["settings"].items():
        before = had.get(name)
        if name in declared and not declared[name].shapes_results:
            continue
        if name == "debug":
            before, value = before == 2, value == 2
        if _by_content(before, earlier) != _by_content(value, now):
            if before == value:
                return f"the file of --{name} has changed"
            return f"--{name} was {_shown(before, earlier)}, and is now {_shown(value, now)}"
    return None


def _shown(value: Any, record: Record) -> str:
    if isinstance(value, list) and any(str(item) in record["inputs"] for item in value):
        return " ".join(map(str, value))
    return "not given" if value is None else str(value)


def _by_content(value: Any, record: Record) -> Any:
    """An input file counts by its checksum, so it may have moved."""
    if isinstance(value, list):
        return [_by_content(item, record) for item in value]
    return record["inputs"].get(value, value) if isinstance(value, str) else value
