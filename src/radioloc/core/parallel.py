"""An ordered map over this computer's cores, or over a Dask cluster.

The function must be importable, or a `functools.partial` of one that is, and must seed its own
random numbers from its item. The answers are then the same wherever it runs.
"""

import itertools
import logging
import multiprocessing
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from radioloc.core.errors import InputError
from radioloc.core.settings import Settings, setting

Item = TypeVar("Item")
Result = TypeVar("Result")

_WORTH_SHARING_S = 4.0  # starting workers costs a second or two
_BATCH_S = 0.1
_QUEUED_PER_WORKER = 4
_CONNECT_S = 10.0
_NO_WORKERS_S = 120.0
_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class ParallelSettings(Settings):
    """Where long work runs."""

    workers: int = setting(
        0, "processes to use; 0 is every core, once the work repays starting them", low=0, high=1024
    )
    dask: str = setting("", "address of a Dask scheduler to run on, such as tcp://10.0.0.2:8786")


# For callers in Python: a worker would run their script again, unless it guards its main code.
IN_THIS_PROCESS = ParallelSettings(workers=1)


def ordered_map(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    settings: ParallelSettings | None = None,
    total: int | None = None,
) -> Generator[Result, None, None]:
    """Yield `function(item)` for each item in order, holding only a few of either at a time.

    `total` is the count of items, where they have no length. An exception from the function is
    raised here. Closing the generator, or Ctrl-C, stops the workers.
    """
    settings = settings or ParallelSettings()
    total = len(items) if hasattr(items, "__len__") else total  # type: ignore[arg-type]
    pending = iter(items)
    if settings.dask:
        yield from _on_cluster(function, pending, settings.dask)
        return
    workers = min(settings.workers or usable_cores(), 1024 if total is None else total)
    batch_size = 1
    if workers <= 1 or not settings.workers:
        batch_size = yield from _here_while_brief(function, pending, total, workers > 1)
    batches = iter(lambda: list(itertools.islice(pending, batch_size)), [])
    if first := next(batches, []):
        yield from _on_cores(function, itertools.chain([first], batches), workers)


def usable_cores() -> int:
    """Count the cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _here_while_brief(
    function: Callable[[Item], Result], pending: Iterator[Item], total: int | None, may_share: bool
) -> Generator[Result, None, int]:
    """Work in this process until the rest looks worth sharing; return a good size of batch."""
    spent_s = 0.0
    for index, item in enumerate(pending):
        started_s = time.perf_counter()
        result = function(item)
        spent_s += (time.perf_counter() - started_s) * (index > 0)  # the first pays for imports
        yield result
        left = index if total is None else total - index - 1
        if may_share and index > 0 and left > 1 and spent_s / index * left > _WORTH_SHARING_S:
            return int(_BATCH_S * index / spent_s) + 1
    return 1


def _run_batch(function: Callable[[Item], Result], batch: list[Item]) -> list[Result]:
    return [function(item) for item in batch]


def _on_cores(
    function: Callable[[Item], Result], batches: Iterator[list[Item]], workers: int
) -> Iterator[Result]:
    others = set(multiprocessing.active_children())
    # Spawned, since a fork would inherit the whole log, and the locks of any running threads.
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _prepare_worker)
    queued: deque[Any] = deque()
    try:
        for batch in batches:
            with _interrupt_deferred():
                queued.append(pool.submit(_run_batch, function, batch))
            if len(queued) >= workers * _QUEUED_PER_WORKER:
                yield from queued.popleft().result()
        while queued:
            yield from queued.popleft().result()
    except BrokenExecutor as error:
        cause = "a worker process died, perhaps for lack of memory; try fewer --workers"
        raise InputError(cause) from error
    finally:
        if queued:
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
        pool.shutdown()


@contextmanager
def _interrupt_deferred() -> Iterator[None]:
    """Block Ctrl-C for a moment. A worker started meanwhile inherits the block for life."""
    earlier = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, earlier)


def _prepare_worker() -> None:
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    threadpool_limits(1)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _on_cluster(
    function: Callable[[Item], Result], pending: Iterator[Item], address: str
) -> Iterator[Result]:
    """Each task carries its own item, so the scheduler can rerun what a lost worker held."""
    with _connected(address) as client:
        queued: deque[Any] = deque()
        slots = 1
        for index, item in enumerate(pending):
            if index % (slots * _QUEUED_PER_WORKER) == 0:
                slots = max(sum(client.nthreads().values()), 1)
            queued.append(client.submit(_Task(function, item), pure=False, priority=-index))
            while len(queued) >= slots * _QUEUED_PER_WORKER:
                yield _awaited(client, queued.popleft(), address)
        while queued:
            yield _awaited(client, queued.popleft(), address)


@dataclass
class _Task:
    """Keeps an item whole: Dask would look into a list or tuple for tasks of its own."""

    function: Callable[[Any], Any]
    item: Any

    def __call__(self) -> Any:
        with threadpool_limits(1):  # the order of a sum, and so the answer, depends on the threads
            return self.function(self.item)


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    try:
        from distributed import CancelledError, Client
        from distributed.comm import CommClosedError
    except ImportError as error:
        raise InputError("--dask needs Dask: pip install 'radioloc[dask]'") from error
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"no Dask scheduler answers here: {error}", address) from error
    logging.getLogger("distributed.client").addFilter(_is_not_a_traceback)
    try:
        yield client
    except Exception as error:
        if client.status != "running" or isinstance(error, CancelledError | CommClosedError):
            raise InputError("the Dask scheduler was lost", address) from error
        raise
    finally:
        client.close()


def _is_not_a_traceback(record: logging.LogRecord) -> bool:
    """A client that is closed while it tries to reconnect logs its own cancellation."""
    return record.exc_info is None


def _awaited(client: Any, future: Any, address: str) -> Any:
    import distributed

    deserted_s = 0.0
    while True:
        try:
            return future.result(timeout=_CONNECT_S)
        except distributed.TimeoutError:
            if future.done():  # it is the function's own
                raise
        except distributed.KilledWorker as error:
            raise InputError("one item keeps killing the cluster's workers", address) from error
        except ModuleNotFoundError as error:
            raise InputError(f"install radioloc on every worker: {error}", address) from error
        deserted_s = 0.0 if client.nthreads() else deserted_s + _CONNECT_S
        if deserted_s == _CONNECT_S:
            _log.warning("%s: the cluster has no workers; waiting for one", address)
        if deserted_s >= _NO_WORKERS_S:
            raise InputError(f"the cluster has had no workers for {deserted_s:.0f} s", address)
