import csv
import io
import json
import time
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import places, saved

from leofast.readers import fixes, streams
from leofast.readers.problems import InputWarning
from leofast.readers.tables import text_table
from leofast.readers.users import read_users
from leofast.scenario.scenario import Scenario

pytestmark = pytest.mark.filterwarnings("error")

TWO = {"007": [25.5, -85.25], "B": [-10.0, 20.0]}


def collection(*features, **members):
    return json.dumps({"type": "FeatureCollection", **members, "features": features})


def point(lat, lon, **properties):
    return {"type": "Feature", "properties": properties, "geometry": {"type": "Point", "coordinates": [lon, lat]}}


@pytest.fixture
def read(tmp_path):
    return lambda text: read_users(saved(tmp_path, text))


@pytest.mark.parametrize(
    "text",
    [
        "id,lat,lon\n007,25.5,-85.25\nB,-10,20\n",
        "X,Y,Name\n274.75,25.5,007\n20,-10,B",
        "MMSI,BaseDateTime,LAT,LON,VesselName\n007,2023-01-11T00:00:00,25.5,-85.25,A\nB,2023-01-11T00:00:01,-10,20,A\n",
        "mmsi,base_date_time,longitude,latitude\n007,2024-01-01 00:00:03,-85.25,25.5\nB,2024-01-01 00:00:04,20,-10\n",
        "# Timestamp,Type of mobile,MMSI,Latitude,Longitude\n"
        "26/04/2026 00:00:00,Class A,007,25.5,-85.25\n26/04/2026 00:00:00,Class B,B,-10,20\n",
        "sep=;\nShips, by lat, lon and name\n;;\nID;Latitude (°);Longitude (°)\n007;25,5;-85,25\n;;\nB;-10;20\n",
        'id,lat,lon\n"007","25,5","-85,25"\n B , "-10" , 20 ,,\n',
        "ship_id\tship_lat\tship_lon\tx\ty\n007\t25.5\t-85.25\t1\t2\nB\t\u221210\t+2e1\t3\t4\n",
        "id|lat|lon\n007|25°30'N|85° 15' 00\" W\nB|S 10|20.0°E\n",
        'id,lat,lon,note\n007,25.5,(85.25)\nB,10-,20,"two\nlines, and a comma"\n',
        'id,name,lat,lon\n007,"STRAY,25.5,-85.25\nB,PLAIN,-10,20\n',
        "id,lat,lon\n007\0,25.5,-85.25\nB,-10,\uff12\uff10\n007,25.5,-85.25\n",
        collection(point(25.5, -85.25, name="007"), point(-10, 20, name="B")),
        collection(
            point(25.5, -85.25, name="Twin") | {"id": "007"},
            {"type": "Feature", "id": "B", "geometry": {"type": "MultiPoint", "coordinates": [[20, -10, 5]]}},
            crs={"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::4326"}},
        ),
        "\n".join(map(json.dumps, [point(25.5, -85.25, ID="007"), point(-10, 20, ID="B")])),
        json.dumps([{"id": "007", "lat": 25.5, "lng": -85.25}, {"id": "B", "lat": "-10", "lng": 20}]),
    ],
    ids=lambda text: "",
)
def test_usual_files_give_the_same_users(read, text):
    users = read(text)
    assert places(users) == TWO
    assert users.min_rate is None


def test_identifiers_stay_text(read):
    ids = ("001", "1", "1.0", "NA", "=SUM(A1)", "<b>x</b>", "1e5")
    assert read("id,lat,lon\n" + "".join(f"{id},1,2\n" for id in ids)).ids == ids
    assert read(collection(point(1, 2, id=12345678901234567890))).ids == ("12345678901234567890",)


def test_users_without_identifiers_are_numbered(read):
    assert places(read("lat,lon\n1,2\n\n3,4\n")) == {"1": [1, 2], "2": [3, 4]}
    with pytest.warns(InputWarning, match="took each row for a user, as 'name' repeats"):
        assert read(collection(point(1, 2, name="Twin"), point(3, 4, name="Twin"))).ids == ("1", "2")
    assert places(read('{"type": "MultiPoint", "coordinates": [[2, 1], [4, 3]]}')) == {"1": [1, 2], "2": [3, 4]}


