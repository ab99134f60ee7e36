import pickle

import numpy as np
import pytest
from samples import as_json, record, saved, shell

from leofast import _checks
from leofast.orbits.earth import zenith
from leofast.orbits.serving import all_satellites
from leofast.orbits.users import Users
from leofast.radio.network import Network
from leofast.scenario.scenario import Scenario
from leofast.scenario.simulation.draws import Draws

pytestmark = pytest.mark.filterwarnings("error", "ignore:too few satellites are above")


def test_draws_are_those_of_numpys_generator():
    def stream(*counter):
        key = np.random.Philox(np.random.SeedSequence(2**62 + 1, spawn_key=(7,))).state["state"]["key"]
        return np.random.Generator(np.random.Philox(key=key, counter=np.array([0, *counter], np.uint64)))

    draws, users = Draws(2**62 + 1, 7), np.array([999, 0, 5, 6, 7, 8])
    assert (draws.places(9) == stream(0, 0, 0).random((9, 2))).all()
    for frame, satellite in ((0, 1), (3, 10**17), (-1, 44714)):
        expected = stream(1, frame % 2**63, satellite).random((1000, 3))[users]
        assert (draws.links(frame, np.array([satellite]), users) == expected).all()


def test_a_network_is_the_channel_on_the_pairs_in_sight():
    scenario = Scenario(
        walker_satellites=120,
        walker_planes=10,
        num_users=40,
        user_radius_km=5000,
        min_elevation_deg=20,
        shadow_fading=True,
        array_rows=3,
        array_columns=2,
        array_spacing=0.7,
        element_gain_dbi=4,
        terminal_gain_dbi=10,
        phase_error_deg=10,
        num_satellites="all",
    )
    *_, network = scenario.channels(trial=2)
    *_, channel = scenario.replace(num_satellites=120, asynchronous=True).channels(trial=2)
    able = channel.usable.any(axis=1)
    assert 0 < able.sum() < (channel.mean > 0).any(axis=1).sum()
    assert network.satellite_ids == tuple(np.array(channel.satellite_ids)[able])
    assert network.pairs.tolist() == np.argwhere(channel.mean[able] > 0).tolist()
    assert (network.noise_w, network.phase_error_rad) == (channel.noise_w, channel.phase_error_rad)

    at = np.flatnonzero(able)[network.pairs[:, 0]], network.pairs[:, 1]
    steering = network.response
    row, column = np.divmod(np.arange(steering.rows * steering.columns), steering.columns)
    response = np.exp(-2j * np.pi * steering.spacing * steering.cosines @ np.array([row, column]))
    np.testing.assert_allclose(network.mean[:, None] * response, channel.mean[at][:, None] * channel.response[at])
    np.testing.assert_allclose(network.variance, channel.variance[at] * abs(channel.response[at][:, 0]) ** 2)
    np.testing.assert_allclose(network.distance_m, channel.distance_m[at])
    assert (network.usable == channel.usable[at]).all() and not network.usable.all()


@pytest.mark.parametrize(("mask_deg", "count"), [(0, 3), (25, 2000), (60, 300), (89, 2000)])
def test_the_index_finds_what_all_against_all_does_on_the_ellipsoid(tmp_path, mask_deg, count):
    generator = np.random.default_rng(mask_deg)
    records = [
        record(
            number,
            MEAN_MOTION=generator.choice([15.5, 13.1, 6.0, 1.0027]),
            INCLINATION=generator.uniform(0, 110),
            RA_OF_ASC_NODE=generator.uniform(0, 360),
            MEAN_ANOMALY=generator.uniform(0, 360),
        )
        for number in range(1, 400)
    ]
    places = np.vstack([generator.uniform((-90, -180), (90, 180), (count, 2)), [(90, 0), (0, 180), (0, -180)]])
    scenario = Scenario(ephemeris=saved(tmp_path, as_json(records)), num_satellites="all", min_elevation_deg=mask_deg)
    world = scenario.resolve()
    network = world.snapshot_at(world.start, users=Users(range(len(places)), places)).channel

    sky = all_satellites(world._constellation, 0.0)
    line = sky.position_m[:, None] - world._constellation.earth.position_m(places)
    sine = (line * zenith(places)).sum(axis=-1) / np.linalg.norm(line, axis=-1)
    able = (sine >= np.sin(np.radians(mask_deg))).any(axis=1)
    assert able.any()
    assert network.satellite_ids == tuple(np.array(sky.ids)[able])
    assert np.array_equal(network.pairs, np.argwhere(sine[able] > 0))


def test_a_user_that_nothing_reaches_stays_in_the_network():
    world = Scenario(users={"ship": (25, -85), "pole": (90, 0)}, num_users="all", num_satellites="all").resolve()
    network = next(world.channels())
    assert network.user_ids == ("ship", "pole")
    assert set(network.pairs[:, 1]) == {0}
    empty = world.snapshot_at(world.start, users={"pole": (90, 0)})
    assert (empty.channel.user_ids, empty.channel.num_satellites, empty.channel.num_pairs) == (("pole",), 0, 0)
    assert empty.link_geometry([])["range_km"].shape == empty.satellite_altitude_km.shape == (0,)


def test_frames_of_a_network_come_by_number_or_by_time_and_after_pickling(tmp_path):
    world = Scenario(
        ephemeris=saved(tmp_path, as_json(shell())), num_users=600, num_satellites="all", frames=2
    ).resolve()
    _, snapshot = world.snapshots(trial=1)
    again = pickle.loads(pickle.dumps(world)).snapshot_at(snapshot.time, trial=1).channel
    assert isinstance(again, Network) and world.scenario.asynchronous
    assert np.array_equal(again.mean, snapshot.channel.mean)
    assert snapshot.link_geometry(again.pairs)["range_km"] == pytest.approx(again.distance_m / 1e3)


def test_too_many_pairs_are_refused_before_any_is_listed(monkeypatch):
    monkeypatch.setattr(_checks, "MAX_PAIRS", 1000)
    monkeypatch.setattr("leofast.orbits.sight.PairsInSight.batches", None)
    with pytest.raises(ValueError, match=r"over 1,000 pairs .* lower num_users"):
        next(Scenario(num_users=100, num_satellites="all").channels())


def test_all_users_of_a_large_file_need_a_network(tmp_path):
    path = saved(tmp_path, "id,lat,lon\n" + "".join(f"s{at},{at / 100},-85\n" for at in range(2000)))
    world = Scenario(users=path).resolve()
    with pytest.raises(ValueError, match=r"users = 2,000.*--num-satellites all"):
        world.replace(num_users="all")
    assert world.replace(num_users="all", num_satellites="all").scenario.num_users == 2000
    assert len(world.replace(num_users=700, num_satellites="all").user_ids) == 700


@pytest.mark.parametrize("setting", [{"num_users": "all"}, {"center": "auto"}])
def test_what_is_taken_from_the_users_needs_some(setting):
    with pytest.raises(ValueError, match="set users"):
        Scenario(**setting).resolve()
