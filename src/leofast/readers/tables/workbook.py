"""A sheet of an xlsx workbook as a table."""

import itertools
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from datetime import timedelta
from typing import Any

from leofast.readers.delimited import MAX_COLUMNS, MAX_TITLE_LINES
from leofast.readers.problems import FilePath, Skipped, Unreadable, quoted
from leofast.readers.streams import check_size
from leofast.readers.tables.table import LONGEST_CELL, Block, Clues, Heading, Row, Table, batches
from leofast.readers.tables.text_table import no_header

MAX_WORKBOOK_BYTES = 256 * 2**20
MAX_SHEET_ROWS = 2**20  # Excel's own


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
    if isinstance(value, timedelta):  # a clock in the format [h]:mm:ss
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return "" if value is None else str(value)[:LONGEST_CELL].strip()


def _rows(sheet: Any) -> Iterator[Row]:
    """Yield the rows that are not blank."""
    sheet.reset_dimensions()  # many writers state them wrongly
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        if number > MAX_SHEET_ROWS:
            raise Unreadable(f"has more than the limit of {MAX_SHEET_ROWS:,} rows in a sheet")
        if any(cells := [_text(value) for value in values[:MAX_COLUMNS]]):
            yield number, cells


def _heading(head: list[Row], clues: Clues) -> Heading | None:
    headers = (Heading(list(cells), at) for test in clues.header_tests for at, cells in head if test(list(cells)))
    return clues.heading(head) or next(headers, None)


def workbook_table(path: FilePath, clues: Clues, stack: ExitStack) -> Table:
    """Read the first visible sheet that has a header."""
    import openpyxl

    file = stack.enter_context(open(path, "rb"))  # noqa: SIM115
    with _quietly():
        size = sum(member.file_size for member in zipfile.ZipFile(file).infolist())
    check_size(path, size, MAX_WORKBOOK_BYTES, file.seek(0, 2))
    with _quietly():
        book = stack.enter_context(closing(openpyxl.load_workbook(file, read_only=True, data_only=True)))
        visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        heads = [(sheet, list(itertools.islice(_rows(sheet), MAX_TITLE_LINES + 1))) for sheet in visible]
    found = [(sheet, heading) for sheet, head in heads if (heading := _heading(head, clues))]
    if not found:
        raise no_header(next((",".join(head[0][1]) for _, head in heads if head), ""))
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
    return table
