"""Every container becomes the same table."""

import gzip
import io
import json
import random
import struct
import subprocess
import sys
import warnings
import zipfile
from datetime import UTC, datetime, timedelta

import numpy as np
import pyarrow
import pytest
from containers import CONTAINERS, columns_of, dumps, features, geoparquet, parquet, rows_of, workbook
from samples import LATEST, A, B, fixes, places, saved
from tiers import slow

from leofast.readers.in_memory import is_table
from leofast.readers.problems import InputWarning
from leofast.readers.tables import records, table, typed
from leofast.readers.tables import workbook as workbooks
from leofast.readers.users import read_users

pytestmark = pytest.mark.filterwarnings("error")

SHIPS = dict(zip((A, B), LATEST, strict=True))
LOG = [
    {
        "id": fix["row"],
        "mmsi": int(fix["mmsi"]),
        "time": datetime.fromisoformat(fix["iso"]),
        "lat": fix["lat"],
        "lon": fix["lon"],
    }
    for fix in fixes()
]


@pytest.fixture
def read(tmp_path):
    return lambda content, columns=None: read_users(saved(tmp_path, content), columns=columns)


@pytest.mark.parametrize("container", CONTAINERS)
def test_every_container_gives_the_same_users_in_blocks_of_any_size(read, container, monkeypatch):
    content = CONTAINERS[container](LOG, "lat", "lon")
    assert places(read(content)) == SHIPS
    monkeypatch.setattr(table, "_BLOCK_ROWS", 3)
    assert places(read(content)) == SHIPS


@pytest.mark.parametrize("container", CONTAINERS)
def test_one_missing_identifier_skips_one_record(read, container):
    with pytest.warns(InputWarning, match=r"skipped 1 \w+: 1 with no identifier"):
        assert places(read(CONTAINERS[container]([LOG[0] | {"mmsi": None}, *LOG], "lat", "lon"))) == SHIPS


ID_NAMES = ["MMSI", "source_mmsi", "vehicle_id", "Device ID", "taxiNo", "name", "id", "probe_id", "kennung", "c7"]
ROW_NAMES = [None, None, "id", "OBJECTID", "record_id", "index"]
AXES = [("lat", "lon"), ("Latitude", "Longitude"), ("LAT (deg)", "LNG (deg)"), ("ship_lat", "ship_lon"), ("Y", "X")]
TIMES = [
    lambda time, name: {name: time},
    lambda time, name: {name: f"{time:%Y-%m-%dT%H:%M:%S}Z"},
    lambda time, name: {name: f"{time + timedelta(hours=2):%Y-%m-%d %H:%M:%S}+02:00"},
    lambda time, name: {name: f"{time:%d/%m/%Y %H:%M:%S}"},
    lambda time, name: {name: f"{time:%m/%d/%Y %I:%M:%S %p}"},
    lambda time, name: {name: time.replace(tzinfo=UTC).timestamp()},
    lambda time, name: {name: int(time.replace(tzinfo=UTC).timestamp()) * 1000 ** (time.second % 2)},
    lambda time, name: {"Date": time.date(), name: time.time()},
    lambda time, name: {"Timestamp": time.second, name: str(time)},
    lambda time, name: {name: time.time()},
    lambda time, name: {"Timestamp": time.second},
    lambda time, name: {"Date": time.date()},
]
TIME_NAMES = ["time", "BaseDateTime", "TSTAMP", "heard", "gps_time", "received_at", "k2"]


