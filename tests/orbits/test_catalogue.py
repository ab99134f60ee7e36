from datetime import timedelta

import numpy as np
import pytest
from samples import EPOCH, as_json, as_tle, record, saved, shell, tle_lines
from sgp4.api import Satrec
from skyfield.api import EarthSatellite, load, wgs84
from skyfield.framelib import itrs

from leofast.orbits.catalogue import Catalogue
from leofast.orbits.earth import earth_fixed
from leofast.readers.ephemeris import read_ephemeris
from leofast.readers.problems import InputWarning
from leofast.scenario.scenario import Scenario

TIMESCALE = load.timescale(builtin=True)


def earth_fixed_km(path, time):
    catalogue = Catalogue(read_ephemeris(path)._elements, time.timestamp(), 30)
    states = catalogue.states(np.zeros(1))
    positions = earth_fixed(states.position_m[:, 0], states.earth_angle_rad[0]) / 1e3
    return dict(zip(catalogue.ids.tolist(), positions, strict=True))


def skyfield_km(lines, time):
    return EarthSatellite(*lines, ts=TIMESCALE).at(TIMESCALE.from_datetime(time)).frame_xyz(itrs).km


def plain_sgp4(fields, days):
    satellite = Satrec.twoline2rv(*tle_lines(fields))
    error, position_km, _ = satellite.sgp4(satellite.jdsatepoch + days, satellite.jdsatepochF)
    return error, np.linalg.norm(position_km)


@pytest.mark.parametrize("write", [as_tle, as_json])
@pytest.mark.parametrize("days", [-3, 0, 0.3, 10])
def test_teme_is_rotated_to_within_half_a_kilometre_of_skyfield(tmp_path, write, days):
    records = [
        record(1),
        record(2, INCLINATION=97.5, BSTAR=-0.0002),
        record(3, MEAN_MOTION=6.4, ECCENTRICITY=0.2),
        record(4, MEAN_MOTION=2.0056, INCLINATION=55),
    ]
    time = EPOCH + timedelta(days=days)
    ours = earth_fixed_km(saved(tmp_path, write(records)), time)
    for fields in records:
        assert np.linalg.norm(ours[fields["NORAD_CAT_ID"]] - skyfield_km(tle_lines(fields), time)) < 0.5


@pytest.mark.parametrize("name", ["starlink_2026-04-27.tle", "oneweb_2026-03-26.tle"])
def test_real_satellites_are_within_half_a_kilometre_of_skyfield(shared, name):
    path = shared / "data/tle" / name
    time = read_ephemeris(path).median_epoch + timedelta(hours=5)
    ours, lines = earth_fixed_km(path, time), path.read_text().splitlines()
    for at in range(1, len(lines), 3 * 23):
        assert np.linalg.norm(ours[int(lines[at][2:7])] - skyfield_km(lines[at : at + 2], time)) < 0.5


def test_the_serving_set_and_its_ranges_agree_with_skyfield(tmp_path):
    records = shell(12, 12)
    users = saved(tmp_path, "id,lat,lon\ncentre,48,11\n", "users.csv")
    scenario = Scenario(ephemeris=saved(tmp_path, as_tle(records)), users=users, num_users=1, center=(48, 11))
    *_, last = scenario.replace(num_satellites=4).resolve().snapshots()
    site_km = wgs84.latlon(48, 11).itrs_xyz.km
    range_km = {r["NORAD_CAT_ID"]: np.linalg.norm(skyfield_km(tle_lines(r), last.time) - site_km) for r in records}
    nearest = sorted(sorted(range_km, key=range_km.get)[:4])
    assert last.channel.satellite_ids == tuple(nearest)
    assert last.channel.distance_m[:, 0] / 1e3 == pytest.approx([range_km[id] for id in nearest], abs=0.5)


def test_decayed_stale_and_runaway_orbits_are_dropped_in_one_warning(tmp_path):
    decayed = record(1, EPOCH="2026-04-07T06:00:00", MEAN_MOTION=15.8, BSTAR=0.03, ECCENTRICITY=0.0001)
    runaway = record(2, EPOCH="2026-03-31T06:00:00", MEAN_MOTION=15.9, BSTAR=-0.09)
    stale = record(3, EPOCH="2026-01-10T06:00:00")
    error, radius_km = plain_sgp4(decayed, 3)
    assert error == 6 and np.isfinite(radius_km)
    error, radius_km = plain_sgp4(runaway, 10)
    assert error == 0 and radius_km > 7000

    path = saved(tmp_path, as_tle([decayed, runaway, stale, *shell()]))
    with pytest.warns(InputWarning) as caught:
        Scenario(ephemeris=path).resolve()
    (warning,) = caught
    assert "dropped 3 of 403 satellites: 1 decayed or rejected by SGP4, 1 stale, 1 implausible" in str(warning.message)
    assert {id for id, position in earth_fixed_km(path, EPOCH).items() if np.isnan(position).any()} == {1, 2, 3}


