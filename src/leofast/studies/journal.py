"""The finished trials of a study, kept in SQLite so that a kill at any moment loses none of them.

Format 2 adds to format 1 the study's `description`, and `users_served` to each frame.
"""

import filecmp
import json
import logging
import os
import shutil
import sqlite3
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from leofast._version import __version__
from leofast.reports.folders import refuse_existing, writable_folder, write_files
from leofast.reports.records import Row

FILE_NAME = "trials.sqlite"
FORMAT_VERSION = 2
_APPLICATION_ID = int.from_bytes(b"LEOF")
_FRESH_TABLES = f"""
    BEGIN;
    PRAGMA application_id = {_APPLICATION_ID};
    PRAGMA user_version = {FORMAT_VERSION};
    DROP TABLE IF EXISTS study;
    DROP TABLE IF EXISTS trials;
    CREATE TABLE study (identity TEXT NOT NULL, published_trials INTEGER NOT NULL, description TEXT NOT NULL);
    CREATE TABLE trials (point INTEGER, trial INTEGER, outcomes TEXT NOT NULL, PRIMARY KEY (point, trial));
    INSERT INTO study VALUES ('{{}}', 0, 'null');
    COMMIT;
"""
_VERSION = "version of leofast"
_ELSEWHERE = "choose another folder"
_COPY_ATTEMPTS = 100

Outcomes = dict[str, list[Row]]
"""The frames of one trial, by method."""

_log = logging.getLogger("leofast")


class Request(NamedTuple):
    """What a study asks of a folder."""

    identity: Mapping[str, object]
    """All that decides a trial's results, under the names by which a difference is reported."""
    defaults: Mapping[str, object]
    """What holds for a name that was not yet known when the folder was written."""
    description: object
    """What a reader needs to make tables of the trials, as JSON can hold it."""
    points: int
    trials: int
    outputs: Sequence[str]
    """The names of the files that the finished study writes."""


class Contents(NamedTuple):
    """All that a journal holds. Format 1 has no description."""

    identity: dict[str, Any]
    published_trials: int
    description: Any
    trials: dict[tuple[int, int], Outcomes]
    """By point and trial."""


class Journal:
    """The folder of one study, held by this process alone. It is refused if it holds the work of a different one."""

    def __init__(self, database: sqlite3.Connection, folder: Path, request: Request) -> None:
        self._database, self._folder, self._request = database, folder, request
        self._before = _contents(database, folder / FILE_NAME)
        if not self._before.trials:
            refuse_existing(folder, request.outputs, _ELSEWHERE)
            database.executescript(_FRESH_TABLES)
            identity = {_VERSION: __version__, **request.identity}
            database.execute("UPDATE study SET identity = ?", [json.dumps(identity)])
            self._before = Contents(identity, 0, None, {})
        self._refuse_another_study()
        description = json.dumps(request.description)
        if self._before.identity[_VERSION] == __version__ and json.dumps(self._before.description) != description:
            database.execute("UPDATE study SET description = ?", [description])

    def _refuse_another_study(self) -> None:
        request, identity, published = self._request, self._before.identity, self._before.published_trials
        before = {**request.defaults, **identity}
        changed = [name for name, value in request.identity.items() if before.get(name) != value]
        if identity[_VERSION] != __version__ and (changed or len(self.saved()) < request.points * request.trials):
            reader = " (lf.load_sweep reads them)" if identity["command"] == "sweep" else ""
            raise ValueError(
                f"{self._folder} holds trials of leofast {identity[_VERSION]}{reader}, and only that version can add "
                f"to them; this is {__version__}, so {_ELSEWHERE}"
            )
        for name in changed:
            old, new = before.get(name), request.identity[name]
            short = all(isinstance(value, str) and not value.startswith("function ") for value in (old, new))
            change = f"was {old} and is now {new}" if short else "has changed"
            raise ValueError(f"{self._folder} holds a different study ({name}: {change}); {_ELSEWHERE}")
        if published > request.trials:
            raise ValueError(
                f"{self._folder} holds the results of {published} trials; ask for no fewer, or {_ELSEWHERE}"
            )

    def saved(self) -> dict[tuple[int, int], Outcomes]:
        """Return the outcomes of the trials that were finished before, by point and trial."""
        return {key: outcomes for key, outcomes in self._before.trials.items() if key[1] < self._request.trials}

    def save(self, point: int, trial: int, outcomes: Outcomes) -> None:
        """Keep a finished trial."""
        self._database.execute("INSERT INTO trials VALUES (?, ?, ?)", [point, trial, json.dumps(outcomes)])

    def publish(self, render: Callable[[], Mapping[str, bytes]]) -> None:
        """Write the results. Files that are already up to date stay, since someone may have edited them."""
        published, trials = self._before.published_trials, self._request.trials
        if published == trials:
            if missing := [name for name in self._request.outputs if not (self._folder / name).exists()]:
                write_files(self._folder, {name: content for name, content in render().items() if name in missing})
            return
        if published:
            _log.info("replacing the results of %d trials with those of %d", published, trials)
        write_files(self._folder, render())
        self._database.execute("UPDATE study SET published_trials = ?", [trials])


