"""Users that are drawn in groups."""

import pickle

import numpy as np
import pytest

import leofast as lf


def places(trial=0, **settings):
    return next(lf.Scenario(frames=1, num_satellites=1, **settings).resolve().snapshots(trial)).user_lat_lon_deg


def distance_km(first, second):
    """Return great-circle distances by the haversine formula."""
    (lat1, lon1), (lat2, lon2) = np.radians(first).T, np.radians(second).T
    half = np.sin((lat1 - lat2) / 2) ** 2 + np.cos(lat1) * np.cos(lat2) * np.sin((lon1 - lon2) / 2) ** 2
    return 2 * 6371 * np.arcsin(np.sqrt(half))


@pytest.mark.parametrize("center", [(25, -85), (-50, 179)])
def test_users_fill_their_groups_evenly_and_the_groups_fill_the_disc(center):
    settings = {"center": center, "num_users": 500, "user_groups": 250}
    centres = places(**settings, group_radius_km=0)
    assert np.array_equal(centres[:250], centres[250:]) and len(np.unique(centres, axis=0)) == 250
    for share in (
        distance_km(centres, center) / 900,
        distance_km(places(**settings, group_radius_km=70), centres) / 70,
    ):
        assert share.max() <= 1 and np.quantile(share**2, [0.25, 0.5, 0.75]) == pytest.approx(
            [0.25, 0.5, 0.75], abs=0.1
        )


def test_more_users_join_the_same_groups_and_another_trial_has_other_groups():
    few = places(user_groups=3, num_users=5)
    assert np.array_equal(few, places(user_groups=3, num_users=12)[:5])
    assert distance_km(places(user_groups=3, group_radius_km=0), places(1, user_groups=3, group_radius_km=0)).min() > 1


def test_the_radius_of_a_group_means_nothing_without_groups():
    assert np.array_equal(places(group_radius_km=5), places())


def test_a_world_that_was_pickled_before_groups_existed_draws_the_same_users():
    world = pickle.loads(pickle.dumps(lf.Scenario(frames=1).resolve()))
    del vars(world.scenario)["user_groups"], vars(world.scenario)["group_radius_km"]
    assert np.array_equal(next(world.snapshots()).user_lat_lon_deg, places())
