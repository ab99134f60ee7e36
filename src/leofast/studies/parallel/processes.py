"""Worker processes on this machine, which can be ended at any moment.

Each worker is a plain subprocess that shares only a pipe with this process. The pools of multiprocessing and loky do
not serve: a killed worker leaves their queues and locks in disorder, a daemonic process may not start them, and their
helper processes import files of the current folder in place of the standard library.
"""

import importlib
import inspect
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any, TypeVar

from leofast.studies.parallel.task_pickling import pack, portable

_WAIT_FOR_EXIT_S = 5
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")


def cores() -> int:
    """Return the cores that this process may use, within a container's quota."""
    return int(importlib.import_module("joblib").cpu_count())


def for_each(
    work: Callable[[_Task], _Result], tasks: Iterable[_Task], accept: Callable[[_Task, _Result], None], workers: int
) -> None:
    """Do the work in new processes, and hand each result to `accept` as it arrives."""
    waiting = iter(tasks)
    with ExitStack() as stack:
        processes = dict(stack.enter_context(_worker()) for _ in range(workers))
        busy: dict[Connection, _Task] = {}

        def employ(pipe: Connection) -> None:
            if (task := next(waiting, None)) is not None:
                parcel = pack(work, task)
                with _loss_explained(processes[pipe]):
                    pipe.send_bytes(parcel)
                busy[pipe] = task

        for pipe in processes:
            employ(pipe)
        while busy:
            ready: list[Any] = wait(list(busy), timeout=1)
            for pipe in ready:
                finished = busy.pop(pipe), _result(pipe, processes[pipe])
                try:
                    employ(pipe)  # The worker gets its next task first, so that it does not wait for the disk.
                finally:
                    accept(*finished)
            # A dead worker's pipe stays open if a process that it started has inherited it.
            for pipe in () if ready else busy:
                if processes[pipe].poll() is not None:
                    raise ConnectionError(_cause_of_loss(processes[pipe]))


@contextmanager
def _loss_explained(process: subprocess.Popen[bytes]) -> Iterator[None]:
    try:
        yield
    except (EOFError, OSError) as error:
        raise ConnectionError(_cause_of_loss(process)) from error


def _cause_of_loss(process: subprocess.Popen[bytes]) -> str:
    """Say how a worker ended. Only SIGKILL suggests a lack of memory, since that is what the system then sends."""
    advice = "to look for the cause in a single process, lower --jobs (jobs=) to 1"
    try:
        status = process.wait(_WAIT_FOR_EXIT_S)
    except subprocess.TimeoutExpired:
        return f"a worker process closed its connection; {advice}"
    if status >= 0:
        return f"a worker process exited with status {status} before its trial was finished; {advice}"
    if -status == signal.SIGKILL:
        return "a worker process was killed (SIGKILL); if the machine ran out of memory, lower --jobs (jobs=)"
    name = {int(known): known.name for known in signal.Signals}.get(-status, f"signal {-status}")
    return f"a worker process was ended by {name} ({signal.strsignal(-status)}); {advice}"


def _result(pipe: Connection, process: subprocess.Popen[bytes]) -> Any:
    with _loss_explained(process):
        answer = pipe.recv_bytes()
    result, trace = pickle.loads(answer)
    if trace:
        raise result from RuntimeError(f"in a worker process\n{trace}")
    return result


@contextmanager
def _worker() -> Iterator[tuple[Connection, subprocess.Popen[bytes]]]:
    ours, theirs = Pipe()
    with ours:
        with theirs:
            process = _start(theirs.fileno())
        try:
            with _loss_explained(process):
                ours.send((os.getpid(), sys.argv, sys.path, _module_folders()))
            yield ours, process
        finally:
            _kill(process)


def _start(handle: int) -> subprocess.Popen[bytes]:
    """Start a worker in a process group of its own, which Ctrl-C does not reach. It does not run the user's script."""
    apart: dict[str, Any]
    if sys.platform == "win32":
        os.set_handle_inheritable(handle, True)
        inherited = subprocess.STARTUPINFO(lpAttributeList={"handle_list": [handle]})
        apart = {"startupinfo": inherited, "creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    else:
        apart = {"pass_fds": [handle], "process_group": 0}
    flags = "-PE" if sys.flags.ignore_environment else "-P"  # -P adds no folder to the module search path.
    command = [sys.executable, flags, str(Path(__file__).with_name("worker_start.py")), str(handle)]
    return subprocess.Popen(command, stdin=subprocess.DEVNULL, env=os.environ | _ONE_THREAD, **apart)


def _module_folders() -> dict[str, str]:
    """Return the folder in which each imported top-level module or package was found."""
    folders = {}
    for name, module in sys.modules.copy().items():
        spec = None if "." in name else inspect.getattr_static(module, "__spec__", None)
        if spec is not None and spec.has_location:
            folder = Path(spec.origin).parent
            folders[name] = str(folder if spec.submodule_search_locations is None else folder.parent)
    return folders


def _kill(process: subprocess.Popen[bytes]) -> None:
    """End a worker and every process that it has started."""
    if os.name == "posix":
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.wait()


def serve(pipe: Connection, parent: int) -> None:
    """Be a worker: answer each parcel, leave Ctrl-C to the parent, and end when the parent does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        os.set_inheritable(pipe.fileno(), False)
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
