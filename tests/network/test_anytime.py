"""The order in which a network's plans come under a deadline, judged by the core's count of work and not by time."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from cell_frames import KINDS, wide_cell_frame
from cell_model import assert_sound_cell_plan
from network_frames import handsets
from tiers import first_quick

import leofast as lf
from leofast._core import stages
from leofast.planning.algorithms import core_calls

AMPLE_S = 1e6
TOWNS = {"num_users": 400, "user_groups": 8, "group_radius_km": 30, "cell_km": 40, "min_rate": 0.01}
REGION = {"num_users": 300, "user_radius_km": 2000}
FRAMES = {
    "region": REGION,
    "limited": REGION | {"max_links": 2, "max_handovers": 12},
    "cells": TOWNS,
    "dishes": TOWNS | {"dish_m": 2, "max_links": 1, "terminal_gain_dbi": 20},
}
OVERLOADS = {
    "dishes": {"num_users": 100, "user_radius_km": 60, "dish_m": 2, "max_links": 1, "min_rate": 2.5},
    "dishes in cells": FRAMES["dishes"] | {"min_rate": 0.3},
    "handsets": {"num_users": 150, "user_radius_km": 1500, "min_rate": 4.5},
}


@pytest.fixture
def answers(monkeypatch):
    """The core's answers. Their `plans` have the work, the users and the power of each plan that was in hand."""
    seen, priced = [], core_calls.priced
    monkeypatch.setattr(core_calls, "priced", lambda frame, task: seen.append(priced(frame, task)) or seen[-1])
    return seen


def assert_only_improves(plans):
    assert plans
    for (_, users, power_w), (_, later_users, later_power_w) in pairwise(plans):
        assert later_users > users or (later_users == users and later_power_w <= power_w)


@pytest.mark.parametrize("is_later", [False, True])
@pytest.mark.parametrize("name", FRAMES)
def test_nearly_everyone_is_served_first_then_everyone_and_then_the_power_falls(name, is_later, answers):
    (first, second), limits = handsets(**FRAMES[name])
    frame = (second, limits, lf.plan_frame(first, limits)) if is_later else (first, limits)
    unhurried, plan = lf.plan_frame(*frame), lf.plan_frame(*frame, deadline_s=AMPLE_S, shed=True)
    full_work, plans, users = answers[-2]["work"], answers[-1]["plans"], first.num_users
    assert_only_improves(plans)
    assert any(work < 0.3 * full_work and served >= 0.95 * users for work, served, _ in plans)
    assert plans[0][2] > plans[-1][2] and plans[-1][1] == users
    assert plan.status == "feasible" and not plan.timed_out
    np.testing.assert_allclose(plan.total_power_w, unhurried.total_power_w, rtol=1e-6)


def test_without_shedding_a_first_plan_counts_only_if_it_serves_everyone(answers):
    (network, _), limits = handsets(**REGION)
    lf.plan_frame(network, replace(limits, min_rate=0.1), deadline_s=AMPLE_S)
    lf.plan_frame(network, replace(limits, min_rate=1.3), deadline_s=AMPLE_S)
    easy, hard = answers
    assert easy["plans"][0][0] < 0.2 * easy["work"]
    assert {served for _, served, _ in easy["plans"] + hard["plans"]} == {300}


@pytest.mark.parametrize("changes", [{"min_rate": 4.5}, {"max_users": 2}, {"power_budget_dbm": 27}])
def test_in_overload_most_of_the_final_users_are_served_early(changes, answers):
    (network, _), limits = handsets(num_users=150, user_radius_km=1500, **changes)
    plan = lf.plan_frame(network, limits, deadline_s=AMPLE_S, shed=True)
    plans = answers[0]["plans"]
    assert_only_improves(plans)
    assert plan.status == "partial" and plan.served.sum() == plans[-1][1]
    assert any(work < 0.2 * answers[0]["work"] and served > 0.6 * plans[-1][1] for work, served, _ in plans)


@pytest.mark.parametrize("name", ["dishes", "dishes in cells", "handsets"])
def test_in_overload_no_deadline_serves_more_users_than_none(name, answers):
    (network, _), limits = handsets(**OVERLOADS[name])
    plan, hurried = (lf.plan_frame(network, limits, deadline_s=each, shed=True) for each in (None, AMPLE_S))
    assert plan.status == "partial" and plan.served.sum() >= max(served for _, served, _ in answers[1]["plans"])
    assert plan.total_power_w == hurried.total_power_w


def test_neighbours_are_served_at_once_though_their_strongest_satellites_differ(answers):
    pairs = np.indices((4, 2)).reshape(2, -1).T
    mean = np.where(pairs[:, 0] == pairs[:, 1], 1, 0.99)
    network = lf.Network(pairs, lf.Steering(np.zeros((8, 2)), 4, 4), mean, np.zeros(8), 1)
    lf.plan_frame(network, lf.Limits(1.2, 2, 100, 0.01), deadline_s=AMPLE_S, shed=True)
    first_work, served, _ = answers[0]["plans"][0]
    with stages.without("asynchronous.first_plan"):
        lf.plan_frame(network, lf.Limits(1.2, 2, 100, 0.01), deadline_s=AMPLE_S, shed=True)
    assert served == 2 and first_work < answers[1]["plans"][0][0]


def test_admitting_rank_after_rank_never_takes_most_users_off_the_air(answers):
    (network, _), limits = handsets(num_users=150, user_radius_km=1500, min_rate=4.5)
    lf.plan_frame(network, limits, deadline_s=AMPLE_S, shed=True, priorities=np.arange(150) % 3)
    served = np.array([users for _, users, _ in answers[0]["plans"][:-1]])
    assert served.size > 1 and (served >= 0.99 * np.maximum.accumulate(served)).all()


@pytest.mark.parametrize("seed", first_quick(3, range(60)))
@pytest.mark.parametrize("kind", KINDS)
def test_whenever_the_deadline_comes_the_plan_is_sound(kind, seed):
    network, limits, previous = wide_cell_frame(seed, **KINDS[kind])
    limits = replace(limits, min_rate=limits.min_rate * (1 + seed % 4))
    priorities = np.arange(network.num_users) % (1 + seed % 3)
    for deadline_s in np.geomspace(2e-4, 2e-2, 8):
        plan = lf.plan_frame(network, limits, previous, deadline_s=deadline_s, shed=True, priorities=priorities)
        assert_sound_cell_plan(plan, network, limits, previous)
        assert "ill-conditioned" not in plan.reason
