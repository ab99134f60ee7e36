import csv

import numpy as np
import pytest

from leofast.orbits.walker import Walker
from leofast.readers.problems import InputWarning
from leofast.scenario.scenario import Scenario


def test_serving_sets_are_those_of_figure_4a(shared):
    with open(shared / "paper/figures.csv") as file:
        plotted = {(int(row["x"]), int(row["y"])) for row in csv.DictReader(file) if row["figure"] == "4a"}
    ours = {(frame, id) for frame, channel in enumerate(Scenario().channels(), 1) for id in channel.satellite_ids}
    assert len(plotted) == 48
    assert ours == plotted


def test_the_first_and_last_default_serving_sets():
    first, *_, last = Scenario().channels()
    assert first.satellite_ids == (237, 264, 265, 291, 292, 535, 562, 563)
    assert last.satellite_ids == (236, 263, 264, 291, 534, 535, 562, 589)


def test_orbits_obey_newton_and_their_inclination():
    states = Walker(70, 12, 3, 2, 800).states(np.array([99.0, 100.0, 101.0]))
    before, now, after = states.position_m.transpose(1, 0, 2)
    assert (after - before) / 2 == pytest.approx(states.velocity_m_s[:, 1], abs=0.01)
    assert after - 2 * now + before == pytest.approx(-3.986004418e14 * now / 7171e3**3, abs=1e-4)
    normal = np.cross(now, after)
    assert normal[:, 2] / np.linalg.norm(normal, axis=1) == pytest.approx(np.cos(np.radians(70)))


def test_an_offset_starts_the_run_later():
    later = next(Scenario(walker_offset_s=150).channels())
    assert later.distance_m == pytest.approx(list(Scenario().channels())[5].distance_m)


def test_a_star_spreads_its_nodes_over_half_a_turn():
    for pattern, step_deg in (("delta", 60), ("star", 30)):
        x, y, _ = Walker(86.4, 66, 6, 0, 780, pattern=pattern).states(np.zeros(1)).position_m[::11, 0].T
        assert np.degrees(np.arctan2(y, x)) % 360 == pytest.approx(step_deg * np.arange(6))


def test_shells_are_their_constellations_side_by_side():
    shells = {
        "walker_pattern": ["delta", "star"],
        "walker_satellites": [12, 20],
        "walker_planes": [3, 4],
        "walker_altitude_km": [550, 1100],
        "walker_offset_s": [500, -7000],
    }

    def last(count, **settings):
        with pytest.warns(InputWarning, match="horizon"):
            *_, channel = Scenario(num_satellites=count, walker_inclination_deg=70, **settings).channels()
        return channel

    both = last(32, **shells)
    each = [last(count, **{name: value[at] for name, value in shells.items()}) for at, count in enumerate((12, 20))]
    assert both.satellite_ids == tuple(range(1, 33))
    np.testing.assert_allclose(both.distance_m, np.concatenate([channel.distance_m for channel in each]))
    np.testing.assert_allclose(both.response, np.concatenate([channel.response for channel in each]))
