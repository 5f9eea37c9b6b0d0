"""The record of a command that writes a few files which belong together, but no ensemble."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple

from ...formats.parameters.settings import Settings
from ...formats.runs.earlier import make_room_for_lone_run
from ...formats.runs.record import Record, new_record
from ...formats.runs.recording import recording
from ..reporting import Reporter


class LoneRun(NamedTuple):
    folder: str  # to write to
    files: list[str]  # to be filled with what was written
    record: Record


@contextmanager
def lone_run(
    command: str, path: str, settings: Settings, inputs: Iterable[str], reporter: Reporter
) -> Iterator[LoneRun]:
    """`path` is the record's. The files of another run with that record are set aside first."""
    entry, files = new_record(command, settings.by_name(), inputs), list[str]()
    with recording(path, entry, partial(make_room_for_lone_run, path, entry)) as folder:
        yield LoneRun(folder, files, entry)
        entry |= {"files": list(map(os.path.basename, files)), "warnings": reporter.warnings}
