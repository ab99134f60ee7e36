import itertools
import pickle
from datetime import timedelta

import numpy as np
import pytest
from samples import EPOCH, as_json, as_tle, saved, shell

from leofast.orbits.users import Users
from leofast.readers.problems import InputWarning
from leofast.scenario.scenario import Scenario

pytestmark = pytest.mark.filterwarnings("error")

SHIPS = "id,lat,lon,rate\nfar,27,-85,\nnear,25.1,-85,0.2\nmiddle,26,-85,\n"


def same(one, other):
    return (one.satellite_ids, one.user_ids) == (other.satellite_ids, other.user_ids) and all(
        np.allclose(getattr(one, name), getattr(other, name), rtol=1e-8, atol=0)
        for name in ("mean", "variance", "response")
    )


def factors(scenario):
    """The Rician factor of each (frame, satellite, user)."""
    return {
        (frame, *link): factor
        for frame, channel in enumerate(scenario.channels(trial=3))
        for link, factor in zip(
            itertools.product(channel.satellite_ids, channel.user_ids),
            (channel.mean**2 / channel.variance).ravel(),
            strict=True,
        )
    }


@pytest.fixture
def from_files(tmp_path):
    return Scenario(ephemeris=saved(tmp_path, as_tle(shell())), users=saved(tmp_path, SHIPS, "ships"), num_users=2)


def test_draws_depend_on_the_seed_and_the_trial_alone():
    first = next(Scenario(seed=1).channels(2))
    assert same(first, next(Scenario(seed=1, min_rate=0.1, method="random", frames=1).channels(2)))
    for seed, trial in ((1, 1), (2, 2), (2, 1), (0, 3)):
        assert not same(first, next(Scenario(seed=seed).channels(trial)))


def test_draws_stay_paired_when_sizes_change():
    small, large = Scenario(num_users=8, num_satellites=5, frames=2), Scenario(array_rows=8, shadow_fading=True)
    few, many = (next(scenario.resolve().snapshots(3)).user_lat_lon_deg for scenario in (small, large))
    np.testing.assert_allclose(few, many[:8])
    few, many = factors(small), factors(large)
    assert few == pytest.approx({link: many[link] for link in few})


def test_snapshots_place_the_channel():
    world = Scenario(frames=2).resolve()
    _, snapshot = world.snapshots()
    assert snapshot.time - world.start == timedelta(seconds=30)
    assert snapshot.time.utcoffset() == timedelta(0)
    assert {type(id) for id in snapshot.channel.satellite_ids} == {int}
    assert snapshot.channel.user_ids == world.user_ids == tuple(map(str, range(1, 13)))
    lat, lon = np.radians(snapshot.satellite_lat_lon_deg).T[..., None]
    user_lat, user_lon = np.radians(snapshot.user_lat_lon_deg).T
    cosine = np.sin(lat) * np.sin(user_lat) + np.cos(lat) * np.cos(user_lat) * np.cos(lon - user_lon)
    assert snapshot.channel.distance_m == pytest.approx(1e3 * np.sqrt(6371**2 + 6961**2 - 2 * 6371 * 6961 * cosine))


def test_a_long_run_is_lazy():
    assert same(next(Scenario(frames=1_000_000).channels()), next(Scenario().channels()))


@pytest.mark.parametrize("frame_s", [30, 0.1, 1 / 3])
def test_any_frame_can_be_had_by_its_time(from_files, frame_s):
    world = from_files.replace(frames=140, frame_s=frame_s).resolve()
    snapshots = list(world.snapshots(trial=1))
    assert len(snapshots) == 140
    for snapshot in snapshots[::23]:
        now = world.snapshot_at(snapshot.time, trial=1).channel
        assert now.satellite_ids == snapshot.channel.satellite_ids
        np.testing.assert_allclose(now.variance, snapshot.channel.variance, rtol=1e-6)


