"""Running OSQP without its side effects on the process.

While it solves, OSQP puts a SIGINT handler of its own in place. It reports a signal only if that came before its last
check, and then prints a line on `sys.stdout`.
"""

import ctypes
import functools
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_one_solve = threading.Lock()  # Two solves at once could leave OSQP's signal handler installed.


class _Muted:
    """A stream that drops OSQP's line, if it comes from the thread that solves."""

    def __init__(self, stream: Any) -> None:
        self.stream, self.thread = stream, 0

    def write(self, text: str) -> Any:
        is_osqp = threading.get_ident() == self.thread and "Solver interrupted" in text
        return len(text) if is_osqp else self.stream.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.stream, name)


# This reference keeps the stream alive, as `print` in another thread may hold none of its own.
_last_muted = _Muted(None)


@contextmanager
def _muted() -> Iterator[None]:
    global _last_muted
    stream = sys.stdout
    if _last_muted.stream is not stream:
        _last_muted = _Muted(stream)
    muted, _last_muted.thread = _last_muted, threading.get_ident()
    try:
        if stream is not None:
            sys.stdout = muted
        yield
    finally:
        if sys.stdout is muted:
            sys.stdout = stream


@functools.cache
def _signal_flag(library: str) -> Callable[[], int]:
    """Return OSQP's own record of a signal during its last solve, which its Python interface does not offer."""
    try:
        return ctypes.CDLL(library).osqp_is_interrupted
    except (OSError, AttributeError):
        return lambda: 0


def solve_quietly(solver: Any, until: float) -> Any | None:
    """Return the result of as many iterations as the solver is set to take, or raise TimeoutError at `until`.

    A signal that OSQP caught goes to the caller's handler. If it cut the solve short, and the handler returns, the
    result is None.
    """
    was_signalled, statuses = _signal_flag(solver.ext.__file__), solver.ext.osqp_status_type
    # An interrupt just after `acquire(timeout=...)` would leave the lock held, so this polls instead.
    while _one_solve.locked() and time.perf_counter() < until:
        time.sleep(1e-4)
    if (remaining_s := until - time.perf_counter()) <= 0:
        raise TimeoutError
    if solver.settings.time_limit != (limit_s := min(remaining_s, 1e9)):
        solver.update_settings(time_limit=limit_s)
    with _one_solve, _muted():
        result = solver.solve(raise_error=False)
        status = statuses(result.info.status_val)
        signalled = status == statuses.OSQP_SIGINT or was_signalled()
    if signalled:
        signal.raise_signal(signal.SIGINT)
    if status == statuses.OSQP_SIGINT:
        return None
    if status == statuses.OSQP_TIME_LIMIT_REACHED:
        raise TimeoutError
    if status not in (statuses.OSQP_SOLVED, statuses.OSQP_SOLVED_INACCURATE, statuses.OSQP_MAX_ITER_REACHED):
        raise RuntimeError(result.info.status)
    return result
