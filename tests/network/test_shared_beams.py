"""How good the plans and bounds for cells and pointing are, by closed forms, exhaustive search and SLSQP."""

from dataclasses import replace

import numpy as np
import pytest
from asynchronous_frames import stored_responses
from cell_frames import DISH, KINDS, tiny_cell_frame, wide_cell_frame
from cell_model import assert_sound_cell_plan
from cell_oracles import best_of_all_schedules, nonlinear_power_w, schedules
from network_frames import handsets
from tiers import first_quick

import leofast as lf


def at_one_satellite(cosines, gains, cells):
    """Users of one satellite with 8 x 8 antennas and no scatter. `gains` are their SNRs per watt at a beam's peak."""
    pairs = [(0, user) for user in range(len(cells))]
    return lf.Network(pairs, lf.Steering(cosines, 8, 8), np.sqrt(gains) / 8, np.zeros(len(cells)), 1, cells=cells)


def free_handovers(min_rate, max_users=4, power_budget_w=1e6):
    return lf.Limits(min_rate, max_users, power_budget_w, 0, 0)


def test_users_at_one_place_cost_what_one_user_with_their_summed_rate_does():
    rates = np.array([0.1, 0.7, 1.2, 0.5])
    plan = lf.plan_frame(at_one_satellite([[0.2, -0.1]] * 4, [5.0] * 4, [0] * 4), free_handovers(rates))
    np.testing.assert_allclose([plan.total_power_w, plan.lower_bound_w], (2**2.5 - 1) / 5, rtol=1e-5)
    np.testing.assert_allclose(plan.shares, rates / 2.5, rtol=1e-5)


def test_a_beam_is_split_between_members_that_are_orthogonal():
    plan = lf.plan_frame(at_one_satellite([[0, 0], [0.5, 0]], [5.0] * 2, [0, 0]), free_handovers(0.5))
    np.testing.assert_allclose([plan.total_power_w, plan.lower_bound_w], 2 / 5, rtol=1e-4)


@pytest.mark.parametrize("ratio", [1e-2, 1e-4, 1e-8])
def test_a_member_with_a_tiny_rate_is_not_left_in_a_null(ratio):
    """At low rates, orthogonal members together cost the square of the sum of the roots of their own costs."""
    rates = 1e-4 * np.array([1, ratio])
    plan = lf.plan_frame(at_one_satellite([[0, 0], [0.5, 0]], [1.0] * 2, [0, 0]), free_handovers(rates))
    np.testing.assert_allclose(plan.total_power_w, np.log(2) * np.sqrt(rates).sum() ** 2, rtol=1e-3)


def test_the_bound_is_tight_for_members_of_very_unequal_gains():
    plan = lf.plan_frame(at_one_satellite([[0.1, 0.3]] * 3, [0.01, 1, 100], [0] * 3), free_handovers(0.4))
    assert 0 <= plan.gap < 1e-4


def test_a_cell_that_needs_more_than_the_budget_is_proved_to_have_no_plan():
    network = at_one_satellite([[0, 0]] * 10, [1.0] * 10, [0] * 10)
    assert lf.plan_frame(network, free_handovers(0.2, power_budget_w=3.01)).status == "feasible"
    assert lf.plan_frame(network, free_handovers(0.2, power_budget_w=2.99)).status == "infeasible"
    assert lf.plan_frame(network, free_handovers(0.2, power_budget_w=2.99), shed=True).served.sum() == 9


def test_too_few_beams_go_to_the_largest_cells_unless_a_priority_says_otherwise():
    cells = np.repeat([0, 1, 2, 3], [2, 6, 1, 4])
    network = at_one_satellite(np.c_[cells / 4, cells * 0], 9 / (1 + cells % 2 * 8), cells)
    limits = free_handovers(0.01, max_users=2)
    assert np.array_equal(lf.plan_frame(network, limits, shed=True).served, cells % 2 == 1)
    favoured = lf.plan_frame(network, limits, shed=True, priorities=cells == 2)
    assert np.array_equal(favoured.served, np.isin(cells, [1, 2]))


def test_a_member_that_is_dropped_no_longer_closes_its_cell_s_better_satellite():
    pairs, gains = [(0, 0), (0, 1), (0, 2), (1, 0), (1, 1)], np.array([1, 1, 1e-6, 100, 100])
    network = lf.Network(pairs, np.ones((5, 1)), np.sqrt(gains), np.zeros(5), 1, cells=[0, 0, 0])
    plan = lf.plan_frame(network, replace(free_handovers(0.5, power_budget_w=10), max_links=1), shed=True)
    assert plan.served.tolist() == [True, True, False] and plan.links.tolist() == [[1, 0]]
    np.testing.assert_allclose([plan.total_power_w, plan.lower_bound_w], 0.01, rtol=1e-4)


