"""The folder that a run writes."""

import os
import shutil
import signal
import tempfile
import threading
import time
import warnings
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from leofast.planning.saving.joined_plans import join_plans
from leofast.planning.saving.plans_and_frames import save_plans
from leofast.readers.problems import counted
from leofast.reports import run_rows
from leofast.reports.folders import refuse_existing, writable_folder, write_files
from leofast.reports.history import History
from leofast.reports.records import PlannedFrame
from leofast.reports.run_pictures import RUN_PICTURES
from leofast.reports.service import FIGURES
from leofast.reports.style import picture
from leofast.reports.tables import Columns, csv_part, significant
from leofast.reports.view import View

_PICTURES = ("map", "serving_set", "power", "users", "flux")
_SINGLE_PLANS = "unfinished-plans"
_TABLES = ("frames.csv", "rates.csv", "links.csv", "rates.csv.gz", "links.csv.gz", "run-users.csv")
_FILES = (*_TABLES, "plans.npz", "scenario.toml", "view.html", *(f"{name}.png" for name in _PICTURES))
_USERS_HEADER = ",".join(("user_id", *FIGURES)).encode()
_USERS_PERIOD_S = 10

_DECIMALS = {"range_km": 0, "along_track": 3, "across_track": 3, "sinr_db": 1, "lat_deg": 5, "lon_deg": 5}
_DECIMALS |= {"elevation_deg": 1, "azimuth_deg": 0, "off_nadir_deg": 1}
_DIGITS = {"power_w": 3, "rate": 4, "rate_mbps": 4, "min_rate_mbps": 4, "share": 4}


def run_folder(out: str | os.PathLike[str], *, overwrite: bool) -> Path:
    """Return a folder that is ready for a run's files."""
    folder = writable_folder(out)
    if not overwrite:
        names = (*_FILES, _SINGLE_PLANS, *["users.csv"] * _is_runs_table(folder / "users.csv"))
        refuse_existing(folder, names, "choose another folder, or replace it with --overwrite (overwrite=True)")
    for name in _FILES:
        if (folder / name).is_dir():
            raise IsADirectoryError(f"cannot write {folder / name}: it is a folder")
    return folder


def write_run(
    frames: Iterable[PlannedFrame],
    history: History,
    settings: str,
    out: str | os.PathLike[str],
    *,
    overwrite: bool,
    beams: bool = True,
) -> None:
    """Write frames as they come, and add them to an empty `history`. If they stop early, finish with those so far.

    An earlier run's files are replaced only by those of a whole run, which until then go into a subfolder.
    """
    folder, draft = run_folder(out, overwrite=overwrite), None
    try:
        for frame in frames:
            with _interrupt_deferred():
                draft = draft or _Draft(run_folder(folder, overwrite=overwrite), history, settings, beams=beams)
                draft.add(frame)
    except BaseException as error:
        if draft and draft.frames:
            error.add_note(f"the run's first {counted(draft.frames, 'frame')} can be found in {draft.folder}")
            if draft.frames == len(history.steps):  # Otherwise writing is what failed, as on a full disk.
                draft.finish()
        raise
    if draft:
        draft.finish()
        if draft.folder != folder:
            with _interrupt_deferred():
                _replace_run(folder, draft.folder)


class _GrowingGzip:
    """A gzip file that is whole after each addition. It is one stream, so what each frame repeats costs little."""

    def __init__(self, path: Path) -> None:
        self._path, self._stream, self._trailer_at = path, zlib.compressobj(8, wbits=31, strategy=zlib.Z_FILTERED), 0

    def append(self, content: bytes) -> None:
        """Write the content and a new trailer over the old trailer, in one write."""
        packed = self._stream.compress(content) + self._stream.flush(zlib.Z_SYNC_FLUSH)
        with self._path.open("r+b" if self._trailer_at else "wb") as file:
            file.seek(self._trailer_at)
            file.write(packed + self._stream.copy().flush())
        self._trailer_at += len(packed)


