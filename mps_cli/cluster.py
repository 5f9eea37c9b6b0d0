"""Makes realizations on Dask workers. Results come back to this process, so no disk needs to be shared."""

import io
import logging
import multiprocessing
import os
import pickle
import queue
import sys
import tempfile
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from itertools import islice
from typing import Any, NamedTuple, TypeVar

from . import __version__, memory
from .errors import MpsError, MpsWarning, holding_warnings, quoted, warn
from .parallel import Progress, granting, no_progress

try:
    import cloudpickle
    import distributed
    from dask.sizeof import sizeof
except ImportError:
    raise MpsError("a scheduler needs Dask; install it with: pip install distributed") from None

Result = TypeVar("Result")
_CONNECT_SECONDS = 5
_PROCESS_BYTES = 150 << 20  # a worker with Dask, NumPy and SciPy loaded
_RERUN_MARK = "MPS_RERUN_MARK"  # names a file that a starting worker makes if it finds itself running the script

# An adaptive cluster wants a thread for every 5 seconds of work that it knows of. This much lets it triple.
_BACKLOG_SECONDS = 15
_BACKLOG_BYTES = 256 << 20  # of results, which wait on the workers if this process is the slower
_BACKLOG_TASKS = 20_000
_FETCH_BYTES = 16 << 20  # small results share a round trip


class _Made(NamedTuple):
    number: int
    result: Any
    warnings: list[str]
    seconds: float
    size: int


class _Kept(NamedTuple):
    """A model that stays on a cluster for several runs, in the cargo of this name."""

    client: Any
    model: object
    name: str


_kept: ContextVar[_Kept | None] = ContextVar("kept", default=None)


class _Cargo(distributed.WorkerPlugin):  # type: ignore[misc, unused-ignore]
    """Carries a value to each worker once, also to those that join later. A model that is `kept` goes by its name."""

    def __init__(self, value: object, kept: _Kept | None = None) -> None:
        class Packer(cloudpickle.Pickler):  # type: ignore[misc, unused-ignore]
            def persistent_id(self, part: object) -> str | None:
                return kept.name if kept and part is kept.model else None

        try:
            Packer(file := io.BytesIO()).dump(value)
        except (TypeError, pickle.PicklingError) as error:
            raise MpsError(f"the model cannot be sent to a cluster ({error}); leave out `scheduler`") from None
        self.version, self.payload = __version__, file.getvalue()

    def setup(self, worker: Any) -> None:
        class Unpacker(pickle.Unpickler):
            def persistent_load(self, name: str) -> object:
                return worker.plugins[name].value

        self.value = Unpacker(io.BytesIO(self.payload)).load() if self.version == __version__ else None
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


def _make_on_worker(index: int, name: str) -> _Made:
    maker: Any = distributed.get_worker().plugins[name]
    if maker.value is None:
        raise MpsError(f"a worker has mps {__version__}, but this is {maker.version}; install the same on both")
    start = time.perf_counter()
    with holding_warnings() as held, granting(1):
        result = maker.value(index, no_progress)
    return _Made(index, result, held, time.perf_counter() - start, sizeof(result))


def _local_cluster(workers: int) -> Any:
    """Each worker is a new Python, which first runs the user's script again, up to its `__main__` guard."""
    if getattr(multiprocessing.current_process(), "_inheriting", False) and _RERUN_MARK in os.environ:
        with suppress(OSError):
            open(os.environ[_RERUN_MARK], "w").close()
        os._exit(1)  # the script cannot catch this, and the process that started this one tells why
    options = {"threads_per_worker": 1, "dashboard_address": None, "memory_limit": 0, "host": "127.0.0.1"}
    with tempfile.TemporaryDirectory() as folder:
        os.environ[_RERUN_MARK] = mark = os.path.join(folder, "rerun")
        try:
            return distributed.LocalCluster(n_workers=workers, silence_logs=logging.CRITICAL, **options)
        except (OSError, ValueError, RuntimeError) as error:
            if os.path.exists(mark):
                raise MpsError(
                    f"each local worker runs {getattr(sys.modules['__main__'], '__file__', 'the script')} again as it "
                    'starts; put the script\'s work under `if __name__ == "__main__":`, or leave out `scheduler`'
                ) from None
            raise MpsError(f"the local workers did not start ({error}); leave out `scheduler` to use threads") from None
        finally:
            os.environ.pop(_RERUN_MARK, None)


