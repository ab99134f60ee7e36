"""A table of text, read block by block, and what is done to its columns in bulk."""

import importlib
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from leofast._checks import Flags, Floats
from leofast.readers.numbers import parse_number
from leofast.readers.problems import Skipped

Column = Any  # an Arrow array of trimmed text with "" for no value, or of binary geometries
Row = tuple[int, Sequence[str]]  # its number in the file, and its cells

LONGEST_CELL = 1000  # One stored value can stand for millions of cells, so such values are cut to this length.

_PLAIN_NUMBER = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2})?$"
_BLOCK_ROWS, _BLOCK_CELLS = 2**16, 2**21


class _OnFirstUse:
    """Stands for a package that is slow to load and that only a table of users needs."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        return getattr(importlib.import_module(self._name), attribute)


arrow, compute = _OnFirstUse("pyarrow"), _OnFirstUse("pyarrow.compute")


@dataclass(frozen=True)
class Block:
    """Some rows of a table: the columns that were asked for, by position, and each row's number in the file."""

    columns: dict[int, Column]
    numbers: NDArray[np.int64]
    unit: str

    @classmethod
    def of(cls, rows: Sequence[Row], wanted: Iterable[int], unit: str) -> "Block":
        columns = {at: text_column([cells[at] if at < len(cells) else "" for _, cells in rows]) for at in wanted}
        return cls(columns, np.array([number for number, _ in rows], np.int64), unit)

    @classmethod
    def joined(cls, blocks: Sequence["Block"]) -> "Block":
        columns = {}
        for at in blocks[0].columns:
            pieces = [block.columns[at] for block in blocks]
            kind = arrow.binary() if any(piece.type == arrow.binary() for piece in pieces) else arrow.string()
            columns[at] = arrow.concat_arrays([piece.cast(kind) for piece in pieces])
        return cls(columns, np.concatenate([block.numbers for block in blocks]), blocks[0].unit)

    def __len__(self) -> int:
        return len(self.numbers)

    def text(self, at: int) -> Column:
        """Return a column in which binary geometries count as no value."""
        column = self.columns[at]
        return column if column.type == arrow.string() else arrow.repeat("", len(column))

    def cell(self, at: int, row: int | np.integer[Any]) -> str:
        return str(self.columns[at][row].as_py())

    def where(self, row: int | np.integer[Any]) -> str:
        return f"{self.unit} {self.numbers[row]}"

    def only(self, keep: Flags) -> "Block":
        if keep.all():
            return self
        mask = arrow.array(keep)
        return Block({at: column.filter(mask) for at, column in self.columns.items()}, self.numbers[keep], self.unit)


class Heading(NamedTuple):
    """The names of the columns, which are made up if the table has no header."""

    names: list[str]
    number: int  # The data begin below the row with this number.
    first_placed: int = 0  # the number of the first row with coordinates, if that was looked for
    notes: Sequence[str] = ()


class Clues(Protocol):
    """The tests by which a container tells the table from its title or its wrapping."""

    header_tests: Sequence[Callable[[list[str]], bool]]  # from the strictest to the most lenient
    is_numbered: bool  # whether the caller has given the coordinates' columns by position
    has_point: Callable[[Sequence[str]], bool]
    has_identifier: Callable[[Sequence[str]], bool]

    def has_axes(self, names: Sequence[str]) -> bool: ...
    def is_data(self, cells: Sequence[object]) -> bool: ...
    def heading(self, rows: Sequence[Row]) -> Heading | None: ...


class Geometry(NamedTuple):
    """A column that the format itself declares to hold geometries."""

    columns: tuple[int, ...]  # one column of points, or the columns of x and y
    is_primary: bool = True
    crs_fault: str = ""


@dataclass
class Table:
    """Named columns, to be read once.

    Attributes:
        first: the first rows, with every column; columns are chosen by them.
        rest: yields the other rows, with the columns at the given positions.
        skipped: the rows left out so far.
        where: the place of the header, if it has one.
        geometries: those that the format declares. One with no columns is a coordinate system for the whole table.
        part: a column that tells apart the points of one feature.
    """

    names: list[str]
    first: Block
    rest: Callable[[Sequence[int]], Iterator[Block]]
    skipped: Skipped
    where: str = ""
    geometries: list[Geometry] = field(default_factory=list)
    part: int | None = None
    notes: list[str] = field(default_factory=list)


def block_rows(width: int) -> int:
    """Return how many rows of that many columns make a block."""
    return min(_BLOCK_ROWS, _BLOCK_CELLS // max(width, 1))


def batches(rows: Iterator[Any], width: int) -> Iterator[list[Any]]:
    return iter(lambda: list(itertools.islice(rows, block_rows(width))), [])


def text_column(texts: Sequence[str]) -> Column:
    try:
        return trimmed(arrow.array(texts, arrow.string()))
    except UnicodeError:  # A JSON escape can leave half of a surrogate pair.
        return text_column([text.encode(errors="replace").decode() for text in texts])


def trimmed(column: Column) -> Column:
    return compute.utf8_trim_whitespace(column)


def is_empty(column: Column) -> Flags:
    return ~np.asarray(compute.binary_length(column)).astype(bool)


def matches(column: Column, pattern: str) -> Flags:
    """Tell which values fit the whole of a pattern, in any letter case."""
    found = compute.match_substring_regex(column, f"(?i)^(?:{pattern})$")
    return np.asarray(found.to_numpy(zero_copy_only=False))


def distinct(column: Column) -> tuple[list[str], NDArray[np.int32]]:
    """Return the distinct values in order of appearance, and each row's position among them."""
    encoded = column.dictionary_encode()
    return encoded.dictionary.to_pylist(), np.asarray(encoded.indices)


def each(column: Column, convert: Callable[[str], object]) -> Floats:
    """Convert every distinct value once; None becomes NaN."""
    values, codes = distinct(column)
    return np.array(list(map(convert, values)), float)[codes]


def cast(column: Column, kind: Any) -> Column | None:
    """Return None if any value does not fit. Arrow is slow to fail, so a few values are tried first."""
    try:
        column[:16].cast(kind)
        return column.cast(kind)
    except (arrow.ArrowInvalid, arrow.ArrowNotImplementedError):
        return None


def numbers(column: Column, unusual: Callable[[str], float | None] = parse_number) -> Floats:
    """Return the column's numbers, with NaN for what neither Arrow nor `unusual` can read."""
    if (regular := cast(column, arrow.float64())) is not None:
        return np.asarray(regular)
    dotted = compute.replace_substring(column, ",", ".")
    plain = matches(dotted, _PLAIN_NUMBER)
    values = np.empty(len(column))
    values[plain] = np.asarray(dotted.filter(arrow.array(plain)).cast(arrow.float64()))
    values[~plain] = each(column.filter(arrow.array(~plain)), unusual)
    return values
