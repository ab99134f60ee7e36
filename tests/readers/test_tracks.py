"""Users that follow their fixes, against the navigator's formulas for a great circle."""

import bisect
import csv
import json
import pickle
import struct
from collections import defaultdict
from datetime import UTC, datetime
from math import asin, atan2, cos, degrees, radians, sin

import numpy as np
import pytest
from samples import saved

from leofast.readers import track_fixes
from leofast.readers.users import load_tracks, load_users

pytestmark = pytest.mark.filterwarnings("error")

NOON = datetime(2026, 4, 27, 12, tzinfo=UTC).timestamp()


def course(origin, goal):
    """Return the angle and the initial bearing from one place to another."""
    lat, lon, lat2, lon2 = map(radians, (*origin, *goal))
    angle = 2 * asin((sin((lat2 - lat) / 2) ** 2 + cos(lat) * cos(lat2) * sin((lon2 - lon) / 2) ** 2) ** 0.5)
    return angle, atan2(sin(lon2 - lon) * cos(lat2), cos(lat) * sin(lat2) - sin(lat) * cos(lat2) * cos(lon2 - lon))


def on_the_way(origin, goal, share):
    (angle, bearing), lat = course(origin, goal), radians(origin[0])
    angle *= share
    end = asin(sin(lat) * cos(angle) + cos(lat) * sin(angle) * cos(bearing))
    turn = atan2(sin(bearing) * sin(angle) * cos(lat), cos(angle) - sin(lat) * sin(end))
    return degrees(end), origin[1] + degrees(turn)


def metres(first, second):
    return 6371e3 * course(first, second)[0]


def table(rows, *more):
    """Return a mapping of columns for rows of an identifier, seconds after noon, a place, and more."""
    columns = dict(zip(("id", "time", "lat", "lon", *more), map(list, zip(*rows, strict=True)), strict=True))
    return columns | {"time": [NOON + seconds for seconds in columns["time"]]}


def sailing(user="a", count=40, step_s=60, step_deg=0.005):
    return [(user, step_s * at, 25 + step_deg * at, -85.0) for at in range(count)]


def active_at(tracks, *seconds):
    return [tracks.at(NOON + each).active.tolist() for each in seconds]


@pytest.mark.parametrize("far_side", [-172.0, 188.0])
def test_an_aircraft_crosses_the_antimeridian(far_side):
    rows = [("b744", 0, 58.0, 175.0, 30_000), ("b744", 3000, 61.0, far_side, 40_000)]
    tracks, notes, account = load_tracks(table(rows, "altitude_ft"), NOON, 3000)
    assert not notes and account.endswith("lon 'lon', altitude 'altitude_ft' in ft, time 'time')")
    for share in np.linspace(0, 1, 31):
        [place], [altitude_m], [active] = tracks.at(NOON + 3000 * share)
        assert metres(place, on_the_way((58, 175), (61, -172), share)) < 0.01
        assert active and abs(place[1]) <= 180 and altitude_m == pytest.approx(9144 + 3048 * share)


def test_the_harbours_ships_are_between_their_fixes(shared):
    path, logs = shared / "data/ais/noaa_nyharbor_2020-06-30.csv", defaultdict(dict)
    for row in csv.DictReader(path.read_text().splitlines()):
        time = datetime.fromisoformat(row["BaseDateTime"] + "Z").timestamp()
        logs[row["MMSI"]][time] = float(row["LAT"]), float(row["LON"])
    tracks, notes, _ = load_tracks(path, None, 1800)
    assert len(tracks) == 295 and not notes and tracks.at(tracks.span[0]).active.sum() > 250
    for now in tracks.span[0] + np.arange(0, 1800, 97):
        for ship, place, _, active in zip(tracks.users.ids, *tracks.at(now), strict=True):
            times = sorted(logs[ship])
            assert active == (times[0] <= now <= times[-1])
            if times[0] <= now < times[-1]:
                before, after = times[bisect.bisect(times, now) - 1 :][:2]
                share = (now - before) / (after - before)
                assert metres(place, on_the_way(logs[ship][before], logs[ship][after], share)) < 0.01