def test_rows_without_a_vessel_or_a_position_are_counted_in_one_warning(read):
    text = (
        "# Timestamp,Type of mobile,MMSI,Latitude,Longitude,Name\n"
        "01/02/2026 00:00:00,Class A,1,55,10,\n"
        "01/02/2026 00:00:05,Base Station,2,56,11,\n"
        "01/02/2026 00:00:05,AtoN,3,56,11,\n"
        "01/02/2026 00:00:06,Class A,1,91,0,\n"
        "01/02/2026 00:00:07,Class A,1,55,181,\n"
        "01/02/2026 00:00:08,Class A,1,,,\n"
        "02/01/2026 00:00:09,Class A,1,54,9,\n"
        "01/02/2026 00:00:09,Class A,1,55,5,10,5,\n"
    )
    with pytest.warns(InputWarning) as caught:
        assert places(read(text)) == {"1": [55, 10]}
    (message,) = (str(warning.message) for warning in caught)
    assert "skipped 6 rows: 3 with no position (first at line 5), 2 from base stations" in message
    assert "1 with more fields than the header" in message


def test_a_row_cut_short_by_a_broken_download_is_not_believed(read):
    with pytest.warns(InputWarning, match=r"cut short by the end of the file \(line 3"):
        assert read("id,lat,lon,sog,cog,name\na,25.5,-85.25,0,0,A\nb,26.5,-8").ids == ("a",)


@pytest.mark.parametrize(
    ("older", "newer"),
    [
        ("2024-01-09T23:00:00", "2024-01-10T01:00:00"),
        ("2024-01-10T03:00:00+05:00", "2024-01-09T23:00:00Z"),
        ("2024-01-10 03:00+05:00", "2024-01-09 23:00"),
        ("31/01/2024 10:00", "01/02/2024 09:00"),
        ("12/31/2023 9:00", "1/2/2024 8:00"),
        ("1/2/2024 11:00 AM", "1/2/2024 1:00 PM"),
        ("02.01.2024", "01.02.2024"),
        ("9-Mar-24", "1-Apr-24"),
        ("999999999", "1000000000"),
        ("9:59", "10:00"),
    ],
)
def test_the_latest_fix_wins_wherever_it_stands(read, older, newer):
    text = f"id,time,lat,lon\na,{newer},2,2\na,{older},1,1\nb,{older},1,1\nb,{newer},2,2\n"
    assert places(read(text)) == {"a": [2, 2], "b": [2, 2]}


def test_a_date_and_a_time_in_two_columns(read):
    assert places(read("id,date,time,lat,lon\na,2024-01-02,08:00,2,2\na,2024-01-01,09:00,1,1\n")) == {"a": [2, 2]}


def test_a_fix_with_no_time_is_the_oldest(read):
    with pytest.warns(InputWarning, match="1 row with no readable time"):
        assert places(read("id,time,lat,lon\na,2024-01-01,2,2\na,,1,1\n")) == {"a": [2, 2]}


@pytest.mark.skipif(not hasattr(time, "tzset"), reason="the machine's zone cannot be changed here")
def test_times_with_no_zone_are_utc_whatever_the_machine_says(read, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "JST-9")
        time.tzset()
        users = read("id,time,lat,lon\na,2024-01-01 12:00,2,2\na,2024-01-01T11:00Z,1,1\n")
        start = Scenario(start="2024-01-01 12:00").start
    time.tzset()
    assert places(users) == {"a": [2, 2]}
    assert start.isoformat() == "2024-01-01T12:00:00+00:00"


def test_rates_are_optional_per_user(read):
    np.testing.assert_equal(read("id;lat;lon;Rate\na;1;1;0,1\nb;2;2;\nc;3;3;0\n").min_rate, [0.1, np.nan, 0])
    np.testing.assert_equal(read(collection(point(1, 1, min_rate=0.2), point(2, 2))).min_rate, [0.2, np.nan])
    with pytest.warns(InputWarning, match="ignored the column 'peak_rate_mbps'"):
        assert read("id,lat,lon,peak_rate_mbps\na,1,1,5\n").min_rate is None


