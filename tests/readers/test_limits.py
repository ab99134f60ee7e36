"""Input at each limit is read, and input just past it is refused by name. The large limits are lowered."""

import json

import pytest
from containers import CONTAINERS, dumps, workbook
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import FORMATS, record, saved

from leofast.readers import delimited, documents, element_sets, fixes, users
from leofast.readers.ephemeris import read_ephemeris
from leofast.readers.problems import InputWarning
from leofast.readers.tables import records
from leofast.readers.tables import workbook as workbooks

pytestmark = pytest.mark.filterwarnings("error")


def fleet(count, **fields):
    return [{"id": f"u{at}", "lat": 1.5, "lon": 2.5} | fields for at in range(count)]


@pytest.fixture
def check(tmp_path):
    def at_and_past(write, limit, cause, read=users.read_users):
        assert len(read(saved(tmp_path, write(limit))))
        with pytest.raises(ValueError, match=f"input.txt.*{cause}"):
            read(saved(tmp_path, write(limit + 1)))

    return at_and_past


@pytest.mark.parametrize("container", CONTAINERS)
def test_users_and_identifiers(check, monkeypatch, container):
    write = CONTAINERS[container]
    monkeypatch.setattr(fixes, "MAX_DISTINCT_USERS", 9)
    check(lambda count: write(fleet(count), "lat", "lon"), 9, "limit of 9 different users")
    check(lambda length: write(fleet(1, id="u" * length), "lat", "lon"), 256, "limit of 256 characters")


@pytest.mark.parametrize("container", ["csv", "json", "json rows", "parquet", "xlsx"])
def test_columns(check, monkeypatch, container):
    monkeypatch.setattr(delimited, "MAX_COLUMNS", 9)
    monkeypatch.setattr(workbooks, "MAX_COLUMNS", 9)

    def write(width):
        return CONTAINERS[container](fleet(1, **{f"c{at}": None for at in range(width - 4)}, last=1), "lat", "lon")

    check(write, 9, "limit of 9 columns")


def test_sparse_fields_past_the_limit_on_columns_are_told(tmp_path, monkeypatch):
    monkeypatch.setattr(records, "MAX_COLUMNS", 4)
    with pytest.warns(InputWarning, match="ignored the fields past the limit of 4 columns"):
        users.read_users(saved(tmp_path, dumps([one | {one["id"]: 1} for one in fleet(2)])))


def in_tracks(rows, *_):
    return dumps([{"id": "ship", "track": rows[:4]}, {"id": "boat", "track": rows[4:]}])


@pytest.mark.parametrize("container", ["json", "json lines", "json columns", "json rows", "geojson", "tracks"])
def test_records_are_counted_before_they_are_parsed(tmp_path, monkeypatch, container):
    write = CONTAINERS.get(container, in_tracks)
    monkeypatch.setattr(records, "MAX_RECORDS", 9)
    assert len(users.read_users(saved(tmp_path, write(fleet(9), "lat", "lon")), columns="id=")) == 9
    monkeypatch.delattr(documents.json, "JSONDecoder")
    with pytest.raises(ValueError, match="limit of 9 records"):
        users.read_users(saved(tmp_path, write(fleet(10), "lat", "lon")))


def test_fields_and_bytes_of_json(check, monkeypatch):
    monkeypatch.setattr(records, "MAX_FIELDS", 30)
    check(lambda count: dumps(fleet(count)), 10, "30 fields")
    monkeypatch.setattr(users, "MAX_DOCUMENT_BYTES", 1000)
    check(lambda count: '[{"lat":1,"lon":2,"a":"' + "é" * count + '"}]', 487, "too large")


