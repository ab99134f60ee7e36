"""The highest rate of a frame, and its bound."""

import math
from dataclasses import replace

import numpy as np
import pytest
from asynchronous_frames import assert_sound_network_plan
from cell_frames import tiny_cell_frame, wide_cell_frame
from cell_model import assert_sound_cell_plan
from network_frames import handsets, wide_asynchronous
from random_frames import assert_sound, default_frames, plain_channel, wide_frame
from scipy.optimize import minimize
from tiers import first_quick, slow

import leofast as lf
from leofast.planning.algorithms import core_methods


def scaled(limits, factor):
    return replace(limits, min_rate=limits.min_rate * factor)


def has_plan(channel, limits, previous, factor):
    return lf.plan_frame(channel, scaled(limits, factor), previous).status == "feasible"


def lone_user(gains, rician=np.inf, **named):
    gains = np.array(gains, float)[:, None]
    return lf.Channel(np.ones((gains.size, 1, 1)), np.sqrt(gains), gains / np.reshape(rician, (-1, 1)), 1.0, **named)


@pytest.mark.parametrize("asynchronous", [False, True])
@pytest.mark.parametrize("min_rate", [1e-200, 0.05, 1e6])
@pytest.mark.parametrize(
    ("gains", "rician", "max_links", "kept", "rate"),
    [
        ([3], np.inf, None, [0], 0.8 * math.log2(1 + 6)),
        ([3], 10, None, [1], math.log2(1 + 6 / 1.6)),
        ([1e-9], np.inf, None, [1], 2e-9 / math.log(2)),
        ([1e6], 4, None, [1], math.log2(1 + 2e6 / (1 + 5e5))),
        ([2, 8], np.inf, None, [0, 0], 0.8 * math.log2(1 + 36)),
        ([2, 8], np.inf, None, [1, 0], 0.8 * math.log2(1 + 36) + 0.2 * math.log2(1 + 4)),
        ([2, 8, 0.5], np.inf, 2, [0, 0, 0], 0.8 * math.log2(1 + 36)),
        ([2, 8], [100, 1], 1, [0, 0], 0.8 * math.log2(1 + 4 / 1.04)),
        ([7, 8], np.inf, 1, [1, 0], math.log2(1 + 14)),
    ],
)
def test_one_user_gets_the_closed_form(gains, rician, max_links, kept, rate, min_rate, asynchronous):
    limits = lf.Limits(min_rate, 1, 2, 100, 0.2, max_links)
    found = lf.highest_rate(lone_user(gains, rician, asynchronous=asynchronous), limits, np.array(kept, bool)[:, None])
    assert found.factor <= found.upper_bound
    np.testing.assert_allclose([found.factor, found.upper_bound], rate / min_rate, rtol=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_a_satellite_whose_scatter_is_strong_holds_back(seed):
    rng = np.random.default_rng(seed)
    gains, rician = 10 ** rng.uniform(-1, 3, 4), 10 ** rng.uniform(0, 2, 4)
    bounds = [(0, amplitude) for amplitude in np.sqrt(gains)]
    best = minimize(lambda x: -(x.sum() ** 2) / (1 + (x * x / rician).sum()), np.full(4, 0.3), bounds=bounds, tol=1e-14)
    found = lf.highest_rate(lone_user(gains, rician), lf.Limits(1, 1, 1, 0, 0))
    assert found.upper_bound == pytest.approx(math.log2(1 - best.fun), rel=1e-6)
    assert 0.998 * found.upper_bound < found.factor <= found.upper_bound


@pytest.mark.parametrize("asynchronous", [False, True])
def test_users_that_do_not_interfere_share_one_budget(asynchronous):
    """At the factor 2 they need 3 / 1 + 15 / 5 = 6 W. The third needs no rate, and has no gain either."""
    channel = plain_channel([[1, 5, 0]], asynchronous=asynchronous)
    found = lf.highest_rate(channel, lf.Limits([1, 2, 0], 2, 6, 100, 0))
    assert 0.997 * 2 < found.factor <= 2 * (1 + 1e-9) <= found.upper_bound < 2.25
    assert (found.limited_by, found.plan.status, found.plan.links.tolist()) == ("power", "feasible", [[1, 1, 0]])
    assert found.plan.total_power_w == pytest.approx(6 + 200)


@pytest.mark.parametrize("asynchronous", [False, True])
@pytest.mark.parametrize("budget_w", [1e6, 1e300])
def test_two_users_at_one_place_get_one_bit_at_any_power(asynchronous, budget_w):
    channel = lf.Channel(np.ones((1, 2, 1)), np.ones((1, 2)), np.zeros((1, 2)), 1.0, asynchronous=asynchronous)
    found = lf.highest_rate(channel, lf.Limits(0.1, 2, budget_w, 0, 0))
    assert 9.95 < found.factor < 10 * (1 + 1e-9) and found.upper_bound > 9.9999
    assert found.limited_by == "interference" and "users 0, 1" in found.reason.replace("1, 0", "0, 1")


@pytest.mark.parametrize("asynchronous", [False, True])
@pytest.mark.parametrize(
    ("gains", "limits", "limited_by", "named"),
    [
        ([[1, 0]], lf.Limits(), "coverage", "user 1"),
        ([[1, 1]], lf.Limits(power_budget_w=0), "coverage", "reaches users"),
        ([[1, 1]], lf.Limits(max_users=1), "beams", "raise max_users"),
        ([[1, 1]], lf.Limits(max_handovers=1), "beams", "raise max_handovers"),
    ],
)
def test_a_user_that_can_have_no_link_makes_the_factor_zero(gains, limits, limited_by, named, asynchronous):
    found = lf.highest_rate(plain_channel(gains, asynchronous=asynchronous), limits)
    assert (found.factor, found.upper_bound, found.limited_by) == (0, 0, limited_by)
    assert named in found.reason.lower() and not found.plan.links.any()


def test_the_factor_is_infinite_if_nobody_needs_a_rate():
    found = lf.highest_rate(plain_channel([[1, 1]]), lf.Limits(0))
    assert (found.factor, found.upper_bound, found.limited_by) == (math.inf, math.inf, "nothing")
    assert found.plan.status == "feasible" and found.plan.total_power_w == 0


def check_wide(channel, limits, previous):
    """Return whether `plan_frame` beats the factor by 1%. It must never beat the bound."""
    found = lf.highest_rate(channel, limits, previous)
    assert found.factor <= found.upper_bound
    if found.factor == 0:
        assert lf.plan_frame(channel, scaled(limits, 1e-9), previous).status == "infeasible"
        return False
    at_factor = scaled(limits, found.factor)
    if not channel.asynchronous:
        assert_sound(found.plan, channel, at_factor, previous)
    metrics = lf.evaluate(channel, at_factor, found.plan.beams, previous)
    assert metrics.feasible and metrics.total_power_w == pytest.approx(found.plan.total_power_w)
    assert not has_plan(channel, limits, previous, found.upper_bound * (1 + 1e-6))
    return has_plan(channel, limits, previous, 1.01 * found.factor)


@pytest.mark.parametrize("seeds", [range(25), slow(range(25, 300))])
def test_wide_coherent_frames_get_a_plan_below_the_bound(seeds):
    assert np.mean([check_wide(*wide_frame(seed, counts=seed % 3 == 0)) for seed in seeds]) <= 0.06


@pytest.mark.parametrize("seeds", [range(8), slow(range(8, 70))])
def test_wide_asynchronous_frames_get_a_plan_below_the_bound(seeds):
    assert np.mean([check_wide(*wide_asynchronous(seed)) for seed in seeds]) <= 0.05


@pytest.mark.parametrize(("cells", "pointing"), [(True, False), (False, True), (True, True)])
@pytest.mark.parametrize("seed", first_quick(3, range(30)))
def test_cells_and_pointing_get_a_plan_below_the_bound(seed, cells, pointing):
    network, limits, previous = (wide_cell_frame if seed % 3 == 2 else tiny_cell_frame)(
        seed, cells=cells, pointing=pointing
    )
    found = lf.highest_rate(network, limits, previous)
    assert found.factor <= found.upper_bound and (found.factor > 0) == (found.upper_bound > 0)
    if 0 < found.factor < math.inf:
        assert found.plan.status == "feasible"
        assert_sound_cell_plan(found.plan, network, scaled(limits, found.factor), previous)
        assert not has_plan(network, limits, previous, found.upper_bound * (1 + 1e-6))


def test_the_users_of_one_cell_take_turns():
    """In their turns they get 2 and 4 bit/s/Hz, so at the rates 2 * factor the shares are 2/3 and 1/3."""
    network = lf.Network([[0, 0], [0, 1]], np.ones((2, 1)), np.sqrt([3, 15]), np.zeros(2), 1.0, cells=[0, 0])
    found = lf.highest_rate(network, lf.Limits(2, 1, 1, 0, 0))
    np.testing.assert_allclose([found.factor, found.upper_bound, *found.plan.shares], np.array([2, 2, 2, 1]) / 3, 1e-6)


@pytest.mark.parametrize("radius_km", [200, 800])
def test_later_frames_of_the_paper_end_within_half_a_percent_of_the_edge(radius_km):
    (first, second), limits = default_frames(2, user_radius_km=radius_km)
    previous = lf.plan_frame(first, limits)
    found = lf.highest_rate(second, limits, previous)
    assert not has_plan(second, limits, previous, 1.005 * found.factor) and found.upper_bound < 1.25 * found.factor


def test_a_network_is_planned_in_few_tries_and_alike_on_any_threads():
    (network, _), limits = handsets()
    heard = []
    found = lf.highest_rate(network, limits, progress=lambda *report: heard.append(report))
    assert_sound_network_plan(found.plan, network, scaled(limits, found.factor))
    assert not has_plan(network, limits, None, 1.005 * found.factor) and found.upper_bound < 1.25 * found.factor
    assert len(heard) <= 12 and heard[-1] == ("done", 1) and all(0 <= share <= 1 for _, share in heard)
    assert lf.highest_rate(network, limits, threads=2).factor == found.factor


@pytest.mark.parametrize("asynchronous", [False, True])
def test_a_plan_and_the_bound_hold_whenever_the_deadline_comes(asynchronous):
    (channel, _), limits = handsets(num_users=16) if asynchronous else default_frames(2)
    results = []
    whole = lf.highest_rate(channel, limits)
    for deadline_s in [0, *(1e-4 * 2.0 ** np.arange(30))]:
        results.append(found := lf.highest_rate(channel, limits, deadline_s=deadline_s))
        links = found.plan.links if asynchronous else None
        assert lf.evaluate(channel, scaled(limits, found.factor), found.plan.beams, links=links).feasible
        assert whole.factor <= found.upper_bound < math.inf
        if not found.plan.timed_out:
            break
    assert (results[0].factor, results[0].limited_by) == (0, "deadline")
    assert results[-1].factor == pytest.approx(whole.factor, rel=0.005) and results[-1].limited_by != "deadline"


def test_a_plan_without_multipliers_is_steered_by_those_before_it(monkeypatch):
    """In this frame the brief search falls far short, and the full one takes over."""
    frame, priced = wide_frame(19), core_methods.priced
    whole = lf.highest_rate(*frame)
    monkeypatch.setattr(core_methods, "priced", lambda *call: replace(priced(*call), rate_prices_w=None))
    assert lf.highest_rate(*frame).factor == pytest.approx(whole.factor, rel=0.02)


@pytest.mark.parametrize(
    ("arguments", "error", "name"),
    [
        ({"deadline_s": -1}, ValueError, "deadline_s"),
        ({"threads": 0}, ValueError, "threads"),
        ({"progress": 3}, TypeError, "progress"),
        ({"limits": lf.Limits(1e-320)}, ValueError, "min_rate"),
    ],
)
def test_bad_arguments_are_named(arguments, error, name):
    with pytest.raises(error, match=name):
        lf.highest_rate(plain_channel([[1]]), **{"limits": lf.Limits()} | arguments)
