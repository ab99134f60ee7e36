"""Tables of text for people, and CSV files that are safe to open in a spreadsheet."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from leofast._checks import Floats
from leofast.reports.labels import printable, value_label

_FORMULA_STARTS = ("=", "+", "-", "@")
_MOST_HTML_ROWS = 20

Columns = Mapping[str, Sequence[Any] | NDArray[Any]]
"""A table by its columns. One that is an array holds numbers, with NaN for those that are missing."""


class Table(NamedTuple):
    """Cells of text under a caption. The first `text_columns` are aligned to the left, and numbers to the right."""

    caption: str
    header: list[str]
    rows: list[list[str]]
    text_columns: int = 1

    def markdown(self) -> str:
        """Return the table in Markdown."""
        rule = ["---" if column < self.text_columns else "--:" for column in range(len(self.header))]
        return f"{self.caption}\n\n" + "".join(
            f"| {' | '.join(cells)} |\n" for cells in (self.header, rule, *self.rows)
        )

    def html(self) -> str:
        """Return the table in HTML, with the middle of a long one left out."""

        def row(tag: str, cells: list[str]) -> str:
            sides = ["left"] * self.text_columns + ["right"] * len(cells)
            inside = (
                f'<{tag} style="text-align: {side}">{escape(printable(cell))}</{tag}>'
                for cell, side in zip(cells, sides, strict=False)
            )
            return f"<tr>{''.join(inside)}</tr>\n"

        rows = self.rows
        if len(rows) > _MOST_HTML_ROWS:
            rows = [*rows[: _MOST_HTML_ROWS // 2], ["…"] * len(self.header), *rows[-_MOST_HTML_ROWS // 2 :]]
        body = row("th", self.header) + "".join(row("td", cells) for cells in rows)
        # These classes keep notebooks from typesetting the text between dollar signs as mathematics.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p>{escape(printable(self.caption))}</p>'
            f'<div style="overflow-x: auto"><table>\n{body}</table></div></div>'
        )


def csv_bytes(rows: Sequence[Mapping[str, object]]) -> bytes:
    """Return rows with the same keys as UTF-8 CSV. Numbers keep every digit, and None is an empty cell."""
    return _encoded([map(_cell, rows[0]), *(map(_cell, row.values()) for row in rows)])


def csv_part(columns: Columns, *, header: bool) -> bytes:
    """Return a part of such a file, which is quicker to make by columns."""
    cells = (listed(column) if isinstance(column, np.ndarray) else _cells(column) for column in columns.values())
    return _encoded([list(columns)] * header) + _encoded(zip(*cells, strict=True))


def table_rows(columns: Columns) -> list[dict[str, Any]]:
    """Return the rows as dicts of plain Python values."""
    values = (listed(column) if isinstance(column, np.ndarray) else column for column in columns.values())
    return [dict(zip(columns, row, strict=True)) for row in zip(*values, strict=True)]


def listed(numbers: NDArray[Any]) -> list[Any]:
    """Return an array as a list, with None for NaN."""
    plain, missing = numbers.astype(object), np.isnan(numbers)
    plain[missing] = None
    return list(plain.tolist())


def significant(numbers: ArrayLike, digits: int) -> Floats:
    """Round (n,) numbers to this many significant digits."""
    return np.array([float(f"{number:.{digits}g}") for number in np.asarray(numbers).tolist()])


def _encoded(lines: Iterable[Iterable[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(lines)
    return text.getvalue().encode()


def _cells(column: Sequence[Any]) -> Iterable[object]:
    return map({value: _cell(value) for value in set(column)}.get, column)


def _cell(value: object) -> object:
    if value is None or (isinstance(value, int | float) and not isinstance(value, bool)):
        return value
    text = printable(value if isinstance(value, str) else value_label(value))
    # A spreadsheet may split at semicolons whatever the quoting, so what follows one can start a cell too.
    return ";".join(f"'{part}" if part.lstrip(' "').startswith(_FORMULA_STARTS) else part for part in text.split(";"))