def test_a_user_is_inactive_outside_its_track_and_in_a_long_gap():
    rows = [("a", 100, 25.0, -85.0), ("a", 3700, 25.1, -85.0), ("a", 7301, 25.2, -85.0), ("a", 7400, 25.2, -85.0)]
    tracks, notes, _ = load_tracks(table([*rows, ("away", 90_000, 10.0, 20.0)]), NOON, 8000)
    found = active_at(tracks, 99.9, 100, 2000, 3700, 3701, 7300, 7301, 7350, 7400, 7401)
    assert found == [[bool(flag), False] for flag in (0, 1, 1, 1, 0, 0, 1, 1, 1, 0)] and not notes
    waiting = [tracks.at(NOON + seconds).lat_lon_deg.tolist() for seconds in (0, 5000, 8000)]
    assert waiting == [[[lat, -85], [10, 20]] for lat in (25, 25.1, 25.2)]


@pytest.mark.parametrize("duration_s", [0, 500])
def test_only_the_fixes_of_the_run_are_kept_in_any_order_of_rows(monkeypatch, duration_s):
    monkeypatch.setattr("leofast.readers.tables.table._BLOCK_ROWS", 500)
    monkeypatch.setattr(track_fixes, "_LEAST_BATCH", 100)
    monkeypatch.setattr(track_fixes, "MAX_KEPT_FIXES", 300)
    rows = [row for user in "abc" for row in sailing(user, 2000)]
    shuffled = [rows[at] for at in np.random.default_rng(0).permutation(len(rows))]
    for start_s, first in ((NOON + 6000, 100), (NOON + 6030, 100), (None, 0)):
        tracks, notes, _ = load_tracks(table(shuffled), start_s, duration_s)
        offset_s = tracks.span[0] - NOON
        assert len(tracks.keys) == 3 * (np.ceil((offset_s + duration_s) / 60) - first + 1) and not notes
        for now in tracks.span:
            assert tracks.at(now).lat_lon_deg[:, 0] == pytest.approx(25 + 0.005 * (now - NOON) / 60, abs=1e-9)
            assert tracks.at(now).active.all()
    with pytest.raises(ValueError, match="limit of 300 fixes"):
        load_tracks(table(rows), NOON, 1e5)


def test_the_default_start_has_the_most_users_for_the_whole_run():
    spells = {"early": (0, 9000), "b": (20_000, 23_000), "c": (20_600, 23_000), "brief": (22_900, 23_000)}
    rows = [(user, time, 25.0, -85.0) for user, ends in spells.items() for time in np.linspace(*ends, 5)]
    starts = [load_tracks(table(rows), None, duration_s)[0].span[0] - NOON for duration_s in (0, 1200)]
    assert starts == [22_900, 20_600]


@pytest.mark.parametrize(
    "strays", [[0], [39], [7], [0, 1, 2], [37, 38, 39], [5, 7, 9, 11], range(10, 15), range(10, 28)]
)
@pytest.mark.parametrize(("step_deg", "off_deg"), [(0.005, 1), (0.005, 90), (0.33, 5)])  # The last flies at 610 m/s.
def test_strays_are_left_out(strays, step_deg, off_deg):
    rows = sailing(step_deg=step_deg)
    damaged = [(*row[:3], row[3] + off_deg * (at in strays)) for at, row in enumerate(rows)]
    tracks, [note], _ = load_tracks(table(damaged + sailing("b")), NOON, 2400)
    sound, notes, _ = load_tracks(table([row for row in rows if row in damaged] + sailing("b")), NOON, 2400)
    assert tracks.digest == sound.digest and not notes
    assert f"left out {len(strays)} position" in note and f"'a' at 2026-04-27 12:{strays[0]:02}:00" in note


