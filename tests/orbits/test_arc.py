"""The angle from the geostationary arc, against a search along the whole arc."""

import numpy as np
import pytest

from leofast.orbits.arc import arc_angle_deg
from leofast.orbits.earth import SPHERE, WGS84
from leofast.orbits.serving import ServingSet
from leofast.orbits.sight import Terminals

LONGITUDES = np.radians(np.arange(0, 360, 0.02))
ARC_M = 42164.17e3 * np.column_stack([np.cos(LONGITUDES), np.sin(LONGITUDES), 0 * LONGITUDES])


def normalised(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def satellites_at(position_m):
    return ServingSet(tuple(range(len(position_m))), position_m, np.zeros((len(position_m), 3, 3)))


@pytest.mark.parametrize("latitude", [-90, -81.3, -45, 0, 0.5, 25, 35, 60, 89.9, 90])
def test_the_angle_is_that_of_a_search_along_the_arc(latitude):
    rng = np.random.default_rng(1)
    user = Terminals.on(WGS84, ("a",), np.array([[latitude, 179.0]]))
    to_arc = normalised(ARC_M - user.position_m)
    near_poles = rng.normal(size=(200, 3)) * np.geomspace(1e-3, 0.2, 200)[:, None] + [[0, 0, 1], [0, 0, -1]] * 100
    lines = normalised(np.vstack([rng.normal(size=(200, 3)), near_poles, to_arc[::500], [[0, 0, 1]]]))
    expected = np.degrees(np.arccos([min((to_arc @ line).max(), 1) for line in lines]))
    found = arc_angle_deg(satellites_at(user.position_m + 9e5 * lines), user, np.arange(len(lines)), np.array([0]))
    assert found == pytest.approx(expected, abs=0.015)


def test_indices_broadcast_and_may_be_empty():
    users = Terminals.on(SPHERE, ("equator", "pole"), np.array([[0.0, 0], [90, 0]]))
    overhead = satellites_at(1.1 * users.position_m)
    found = arc_angle_deg(overhead, users, np.arange(2)[:, None], np.arange(2))
    assert found.diagonal() == pytest.approx([0, 90 + np.degrees(np.arctan(6371 / 42164.17))], abs=1e-3)
    assert arc_angle_deg(overhead, users, np.zeros(0, int), np.zeros(0, int)).shape == (0,)
