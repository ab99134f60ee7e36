"""Flux density and beam outlines, against hand calculations from EIRP and range."""

import dataclasses
import pickle

import numpy as np
import pytest

import leofast as lf
from leofast.orbits.earth import SPHERE, WGS84, zenith
from leofast.radio import flux
from leofast.radio.flux import flux_limit_db

pytestmark = pytest.mark.filterwarnings("error", "ignore:users. the users, near")
BOTH_KINDS = pytest.mark.parametrize("num_satellites", [4, "all"])


def planned(**settings):
    world = lf.Scenario(**{"num_users": 5, "min_rate": 0.01, "frames": 1} | settings).resolve()
    snapshot = next(world.snapshots())
    plan = lf.plan_frame(snapshot.channel, world.limits())
    assert plan.status == "feasible"
    return world, snapshot, plan


def links_and_beams(plan):
    return (np.argwhere(plan.links), plan.beams[plan.links]) if plan.beams.ndim == 3 else (plan.links, plan.beams)


def geometry_at(world, places):
    """Return a function from a satellite's identifier to the geometry of users at these places."""
    there = world.snapshot_at(world.start, users=lf.Users(range(len(places)), places))
    position = there.channel.satellite_ids.index
    return lambda satellite: there.link_geometry([(position(satellite), user) for user in range(len(places))])


def eirp_w(settings, geometry, beam):
    row, column = np.divmod(np.arange(len(beam)), settings.array_columns)
    turns = np.outer(geometry["along_track"], row) + np.outer(geometry["across_track"], column)
    element = 3 / (2 * np.pi) * np.cos(np.radians(geometry["off_nadir_deg"])) ** 2
    return element * abs(np.exp(-2j * np.pi * settings.array_spacing * turns) @ beam) ** 2


@BOTH_KINDS
def test_one_beam_gives_its_eirp_over_the_sphere_at_its_range(num_satellites):
    _, snapshot, plan = planned(
        num_satellites=num_satellites, num_users=1, max_links=1, element_gain_dbi=5, array_rows=10, array_columns=10,
        bandwidth_mhz=40, terminal_gain_dbi=7,
    )  # fmt: skip
    ([link], [beam]), found = links_and_beams(plan), snapshot.flux_density(plan, snapshot.user_lat_lon_deg)
    geometry = snapshot.link_geometry([link])
    eirp_dbw = 10 * np.log10(np.vdot(beam, beam).real * np.cos(np.radians(geometry["off_nadir_deg"])) ** 2) + 20 + 5
    assert found[link[0]] == pytest.approx(eirp_dbw - 70.99 - 20 * np.log10(geometry["range_km"]) - 16.02, abs=0.01)
    assert np.isneginf(np.delete(found, link[0], axis=0)).all()


@BOTH_KINDS
def test_the_beams_of_a_satellite_add_in_power_wherever_it_is_in_sight(num_satellites, monkeypatch):
    monkeypatch.setattr(flux, "_PAIRS_PER_BATCH", 17)
    world, snapshot, plan = planned(num_satellites=num_satellites, array_rows=9, array_columns=7, array_spacing=0.6)
    around = snapshot.user_lat_lon_deg[0] + np.random.default_rng(0).uniform(-30, 30, (60, 2))
    places = np.vstack([snapshot.user_lat_lon_deg, around])
    seen, expected = geometry_at(world, places), np.zeros((snapshot.channel.num_satellites, len(places)))
    for (satellite, _), beam in zip(*links_and_beams(plan), strict=True):
        geometry = seen(plan.satellite_ids[satellite])
        spreading = (geometry["elevation_deg"] > 0) / (4e6 * np.pi * geometry["range_km"] ** 2)
        expected[satellite] += eirp_w(world.scenario, geometry, beam) * spreading / world.scenario.bandwidth_mhz
    assert 10 ** (snapshot.flux_density(plan, places) / 10) == pytest.approx(expected, rel=1e-6, abs=0)
    assert snapshot.flux_density(plan, np.zeros((0, 2))).shape == (len(expected), 0)


@BOTH_KINDS
def test_the_highest_flux_and_its_excess_over_the_limit(num_satellites):
    _, snapshot, plan = planned(num_satellites=num_satellites, frequency_ghz=12, user_radius_km=1200)
    density = snapshot.flux_density(plan, snapshot.user_lat_lon_deg)
    elevation = snapshot.link_geometry(list(np.ndindex(density.shape)))["elevation_deg"]
    limit = -124 + (elevation.clip(5, 25) - 5) / 2
    assert snapshot._highest_flux(plan) == pytest.approx((density.max(), (density.ravel() - limit).max()))
    _, snapshot, plan = planned(num_satellites=num_satellites, frequency_ghz=14)
    assert snapshot._highest_flux(plan)[1] is None