def test_dishes_at_one_place_are_served_from_different_satellites():
    pairs = np.argwhere(np.ones((4, 4)))
    angles = 0.4 * pairs[:, 0]
    pointing = lf.Pointing(np.c_[np.sin(angles), 0 * angles, np.cos(angles)], *DISH)
    network = lf.Network(pairs, np.ones((16, 2)), 1 / (1 + angles), np.zeros(16), 1, pointing=pointing)
    plan = lf.plan_frame(network, free_handovers(2))
    assert sorted(plan.links[:, 0]) == [0, 1, 2, 3]
    np.testing.assert_allclose(plan.total_power_w, (1.5 * (1 + 0.4 * np.arange(4)) ** 2).sum(), rtol=2e-3)


@pytest.mark.parametrize("seed", first_quick(12, range(150)))
@pytest.mark.parametrize("kind", KINDS)
def test_tiny_frames_are_within_a_percent_of_the_best_schedule_and_the_bound_is_below_it(kind, seed):
    frame = tiny_cell_frame(seed, **KINDS[kind])
    plan, best = lf.plan_frame(*frame), best_of_all_schedules(*frame)
    assert_sound_cell_plan(plan, *frame)
    assert plan.lower_bound_w <= best.total_power_w and plan.total_power_w <= 1.01 * best.total_power_w


@pytest.mark.parametrize("seed", first_quick(2, range(15)))
@pytest.mark.parametrize("kind", KINDS)
def test_a_general_nonlinear_solver_beats_neither_the_bound_nor_the_plan(kind, seed):
    network, limits, previous = tiny_cell_frame(seed, **KINDS[kind])
    plan, rng = lf.plan_frame(network, limits, previous), np.random.default_rng(seed)
    others = list(schedules(network, limits))
    tried = [plan.links, others[rng.integers(len(others))]]
    least_w = min(nonlinear_power_w(network, limits, links, previous, rng) for links in tried)
    assert plan.lower_bound_w <= least_w < np.inf and plan.total_power_w <= 1.01 * least_w


@pytest.mark.parametrize("seed", first_quick(4, range(40)))
def test_the_bound_holds_for_members_whose_responses_are_unrelated(seed):
    network, limits, previous = tiny_cell_frame(seed)
    rng = np.random.default_rng(seed)
    network = replace(network, response=rng.standard_normal((network.num_pairs, 6, 2)).view(complex)[..., 0])
    limits = replace(limits, min_rate=limits.min_rate / 4)
    plan = lf.plan_frame(network, limits, previous)
    assert_sound_cell_plan(plan, network, limits, previous)
    assert 0 < plan.lower_bound_w <= nonlinear_power_w(network, limits, plan.links, previous, rng)


@pytest.mark.parametrize("seed", first_quick(6, range(120)))
@pytest.mark.parametrize("kind", KINDS)
def test_no_plan_for_the_admitted_users_beats_the_bound_or_a_proof(kind, seed):
    network, limits, previous = wide_cell_frame(seed, **KINDS[kind])
    limits = replace(limits, min_rate=limits.min_rate * (1 + seed % 3))
    plan = lf.plan_frame(network, limits, previous, shed=True)
    assert_sound_cell_plan(plan, network, limits, previous)
    if plan.lower_bound_w is None:
        return
    admitted = replace(limits, min_rate=limits.min_rate * plan.served)
    for method in "priced", "strongest", "distance":
        rival = lf.plan_frame(network, admitted, previous, method)
        assert rival.status != "infeasible" and not rival.total_power_w < plan.lower_bound_w * (1 - 1e-9)


@pytest.mark.parametrize("dish", [{}, {"dish_m": 2, "max_links": 1, "terminal_gain_dbi": 20}])
def test_threads_and_the_form_of_the_responses_change_nothing(dish):
    towns = {"num_users": 300, "user_groups": 8, "group_radius_km": 30, "cell_km": 40, "min_rate": 0.01}
    (network, _), limits = handsets(**towns, **dish, array_rows=6, array_columns=6)
    plan, threaded = (lf.plan_frame(network, limits, threads=threads) for threads in (1, 3))
    assert plan.status == "feasible" and np.array_equal(plan.beams, threaded.beams)
    stored = lf.plan_frame(replace(network, response=stored_responses(network)), limits)
    np.testing.assert_allclose(stored.total_power_w, plan.total_power_w, rtol=2e-3)
