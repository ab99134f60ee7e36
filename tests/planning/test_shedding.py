import itertools
from dataclasses import replace

import numpy as np
import pytest
from random_frames import assert_sound, default_frames, plain_channel, random_frame

import leofast as lf


def most_served(channel, limits, previous):
    for count in range(channel.num_users, 0, -1):
        for chosen in itertools.combinations(range(channel.num_users), count):
            rates = limits.min_rate * np.isin(range(channel.num_users), chosen)
            if lf.plan_frame(channel, replace(limits, min_rate=rates), previous).status == "feasible":
                return count
    return 0


def test_as_many_are_served_as_exhaustive_search_finds():
    matches = []
    for seed in range(400):
        frame = random_frame(seed, small=seed % 3 > 0)
        if not 3 <= frame[0].num_users <= 6 or not frame[1].min_rate.all():
            continue
        plan = lf.plan_frame(*frame, shed=True)
        assert_sound(plan, *frame)
        if plan.status != "feasible":
            matches.append(plan.served.sum() == most_served(*frame))
    assert len(matches) > 50 and np.mean(matches) >= 0.95


@pytest.mark.parametrize("method", lf.METHODS)
def test_every_method_sheds_and_names_who_was_dropped(method):
    channel = plain_channel([[1, 0, 2, 0.5]], user_ids=["ada", "bay", "cod", "dab"])
    limits = lf.Limits(max_users=2)
    plan = lf.plan_frame(channel, limits, method=method, shed=True)
    assert_sound(plan, channel, limits)
    assert plan.status == "partial" and plan.served.tolist() == [True, False, True, False]
    assert plan.reason.startswith("Dropped users bay, dab.")
    assert not plan.links[:, ~plan.served].any()


def test_priority_comes_before_number_and_number_before_having_been_served():
    channel, limits = plain_channel([[1, 1, 0.5]]), lf.Limits(1, 3, 2.5, 0, 0)
    assert lf.plan_frame(channel, limits, [[0, 0, 1]], shed=True).served.tolist() == [True, True, False]
    assert lf.plan_frame(channel, limits, shed=True, priorities=[0, 0, 1]).served.tolist() == [False, False, True]


def test_a_user_stays_served_even_when_its_satellite_leaves():
    scheduler = lf.Scheduler(lf.Limits(max_users=1))
    assert scheduler.step(plain_channel([[2, 1]], satellite_ids=[1])).served.tolist() == [True, False]
    assert scheduler.step(plain_channel([[1, 2]], satellite_ids=[2])).served.tolist() == [True, False]


def test_a_frame_in_which_nobody_can_be_served_has_no_plan():
    assert lf.plan_frame(plain_channel([[0, 0]]), lf.Limits(), shed=True).status == "infeasible"


def test_an_overloaded_constellation_keeps_a_bound_for_those_served():
    (channel,), limits = default_frames(1, min_rate=0.25)
    plan = lf.plan_frame(channel, limits, shed=True)
    assert_sound(plan, channel, limits)
    assert plan.status == "partial" and plan.served.sum() >= 6 and plan.gap < 0.15


@pytest.mark.parametrize("method", ["priced", "distance", "distance-mrt"])
def test_only_the_first_few_that_were_dropped_are_named(method):
    plan = lf.plan_frame(plain_channel([np.linspace(2, 1, 40)]), lf.Limits(max_users=5), method=method, shed=True)
    assert plan.served.tolist() == [True] * 5 + [False] * 35
    assert plan.reason.startswith("Dropped users 5, 6, 7, 8, 9, 10, 11, 12 and 27 more.") and len(plan.reason) < 350


@pytest.mark.parametrize("seed", range(20))
def test_a_baseline_never_drops_a_user_for_one_of_lower_priority(seed):
    """The users share one budget and do not interfere, so taking each in turn while it fits is the right answer."""
    rng = np.random.default_rng(seed)
    need_w, priorities, left_w = 10 ** rng.uniform(-1, 1, 12), rng.permutation(12), rng.uniform(1, 15)
    limits = lf.Limits(1, 12, left_w, 0, 0)
    plan = lf.plan_frame(plain_channel([1 / need_w]), limits, method="distance", shed=True, priorities=priorities)
    for user in np.argsort(-priorities):
        assert plan.served[user] == (need_w[user] <= left_w)
        left_w -= need_w[user] * plan.served[user]
