"""Read users from CSV or GeoJSON, told apart by content."""

import functools
import itertools
from collections.abc import Iterator
from contextlib import closing
from typing import TYPE_CHECKING

from leofast.orbits.users import Users
from leofast.readers import documents, table, user_columns
from leofast.readers.problems import FilePath, file_error, quoted, warn
from leofast.readers.streams import check_size
from leofast.readers.text import MAX_DOCUMENT_BYTES, TextFile, check_is_data

if TYPE_CHECKING:
    from leofast.readers.fixes import Fixes

MAX_CSV_BYTES = 32 * 2**30


def _header(path: FilePath, head: str) -> table.Header:
    # A title may mention latitude and longitude too, so exact names are looked for first.
    for exact in (True, False):
        if header := table.find_header(head, functools.partial(user_columns.has_position, exact=exact)):
            return header
    first_line = head.lstrip()[:200].partition("\n")[0]
    raise file_error(
        path,
        "holds no positions: it is not GeoJSON, and no header names a latitude and a longitude column, "
        f"as id,lat,lon does; it begins {quoted(first_line)}",
    )


def _read_csv(path: FilePath, head: str, rest: Iterator[str], fixes: "Fixes") -> list[str]:
    from leofast.readers.text_columns import csv_block

    header = _header(path, head)
    try:
        roles = user_columns.roles(header.names)
    except ValueError as error:
        raise file_error(path, error, f"line {header.line}") from None
    for first_line, text in table.body_blocks(path, itertools.chain([head], rest), header):
        fixes.add(csv_block(first_line, text, header, roles, fixes.skipped))
    return user_columns.unused_rate_notes(header.names, roles)


def _whole_text(path: FilePath, head: str, rest: Iterator[str]) -> str:
    pieces, size = [head], len(head)
    for piece in rest:
        pieces.append(piece)
        size += len(piece)
        check_size(path, size, MAX_DOCUMENT_BYTES)
    return "".join(pieces)


def load_users(path: FilePath, progress: bool) -> tuple[Users, list[str]]:
    """Return every user of the file, and the notes for its one warning."""
    from leofast.readers.fixes import Fixes  # Arrow loads only when a file of users is read
    from leofast.readers.geojson import json_block

    file = TextFile(path, MAX_CSV_BYTES, progress=progress)
    with closing(file.chunks()) as chunks:
        head = next(chunks)
        check_is_data(path, head)
        if documents.is_json(head):
            fixes, column_notes = Fixes(path, "feature"), []
            fixes.add(json_block(path, _whole_text(path, head, chunks), fixes.skipped))
        else:
            fixes = Fixes(path, "row")
            column_notes = _read_csv(path, head, chunks, fixes)
    users, notes = fixes.finish()
    return users, notes + column_notes + file.encoding_notes(users.ids)


def read_users(path: FilePath, *, progress: bool = False) -> Users:
    """Read each user's latest valid position from a CSV or GeoJSON file. It may be zipped or gzipped.

    Args:
        path: the file; its name does not matter.
        progress: show a bar on a terminal while a large file is read.

    Users come in order of first appearance. Rows that are left out are counted in one `InputWarning`.
    """
    users, notes = load_users(path, progress)
    warn(notes, path)
    return users