def drawn_log(draw):
    """Return the records of some tracks under a drawn header, the names of the axes, and the right answer."""
    id_name, row_name, (lat, lon) = draw.choice(ID_NAMES), draw.choice(ROW_NAMES), draw.choice(AXES)
    spell, time_name, log, latest = draw.choice(TIMES), draw.choice(TIME_NAMES), [], {}
    for ship in draw.sample(range(200_000_000, 700_000_000), draw.randint(2, 6)):
        place = np.array([draw.uniform(-70, 70), draw.uniform(-170, 170)])
        time = datetime(2026, 1, 13, 23) + timedelta(seconds=draw.randrange(1800))
        for _ in range(draw.randint(3, 7)):
            time += timedelta(seconds=draw.randint(600, 1500))
            place = (place + np.array([0.03, draw.uniform(-0.05, 0.05)])).round(5)
            latest[str(ship)] = place.tolist()
            extras = {
                "sog": round(draw.uniform(0, 20), 1),
                "status": ship % 2,
                "ETA": f"2026-02-0{draw.randint(1, 9)} 10:00",
            }
            log.append(
                (time, {id_name: ship, **spell(time, time_name), lat: place[0].item(), lon: place[1].item(), **extras})
            )
    log = draw.choice([log, log[::-1], sorted(log, key=lambda row: row[0]), draw.sample(log, len(log))])
    rows = [
        ({row_name: at} if row_name else {}) | record for at, (_, record) in enumerate(log, draw.choice([0, 1, 7001]))
    ]
    order = draw.sample(list(rows[0]), len(rows[0]))
    return [{name: row[name] for name in order} for row in rows], lat, lon, latest


def outcome(seed, folder):
    draw = random.Random(seed)
    rows, lat, lon, latest = drawn_log(draw)
    path = saved(folder, CONTAINERS[draw.choice(list(CONTAINERS))](rows, lat, lon))
    with warnings.catch_warnings(record=True, action="always") as told:
        try:
            found = places(read_users(path))
        except ValueError as error:
            return "told" if "user_columns" in str(error) else f"refused: {error}"
    if found == latest:
        return "right"
    return "told" if any("user_columns" in str(warning.message) for warning in told) else f"wrong in silence: {rows[0]}"


@pytest.mark.parametrize("count", [50, slow(300)])
def test_drawn_logs_give_the_right_users_or_point_to_the_setting(count, tmp_path):
    outcomes = {seed: outcome(seed, tmp_path) for seed in range(count)}
    assert {seed: what for seed, what in outcomes.items() if what not in ("right", "told")} == {}
    assert list(outcomes.values()).count("right") > 0.7 * count  # a quarter of the logs have no whole time


def track(mmsi):
    return [
        {"id": row["id"], "time": row["time"], "lat": row["lat"], "lon": row["lon"]}
        for row in LOG
        if row["mmsi"] == int(mmsi)
    ]


def stream_message(row):
    report = {"UserID": row["mmsi"], "Timestamp": row["time"].second, "Latitude": row["lat"], "Longitude": row["lon"]}
    about = {
        "MMSI": row["mmsi"],
        "latitude": row["lat"],
        "longitude": row["lon"],
        "time_utc": f"{row['time']} +0000 UTC",
    }
    kind = "PositionReport" if row["id"] % 2 else "StandardClassBPositionReport"
    return {"Message": {kind: report}, "MessageType": kind, "MetaData": about}


def transit_entity(row):
    trip = {"tripId": f"t{row['id'] // 2}", "routeId": "5", "startDate": "20260131", "startTime": "06:00:00"}
    position = {"latitude": row["lat"], "longitude": row["lon"]}
    seen = str(int(row["time"].replace(tzinfo=UTC).timestamp()))
    vehicle = {"trip": trip, "position": position, "timestamp": seen, "vehicle": {"id": row["mmsi"], "label": "Bus"}}
    return {"id": f"e{row['id']}", "vehicle": vehicle}


