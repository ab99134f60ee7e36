"""Users that follow their tracks, from the settings to plans and files."""

import csv
import logging
import math
import pickle
from collections import defaultdict
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from commands import leofast, read_csv, refusal
from samples import as_tle, shell

import leofast as lf

NOON = datetime(2026, 4, 10, 12, tzinfo=UTC)
RADIUS_M = 6371e3


def up(lat, lon):
    lat, lon = math.radians(lat), math.radians(lon)
    return np.array([math.cos(lat) * math.cos(lon), math.cos(lat) * math.sin(lon), math.sin(lat)])


def between(first, second, share):
    """Turn one place towards another about their common normal, by Rodrigues' formula."""
    one, other = up(*first), up(*second)
    normal = np.cross(one, other)
    if not (sine := np.linalg.norm(normal)):
        return one
    angle = share * math.atan2(sine, one @ other)
    return one * math.cos(angle) + np.cross(normal / sine, one) * math.sin(angle)


def table(*fixes):
    """Return records for fixes of an identifier, seconds after noon, a latitude, a longitude and an altitude."""
    return [
        {"id": user, "time": f"{NOON + timedelta(seconds=s):%Y-%m-%dT%H:%M:%SZ}", "lat": lat, "lon": lon, "alt_m": alt}
        for user, s, lat, lon, alt in fixes
    ]


