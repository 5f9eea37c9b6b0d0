"""Finds what an earlier run of the same job has finished."""

import os
import re
from collections.abc import Iterator
from typing import Any

from ..errors import MpsError
from .atomic import abandoned
from .record import Record, checksum, read_record

# Settings that do not change a realization's files.
_FREE = {"realizations", "first", "threads", "scheduler", "resume", "plot", "output", "save-model"}
# Earlier releases whose realizations are this one's. A release that corrects a result empties this.
_SAME_RESULTS = ("0.1.0",)


def earlier_records(stem: str, indices: range) -> dict[str, Record]:
    """The records beside `stem` whose slices of the ensemble overlap `indices`, by path."""
    found = {path: read_record(path) for path, _ in _siblings(stem, r"_run(_\d+)?\.json")}
    spans = {path: (record["settings"]["first"], record["settings"]["realizations"]) for path, record in found.items()}
    return {
        path: found[path]
        for path, (first, count) in spans.items()
        if first < indices.stop and indices.start < first + count
    }


def finished(stem: str, indices: range, record: Record) -> dict[str, Any]:
    """The realizations whose files are as a matching run left them. Any other run's are refused."""
    earlier, folder, kept = earlier_records(stem, indices), os.path.dirname(stem), {}
    if not earlier:
        for path, match in _siblings(stem, r"_sg_(\d+)\.\w+"):
            if int(match[1]) in indices:
                raise MpsError(f"cannot resume: {path} has no run record; remove it, or leave out --resume")
    for path, other in earlier.items():
        if difference := _difference(other, record):
            raise MpsError(f"cannot resume from {path}: {difference}; use another folder, or leave out --resume")
        for number, files in other["realizations"].items():
            is_wanted = number.isdecimal() and int(number) in indices and isinstance(files, dict) and files
            if is_wanted and all(
                checksum(os.path.join(folder, os.path.basename(name))) == files[name] for name in files
            ):
                kept[number] = files
    for path, name in abandoned(folder or "."):
        own = re.fullmatch(re.escape(os.path.basename(stem)) + r"_(?!run|overview|selfInf)[a-z]+_(\d+)\.\w+", name)
        if own and int(own[1]) in indices:
            os.remove(path)
    return kept


def _siblings(stem: str, ending: str) -> Iterator[tuple[str, re.Match[str]]]:
    folder, name = os.path.split(stem)
    for entry in sorted(os.listdir(folder or ".")) if os.path.isdir(folder or ".") else ():
        if match := re.fullmatch(re.escape(name) + ending, entry):
            yield os.path.join(folder, entry), match


def _difference(earlier: Record, now: Record) -> str | None:
    if earlier.get("version") not in (now["version"], *_SAME_RESULTS):
        return f"it was made by mps {earlier.get('version')}, whose results may differ"
    if str(earlier.get("command")).partition("-")[0] != now["command"].partition("-")[0]:  # tree and list agree
        return f"it is a run of {earlier.get('command')}"
    for name, value in now["settings"].items():
        before = earlier["settings"].get(name)
        if name == "debug":
            before, value = before == 2, value == 2
        if name not in _FREE and _by_content(before, earlier) != _by_content(value, now):
            return (
                f"the file of --{name} has changed" if before == value else f"--{name} was {before}, and is now {value}"
            )
    return None


def _by_content(value: Any, record: Record) -> Any:
    """An input file counts by its checksum, so it may have moved."""
    if isinstance(value, list):
        return [_by_content(item, record) for item in value]
    return record["inputs"].get(value, value) if isinstance(value, str) else value
