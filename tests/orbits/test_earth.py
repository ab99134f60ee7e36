import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from skyfield.api import wgs84

from leofast.orbits.earth import WGS84
from leofast.orbits.users import Users, disc_lat_lon_deg


def ground_km(center, places):
    (lat, lon), (lats, lons) = np.radians(center), np.radians(places).T
    haversine = np.sin((lats - lat) / 2) ** 2 + np.cos(lat) * np.cos(lats) * np.sin((lons - lon) / 2) ** 2
    return 2 * 6371 * np.arcsin(np.sqrt(haversine))


@given(st.floats(-89.9, 89.9), st.floats(-179.9, 179.9), st.floats(0, 4e7))
def test_geodetic_coordinates_agree_with_skyfield(lat, lon, height_m):
    assert WGS84.position_m(np.array([lat, lon])) == pytest.approx(wgs84.latlon(lat, lon).itrs_xyz.m, abs=1e-3)
    assert WGS84.lat_lon_deg(wgs84.latlon(lat, lon, height_m).itrs_xyz.m) == pytest.approx([lat, lon], abs=1e-7)


@pytest.mark.parametrize("center", [(25, -85), (90, 0), (-60, 179.9)])
def test_the_disc_is_filled_evenly(center):
    places = disc_lat_lon_deg(center, 900, np.random.default_rng(0).random((20000, 2)))
    distance_km = ground_km(center, places)
    assert 899 < distance_km.max() <= 900
    assert np.mean(distance_km < 450) == pytest.approx(0.25, abs=0.01)
    assert ground_km(center, WGS84.lat_lon_deg(WGS84.position_m(places).mean(0, keepdims=True))) < 15


def test_nearest_goes_by_vectors_across_the_antimeridian():
    users = Users(["west", "east", "far", "turned"], [[0, 179.0], [0, -179.8], [0, 170], [0, 180.5]])
    assert users.nearest((0, 179.9), 3).ids == ("east", "turned", "west")
    assert users.lat_lon_deg[3, 1] == -179.5


@pytest.mark.parametrize(
    ("ids", "places", "rates", "cause"),
    [
        (["a", "a"], [[0, 0], [1, 1]], None, "'a' is repeated"),
        ([1, "1"], [[0, 0], [1, 1]], None, "'1' is repeated"),
        (["a"], [[95, 0]], None, "latitudes within"),
        (["a"], [[np.nan, 0]], None, "finite"),
        (["a"], [0, 0], None, "shape"),
        (["a"], [[0, 0]], [-1], "min_rate must not be negative"),
    ],
)
def test_bad_users_are_named(ids, places, rates, cause):
    with pytest.raises(ValueError, match=cause):
        Users(ids, places, min_rate=rates)
