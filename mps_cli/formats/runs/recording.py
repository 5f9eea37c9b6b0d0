"""A run in its folder, from the making of room to the record that says "complete"."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from ...errors import note
from ..atomic import flush, writing_errors
from ..keeping import new_earlier_folder
from ..locks import holding, locked
from .record import Record, title_of, write_record


@contextmanager
def recording(path: str, entry: Record, make_room: Callable[[], bool]) -> Iterator[str]:
    """Write the record first, so that an interrupted run keeps its seed, and mark it complete at the end.

    Yields the folder to write to: that of `path`, unless `make_room` answers that another run is at work there.
    The block must list what it wrote in `entry["files"]`.
    """
    folder, name = os.path.split(path)
    with ExitStack() as stack:
        with writing_errors(path, folder):
            os.makedirs(folder or ".", exist_ok=True)
            with locked(folder):
                if not make_room():
                    path = os.path.join(folder := step_aside(folder, title_of(entry, "parallel")), name)
                write_record(path, entry, is_new_run=not entry["realizations"])
                stack.enter_context(holding(path))
        yield folder
        flush([*(os.path.join(folder, each) for each in entry["files"]), folder or "."])
        entry["complete"] = True
        with locked(folder):
            write_record(path, entry)
        flush([folder or "."])


def step_aside(folder: str, title: str) -> str:
    """The place for a run that finds another at work in its folder: where it would be, had it been the first."""
    place = new_earlier_folder(folder, title)
    note(f"another run is writing to {folder or '.'}, so this one goes to {place}")
    return place
