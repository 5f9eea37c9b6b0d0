"""Locks between processes that share a folder. They leave no file, and end with their process.

Where the system or the file system has none, nothing waits and no file counts as held.
"""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

_PATIENCE_SECONDS = 20  # ours are held for moments; a script may have locked the folder for the whole command


def _is_refused(descriptor: int, is_shared: bool = False) -> bool:
    """Take the lock, unless another holds it."""
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(descriptor, (fcntl.LOCK_SH if is_shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
        except OSError as error:
            return isinstance(error, BlockingIOError)
    return False


@contextmanager
def _opened(path: str, mode: int = os.O_RDONLY) -> Iterator[int | None]:
    descriptor = None
    with ExitStack() as stack:
        if sys.platform != "win32":  # where an open file could not be replaced
            with suppress(OSError):
                stack.callback(os.close, descriptor := os.open(path, mode))
        yield descriptor


@contextmanager
def locked(folder: str) -> Iterator[None]:
    """Have the folder to oneself, for a moment."""
    with _opened(folder or ".") as descriptor:
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while descriptor is not None and _is_refused(descriptor) and time.monotonic() < deadline:
            time.sleep(0.005)
        yield


@contextmanager
def holding(path: str) -> Iterator[None]:
    """Show others that this file is in use."""
    with _opened(path) as descriptor:
        if descriptor is not None:
            _is_refused(descriptor, is_shared=True)
        yield


def is_held(path: str) -> bool:
    # NFS gives the lock only on a file that is open for writing.
    with _opened(path, os.O_RDWR if os.access(path, os.W_OK) else os.O_RDONLY) as descriptor:
        return descriptor is not None and _is_refused(descriptor)
