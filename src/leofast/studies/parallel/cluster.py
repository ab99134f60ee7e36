"""Dask: connecting to a scheduler, and noticing when the cluster can no longer finish a study."""

import logging
import os
import pickle
import pkgutil
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from typing import Any

from leofast._extras import require
from leofast._version import __version__
from leofast.studies.parallel.memory import WORKER_BYTES, gigabytes
from leofast.studies.parallel.task_pickling import pack

_CONNECT_TIMEOUT_S = 5
_ANSWER_TIMEOUT_S = 60
_CHECK_EVERY_S = 1
_WAIT_FOR_RESTART_S = 20
_WAIT_FOR_FIRST_WORKER_S = 600
_VERSION = (pkgutil.resolve_name, "leofast:__version__")  # A call that a machine without leofast can load.

_log = logging.getLogger("leofast")


@contextmanager
def connected(address: str) -> Iterator[Executor]:
    """Yield an executor on the Dask scheduler at `address`."""
    distributed = require("distributed", extra="cluster")
    if not address.strip():
        raise ValueError("the cluster's address is empty")
    with _logs_muted():
        try:
            client = distributed.Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise ConnectionError(f"cannot reach a Dask scheduler at {address}: {error}") from error
        try:
            yield client.get_executor(pure=False)
        finally:
            client.close(timeout=_CONNECT_TIMEOUT_S)


@contextmanager
def _logs_muted() -> Iterator[None]:
    """Drop the tracebacks that Dask logs beside the error that it raises."""

    def wanted(_: logging.LogRecord) -> bool:
        return bool(os.environ.get("LEOFAST_TRACEBACK"))

    names = ("distributed.client", "distributed.batched", "tornado.application", "asyncio")
    for name in names:
        logging.getLogger(name).addFilter(wanted)
    try:
        yield
    finally:
        for name in names:
            logging.getLogger(name).removeFilter(wanted)


def is_dask(executor: Executor) -> bool:
    """Tell whether the executor is a Dask client's, without importing Dask."""
    return type(executor).__module__ == "distributed.cfexecutor"


class Cluster:
    """A Dask executor with health checks. Dask alone waits for ever for workers that are dead or cannot run a task."""

    def __init__(self, executor: Any, task_memory_bytes: int) -> None:
        self._executor, self._task_memory_bytes = executor, task_memory_bytes
        self._client = executor._client
        self._address = getattr(self._client.scheduler, "address", "its address")
        self._workers: dict[str, dict[str, Any]] = {}
        self._checked_at = -float("inf")
        self._give_up_at: float | None = None
        self._warned_of_memory = False
        try:
            with self._contact():
                self._client.run_on_scheduler(*_VERSION)
        except ImportError as error:
            _require_version(f"scheduler at {self._address}", error)
        self.check()

    def submit(self, work: Callable[[Any], object], task: object) -> Future[Any]:
        """Start a task."""
        parcel = pack(work, task)
        with self._contact():
            future: Future[Any] = self._executor.submit(pickle.loads, parcel, pure=False)
        return future

    def result(self, future: Future[Any]) -> Any:
        """Return a finished task's result."""
        try:
            return future.result()
        except require("distributed", extra="cluster").KilledWorker as error:
            self._check_now()
            raise ConnectionError(
                "several Dask workers died while they ran the same trial, and their logs say why; "
                "if they ran out of memory, give them more memory or fewer threads"
            ) from error
        except Exception:
            self._check_now()  # The cluster's state explains more than a task's error.
            raise

    def capacity(self) -> int | None:
        """Return how many tasks fit the workers' memory at once, or None if all their threads have enough."""
        if not self._workers:
            return 1 if self._task_memory_bytes > WORKER_BYTES else None
        fitting = sum(max(1, self._fitting(worker)) for worker in self._workers.values())
        return fitting if fitting < sum(worker["nthreads"] for worker in self._workers.values()) else None

    def _fitting(self, worker: dict[str, Any]) -> int:
        # Dask pauses a worker at 80% of its limit.
        spare = 0.8 * worker["memory_limit"] - WORKER_BYTES if worker["memory_limit"] else float("inf")
        return int(min(worker["nthreads"], max(spare, 0) / self._task_memory_bytes))

    def check(self) -> None:
        """Raise an error if the scheduler or all workers are gone, or a new worker lacks this leofast."""
        if time.monotonic() > self._checked_at + _CHECK_EVERY_S:
            self._check_now()

    def _check_now(self) -> None:
        with self._contact():
            workers = self._client.sync(self._client.scheduler.identity, callback_timeout=_ANSWER_TIMEOUT_S)["workers"]
            new = [address for address in workers if address not in self._workers]
            versions = self._client.run(*_VERSION, workers=new, on_error="return") if new else {}
        for address, found in versions.items():
            if isinstance(found, str | ImportError | AttributeError):
                _require_version(f"worker at {address}", found)
                self._warn_of_memory(address, workers[address])
            else:
                del workers[address]  # It did not answer, and is asked again next time.
        self._workers, self._checked_at = workers, time.monotonic()
        if workers:
            self._give_up_at = None
        else:
            self._wait_for_workers()

    def _warn_of_memory(self, address: str, worker: dict[str, Any]) -> None:
        if self._fitting(worker) < 1 and not self._warned_of_memory:
            self._warned_of_memory = True
            _log.warning(
                "the Dask worker at %s is limited to %s, and a trial may need %s; start fewer workers on each machine",
                address,
                gigabytes(worker["memory_limit"]),
                gigabytes(WORKER_BYTES + self._task_memory_bytes),
            )

    def _wait_for_workers(self) -> None:
        if getattr(self._client.cluster, "_adaptive", None):
            return  # It starts workers as they are needed, however long a batch queue takes.
        if self._give_up_at is None:
            with self._contact():
                lost = any(event.get("action") == "remove-worker" for _, event in self._client.get_events("all"))
            wait_s = _WAIT_FOR_RESTART_S if lost else _WAIT_FOR_FIRST_WORKER_S
            self._give_up_at = time.monotonic() + wait_s
            _log.info("the cluster has no workers %s; waiting up to %d s for one", "left" if lost else "yet", wait_s)
        elif time.monotonic() > self._give_up_at:
            raise ConnectionError(f"the Dask cluster has no workers; start some with: dask worker {self._address}")

    @contextmanager
    def _contact(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, OSError):
                raise
            raise ConnectionError(f"lost the Dask scheduler at {self._address}; start it again") from error


def _require_version(machine: str, found: object) -> None:
    if found != __version__:
        has = f"has leofast {found}" if isinstance(found, str) else f"cannot import leofast ({found})"
        raise UnfitCluster(f"the Dask {machine} {has}; install leofast {__version__} there, and restart it")


class UnfitCluster(ValueError):
    """A machine of the cluster lacks this version of leofast."""
