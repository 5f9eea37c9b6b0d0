"""Makes room for a run in its folder: what it would replace moves to `earlier/`, whole and with its record."""

import json
import os
import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple

from ...errors import MpsError, counted, note
from ..atomic import abandoned
from ..keeping import keeper, time_of
from ..locks import is_held
from ..parameters.settings import Settings
from ..table import extension_of
from .record import Record, journal_of, read_record, title_of
from .resume import difference, overlap, span_of

# After the stem. The number is a realization's, or the first of a slice. That of `cg` is a category's.
_RESULT = r"_(?:(sg|ent|path|points)_(\d+)|cg_\d+|(?:overview|calibration|selfInf|scales|panels)(?:_(\d+))?)\.\w+"
_RECORD = r"_run(?:_(\d+))?\.(?:json|journal)"


class _Run(NamedTuple):
    name: str  # its record's
    record: Record
    files: set[str]  # all that are there, with the record


class Folder:
    """The runs whose files start with `stem`, and the files of that kind that belong to none. Use it under the lock."""

    def __init__(self, stem: str) -> None:
        self.folder, self.stem = os.path.split(stem)
        self.present = {entry.name for entry in os.scandir(self.folder or ".") if not entry.is_dir()}
        self.numbers = {name: number for name in self.present if (number := self._number(name)) is not None}
        self.runs = [run for name in sorted(self.numbers) if (run := self._run(name))]
        self.strays = set(self.numbers).difference(*(run.files for run in self.runs))

    def _match(self, ending: str, name: str) -> re.Match[str] | None:
        return re.fullmatch(ending, name[len(self.stem) :]) if name.startswith(self.stem) else None

    def _number(self, name: str) -> int | None:
        if match := self._match(_RESULT, name):
            return int(match[2] or match[3] or 0)
        return int(match[1] or 0) if (match := self._match(_RECORD, name)) else None

    def _is_realization(self, name: str) -> bool:
        return bool((match := self._match(_RESULT, name)) and match[1])

    def _run(self, name: str) -> _Run | None:
        if not name.endswith(".json") or not self._match(_RECORD, name):
            return None
        try:
            record = read_record(os.path.join(self.folder, name))
        except MpsError:
            return None
        return _Run(name, record, {name, journal_of(name), *_listed(record)} & self.present)

    def _unlisted(self, run: _Run) -> set[str]:
        """Files with a run's numbers that its record lacks: it was killed, or the user made them from its files."""
        span = span_of(run.record)
        return {name for name in self.strays if self.numbers[name] in span and not self._match(_RECORD, name)}

    def make_room(self, name: str, entry: Record, settings: Settings, is_resuming: bool) -> bool:
        """For the run `entry`, whose record has this name. False if a run that it would replace is still going on."""
        span = span_of(entry)
        reasons = {
            run.name: reason
            for run in self.runs
            if overlap(span_of(run.record), span) and (reason := difference(run.record, entry, settings))
        }
        others = {_ensemble(run.record, settings) for run in self.runs if run.name in reasons}
        for run in self.runs:
            if run.name == name and span_of(run.record).stop > span.stop and not is_resuming:
                reasons.setdefault(name, f"it had {counted(len(span_of(run.record)), 'realization')}")
        replaced = [run for run in self.runs if run.name in reasons]
        slices = [
            run
            for run in self.runs
            if run.name not in reasons
            and _ensemble(run.record, settings) in others
            and difference(run.record, entry, settings)
        ]
        loose = self.strays.difference(*map(self._unlisted, self.runs))
        if not replaced and (is_resuming or not any(self.numbers[each] in span for each in loose)):
            return True
        return self._clear(replaced, slices, loose, next(iter(reasons.values()), ""), entry["settings"].get("format"))

    def make_room_for_file(self, name: str) -> bool:
        """The same for one file with no record, which may belong to runs."""
        replaced = [run for run in self.runs if name in run.files]
        return not replaced or self._clear(replaced, [], set(), f"{name} belongs to it", None)

    def _clear(self, replaced: list[_Run], slices: list[_Run], loose: set[str], why: str, format: object) -> bool:
        """`slices` are the rest of the replaced ensembles, and `loose` the files of no run."""
        leaving = replaced + slices
        if any(is_held(os.path.join(self.folder, run.name)) for run in leaving):
            return False
        staying = set[str]().union(*(run.files | self._unlisted(run) for run in self.runs if run not in leaving))
        unlisted = loose.union(*map(self._unlisted, leaving)) - staying
        names = unlisted.union(*(run.files for run in leaving)) - staying
        for path, name in abandoned(self.folder or "."):
            number = self._number(name)
            if number is not None and any(number in span_of(run.record) for run in leaving):
                os.remove(path)
        if not keeper().keeps_results:
            # To overwrite is to give up the run that was in the way, and no more than that.
            formats = {format, "json", "journal", *(run.record["settings"].get("format") for run in replaced)}
            endings = {extension_of(str(each)) for each in formats} | ({"prj"} if "asc" in formats else set())
            unlisted = {name for name in unlisted if name.rpartition(".")[2] in endings}
            names = set[str]().union(*(run.files for run in slices)) - staying
            keeper().remove(self.folder, unlisted.union(*(run.files for run in replaced)) - staying - names)
            leaving, why = slices, "the rest of the overwritten ensemble"
        _set_aside(self.folder, names, leaving[0].record if leaving else None, why)
        return True

    def files_of(self, name: str) -> tuple[set[str], set[str], range]:
        """Of the run with this record, if there is one: its files, those about the whole run, and its realizations."""
        for run in self.runs:
            if run.name == name and os.path.exists(os.path.join(self.folder, name)):
                files = run.files - {name, journal_of(name)}
                whole = files - _of_realizations(run.record)
                return files, {each for each in whole if not self._is_realization(each)}, span_of(run.record)
        return set(), set(), range(0)

    def stale_realizations(self, span: range, format: str) -> list[str]:
        """Those that a run of these numbers does not replace."""
        extension = extension_of(format)
        found = [name for name in self.numbers if self._match(r"_sg_\d+\.(?!prj)\w+", name)]
        stale = [name for name in found if self.numbers[name] not in span or not name.endswith(f".{extension}")]
        return sorted(stale, key=lambda name: (self.numbers[name], name))


