"""Worker processes on this machine, which can be ended at any moment.

A pipe to each worker is all that they share with this process. loky's own pool is not used: it has queues and locks
that a killed worker leaves in disorder, and it cannot kill without pgrep or psutil.
"""

import importlib
import os
import pickle
import signal
import threading
import time
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing import Pipe, resource_tracker
from multiprocessing.connection import Connection, wait
from typing import Any, TypeVar

from leofast.studies.parcels import pack, portable

LOST = "a worker process was lost; if it ran out of memory, lower --jobs (jobs=)"
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")


def cores() -> int:
    """Return the cores that this process may use, within a container's quota."""
    return int(_loky().cpu_count())


def _loky() -> Any:
    return importlib.import_module("joblib.externals.loky.backend.context")


def for_each(
    work: Callable[[_Task], _Result], tasks: Iterable[_Task], accept: Callable[[_Task, _Result], None], workers: int
) -> None:
    """Do the work in new processes, and hand each result to `accept` as it arrives."""
    waiting = iter(tasks)
    with ExitStack() as stack:
        with _interrupts_held():
            processes = dict(stack.enter_context(_worker()) for _ in range(workers))
        busy: dict[Connection, _Task] = {}

        def employ(pipe: Connection) -> None:
            if (task := next(waiting, None)) is not None:
                parcel = pack(work, task)
                with _losses_named():
                    pipe.send_bytes(parcel)
                busy[pipe] = task

        for pipe in processes:
            employ(pipe)
        while busy:
            ready: list[Any] = wait(list(busy), timeout=1)
            for pipe in ready:
                finished = busy.pop(pipe), _result(pipe)
                try:
                    employ(pipe)  # First, so that the worker does not wait for the disk.
                finally:
                    accept(*finished)
            # A dead worker's pipe stays open if a process that it started has inherited it.
            if not ready and not all(processes[pipe].is_alive() for pipe in busy):
                raise ConnectionError(LOST)


@contextmanager
def _losses_named() -> Iterator[None]:
    try:
        yield
    except (EOFError, OSError) as error:
        raise ConnectionError(LOST) from error


def _result(pipe: Connection) -> Any:
    with _losses_named():
        answer = pipe.recv_bytes()
    result, trace = pickle.loads(answer)
    if trace:
        raise result from RuntimeError(f"in a worker process\n{trace}")
    return result


@contextmanager
def _worker() -> Iterator[tuple[Connection, Any]]:
    ours, theirs = Pipe()
    # Unlike the standard library's, these processes need no `__main__` guard in a script.
    process = _loky().LokyProcess(target=_serve, args=(theirs, os.getpid()), env=_ONE_THREAD)
    with theirs:
        process.start()
    with ours:
        try:
            yield ours, process
        finally:
            _kill(process)


def _kill(process: Any) -> None:
    if os.name == "posix":
        # The worker first, since it may not have made its group yet; then whatever it has started.
        for kill in (os.kill, os.killpg)[process.exitcode is not None :]:
            with suppress(ProcessLookupError, PermissionError):
                kill(process.pid, signal.SIGKILL)
    else:
        process.terminate()
    process.join()


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Block Ctrl-C, so that processes started meanwhile never see it and print no traceback of their own."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # Started any later, it would lift the block.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(pipe: Connection, parent: int) -> None:
    """Be a worker: answer each parcel, leave Ctrl-C to the parent, and end when the parent does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        os.setpgid(0, 0)
        threading.Thread(target=_follow, args=(parent,), daemon=True).start()
    with suppress(EOFError, ConnectionError):
        while True:
            pipe.send_bytes(_answer(pipe.recv_bytes()))


def _follow(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.2)
    os.killpg(os.getpid(), signal.SIGKILL)


def _answer(parcel: bytes) -> bytes:
    try:
        return pickle.dumps((pickle.loads(parcel), ""))
    except BaseException as error:
        return pickle.dumps((portable(error), traceback.format_exc()))
