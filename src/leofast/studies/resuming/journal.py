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
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from leofast._version import __version__
from leofast.readers.problems import warn
from leofast.reports.folders import refuse_existing, writable_folder, write_files
from leofast.reports.records import Row
from leofast.studies.own_functions.inspection import Inspection
from leofast.studies.resuming.folder_lock import locked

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
_CONTINUED_VERSIONS = ("0.2.0",)  # Earlier releases that draw the same trials and save the same fields.
_CHANGING = "changing state of the functions"
_DIGEST, _CODE_ONLY_DIGEST = "digest ", "function "  # Releases before 0.3.0 wrote the second kind.
_ELSEWHERE = "choose another folder"
_COPY_ATTEMPTS = 100

Outcomes = dict[str, list[Row]]
"""The frames of one trial, by method."""

_log = logging.getLogger("leofast")
_open_journals: dict[tuple[int, Path], "Journal"] = {}
"""The journals that studies are writing, by process id and path."""
_used_functions: set[tuple[object, ...]] = set()
"""The states in which this process's studies left their functions. Use alone may change one, by filling a cache."""


class Request(NamedTuple):
    """What a study asks of a folder."""

    identity: Mapping[str, object]
    """Everything that decides a trial's results, under the names by which a difference is reported."""
    functions: Mapping[str, Inspection]
    """The user's own functions, under such names too."""
    defaults: Mapping[str, object]
    """The value to assume for a setting that did not exist when the folder was written."""
    description: object
    """What `load_sweep` needs to make tables of the trials, in a form that JSON can hold."""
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
        self._access = threading.Lock()
        self._before = _contents(database, folder / FILE_NAME)
        self._identity = {**request.identity, **{name: _DIGEST + f.digest for name, f in request.functions.items()}}
        self._as_left = {name for name, own in request.functions.items() if self._state(name, own) in _used_functions}
        self._in_doubt: set[str] = set()
        if self._before.trials:
            self._refuse_another_study()
            self._warn_of_doubts()
        else:
            refuse_existing(folder, request.outputs, _ELSEWHERE)
            database.executescript(_FRESH_TABLES)
            changing = {name: function.changing for name, function in request.functions.items()}
            identity = {_VERSION: __version__, **self._identity, _CHANGING: changing}
            database.execute("UPDATE study SET identity = ?", [json.dumps(identity)])
            self._before = Contents(identity, 0, None, {})
        description = json.dumps(request.description)
        may_write = self._before.identity[_VERSION] == __version__ or self._lacks_trials()
        if may_write and json.dumps(self._before.description) != description:
            database.execute("UPDATE study SET description = ?", [description])

    def _state(self, name: str, function: Inspection) -> tuple[object, ...]:
        saved = self._before.identity.get(name)
        return self._folder.resolve(), saved, function.digest, frozenset(function.changing.items())

    def _lacks_trials(self) -> bool:
        return len(self.saved()) < self._request.points * self._request.trials

    def _has_old_digest(self, name: str) -> bool:
        return name in self._request.functions and self._before.identity.get(name, "").startswith(_CODE_ONLY_DIGEST)

    def _refuse_another_study(self) -> None:
        request, identity, published = self._request, self._before.identity, self._before.published_trials
        before = {**request.defaults, **identity}
        changed = [
            name
            for name, value in self._identity.items()
            if before.get(name) != value and name not in self._as_left and not self._has_old_digest(name)
        ]
        if identity[_VERSION] not in (__version__, *_CONTINUED_VERSIONS) and (changed or self._lacks_trials()):
            reader = " (lf.load_sweep reads them)" if identity["command"] == "sweep" else ""
            raise ValueError(
                f"{self._folder} holds trials of leofast {identity[_VERSION]}{reader}, and only that version can add "
                f"to them; this is {__version__}, so {_ELSEWHERE}"
            )
        for name in changed:
            old, new = before.get(name), self._identity[name]
            if name in request.functions:
                change = "the function, or a value that it reads, has changed"
            elif all(
                isinstance(text, str) and not text.startswith((_DIGEST, _CODE_ONLY_DIGEST)) for text in (old, new)
            ):
                change = f"was {old} and is now {new}"
            else:
                change = "has changed"
            raise ValueError(f"{self._folder} holds a different study ({name}: {change}); {_ELSEWHERE}")
        if published > request.trials:
            raise ValueError(
                f"{self._folder} holds the results of {published} trials; ask for no fewer, or {_ELSEWHERE}"
            )

    def _warn_of_doubts(self) -> None:
        """Say what may differ from the saved trials although it is no reason to refuse the folder."""
        identity, doubts = self._before.identity, []
        for name, function in self._request.functions.items():
            then = {} if name in self._as_left else identity.get(_CHANGING, {}).get(name, {})
            causes = [f"{part} cannot be inspected" for part in sorted(function.unreadable)]
            causes += [f"{part} is not as it was" for part in then if function.changing.get(part) != then[part]]
            if self._has_old_digest(name):
                causes = [f"leofast {identity[_VERSION]} recorded too little of it"]
            if causes:
                self._in_doubt.add(name)
                doubts.append(
                    f"the {name.removeprefix('code of the ')} could not be checked against the saved trials "
                    f"({', '.join(causes[:3])}); if you have changed it, {_ELSEWHERE}"
                )
        if identity[_VERSION] != __version__ and self._lacks_trials():
            doubts.append(
                f"the saved trials were planned by leofast {identity[_VERSION]}, and {__version__} may plan the "
                f"others slightly differently; for the results of one version, {_ELSEWHERE}"
            )
        warn(doubts, self._folder)

    def contents(self) -> Contents | None:
        """Return all that the journal holds now, from any thread; None if its study has ended meanwhile."""
        with self._access, suppress(sqlite3.ProgrammingError):
            return _contents(self._database, self._folder / FILE_NAME)
        return None

    def close(self) -> None:
        """Close the database once no other thread is reading it, and remember what the functions look like now."""
        with self._access:
            self._database.close()
        for name, function in self._request.functions.items():
            if name not in self._in_doubt:
                _used_functions.add(self._state(name, Inspection(function.function)))

    def saved(self) -> dict[tuple[int, int], Outcomes]:
        """Return the outcomes of the trials that were finished before, by point and trial."""
        return {key: outcomes for key, outcomes in self._before.trials.items() if key[1] < self._request.trials}

    def save(self, point: int, trial: int, outcomes: Outcomes) -> None:
        """Keep a finished trial."""
        with self._access:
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
        with self._access:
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
    busy = OSError(f"another study is running in {folder}; wait for it, or {_ELSEWHERE}")
    try:
        with ExitStack() as stack:
            try:
                stack.enter_context(locked(folder))
            except BlockingIOError:
                raise busy from None
            database = sqlite3.connect(path, isolation_level=None, timeout=1, check_same_thread=False)
            stack.callback(database.close)
            # In this mode the lock of the first transaction is kept until the connection or the process ends.
            database.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT;")
            journal = stack.enter_context(closing(Journal(database, folder, asked)))
            key = os.getpid(), path.resolve()
            _open_journals[key] = journal
            stack.callback(_open_journals.pop, key)
            yield journal
    except sqlite3.DatabaseError as error:
        if getattr(error, "sqlite_errorname", None) == "SQLITE_BUSY":
            raise busy from error
        raise OSError(f"cannot use {path}: {error}; {_ELSEWHERE}") from error


def read_journal(path: Path) -> Contents:
    """Read a copy of a journal, so that its folder may be read-only, or held by a study that is running."""
    # Copying a journal that this process is writing would cancel SQLite's lock on it.
    if (journal := _open_journals.get((os.getpid(), path.resolve()))) and (contents := journal.contents()):
        return contents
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
    """Derive `users_served` from each frame's status. Format 1 did not save it for a partial plan."""
    counts = [int(count) for count in contents.identity["num_users"].split(",")]  # The distinct ones, in order.
    points = len(contents.identity["content of the input files"])
    for (point, _), outcomes in contents.trials.items():
        everyone = counts[0] if len(counts) == 1 else counts[point] if len(counts) == points else None
        for frames in outcomes.values():
            for frame in frames:
                frame["users_served"] = {"feasible": everyone, "partial": None}.get(frame["status"], 0)
