"""Runs any model over many realizations."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextvars import copy_context
from functools import partial
from typing import Protocol, TypeVar

import numpy as np

from . import memory
from .errors import MpsError, check_whole, warn
from .grid import Array
from .parallel import Progress, check_progress, granting, no_progress, run_tasks, thread_count
from .seeds import fresh_seed

Result = TypeVar("Result")


class Costs(Protocol):
    """What one realization takes."""

    @property
    def work(self) -> int:
        """The units that one realization reports to `progress`."""

    @property
    def sample_bytes(self) -> int:
        """The memory that one realization needs while it is made."""


class Model(Costs, Protocol):
    """What a method has learned. It is read-only, so threads share it."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    def sample(self, seed: int, index: int = 0, progress: Progress = ...) -> Array: ...


def run(
    model: Costs,
    make: Callable[[int, Progress], Result],
    take: Callable[[int, Result], object],
    indices: Sequence[int],
    threads: int,
    progress: Progress,
    scheduler: str | None = None,
    extra_bytes: int = 0,
) -> None:
    """For each realization, call `make(index, progress)` and hand its result to `take(index, result)`.

    Both run on as many of the threads as memory allows. With a Dask `scheduler`, `make` runs on its workers.
    It may need `extra_bytes` beside the model's sample. Threads that are left over are shared among the
    realizations under way: see `parallel.threads_here`.
    """
    threads, size = thread_count(threads), model.sample_bytes + extra_bytes
    check_progress(progress)
    if scheduler is not None and not isinstance(scheduler, str):
        raise MpsError(
            f"`scheduler` must be an address, such as a cluster's scheduler_address, or 'local', not {scheduler!r}"
        )
    at_once = min(threads, len(indices))
    if scheduler is not None and indices:
        from . import cluster

        def arrive(index: int, result: Result) -> None:
            take(index, result)
            progress(model.work)

        cluster.run(make, arrive, indices, scheduler, at_once, size, partial(progress, 0))
        return
    at_once = memory.how_many_fit(at_once, size, "one realization", "use a smaller grid")

    def work(index: int, progress: Progress) -> None:
        with granting(max(1, threads // at_once)):
            take(index, make(index, progress))

    context = copy_context()  # so that every thread's warnings go where the caller's do
    run_tasks(lambda *task: context.copy().run(work, *task), indices, at_once, progress)


def check_model(model: object) -> None:
    if isinstance(model, type) or not all(hasattr(model, name) for name in ("sample", "sample_bytes")):
        found = f"the class {model.__name__}" if isinstance(model, type) else f"a {type(model).__name__}"
        raise MpsError(f"the model must be ready to sample, such as Snesim(image) or Anneal(learned), not {found}")


def simulate(
    model: Model,
    realizations: int = 1,
    *,
    seed: int = 0,
    first: int = 0,
    threads: int = 0,
    progress: Progress = no_progress,
    scheduler: str | None = None,
) -> Array:
    """Make realizations `first` to `first + realizations - 1` of the ensemble with this seed.

    Realization i depends on the model, the seed and i alone: never on the threads, the slice or the cluster.

    Args:
        model: What a method has learned, such as a `Snesim`, `Genesim`, `Patchsim`, `Anneal` or `Texture`.
        realizations: How many to make.
        seed: The ensemble's seed. 0 draws a fresh one, and names it in a warning.
        first: The number of the first realization, to make a slice of an ensemble.
        threads: How many threads. 0 or less means every usable core.
        progress: Called with the units of work just done, of `realizations * model.work` in all. It may raise, to
            stop the work.
        scheduler: The address of a Dask scheduler, or "local" to start a cluster on this machine. None uses threads.
            A script that gives "local" must keep its work under `if __name__ == "__main__":`.

    Returns:
        The realizations, stacked on a new first axis: (realizations, y, x) or (realizations, z, y, x).

    Example:
        >>> from mps_cli import Snesim, generate, simulate
        >>> model = Snesim(generate("channels", (60, 60)), (20, 30))
        >>> grids = simulate(model, 3, seed=1)
        >>> grids.shape
        (3, 20, 30)
        >>> bool((simulate(model, seed=1, first=2)[0] == grids[2]).all())
        True
    """
    check_model(model)
    first, realizations = check_whole("first", first, 0), check_whole("realizations", realizations, 1)
    if check_whole("seed", seed, -(2**63)) == 0:
        seed = fresh_seed()
        warn(f"drew a fresh seed; pass seed={seed} to repeat this run")
    stack: list[Array] = []

    def take(index: int, values: Array) -> None:
        if not stack:  # the first result tells the type; if two threads race here, the first entry wins
            memory.require(realizations * values.nbytes, "the ensemble", "ask for fewer realizations")
            stack.append(np.empty((realizations, *values.shape), values.dtype))
        stack[0][index - first] = values

    run(model, partial(model.sample, seed), take, range(first, first + realizations), threads, progress, scheduler)
    return stack[0]
