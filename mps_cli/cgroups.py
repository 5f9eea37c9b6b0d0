"""The limits that Linux's control groups, version 1 or 2, set for this process: a container's, or a batch job's."""

import math
from collections.abc import Iterator

_MEMBERSHIP, _MOUNT = "/proc/self/cgroup", "/sys/fs/cgroup"


def cpu_quota() -> float:
    """How many cores' time the tightest group allows. Infinite if there is no quota."""
    cores = math.inf
    for version, folder in _groups("cpu"):
        if version == 1:
            quota, period = number_in(f"{folder}/cpu.cfs_quota_us"), number_in(f"{folder}/cpu.cfs_period_us")
        else:
            quota, period = number_in(f"{folder}/cpu.max"), number_in(f"{folder}/cpu.max", position=1)
        if 0 < quota < math.inf and 0 < period < math.inf:
            cores = min(cores, quota / period)
    return cores


def memory_room() -> float:
    """The bytes that the tightest group leaves. Page cache can be reclaimed, so is free; files on a tmpfs cannot."""
    room = math.inf
    for version, folder in _groups("memory"):
        limit = number_in(f"{folder}/memory.limit_in_bytes" if version == 1 else f"{folder}/memory.max")
        labels = ("total_rss ", "total_shmem ") if version == 1 else ("anon ", "shmem ")
        used = [number_in(f"{folder}/memory.stat", label) for label in labels]
        room = min(room, limit - sum(filter(math.isfinite, used)))
    return max(room, 0)


def number_in(path: str, label: str = "", position: int = 0) -> float:
    """A number after `label` in a kernel file. Infinite if there is none, which is how "no limit" reads."""
    try:
        with open(path, errors="replace") as file:
            return next(int(line[len(label) :].split()[position]) for line in file if line.startswith(label))
    except (OSError, ValueError, IndexError, StopIteration):
        return math.inf


def _groups(controller: str) -> Iterator[tuple[int, str]]:
    """The version and folder of this process's group and of each above it. A container may see only the topmost."""
    try:
        with open(_MEMBERSHIP, errors="surrogateescape") as file:
            lines = [line.rstrip("\n").split(":", 2) for line in file]
    except OSError:
        return
    for _, controllers, group in lines:
        if controllers and controller not in controllers.split(","):
            continue
        parts = group.rstrip("/").split("/")
        # Controllers that are mounted together share a folder, to which each one's own name is usually a link.
        for mount in {controller, controllers} if controllers else {""}:
            for depth in range(len(parts)):
                yield 1 if controllers else 2, f"{_MOUNT}/{mount}{'/'.join(parts[: depth + 1])}"
