"""How `dish_m`, `arc_avoidance_deg` and the rain settings reach the frames."""

import numpy as np
import pytest

import leofast as lf
from leofast.radio.link_budget import typical_rain_height_km
from leofast.radio.rain import rain_attenuation_db

pytestmark = pytest.mark.filterwarnings("error")

BOTH_TYPES = pytest.mark.parametrize("num_satellites", [16, "all"])


def first(radio="vsat", **settings):
    return next(lf.Scenario.preset(radio, "starlink", frames=1, **settings).resolve().snapshots())


def pairs_of(channel):
    return channel.pairs if isinstance(channel, lf.Network) else np.argwhere(np.ones(channel.mean.shape))


def east_north_up(snapshot):
    geometry = snapshot.link_geometry(pairs_of(snapshot.channel))
    elevation, azimuth = np.radians([geometry["elevation_deg"], geometry["azimuth_deg"]])
    return np.c_[np.cos(elevation) * np.sin(azimuth), np.cos(elevation) * np.cos(azimuth), np.sin(elevation)]


def test_the_preset_dish_is_vsat_with_60_cm():
    assert lf.Scenario.preset("dish", "kuiper") == lf.Scenario.preset("vsat", "kuiper", dish_m=0.6)
    assert isinstance(first("vsat").channel, lf.Channel)


def test_a_dish_sees_its_satellites_at_their_true_angles_through_its_own_pattern():
    snapshot = first("dish", num_satellites="all")
    network, local = snapshot.channel, east_north_up(snapshot)
    own = network.pairs[:, 1] == 3
    directions = network.pointing.directions[own]
    assert directions @ directions.T == pytest.approx(local[own] @ local[own].T, abs=1e-9)
    lat, lon = np.radians(snapshot.user_lat_lon_deg[3])
    assert directions @ (np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)) == pytest.approx(
        local[own, 2]
    )
    gains_db = np.interp([1, 10], network.pointing.off_axis_deg, network.pointing.gain_db)
    assert gains_db == pytest.approx([35.74 - 39.75, 4.00 - 39.75], abs=0.06)
    assert network.mean == pytest.approx(first("vsat", num_satellites="all").channel.mean, rel=1e-12, abs=0)


@BOTH_TYPES
def test_only_the_pairs_near_the_arc_become_unusable(num_satellites):
    free, avoiding = (first(num_satellites=num_satellites, arc_avoidance_deg=angle) for angle in (None, 18))
    lat = np.radians(free.user_lat_lon_deg[pairs_of(free.channel)[:, 1], :1])
    apart = np.radians(np.arange(-180, 180, 0.1))  # This is the longitude of a point of the arc, less the user's.
    arc = np.array([np.sin(apart) + 0 * lat, -np.sin(lat) * np.cos(apart), np.cos(lat) * np.cos(apart) - 6371 / 42164])
    cosines = np.einsum("kpa,pk->pa", arc / np.linalg.norm(arc, axis=0), east_north_up(free))
    expected = free.channel.usable.ravel() & (np.degrees(np.arccos(cosines.max(axis=1))) >= 18)
    assert 0 < expected.sum() < free.channel.usable.sum()
    assert np.array_equal(avoiding.channel.usable.ravel(), expected)
    assert np.array_equal(avoiding.channel.mean, free.channel.mean)


@BOTH_TYPES
@pytest.mark.parametrize(
    ("settings", "height_km", "percent"),
    [({"rain_height_km": 4.57, "rain_percent": 1}, 4.57, 1), ({"free_space_only": True}, 4.85, 0.1)],
)
def test_each_pair_loses_the_margin_of_its_own_elevation(num_satellites, settings, height_km, percent):
    dry, wet = (
        first(num_satellites=num_satellites, user_radius_km=0, rain_rate_mm_h=rate, **settings) for rate in (0, 74.8)
    )
    elevation_deg = dry.link_geometry(pairs_of(dry.channel))["elevation_deg"]
    margin_db = rain_attenuation_db(elevation_deg, 25, 20e9, 74.8, height_km, percent)
    assert np.ptp(margin_db) > 0.5
    assert 20 * np.log10(dry.channel.mean / wet.channel.mean).ravel() == pytest.approx(margin_db)
    assert 10 * np.log10(dry.channel.variance / wet.channel.variance).ravel() == pytest.approx(margin_db)


def test_the_rain_height_falls_towards_both_poles():
    assert typical_rain_height_km(np.array([-90, -41, 0, 43, 90])) == pytest.approx([0, 3, 5, 3.5, 0])


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"cell_km": -1}, "cell_km must be from 0"),
        ({"cell_km": "wide"}, 'may also be "auto"'),
        ({"cell_km": float("nan")}, "cell_km must be from 0"),
        ({"dish_m": 0}, "it is in metres"),
        ({"dish_m": 0.6, "max_links": 2}, "a dish points at one satellite"),
        ({"dish_m": 0.6, "max_links": [1, 3], "num_users": 2}, "max_links is 3"),
        ({"arc_avoidance_deg": 91}, "arc_avoidance_deg must be from 0 to 90"),
        ({"rain_rate_mm_h": -1}, "rain_rate_mm_h must be from"),
        ({"rain_rate_mm_h": 40, "rain_percent": 99.9}, "the margin does not cover"),
        ({"rain_rate_mm_h": 40, "rain_height_km": 4000}, "rain_height_km must be from"),
        ({"rain_rate_mm_h": 40, "frequency_ghz": 0.4}, "holds from 1 to 55 GHz"),
        ({"rain_percent": 1}, "rain_percent needs rain_rate_mm_h"),
        ({"rain_height_km": 4}, "rain_height_km needs rain_rate_mm_h"),
    ],
)
def test_bad_settings_are_refused(settings, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        lf.Scenario(**settings)


def test_a_rain_rate_and_a_percentage_may_be_quantities():
    class Quantity:
        def __init__(self, numbers_by_unit):
            self._numbers = numbers_by_unit

        def m_as(self, unit):
            return self._numbers[unit]

    scenario = lf.Scenario(rain_rate_mm_h=Quantity({"mm/h": 40}), rain_percent=Quantity({"%": 1, "": 0.01}))
    assert (scenario.rain_rate_mm_h, scenario.rain_percent) == (40, 1)
