"""A sheet of an xlsx workbook as a table."""

import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from datetime import timedelta
from typing import Any, BinaryIO

from leofast.readers.delimited import MAX_COLUMNS, MAX_TITLE_LINES, check_width, title_remark
from leofast.readers.fixes import check_user_count, is_too_many_users
from leofast.readers.problems import FilePath, Skipped, Unreadable, quoted
from leofast.readers.streams import CHUNK_BYTES, check_size
from leofast.readers.tables.table import LONGEST_CELL, Block, Clues, Heading, Row, Table, batches
from leofast.readers.tables.text_table import no_header

MAX_WORKBOOK_BYTES = 256 * 2**20
MAX_SHEET_ROWS = 2**20  # This is Excel's own limit.

_SAMPLE_BYTES = 2**20


@contextmanager
def _quietly() -> Iterator[None]:
    """openpyxl warns of the styles that it drops, and has no one class for the errors of a damaged file."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except Unreadable:
        raise
    except Exception as error:
        cause = f"the spreadsheet is damaged or of a rare kind ({quoted(error)}); save it again, or as CSV"
        raise Unreadable(cause) from None


def _text(value: object) -> str:
    if isinstance(value, timedelta):  # This is a clock time in the format [h]:mm:ss.
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return "" if value is None else str(value)[:LONGEST_CELL].strip()


def _check_rows(count: int) -> None:
    if count > MAX_SHEET_ROWS:
        raise Unreadable(f"has more than the limit of {MAX_SHEET_ROWS:,} rows in a sheet")


def _check_parts(archive: zipfile.ZipFile) -> int:
    """Refuse from the raw XML what openpyxl would find only after a minute, or would take for an empty workbook.

    Return the number of rows in the longest sheet.
    """
    if b"purl.oclc.org/ooxml/spreadsheetml" in archive.read("xl/workbook.xml"):
        raise Unreadable("is a Strict Open XML workbook, which cannot be read; save it as an ordinary xlsx, or as CSV")
    longest = 0
    for name in (name for name in archive.namelist() if name.endswith(".xml")):
        count, held = 0, b""
        with archive.open(name) as part:
            while more := part.read(CHUNK_BYTES):
                chunk, _, held = (held + more).rpartition(b"</")  # This keeps every opening tag in one piece.
                if b"<!ENTITY" in chunk:
                    raise Unreadable("declares XML entities, which are never expanded; save it again")
                rows = re.findall(rb'row(?: r="(\d{1,18})"|>(?=<(?:\w+:)?c\b))', chunk) if "worksheets/" in name else []
                count += len(rows)
                _check_rows(max(count, int(rows[-1] or 0)) if rows else 0)
        longest = max(longest, count)
    return longest


def _rows(sheet: Any) -> Iterator[Row]:
    """Yield the rows that are not blank."""
    sheet.reset_dimensions()  # Many writers state the sheet's size wrongly.
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        _check_rows(number)
        if any(value is not None for value in values[MAX_COLUMNS:]):
            check_width(len(values), f"row {number}")
        if any(cells := [_text(value) for value in values[:MAX_COLUMNS]]):
            yield number, cells


def _heading(head: list[Row], clues: Clues) -> Heading | None:
    headers = (Heading(list(cells), at) for test in clues.header_tests for at, cells in head if test(list(cells)))
    return clues.heading(head) or next(headers, None)


def _abridged(archive: zipfile.ZipFile) -> io.BytesIO:
    """Return a copy of a workbook with only its first rows and strings."""
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as copy:
        for name in archive.namelist():
            head = archive.open(name).read(_SAMPLE_BYTES)
            for item, end in ((b"</row>", b"</sheetData></worksheet>"), (b"</si>", b"</sst>")):
                if len(head) == _SAMPLE_BYTES and item in head:
                    head = head.rpartition(item)[0] + item + end
            copy.writestr(name, head)
    return file


def _count_users(archive: zipfile.ZipFile, clues: Clues, key_of: Callable[[Table], int | None]) -> int:
    """Count the different values of the identifier's column in the raw XML, or return 0 if that cannot be done."""
    from openpyxl.utils import get_column_letter

    with ExitStack() as stack, suppress(Unreadable), _quietly():
        table, part = _first_sheet(_abridged(archive), clues, stack)
        key, first_row = key_of(table), int(table.first.numbers[0])
        cell = "" if key is None else rf'<c r="{get_column_letter(key + 1)}(\d+)"[^>/]*>(.*?)</c>'
        cells = re.finditer((cell or r'<row r="((\d+))"[^>/]*><c [^>/]*>').encode(), archive.read(part))
        return len({cell[2] for cell in cells if int(cell[1]) >= first_row})
    return 0


def workbook_table(path: FilePath, clues: Clues, key_of: Callable[[Table], int | None], stack: ExitStack) -> Table:
    """Read the first visible sheet that has a header. `key_of` returns a table's column of identifiers, if any."""
    file = stack.enter_context(open(path, "rb"))  # noqa: SIM115
    with _quietly():
        archive = zipfile.ZipFile(file)
    check_size(path, sum(member.file_size for member in archive.infolist()), MAX_WORKBOOK_BYTES, file.seek(0, 2))
    with _quietly():
        rows = _check_parts(archive)
    if is_too_many_users(rows):
        check_user_count(_count_users(archive, clues, key_of))
    return _first_sheet(file, clues, stack)[0]


def _first_sheet(file: BinaryIO, clues: Clues, stack: ExitStack) -> tuple[Table, str]:
    """Return the table, and the name of its sheet's part of the archive."""
    import openpyxl

    with _quietly():
        book = stack.enter_context(closing(openpyxl.load_workbook(file, read_only=True, data_only=True)))
        visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        heads = [(sheet, list(itertools.islice(_rows(sheet), MAX_TITLE_LINES + 1))) for sheet in visible]
    found = [(sheet, heading) for sheet, head in heads if (heading := _heading(head, clues))]
    if not found:
        remark = title_remark(max((len(head) for _, head in heads), default=0))
        raise no_header(next((",".join(head[0][1]) for _, head in heads if head), ""), remark, clues)
    sheet, (names, header_row, _, notes) = found[0]
    pieces = batches((row for row in _rows(sheet) if row[0] > header_row), len(names))

    def next_rows() -> list[Row]:
        with _quietly():
            return next(pieces, [])

    table = Table(
        list(names),
        Block.of(next_rows(), range(len(names)), "row"),
        lambda wanted: (Block.of(rows, wanted, "row") for rows in iter(next_rows, [])),
        Skipped("row"),
        f"row {header_row}" if header_row else "",
        notes=list(notes),
    )
    if found[1:]:
        other = quoted(found[1][0].title)
        table.notes.append(f"read the sheet {quoted(sheet.title)} alone; for {other}, move that to the front")
    return table, sheet._worksheet_path
