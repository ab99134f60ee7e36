"""The baseline `strongest`, and what the planner does with methods that need a run."""

from dataclasses import replace

import numpy as np
import pytest
from cell_frames import KINDS, tiny_cell_frame

import leofast as lf


def channel_of(amplitudes, **more):
    """Each user has an antenna to itself, so nobody interferes."""
    satellites, users = np.shape(amplitudes)
    response = np.tile(np.eye(users), (satellites, 1, 1))
    return lf.Channel(response, amplitudes, np.zeros((satellites, users)), 1.0, **more)


@pytest.mark.parametrize("asynchronous", [False, True])
def test_each_user_takes_its_strongest_satellite_and_the_least_power_on_it(asynchronous):
    channel = channel_of([[1, -3, 1], [2, 1, 0.5]], distance_m=[[1, 9, 9], [9, 1, 1]], asynchronous=asynchronous)
    previous = np.array([[1, 0, 0], [0, 1, 1]], bool)
    limits = lf.Limits(min_rate=1, handover_power_w=100, handover_fraction=0)
    plan = lf.plan_frame(channel, limits, previous, "strongest")
    assert np.array_equal(plan.links, ~previous) and plan.method == "strongest"
    assert plan.radiated_power_w == pytest.approx(1 / 4 + 1 / 9 + 1, rel=1e-5)


@pytest.mark.parametrize("limit", [{"max_users": 2}, {"max_handovers": 2}, {"power_budget_w": [0, 9]}])
def test_a_user_falls_back_on_the_next_satellite(limit):
    plan = lf.plan_frame(channel_of([[2, 2, 2], [1, 1, 1]]), lf.Limits(min_rate=1, **limit), method="strongest")
    assert plan.links[0].tolist() == ([False] * 3 if "power_budget_w" in limit else [True, True, False])
    assert plan.links.sum(axis=0).tolist() == [1, 1, 1]


def test_users_that_do_not_fit_are_shed():
    limits = lf.Limits(min_rate=1, max_users=1)
    plan = lf.plan_frame(channel_of([[2, 2, 2], [1, 1, 1]]), limits, None, "strongest", shed=True, priorities=[0, 1, 1])
    assert plan.status == "partial" and plan.served.tolist() == [False, True, True]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(6))
def test_a_cell_takes_the_satellite_from_which_its_users_need_the_least_power(seed, kind):
    network, limits, _ = tiny_cell_frame(seed, **KINDS[kind])
    limits = replace(limits, max_users=9, min_rate=limits.min_rate / 10)
    lengths = 1 if isinstance(network.response, lf.Steering) else (abs(network.response) ** 2).sum(axis=1)
    need = np.full((network.num_satellites, network.num_users), np.inf)
    need[*network.pairs.T] = np.where(network.usable, 1 / (network.mean**2 * lengths), np.inf)
    cells = np.arange(network.num_users) if network.cells is None else network.cells
    best = [[(need * limits.min_rate)[:, cells == cell].sum(axis=1).argmin(), cell] for cell in range(cells.max() + 1)]
    assert sorted(lf.plan_frame(network, limits, method="strongest").links.tolist()) == sorted(best)


@pytest.mark.parametrize(
    ("method", "error", "words"),
    [
        ("longest-visible", ValueError, "needs the orbits.*lf.run"),
        (lambda channel, limits, previous, frame: previous, TypeError, "asks for the frame.*lf.run"),
    ],
)
def test_a_bare_channel_has_no_frame_to_give(method, error, words):
    with pytest.raises(error, match=words):
        lf.plan_frame(channel_of([[1]]), lf.Limits(), method=method)
    with pytest.raises(error, match=words):
        lf.Scheduler(lf.Limits(), method)
