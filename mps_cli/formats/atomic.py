"""Files appear under their final name complete, or not at all."""

import os
import re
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
    folder, name = os.path.split(target)
    temporary = os.path.join(folder, f".{name if len(os.fsencode(name)) < 230 else 'mps'}.{os.urandom(6).hex()}.part")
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


def write_bytes(path: PathLike, content: bytes) -> None:
    with replacing(path) as file:
        file.write(content)


def abandoned(folder: str) -> Iterator[tuple[str, str]]:
    """The unfinished files in a folder, and the names that they were to get. A killed process leaves them."""
    for entry in os.listdir(folder) if os.path.isdir(folder) else ():
        if match := re.fullmatch(r"\.(.+)\.[0-9a-f]{12}\.part", entry):
            yield os.path.join(folder, entry), match[1]
