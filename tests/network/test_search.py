"""`priced` on small asynchronous frames, against exhaustive search."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from asynchronous_frames import as_channel, asynchronous_rates, flags, steered_network
from network_frames import wide_asynchronous
from random_frames import least_power_over_schedules
from tiers import slow

import leofast as lf
from leofast import reference


@pytest.mark.parametrize("count", [45, slow(300)])
def test_bounds_and_proofs_hold_over_all_schedules_and_plans_are_nearly_the_best(count):
    statuses, losses = [], 0
    for seed in range(count):
        channel, limits, previous = wide_asynchronous(seed)
        plan, least_w = lf.plan_frame(channel, limits, previous), least_power_over_schedules(channel, limits, previous)
        statuses.append(plan.status)
        losses += least_w < np.inf and not plan.total_power_w <= 1.01 * least_w
        assert plan.status != "infeasible" or least_w == np.inf, seed
        if plan.status == "feasible":
            assert 0 < plan.lower_bound_w <= least_w * (1 + 1e-7), seed
            rates = asynchronous_rates(channel, plan.beams, previous, limits.handover_fraction)
            assert (rates >= limits.min_rate * (1 - 1e-6)).all(), seed
    assert losses <= 2 and statuses.count("not_found") <= 6
    assert statuses.count("feasible") > count / 3 and statuses.count("infeasible") > count / 6


@pytest.mark.parametrize("seed", range(6))
def test_the_bound_is_below_the_cone_program_of_every_schedule_and_anchor(seed):
    channel = as_channel(steered_network(seed, satellites=2, users=2, shape=(1, 2), heard=1, phase_error_rad=0.3))
    channel, limits = replace(channel, usable=None), lf.Limits(0.6, 2, 30, 0.02)
    choices = [(links, anchor) for links in ([1, 0], [0, 1], [1, 1]) for anchor in np.flatnonzero(links)]
    plans = [
        reference.beamform(channel, limits, np.transpose([first, second]), anchors=[a, b])
        for (first, a), (second, b) in itertools.product(choices, repeat=2)
    ]
    least_w, plan = np.nanmin([each.total_power_w for each in plans]), lf.plan_frame(channel, limits)
    assert 0.6 * least_w < plan.lower_bound_w <= least_w * (1 + 1e-6)
    assert plan.total_power_w == pytest.approx(least_w, rel=2e-3)


@pytest.mark.parametrize("seed", range(12))
def test_the_form_the_order_and_the_units_do_not_matter(seed):
    network = steered_network(seed, satellites=6, users=14, shape=(4, 3), phase_error_rad=0.1 * (seed % 3))
    limits, previous = lf.Limits(0.5, 5, 20, 0.02, max_links=3, max_handovers=4), network.pairs[: 20 * (seed % 2)]
    plan, channel = lf.plan_frame(network, limits, previous), as_channel(network)
    back = slice(None, None, -1)
    turned = lf.Channel(
        1e3 * channel.response[back, back],
        channel.mean[back, back],
        channel.variance[back, back],
        1e6 * channel.noise_w,
        usable=channel.usable[back, back],
        asynchronous=True,
        phase_error_rad=channel.phase_error_rad,
    )
    other = lf.plan_frame(turned, limits, flags(network, previous)[back, back])
    assert plan.status == "feasible" and other.total_power_w == pytest.approx(plan.total_power_w, rel=2e-3)


def two_users(correlation, variance=0):
    response = [[[1, 0], [correlation, np.sqrt(1 - correlation**2)]]]
    return lf.Channel(response, np.ones((1, 2)), np.full((1, 2), variance), 1, asynchronous=True)


@pytest.mark.parametrize(
    ("channel", "limits", "words"),
    [
        (two_users(0), lf.Limits(1, 1, 10, 0, 0), "too few links"),
        (two_users(0), lf.Limits(1, 2, 10, 0, 0, max_handovers=1), "max_handovers"),
        (two_users(0, variance=2), lf.Limits(1, 2, 10, 0, 0), "variance"),
        (two_users(0), lf.Limits(1, 2, 0.9, 0, 0), "whole power budget"),
        (two_users(0), lf.Limits(1, 2, 1.5, 0, 0), "about 0.50"),
        (two_users(1), lf.Limits(1.5, 2, 100, 0, 0), "interference"),
    ],
)
def test_each_obstacle_is_proved_and_named(channel, limits, words):
    plan = lf.plan_frame(channel, limits)
    assert plan.status == "infeasible" and words in plan.reason


def test_a_handover_dearer_than_a_budget_is_paid_when_the_budget_calls_for_it():
    channel = lf.Channel(np.ones((2, 1, 1)), [[1], [0.5]], np.zeros((2, 1)), 1, asynchronous=True)
    plan = lf.plan_frame(channel, lf.Limits(1, 1, 2, 10, 0), [[False], [True]])
    assert plan.total_power_w == pytest.approx(10.8, rel=1e-5)


def test_shedding_serves_as_many_of_each_rank_as_exhaustive_search():
    matches = []
    for seed in range(400):
        channel, limits, previous = wide_asynchronous(seed)
        limits = replace(limits, min_rate=np.clip(5 * limits.min_rate, 1e-3, 5))
        ranks = np.random.default_rng(seed).integers(0, 1 + seed % 2, channel.num_users)
        plan = lf.plan_frame(channel, limits, previous, shed=True, priorities=ranks)
        if plan.status == "feasible":
            continue
        counts = {
            served: np.bincount(1 - ranks, served, 2).tolist()
            for served in itertools.product([False, True], repeat=channel.num_users)
        }
        better = (served for served in counts if counts[served] > counts[tuple(plan.served)])
        subsets = (replace(limits, min_rate=limits.min_rate * served) for served in better)
        matches.append(all(lf.plan_frame(channel, subset, previous).status != "feasible" for subset in subsets))
    assert len(matches) > 100 and np.mean(matches) >= 0.95
