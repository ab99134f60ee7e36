"""The `leofast` command."""

import argparse
import importlib
import os
import sys
from collections.abc import Sequence

from leofast._extras import MissingExtraError
from leofast.cli import streams, terminal

BAD_INPUT = 2
INTERNAL_ERROR = 3
INTERRUPTED = 130
CLOSED_PIPE = 141


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command within a program, and return its exit status."""
    with streams.results_apart(until_exit=False):
        return _execute(sys.argv[1:] if arguments is None else arguments)


def command() -> int:
    """Run the command as the whole process, and return its exit status."""
    with streams.results_apart(until_exit=True):
        return _execute(sys.argv[1:])


def _execute(arguments: Sequence[str]) -> int:
    try:
        # The import is inside the try block so that Ctrl-C is handled while the commands load.
        parser = importlib.import_module("leofast.cli.parser")
        with terminal.plain_messages():
            options = parser.parse(arguments)
            return _dispatch(options, parser.replaced_flags(options))
    except KeyboardInterrupt as interrupt:
        terminal.say(_with_notes("interrupted", interrupt))
        return INTERRUPTED
    except terminal.OutputClosed:
        return CLOSED_PIPE
    except Exception as error:
        if os.environ.get("LEOFAST_TRACEBACK"):
            raise
        if isinstance(error, ValueError | TypeError | OSError | MissingExtraError | MemoryError):
            terminal.say(_with_notes(f"error: {_describe(error)}", error))
            return BAD_INPUT
        terminal.say(f"internal error: {type(error).__name__}: {error} (set LEOFAST_TRACEBACK=1 to see where)")
        return INTERNAL_ERROR


def _dispatch(options: argparse.Namespace, remarks: list[str]) -> int:
    """Execute the options. The remarks follow the result, or join the one message of a failure."""
    try:
        status: int = options.execute(options)
    except BaseException as error:
        for remark in remarks:
            error.add_note(remark)
        raise
    for remark in remarks:
        terminal.say(f"warning: {remark}")
    return status


def _describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return "out of memory" if isinstance(error, MemoryError) else str(error)


def _with_notes(message: str, error: BaseException) -> str:
    return "; ".join([message, *getattr(error, "__notes__", ())])
