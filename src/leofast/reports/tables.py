"""CSV files that are safe to open in a spreadsheet."""

import csv
import io
from collections.abc import Mapping, Sequence

from leofast.reports.labels import printable, value_label

_FORMULA_STARTS = ("=", "+", "-", "@")


def csv_bytes(rows: Sequence[Mapping[str, object]]) -> bytes:
    """Return rows with the same keys as UTF-8 CSV. Numbers keep every digit, and None is an empty cell."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(rows[0])
    writer.writerows(map(_cell, row.values()) for row in rows)
    return text.getvalue().encode()


def _cell(value: object) -> object:
    if value is None or (isinstance(value, int | float) and not isinstance(value, bool)):
        return value
    text = printable(" ".join(map(str, value)) if isinstance(value, list) else value_label(value))
    # A spreadsheet may split at semicolons whatever the quoting, so what follows one can start a cell too.
    return ";".join(f"'{part}" if part.lstrip(' "').startswith(_FORMULA_STARTS) else part for part in text.split(";"))
