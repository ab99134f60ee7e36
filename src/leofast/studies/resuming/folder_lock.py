"""Keeping a second study out of a folder while one is running there.

SQLite's own lock is not enough. It is a POSIX record lock, which a process loses as soon as it closes any descriptor of
the file, for example after copying the folder. A `flock` lasts until its own descriptor is closed.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

if sys.platform == "win32":

    @contextmanager
    def locked(folder: Path) -> Iterator[None]:
        """Do nothing, because on Windows SQLite's lock belongs to its own handle and cannot be lost."""
        yield

else:
    import fcntl

    _held: set[int] = set()

    @contextmanager
    def locked(folder: Path) -> Iterator[None]:
        """Hold the folder, or raise BlockingIOError if another thread or process holds it."""
        descriptor = os.open(folder, os.O_RDONLY)
        _held.add(descriptor)
        try:
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise
            except OSError:
                pass  # Some network file systems cannot lock a folder. SQLite's lock still applies there.
            yield
        finally:
            if descriptor in _held:
                _held.remove(descriptor)
                os.close(descriptor)

    def _release_in_child() -> None:
        """A forked process, such as a worker of the caller's pool, must not hold the lock after the study has ended."""
        while _held:
            os.close(_held.pop())

    os.register_at_fork(after_in_child=_release_in_child)
