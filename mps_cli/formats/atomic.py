"""Files appear under their final name complete, or not at all. `keeping` decides about those that they replace."""

import os
import re
import stat
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from errno import EDQUOT, EIO, ENOSPC
from typing import BinaryIO

from ..errors import MpsError
from ..parallel import run_tasks
from .keeping import keeper
from .source import PathLike

_FLUSHING_THREADS = 16


@contextmanager
def writing_errors(path: PathLike, folder: str) -> Iterator[None]:
    """Turn the system's errors into ours."""
    try:
        yield
    except OSError as error:
        nearest = nearest_existing(folder)
        reason = error.strerror or error if os.path.isdir(nearest) else f"{nearest} is not a folder"
        raise MpsError(f"cannot write {path}: {reason}") from None


def nearest_existing(folder: str) -> str:
    """The folder, or what it would be made in."""
    while folder and not os.path.lexists(folder) and folder != os.path.dirname(folder):
        folder = os.path.dirname(folder)
    return folder or "."


def _target(path: PathLike) -> str:
    target = os.path.realpath(path) if os.path.islink(path) else os.fspath(path)
    if os.path.exists(target) and not os.path.isfile(target):
        raise MpsError(f"cannot write {path}: it is a folder or a device, not a file")
    return target


def _temporary(folder: str, name: str) -> str:
    return os.path.join(folder, f".{name if len(os.fsencode(name)) < 230 else 'mps'}.{os.urandom(6).hex()}.part")


@contextmanager
def replacing(path: PathLike, is_record: bool = False) -> Iterator[BinaryIO]:
    """A new file that takes the place of `path` if the block ends well. Its folder is made if need be.

    A run's record is on the disk before it has its name, and the one that it replaces is not kept.
    """
    folder, name = os.path.split(target := _target(path))
    temporary = _temporary(folder, name)
    try:
        with writing_errors(path, folder):
            if folder and not os.path.isdir(folder):
                os.makedirs(folder, exist_ok=True)
            with open(temporary, "xb") as file:
                if before := keeper().status_before(target):
                    _pass_on_permissions(before, temporary)
                yield file
            if is_record:
                _flush(temporary)
                os.replace(temporary, target)
            else:
                keeper().put_in_place(temporary, target)
    except BaseException:
        with suppress(OSError):
            os.remove(temporary)
        raise


def _pass_on_permissions(before: os.stat_result, path: str) -> None:
    if sys.platform != "win32":
        for owner, group in ((-1, before.st_gid), (before.st_uid, -1)):  # each as far as this user may
            with suppress(OSError):
                os.chown(path, owner, group)
    with suppress(OSError):
        os.chmod(path, stat.S_IMODE(before.st_mode) & 0o777)


def write_bytes(path: PathLike, content: bytes) -> None:
    with replacing(path) as file:
        file.write(content)


def flush(paths: Sequence[str]) -> None:
    """Wait until these files or folders are on the disk, where the file system can tell."""
    # Requests that wait together share a commit of the disk's journal.
    run_tasks(lambda path, _: _flush(path), paths, _FLUSHING_THREADS)


def _flush(path: str) -> None:
    try:
        descriptor = os.open(path, os.O_RDWR if sys.platform == "win32" else os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        if error.errno in (EIO, ENOSPC, EDQUOT):
            raise MpsError(f"cannot write {path}: {error.strerror}") from None


def check_folder(folder: str, shown: PathLike | None = None) -> None:
    """Refuse, before any work, a folder that files cannot be written to. It is not made yet."""
    with writing_errors(shown or f"to {folder}", folder):
        os.close(os.open(probe := _temporary(nearest_existing(folder), "mps"), os.O_CREAT | os.O_EXCL | os.O_WRONLY))
        os.remove(probe)


def check_file(path: PathLike) -> None:
    """The same for one file."""
    check_folder(os.path.dirname(_target(path)), path)


def abandoned(folder: str) -> Iterator[tuple[str, str]]:
    """The unfinished files in a folder, and the names that they were to get. A killed process leaves them."""
    for entry in os.listdir(folder) if os.path.isdir(folder) else ():
        if match := re.fullmatch(r"\.(.+)\.[0-9a-f]{12}\.part", entry):
            yield os.path.join(folder, entry), match[1]
