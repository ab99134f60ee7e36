"""Read users: open any container as a table, choose its columns, and keep each user's latest fix."""

import functools
import itertools
import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing
from typing import Any, NamedTuple

import numpy as np

from leofast.orbits.users import Users
from leofast.readers import documents, streams
from leofast.readers.columns.header import NamedClues
from leofast.readers.columns.layout import choose_layout
from leofast.readers.fixes import Fixes
from leofast.readers.in_memory import is_table
from leofast.readers.problems import FilePath, Unreadable, counted, file_error, warn
from leofast.readers.roles import named_columns
from leofast.readers.tables import records
from leofast.readers.tables.table import Table
from leofast.readers.tables.text_table import text_table
from leofast.readers.tables.typed import frame_table, parquet_table
from leofast.readers.tables.workbook import workbook_table
from leofast.readers.text import MAX_DOCUMENT_BYTES, TextFile, check_is_data

MAX_CSV_BYTES = 32 * 2**30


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


def _read(table: Table, named: dict[str, str]) -> Reading:
    try:
        layout = choose_layout(table, named)
    except Unreadable as fault:
        raise Unreadable(str(fault), table.where) from None
    fixes = Fixes(layout, table.skipped)
    for block in itertools.chain([table.first], table.rest(layout.wanted())):
        fixes.add(block)
    users, notes = fixes.finish()
    account = f"{counted(fixes.rows, table.skipped.noun)} became {counted(len(users), 'user')} ({layout.account()})"
    return Reading(users, notes + table.notes, account)


def _label(source: object) -> FilePath:
    return source if isinstance(source, str | os.PathLike) else "the table of users"


def load_users(source: Any, progress: bool = False, *, columns: object = None) -> Reading:
    """Read a file or a table in memory, without giving the warning."""
    named = named_columns(columns)
    clues = NamedClues(named)
    try:
        if isinstance(source, str | os.PathLike):
            text = TextFile(source, MAX_CSV_BYTES, progress=progress)
            with ExitStack() as stack:
                users, notes, account = _read(_file_table(source, text, named, stack), named)
            return Reading(users, notes + text.encoding_notes(users.ids), account)
        if isinstance(source, list | tuple) and len(source) > records.MAX_RECORDS:
            raise records.too_many_records()
        if named and isinstance(source, np.ndarray) and source.ndim == 2:
            source = source.tolist()
        if named and isinstance(source, list | tuple) and all(isinstance(row, list | tuple) for row in source):
            return _read(records.records_table([source], clues), named)
        if not isinstance(source, Mapping) and not is_table(source):
            raise TypeError(f"path must be the path of a file, or a table, not {type(source).__name__}")
        if isinstance(source, list | tuple):
            return _read(records.records_table([list(map(dict, source))], clues), named)
        return _read(frame_table(source), named)
    except Unreadable as fault:
        raise file_error(_label(source), fault, fault.where) from None


def read_users(
    path: Any, *, columns: Mapping[str, str | int | None] | str | None = None, progress: bool = False
) -> Users:
    """Read each user's latest valid position from CSV, JSON, GeoJSON, Parquet or xlsx. Text may be compressed.

    Args:
        path: the file, whose name does not matter; or a data frame, a mapping of columns or a list of records.
        columns: the columns to use for some roles, such as {"id": "vehicle", "time": "seen"}. The others are chosen
            by their names and values. The roles are id, lat, lon, point, time, date, kind, min_rate and min_rate_mbps.
            A whole number is a column's position, counted from 0, and the table then needs no header.
        progress: show a bar in a terminal or a notebook while a large text file is read.

    Users come in order of first appearance. Rows that are left out, and doubts, go into one `InputWarning`.
    """
    users, notes, _ = load_users(path, progress, columns=columns)
    warn(notes, _label(path))
    return users
