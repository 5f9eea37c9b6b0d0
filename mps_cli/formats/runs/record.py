"""The run record: what was run, on which inputs, and what it wrote.

While a run goes on, a journal beside the record gets a line for each finished realization. Checksums tie the files
to the run, since a file of the right name may be left from an earlier one.
"""

import hashlib
import json
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

from ... import __version__
from ...errors import MpsError, errors_about
from ..atomic import replacing
from ..source import read_bytes

FORMAT_VERSION = 1

Record = dict[str, Any]


def new_record(command: str, settings: Mapping[str, Any], inputs: Iterable[str]) -> Record:
    """`settings` has the real seed. `realizations` will map each number to its files' checksums."""
    return {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "command": command,
        "seed": settings.get("seed"),
        "settings": as_recorded(dict(settings)),
        "inputs": dict(inputs) if isinstance(inputs, Mapping) else checksums(inputs),
        "complete": False,
        "realizations": {},
    }


def checksums(inputs: Iterable[str]) -> dict[str, dict[str, str | None]]:
    """A record's `inputs`. `new_record` takes these too, so that runs which share their inputs read them once."""
    return {path: {"sha256": checksum(path)} for path in inputs}


def as_recorded(value: Any) -> Any:
    """A value as it comes back from a record, with lists for tuples."""
    return json.loads(json.dumps(value))


def title_of(record: Mapping[str, Any], otherwise: str) -> str:
    """A name for the folder of a run: its command, and its seed if it has one."""
    return f"{record.get('command')}_" + (otherwise if record.get("seed") is None else f"seed_{record['seed']}")


def journal_of(path: str) -> str:
    return path.removesuffix("json") + "journal"


def write_record(path: str, record: Mapping[str, Any], is_new_run: bool = False) -> None:
    """Write the record, which takes over from the journal. An earlier run's journal must never meet a new record."""
    if is_new_run:
        _remove_journal(path)
    with replacing(path, is_record=True) as file:
        file.write(json.dumps(record, indent=2, allow_nan=False).encode() + b"\n")
    _remove_journal(path)


def _remove_journal(path: str) -> None:
    with suppress(FileNotFoundError, NotADirectoryError):
        try:
            os.remove(journal_of(path))
        except (PermissionError, IsADirectoryError) as error:
            raise MpsError(f"cannot write {journal_of(path)}: {error.strerror}") from None


def note_realization(path: str, index: int, checksums: Mapping[str, str | None]) -> None:
    _add_line(path, {str(index): checksums})


def note_file(path: str, name: str) -> None:
    """For a file that is no realization's."""
    _add_line(path, {"file": name})


def _add_line(path: str, line: Mapping[str, Any]) -> None:
    try:
        with open(journal_of(path), "ab", buffering=0) as file:
            file.write(b"\n" + json.dumps(line).encode())
    except OSError as error:
        raise MpsError(f"cannot write {journal_of(path)}: {error.strerror}") from None


def read_record(path: str) -> Record:
    """The record, with its journal's realizations and files."""
    with errors_about(path):
        data = read_bytes(path)
        try:
            record: Record = json.loads(data)
            if record["format_version"] > FORMAT_VERSION:
                raise MpsError(f"was written by mps {record['version']} in a newer format; upgrade mps to read it")
            tables = [record[key] for key in ("settings", "inputs", "realizations")]
            numbers = [record["seed"], record["settings"]["first"], record["settings"]["realizations"]]
            if not all(isinstance(table, dict) for table in tables) or not all(isinstance(n, int) for n in numbers):
                raise TypeError
        except MpsError:
            raise
        except (ValueError, LookupError, TypeError, RecursionError):
            raise MpsError("is not a run record, or is damaged") from None
    with suppress(OSError), open(journal_of(path), "rb") as file:
        for line in file:
            with suppress(ValueError, TypeError, AttributeError):  # a line that was cut short
                if "file" in (found := json.loads(line)):
                    record.setdefault("files", []).append(found["file"])
                else:
                    record["realizations"].update(found)
    return record


def checksum(path: str) -> str | None:
    if os.path.isdir(path):  # a volume's slices
        files = sorted(entry.name for entry in os.scandir(path) if entry.is_file())
        sums = [(name, checksum(os.path.join(path, name))) for name in files if not name.startswith(".")]
        return hashlib.sha256(json.dumps(sums).encode()).hexdigest()
    if not os.path.isfile(path):  # a pipe can be read only once
        return None
    digest = hashlib.sha256()
    with open(path, "rb", buffering=0) as file:
        while part := file.read(1 << 20):
            digest.update(part)
    return digest.hexdigest()