@pytest.mark.parametrize(
    "documents",
    [
        [[{"ERROR": False, "USERNAME": "demo", "RECORDS": 6}, LOG]],
        [{"status": "ok", "lat": 1, "lon": 2, "radius": 50, "errors": [], "links": [{"rel": "self"}], "vessels": LOG}],
        [{"page": 1, "items": LOG[:3]}, {"page": 2, "items": LOG[3:]}],
        [{"data": {"vessels": {"edges": [{"node": row} for row in LOG]}}}],
        [[{"mmsi": mmsi, "track": track(mmsi)} for mmsi in SHIPS]],
        [{"vehicles": [{"vehicle_id": mmsi, "track": track(mmsi)} for mmsi in SHIPS]}],
        [{mmsi: {"lat": lat, "lon": lon} for mmsi, (lat, lon) in SHIPS.items()}],
        [{"count": 2, "ships": {mmsi: {"at": {"lat": lat, "lon": lon}} for mmsi, (lat, lon) in SHIPS.items()}}],
        [
            [
                {"mmsi": mmsi, "lat": lat, "lon": lon, "route": [{"lat": 1, "lon": 2}]}
                for mmsi, (lat, lon) in SHIPS.items()
            ]
        ],
        [[{"mmsi": m, "loc": {"type": "Point", "coordinates": [lon, lat]}} for m, (lat, lon) in SHIPS.items()]],
        [[{"mmsi": mmsi, "latlng": place} for mmsi, place in SHIPS.items()]],
        [
            {"now": row["time"], "aircraft": [{"mmsi": row["mmsi"], "lat": row["lat"], "lon": row["lon"], "t": "B738"}]}
            for row in LOG
        ],
        [{"time": 1, "states": [[r["mmsi"], "T", "X", r["time"], 5, r["lon"], r["lat"], *[None] * 10] for r in LOG]}],
        [{"header": {"timestamp": "1769904000"}, "entity": list(map(transit_entity, LOG))}],
        [{"result": {"type": "FeatureCollection", "features": features(LOG, "lat", "lon")}}],
        list(map(stream_message, LOG)),
    ],
)
def test_json_records_however_wrapped_or_nested(read, documents):
    assert places(read("\n".join(map(dumps, documents)))) == SHIPS


def test_fixes_under_keys_of_their_own_belong_to_the_key_around_them(read):
    fixes = {mmsi: {f"fix{fix.pop('id')}": fix for fix in track(mmsi)} for mmsi in SHIPS}
    with pytest.warns(InputWarning, match="took 'parent.*repeats along tracks"):
        assert places(read(dumps(fixes))) == SHIPS


def test_two_lists_of_positions_are_not_joined_in_silence(read):
    with pytest.warns(InputWarning, match="joined the lists 'ships' and 'ports'"):
        assert (
            len(read(dumps({"ships": [{"id": "a", "lat": 1, "lon": 2}], "ports": [{"id": "b", "lat": 3, "lon": 4}]})))
            == 2
        )


def test_the_points_of_one_feature_are_told_apart(read):
    feature = {"type": "Feature", "id": "a", "geometry": {"type": "MultiPoint", "coordinates": [[2, 1], [4, 3]]}}
    assert places(read(dumps(feature))) == {"a/1": [1, 2], "a/2": [3, 4]}


@pytest.mark.parametrize(
    ("code", "accepted"),
    [
        *((code, True) for code in (4326, 4269, 4490, 4759, 9057, 7844, 9755)),
        *((code, False) for code in (4087, 4088, 4026, 4217, 4807, 3857, 32633)),
    ],
)
def test_only_geographic_systems_are_accepted(read, code, accepted):
    crs = {"type": "name", "properties": {"name": f"urn:ogc:def:crs:EPSG::{code}"}}
    for content in (
        dumps({"type": "FeatureCollection", "crs": crs, "features": features(LOG, "lat", "lon")}),
        dumps({"spatialReference": {"wkid": code}, "features": [{"attributes": row} for row in LOG]}),
        geoparquet(LOG, "lat", "lon", crs={"id": {"authority": "EPSG", "code": code}}),
    ):
        if accepted:
            assert places(read(content)) == SHIPS
        else:
            with pytest.raises(ValueError, match=f"its crs is .*{code}"):
                read(content)


