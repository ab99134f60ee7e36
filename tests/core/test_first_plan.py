"""A coherent frame under a deadline: a first plan needs no beam solve, and later plans only improve on it."""

import numpy as np
import pytest
from random_frames import assert_sound, default_frames, plain_channel, wide_frame

import leofast as lf
from leofast import _core

AMPLE_S = 600
SPREAD = {"num_satellites": 16, "user_radius_km": 1500, "array_rows": 8, "array_columns": 8, "max_users": 12}


@pytest.fixture
def answers(monkeypatch):
    """Collects the core's answers."""
    workspace, collected = _core.build(_core.instruction_set()).Workspace, []

    def recorded(entry):
        def call(*arguments):
            collected.append(entry(*arguments))
            return collected[-1]

        return call

    for name in ("priced", "admit"):
        monkeypatch.setattr(workspace, name, recorded(getattr(workspace, name)))
    return collected


def under_growing_deadlines(answers, channel, limits, previous=None, **options):
    """Return the work and the plan of calls that are cut short ever later, in the order of their work."""
    runs = []
    for deadline_s in 1e-5 * 1.4 ** np.arange(60):
        plan = lf.plan_frame(channel, limits, previous, deadline_s=deadline_s, **options)
        assert_sound(plan, channel, limits, previous)
        runs.append((answers[-1]["work"], plan))
        if not plan.timed_out:
            return sorted(runs, key=lambda run: (run[0], run[1].served.sum(), -run[1].total_power_w))


@pytest.mark.parametrize("shed", [False, True])
def test_everyone_is_served_before_any_factorisation_and_then_the_power_falls(answers, shed):
    (channel,), limits = default_frames(1, num_users=56, min_rate=0.05, **SPREAD)
    runs = under_growing_deadlines(answers, channel, limits, shed=shed)
    assert answers[-1]["first_plan"] == (0, 56)
    powers_w = [plan.total_power_w for work, plan in runs if work > 0]
    assert all(plan.status == "feasible" for work, plan in runs if work > 0)
    assert np.all(np.diff(powers_w) < 1e-4 * powers_w[-1]) and powers_w[-1] < 0.98 * powers_w[0]
    assert powers_w[-1] == lf.plan_frame(channel, limits, shed=shed).total_power_w


@pytest.mark.parametrize("users", [30, 70])
def test_more_work_never_serves_fewer_users(answers, users):
    (channel,), limits = default_frames(1, num_users=users, min_rate=0.15)
    runs = under_growing_deadlines(answers, channel, limits, shed=True)
    work, first_count = answers[-1]["first_plan"]
    counts = [plan.served.sum() for work, plan in runs if work > 0]
    assert work == 0 and 4 <= first_count <= counts[0] < counts[-1] and counts == sorted(counts)
    assert counts[-1] == lf.plan_frame(channel, limits, shed=True).served.sum()


def first_plan(answers, *frame, **options):
    """Return a call's plan if it is the first plan, at the shortest deadline that lets that plan be completed."""
    lf.plan_frame(*frame, deadline_s=AMPLE_S, **options)
    count = answers[-1].get("first_plan", (0, 0))[1]
    for deadline_s in 2e-5 * 1.15 ** np.arange(60 * (count > 0)):
        plan = lf.plan_frame(*frame, deadline_s=deadline_s, **options)
        if answers[-1]["first_plan"][1] == count:
            return plan if plan.rate_prices_w is None else None
    return None


def test_first_plans_of_wide_frames_keep_every_limit(answers):
    checked = 0
    for seed in range(150):
        frame = wide_frame(seed, counts=seed % 2)
        if plan := first_plan(answers, *frame, shed=seed % 3 > 0):
            assert plan.status in (("feasible", "partial") if seed % 3 else ("feasible",))
            assert_sound(plan, *frame)
            checked += 1
    assert checked > 30


def test_the_first_plan_serves_the_highest_priorities_that_fit(answers):
    rng = np.random.default_rng(0)
    needs_w, priorities = 10 ** rng.uniform(-1, 1, 100), rng.permutation(100)
    expected, left_w = np.zeros(100, bool), needs_w.sum() / 3
    limits = lf.Limits(1, 100, left_w, 0, 0)
    for user in np.argsort(-priorities):
        expected[user] = needs_w[user] <= left_w
        left_w -= needs_w[user] * expected[user]
    plan = first_plan(answers, plain_channel([1 / needs_w]), limits, shed=True, priorities=priorities)
    assert plan.served.tolist() == expected.tolist()


def test_the_first_plan_keeps_the_links_that_still_hold(answers):
    """The kept link has half the gain for the first 50 users, and a tenth of it for the others."""
    previous = np.repeat([[False], [True]], 100, 1)
    channel = plain_channel([np.ones(100), np.repeat([0.5, 0.1], 50)])
    plan = first_plan(answers, channel, lf.Limits(1, 100, 1e4, 1, 0), previous)
    assert plan.links[1].tolist() == [True] * 50 + [False] * 50 and plan.handovers == 50
    assert plan.radiated_power_w == pytest.approx(50 * 2 + 50)


@pytest.mark.parametrize("seed", range(40))
def test_an_ample_deadline_does_no_worse_than_none(seed):
    frame = wide_frame(seed, counts=seed % 2)
    unhurried, plan = (lf.plan_frame(*frame, shed=True, deadline_s=deadline_s) for deadline_s in (None, AMPLE_S))
    assert not plan.timed_out and plan.served.sum() >= unhurried.served.sum()
    if np.array_equal(plan.served, unhurried.served) and plan.served.any():
        assert plan.total_power_w <= unhurried.total_power_w * (1 + 1e-9) and plan.reason == unhurried.reason
