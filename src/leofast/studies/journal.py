"""The finished trials of a study, kept in SQLite so that a kill at any moment loses none of them."""

import json
import logging
import os
import sqlite3
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from leofast.reports.folders import refuse_existing, writable_folder, write_files

FILE_NAME = "trials.sqlite"
FORMAT_VERSION = 1
_APPLICATION_ID = int.from_bytes(b"LEOF")
_SCHEMA = f"""
    BEGIN;
    PRAGMA application_id = {_APPLICATION_ID};
    PRAGMA user_version = {FORMAT_VERSION};
    CREATE TABLE study (identity TEXT NOT NULL, published_trials INTEGER NOT NULL);
    CREATE TABLE trials (point INTEGER, trial INTEGER, outcomes TEXT NOT NULL, PRIMARY KEY (point, trial));
    INSERT INTO study VALUES ('{{}}', 0);
    COMMIT;
"""
_ELSEWHERE = "choose another folder"

_log = logging.getLogger("leofast")


class Journal:
    """The folder of one study, held by this process alone."""

    def __init__(self, database: sqlite3.Connection, folder: Path, trials: int, outputs: Sequence[str]) -> None:
        self._database, self._folder, self._trials, self._outputs = database, folder, trials, outputs
        identity, self._published = database.execute("SELECT identity, published_trials FROM study").fetchone()
        self._identity: dict[str, object] = json.loads(identity)

    def claim(self, identity: Mapping[str, object]) -> None:
        """Take the folder for this study, unless it holds the work of a different one."""
        if self._database.execute("SELECT 1 FROM trials").fetchone() is None:
            refuse_existing(self._folder, self._outputs, _ELSEWHERE)
            self._database.execute("UPDATE study SET identity = ?", [json.dumps(identity)])
            return
        for name, value in identity.items():
            if (before := self._identity.get(name)) != value:
                short = isinstance(value, str) and isinstance(before, str) and not value.startswith("function ")
                change = f"was {before} and is now {value}" if short else "has changed"
                raise ValueError(f"{self._folder} holds a different study ({name}: {change}); {_ELSEWHERE}")
        if self._published > self._trials:
            raise ValueError(
                f"{self._folder} holds the results of {self._published} trials; ask for no fewer, or {_ELSEWHERE}"
            )

    def saved(self) -> dict[tuple[int, int], Any]:
        """Return the outcomes of the finished trials, by point and trial."""
        rows = self._database.execute("SELECT point, trial, outcomes FROM trials WHERE trial < ?", [self._trials])
        return {(point, trial): json.loads(outcomes) for point, trial, outcomes in rows}

    def save(self, point: int, trial: int, outcomes: object) -> None:
        """Keep a finished trial."""
        self._database.execute("INSERT INTO trials VALUES (?, ?, ?)", [point, trial, json.dumps(outcomes)])

    def publish(self, render: Callable[[], Mapping[str, bytes]]) -> None:
        """Write the results. Files that are already up to date stay, since someone may have edited them."""
        if self._published == self._trials:
            if missing := [name for name in self._outputs if not (self._folder / name).exists()]:
                write_files(self._folder, {name: content for name, content in render().items() if name in missing})
            return
        if self._published:
            _log.info("replacing the results of %d trials with those of %d", self._published, self._trials)
        write_files(self._folder, render())
        self._database.execute("UPDATE study SET published_trials = ?", [self._trials])


@contextmanager
def open_journal(
    out: str | os.PathLike[str] | None, identity: Mapping[str, object], trials: int, outputs: Sequence[str]
) -> Iterator[Journal | None]:
    """Yield the journal of the study that will write the files `outputs` in `out`; None if there is no folder."""
    if out is None:
        yield None
        return
    folder = writable_folder(out)
    path = folder / FILE_NAME
    if not path.exists():
        refuse_existing(folder, outputs, _ELSEWHERE)
    try:
        with closing(sqlite3.connect(path, isolation_level=None, timeout=1)) as database:
            # In this mode the lock of the first transaction is kept until the connection or the process ends.
            database.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT;")
            _check_format(database, path)
            journal = Journal(database, folder, trials, outputs)
            journal.claim(identity)
            yield journal
    except sqlite3.DatabaseError as error:
        if getattr(error, "sqlite_errorname", None) == "SQLITE_BUSY":
            raise OSError(f"another study is running in {folder}; wait for it, or {_ELSEWHERE}") from error
        raise OSError(f"cannot use {path}: {error}; {_ELSEWHERE}") from error


def _check_format(database: sqlite3.Connection, path: Path) -> None:
    if database.execute("SELECT 1 FROM sqlite_master").fetchone() is None:
        database.executescript(_SCHEMA)
    (application,), (version,) = (
        database.execute(f"PRAGMA {key}").fetchone() for key in ("application_id", "user_version")
    )
    if application != _APPLICATION_ID:
        raise ValueError(f"{path} was not written by leofast; {_ELSEWHERE}")
    if version > FORMAT_VERSION:
        raise ValueError(
            f"{path} has format version {version}, and this leofast reads up to {FORMAT_VERSION}; upgrade it"
        )
