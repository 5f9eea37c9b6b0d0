"""A simulator's place in its folder: among earlier runs, other slices, and what is left of its own ensemble."""

import os
from collections.abc import Collection

from ...errors import counted, note
from ..atomic import writing_errors
from ..keeping import keeper
from ..locks import locked
from ..parameters.settings import Settings
from .earlier import Folder
from .record import Record
from .recording import step_aside
from .resume import span_of


class Place:
    """For the run `entry`, whose files start with `stem` and whose record has this name."""

    def __init__(self, stem: str, name: str, entry: Record, settings: Settings, is_resuming: bool) -> None:
        self.stem, self.name, self.entry, self.settings, self.is_resuming = stem, name, entry, settings, is_resuming
        self._about_all: set[str] = set()
        self._span_before = range(0)

    def make_room(self) -> bool:
        """As `recording` asks."""
        found = Folder(self.stem)
        if keeper().is_drop_in:
            if stale := found.stale_realizations(span_of(self.entry), self.entry["settings"]["format"]):
                listed = stale[0] if len(stale) == 1 else f"{stale[0]} to {stale[-1]}"
                what = counted(len(stale), "stale realization")
                note(f"{found.folder or '.'} still holds {what} of an earlier run: {listed}")
            return True
        if not found.make_room(self.name, self.entry, self.settings, self.is_resuming):
            self.entry["realizations"] = {}
            return False
        files, self._about_all, self._span_before = found.files_of(self.name)
        if files:  # so that they still have a record if this run is interrupted
            self.entry["files"] = sorted(files)
        # A realization that is made again should come out the same. If it does not, the old file is worth keeping.
        own = files if self.is_resuming else self._about_all
        keeper().own |= {os.path.abspath(os.path.join(found.folder, name)) for name in own}
        return True

    def left_beside(self, written: Collection[str]) -> set[str]:
        """What an earlier run of this ensemble wrote about all its realizations, and this one did not write again."""
        left = self._about_all.difference(written)
        if left and self._span_before != span_of(self.entry):
            before = counted(len(self._span_before), "realization")
            note(f"these are still those of the earlier {before}: {', '.join(sorted(left))}")
        return left


def place_for_file(path: str) -> str:
    """Where to write a result that has no record. A run that had a file of this name is set aside first."""
    folder, name = os.path.split(path)
    if not os.path.isfile(path) or keeper().is_input(path):
        return path
    with writing_errors(path, folder), locked(folder):
        is_free = Folder(os.path.splitext(path)[0]).make_room_for_file(name)
        return path if is_free else os.path.join(step_aside(folder, f"{name}_parallel"), name)