class _Draft:
    """A folder whose tables are whole after every frame."""

    def __init__(self, folder: Path, history: History, settings: str, *, beams: bool) -> None:
        occupied = any(os.path.lexists(folder / name) for name in (*_FILES, _SINGLE_PLANS))
        self.folder = Path(tempfile.mkdtemp(prefix="unfinished-run-", dir=folder)) if occupied else folder
        self.frames = 0
        self._history, self._view, self._users_due = history, View(small=not beams), 0.0
        self._compressed = {name: _GrowingGzip(self.folder / f"{name}.gz") for name in ("rates.csv", "links.csv")}
        self._plans = self.folder / _SINGLE_PLANS if beams else None
        with (self.folder / "scenario.toml").open("xb") as file:  # This fails if another run has just begun here.
            file.write(settings.encode())
        if self._plans:
            self._plans.mkdir()

    def add(self, frame: PlannedFrame) -> None:
        index, links = self.frames, self._history.add(frame)
        self._view.add(frame, links)
        if self._plans:
            save_plans(self._plans / f"{index}.npz", [frame.plan])
        self._append("rates.csv", run_rows.rate_columns(index, frame), small=not self._plans)
        self._append("links.csv", run_rows.link_columns(index, frame, links), small=not self._plans)
        # This row is written last, so that it vouches for the frame's other rows after a kill.
        self._append("frames.csv", run_rows.frame_columns(index, frame), small=False)
        self.frames += 1
        if time.monotonic() >= self._users_due:
            self._write_users()

    def finish(self) -> None:
        self._write_users()
        if self._plans:
            join_plans((self._plans / f"{index}.npz" for index in range(self.frames)), self.folder / "plans.npz")
            shutil.rmtree(self._plans)
        write_files(self.folder, {"view.html": self._view.html(self._history.users.figures()).encode()})
        for name in _PICTURES:
            if name != "flux" or self._history.mapped[1]._snapshot:
                write_files(self.folder, {f"{name}.png": picture(RUN_PICTURES[name], self._history)})

    def _append(self, name: str, columns: Columns, *, small: bool) -> None:
        """Add rows in one write."""
        content = csv_part(_rounded(columns) if small else columns, header=not self.frames)
        if small:
            self._compressed[name].append(content)
            return
        with (self.folder / name).open("ab") as file:
            file.write(content)

    def _write_users(self) -> None:
        content = csv_part(run_rows.user_columns(self._history), header=True)
        write_files(self.folder, {_users_name(self.folder): content})
        self._users_due = time.monotonic() + _USERS_PERIOD_S


def _users_name(folder: Path) -> str:
    """Return a name that spares a users.csv which no run wrote, since that may well be the input of this one."""
    path = folder / "users.csv"
    if not os.path.lexists(path) or _is_runs_table(path):
        return path.name
    warnings.warn(f"{path} is not a run's table, so it is kept, and the table is run-users.csv", stacklevel=2)
    return "run-users.csv"


def _is_runs_table(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.readline(1000).rstrip() == _USERS_HEADER


def _replace_run(folder: Path, draft: Path) -> None:
    for name in _FILES:
        if (draft / name).exists():
            (draft / name).replace(folder / name)
        else:
            (folder / name).unlink(missing_ok=True)
    (draft / "users.csv").replace(folder / _users_name(folder))
    shutil.rmtree(folder / _SINGLE_PLANS, ignore_errors=True)
    shutil.rmtree(draft)


def _rounded(columns: Columns) -> Columns:
    by_decimals = {name: np.round(columns[name], places) for name, places in _DECIMALS.items() if name in columns}
    by_digits = {name: significant(columns[name], digits) for name, digits in _DIGITS.items() if name in columns}
    return {**columns, **by_decimals, **by_digits}


@contextmanager
def _interrupt_deferred() -> Iterator[None]:
    """Let Ctrl-C take effect only after the block."""
    handler, interrupts = signal.getsignal(signal.SIGINT), []
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield
        return
    signal.signal(signal.SIGINT, lambda *_: interrupts.append(True))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
    if interrupts:
        signal.raise_signal(signal.SIGINT)
