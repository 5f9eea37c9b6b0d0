"""Refuses work that cannot fit in memory, before it is allocated."""

import math
import sys

from . import cgroups
from .errors import MpsError

_ALWAYS_FITS = 64 << 20


def available() -> float:
    """Bytes that this process can still get, under the machine's, the container's and its own limits."""
    if sys.platform == "linux":
        machine = cgroups.number_in("/proc/meminfo", "MemAvailable:") * 1024
        return min(machine, cgroups.memory_room(), address_room())
    import psutil

    return float(psutil.virtual_memory().available)


def address_room() -> float:
    """The address space that `ulimit -v` and `ulimit -d` leave. Only Linux enforces them."""
    room = math.inf
    for name, usage in (("Max address space", "VmSize:"), ("Max data size", "VmData:")):
        if (limit := cgroups.number_in("/proc/self/limits", name)) < math.inf:
            room = min(room, limit - cgroups.number_in("/proc/self/status", usage) * 1024)
    return max(room, 0)


def fits(size: float) -> bool:
    return size <= _ALWAYS_FITS or size <= available()


def require(size: float, what: str, remedy: str = "") -> None:
    if not fits(size):
        message = f"{what} needs about {describe(size)} of memory, but {describe(available())} is available"
        raise MpsError(f"{message}; {remedy}" if remedy else message)


def how_many_fit(wanted: int, size: float, what: str, remedy: str = "") -> int:
    """How many of `wanted` things of this size fit side by side. One must."""
    if fits(wanted * size):
        return wanted
    require(size, what, remedy)
    return max(1, min(wanted, int(available() // size)))


def describe(size: float) -> str:
    for unit in ("MB", "GB", "TB"):
        size /= 1e6 if unit == "MB" else 1e3
        if size < 1000:
            break
    return f"{size:,.1f} {unit}"