@pytest.mark.parametrize("form", FORMATS)
def test_element_sets_are_counted_before_they_are_parsed(tmp_path, monkeypatch, form):
    monkeypatch.setattr(element_sets, "MAX_ELEMENT_SETS", 3)
    assert len(read_ephemeris(saved(tmp_path, FORMATS[form](list(map(record, range(1, 4))))))) == 3
    monkeypatch.delattr(element_sets.ElementSets, "add")
    with pytest.raises(ValueError, match="limit of 3 element sets"):
        read_ephemeris(saved(tmp_path, FORMATS[form](list(map(record, range(1, 5))))))


def test_rows_of_a_sheet(check, monkeypatch):
    monkeypatch.setattr(workbooks, "MAX_SHEET_ROWS", 9)
    check(lambda count: workbook(Data=[["lat", "lon"], *[[1, 2]] * (count - 1)]), 9, "limit of 9 rows")


def test_the_users_of_a_long_sheet_are_counted_before_it_is_parsed(tmp_path, monkeypatch):
    monkeypatch.setattr(fixes, "MAX_DISTINCT_USERS", 90)
    monkeypatch.setattr(workbooks, "_SAMPLE_BYTES", 8000)
    monkeypatch.setattr(workbooks, "CHUNK_BYTES", 50)
    assert len(users.read_users(saved(tmp_path, CONTAINERS["xlsx"](fleet(90) * 2, "lat", "lon")))) == 90
    monkeypatch.delattr(fixes.Fixes, "add")
    for columns in (None, "id="):
        with pytest.raises(ValueError, match="limit of 90 different users"):
            users.read_users(saved(tmp_path, CONTAINERS["xlsx"](fleet(91), "lat", "lon")), columns=columns)


def test_titles(check):
    check(lambda lines: "Title\n" * lines + "lat,lon\n1,2", 200, "limit of 200 lines")
    check(lambda lines: workbook(Data=[*[["Title"]] * lines, ["lat", "lon"], [1, 2]]), 200, "limit of 200 lines")
    check(lambda lines: "Title\n" * lines + FORMATS["csv"]([record()]), 200, "limit of 200 lines", read_ephemeris)
    check(lambda length: "t" * length + "\n" + dumps(fleet(1)), 1000, "limit of 1,000 characters")
    for text in (FORMATS["json"]([record()]), FORMATS["xml"]([record()])):
        check(lambda length, text=text: "t" * length + "\n" + text, 1000, "limit of 1,000 characters", read_ephemeris)


def test_lines_and_quoted_fields(check):
    check(lambda length: f"lat,lon,a\n1,2,{'x' * (length - 4)}\n3,4,\n", 2**20, "line 2: .* 1,048,576 characters")
    check(lambda lines: 'lat,lon,a\n1,2,"' + "x\n" * (lines - 1) + 'x"\n3,4,\n', 50, "line 2: .* limit of 50 lines")


def test_a_stray_quote_is_not_a_long_field(tmp_path):
    text = 'name,lat,lon\n"STRAY,1,2\n' + "".join(f"n{at},1,2\n" for at in range(60))
    assert len(users.read_users(saved(tmp_path, text))) == 61


TEXTS = st.text('a"\\[]{},:', max_size=4)
TREES = st.recursive(
    TEXTS, lambda part: st.lists(part, min_size=1, max_size=4) | st.dictionaries(TEXTS, part, min_size=1, max_size=4)
)


def shape(node):
    """Return the depth, the number of values and the most items in one container."""
    if isinstance(node, str):
        return 0, 1, 0
    depths, values, items = zip(*map(shape, node.values() if isinstance(node, dict) else node), strict=True)
    return max(depths) + 1, sum(values), max(len(node), *items)


@settings(max_examples=40)
@given(st.lists(TREES, min_size=2, max_size=3))
def test_the_outline_of_json_agrees_with_its_parsed_form(tree):
    outline, (depth, values, items) = documents.Outline(json.dumps(tree)), shape(tree)
    assert (outline.depth(), outline.values()) == (depth, values)
    assert outline.has_more_items(items - 1) and not outline.has_more_items(items)
