"""Makes realizations on Dask workers. Results come back to this process, so no disk needs to be shared."""

import logging
import pickle
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from itertools import islice
from typing import Any, TypeVar

from . import __version__
from .errors import MpsError, MpsWarning, holding_warnings, quoted, warn
from .parallel import Progress, granting, no_progress, thread_count

try:
    import cloudpickle
    import distributed
except ImportError:
    raise MpsError('a scheduler needs Dask; in the mps folder, run: pip install ".[cluster]"') from None

Result = TypeVar("Result")
_CONNECT_SECONDS = 5


class _Maker(distributed.WorkerPlugin):  # type: ignore[misc, unused-ignore]
    """Carries the model to each worker once, also to those that join later."""

    def __init__(self, make: Callable[[int, Progress], object]) -> None:
        self.version, self.payload = __version__, cloudpickle.dumps(make)

    def setup(self, worker: object) -> None:
        self.make = pickle.loads(self.payload) if self.version == __version__ else None
        self.payload = b""


class _Sweeper(distributed.SchedulerPlugin):  # type: ignore[misc, unused-ignore]
    """Takes the model off the cluster when its client is gone, even if that was killed."""

    def __init__(self, name: str, client: str) -> None:
        self.name, self.client = name, client

    def remove_client(self, scheduler: Any, client: str) -> None:
        if client == self.client:
            scheduler.remove_plugin(self.name)
            if self.name in scheduler.worker_plugins:
                scheduler.loop.add_callback(scheduler.unregister_worker_plugin, None, self.name)


def _make_on_worker(name: str, index: int) -> tuple[int, object, list[str]]:
    maker: Any = distributed.get_worker().plugins[name]
    if maker.make is None:
        raise MpsError(f"a worker has mps {__version__}, but this is {maker.version}; install the same on both")
    with holding_warnings() as held, granting(1):
        return index, maker.make(index, no_progress), held


@contextmanager
def _connected(address: str, threads: int) -> Iterator[Any]:
    logger = logging.getLogger("distributed")
    level = logger.level
    with ExitStack() as stack:
        logger.setLevel(logging.CRITICAL)  # failures reach the user as our one message
        stack.callback(logger.setLevel, level)
        target: Any = address
        try:
            if address == "local":
                options = {"threads_per_worker": 1, "dashboard_address": None, "memory_limit": 0, "host": "127.0.0.1"}
                target = stack.enter_context(
                    distributed.LocalCluster(n_workers=threads, silence_logs=logging.CRITICAL, **options)
                )
            client = distributed.Client(target, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            raise MpsError(
                f"cannot reach a Dask scheduler at {quoted(address)} ({error}); start one with `dask scheduler`, "
                "or give `scheduler='local'`"
            ) from None
        stack.callback(client.close, _CONNECT_SECONDS)
        yield client


def run(
    make: Callable[[int, Progress], Result],
    take: Callable[[int, Result], object],
    indices: Sequence[int],
    address: str,
    threads: int,
) -> None:
    """Call `make(index, progress)` on the workers, and `take(index, result)` here as results arrive.

    Dask runs a lost worker's tasks again. Only a few are under way for each of the workers' threads.
    """
    name, waiting = f"mps-{uuid.uuid4().hex}", iter(indices)
    with _connected(address, min(thread_count(threads), len(indices))) as client:
        try:
            client.register_plugin(_Sweeper(name, client.id), name=name)
            client.register_plugin(_Maker(make), name=name)
            if not client.nthreads():
                warn(f"the scheduler at {address} has no worker yet; waiting for one")
            running, next_count = distributed.as_completed(loop=client.loop), 0.0
            while True:
                if time.monotonic() >= next_count:  # workers come and go, but asking is a round trip
                    slots, next_count = 2 * max(sum(client.nthreads().values()), 1), time.monotonic() + 1
                room = slots - running.count()
                running.update([client.submit(_make_on_worker, name, i) for i in islice(waiting, max(room, 0))])
                if running.is_empty():
                    break
                future = next(running)
                index, result, held = future.result()
                for message in held:
                    warn(message)
                take(index, result)
                future.release()
        except (MpsError, MpsWarning):
            raise
        except Exception as error:
            raise MpsError(
                f"the cluster failed ({type(error).__name__}: {error}); the scheduler and its workers need mps "
                "installed and enough memory"
            ) from None
        finally:
            with suppress(Exception):
                if client.status == "running":
                    client.unregister_worker_plugin(name)
