"""Read users: open any container as a table, choose its columns, and keep each user's latest fix or its track."""

import functools
import itertools
import math
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from typing import Any, NamedTuple, TypeVar

import numpy as np

from leofast.orbits.user_tracks import MAX_GAP_S, Tracks, time_text
from leofast.orbits.users import Users
from leofast.readers import documents, streams
from leofast.readers.columns.header import NamedClues
from leofast.readers.columns.layout import Layout, choose_layout
from leofast.readers.fixes import Fixes
from leofast.readers.in_memory import is_table
from leofast.readers.problems import FilePath, Skipped, Unreadable, file_error, warn
from leofast.readers.roles import named_columns
from leofast.readers.tables import records
from leofast.readers.tables.table import Table
from leofast.readers.tables.text_table import text_table
from leofast.readers.tables.typed import frame_table, parquet_table
from leofast.readers.tables.workbook import workbook_table
from leofast.readers.text import MAX_DOCUMENT_BYTES, TextFile, check_is_data
from leofast.readers.track_fixes import Coverage, TrackFixes, best_start_s

MAX_CSV_BYTES = 32 * 2**30

_Fixes = TypeVar("_Fixes", bound=Fixes)


class Reading(NamedTuple):
    """The users of a table, the notes for its one warning, and a line on its rows and the columns that were used."""

    users: Users
    notes: list[str]
    account: str


def _json_text(path: FilePath, text: TextFile, chunks: Iterator[str]) -> str:
    pieces = []
    for piece in chunks:
        pieces.append(piece)
        streams.check_size(path, text.bytes_read, MAX_DOCUMENT_BYTES)
    return "".join(pieces)


def _key_column(named: dict[str, str], table: Table) -> int | None:
    identifier = choose_layout(table, named).identifier
    return identifier.at if identifier else None


def _file_table(path: FilePath, text: TextFile, named: dict[str, str], stack: ExitStack) -> Table:
    binary, clues = streams.binary_table(path), NamedClues(named)
    if binary == "parquet":
        return parquet_table(path, stack)
    if binary == "xlsx":
        return workbook_table(path, clues, functools.partial(_key_column, named), stack)
    chunks = stack.enter_context(closing(text.chunks()))
    head = next(chunks)
    check_is_data(path, head)
    if documents.is_json(head):
        whole = _json_text(path, text, itertools.chain([head], chunks))
        return records.records_table(documents.json_documents(path, whole, records.check_outline), clues)
    return text_table(head, chunks, clues)


def _label(source: object) -> FilePath:
    return source if isinstance(source, str | os.PathLike) else "the table of users"


def _table_in_memory(source: Any, named: dict[str, str]) -> Table:
    clues = NamedClues(named)
    if isinstance(source, list | tuple) and len(source) > records.MAX_RECORDS:
        raise records.too_many_records()
    if named and isinstance(source, np.ndarray) and source.ndim == 2:
        source = source.tolist()
    if named and isinstance(source, list | tuple) and all(isinstance(row, list | tuple) for row in source):
        return records.records_table([source], clues)
    if not isinstance(source, Mapping) and not is_table(source):
        raise TypeError(f"path must be the path of a file, or a table, not {type(source).__name__}")
    if isinstance(source, list | tuple):
        return records.records_table([list(map(dict, source))], clues)
    return frame_table(source)


@contextmanager
def _reading(
    source: Any, columns: object, progress: bool, collector: Callable[[Layout, Skipped], _Fixes]
) -> Iterator[tuple[_Fixes, Callable[[Sequence[str]], list[str]]]]:
    """Pass all rows to a collector. Yield it, with a function from the identifiers to the container's own notes."""
    named = named_columns(columns)
    text = TextFile(source, MAX_CSV_BYTES, progress=progress) if isinstance(source, str | os.PathLike) else None
    try:
        with ExitStack() as stack:
            table = _file_table(source, text, named, stack) if text else _table_in_memory(source, named)
            try:
                layout = choose_layout(table, named, as_tracks=collector is not Fixes)
            except Unreadable as fault:
                raise Unreadable(str(fault), table.where) from None
            fixes = collector(layout, table.skipped)
            for block in itertools.chain([table.first], table.rest(layout.wanted())):
                fixes.add(block)
        yield fixes, lambda ids: table.notes + (text.encoding_notes(ids) if text else [])
    except Unreadable as fault:
        raise file_error(_label(source), fault, fault.where) from None


