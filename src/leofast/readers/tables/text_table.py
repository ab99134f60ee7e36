"""Delimited text as a table, parsed by Arrow where it is regular and row by row where it is not."""

import functools
import itertools
import re
from collections.abc import Iterator, Sequence

import numpy as np

from leofast.readers import delimited, documents
from leofast.readers.delimited import Header
from leofast.readers.problems import Skipped, Unreadable, quoted
from leofast.readers.roles import advice
from leofast.readers.tables.table import Block, Clues, Table, arrow, is_empty, trimmed

_PIECE_CHARACTERS = 2**17


def no_header(beginning: str, remark: str, clues: Clues) -> Unreadable:
    if clues.is_numbered:
        cause = f"none of its first rows has coordinates in the given columns, which are counted from 0{remark}"
        return Unreadable(f"holds no positions: {cause}; it begins {quoted(beginning)}")
    return Unreadable(
        f"holds no positions: no header names a latitude and a longitude column, as id,lat,lon does{remark}; "
        f"it begins {quoted(beginning)}. If it has such columns, {advice('lat', 'lon')}, "
        'or give their positions from 0, as "lat=1,lon=2"'
    )


def _regular_block(first_line: int, text: str, header: Header, wanted: Sequence[int]) -> Block | None:
    """Return the block if every line is one row of the header's width."""
    from pyarrow import csv

    if '"' in text and (f'{header.delimiter} "' in text or '\n "' in text or text.startswith(' "')):
        return None
    names, included = [str(at) for at in range(len(header.names))], list(map(str, wanted))
    data = text.encode()
    try:
        rows = csv.read_csv(
            arrow.py_buffer(data),
            csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
            csv.ParseOptions(delimiter=header.delimiter, ignore_empty_lines=False),
            csv.ConvertOptions(include_columns=included, column_types=dict.fromkeys(included, arrow.string())),
        )
    except arrow.ArrowInvalid:
        return None
    if rows.num_rows != text.count("\n") + (not text.endswith("\n")):
        return None
    columns = {at: trimmed(rows[str(at)].combine_chunks()) for at in wanted}
    block = Block(columns, first_line + np.arange(rows.num_rows), "line")
    return block.only(~np.logical_and.reduce([is_empty(column) for column in columns.values()]))


def _block(first_line: int, text: str, header: Header, wanted: Sequence[int], skipped: Skipped) -> Block:
    """Return the rows of the text that are not blank."""
    if block := _regular_block(first_line, text, header, wanted):
        return block
    # A few odd rows should slow down only their neighbours.
    blocks = [
        _regular_block(*piece, header, wanted) or Block.of([*delimited.rows(*piece, header, skipped)], wanted, "line")
        for piece in delimited.pieces(first_line, text, _PIECE_CHARACTERS)
    ]
    return Block.joined(blocks) if blocks else Block.of([], wanted, "line")


def _header_above_points(head: str) -> Header | None:
    """Return the line above the first WKT point, whose column may have any name, or be the only one."""
    point = re.search(r"(?i)\b(?:MULTI)?POINT ?Z?M? ?\([ (]*[-+\d]", head[: delimited.MAX_LINE_CHARACTERS])
    above = head[: head.rfind("\n", 0, point.start()) + 1].rstrip() if point else ""
    if not above:
        return None
    line = above.rpartition("\n")[2]
    found = delimited.find_header(line, bool) or Header([line.strip(' "')], ",", 1)
    return Header(found.names, found.delimiter, above.count("\n") + 1)


def _header(head: str, clues: Clues) -> tuple[Header, Sequence[str]]:
    """Return the header, which is made up for a table that has none, and any doubt about it."""
    late_document = documents.late_start(head)
    head = head[:late_document]
    headings = {
        delimiter: heading
        for delimiter in delimited.DELIMITERS[::-1]  # The comma comes last, because it may be a decimal comma.
        if clues.is_numbered
        if (heading := clues.heading(delimited.first_rows(head, delimiter)))
    }
    if headings:
        delimiter, heading = min(headings.items(), key=lambda item: item[1].first_placed)
        return Header(heading.names, delimiter, heading.number), heading.notes
    headers = (delimited.find_header(head, test) for test in clues.header_tests)
    if header := next(filter(None, headers), None):
        return header, ()
    if late_document:
        raise documents.long_title()
    remark = delimited.check_header_limits(head)
    if header := _header_above_points(head):
        return header, ()
    raise no_header(head.lstrip()[:200].partition("\n")[0], remark, clues)


def text_table(head: str, chunks: Iterator[str], clues: Clues) -> Table:
    """Return the rows below the header."""
    header, notes = _header(head, clues)
    delimited.check_width(len(header.names))
    skipped = Skipped("row")
    bodies = delimited.body_blocks(itertools.chain([head], chunks), header)
    block = functools.partial(_block, header=header, skipped=skipped)
    first = block(*next(bodies, (0, "")), wanted=range(len(header.names)))
    return Table(
        header.names,
        first,
        lambda wanted: (block(*body, wanted=wanted) for body in bodies),
        skipped,
        f"line {header.line}" if header.line else "",
        notes=list(notes),
    )