def make_room_for_lone_run(path: str, entry: Record) -> bool:
    """As `Folder.make_room`, for a command that makes no ensemble. `path` is its record's."""
    folder, name = os.path.split(path)
    if not os.path.isfile(path):
        return True
    if is_held(path):
        return False
    try:
        with open(path, "rb") as file:
            earlier: Record | None = (found := json.load(file))
        names = {each for each in _listed(found) if os.path.isfile(os.path.join(folder, each))}
        place = {"output", "threads", "overwrite"}
        is_same = all(found[key] == entry[key] for key in ("command", "version", "inputs"))
        is_same &= _without(found["settings"], place) == _without(entry["settings"], place)
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        earlier, names, is_same = None, set(), False
    if is_same:
        keeper().own |= {os.path.abspath(os.path.join(folder, each)) for each in names}
    elif keeper().keeps_results or earlier is None:
        _set_aside(folder, {name, *names}, earlier, "")
    else:
        keeper().remove(folder, names)
    return True


def _set_aside(folder: str, names: Collection[str], record: Record | None, why: str) -> None:
    if not names:
        return
    records_last = sorted(names, key=lambda name: (name.endswith(".json"), name))
    time = time_of(os.path.join(folder, records_last[-1]))
    place = keeper().move(folder, records_last, title_of(record, time) if record else f"no_record_{time}")
    what = "the earlier run" if record else f"{counted(len(names), 'earlier file')} without a run record"
    remedy = "; `overwrite` replaces instead" * keeper().keeps_results
    note(f"moved {what} to {place}{f' ({why})' if why else ''}{remedy}")


def _names(files: object) -> set[str]:
    """A record is only trusted with names in its own folder."""
    found: Iterable[object] = files if isinstance(files, list | dict) else ()
    return {name for name in found if isinstance(name, str) and name == os.path.basename(name)}


def _of_realizations(record: Record) -> set[str]:
    return set[str]().union(*map(_names, record["realizations"].values()))


def _listed(record: Record) -> set[str]:
    has_fill = record.get("command") == "infill" and record.get("complete")
    fill = [os.path.basename(str(record["settings"].get("output")))] if has_fill else []
    return _of_realizations(record) | _names(record.get("files")) | _names(fill)


def _without(values: Mapping[str, Any], names: Collection[str]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if name not in names}


def _ensemble(record: Record, settings: Settings) -> str:
    """What the slices of one ensemble have in common."""
    free = {setting.name for setting in settings.declared if not setting.shapes_results}
    return json.dumps(_without(record["settings"], free), sort_keys=True)
