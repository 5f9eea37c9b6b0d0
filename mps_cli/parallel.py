"""Runs independent tasks on threads, and stops all of them at the first failure or Ctrl-C."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Task = TypeVar("Task")

Progress = Callable[[int], object]
"""Called after each bounded slice with the units of work done. It may raise, to stop the work."""

_granted: ContextVar[int] = ContextVar("threads granted", default=0)


class _Cancelled(Exception):
    pass


def no_progress(done: int) -> None:
    pass


def thread_count(requested: int) -> int:
    """`requested`, or every usable core if that is 0 or less."""
    if requested > 0:
        return requested
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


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
) -> None:
    """Call `work(task, progress)` for each task. The calling thread is one of the workers."""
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
    try:
        for _ in range(min(thread_count(threads), len(tasks)) - 1):
            helper = threading.Thread(target=drain)
            try:
                helper.start()
            except RuntimeError:  # the system allows no more threads; those that run do all the work
                break
            helpers.append(helper)
        drain()
        for helper in helpers:
            while helper.is_alive():
                helper.join(0.2)
    except BaseException as failure:
        failures.append(failure)
        for helper in helpers:
            helper.join()
    if failures:
        raise failures[0]
