"""Runs independent tasks on threads, and stops all of them at the first failure or Ctrl-C."""

import math
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from numbers import Integral
from typing import TYPE_CHECKING, TypeVar, cast

from . import cgroups, memory
from .errors import MpsError

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

Task = TypeVar("Task")

Progress = Callable[[int], object]
"""Called after each bounded slice with the units of work done. It may raise, to stop the work."""

_granted: ContextVar[int] = ContextVar("threads granted", default=0)
_cpu_quota = cache(cgroups.cpu_quota)
_THREAD_ADDRESSES = 112 << 20  # its stack, its arena of the C allocator, and a buffer of OpenBLAS


class _Cancelled(Exception):
    pass


def no_progress(done: int) -> None:
    pass


def thread_count(requested: int) -> int:
    """`requested`, or every usable core if that is 0 or less."""
    if not isinstance(given := cast(object, requested), Integral):
        raise MpsError(f"`threads` must be a whole number, or 0 for every usable core, not {given!r}")
    if requested > 0:
        return int(requested)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return math.ceil(min(cores, _cpu_quota()))


def check_progress(progress: object) -> None:
    if not callable(progress):
        raise MpsError(f"`progress` must be a function that takes the units of work done, not {progress!r}")


def threads_here() -> int:
    """How many threads the current realization may use. Outside any run, every usable core."""
    return thread_count(_granted.get())


@contextmanager
def granting(threads: int) -> Iterator[None]:
    """Set what `threads_here` answers in this thread."""
    token = _granted.set(threads)
    try:
        yield
    finally:
        _granted.reset(token)


def run_tasks(
    work: Callable[[Task, Progress], object],
    tasks: Sequence[Task],
    threads: int,
    progress: Progress = no_progress,
    pool: "Executor | None" = None,
) -> None:
    """Call `work(task, progress)` for each task. The calling thread is one of the workers.

    Starting a thread can take half a millisecond, so a caller of many short runs brings a `pool` of threads.
    """
    check_progress(progress)
    helper_count = min(thread_count(threads), len(tasks)) - 1
    if helper_count > 0:
        helper_count = int(min(helper_count, memory.address_room() / _THREAD_ADDRESSES))
    pending = iter(tasks)
    lock = threading.Lock()
    failures: list[BaseException] = []

    def tick(done: int) -> None:
        if failures:
            raise _Cancelled
        if progress is not no_progress:
            with lock:
                progress(done)

    def drain() -> None:
        try:
            while not failures:
                with lock:
                    try:
                        task = next(pending)
                    except StopIteration:
                        return
                work(task, tick)
        except BaseException as failure:
            failures.append(failure)

    helpers: list[threading.Thread] = []
    lent: list[Future[None]] = []
    try:
        for _ in range(helper_count):
            try:
                if pool is not None:
                    lent.append(pool.submit(drain))
                    continue
                helper = threading.Thread(target=drain)
                helper.start()
            except RuntimeError:  # the system allows no more threads; those that run do all the work
                break
            helpers.append(helper)
        drain()
        for helper in helpers:
            while helper.is_alive():
                helper.join(0.2)
        for each in lent:
            if not each.cancel():
                each.result()
    except BaseException as failure:
        failures.append(failure)
        for helper in helpers:
            helper.join()
    if failures:
        raise failures[0]