def test_a_stray_is_found_after_a_pause_and_beside_the_run():
    rows = [(*row[:3], -85.0 + 3 * (at == 40)) for at, row in enumerate(sailing(count=80)) if not 20 < at < 40]
    tracks, [note], _ = load_tracks(table(rows), NOON + 1500, 60)
    assert tracks.at(NOON + 1560).lat_lon_deg[0] == pytest.approx([25.13, -85]) and "left out 1 position" in note


def test_the_default_start_passes_over_a_stray():
    tracks, _, _ = load_tracks(table([("a", -60, 50.0, 10.0), *sailing()]), None, 0)
    assert tracks.span == (NOON, NOON) and active_at(tracks, 0) == [[True]]


def test_a_track_that_goes_on_elsewhere_has_a_gap():
    rows = [(*row[:3], -85.0 + 50 * (at >= 20)) for at, row in enumerate(sailing())]
    tracks, [note], _ = load_tracks(table(rows), NOON, 2400)
    assert active_at(tracks, 1100, 1170, 1230) == [[True], [False], [True]] and "1 impossible jump" in note


@pytest.mark.parametrize("order", [1, -1])
def test_of_two_rows_with_one_time_the_one_on_the_track_counts(order):
    rows = [*sailing(), *sailing(), ("a", 600, 40.0, -85.0), ("a", 660, 0.0, 0.0)][::order]
    tracks, [note], _ = load_tracks(table(rows), NOON, 2400)
    assert tracks.digest == load_tracks(table(sailing()), NOON, 2400)[0].digest and "left out 1 position" in note


@pytest.mark.parametrize(
    ("name", "cell", "expected_m"),
    [("alt", "9000", 9000), ("Altitude (ft)", "10000", 3048), ("alt_km", "9.5", 9500), ("ele", "120", 120),
     ("alt_baro", "10000", 3048), ("alt_baro", "ground", 0), ("geoaltitude", "21000", 21000), ("FL", "350", 10668),
     ("heightMeters", "30", 30), ("altitude_feet", '"35,000"', 10668), ("alt_km", '"9,500"', 9500),
     ("nav_altitude_mcp", "9000", 0), ("elevation_deg", "45", 0), ("Draft", "9", 0), ("alt", "", 0)],
)  # fmt: skip
def test_an_altitude_is_read_in_the_unit_of_its_name(tmp_path, name, cell, expected_m):
    text = f"id,time,lat,lon,{name}\na,{NOON},25,-85,{cell}\na,{NOON + 60},25,-85,{cell}\n"
    tracks, notes, _ = load_tracks(saved(tmp_path, text), NOON, 60)
    assert tracks.at(NOON + 30).altitude_m == pytest.approx([expected_m]) and not notes


@pytest.mark.parametrize(
    ("lat", "cell", "expected_m"),
    [("25,5", "10.668", 10_668), ("25,5", "10,668", 10.668), ("25.5", "10,668", 10_668), ("25.5", "10.668", 10.668)],
)
def test_the_latitudes_show_which_mark_separates_thousands(tmp_path, lat, cell, expected_m):
    text = f"id;time;lat;lon;alt\na;2026-04-27 12:00;{lat};-85;{cell}\n"
    assert load_tracks(saved(tmp_path, text), NOON, 0)[0].at(NOON).altitude_m == pytest.approx([expected_m])