def test_features_that_are_no_points_are_counted(read):
    line = {"type": "Feature", "geometry": {"type": "LineString", "coordinates": [[0, 0], [1, 1]]}}
    with pytest.warns(InputWarning, match="skipped 2 features: 2 with no position"):
        assert len(read(collection(point(1, 2), line, {"type": "Feature", "geometry": None}))) == 1


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("id,speed\na,3\n", "holds no positions.*latitude and a longitude column"),
        ("a,25,-85\nb,26,-84\n", "no header names"),
        ("id,lat,lon\n", "holds no positions"),
        ("id,lat,lon\na,91,181\n", "holds no positions; skipped 1 row.*line 2 has lat '91'"),
        ("id,lat,lon\na,25,5,-85,25\n", "more fields than the header.*line 2"),
        ("id,x,y\na,512000,4100000\nb,513000,4200000\nc,0,0\n", "line 2: most positions are out of range"),
        ("Title\nid,lat,latitude,lon\na,1,2,3\n", "line 2: both 'lat' and 'latitude'"),
        ("id,lat,lon,rate\n\na,1,1,0.1\nb,2,2,-0.1\n", "line 4: the rate '-0.1' is negative"),
        ("id,lat,lon,rate\na,1,1,fast\n", "line 2: the rate 'fast' is not a number"),
        ("id,lat,lon,rate (MB/s)\na,1,1,5\n", "line 1: .* is not in bit/s/Hz"),
        ("id,lat,lon\na,1,1\na,2,2\n", "line 3: the identifier 'a' is repeated"),
        ("id,lat,lon\n3.67E+08,1,1\n", "line 2: .* rounded by a spreadsheet"),
        (f"id,lat,lon\n{'a' * 300},1,1\n", "line 2: .* limit of 256 characters"),
        ("id,time,lat,lon\na,01/02/2024,1,1\na,02/01/2024,2,2\n", "line 2: '01/02/2024' could be day first or month"),
        ("id,time,lat,lon\na,noon,1,1\na,dusk,2,2\n", "line 3: .* the time 'noon' cannot be read"),
        ("<html><body>Not found</body></html>", "web page"),
        (collection(), "holds no positions"),
        (collection(point(1, 2), crs={"properties": {"name": "EPSG:3857"}}), "crs is 'EPSG:3857'"),
        (collection(point(1, 2, id="a"), point(3, 4, id="a")), "feature 2: the identifier 'a' is repeated"),
    ],
    ids=lambda text: "",
)
def test_an_unusable_or_ambiguous_file_is_refused_with_the_place_and_the_cause(read, text, cause):
    with pytest.raises(ValueError, match=f"input.txt.*{cause}"):
        read(text)


def test_too_many_users_and_endless_lines_are_refused(read, monkeypatch):
    monkeypatch.setattr(fixes, "MAX_DISTINCT_USERS", 10)
    with pytest.raises(ValueError, match="limit of 10 different users"):
        read("lat,lon\n" + "1,2\n" * 11)
    with pytest.raises(ValueError, match="line 2: is longer than the limit"):
        read("lat,lon\n" + "1" * 5_000_000)


FIX = st.tuples(
    st.sampled_from(["a", "b", "c,d", 'e"f', "Søren"]),
    st.integers(0, 5),
    st.sampled_from([1.5, -20.0, 60.25, 91]),
    st.integers(-179, 179),
    st.sampled_from(["", "x", "two\nlines"]),
)


@settings(max_examples=60)
@given(st.lists(FIX, max_size=30), st.integers(80, 300), st.sampled_from(["utf-8", "utf-16"]), st.sampled_from(",;\t"))
def test_streaming_in_small_pieces_agrees_with_a_plain_loop(tmp_path_factory, rows, chunk_bytes, encoding, delimiter):
    rows = [("a", 0, 0.0, 0, ""), *rows]
    latest = {}
    for id, second, lat, lon, _ in rows:
        if lat != 91 and second >= latest.get(id, (0,))[0]:
            latest[id] = (second, [lat, lon])
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows([("id", "time", "lat", "lon", "note"), *rows])
    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings(action="ignore", category=InputWarning):
        patch.setattr(streams, "CHUNK_BYTES", chunk_bytes)
        patch.setattr(text_table, "_PIECE_CHARACTERS", 40)
        users = read_users(saved(tmp_path_factory.mktemp("users"), text.getvalue().encode(encoding)))
    assert places(users) == {id: place for id, (_, place) in latest.items()}


def test_line_numbers_hold_across_pieces(read, monkeypatch):
    monkeypatch.setattr(streams, "CHUNK_BYTES", 100)
    monkeypatch.setattr(text_table, "_PIECE_CHARACTERS", 30)
    with pytest.raises(ValueError, match="line 302: the rate"):
        read("lat,lon,rate\r\n" + "1,2,0.1\r\n\r\n3,4\r\n" * 100 + "1,2,-1\r\n")
