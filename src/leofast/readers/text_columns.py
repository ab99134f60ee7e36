"""Columns of text, parsed by Arrow where they are regular and value by value where they are not."""

import functools
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow
import pyarrow.compute as compute
import pyarrow.csv
from numpy.typing import NDArray

from leofast._checks import Flags, Floats
from leofast.readers import table
from leofast.readers.numbers import parse_number
from leofast.readers.problems import Skipped
from leofast.readers.times import parse_times

Column = Any  # a pyarrow.StringArray

_PLAIN_NUMBER = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2})?$"
_PIECE_CHARACTERS = 2**17
_CLOCK_ALONE = re.compile(r"\d\d?:\d\d")


@dataclass(frozen=True)
class Block:
    """Some rows of a file: a column of trimmed text per role, and each row's line or feature number."""

    columns: dict[str, Column]
    numbers: NDArray[np.int64]
    unit: str = "line"

    @classmethod
    def of(cls, cells: dict[str, list[str]], numbers: Iterable[int], unit: str = "line") -> "Block":
        columns = {role: _trimmed(pyarrow.array(texts, pyarrow.string())) for role, texts in cells.items()}
        return cls(columns, np.fromiter(numbers, np.int64), unit)

    def where(self, row: int | np.integer[Any]) -> str:
        return f"{self.unit} {self.numbers[row]}"

    def only(self, keep: Flags) -> "Block":
        if keep.all():
            return self
        mask = pyarrow.array(keep)
        return Block(
            {role: column.filter(mask) for role, column in self.columns.items()}, self.numbers[keep], self.unit
        )


def _trimmed(column: Column) -> Column:
    return compute.utf8_trim_whitespace(column)


def _regular_block(first_line: int, text: str, header: table.Header, roles: dict[str, int]) -> Block | None:
    """Return the block if every line is one row of the header's width."""
    if '"' in text and (f'{header.delimiter} "' in text or '\n "' in text or text.startswith(' "')):
        return None
    names = [str(at) for at in range(len(header.names))]
    wanted = [names[at] for at in set(roles.values())]
    data = text.encode()
    try:
        rows = pyarrow.csv.read_csv(
            pyarrow.py_buffer(data),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
            pyarrow.csv.ParseOptions(delimiter=header.delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(include_columns=wanted, column_types=dict.fromkeys(wanted, pyarrow.string())),
        )
    except pyarrow.ArrowInvalid:
        return None
    if rows.num_rows != text.count("\n") + (not text.endswith("\n")):
        return None
    columns = {role: _trimmed(rows[names[at]].combine_chunks()) for role, at in roles.items()}
    block = Block(columns, first_line + np.arange(rows.num_rows))
    return block.only(~np.logical_and.reduce([is_empty(column) for column in columns.values()]))


def _irregular_block(
    first_line: int, text: str, header: table.Header, roles: dict[str, int], skipped: Skipped
) -> Block:
    numbers: list[int] = []
    cells: dict[str, list[str]] = {role: [] for role in roles}
    for number, row in table.rows(first_line, text, header, skipped):
        numbers.append(number)
        for role, at in roles.items():
            cells[role].append(row[at])
    return Block.of(cells, numbers)


def csv_block(first_line: int, text: str, header: table.Header, roles: dict[str, int], skipped: Skipped) -> Block:
    """Return the rows of the text that are not blank."""
    if block := _regular_block(first_line, text, header, roles):
        return block
    # A few odd rows should slow down only their neighbours.
    blocks = [
        _regular_block(*piece, header, roles) or _irregular_block(*piece, header, roles, skipped)
        for piece in table.pieces(first_line, text, _PIECE_CHARACTERS)
    ]
    columns = {role: pyarrow.concat_arrays([block.columns[role] for block in blocks]) for role in roles}
    return Block(columns, np.concatenate([block.numbers for block in blocks]))


def is_empty(column: Column) -> Flags:
    return ~np.asarray(compute.binary_length(column)).astype(bool)


def distinct(column: Column) -> tuple[list[str], NDArray[np.int32]]:
    """Return the distinct values in order of appearance, and each row's position among them."""
    encoded = column.dictionary_encode()
    return encoded.dictionary.to_pylist(), np.asarray(encoded.indices)


def each(column: Column, convert: Callable[[str], object]) -> Floats:
    """Convert every distinct value once; None becomes NaN."""
    values, codes = distinct(column)
    return np.array(list(map(convert, values)), float)[codes]


def _cast(column: Column, kind: Any) -> Column | None:
    """Return None if any value does not fit. Arrow is slow to fail, so a few values are tried first."""
    try:
        column[:16].cast(kind)
        return column.cast(kind)
    except pyarrow.ArrowInvalid:
        return None


def numbers(column: Column, unusual: Callable[[str], float | None] = parse_number) -> Floats:
    """Return the column's numbers, with NaN for what neither Arrow nor `unusual` can read."""
    if (regular := _cast(column, pyarrow.float64())) is not None:
        return np.asarray(regular)
    dotted = compute.replace_substring(column, ",", ".")
    plain = compute.match_substring_regex(dotted, _PLAIN_NUMBER)
    is_plain = plain.to_numpy(zero_copy_only=False)
    values = np.empty(len(column))
    values[is_plain] = np.asarray(dotted.filter(plain).cast(pyarrow.float64()))
    values[~is_plain] = each(column.filter(compute.invert(plain)), unusual)
    return values


@functools.lru_cache(maxsize=2**17)  # every second of a day
def _both_orders(text: str) -> tuple[float | None, ...]:
    if (count := parse_number(text)) is not None:  # seconds, milliseconds or a spreadsheet's days: only order matters
        return count, count
    dated = f"1970-01-01 {text}" if _CLOCK_ALONE.match(text) else text
    return tuple(time.timestamp() if time else None for time in parse_times(dated))


def times(block: Block) -> Floats:
    """Return (2, rows) seconds: if dates put the day first, and if they put the month first. NaN is unreadable."""
    column = block.columns["time"]
    if "date" in block.columns:
        timed = compute.binary_join_element_wise(block.columns["date"], column, " ")
        column = compute.if_else(compute.match_substring_regex(column, r"^\d\d?:"), timed, column)
    for zone in (None, "UTC"):
        if (regular := _cast(column, pyarrow.timestamp("us", zone))) is not None:
            return np.broadcast_to(np.asarray(regular.cast(pyarrow.int64())) / 1e6, (2, len(column)))
    return each(column, _both_orders).T