def test_the_kinds_of_wkb(read):
    points = [
        struct.pack(">BIdd", 0, 1, 2, 1),
        struct.pack("<BIddd", 1, 1001, 4, 3, 99),
        struct.pack("<BIIddd", 1, 0xA0000001, 4326, 6, 5, 99),
        struct.pack("<BIIdddd", 1, 2, 2, 0, 0, 1, 1),
        struct.pack("<BId", 1, 1, 7),
        None,
    ]
    with pytest.warns(InputWarning, match="3 with no position"):
        assert places(read(parquet(pyarrow.table({"g": points})))) == {"1": [1, 2], "2": [3, 4], "3": [5, 6]}


def test_the_types_of_parquet(read):
    columns = columns_of(LOG)
    typed_columns = {
        "mmsi": pyarrow.array(map(float, columns["mmsi"])),
        "name": pyarrow.array([b"\xff"] * 6),
        "tags": [[{"a": 1}]] * 6,
        "time": pyarrow.array(columns["time"], pyarrow.timestamp("ns")).cast(pyarrow.timestamp("ns", "Asia/Tokyo")),
        "lat": pyarrow.array(columns["lat"], pyarrow.float32()),
        "lon": pyarrow.array(map(str, columns["lon"])).dictionary_encode(),
    }
    assert places(read(parquet(pyarrow.table(typed_columns)))) == SHIPS


@pytest.mark.parametrize("value", ["x" * 2**20, b"\xff" * 2**20], ids=["text", "bytes"])
def test_one_long_value_in_many_cells_is_not_copied_into_each(read, value):
    count = 20_000
    note = pyarrow.DictionaryArray.from_arrays(np.zeros(count, np.int32), [value])
    content = parquet(pyarrow.table({"lat": np.ones(count), "lon": np.ones(count), "note": note}), store_schema=False)
    assert len(read(content)) == count


def test_a_second_sheet_of_positions_is_pointed_out(read):
    with pytest.warns(InputWarning, match="read the sheet 'Monday' alone; for 'Tuesday'"):
        assert places(read(workbook(Monday=rows_of(LOG), Tuesday=[["lat", "lon"], [1, 2]]))) == SHIPS


def test_tables_in_memory_take_the_same_path():
    columns = columns_of(LOG)
    structured = np.rec.fromarrays(
        [np.array(columns[name], "M8[s]" if name == "time" else None) for name in columns], names=list(columns)
    )
    for frame in (columns, LOG, pyarrow.table(columns), structured, columns | {"mmsi": [A, B, int(A), B, A, B]}):
        assert is_table(frame)
        assert places(read_users(frame)) == SHIPS
    assert not is_table({"lat of mine": (1, 2), "long boat": (3, 4)})
    with pytest.raises(ValueError, match="the table of users: its columns must have one length, not 1 and 2"):
        read_users({"lat": [1], "lon": [1, 2]})
    with pytest.raises(TypeError, match="path of a file, or a table"):
        read_users(5)


@pytest.mark.parametrize(
    ("module", "limit", "container", "cause"),
    [
        (records, "MAX_RECORDS", "json", "limit of 5 records"),
        (records, "MAX_RECORDS", "geojson", "limit of 5 records"),
        (typed, "MAX_PARQUET_ROWS", "parquet", "limit of 5 rows"),
        (typed, "MAX_PARQUET_BYTES", "parquet", "too large"),
        (workbooks, "MAX_WORKBOOK_BYTES", "xlsx", "too large"),
        (workbooks, "MAX_SHEET_ROWS", "xlsx", "limit of 5 rows"),
    ],
)
def test_containers_have_limits(read, monkeypatch, module, limit, container, cause):
    monkeypatch.setattr(module, limit, 5)
    with pytest.raises(ValueError, match=f"input.txt: .*{cause}"):
        read(CONTAINERS[container](LOG, "lat", "lon"))


