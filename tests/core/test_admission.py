"""Admission control in the coherent model."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from random_frames import assert_sound, default_frames, plain_channel, wide_frame

import leofast as lf


def merit(served, ranks, before):
    return (*(int(served[ranks == rank].sum()) for rank in range(ranks.max() + 1)), int((served & before).sum()))


def best_merit(channel, limits, previous, ranks):
    subsets = map(np.array, itertools.product([False, True], repeat=channel.num_users))
    for served in sorted(subsets, key=lambda served: merit(served, ranks, previous.any(0)), reverse=True):
        if lf.plan_frame(channel, replace(limits, min_rate=limits.min_rate * served), previous).status == "feasible":
            return merit(served, ranks, previous.any(0))


@pytest.mark.parametrize("rank_count", [1, 3])
def test_the_admitted_set_is_the_best_that_exhaustive_search_finds(rank_count):
    same_counts, same_merits = [], []
    for seed in range(350):
        channel, limits, previous = wide_frame(seed, counts=seed % 3 == 0)
        if not 3 <= channel.num_users <= 6 or not limits.min_rate.all():
            continue
        limits = replace(limits, min_rate=2 * limits.min_rate, power_budget_w=limits.power_budget_w / 3)
        ranks = np.random.default_rng(seed).integers(rank_count, size=channel.num_users)
        plan = lf.plan_frame(channel, limits, previous, shed=True, priorities=-ranks)
        assert_sound(plan, channel, limits, previous)
        if plan.status != "feasible":
            ours, best = merit(plan.served, ranks, previous.any(0)), best_merit(channel, limits, previous, ranks)
            same_counts.append(ours[:-1] >= best[:-1])
            same_merits.append(ours >= best)
    assert len(same_counts) > 45 and np.mean(same_counts) >= 0.95 and np.mean(same_merits) >= 0.9


@pytest.mark.parametrize("users", [10, 60])
@pytest.mark.parametrize("seed", range(5))
def test_distinct_priorities_are_served_greedily(seed, users):
    rng = np.random.default_rng(seed)
    needs_w, priorities = 10 ** rng.uniform(-1, 1, users), rng.permutation(users)
    expected, left_w = np.zeros(users, bool), needs_w.sum() / 3
    limits = lf.Limits(1, users, left_w, 0, 0)
    for user in np.argsort(-priorities):
        expected[user] = needs_w[user] <= left_w
        left_w -= needs_w[user] * expected[user]
    plan = lf.plan_frame(plain_channel([1 / needs_w]), limits, shed=True, priorities=priorities)
    assert plan.served.tolist() == expected.tolist()


def test_offering_more_users_serves_no_fewer():
    (channel,), limits = default_frames(1, num_users=120, min_rate=0.15)
    parts = channel.response, channel.mean, channel.variance
    offers = [lf.Channel(*(part[:, :users] for part in parts), channel.noise_w) for users in (20, 50, 120)]
    counts = [lf.plan_frame(offer, limits, shed=True).served.sum() for offer in offers]
    assert 8 <= counts[0] <= counts[1] <= counts[2] < 20


def test_an_unchanged_overload_keeps_its_users_and_their_power_is_near_the_least():
    (channel,), limits = default_frames(1, num_users=30, min_rate=0.15)
    first = lf.plan_frame(channel, limits, shed=True)
    alone = lf.plan_frame(channel, replace(limits, min_rate=0.15 * first.served))
    assert first.lower_bound_w <= alone.total_power_w and first.total_power_w <= 1.01 * alone.total_power_w
    second = lf.plan_frame(channel, limits, first, shed=True)
    assert second.served.sum() > first.served.sum() or np.array_equal(second.served, first.served)


def test_a_plan_is_valid_whenever_the_deadline_comes():
    """The deadline grows until admission finishes, so on a machine of any speed some calls are cut short midway."""
    (channel,), limits = default_frames(1, num_users=295, max_users=40, user_radius_km=10)
    plans = []
    for deadline_s in 1e-6 * 1.5 ** np.arange(50):
        plans.append(lf.plan_frame(channel, limits, shed=True, deadline_s=deadline_s))
        assert_sound(plans[-1], channel, limits)
        if not plans[-1].timed_out:
            break
    *cut_short, finished = plans
    assert not finished.timed_out and finished.status == "partial" and finished.served.sum() >= 10
    assert cut_short[0].status == "not_found"
    assert any(plan.status == "partial" for plan in cut_short)


def test_a_large_frame_that_fits_serves_everyone_under_a_deadline():
    (channel,), limits = default_frames(1, num_users=60, max_users=20, min_rate=0.01)
    plan = lf.plan_frame(channel, limits, shed=True, deadline_s=600)
    assert_sound(plan, channel, limits)
    assert plan.status == "feasible" and plan.total_power_w <= 1.01 * lf.plan_frame(channel, limits).total_power_w
