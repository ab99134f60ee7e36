import csv

import numpy as np
import pytest

from leofast.orbits.walker import Walker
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
