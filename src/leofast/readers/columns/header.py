"""Find the header of a table, or establish that it has none."""

import functools
from collections.abc import Callable, Sequence

import numpy as np

from leofast.readers.columns import points
from leofast.readers.columns.identifiers import has_identifier, is_missing
from leofast.readers.columns.names import plain_name
from leofast.readers.columns.position_names import has_axes, has_point
from leofast.readers.numbers import parse_degrees, parse_number
from leofast.readers.roles import ColumnNumber, position_of
from leofast.readers.tables.table import Heading, Row, text_column


class NamedClues:
    """The tests that find a table in a file, given the columns that the caller has named or numbered."""

    def __init__(self, named: dict[str, str]) -> None:
        self._given = [name for name in named.values() if name]
        self._place = {role: name for role in ("lat", "lon", "point") if (name := named.get(role))}
        self._positions = {role: at for role, name in self._place.items() if (at := position_of(name)) is not None}
        self.is_numbered = bool(self._positions)
        self.has_point: Callable[[Sequence[str]], bool] = has_point
        self.has_identifier: Callable[[Sequence[str]], bool] = has_identifier
        # A title may mention latitude and longitude too, so plainer names are looked for first.
        self.header_tests: Sequence[Callable[[list[str]], bool]] = (
            self._has_named,
            functools.partial(has_axes, exact=True),
            has_axes,
            has_point,
        )

    def _has_named(self, names: Sequence[str]) -> bool:
        return _includes(names, list(self._place.values()))

    def has_axes(self, names: Sequence[str]) -> bool:
        return has_axes(names) or self._has_named(names)

    def _cells(self, cells: Sequence[object]) -> dict[str, str]:
        """Return the cells at the numbered positions, by role, or none if the row is too short."""
        if len(cells) <= max(self._positions.values(), default=0):
            return {}
        return {role: str(cells[at]).strip() for role, at in self._positions.items()}

    def is_data(self, cells: Sequence[object]) -> bool:
        """Tell whether a row has coordinates in the columns that the caller has numbered."""
        found = self._cells(cells)
        return bool(found) and all(_is_coordinate(role, text) for role, text in found.items())

    def heading(self, rows: Sequence[Row]) -> Heading | None:
        """Return the heading of a table whose coordinates are given by position, from its first rows."""
        first = next((at for at, (_, cells) in enumerate(rows) if self.is_data(cells)), None)
        if first is None:
            return None
        number, cells = rows[first]
        above = [row for row in rows[:first] if self._cells(row[1])]
        names = [name for name in self._given if position_of(name) is None]
        width = max(at for at, cell in enumerate(cells) if cell.strip()) + 1
        tests: tuple[Callable[[Sequence[str]], bool], ...] = (
            lambda row: _includes(row, names),
            lambda row: len(row) >= width and has_axes(row),
            lambda row: len(row) >= width and all(map(_is_word, self._cells(row).values())),
        )
        for test in tests:
            if header := next((row for row in reversed(above) if test(row[1])), None):
                return Heading([name.strip() for name in header[1]], header[0], number)
        # pandas writes the header 0,1,2 for columns without names, and a caller's digits may be such names.
        counts = [cell.strip() for cell in cells if cell.strip()] == list(map(str, range(sum(map(bool, cells)))))
        are_names = not any(isinstance(name, ColumnNumber) for name in self._given) and _includes(cells, self._given)
        if (counts or are_names) and rows[first + 1 :]:
            doubt = "took the first row for a header of numbers; if it is a user, write a header above it"
            return Heading([cell.strip() for cell in cells], number, number, [] if counts and are_names else [doubt])
        start = next((row[0] for row in above if len(row[1]) >= width), number)
        width = max(len(cells) for _, cells in rows[first:])
        return Heading([f"column {at}" for at in range(width)], start - 1, number)


def _includes(cells: Sequence[str], names: list[str]) -> bool:
    return bool(names) and set(map(plain_name, names)) <= set(map(plain_name, cells))


def _is_word(text: str) -> bool:
    return not is_missing(text) and parse_number(text) is None


def _is_coordinate(role: str, text: str) -> bool:
    if role == "point":
        return not np.isnan(points.coordinates(text_column([text]), "lat,lon")).any()
    return parse_degrees(text, "NS" if role == "lat" else "EW") is not None