@BOTH_KINDS
def test_a_frame_without_a_plan_radiates_nothing(num_satellites):
    world, snapshot, _ = planned(num_satellites=num_satellites, frequency_ghz=12)
    plan = lf.plan_frame(snapshot.channel, world.replace(min_rate=20).limits())
    assert np.isneginf(
        [*snapshot.flux_density(plan, snapshot.user_lat_lon_deg).flat, *snapshot._highest_flux(plan)]
    ).all()
    assert snapshot._beam_outlines(plan, []).shape == (0, 24, 2)


@pytest.mark.parametrize(
    ("carrier_ghz", "bandwidth_mhz", "lowest_db"),
    [(2.6, 20, -136), (11, 250, -126), (12, 250, -124), (19.5, 400, -115), (11.75, 250, -126), (11.825, 250, -124),
     (19.8, 400, -115), (12, 0.1, -114), (19.9, 400, None), (20, 400, None), (2, 30, None)],
)  # fmt: skip
def test_the_strictest_limit_that_the_signal_overlaps(carrier_ghz, bandwidth_mhz, lowest_db):
    found = flux_limit_db(carrier_ghz * 1e9, [0, 5, 15, 25, 90], bandwidth_mhz * 1e6)
    if lowest_db is None:
        assert found is None
    else:
        assert found == pytest.approx(lowest_db + (11 if carrier_ghz < 3 else 10) * np.array([0, 0, 0.5, 1, 1]))


@BOTH_KINDS
def test_an_outline_lies_at_half_the_beams_peak_gain(num_satellites):
    world, snapshot, plan = planned(num_satellites=num_satellites, array_rows=32, array_columns=24, max_links=1)
    links, beams = links_and_beams(plan)
    for number, outline in zip([3, 0], snapshot._beam_outlines(plan, [3, 0]), strict=True):
        inside = np.array(np.meshgrid(*np.linspace(outline.min(0), outline.max(0), 21).T)).reshape(2, -1).T
        geometry = geometry_at(world, np.vstack([outline, inside]))(plan.satellite_ids[links[number, 0]])
        gain = eirp_w(world.scenario, geometry, beams[number])
        assert gain[:24] == pytest.approx(gain.max() / 2, rel=0.01)


def test_the_outline_of_a_wide_beam_follows_the_horizon():
    world, snapshot, plan = planned(num_users=1, array_rows=1, array_columns=1, walker_altitude_km=8000, min_rate=1e-6)
    geometry = geometry_at(world, snapshot._beam_outlines(plan, [0])[0])(plan.satellite_ids[plan.links.argmax()])
    assert geometry["elevation_deg"] == pytest.approx(0, abs=2)


def test_a_cells_outline_surrounds_its_users():
    _, snapshot, plan = planned(num_satellites="all", num_users=2, max_links=1, array_rows=40, array_columns=40)
    # The cells are the plan's. A channel function may have made them, and the snapshot then has none.
    of_cells = dataclasses.replace(plan, links=plan.links * [1, -1] + [0, 1], cells=np.array([1, 0]), cell_ids=(0, 1))
    found = snapshot._beam_outlines(of_cells, [0, 1])
    assert found == pytest.approx(snapshot._beam_outlines(plan, [0, 1]), abs=1e-3)
    assert found.mean(axis=1) == pytest.approx(snapshot.user_lat_lon_deg[plan.links[:, 1]], abs=0.1)


@pytest.mark.parametrize("earth", [SPHERE, WGS84])
def test_a_ray_meets_the_surface_where_it_was_aimed(earth):
    places = np.array([[50.0, 20], [-80, 170]])
    target = earth.position_m(places)
    origin = target + 6e5 * zenith(places + 30)
    assert earth.intersection_m(origin, target - origin) == pytest.approx(target, abs=1e-3)
    assert np.isnan(earth.intersection_m(origin, origin - target)).all()


def test_what_does_not_fit_is_refused():
    world, snapshot, plan = planned()
    for other, what in (
        (world.snapshot_at("2026-01-01T00:30"), "satellites"),
        (next(world.replace(num_users=4).snapshots()), "users"),
        (next(world.replace(array_rows=3).snapshots()), "antennas"),
    ):
        with pytest.raises(ValueError, match=f"another frame: its {what}"):
            other.flux_density(plan, [(0, 0)])
    for places in ([0, 0], [(100, 0)], [(np.nan, 0)]):
        with pytest.raises(ValueError, match="lat_lon_deg"):
            snapshot.flux_density(plan, places)
    with pytest.raises(TypeError, match="plan"):
        snapshot.flux_density(plan.beams, [(0, 0)])
    older = pickle.loads(pickle.dumps(snapshot))
    del vars(older)["_downlink"]
    for bare in (older, lf.Snapshot(snapshot.time, snapshot.channel, np.zeros((4, 2)), np.zeros((5, 2)))):
        with pytest.raises(ValueError, match=r"World\.snapshots"):
            bare.flux_density(plan, [(0, 0)])
