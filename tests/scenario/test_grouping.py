"""The cells that `cell_km` forms, and how they continue while users move."""

import pickle

import numpy as np
import pytest

import leofast as lf
from leofast.orbits.cells import grouped
from leofast.orbits.earth import SPHERE
from leofast.orbits.sight import Terminals
from leofast.orbits.users import disc_lat_lon_deg

pytestmark = pytest.mark.filterwarnings("error")

KM_PER_DEG = 111.195


def disc(centre, radius_km, count, seed=0):
    return disc_lat_lon_deg(centre, radius_km, np.random.default_rng(seed).random((count, 2)))


def terminals(places):
    named = places if isinstance(places, dict) else dict(enumerate(places))
    return Terminals.on(SPHERE, tuple(map(str, named)), np.array(list(named.values()), float))


def haversine_km(one, other):
    (lat, lon), (other_lat, other_lon) = np.radians(one).T, np.radians(other).T
    square = np.sin((lat - other_lat) / 2) ** 2 + np.cos(lat) * np.cos(other_lat) * np.sin((lon - other_lon) / 2) ** 2
    return 2 * 6371 * np.arcsin(np.sqrt(square))


def farthest_km(cells, places):
    return haversine_km(places, SPHERE.lat_lon_deg(cells.centre_m)[cells.of_user]).max()


def cell_of(cells):
    """Return the identifier of each user's cell, for a network or for the result of `grouped`."""
    ids, positions = (cells.cell_ids, cells.cells) if isinstance(cells, lf.Network) else (cells.ids, cells.of_user)
    return {user: ids[cell] for user, cell in zip(cells.user_ids, positions, strict=True)}


@pytest.mark.parametrize("centre", [(25, -85), (0, 180), (90, 0), (-89.9, 33)])
@pytest.mark.parametrize("radius_km", [0.01, 12, 80, 3000])
def test_every_member_is_within_the_radius_and_no_two_centres_are(centre, radius_km):
    places = disc(centre, 5 * radius_km, 600)
    cells = grouped(terminals(places), radius_km)
    assert 0.7 * radius_km < farthest_km(cells, places) <= radius_km * (1 + 1e-6)
    centres = SPHERE.lat_lon_deg(cells.centre_m)
    assert min(np.sort(haversine_km(centres, place))[1] for place in centres) > radius_km * (1 - 1e-6)
    assert np.bincount(cells.of_user).all() and len(set(cells.ids)) == len(centres)


@pytest.mark.parametrize("centre", [(40.6, -74), (-17, 180), (90, 0), (0, 0)])
def test_a_harbour_stays_whole_wherever_it_lies_and_a_lone_user_stays_alone(centre):
    cells = grouped(terminals([*disc(centre, 20, 300), (-40, 10), (-40, 10.4)]), 25)
    assert np.bincount(cells.of_user).tolist() == [300, 1, 1]
    assert cells.ids[1:] == ("300", "301")


def test_the_densest_place_is_a_centre_although_other_users_come_first():
    places = [(0, -20 / KM_PER_DEG), (0, 20 / KM_PER_DEG), *disc((0, 0), 1, 5)]
    assert len(grouped(terminals(places), 25).ids) == 1


@pytest.mark.parametrize(("spread_km", "radius_km"), [(0, 0), (0, 25), (10, 25)])
def test_a_hundred_thousand_users_in_one_place_are_one_cell(spread_km, radius_km):
    assert len(grouped(terminals(disc((51, 0), spread_km, 100_000)), radius_km).ids) == 1


def test_users_that_stand_still_keep_their_cells_in_any_order():
    places = dict(enumerate(disc((25, -85), 800, 15_000)))
    first = grouped(terminals(places), 25)
    assert cell_of(grouped(terminals(dict(reversed(places.items()))), 25, first)) == cell_of(first)


def test_most_users_of_a_moving_city_keep_their_cell_and_the_cells_do_not_multiply():
    rng, places = np.random.default_rng(1), disc((25, -85), 150, 1500)
    cells = first = grouped(terminals(places), 25)
    for _ in range(30):
        places = places + rng.normal(0, 0.3 / KM_PER_DEG, places.shape)
        before, cells = cell_of(cells), grouped(terminals(places), 25, cells)
        assert np.mean([before[user] == cell for user, cell in cell_of(cells).items()]) > 0.9
        assert farthest_km(cells, places) <= 25 * (1 + 1e-6)
    assert len(cells.ids) <= 1.15 * len(first.ids)


def test_a_convoy_and_a_lone_aircraft_take_their_cells_along():
    places = np.array([*disc((0, 179), 10, 20), (5, 179)])
    cells = first = grouped(terminals(places), 25)
    for step_km in [7] * 20 + [500]:
        places[:, 1] += step_km / KM_PER_DEG
        cells = grouped(terminals(places), 25, cells)
        assert cell_of(cells) == cell_of(first)


def test_a_harbour_keeps_its_cell_when_the_ship_that_named_it_sails():
    places = {str(ship): place for ship, place in enumerate(disc((40, -74), 10, 30))}
    first = grouped(terminals(places), 25)
    (name,) = first.ids
    after = cell_of(grouped(terminals(places | {name: (41, -70), "newcomer": (40, -74)}), 25, first))
    assert after.pop(name) != name and set(after.values()) == {name}


def test_cells_that_meet_merge_under_the_identifier_of_the_larger():
    harbour = dict(enumerate(disc((40, -74), 5, 30)))
    first = grouped(terminals({"ferry": (41, -74)} | harbour), 25)
    assert grouped(terminals({"ferry": (40.02, -74)} | harbour), 25, first).ids == (cell_of(first)["0"],)


@pytest.fixture
def world():
    return lf.Scenario.preset("handheld", "starlink", num_users=400, user_radius_km=100, cell_km=25, frames=2).resolve()


def moved(world, seed):
    places = next(world.snapshots()).user_lat_lon_deg
    places = places + np.random.default_rng(seed).normal(0, 0.3 / KM_PER_DEG, places.shape)
    return dict(list(zip(world.user_ids, places, strict=True))[seed:]) | {f"new {seed}": (25, -85)}


@pytest.mark.parametrize("copy", [lambda w: w, lambda w: pickle.loads(pickle.dumps(w)), lambda w: w.replace(seed=0)])
def test_a_live_loop_continues_its_cells_while_users_move_join_and_leave(world, copy):
    before = cell_of(world.snapshot_at(world.start).channel)
    for step in range(1, 80, 10):
        world = copy(world)
        now = cell_of(world.snapshot_at(world.start, users=moved(world, step)).channel)
        assert np.mean([now[user] == before[user] for user in now.keys() & before.keys()]) > 0.85
        before = now


def test_a_run_does_not_depend_on_earlier_live_calls(world):
    fresh = [cell_of(network) for network in world.channels()]
    world.snapshot_at(world.start, users=dict(zip(world.user_ids, disc((25, -85), 100, 400, 5), strict=True)))
    assert [cell_of(network) for network in world.channels()] == fresh == [fresh[0]] * 2
    assert cell_of(world.snapshot_at(world.start).channel) == fresh[0]
