"""Serialising a task, with the user's functions, so that another process can run it."""

import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any


def pack(work: Callable[[Any], object], task: object) -> bytes:
    """Return bytes on which `pickle.loads` does the work and returns its result.

    The work is unpacked inside the task, so a module that the worker lacks fails only that task and does not crash a
    Dask worker. The bytes include the code of lambdas and of the functions of a script or a notebook.
    """
    import cloudpickle

    try:
        return pickle.dumps(_Parcel(cloudpickle.dumps((work, task))))
    except (pickle.PicklingError, TypeError) as error:
        raise TypeError(
            f"a function of yours cannot be sent to other processes ({error}); "
            "let it make that object itself, or run with --jobs 1 (jobs=1)"
        ) from error


class _Parcel:
    def __init__(self, content: bytes) -> None:
        self._content = content

    def __reduce__(self) -> tuple[object, ...]:
        return _deliver, (self._content,)


def _deliver(content: bytes) -> Any:
    try:
        work, task = pickle.loads(content)
    except ImportError as error:
        raise ValueError(f"a worker cannot load a function of yours ({error}); install what it imports there") from None
    try:
        return work(task)
    finally:
        # Workers are killed when the study ends, and what a user's function has printed would be lost.
        with suppress(AttributeError, OSError, ValueError):
            sys.stdout.flush()


def portable(error: BaseException) -> BaseException:
    """Return the error, or a stand-in if it would not survive the way back from a worker."""
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        stand_in = RuntimeError(f"{type(error).__name__}: {error}")
        stand_in.__notes__ = getattr(error, "__notes__", [])
        return stand_in
    return error
