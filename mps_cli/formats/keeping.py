"""What becomes of a file that an output would replace.

An input of the command, or a file of another kind, stays beside the output under a backup name. An earlier result
goes to a folder under `earlier/`, if the command is one that keeps its results. Anything else is replaced.

Backups are <name>.bak, then <name>.2.bak. Kinds are told by content: another format, a table with other columns, or a
PNG of data in place of a figure. `write_grid` and `save_model` keep a file of another kind too.
"""

import errno
import itertools
import os
import re
import time
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress

from ..errors import note
from .file_kinds import kind_of
from .locks import locked

EARLIER = "earlier"


class Keeper:
    """The rules for one command's files. Library calls outside a command have the defaults."""

    def __init__(self, inputs: Iterable[str] = (), keeps_results: bool = False, is_drop_in: bool = False) -> None:
        self._inputs = {identity for path in inputs if (identity := _identity(path))}
        self.keeps_results, self.is_drop_in = keeps_results, is_drop_in
        self.own: set[str] = set()  # the paths of the very run that is being continued
        self.has_written = False
        self._displaced: dict[str, os.stat_result] = {}
        self._moved: dict[str, tuple[str, list[str]]] = {}  # for each folder: where its files went, and their names

    def is_input(self, path: str) -> bool:
        """A folder is an input with the files in it."""
        return _identity(path) in self._inputs or _identity(os.path.dirname(path) or ".") in self._inputs

    def status_before(self, path: str) -> os.stat_result | None:
        """Of the file that has this name, or had it until it was set aside."""
        try:
            return os.stat(path)
        except OSError:
            return self._displaced.get(os.path.abspath(path))

    def put_in_place(self, new: str, target: str) -> None:
        """Give the finished file `new` its name."""
        self.has_written = True
        if not self.keeps_results and not os.path.exists(target):
            return os.replace(new, target)
        with suppress(OSError):
            os.link(new, target)  # unlike a renaming, this spares what another process has just put there
            return os.remove(new)
        if not self._is_worth_keeping(target, new):
            return os.replace(new, target)
        if _is_same(new, target):
            with suppress(OSError):
                os.utime(target)
            return os.remove(new)
        with locked(os.path.dirname(target)):
            if os.path.exists(target):
                self._keep(target, new)
            os.replace(new, target)

    def _why_back_up(self, target: str, new: str) -> str | None:
        if self.is_input(target):
            return "is also an input"
        return None if kind_of(target) in (None, kind_of(new)) else "was a file of another kind"

    def _is_worth_keeping(self, target: str, new: str) -> bool:
        if not os.path.exists(target) or not os.path.getsize(target):
            return False
        if os.path.abspath(target) in self.own:
            return self.is_input(target)
        return self.keeps_results or self._why_back_up(target, new) is not None

    def _keep(self, target: str, new: str) -> None:
        folder, name = os.path.split(target)
        if reason := self._why_back_up(target, new):
            names = itertools.chain([f"{target}.bak"], (f"{target}.{number}.bak" for number in itertools.count(2)))
            _duplicate(target, backup := next(each for each in names if not os.path.lexists(each)))
            note(f"{target} {reason}; the old file is kept as {backup}")
            return
        if folder not in self._moved:
            self._moved[folder] = new_earlier_folder(folder, f"{name}_{time_of(target)}"), []
        place, moved = self._moved[folder]
        if name in moved:  # this command wrote it twice
            place = new_earlier_folder(folder, f"{name}_{time_of(target)}")
        _duplicate(target, os.path.join(place, name))
        moved.append(name)

    def move(self, folder: str, names: Collection[str], title: str) -> str:
        """Move files together into a new folder under `earlier/`, and return that. An input also stays where it is."""
        place = new_earlier_folder(folder, title)
        for name in names:
            _duplicate(os.path.join(folder, name), os.path.join(place, name))
        self.remove(folder, names)  # only now, so that an interruption leaves them whole in one of the two places
        return place

    def remove(self, folder: str, names: Iterable[str]) -> None:
        """Remove files but for inputs. New ones of their names will get their permissions."""
        for path in (os.path.join(folder, name) for name in names):
            if not self.is_input(path):
                with suppress(FileNotFoundError):
                    self._displaced[os.path.abspath(path)] = os.stat(path)
                    os.remove(path)

    def report(self) -> None:
        for place, names in self._moved.values():
            listed = ", ".join(names[:3]) + f" and {len(names) - 3:,} more" * (len(names) > 3)
            note(f"moved the earlier {listed} to {place}; `overwrite` replaces instead")


_keepers: list[Keeper] = []  # not a context variable, since a command's threads all write


def keeper() -> Keeper:
    return _keepers[-1] if _keepers else Keeper()


@contextmanager
def keeping(rules: Keeper) -> Iterator[None]:
    """Every file that this process writes meanwhile goes by these rules."""
    _keepers.append(rules)
    try:
        yield
    finally:
        _keepers.remove(rules)
        rules.report()


@contextmanager
def keeping_anew() -> Iterator[None]:
    """The present rules, as a later command would have them: what was written so far is an earlier result."""
    present = keeper()
    rules = Keeper((), present.keeps_results, present.is_drop_in)
    rules._inputs = present._inputs
    with keeping(rules):
        yield
    present.has_written |= rules.has_written


def new_earlier_folder(folder: str, title: str) -> str:
    os.makedirs(parent := os.path.join(folder, EARLIER), exist_ok=True)
    first = os.path.join(parent, re.sub(r"[^\w.-]+", "_", title, flags=re.ASCII).lstrip(".")[-100:])
    place, number = first, 1
    while True:
        with suppress(FileExistsError):
            os.mkdir(place)
            return place
        place = f"{first}_v{(number := number + 1)}"


def time_of(path: str) -> str:
    return time.strftime("%Y-%m-%d_%H%M%S", time.localtime(os.path.getmtime(path)))


def _identity(path: str) -> tuple[int, int] | None:
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    return status.st_dev, status.st_ino


def _is_same(one: str, other: str) -> bool:
    """`filecmp` would remember its answers."""
    with suppress(OSError), open(one, "rb") as first, open(other, "rb") as second:
        while (part := first.read(1 << 20)) == second.read(1 << 20):
            if not part:
                return True
    return False


def _duplicate(path: str, other: str) -> None:
    """Give a file a second name. Where there are no hard links it only gets the new one, unless it is an input."""
    if os.path.islink(path):
        return os.symlink(os.path.realpath(path), other)
    with suppress(OSError):
        return os.link(path, other)
    try:
        if not keeper().is_input(path):
            return os.rename(path, other)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
    import shutil

    shutil.copy2(path, other)
