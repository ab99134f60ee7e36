"""Where trials run: in this process, on this machine's cores, on a Dask cluster, or on a caller's executor."""

import functools
import logging
import multiprocessing
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from contextlib import suppress
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple, TypeVar

from leofast import _checks
from leofast.studies.parallel import memory, processes
from leofast.studies.parallel.cluster import Cluster, is_dask

MAX_JOBS = 1024
_MOST_IN_FLIGHT = 1024
_MOST_BYTES_IN_FLIGHT = 2**28
_LONGEST_SILENCE_S = 0.5

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")
_log = logging.getLogger("leofast")


class Needs(NamedTuple):
    """The resources that the largest task needs."""

    sent_bytes: int
    memory_bytes: int
    uses_threads: bool
    """Whether a task runs faster with several threads, so that it should get any idle cores."""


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
    work: Callable[..., _Result],
    tasks: Sequence[_Task],
    accept: Callable[[_Task, _Result], None],
    needs: Needs,
    *,
    jobs: int | None,
    executor: Executor | None,
) -> None:
    """Do `work(task, threads=1)` on every task, and hand each result to `accept` in this thread as it arrives."""
    if not tasks:
        return
    if executor is not None:
        workers = Cluster(executor, needs.memory_bytes) if is_dask(executor) else _Borrowed(executor)
        _drain(workers, work, tasks, accept, min(_MOST_IN_FLIGHT, 1 + _MOST_BYTES_IN_FLIGHT // needs.sent_bytes))
        return
    if jobs is None and multiprocessing.current_process().daemon:
        jobs = 1  # This process is a worker of the caller's own pool, which already shares out the cores.
    count = _local_workers(jobs, len(tasks), needs.memory_bytes)
    if jobs is None and needs.uses_threads:
        work = functools.partial(work, threads=processes.cores() // count)
    if count > 1:
        processes.for_each(work, tasks, accept, count)
    else:
        for task in tasks:
            accept(task, work(task))


def _local_workers(jobs: int | None, tasks: int, task_bytes: int) -> int:
    """Return the processes to start: those asked for, or one per core if they fit into memory."""
    wanted = min(jobs or processes.cores(), tasks)
    each, free = memory.WORKER_BYTES + task_bytes, memory.available_bytes()
    if free is None or wanted * each <= free or wanted == 1:
        return wanted
    fitting = max(1, free // each)
    shortage = f"a trial may need {memory.gigabytes(each)}, and {memory.gigabytes(free)} are free"
    if jobs is None:
        _log.info("%s: running %d at a time", shortage, fitting)
        return fitting
    _log.warning("%s: %d jobs may run out of memory", shortage, wanted)
    return wanted


class _Borrowed:
    """A caller's executor of any kind, which is trusted to finish or fail every task."""

    def __init__(self, executor: Executor) -> None:
        self.submit = executor.submit

    def result(self, future: Future[Any]) -> Any:
        return future.result()

    def capacity(self) -> None:
        return None

    def check(self) -> None:
        pass


def _drain(
    workers: Cluster | _Borrowed,
    work: Callable[[_Task], _Result],
    tasks: Sequence[_Task],
    accept: Callable[[_Task, _Result], None],
    most_in_flight: int,
) -> None:
    waiting = iter(tasks)
    in_flight: dict[Future[_Result], _Task] = {}
    finished: SimpleQueue[Future[_Result]] = SimpleQueue()
    try:
        while True:
            capacity = min(most_in_flight, workers.capacity() or most_in_flight)
            for task in islice(waiting, max(0, capacity - len(in_flight))):
                future = workers.submit(work, task)
                in_flight[future] = task
                future.add_done_callback(finished.put)
            if not in_flight:
                return
            with suppress(Empty):
                future = finished.get(timeout=_LONGEST_SILENCE_S)
                accept(in_flight.pop(future), workers.result(future))
            workers.check()
    except (BrokenExecutor, CancelledError) as error:
        raise ConnectionError(f"the workers were lost ({str(error) or 'their tasks were cancelled'})") from error
    finally:
        # What has finished meanwhile is kept, whatever ended the study.
        for future in [future for future in in_flight if not future.cancel() and future.done()]:
            if future.exception() is None:
                accept(in_flight[future], future.result())