def test_doubtful_missing_and_named_altitudes(tmp_path):
    def halfway(source, **keywords):
        tracks, notes, _ = load_tracks(source, NOON, 120, **keywords)
        return pytest.approx(tracks.at(NOON + 60).altitude_m[0]), "; ".join(notes)

    def climbing(name, *heights):
        return table([(*row, height) for row, height in zip(sailing(count=3), heights, strict=True)], name)

    found, note = halfway(climbing("altitude", 30_000, 35_000, 36_000))
    assert found == 10_668 and "took 'altitude' to be in feet" in note
    found, note = halfway(climbing("alt_m", 100, 99_999, 300))
    assert found == 200 and "ignored 1 altitude" in note
    assert halfway(climbing("alt_m", 100, None, 300)) == (200, "")
    assert halfway(climbing("alt_m", 100, 200, 300), columns="altitude=") == (0, "")
    assert halfway(climbing("hoehe_km", 1, 2, 3), columns="altitude=hoehe_km") == (2000, "")
    text = f"id,time,lat,lon,alt\n,UTC,degrees_north,degrees_east,ft\na,{NOON},25,-85,0\na,{NOON + 120},25,-85,2000\n"
    assert halfway(saved(tmp_path, text)) == (304.8, "")


@pytest.mark.parametrize(
    ("point", "expected_m"),
    [({"type": "Point", "coordinates": [-85, 25, 900.5]}, 900.5), ({"type": "Point", "coordinates": [-85, 25]}, 0),
     ({"type": "Point", "coordinates": [-85, 25, None]}, 0), ("SRID=4326;POINT Z (-85 25 900)", 900),
     ("POINT M (-85 25 900)", 0), ("POINT ZM (-85 25 900 7)", 900), ('{"coordinates": [-85, 25, 900]}', 900),
     (struct.pack("<BI3d", 1, 1001, -85, 25, 900).hex(), 900), (struct.pack("<BI3d", 1, 2001, -85, 25, 900).hex(), 0),
     (struct.pack(">BI3d", 0, 2**31 + 1, -85, 25, 900).hex(), 900), (struct.pack("<BI2d", 1, 1, -85, 25).hex(), 0)],
)  # fmt: skip
def test_the_third_coordinate_of_a_point_is_its_altitude(tmp_path, point, expected_m):
    records = [{"id": "a", "time": NOON + seconds, "geometry": point} for seconds in (0, 60)]
    [place], [altitude_m], _ = load_tracks(saved(tmp_path, json.dumps(records)), NOON, 60)[0].at(NOON + 30)
    assert [*place, altitude_m] == pytest.approx([25, -85, expected_m])


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [("time", "2026-04-30T23:59:00Z", "2026-05-01T02:01:00+02:00"), ("time", "20260430235900", "20260501000100"),
     ("time", "30/04/2026 23:59", "01/05/2026 00:01"), ("time", "04/30/2026 23:59", "05/01/2026 00:01"),
     ("date,time", "20260430,23:59", "20260501,00:01"), ("date,time", "46142,23:59", "46143,00:01"),
     ("year,month,day,hour,minute", "2026,4,30,23,59", "2026,5,1,0,1"), ("timestamp", "1777593540000", "1777593660000"),
     ("year,doy,hour,minute", "2026,120,23,59", "2026,121,0,1")],
)  # fmt: skip
def test_times_are_true_instants_across_the_end_of_a_month(tmp_path, header, first, second):
    tracks, notes, _ = load_tracks(
        saved(tmp_path, f"id,lat,lon,{header}\na,25,-85,{first}\na,25,-85.01,{second}\n"), None, 0
    )
    midnight = datetime(2026, 5, 1, tzinfo=UTC).timestamp()
    assert tracks.covered == (midnight - 60, midnight + 60) and not notes