@pytest.mark.parametrize("container", ["parquet", "geoparquet", "xlsx", "nested", "pandas split"])
def test_a_damaged_container_gives_users_or_an_error_that_names_it(read, container):
    content, draw = CONTAINERS[container](LOG, "lat", "lon"), random.Random(0)
    content = content.encode() if isinstance(content, str) else content
    for _ in range(40):
        at = draw.randrange(len(content))
        try:
            with warnings.catch_warnings(action="ignore", category=InputWarning):
                assert len(read(content[:at] + draw.choice([draw.randbytes(1) + content[at + 1 :], b""])))
        except ValueError as error:
            assert "input.txt" in str(error) and str(error).isprintable()
    with pytest.raises(ValueError, match="not from an archive"):
        read(gzip.compress(CONTAINERS["parquet"](LOG, "lat", "lon")))


def test_many_distinct_users_are_read_whole(read):
    count = 120_000
    lat_lon = np.random.default_rng(0).uniform(-80, 80, (count, 2)).round(4)
    users = read(
        "id,time,lat,lon\n" + "".join(f"u{at},2026-01-01 10:00,{y},{x}\n" for at, (y, x) in enumerate(lat_lon.tolist()))
    )
    assert users.ids == tuple(f"u{at}" for at in range(count))
    np.testing.assert_array_equal(users.lat_lon_deg, lat_lon)


def test_the_libraries_of_formats_load_on_first_use():
    code = "import sys, leofast.readers.users; sys.exit(bool({'pyarrow', 'openpyxl'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize(
    "flag",
    [
        {"exceededTransferLimit": True},
        {"exceededTransferLimit": "true"},
        {"properties": {"exceededTransferLimit": True}},
        {"metadata": {"exceededTransferLimit": True}},
        {"numberMatched": 7, "numberReturned": 6},
    ],
)
@pytest.mark.parametrize("container", ["geojson", "esri"])
def test_a_reply_that_was_cut_short_is_told(read, container, flag):
    whole = json.loads(CONTAINERS[container](LOG, "lat", "lon"))
    for cut in (whole | flag, {"layers": [whole | flag, whole]}, [whole, whole | flag]):
        with pytest.warns(InputWarning, match="the server cut its reply short"):
            assert places(read(dumps(cut))) == SHIPS
    assert places(read(dumps([whole | flag, whole | {"exceededTransferLimit": False}]))) == SHIPS


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        ('{"time": 1767225600, "states": null}', "its list 'states' is empty"),
        ('{"time": 1767225600, "states": []}\n' * 2, "its list 'states' is empty"),
        ('{"now": 1767225600.1, "messages": 5, "aircraft": []}', "its list 'aircraft' is empty"),
        ('{"now": 1767225600.1, "aircraft": [{"hex": "a0b1c1"}]}', "no aircraft in its list 'aircraft' has reported"),
        ('{"error": {"code": 499, "message": "Token Required"}}', "server's error message.*Token Required"),
    ],
)
def test_an_empty_reply_is_not_blamed_on_its_columns(read, reply, cause):
    with pytest.raises(ValueError, match=cause) as caught:
        read(reply)
    assert "user_columns" not in str(caught.value)


def test_a_strict_workbook_is_named(read):
    usual, strict = zipfile.ZipFile(io.BytesIO(workbook(Data=rows_of(LOG)))), io.BytesIO()
    with zipfile.ZipFile(strict, "w") as archive:
        for name in usual.namelist():
            namespaces = (
                b"schemas.openxmlformats.org/spreadsheetml/2006/main",
                b"purl.oclc.org/ooxml/spreadsheetml/main",
            )
            archive.writestr(name, usual.read(name).replace(*namespaces))
    with pytest.raises(ValueError, match=r"Strict Open XML workbook.*save it as"):
        read(strict.getvalue())