def test_a_decayed_satellite_does_not_come_back(tmp_path):
    fields = record(1, MEAN_MOTION=16.0, BSTAR=0.01, ECCENTRICITY=0.0001)
    assert plain_sgp4(fields, 5)[0] == 6
    states = ((days, *plain_sgp4(fields, days)) for days in np.arange(9, 12, 0.001))
    risen = next(days for days, error, radius_km in states if error == 0 and 6550 < radius_km < 6650)
    assert np.isnan(earth_fixed_km(saved(tmp_path, as_tle([fields])), EPOCH + timedelta(days=risen))[1]).all()


def test_the_start_is_the_median_epoch_and_a_far_one_is_refused(tmp_path):
    scenario = Scenario(ephemeris=saved(tmp_path, as_tle(shell())))
    world = scenario.resolve()
    assert world.start == world.scenario.start == EPOCH
    with pytest.raises(ValueError, match=r"the start, 2026-06-01 .* 2026-04-10 .*max_age_days"):
        scenario.replace(start="2026-06-01").resolve()
    with pytest.raises(ValueError, match="the last frame, 2026-04-30"):
        scenario.replace(frames=21, frame_s=86400).resolve()
    with pytest.raises(ValueError, match="the time, 2026-06-01"):
        world.snapshot_at("2026-06-01")
    assert scenario.replace(start="2026-06-01", max_age_days=60).resolve().start.month == 6


def test_a_file_of_mostly_old_epochs_serves_a_time_near_its_new_ones(tmp_path):
    old = [record(number, EPOCH=f"{2000 + number % 25}-0{1 + number % 9}-01T00:00:00") for number in range(1, 500)]
    with pytest.warns(InputWarning, match="dropped 499 of 899"):
        Scenario(ephemeris=saved(tmp_path, as_json(old + shell())), start=EPOCH).resolve()


@pytest.mark.parametrize(("days", "winner"), [(0.9, 0), (1.1, 1)])
def test_of_two_sets_of_a_satellite_the_epoch_nearest_the_start_wins(tmp_path, days, winner):
    records = [record(7), record(7, EPOCH="2026-04-12T06:00:00")]
    time = EPOCH + timedelta(days=days)
    (position_km,) = earth_fixed_km(saved(tmp_path, as_tle(records)), time).values()
    assert np.linalg.norm(position_km - skyfield_km(tle_lines(records[winner]), time)) < 0.5


def test_a_nine_digit_number_is_kept_and_propagated(tmp_path):
    ours = earth_fixed_km(saved(tmp_path, as_json([record(799501234)])), EPOCH)
    assert np.linalg.norm(ours[799501234] - skyfield_km(tle_lines(record(1)), EPOCH)) < 0.5


def test_a_live_loop_is_told_when_too_few_orbits_are_left(tmp_path):
    records = [record(1), record(2, MEAN_MOTION=16.0, BSTAR=0.01, ECCENTRICITY=0.0001)]
    with pytest.warns(InputWarning, match="horizon"):
        world = Scenario(ephemeris=saved(tmp_path, as_tle(records)), num_satellites=2).resolve()
    with pytest.raises(ValueError, match=r"too few satellites .*: 1, and num_satellites is 2"):
        world.snapshot_at(EPOCH + timedelta(days=5))


def test_too_few_satellites_are_said_plainly(tmp_path):
    scenario = Scenario(ephemeris=saved(tmp_path, as_tle(shell(3, 2))))
    with pytest.raises(ValueError, match="only 6 usable satellites, and num_satellites is 8"):
        scenario.resolve()
    with pytest.warns(InputWarning, match="too few satellites are above the horizon at 25,-85"):
        scenario.replace(num_satellites=6).resolve()


def test_the_geometry_of_links_agrees_with_skyfield(tmp_path):
    records, places = shell(12, 12), {"a": (48, 11), "b": (-33, 151)}
    world = Scenario(ephemeris=saved(tmp_path, as_tle(records)), num_satellites="all").resolve()
    snapshot = world.snapshot_at(EPOCH + timedelta(hours=1), users=places)
    network, time = snapshot.channel, TIMESCALE.from_datetime(snapshot.time)
    geometry = snapshot.link_geometry(network.pairs)
    assert network.num_pairs > 10
    for at, (satellite, user) in enumerate(network.pairs):
        number = network.satellite_ids[satellite]
        assert world.satellite_names[number] == f"DEMO-{number}"
        theirs = EarthSatellite(*tle_lines(records[number - 90001]), ts=TIMESCALE)
        seen = (theirs - wgs84.latlon(*places[network.user_ids[user]])).at(time)
        elevation, azimuth, distance = seen.altaz()
        assert geometry["elevation_deg"][at] == pytest.approx(elevation.degrees, abs=0.02)
        assert geometry["azimuth_deg"][at] == pytest.approx(azimuth.degrees, abs=0.1)
        assert geometry["range_km"][at] == pytest.approx(distance.km, abs=0.5)
        assert geometry["off_nadir_deg"][at] == pytest.approx(seen.separation_from(theirs.at(time)).degrees, abs=0.02)
        assert snapshot.satellite_altitude_km[satellite] == pytest.approx(wgs84.height_of(theirs.at(time)).km, abs=0.1)
    assert np.array_equal(
        np.column_stack([geometry["along_track"], geometry["across_track"]]), network.response.cosines
    )
