"""Columns may be given by position, and the table then needs no header."""

import numpy as np
import pytest
from containers import CONTAINERS, dumps, workbook
from samples import places, saved

from leofast.readers.problems import InputWarning
from leofast.readers.users import read_users

pytestmark = pytest.mark.filterwarnings("error")

ROWS = [[0, "Northport", 25.6, -85.1], [1, "Southport", 24.1, -83.9], [2, "Long Key", 2, 3]]
PORTS = {name: [lat, lon] for _, name, lat, lon in ROWS}
HEADER = ["n", "Hafen", "N", "E1"]
POSITIONS = [{"id": 1, "lat": 2, "lon": np.int64(3)}, "id=1,lat=2,lon=3"]


def delimited(rows, delimiter=","):
    return "".join(delimiter.join("" if cell is None else str(cell) for cell in row) + "\n" for row in rows)


WRITERS = {
    "csv": delimited,
    "titled": lambda rows: "Ports, 2026\n\n" + delimited(rows),
    "decimal commas": lambda rows: delimited(rows, ";").replace(".", ","),
    "tabs": lambda rows: delimited(rows, "\t"),
    "xlsx": lambda rows: workbook(Notes=[["About"]], Data=[["Ports"], [], *rows]),
    "json": dumps,
    "wrapped": lambda rows: dumps({"count": 3, "data": rows}),
    "json lines": lambda rows: "\n".join(map(dumps, rows)),
}


@pytest.fixture
def read(tmp_path):
    return lambda content, columns: read_users(saved(tmp_path, content), columns=columns)


@pytest.mark.parametrize("columns", POSITIONS, ids=["mapping", "text"])
@pytest.mark.parametrize("header", [[], [HEADER], [["n", "name", "lat", "lon"]]], ids=["none", "unknown", "known"])
@pytest.mark.parametrize("writer", WRITERS)
def test_no_row_is_lost_or_gained(read, writer, header, columns):
    assert places(read(WRITERS[writer](header + ROWS), columns)) == PORTS


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("place", [[None, "NA"], ["lost", 5]])
def test_a_first_row_without_a_position_is_not_a_header(read, writer, place):
    with pytest.warns(InputWarning, match="1 with no position"):
        assert places(read(WRITERS[writer]([[9, "Lost", *place], *ROWS]), POSITIONS[0])) == PORTS


@pytest.mark.parametrize(
    "container",
    [
        "csv",
        "json",
        "json lines",
        "wrapped",
        "json columns",
        "pandas columns",
        "pandas index",
        "pandas split",
        "parquet",
    ],
)
def test_named_columns_have_positions_too(read, container):
    records = [dict(zip(HEADER, row, strict=True)) for row in ROWS]
    for columns in (*POSITIONS, {"id": "Hafen", "lat": 2, "lon": 3}):
        assert places(read(CONTAINERS[container](records, "N", "E1"), columns)) == PORTS


def test_tables_in_memory():
    columns = dict(zip(HEADER, zip(*ROWS, strict=True), strict=True))
    for table in (ROWS, [HEADER, *ROWS], list(map(tuple, ROWS)), np.array(ROWS, object), columns):
        assert places(read_users(table, columns=POSITIONS[0])) == PORTS


def test_points_and_times_without_a_header(read):
    assert places(read("POINT (2 1)\nPOINT (4 3)\n", {"point": 0})) == {"1": [1, 2], "2": [3, 4]}
    assert places(read("spot\nPOINT (2 1)\n", {"point": 0})) == {"1": [1, 2]}
    assert places(read("a,20,1,2\na,10,3,4\n", "id=0,time=1,lat=2,lon=3")) == {"a": [1, 2]}


def test_a_first_row_may_span_lines(read):
    assert places(read('"North\nport",1.5,2\nb,3,4\n', "id=0,lat=1,lon=2")) == {"North\nport": [1.5, 2], "b": [3, 4]}
    assert places(read('"STRAY,1.5,2\nb,3,4\n', "id=0,lat=1,lon=2")) == {'"STRAY': [1.5, 2], "b": [3, 4]}


def test_digits_in_text_are_a_name_if_the_header_has_it(read):
    text = ",0,1,2\n0,a,25.5,-85.5\n"
    assert places(read(text, "id=0,lat=1,lon=2")) == {"a": [25.5, -85.5]}
    with pytest.warns(InputWarning, match="took the first row for a header of numbers"):
        assert places(read(text, {"id": 1, "lat": 2, "lon": 3})) == {"a": [25.5, -85.5]}
    assert places(read("ship,2020,2021\na,1,2\n", "lat=2020,lon=2021")) == {"a": [1, 2]}


def test_wrong_positions_are_refused(read):
    with pytest.raises(ValueError, match="has 4 columns, counted from 0, so the id cannot be 4"):
        read(delimited(ROWS), {"id": 4, "lat": 2, "lon": 3})
    with pytest.raises(ValueError, match="none of its first rows has coordinates in the given columns"):
        read(delimited(ROWS), {"lat": 3, "lon": 4})
    with pytest.raises(ValueError, match="positions from 0"):
        read(delimited(ROWS), None)
    with pytest.raises(ValueError, match="cannot be -1"):
        read(delimited(ROWS), {"id": -1})
    for wrong in (True, 1.0):
        with pytest.raises(TypeError, match="text or a whole number"):
            read(delimited(ROWS), {"id": wrong})