def load_users(source: Any, progress: bool = False, *, columns: object = None) -> Reading:
    """Read a file or a table in memory, without giving the warning."""
    with _reading(source, columns, progress, Fixes) as (fixes, own_notes):
        users, notes = fixes.finish()
        return Reading(users, notes + own_notes(users.ids), fixes.account())


def load_tracks(
    source: Any,
    start_s: float | None,
    duration_s: float,
    progress: bool = False,
    *,
    columns: object = None,
    may_be_idle: bool = False,
) -> tuple[Tracks, list[str], str]:
    """Return the tracks of a file or a table for a run, the notes for its warning, and the account of its rows.

    The run begins at the Unix time `start_s`, and its last frame is `duration_s` later. Without a start, a first pass
    finds the one at which the most users are active, and `Tracks.span` begins with it. A run in which nobody is
    ever active is refused, unless it `may_be_idle`.
    """
    is_chosen = start_s is None
    if start_s is None:
        with _reading(source, columns, progress, functools.partial(Coverage, duration_s=duration_s)) as (coverage, _):
            start_s = coverage.best_start_s()
    span = start_s, start_s + duration_s
    with _reading(source, columns, progress, functools.partial(TrackFixes, span=span)) as (fixes, own_notes):
        tracks, next_fix_s, notes = fixes.tracks()
    if is_chosen and not tracks.at(start_s).active.any() and math.isfinite(next_fix_s):
        return load_tracks(source, next_fix_s, duration_s, progress, columns=columns)  # The first fix was a stray.
    if not may_be_idle:
        check_is_active(tracks, source)
    return tracks, notes + own_notes(tracks.users.ids), fixes.account()


def whole_tracks(table: Any, columns: object) -> tuple[Tracks, list[str]]:
    """Return all fixes of a table in memory, from which `tracks_during` takes those of any run, and the notes."""
    with _reading(table, columns, False, functools.partial(TrackFixes, span=None)) as (fixes, own_notes):
        tracks, _, notes = fixes.tracks()
    return tracks, notes + own_notes(tracks.users.ids)


def tracks_during(whole: Tracks, start_s: float | None, duration_s: float) -> Tracks:
    """Return what `load_tracks` would for the table that gave `whole`, if it may be idle."""
    fixes = whole.fixes
    if start_s is None:
        start_s = best_start_s(fixes[fixes[:, 1] >= whole.covered[0]][:, [0, 1, 1]], duration_s)
    span = start_s, start_s + duration_s
    return Tracks.of(whole.users, span, whole.covered, fixes, whole.leads_on)


def check_is_active(tracks: Tracks, source: object) -> None:
    """Refuse tracks in whose span nobody is ever active."""
    if not tracks.takes_part.any():
        raise file_error(
            _label(source),
            f"no user is active in the run, which is from {time_text(*tracks.span)}, whereas the tracks cover "
            f"{time_text(*tracks.covered)}, except in gaps of over {MAX_GAP_S:g} s; change start, or leave it unset",
        )


def read_users(
    path: Any, *, columns: Mapping[str, str | int | None] | str | None = None, progress: bool = False
) -> Users:
    """Read each user's latest valid position from CSV, JSON, GeoJSON, Parquet or xlsx. Text may be compressed.

    Args:
        path: the file, whose name does not matter; or a data frame, a mapping of columns or a list of records.
        columns: the columns to use for some roles, such as {"id": "vehicle", "time": "seen"}. The others are chosen
            by their names and values. The roles are id, lat, lon, point, time, date, kind, min_rate, min_rate_mbps, and
            altitude, which only tracks use. A whole number is a column's position, counted from 0, and the table then
            needs no header.
        progress: show a bar in a terminal or a notebook while a large text file is read.

    Users come in order of first appearance. Rows that are left out, and doubts, go into one `InputWarning`.
    """
    users, notes, _ = load_users(path, progress, columns=columns)
    warn(notes, _label(path))
    return users
