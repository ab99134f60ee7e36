"""Results on standard output, and one-line messages on standard error."""

import logging
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TextIO

from leofast.cli import streams
from leofast.reports.labels import printable
from leofast.reports.tables import Table


class OutputClosed(Exception):
    """Nobody reads standard output any more."""


def show(text: str, end: str = "\n", *, outlasts_reader: bool = False) -> None:
    """Print a result at once. A reader that leaves early, such as `head`, ends a command that does not outlast it."""
    try:
        print(text, end=end, file=streams.results(), flush=True)
    except OSError as error:
        _silence(streams.results())
        if not isinstance(error, BrokenPipeError):
            raise OSError(f"cannot write to standard output: {error.strerror}") from error
        if not outlasts_reader:
            raise OutputClosed from None


def say(message: str) -> None:
    """Print a message as one line in which users' text cannot steer the terminal."""
    if sys.stderr is None:
        return
    try:
        print(f"leofast: {printable(' '.join(message.split(chr(10))))}", file=sys.stderr, flush=True)
    except OSError:
        _silence(sys.stderr)


def _silence(stream: TextIO) -> None:
    """Keep Python from failing on the stream again when it exits."""
    with suppress(OSError), open(os.devnull, "w") as null:
        os.dup2(null.fileno(), stream.fileno())


def aligned(cells: Sequence[str], widths: Sequence[int]) -> str:
    """Return a table row. A negative width aligns to the left, as in printf."""
    padded = (cell.ljust(-width) if width < 0 else cell.rjust(width) for cell, width in zip(cells, widths, strict=True))
    return "  ".join(padded).rstrip()


def print_table(table: Table) -> None:
    """Print a table, without its caption."""
    cells = [list(map(printable, row)) for row in (table.header, *table.rows)]
    widths = [
        max(map(len, column)) * (-1 if index < table.text_columns else 1)
        for index, column in enumerate(zip(*cells, strict=True))
    ]
    show("\n".join(aligned(row, widths) for row in cells))


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


@contextmanager
def plain_messages() -> Iterator[None]:
    """Show the library's notes, and each distinct warning once, as plain lines."""
    shown: set[str] = set()

    def show_warning(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            say(f"warning: {message}")

    log, notes = logging.getLogger("leofast"), _Notes()
    level = log.level
    log.addHandler(notes)
    log.setLevel(logging.INFO)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = show_warning
            yield
    finally:
        log.removeHandler(notes)
        log.setLevel(level)


@contextmanager
def warnings_on_success() -> Iterator[None]:
    """Hold warnings back until the block has ended well, so that bad input gets one message."""
    with warnings.catch_warnings(record=True) as held:
        yield
    for warning in held:
        warnings.showwarning(warning.message, warning.category, warning.filename, warning.lineno)
