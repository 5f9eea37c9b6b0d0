"""Says before the first realization if an ensemble cannot fit on the disk, or its record in memory."""

import os

from ... import memory
from ...errors import MpsError, counted, warn
from ...formats.atomic import nearest_existing

_LEAST_BYTES_A_CELL = {"gslib": 2, "npy": 1}  # the other formats may be compressed
_LEAST_BYTES_A_FILE = 512
_RECORD_BYTES = 400  # of memory, for each realization
_HOPELESS_BYTES = 1e11


def _free_bytes(folder: str) -> tuple[int, int]:
    """And the size of a block."""
    if not hasattr(os, "statvfs"):
        import shutil

        return shutil.disk_usage(folder).free, _LEAST_BYTES_A_FILE
    disk = os.statvfs(folder)
    # Some file systems state no size, or pack small files into their large blocks.
    return disk.f_bavail * disk.f_frsize if disk.f_blocks else 2**63, min(disk.f_frsize, 4096)


def check_room(stem: str, count: int, cells: int, extension: str) -> None:
    """The estimate is a lower bound. Since a disk may compress or be cleared meanwhile, a near miss only warns."""
    folder, name = os.path.split(stem)
    what = counted(count, "realization")
    try:
        free, block = _free_bytes(nearest_existing(folder))
        each = max(cells * _LEAST_BYTES_A_CELL.get(extension, 0), block, _LEAST_BYTES_A_FILE)
        if count * each > free and os.path.isdir(folder or "."):  # those that are there may be kept or replaced
            count -= sum(entry.startswith(f"{name}_sg_") for entry in os.listdir(folder or "."))
    except OSError:
        return
    if (needed := count * each) > free:
        message = (
            f"the files of {what} take at least {memory.describe(needed)}, but the disk of {folder or '.'} has "
            f"{memory.describe(free)} free"
        )
        if needed > max(10 * free, _HOPELESS_BYTES):
            raise MpsError(f"{message}; ask for fewer, or give another --output")
        warn(message)
    memory.require(count * _RECORD_BYTES, f"the record of {what}", "make them in slices, with --first")
