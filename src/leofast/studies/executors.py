"""Where trials run: in this process, on this machine's cores, or on a Dask cluster."""

import functools
import importlib.metadata
import logging
import os
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from contextlib import contextmanager
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from leofast import _checks
from leofast._extras import require
from leofast._version import __version__

MAX_JOBS = 1024
_MOST_IN_FLIGHT = 1024
_MOST_BYTES_IN_FLIGHT = 2**28
_CONNECT_TIMEOUT_S = 5
_LONGEST_SILENCE_S = 30
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")
_log = logging.getLogger("leofast")


def check_workers(jobs: int | None, executor: Executor | None) -> None:
    """Refuse a choice of workers that makes no sense."""
    if jobs is not None and executor is not None:
        raise ValueError("give jobs or executor, not both")
    if jobs is not None:
        _checks.whole_number("jobs", jobs, least=1, most=MAX_JOBS)
    if executor is not None and not isinstance(executor, Executor):
        hint = "; a Dask client makes one with get_executor()" if hasattr(executor, "get_executor") else ""
        raise TypeError(f"executor must be a concurrent.futures.Executor, not {type(executor).__name__}{hint}")


def for_each(
    work: Callable[[_Task], _Result],
    tasks: list[_Task],
    accept: Callable[[_Task, _Result], None],
    *,
    jobs: int | None,
    executor: Executor | None,
    task_bytes: int,
) -> None:
    """Do the work on every task, and hand each result to `accept` in this thread as it arrives."""
    if executor is not None:
        most_in_flight = min(_MOST_IN_FLIGHT, 1 + _MOST_BYTES_IN_FLIGHT // task_bytes)
        _drain(executor, work, tasks, accept, most_in_flight, cancel=True)
    elif (workers := min(jobs or _loky().cpu_count(), len(tasks))) > 1:
        with _local_pool(workers) as pool:
            # Few enough to fit the pool's queue, and never cancelled: see _close.
            _drain(pool, work, tasks, accept, 2 * workers - 1, cancel=False)
    else:
        for task in tasks:
            accept(task, work(task))


def _drain(
    executor: Executor,
    work: Callable[[_Task], _Result],
    tasks: Iterable[_Task],
    accept: Callable[[_Task, _Result], None],
    most_in_flight: int,
    *,
    cancel: bool,
) -> None:
    waiting = iter(tasks)
    in_flight: dict[Future[_Result], _Task] = {}
    finished: SimpleQueue[Future[_Result]] = SimpleQueue()
    try:
        while True:
            for task in islice(waiting, most_in_flight - len(in_flight)):
                future = executor.submit(work, task)
                in_flight[future] = task
                future.add_done_callback(finished.put)
            if not in_flight:
                return
            future = _next_finished(finished, executor)
            accept(in_flight.pop(future), future.result())
    except (BrokenExecutor, CancelledError) as error:
        raise ConnectionError("the workers were lost (killed, out of memory, or cut off from this process)") from error
    finally:
        for future in in_flight if cancel else ():
            future.cancel()


def _next_finished(finished: SimpleQueue[Future[_Result]], executor: Executor) -> Future[_Result]:
    while True:
        try:
            return finished.get(timeout=_LONGEST_SILENCE_S)
        except Empty:
            # Dask never settles a future whose result was on its way when the scheduler died, but it refuses new work.
            executor.submit(int).cancel()


@functools.cache
def _loky() -> Any:
    # Unlike the standard pool, it sends lambdas and notebook functions, and needs no `__main__` guard in a script.
    return importlib.import_module("joblib.externals.loky")


@contextmanager
def _local_pool(workers: int) -> Iterator[Executor]:
    pool = _loky().ProcessPoolExecutor(workers, initializer=_follow_parent, initargs=(os.getpid(),), env=_ONE_THREAD)
    try:
        with _interrupts_held():
            pool.submit(int)  # Starts the workers.
        yield pool
    finally:
        _close(pool)


def _close(pool: Any) -> None:
    """Kill the workers. loky hangs or fails at that if a task was cancelled, or has not reached its queue yet."""
    try:
        last = pool.submit(int)
        while not (last.running() or last.done()):
            time.sleep(0.001)
    except BrokenExecutor:
        pass
    finally:
        pool.shutdown(kill_workers=True)


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Block Ctrl-C, so that processes started meanwhile never see it and print no traceback of their own."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # Started any later, it would lift the block.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _follow_parent(parent: int) -> None:
    """Make this worker leave Ctrl-C to its parent, and end when the parent is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


@contextmanager
def cluster(address: str) -> Iterator[Executor]:
    """Yield an executor on the Dask scheduler at `address`."""
    distributed = require("distributed", extra="cluster")
    if not address.strip():
        raise ValueError("the cluster's address is empty")
    try:
        client = distributed.Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ConnectionError(f"cannot reach a Dask scheduler at {address}: {error}") from error
    try:
        _check_installation(client)
        yield client.get_executor(pure=False)
    except distributed.KilledWorker as error:
        raise ConnectionError("a trial was on several workers when they died; they may be short of memory") from error
    except Exception as error:
        if client.status == "running":
            raise
        raise ConnectionError(f"lost the Dask scheduler at {address}") from error
    finally:
        client.close(timeout=_CONNECT_TIMEOUT_S)


def _check_installation(client: Any) -> None:
    versions = client.run(importlib.metadata.version, "leofast", on_error="return")
    if not versions:
        _log.info("the cluster has no workers yet; waiting for one")
    for worker, version in versions.items():
        if version != __version__:
            found = f"leofast {version}" if isinstance(version, str) else "no leofast"
            raise ValueError(f"the Dask worker at {worker} has {found}; install leofast {__version__} there")