@contextmanager
def _connected(address: str, local_workers: int) -> Iterator[Any]:
    logger = logging.getLogger("distributed")
    level = logger.level
    with ExitStack() as stack:
        logger.setLevel(logging.CRITICAL)  # failures reach the user as our one message
        stack.callback(logger.setLevel, level)
        target = stack.enter_context(_local_cluster(local_workers)) if address == "local" else address
        try:
            client = distributed.Client(target, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            raise MpsError(
                f"cannot reach a Dask scheduler at {quoted(address)} ({error}); start one with `dask scheduler`, "
                "or give `scheduler='local'`"
            ) from None
        stack.callback(client.close, _CONNECT_SECONDS)
        yield client


def _slots(client: Any) -> int:
    return int(max(sum(client.nthreads().values()), 1))


def _results(
    client: Any, name: str, indices: Sequence[int], may_grow: bool, tick: Callable[[], object]
) -> Iterator[_Made]:
    """Realizations as they finish. A cluster that `may_grow` is shown enough of the rest to see the need."""
    waiting, finished = iter(indices), queue.SimpleQueue[Any]()
    under_way, next_count = 0, 0.0
    arrived, seconds, size = 0, 0.0, 0
    while arrived < len(indices):
        if time.monotonic() >= next_count:  # workers come and go, but asking is a round trip
            slots, next_count = _slots(client), time.monotonic() + 1
        backlog = arrived * min(_BACKLOG_SECONDS / (seconds or 1), _BACKLOG_BYTES / (size or 1)) * may_grow
        wanted = max(2 * slots, int(min(backlog * slots, _BACKLOG_TASKS)))
        # Submitting takes time too, so results are taken between batches.
        if batch := list(islice(waiting, min(max(wanted - under_way, 0), 256))):
            under_way += len(batch)
            for future in client.map(_make_on_worker, batch, name=name):
                future.add_done_callback(finished.put)
        try:
            ready = [finished.get(timeout=1)]
        except queue.Empty:
            tick()
            continue
        while len(ready) * size < arrived * _FETCH_BYTES and not finished.empty():
            ready.append(finished.get())
        fetched: list[_Made] = client.gather(ready)
        for future in ready:
            future.release()
        for made in fetched:
            under_way, arrived, seconds, size = under_way - 1, arrived + 1, seconds + made.seconds, size + made.size
            yield made


@contextmanager
def _loaded(
    cargo: _Cargo, address: str, local_workers: int, sample_bytes: int, kept: _Kept | None
) -> Iterator[tuple[Any, str]]:
    """A client, and the name under which its workers have the cargo meanwhile."""
    name = f"mps-{uuid.uuid4().hex}"
    if address == "local" and not kept:
        size = _PROCESS_BYTES + 2 * len(cargo.payload) + sample_bytes  # the model, as it is sent and as it is used
        remedy = "use a smaller grid, or leave out `scheduler`: threads share one model"
        local_workers = memory.how_many_fit(local_workers, size, "one local worker", remedy)
    with nullcontext(kept.client) if kept else _connected(address, local_workers) as client:
        try:
            with _cluster_errors():
                client.register_plugin(_Sweeper(name, client.id), name=name)
                client.register_plugin(cargo, name=name)
            yield client, name
        finally:
            with suppress(Exception):
                if client.status == "running":
                    client.unregister_worker_plugin(name)
                    client.unregister_scheduler_plugin(name)


@contextmanager
def _cluster_errors() -> Iterator[None]:
    try:
        yield
    except (MpsError, MpsWarning):
        raise
    except Exception as error:
        raise MpsError(
            f"the cluster failed ({type(error).__name__}: {error}); the scheduler and its workers need mps "
            "installed and enough memory"
        ) from None


@contextmanager
def keeping_model(model: object, address: str, local_workers: int, sample_bytes: int) -> Iterator[int]:
    """Connect and send the model once, for every `run` in this context. Yields the number of the workers' threads."""
    with _loaded(_Cargo(model), address, local_workers, sample_bytes, None) as (client, name):
        with _cluster_errors():
            slots = _slots(client)
        token = _kept.set(_Kept(client, model, name))
        try:
            yield slots
        finally:
            _kept.reset(token)


def run(
    make: Callable[[int, Progress], Result],
    take: Callable[[int, Result], object],
    indices: Sequence[int],
    address: str,
    local_workers: int,
    sample_bytes: int,
    tick: Callable[[], object] = lambda: None,
) -> None:
    """Call `make(index, progress)` on the workers, and `take(index, result)` here as results arrive.

    Dask runs a lost worker's tasks again. A local cluster has as many of `local_workers` as memory allows.
    `tick` is called every second of waiting, and may raise to stop the run.
    """
    kept = _kept.get()
    with _loaded(_Cargo(make, kept), address, local_workers, sample_bytes, kept) as (client, name), _cluster_errors():
        if not client.nthreads():
            warn(f"the scheduler at {address} has no worker yet; waiting for one")
        for made in _results(client, name, indices, address != "local", tick):
            for message in made.warnings:
                warn(message)
            take(made.number, made.result)
