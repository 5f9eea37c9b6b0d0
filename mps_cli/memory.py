"""Refuses work that cannot fit in memory, before it is allocated."""

import os
import sys

from .errors import MpsError

_ALWAYS_FITS = 64 << 20


def available() -> float:
    """Bytes that this process can still get, under the machine's, the container's and its own limits."""
    if sys.platform == "linux":
        return min(_number("/proc/meminfo", "MemAvailable:") * 1024, _cgroup_room(), _address_room())
    try:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError, OSError):
        return 1 << 40


def fits(size: float) -> bool:
    return size <= _ALWAYS_FITS or size <= available()


def require(size: float, what: str, remedy: str = "") -> None:
    if not fits(size):
        message = f"{what} needs about {describe(size)} of memory, but {describe(available())} is available"
        raise MpsError(f"{message}; {remedy}" if remedy else message)


def describe(size: float) -> str:
    for unit in ("MB", "GB", "TB"):
        size /= 1e6 if unit == "MB" else 1e3
        if size < 1000:
            break
    return f"{size:,.1f} {unit}"


def _number(path: str, label: str = "") -> float:
    """The number after `label` in a kernel file. Infinite if there is none, which is how "no limit" reads."""
    try:
        with open(path) as file:
            return next(int(line[len(label) :].split()[0]) for line in file if line.startswith(label))
    except (OSError, ValueError, IndexError, StopIteration):
        return float("inf")


def _cgroup_room() -> float:
    """What the tightest control group above this process leaves. Page cache can be reclaimed, so is free."""
    try:
        with open("/proc/self/cgroup") as file:
            groups = [line.rstrip("\n").split(":", 2) for line in file]
    except OSError:
        groups = []
    room = float("inf")
    for _, controllers, group in groups:
        if controllers not in ("", "memory"):
            continue
        limit, usage = ("memory.limit_in_bytes", "total_rss ") if controllers else ("memory.max", "anon ")
        parts = group.rstrip("/").split("/")
        for depth in range(len(parts)):
            folder = f"/sys/fs/cgroup/{controllers}{'/'.join(parts[: depth + 1])}"
            used = _number(f"{folder}/memory.stat", usage)
            room = min(room, _number(f"{folder}/{limit}") - (0 if used == float("inf") else used))
    return max(room, 0)


def _address_room() -> float:
    limit = _number("/proc/self/limits", "Max address space")
    return limit if limit == float("inf") else max(limit - _number("/proc/self/status", "VmSize:") * 1024, 0)
