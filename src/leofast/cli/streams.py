"""Keeping standard output for a command's result alone."""

import ctypes
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

_results: TextIO | None = None


def results() -> TextIO:
    """Return the stream on which the command prints its result."""
    return _results or sys.stdout


@contextmanager
def results_apart(*, until_exit: bool) -> Iterator[None]:
    """Send everything that Python, compiled code or a child process prints to standard error, except `results()`.

    With `until_exit` the redirection outlasts the block, since exit handlers and other threads may still print.
    """
    global _results
    _fill_closed_descriptors()
    stdout = sys.stdout
    _flush(stdout)
    original = os.dup(1)
    os.dup2(2, 1)
    own = open(original, "w", encoding=getattr(stdout, "encoding", None))  # noqa: SIM115
    _results = own if stdout is None or _descriptor(stdout) == 1 else stdout
    if isinstance(_results, io.TextIOWrapper):
        _results.reconfigure(errors="backslashreplace")
    sys.stdout = sys.stderr
    try:
        yield
    finally:
        _results = None
        if not until_exit:
            _flush(stdout)
            os.dup2(original, 1)
        sys.stdout = stdout
        with suppress(OSError):
            own.close()


def _fill_closed_descriptors() -> None:
    """Keep a file that is opened later from taking the place of a closed standard stream."""
    while (null := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(null, True)
    os.close(null)


def _descriptor(stream: TextIO) -> int | None:
    try:
        return stream.fileno()
    except (AttributeError, OSError, ValueError):
        return None


def _flush(stdout: TextIO | None) -> None:
    """Empty the buffers of Python and of the C library before their descriptor changes."""
    for stream in filter(None, (stdout, sys.__stdout__)):
        with suppress(OSError, ValueError):
            stream.flush()
    if os.name == "posix":
        ctypes.CDLL(None).fflush(None)
