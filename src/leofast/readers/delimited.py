"""Delimited text: find the header, then read the rows below it."""

import csv
import itertools
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from leofast.readers.problems import Skipped, Unreadable

MAX_TITLE_LINES = 200
MAX_LINE_CHARACTERS = 2**20
MAX_COLUMNS = 2000
_MAX_ROW_LINES = 50  # Without a limit, a stray quote would swallow the rest of the file.
DELIMITERS = ",;\t|"


@dataclass(frozen=True)
class Header:
    names: list[str]
    delimiter: str
    line: int


def check_width(count: int, where: str = "") -> None:
    if count > MAX_COLUMNS:
        raise Unreadable(f"has more than the limit of {MAX_COLUMNS:,} columns", where)


def check_line_lengths(text: str, first_line: int = 1) -> None:
    start = 0
    while len(text) - start > MAX_LINE_CHARACTERS:
        end = text.rfind("\n", start, start + MAX_LINE_CHARACTERS + 1)
        if end < 0:
            line = first_line + text.count("\n", 0, start)
            raise Unreadable(f"is longer than the limit of {MAX_LINE_CHARACTERS:,} characters", f"line {line}")
        start = end + 1


def check_header_limits(head: str) -> str:
    """Refuse a text in which a limit hid the header. Otherwise return a remark on how far it was looked for."""
    check_line_lengths(head)
    lines = first_lines(head)
    for number, line in lines:
        check_width(max(len(split(line, delimiter)) for delimiter in DELIMITERS), f"line {number}")
    return title_remark(len(lines))


def title_remark(lines_searched: int) -> str:
    return f" (a title is allowed up to the limit of {MAX_TITLE_LINES} lines)" * (lines_searched > MAX_TITLE_LINES)


def split(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return line.split(delimiter)


def first_lines(head: str) -> list[tuple[int, str]]:
    """Return the lines among which the header is looked for, with their numbers."""
    lines = (found for found in enumerate(head[: 2 * MAX_LINE_CHARACTERS].split("\n"), 1) if found[1].strip())
    return list(itertools.islice(lines, MAX_TITLE_LINES + 1))


def first_rows(head: str, delimiter: str) -> list[tuple[int, list[str]]]:
    """Return the cells of the first lines. A quoted field may join several lines into one row."""
    lines = first_lines(head)
    reader = csv.reader((line + "\n" for _, line in lines), delimiter=delimiter, skipinitialspace=True, strict=True)
    found: list[tuple[int, list[str]]] = []
    while (at := reader.line_num) < len(lines):
        try:
            found.append((lines[at][0], next(reader)))
        except csv.Error:  # A stray quote must not swallow the lines that were read with it.
            found += [(number, line.split(delimiter)) for number, line in lines[at : reader.line_num]]
    return found


def find_header(head: str, fits: Callable[[list[str]], bool]) -> Header | None:
    """Return the first line whose cells, under some delimiter, are a header that `fits`."""
    for number, line in first_lines(head):
        for delimiter in DELIMITERS:
            if delimiter in line and len(names := split(line, delimiter)) <= MAX_COLUMNS and fits(names):
                return Header([name.strip() for name in names], delimiter, number)
    return None


def _row_boundary(text: str) -> int:
    """Return where the last whole row ends, stepping back out of a quoted field that holds line breaks."""
    last = cut = text.rfind("\n") + 1
    quotes = text.count('"', 0, cut) if '"' in text else 0
    for _ in range(_MAX_ROW_LINES):
        if quotes % 2 == 0:
            return cut
        earlier = text.rfind("\n", 0, cut - 1) + 1
        quotes -= text.count('"', earlier, cut)
        cut = earlier
    return last


def body_blocks(chunks: Iterator[str], header: Header) -> Iterator[tuple[int, str]]:
    """Yield (first line number, whole rows) for the text below the header. Only the last may lack its line end."""
    head = next(chunks)
    check_line_lengths(head)
    held, line = head.split("\n", header.line)[header.line :], header.line + 1
    text = held[0] if held else ""
    for chunk in filter(None, chunks):
        if cut := _row_boundary(text):
            yield line, text[:cut]
            line += text.count("\n", 0, cut)
        text = text[cut:] + chunk
        check_line_lengths(text, line)
    if text:
        yield line, text


def pieces(first_line: int, text: str, size: int) -> Iterator[tuple[int, str]]:
    """Cut a block into (first line number, whole rows) of about `size` characters."""
    at = 0
    while at < len(text):
        cut = at + _row_boundary(text[at : at + size])
        cut = cut if at < cut and at + size < len(text) else len(text)
        yield first_line, text[at:cut]
        first_line += text.count("\n", at, cut)
        at = cut


def _quoted_row(lines: list[str], at: int, header: Header, number: int) -> tuple[list[str], int]:
    """Return the cells of the row that starts at a line with quotes, and how many lines it takes."""
    width, delimiter = len(header.names), header.delimiter
    following = (lines[later] + "\n" for later in range(at, min(at + _MAX_ROW_LINES, len(lines))))
    reader = csv.reader(following, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        cells = next(reader)
        if reader.line_num == 1 or len(cells) == width:
            return cells, reader.line_num
    except csv.Error:
        is_text = [2 * line.count(delimiter) < width - 1 for line in lines[at : at + reader.line_num] if line]
        if reader.line_num == _MAX_ROW_LINES and sum(is_text) > len(is_text) / 2:
            cause = f"a quoted field is longer than the limit of {_MAX_ROW_LINES} lines"
            raise Unreadable(cause, f"line {number}") from None
    # Ships' names hold stray quotes, which must not swallow the rows below.
    cells = split(lines[at], delimiter)
    unclosed = len(cells) < width and lines[at].count('"') % 2
    return (lines[at].split(delimiter) if unclosed else cells), 1


def rows(first_line: int, text: str, header: Header, skipped: Skipped) -> Iterator[tuple[int, list[str]]]:
    """Yield (line number, cells) for each row that is not blank, padded to the header's width."""
    lines, width = text.split("\n"), len(header.names)
    has_content = re.compile(rf'[^\s"{re.escape(header.delimiter)}]').search
    at = 0
    while at < len(lines):
        line, number = lines[at], first_line + at
        cells, taken = _quoted_row(lines, at, header, number) if '"' in line else (line.split(header.delimiter), 1)
        at += taken
        if taken == 1 and not has_content(line):
            continue
        if len(cells) > width and "".join(cells[width:]).strip():
            skipped.add("with more fields than the header, as from an unquoted comma", f"line {number}")
        elif at == len(lines) and len(cells) < width - 2:
            # A download that broke off may have lost digits of its last number too.
            skipped.add("cut short by the end of the file", f"line {number}")
        else:
            yield number, cells if len(cells) >= width else cells + [""] * (width - len(cells))