def written(records, folder):
    with (path := folder / "fixes.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, records[0])
        writer.writeheader()
        writer.writerows(records)
    return path


def following(users, **settings):
    return lf.Scenario(**{"users": users, "tracks": True, "num_users": "all", "center": "auto"} | settings)


FLIGHT = table(("jet", 0, 40.0, 176.0, 3000), ("jet", 3000, 42.0, -176.0, 12000))
# Of the frames at 0, 60, ... 300 s, `early` is active in the first two, and `late` in the last two.
SHIFTS = table(
    ("early", 0, 25.0, -85.0, 0),
    ("early", 70, 25.0, -85.01, 0),
    ("late", 230, 27.0, -83.0, 0),
    ("late", 400, 27.01, -83.0, 0),
)
SHIFT_TIMES = {"start": NOON, "frames": 6, "frame_s": 60, "center": (25, -85)}
ACTIVE = np.array([[1, 0], [1, 0], [0, 0], [0, 0], [0, 1], [0, 1]], bool)


def crossing_fleets():
    """Return two groups of aircraft that fly through each other."""
    generator, fixes = np.random.default_rng(1), []
    for number, (lat, lon) in enumerate(generator.uniform(-0.3, 0.3, (12, 2))):
        east = 1.5 * (-1) ** number
        fixes += [(f"a{number}", s, 25 + lat, -85 + lon + sign * east, 9000) for s, sign in ((0, -1), (1200, 1))]
    return table(*fixes)


@pytest.mark.parametrize("satellites", [8, "all"])
@pytest.mark.parametrize("in_memory", [False, True])
def test_an_aircraft_crosses_the_antimeridian_at_its_altitude(tmp_path, in_memory, satellites):
    users = FLIGHT if in_memory else written(FLIGHT, tmp_path)
    world = following(users, frames=11, frame_s=300, num_satellites=satellites).resolve()
    assert world.start == NOON
    for frame, now in enumerate(world.snapshots()):
        direction = between((40, 176), (42, -176), frame / 10)
        assert RADIUS_M * np.linalg.norm(up(*now.user_lat_lon_deg[0]) - direction) < 1
        radii_m = RADIUS_M + 1e3 * now.satellite_altitude_km[:, None]
        satellites_m = radii_m * [up(*place) for place in now.satellite_lat_lon_deg]
        ranges_m = np.linalg.norm(satellites_m - (RADIUS_M + 3000 + 900 * frame) * direction, axis=1)
        assert now.channel.distance_m.ravel() == pytest.approx(ranges_m, abs=1)
        assert ranges_m.min() < 900e3


@pytest.mark.slow
def test_the_command_writes_where_the_aircraft_is(tmp_path):
    flags = ["--center=auto", "--num-users=all", "--frames=5", "--set=frame_s=750", "--out", tmp_path / "out"]
    status, out, err = leofast("run", "--users", written(FLIGHT, tmp_path), "--tracks", *flags)
    assert (status, "warning" in err, "reduced" in out) == (0, False, False), err
    rows = read_csv(tmp_path / "out/rates.csv")
    assert len(rows) == 5
    for frame, row in enumerate(rows):
        place = up(float(row["lat_deg"]), float(row["lon_deg"]))
        assert RADIUS_M * np.linalg.norm(place - between((40, 176), (42, -176), frame / 4)) < 1
    again = lf.run(lf.Scenario.load(tmp_path / "out/scenario.toml"))
    powers_w = [float(row["total_power_w"]) for row in read_csv(tmp_path / "out/frames.csv")]
    assert [plan.total_power_w for plan in again.plans] == powers_w


@pytest.mark.filterwarnings("ignore::leofast.InputWarning")
@pytest.mark.slow
def test_the_real_harbours_ships_are_between_their_fixes(shared):
    path, fixes = shared / "data/ais/noaa_nyharbor_2020-06-30.csv", defaultdict(dict)
    for row in read_csv(path):
        fixes[row["MMSI"]][datetime.fromisoformat(row["BaseDateTime"] + "Z")] = float(row["LAT"]), float(row["LON"])
    world, checked = following(path, frames=20, frame_s=131, cell_km="auto").resolve(), 0
    for now in world.snapshots():
        rates = world.limits_at(now.time).min_rate
        for ship, place, rate in zip(world.user_ids, now.user_lat_lon_deg, rates, strict=True):
            before = max((time for time in fixes[ship] if time <= now.time), default=None)
            after = min((time for time in fixes[ship] if time >= now.time), default=None)
            assert (rate > 0) == bool(before and after)
            if rate:
                share = (now.time - before) / (after - before) if after > before else 0
                assert (
                    RADIUS_M * np.linalg.norm(up(*place) - between(fixes[ship][before], fixes[ship][after], share)) < 1
                )
                checked += 1
    assert checked > 4000


@pytest.mark.parametrize(
    "settings",
    [
        *({"method": method} for method in (*lf.METHODS, "longest-visible")),
        {"look_ahead": 3},
        {"gap": 0.01},
        {"shed": True, "num_satellites": "all", "look_ahead": 3},
        {"cell_km": 400, "look_ahead": 3},
        {"cell_km": 400, "dish_m": 0.6, "method": "longest-visible", "center": "auto"},
    ],
    ids=str,
)
def test_an_inactive_user_asks_for_nothing(settings, caplog):
    run = lf.run(following(SHIFTS, **SHIFT_TIMES | {"min_rate": 0.001} | settings))
    order = np.argsort(run.plans[0].user_ids)
    assert run.feasible
    assert np.array_equal([plan.rates[order] > 0 for plan in run.plans], ACTIVE)
    assert [plan.total_power_w > 0 for plan in run.plans] == ACTIVE.any(axis=1).tolist()
    assert [row["served_share"] for row in run.user_rows()] == [1, 1]
    assert "limits_at" not in caplog.text


def test_a_run_that_begins_with_nobody_active_writes_its_folder(tmp_path):
    times = ["--start", NOON + timedelta(seconds=120), "--frames=3", "--set=frame_s=60", "--set=cell_km=50"]
    users = ["--users", written(SHIFTS, tmp_path), "--set=tracks=true", "--num-users=all"]
    assert leofast("run", *users, *times, "--out", tmp_path / "out").status == 0
    assert [row["users_asking"] for row in read_csv(tmp_path / "out/frames.csv")] == ["0", "0", "1"]
    assert [(row["user_id"], row["served_share"]) for row in read_csv(tmp_path / "out/users.csv")] == [
        ("late", "1.0"),
        ("early", ""),
    ]


def test_a_loop_of_ones_own_repeats_the_run_and_a_sweep_does_too(caplog):
    scenario = following(SHIFTS, **SHIFT_TIMES)
    world, powers_w = scenario.resolve(), [plan.total_power_w for plan in lf.run(scenario).plans]
    scheduler = lf.Scheduler(world.limits_at(world.start))
    plans = [scheduler.step(now.channel, limits=world.limits_at(now.time)) for now in world.snapshots()]
    assert [plan.total_power_w for plan in plans] == powers_w
    sweep = lf.sweep(scenario, vary={"tracks": [True, False]}, methods="priced", trials=1, jobs=1)
    moving, standing = ([row["total_power_w"] for row in sweep.results if row["tracks"] is on] for on in (True, False))
    assert moving == powers_w and min(standing) > 0
    assert "limits_at" not in caplog.text


def test_the_limits_of_all_users_never_serve_an_inactive_one_and_say_so(caplog):
    with caplog.at_level(logging.WARNING, "leofast"):
        following(FLIGHT).limits()
        assert not caplog.text
        scenario = following(SHIFTS, **SHIFT_TIMES)
        plans = [lf.plan_frame(channel, scenario.limits(), shed=True) for channel in scenario.channels()]
    assert np.array_equal([plan.rates > 0 for plan in plans], ACTIVE)
    assert caplog.text.count("limits_at") == 1


def test_cells_follow_their_members_and_any_frame_can_be_made_again():
    world = following(crossing_fleets(), frames=21, frame_s=60, cell_km=60).resolve()
    frames = list(world.snapshots())
    for now in frames:
        ups = np.array([up(*place) for place in now.user_lat_lon_deg])
        together = now.channel.cells[:, None] == now.channel.cells
        assert (RADIUS_M * np.linalg.norm(ups[:, None] - ups, axis=2))[together].max() <= 120e3
    assert frames[10].channel.num_cells < frames[0].channel.num_cells
    assert len({now.channel.cell_ids for now in frames[:5]}) == 1
    for frame in (20, 3, 14, 14, 15, 0):
        again, own = world.snapshot_at(frames[frame].time).channel, frames[frame].channel
        assert (again.cell_ids, again.satellite_ids) == (own.cell_ids, own.satellite_ids)
        assert np.array_equal(again.cells, own.cells) and np.array_equal(again.mean, own.mean)


def test_a_saved_run_draws_the_beams_that_were_planned():
    scenario = following(crossing_fleets(), frames=16, frame_s=60, cell_km=60, min_rate=0.002)
    run = pickle.loads(pickle.dumps(lf.run(scenario)))
    assert run.feasible
    for frame, now in reversed(list(zip(run.frames, scenario.resolve().snapshots(), strict=True))):
        again = frame._snapshot()
        assert again._highest_flux(frame.plan)[0] == frame._highest_flux_db
        assert np.array_equal(again._beam_outlines(frame.plan, [0]), now._beam_outlines(frame.plan, [0]), True)


def test_other_times_read_the_file_again_and_a_worlds_own_need_none(tmp_path):
    path = written([*FLIGHT, *table(("jet", 6000, 44.0, -168.0, 9000))], tmp_path)
    scenario = following(path, start=NOON, cell_km=50)
    world, later = scenario.resolve(), NOON + timedelta(seconds=4500)
    halfway = between((42, -176), (44, -168), 0.5)
    for now in (world.snapshot_at(later), next(world.replace(start=later).snapshots())):
        assert RADIUS_M * np.linalg.norm(up(*now.user_lat_lon_deg[0]) - halfway) < 1
    assert world.replace(frames=200).fingerprint() == scenario.replace(frames=200).resolve().fingerprint()
    assert world.replace(frames=200).fingerprint() != world.fingerprint()
    assert world.limits_at(NOON + timedelta(seconds=6001)).min_rate == 0
    for idle in (NOON - timedelta(days=1), NOON + timedelta(days=1)):
        assert world.limits_at(idle).min_rate == 0 and not world.snapshot_at(idle).channel.usable.any()
    path.unlink()
    copy = pickle.loads(pickle.dumps(world)).replace(min_rate=0.1)
    assert len(list(copy.channels())) == 6 and copy.snapshot_at(NOON + timedelta(seconds=45)).channel.usable.any()


def test_a_table_in_memory_is_like_its_file_and_survives_a_scenario_file(tmp_path):
    records = [row | {"min_rate_mbps": 3 if row["id"] == "late" else None} for row in SHIFTS]
    scenario = following(records, frames=3)
    (tmp_path / "saved.toml").write_text(scenario.to_toml())
    assert lf.Scenario.load(tmp_path / "saved.toml") == scenario == pickle.loads(pickle.dumps(scenario))
    assert scenario != following(SHIFTS, frames=3)
    for changes in ({}, {"start": NOON, "frames": 12}, {"tracks": False}):
        one, other = (
            each.replace(**changes).resolve() for each in (scenario, following(written(records, tmp_path), frames=3))
        )
        assert (one.start, one.fingerprint()) == (other.start, other.fingerprint())


def test_a_sweep_labels_and_reopens_tables_in_memory(tmp_path):
    swept = lf.sweep(following(FLIGHT, frames=1), vary={"users": [FLIGHT, SHIFTS]}, trials=1, jobs=1, out=tmp_path)
    assert [row["users"] for row in swept.results] == ["users 1", "users 2"]
    assert lf.load_sweep(tmp_path).results == swept.results


def test_of_many_users_the_nearest_active_ones_keep_their_own_tracks(tmp_path):
    fixes = [(f"s{k}", s + 9000 * (k % 2), 25 + k / 100, -85 + s / 1e4, 0) for k in range(600) for s in (0, 600)]
    world = following(written(table(*fixes), tmp_path), start=NOON, center=(25, -85), num_users=3).resolve()
    assert world.user_ids == ("s0", "s2", "s4")
    places = list(world.replace(num_users=4).snapshots())[-1].user_lat_lon_deg
    assert places == pytest.approx(np.array([(25 + k / 100, -84.985) for k in (0, 2, 4, 6)]), abs=1e-5)


def test_an_aircraft_above_the_rain_needs_no_margin_for_it():
    def loss_db(altitude_m, height_km):
        scenario = following(table(*(("jet", s, 25, -85, altitude_m) for s in (0, 200))))
        wet = scenario.replace(rain_rate_mm_h=50, rain_height_km=height_km)
        return 20 * np.log10(next(scenario.channels()).mean / next(wet.channels()).mean)

    assert not loss_db(10_000, 4).any()
    assert loss_db(1000, 4) == pytest.approx(loss_db(0, 3), rel=0.01) and loss_db(1000, 4).min() > 1


def test_a_fixed_centre_warns_when_the_users_leave_it():
    records = table(*(("jet", 1800 * step, 25.0, -85.0 + 4 * step, 9000) for step in range(9)))
    scenario = following(records, frames=9, frame_s=1800)
    assert lf.run(scenario).feasible
    with pytest.warns(lf.InputWarning, match=r'at 2026-04-10 1[234]:.* km from center .*center = "auto"'):
        run = lf.run(scenario.replace(center=(25, -85)))
    assert 'center="auto"' in run.plans[-1].reason


def test_what_has_no_tracks_for_the_run_is_refused_with_both_times(tmp_path):
    path = written(FLIGHT, tmp_path)
    said = refusal("run", "--tracks", "--users", path, "--start=2026-05-01")
    assert "2026-05-01 00:00:00 to" in said and "2026-04-10 12:00:00 to 2026-04-10 12:50:00" in said
    with pytest.raises(ValueError, match=r"2026-05-01 00:00:00 to .*2026-04-10 12:00:00 to 2026-04-10 12:50:00"):
        following(FLIGHT, start="2026-05-01").resolve()
    assert "none is set" in refusal("run", "--tracks")
    with pytest.raises(ValueError, match="in the same call that sets tracks"):
        lf.Scenario(users=FLIGHT).replace(tracks=True).resolve()

    (tmp_path / "orbits.tle").write_text(as_tle(shell()))
    flags = ["--tracks", "--center=auto", "--num-users=1", "--ephemeris", tmp_path / "orbits.tle", "--users"]
    assert "from 2026-04-10" in leofast("run", *flags, path).out
    old = [row | {"time": row["time"].replace("2026", "2020")} for row in FLIGHT]
    said = refusal("run", *flags, written(old, tmp_path))
    assert "elements, 2026-04-10 06:00" in said and "fixes.csv cover 2020-04-10 12:00:00 to" in said


@pytest.mark.parametrize("settings", [{}, {"cell_km": 50, "shed": True, "look_ahead": 2}], ids=str)
def test_an_inactive_user_is_not_counted_as_served(settings):
    scenario = following(SHIFTS, **SHIFT_TIMES | {"min_rate": 0.001} | settings)
    sweep = lf.sweep(scenario, methods="priced", channel=lambda channel, frame: channel, trials=1, jobs=1)
    for rows in sweep.results, lf.run(scenario).frame_rows():
        assert [row["users_served"] for row in rows] == ACTIVE.sum(axis=1).tolist()
    assert sweep.summary[0]["users_served"] == pytest.approx(4 / 6)