@pytest.mark.parametrize(
    ("text", "cause"),
    [("id,lat,lon\na,25,-85\n", "no column is a time, whereas the run is from 2026-04-27 12:00:00 to"),
     ("id,time,lat,lon\na,0,25,-85\na,60,25,-85\n", "'time' gives no position a date"),
     ("id,time,lat,lon\na,12:00,25,-85\na,12:01,25,-85\n", "'time' gives no position a date"),
     ("id,date,time,lat,lon\na,20260427,1200,25,-85\na,20260427,1201,25,-85\n", "gives no position a date"),
     ("id,time,lat,lon\na,01/02/2026 12:00,25,-85\n", "day first or month first"),
     ("id,time,lat,lon\n", "holds no positions"),
     ("id,time,lat,lon\na,2020-06-30 00:00,25,-85\na,2020-06-30 00:59,25,-85\n",
      "from 2026-04-27 12:00:00 to 2026-04-27 12:10:00 UTC, .* cover 2020-06-30 00:00:00 to 2020-06-30 00:59:00 UTC"),
     ("id,time,lat,lon\na,2026-04-27 11:00,25,-85\na,2026-04-27 13:00,25,-85\n", "no user is active .* gaps"),
     ("time,lat,lon\n2026-04-27 12:00,25,-85\n2026-04-27 12:01,5,5\n", "not those of one track")],
)  # fmt: skip
def test_tracks_that_cannot_serve_the_run_are_refused(tmp_path, text, cause):
    with pytest.raises(ValueError, match=rf"input\.txt.*{cause}"):
        load_tracks(saved(tmp_path, text), NOON, 600)


def test_rows_without_an_identifier_are_one_track_and_those_without_a_time_are_skipped(tmp_path):
    text = "lat,lon,ele,time\n25,-85,10,2026-04-27 12:00\n25.5,-85,99,\n25.02,-85,30,2026-04-27 12:02\n"
    tracks, notes, account = load_tracks(saved(tmp_path, text), None, 60)
    assert tracks.at(NOON + 60).altitude_m == [20] and "3 rows became 1 user (one track," in account
    assert notes == ["skipped 1 row: 1 with no readable time (line 3)"]


def test_a_column_that_numbers_the_rows_of_one_track_is_no_identifier():
    tracks, notes, _ = load_tracks(table([(at + 1, *row[1:]) for at, row in enumerate(sailing())]), None, 60)
    assert len(tracks) == 1 and not notes


def test_opensky_gives_altitudes_in_metres(tmp_path):
    def reply(time_s, altitude_m):
        state = ["3c6444", "DLH9", "Germany", time_s, time_s, 8.5, 50.0, altitude_m, False, *[None] * 8]
        return json.dumps({"time": time_s, "states": [state]})

    tracks, _, _ = load_tracks(saved(tmp_path, f"{reply(NOON, 9000.5)}\n{reply(NOON + 60, 9100.5)}"), NOON, 60)
    assert tracks.at(NOON + 30).altitude_m == [9050.5]


def test_single_fixes_get_a_warning_and_are_not_said_to_be_reduced():
    single = table([("a", 0, 25.0, -85.0), ("b", 0, 26.0, -85.0)])
    assert "no user has two fixes" in load_tracks(single, None, 60)[1][0]
    assert "reduced" not in load_users(single).account and "reduced" in load_users(table(sailing())).account


def test_the_nearest_users_keep_their_tracks_and_rates():
    ends = {"far": (0, 28.0, 1), "gone": (-5000, 25.0, 2), "late": (300, 25.5, 3), "near": (-100, 25.1, 4)}
    rows = [
        (user, at + step, lat + step / 1e4, -85.0, rate) for user, (at, lat, rate) in ends.items() for step in (0, 900)
    ]
    tracks, _, _ = load_tracks(table(rows, "min_rate"), NOON, 600)
    assert tracks.nearest((25, -85), 9).users.ids == ("near", "late", "far", "gone")
    two = pickle.loads(pickle.dumps(tracks.nearest((25, -85), 2)))
    assert two.users.min_rate.tolist() == [4, 3] and two.users.lat_lon_deg[:, 0] == pytest.approx([25.11, 25.5])
    assert two.at(NOON + 600).lat_lon_deg[:, 0] == pytest.approx([25.17, 25.53])
    assert two.digest == tracks.nearest((25, -85), 2).digest != tracks.digest
    with pytest.raises(ValueError, match=r"read for .* 12:10:00 UTC, and 2026-04-27 12:10:01 UTC is outside"):
        two.at(NOON + 601)
