"""The `leofast` command."""

import os
import sys
from collections.abc import Sequence

from leofast._extras import MissingExtraError
from leofast.cli import terminal

BAD_INPUT = 2
INTERNAL_ERROR = 3
INTERRUPTED = 130
CLOSED_PIPE = 141


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    try:
        from leofast.cli.parser import parse  # Here, so that Ctrl-C is handled while the commands load.

        with terminal.plain_messages():
            options = parse(sys.argv[1:] if arguments is None else arguments)
            status: int = options.execute(options)
            return status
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


def _describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return "out of memory" if isinstance(error, MemoryError) else str(error)


def _with_notes(message: str, error: BaseException) -> str:
    return "; ".join([message, *getattr(error, "__notes__", ())])
