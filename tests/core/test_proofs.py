"""Branch and bound to a wanted gap."""

import os
import signal
import threading

import numpy as np
import pytest
from random_frames import assert_sound, default_frames, least_power_over_schedules, plain_channel, wide_frame
from tiers import first_quick

import leofast as lf


# In the last few, handovers cost hundreds of budgets.
@pytest.mark.parametrize("seed", [*first_quick(25, range(200, 280)), 860, 992, 1247, 1522, 2306])
def test_a_first_frame_reaches_the_power_of_exhaustive_search(seed):
    channel, limits, previous = wide_frame(seed, small=True, counts=seed % 3 == 0)
    frame = channel, limits, np.zeros_like(previous)
    plan, least_w = lf.plan_frame(*frame, gap=1e-5), least_power_over_schedules(*frame)
    assert_sound(plan, *frame)
    if np.isinf(least_w):
        assert plan.status == "infeasible"
    else:
        assert plan.gap_search == "reached" and plan.gap <= 1e-5
        assert plan.lower_bound_w <= least_w * (1 + 1e-7) and plan.total_power_w <= least_w * (1 + 1e-5)


@pytest.mark.parametrize("seed", first_quick(20, range(60)))
def test_plan_and_bound_only_improve_and_no_method_undercuts_the_bound(seed):
    frame = wide_frame(seed, small=seed % 2 == 0, counts=seed % 3 == 0)
    quick, plan = lf.plan_frame(*frame), lf.plan_frame(*frame, gap=1e-4, deadline_s=0.2)
    assert_sound(plan, *frame)
    if plan.status == "feasible" and quick.status == "feasible" and not plan.timed_out:
        assert plan.total_power_w <= quick.total_power_w * (1 + 1e-7)
        assert plan.lower_bound_w >= quick.lower_bound_w * (1 - 1e-7)
    for other in (lf.plan_frame(*frame, method) for method in lf.METHODS):
        if other.status == "feasible":
            assert plan.status != "infeasible" and (plan.lower_bound_w or 0) <= other.total_power_w * (1 + 1e-7)


@pytest.mark.parametrize(
    ("settings", "gap"),
    [({}, 1e-3), ({"handover_power_dbm": 60}, 1e-3), ({"user_radius_km": 200}, 0.03), ({"num_users": 20}, 5e-3)],
)
def test_the_gap_is_reached_in_first_and_later_frames(settings, gap):
    channels, limits = default_frames(2, **{"user_radius_km": 800, "min_rate": 0.04} | settings)
    scheduler = lf.Scheduler(limits, gap=gap)
    for channel in channels:
        plan = scheduler.step(channel)
        assert plan.status == "feasible" and plan.gap <= gap and plan.gap_search == "reached" and not plan.timed_out


def test_the_perspective_relaxation_bounds_a_crowded_frame_at_once():
    settings = {"num_users": 50, "num_satellites": 10, "max_users": 12, "array_rows": 8, "array_columns": 8}
    (channel,), limits = default_frames(1, user_radius_km=500, min_rate=0.07, **settings)
    quick = lf.plan_frame(channel, limits)
    plan = lf.plan_frame(channel, limits, gap=0.6 * quick.gap)
    assert quick.gap > 0.1 and plan.gap_search == "reached"
    assert plan.total_power_w == pytest.approx(quick.total_power_w, rel=1e-6)  # branching would have found a better one


def test_a_frame_that_only_fractions_of_links_could_serve_is_proved_infeasible():
    """Each of three users needs two of the five links, but a mixture of one and two would do."""
    frame = plain_channel(np.ones((5, 3))), lf.Limits(1, 1, 0.7, 0, 0)
    assert least_power_over_schedules(*frame, np.zeros((5, 3), bool)) == np.inf
    assert lf.plan_frame(*frame).status == "not_found"
    plan = lf.plan_frame(*frame, gap=0.01)
    assert plan.status == "infeasible" and "power" in plan.reason


def test_the_gap_of_a_partial_plan_is_about_those_served():
    (channel,), limits = default_frames(1, min_rate=0.25)
    plan = lf.plan_frame(channel, limits, shed=True, gap=2e-3)
    assert_sound(plan, channel, limits)
    assert plan.status == "partial" and plan.gap <= 2e-3


def test_a_gap_of_zero_ends_by_itself_and_says_that_it_was_not_reached():
    (channel,), limits = default_frames(1, user_radius_km=800)
    plan = lf.plan_frame(channel, limits, gap=0)
    assert 0 < plan.gap < 1e-6 and plan.gap_search.startswith("not reached") and not plan.timed_out


@pytest.fixture(scope="module")
def hard_frame():
    (first, second), limits = default_frames(2, user_radius_km=100)
    return second, limits, lf.plan_frame(first, limits)


def test_the_reported_gap_falls_and_an_error_in_the_report_ends_the_search(hard_frame):
    gaps = []

    def progress(stage, share):
        gaps.extend([float(stage[4:-1])] if stage.startswith("gap ") else [])
        if len(set(gaps)) == 3:
            raise InterruptedError

    with pytest.raises(InterruptedError):
        lf.plan_frame(*hard_frame, gap=1e-6, progress=progress)
    assert gaps == sorted(gaps, reverse=True)


@pytest.mark.parametrize("deadline_s", [0.02, 0.2])
def test_the_plan_is_valid_at_a_deadline(hard_frame, deadline_s):
    channel, limits, previous = hard_frame
    plan = lf.plan_frame(*hard_frame, gap=1e-6, deadline_s=deadline_s)
    assert plan.timed_out
    assert plan.status == "not_found" or lf.evaluate(channel, limits, plan.beams, previous).feasible


def test_ctrl_c_ends_the_search(hard_frame):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
            lf.plan_frame(*hard_frame, gap=1e-6)
    finally:
        signal.signal(signal.SIGINT, before)