@contextmanager
def open_journal(out: str | os.PathLike[str] | None, request: Callable[[], Request]) -> Iterator[Journal | None]:
    """Yield the journal of a study in the folder `out`; None if there is no folder."""
    if out is None:
        yield None
        return
    asked = request()
    folder = writable_folder(out)
    path = folder / FILE_NAME
    if not path.exists():
        refuse_existing(folder, asked.outputs, _ELSEWHERE)
    try:
        with closing(sqlite3.connect(path, isolation_level=None, timeout=1)) as database:
            # In this mode the lock of the first transaction is kept until the connection or the process ends.
            database.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT;")
            yield Journal(database, folder, asked)
    except sqlite3.DatabaseError as error:
        if getattr(error, "sqlite_errorname", None) == "SQLITE_BUSY":
            raise OSError(f"another study is running in {folder}; wait for it, or {_ELSEWHERE}") from error
        raise OSError(f"cannot use {path}: {error}; {_ELSEWHERE}") from error


def read_journal(path: Path) -> Contents:
    """Read a copy of a journal, so that its folder may be read-only, or held by a study that is running."""
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch, FILE_NAME)
        for _ in range(_COPY_ATTEMPTS):
            shutil.copyfile(path, copy)
            with suppress(FileNotFoundError):  # From this file SQLite undoes a write that was under way.
                shutil.copyfile(f"{path}-journal", f"{copy}-journal")
            filecmp.clear_cache()
            if filecmp.cmp(path, copy, shallow=False):
                break
        else:
            raise OSError(f"{path} changes faster than it can be read; try again when its study has ended")
        try:
            with closing(sqlite3.connect(copy)) as database:
                return _contents(database, path)
        except sqlite3.DatabaseError as error:
            raise OSError(f"cannot read {path}: {error}") from error


def _contents(database: sqlite3.Connection, path: Path) -> Contents:
    if database.execute("SELECT 1 FROM sqlite_master").fetchone() is None:
        return Contents({}, 0, None, {})
    (application,), (version,) = (
        database.execute(f"PRAGMA {key}").fetchone() for key in ("application_id", "user_version")
    )
    if application != _APPLICATION_ID:
        raise ValueError(f"{path} was not written by leofast; {_ELSEWHERE}")
    if version > FORMAT_VERSION:
        raise ValueError(
            f"{path} has format version {version}, and this leofast reads up to {FORMAT_VERSION}; upgrade it"
        )
    try:
        identity, published, *description = database.execute("SELECT * FROM study").fetchone()
        rows = database.execute("SELECT point, trial, outcomes FROM trials")
        trials = {(point, trial): json.loads(outcomes) for point, trial, outcomes in rows}
        contents = Contents(json.loads(identity), published, json.loads(*description or ["null"]), trials)
        if version == 1 and trials:
            _add_users_served(contents)
    except (ValueError, TypeError, KeyError, AttributeError) as error:
        raise sqlite3.DatabaseError(f"it is damaged ({error})") from error
    return contents


def _add_users_served(contents: Contents) -> None:
    """Fill in what the status tells. How many users a partial plan served was not saved."""
    counts = [int(count) for count in contents.identity["num_users"].split(",")]  # The distinct ones, in order.
    points = len(contents.identity["content of the input files"])
    for (point, _), outcomes in contents.trials.items():
        everyone = counts[0] if len(counts) == 1 else counts[point] if len(counts) == points else None
        for frames in outcomes.values():
            for frame in frames:
                frame["users_served"] = {"feasible": everyone, "partial": None}.get(frame["status"], 0)
