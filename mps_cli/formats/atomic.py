"""Files appear under their final name complete, or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

from ..errors import MpsError
from .source import PathLike


@contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """A new file that takes the place of `path` if the block ends well. Its folder is made if need be."""
    target = os.path.realpath(path) if os.path.islink(path) else os.fspath(path)
    if os.path.exists(target) and not os.path.isfile(target):
        raise MpsError(f"cannot write {path}: it is a folder or a device, not a file")
    folder = os.path.dirname(target)
    temporary = os.path.join(folder, f".mps-{os.urandom(6).hex()}.part")
    try:
        if folder and not os.path.isdir(folder):
            os.makedirs(folder, exist_ok=True)
        with open(temporary, "xb") as file:
            yield file
        os.replace(temporary, target)
    except BaseException as error:
        with suppress(OSError):
            os.remove(temporary)
        if isinstance(error, OSError):
            reason = f"{folder} is not a folder" if os.path.isfile(folder) else error.strerror or error
            raise MpsError(f"cannot write {path}: {reason}") from None
        raise