def test_a_live_loop_brings_its_own_users():
    world = Scenario(frames=1).resolve()
    for users in ({"b": (26, -84), 7: (24, 274)}, Users(["b", "7"], [(26, -84), (24, -86)])):
        snapshot = world.snapshot_at(world.start - timedelta(days=3), users=users)
        assert snapshot.channel.user_ids == ("b", "7")
        assert snapshot.user_lat_lon_deg.tolist() == [[26, -84], [24, -86]]
    assert world.limits(Users(["a"], [(0, 0)], min_rate=[0.3])).min_rate.tolist() == [0.3]
    with pytest.raises(ValueError, match="too large"):
        world.snapshot_at(world.start, users=dict.fromkeys(range(1001), (25, -85)))
    with pytest.raises(TypeError, match="users must be"):
        world.snapshot_at(world.start, users=[(25, -85)])


def test_rates_listed_per_user_follow_the_identifier():
    world = Scenario(num_users=2, min_rate=(0.1, 0.2)).resolve()
    assert world.limits({"2": (0, 0), "1": (0, 0)}).min_rate.tolist() == [0.2, 0.1]
    with pytest.raises(ValueError, match="needs a rate of its own"):
        world.limits({"stranger": (0, 0)})


def test_the_nearest_users_come_first_with_their_own_rates(from_files):
    assert next(from_files.channels()).user_ids == ("near", "middle")
    assert from_files.limits().min_rate.tolist() == [0.2, 0.05]


def test_a_short_file_lowers_the_default_count_but_not_a_chosen_one(from_files):
    with pytest.warns(InputWarning, match="only 3 users with a position, so num_users is 3"):
        assert Scenario(users=from_files.users).resolve().scenario.num_users == 3
    with pytest.raises(ValueError, match="only 3 users with a position, and num_users is 4"):
        from_files.replace(num_users=4).resolve()


def test_users_far_from_the_centre_are_pointed_out(from_files):
    with pytest.warns(InputWarning, match="below the horizon for 2 of the 2 users.*nearest user is at 25.10,-85.00"):
        from_files.replace(center=(-30, 20)).resolve()


def test_a_world_needs_no_files_once_resolved(from_files):
    world = from_files.resolve()
    changes = {"num_users": 3, "center": (26, -84), "start": EPOCH + timedelta(hours=1)}
    expected = next(from_files.replace(**changes).channels())
    from_files.ephemeris.unlink()
    from_files.users.unlink()
    sent = pickle.loads(pickle.dumps(world))
    assert all(map(same, sent.channels(4), world.channels(4)))
    assert same(next(sent.replace(**changes).channels()), expected)
    assert sent.replace(**changes).fingerprint() == world.fingerprint()
    with pytest.raises(FileNotFoundError):
        sent.replace(match="DEMO")


def test_a_large_file_does_not_travel_and_is_read_again_for_a_new_centre(tmp_path):
    rows = "".join(f"{at},{at / 1000},-85\n" for at in range(50_000))
    world = Scenario(users=saved(tmp_path, "id,lat,lon\n" + rows), num_users=1).resolve()
    assert len(pickle.dumps(world)) < 50_000
    assert (world.user_ids, world.replace(center=(40, -85)).user_ids) == (("25000",), ("40000",))


def test_the_fingerprint_follows_the_data_and_not_the_file(from_files, tmp_path):
    fingerprint = from_files.resolve().fingerprint()
    other_form = from_files.replace(ephemeris=saved(tmp_path, as_json(shell()[::-1]), "other"), seed=5)
    assert other_form.resolve().fingerprint() == fingerprint
    assert (
        from_files.replace(ephemeris=saved(tmp_path, as_tle(shell()[1:]), "less")).resolve().fingerprint()
        != fingerprint
    )
    from_files.users.write_text(SHIPS.replace("25.1", "25.2"))
    assert from_files.resolve().fingerprint() != fingerprint


def test_a_scenario_notices_that_its_file_has_changed(from_files):
    from_files.channels()
    from_files.users.write_text(SHIPS.replace("near", "nearest"))
    assert next(from_files.channels()).user_ids[0] == "nearest"


def test_a_changed_world_repeats_no_warning():
    with pytest.warns(InputWarning, match="above the horizon"):
        world = Scenario(center=(90, 0)).resolve()
    assert not next(world.replace(min_rate=0.1).channels()).usable.all()


def test_match_needs_an_ephemeris():
    with pytest.raises(ValueError, match="match picks satellites from an ephemeris"):
        Scenario(match="STARLINK").resolve()
