"""The planning layer on networks and asynchronous channels. The solver's own quality is tested beside the core."""

import pickle
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from asynchronous_frames import as_channel, assert_sound_network_plan, flags, steered_network, with_stored_responses
from hypothesis import given, settings
from hypothesis import strategies as st

import leofast as lf
from leofast import reference
from leofast.planning import methods_for, planner
from leofast.planning.algorithms import core_calls

METHODS = methods_for(asynchronous=True)
LIMITS = lf.Limits(0.4, 4, 30, 0.05, 0.2)


def named_links(plan):
    pairs = plan.links if plan.beams.ndim == 2 else np.argwhere(plan.links)
    return {(plan.satellite_ids[satellite], plan.user_ids[user]) for satellite, user in pairs}


def chain(count, side=4):
    """A ring of satellites, with two users under each that also hear its neighbours."""
    rng = np.random.default_rng(0)
    users, offsets = np.repeat(np.arange(2 * count), 3), np.tile([-1, 0, 1], 2 * count)
    cosines = np.c_[0.6 * offsets + 0.25 * (users % 2) - 0.125, 0.5 * (users % 2) - 0.25] + rng.normal(
        0, 0.01, (users.size, 2)
    )
    mean = np.where(offsets, 0.5, 1) * rng.uniform(0.9, 1.1, users.size)
    return lf.Network(
        np.c_[(users // 2 + offsets) % count, users], lf.Steering(cosines, side, side), mean, mean**2 / 100, 1
    )


@pytest.mark.parametrize("method", METHODS)
def test_every_form_gets_the_same_sound_plan_under_every_limit(method):
    feasible = 0
    for seed in range(12):
        rng = np.random.default_rng(seed)
        network = steered_network(seed, phase_error_rad=rng.choice([0, 0.4]))
        previous = network.pairs[rng.random(network.num_pairs) < rng.choice([0, 0.4])]
        limits = replace(LIMITS, max_links=rng.integers(1, 4, 6), max_handovers=rng.integers(1, 5, 4))
        plan = lf.plan_frame(network, limits, previous, method, shed=True)
        assert_sound_network_plan(plan, network, limits, previous)
        feasible += plan.status == "feasible"
        stored = lf.plan_frame(with_stored_responses(network), limits, previous, method, shed=True)
        whole = lf.plan_frame(as_channel(network), limits, flags(network, previous), method, shed=True)
        assert whole.beams.shape == (4, 6, 12) and np.array_equal(whole.beams.any(2), whole.links)
        for other in stored, whole:
            assert other.total_power_w == pytest.approx(plan.total_power_w, rel=2e-3)
            assert method == "priced" or named_links(other) == named_links(plan)
    assert feasible >= 6


def test_beamform_takes_pairs_and_agrees_with_the_reference():
    pytest.importorskip("cvxpy")
    network, limits = steered_network(1), replace(LIMITS, max_users=6)
    links = network.pairs[network.usable]
    plan = lf.beamform(network, limits, links)
    assert_sound_network_plan(plan, network, limits)
    assert plan.total_power_w == pytest.approx(reference.beamform(network, limits, links).total_power_w, rel=1e-5)
    with pytest.raises(ValueError, match="not usable"):
        lf.beamform(network, limits, network.pairs)
    assert "user 105 without a link" in lf.beamform(network, limits, links[links[:, 1] != 5]).reason


def test_algorithm_1_refuses_the_asynchronous_model():
    network = steered_network(0)
    assert set(lf.METHODS) - set(METHODS) == {"reweighted"} and methods_for(asynchronous=False) == lf.METHODS
    for channel in network, as_channel(network):
        for call in (lambda *frame: lf.plan_frame(*frame, method="reweighted"), lf.solve_subproblem):
            with pytest.raises(ValueError, match=r"coherent model alone.*priced"):
                call(channel, LIMITS)


@pytest.mark.parametrize("method", METHODS)
def test_users_that_nothing_reaches_are_named_and_can_be_shed(method):
    network = steered_network(0)
    network = replace(network, user_ids=[*network.user_ids, "adrift"])
    refused, partial = (lf.plan_frame(network, LIMITS, method=method, shed=shed) for shed in (False, True))
    assert refused.status == "infeasible" and "reaches user adrift" in refused.reason
    assert partial.served.tolist() == [True] * 6 + [False] and partial.reason.startswith("Dropped user adrift.")
    for satellite_ids in None, ["far"]:
        empty = lf.Network([], lf.Steering([], 2, 2), [], [], 1, satellite_ids, ["a", "b"])
        plan = lf.Scheduler(LIMITS, method, 10).step(empty, [empty, network])
        assert plan.status == "infeasible" and "reaches users a, b" in plan.reason and plan.beams.shape == (0, 4)
        assert lf.plan_frame(empty, lf.Limits(0), plan, method).total_power_w == 0


def test_a_function_gets_and_returns_pairs_with_or_without_beams():
    network, seen = steered_network(0), []
    best = lf.plan_frame(network, LIMITS)

    def links(channel, limits, previous):
        seen.append({tuple(pair) for pair in previous.tolist()})
        return best.links

    scheduler = lf.Scheduler(LIMITS, links)
    assert scheduler.step(network).total_power_w == pytest.approx(best.total_power_w, rel=1e-3)
    assert scheduler.step(network).handovers == 0 and seen == [set(), {tuple(pair) for pair in best.links.tolist()}]
    plan = lf.plan_frame(network, LIMITS, method=lambda *_: (best.links, 1.1 * best.beams))
    assert np.array_equal(plan.beams, 1.1 * best.beams) and np.array_equal(plan.links, best.links)
    with pytest.raises(ValueError, match=r"return \(links, beams\)"):
        lf.plan_frame(network, LIMITS, method=lambda *_: best.beams)


def renumbered(network):
    """The same network, with its satellites, users and pairs in reverse order."""
    arrays = {name: getattr(network, name)[::-1] for name in ("mean", "variance", "usable", "distance_m")}
    return replace(
        network,
        pairs=[network.num_satellites - 1, network.num_users - 1] - network.pairs[::-1],
        response=replace(network.response, cosines=network.response.cosines[::-1]),
        satellite_ids=network.satellite_ids[::-1],
        user_ids=network.user_ids[::-1],
        **arrays,
    )


def test_links_and_prices_follow_identifiers_also_through_a_restart(tmp_path, monkeypatch):
    network, limits = steered_network(0), replace(LIMITS, handover_power_w=5)
    scheduler, starts, solver = lf.Scheduler(limits), [], core_calls._network_workspace()

    class Watched:
        def admit(self, frame, call, credits_w, start, *others):
            starts.append(start)
            return solver.admit(frame, call, credits_w, start, *others)

    monkeypatch.setattr(core_calls, "_network_workspace", Watched)
    first = scheduler.step(network)
    scheduler.save(tmp_path / "state")
    twins = lf.Scheduler.load(tmp_path / "state"), pickle.loads(pickle.dumps(scheduler))
    later = replace(renumbered(network), user_ids=[*network.user_ids[::-1], "new"])
    plans = [each.step(later) for each in (scheduler, *twins)]
    assert all(plan.handovers == 0 and named_links(plan) == named_links(first) for plan in plans)
    assert len({plan.beams.tobytes() for plan in plans}) == 1 and starts[0] is None and first.rate_prices_w.all()
    for rate_prices_w, budget_prices in starts[1:]:
        assert rate_prices_w.tolist() == [*first.rate_prices_w[::-1], 0] and budget_prices.shape == (4,)
    assert scheduler.step(as_channel(network)).handovers == 0


def test_looking_ahead_works_on_small_and_large_networks():
    """A second link saves 0.5 W a frame, and costs 1.2 W."""
    network, limits = lf.Network([[1, 0], [0, 0]], np.ones((2, 1)), [1, 1], [0, 0], 1), lf.Limits(1, 1, 10, 1.2, 0)
    assert len(lf.Scheduler(limits).step(network).links) == 1
    assert len(lf.Scheduler(limits).step(network, [network] * 8).links) == 2
    plan = lf.Scheduler(LIMITS).step(chain(200), [chain(200)] * 30)
    assert plan.status == "feasible" and plan.look_ahead == "used"


def test_progress_is_told_and_may_end_the_call():
    told, scheduler = [], lf.Scheduler(LIMITS)
    scheduler.step(chain(20), progress=lambda stage, share: told.append((stage, share)))
    assert ("checking", 0) in told and told[-1] == ("done", 1) and all(0 <= share <= 1 for _, share in told)
    with pytest.raises(ZeroDivisionError):
        scheduler.step(chain(20), progress=lambda stage, share: 1 / 0)
    assert scheduler.steps == 1
    with pytest.raises(TypeError, match="progress"):
        lf.plan_frame(chain(3), LIMITS, progress=True)


def test_no_plan_is_taken_that_there_is_no_time_to_recheck(monkeypatch):
    monkeypatch.setattr(planner, "seconds_per_beam", lambda channel: 100.0)
    early, late = (lf.plan_frame(chain(3), LIMITS, deadline_s=deadline_s) for deadline_s in (1e6, 100))
    assert early.status == "feasible" and late.status == "not_found" and late.timed_out and "deadline" in late.reason


@pytest.mark.parametrize("method", ["priced", "correlation", "distance-mrt"])
def test_nothing_has_the_size_of_satellites_times_users(tmp_path, method):
    network, scheduler = chain(1500, side=3), lf.Scheduler(lf.Limits(0.3, 3, 30, 0.05), method)
    scheduler.step(chain(300, side=3))  # loads what is needed
    tracemalloc.start()
    plan = scheduler.step(network)
    scheduler.save(tmp_path / "state")
    lf.save_plans(tmp_path / "plans", [plan])
    lf.save_frame(tmp_path / "frame", network, LIMITS, plan)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert plan.status == "feasible" and peak < network.num_satellites * network.num_users
    assert plan.rates == pytest.approx(0.3, rel=1e-4)


@pytest.mark.parametrize("method", ["distance", "distance-mrt"])
def test_a_baseline_sheds_in_the_crowd_and_nowhere_else(method):
    ring, crowd = chain(400), 30
    cosines = np.r_[ring.response.cosines, np.zeros((crowd, 2))]
    pairs = np.r_[ring.pairs, np.c_[np.full(crowd, 400), 800 + np.arange(crowd)]]
    mean = np.r_[ring.mean, np.full(crowd, 3)]  # the cheapest users of all
    network = lf.Network(pairs, lf.Steering(cosines, 4, 4), mean, mean**2 / 100, 1)
    plan = lf.plan_frame(network, lf.Limits(0.3, [3] * 400 + [crowd], 30, 0.05, 0), method=method, shed=True)
    # Users at one place can each have a share 1 - 2^-0.3 = 0.188 of the whole.
    assert plan.served[:800].all() and plan.served[800:].sum() == 5


magnitudes = st.sampled_from([0, 1e-300, 1e-100, 1e-20, 1e-3, 1, 1, 1, 1, 1e3, 1e20, 1e100, 1e280])


@pytest.mark.filterwarnings("ignore::RuntimeWarning", "ignore::leofast.InputWarning")
@settings(max_examples=80)
@given(st.integers(0, 10**6), st.tuples(*[magnitudes] * 7), st.sampled_from(METHODS), st.booleans())
def test_absurd_magnitudes_give_a_sound_plan_or_a_clear_error(seed, scales, method, shed):
    network = steered_network(seed, 3, 3, (2, 2))
    some = np.random.default_rng(seed).random(network.num_pairs) < 0.5
    try:
        mean, variance = network.mean * np.where(some, scales[0], 1), network.variance * scales[1]
        network = replace(network, mean=mean, variance=variance, noise_w=1e-13 * scales[2], phase_error_rad=scales[3])
        limits = lf.Limits(0.4 * scales[4], 2, 30 * scales[5], 0.05 * scales[6])
        scheduler = lf.Scheduler(limits, method, shed=shed)
        first, second = scheduler.step(network, [network]), scheduler.step(network, [network])
    except ValueError as error:
        assert any(name in str(error) for name in ("noise_w", "variance", "power", "min_rate"))
    else:
        assert_sound_network_plan(first, network, limits)
        assert_sound_network_plan(second, network, limits, first.links)
