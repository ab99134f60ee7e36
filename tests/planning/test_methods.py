from dataclasses import replace

import numpy as np
import pytest
from random_frames import assert_sound, default_frames, model_rates, plain_channel, random_frame, wide_frame

import leofast as lf


def pointing(angles, distance_m):
    """Two antennas; two users' correlation is the cosine of the angle between them."""
    angles = np.radians(angles)
    response = np.stack([np.cos(angles), np.sin(angles)], -1)
    return lf.Channel(response, np.ones(angles.shape), np.zeros(angles.shape), 1, distance_m=distance_m)


def test_the_distance_rule_takes_users_in_order_and_then_fills_up():
    channel = pointing(np.zeros((2, 3)), [[3, 2, 1], [4, 6, 5]])
    assert lf.plan_frame(channel, lf.Limits(1e-3, 2), method="distance").links.tolist() == [[1, 1, 0], [1, 0, 1]]
    assert lf.plan_frame(channel, lf.Limits(1e-3, 2), method="distance-mrt").links.tolist() == [[1, 1, 0], [0, 0, 1]]


def test_the_correlation_rules_prefer_the_least_aligned_user():
    channel = pointing([[0, 10, 80], [0, 10, 80]], [[1, 2, 3], [2, 1, 1]])
    assert lf.plan_frame(channel, lf.Limits(1e-3, 2), method="correlation").links.tolist() == [[1, 0, 1], [0, 1, 1]]
    assert lf.plan_frame(channel, lf.Limits(1e-3, 2), method="correlation-mrt").links.tolist() == [[1, 0, 1], [0, 1, 0]]


def test_the_random_rule_is_seeded_and_uniform():
    channel, limits = plain_channel(np.ones((3, 4))), lf.Limits(max_users=2)
    draws = np.array([lf.plan_frame(channel, limits, method="random", seed=seed).links for seed in range(600)])
    assert np.array_equal(draws[5], lf.plan_frame(channel, limits, method="random", seed=5).links)
    assert (draws.sum(2) == 2).all() and draws.any(1).all()
    np.testing.assert_allclose(draws.mean(0), 0.5, atol=0.08)


@pytest.mark.parametrize("method", ["distance-mrt", "correlation-mrt", "random-mrt"])
def test_mrt_points_at_the_user_and_meets_each_rate_exactly(method):
    (channel,), limits = default_frames(1, min_rate=1e-3)
    previous = np.random.default_rng(0).random((8, 12)) < 0.5
    plan = lf.plan_frame(channel, limits, previous, method)
    assert (plan.links.sum(0) == 1).all()
    beams, responses = plan.beams[plan.links], channel.response[plan.links]
    aligned = np.linalg.norm(beams, axis=1) * np.linalg.norm(responses, axis=1)
    np.testing.assert_allclose(abs((beams * responses).sum(1)), aligned)
    np.testing.assert_allclose(model_rates(channel, plan.beams, previous, 0.2), 1e-3, rtol=1e-8)


@pytest.mark.parametrize("method", ["distance", "distance-mrt"])
def test_a_baseline_that_fails_claims_no_proof(method):
    channel = plain_channel([[1, 1], [1, 1e-9]], distance_m=[[1, 1], [2, 2]])
    limits = lf.Limits(max_users=1, power_budget_w=1)
    assert lf.plan_frame(channel, limits, method=method).status == "not_found"
    assert lf.plan_frame(channel, limits).status == "feasible"


def test_a_function_stands_for_a_method():
    def strongest(channel, limits, previous):
        return channel.mean == channel.mean.max(0)

    channel = plain_channel([[1, 2], [2, 1]])
    plan = lf.Scheduler(lf.Limits(), strongest).step(channel)
    assert plan.method == "strongest" and plan.links.tolist() == [[0, 1], [1, 0]]
    with pytest.raises(ValueError, match=r"<lambda>.*max_users"):
        lf.plan_frame(channel, lf.Limits(max_users=1), method=lambda channel, *_: channel.usable)


def test_beamform_refuses_links_that_break_a_limit_and_proves_others_infeasible():
    channel = plain_channel([[1, 1], [1, 1]], usable=[[1, 1], [1, 0]])
    with pytest.raises(ValueError, match="not usable"):
        lf.beamform(channel, lf.Limits(), np.ones((2, 2)))
    with pytest.raises(ValueError, match="max_users"):
        lf.beamform(channel, lf.Limits(max_users=1), [[1, 1], [0, 0]])
    assert "user 1" in lf.beamform(channel, lf.Limits(), [[1, 0], [1, 0]]).reason
    for previous in (None, [[1, 0], [0, 0]]):
        assert lf.beamform(channel, lf.Limits(1, 2, 1.9), [[1, 1], [0, 0]], previous).status == "infeasible"


@pytest.mark.parametrize("seed", range(60))
def test_no_small_change_to_the_beams_of_beamform_saves_power(seed):
    """Scaled back up to meet the rates, perturbed beams cost no less. This needs no solver."""
    channel, limits, previous = random_frame(seed)
    limits = lf.Limits(limits.min_rate, 9, 1e9 * limits.power_budget_w, 0, limits.handover_fraction)
    plan = lf.beamform(channel, limits, channel.usable, previous)
    assert_sound(plan, channel, limits, previous)
    rng = np.random.default_rng(seed)
    for _ in range(5 * (plan.status == "feasible")):
        beams = plan.beams * (1 + 0.02 * (rng.normal(size=(*plan.beams.shape, 2)) @ [1, 1j]))
        for _ in range(200):
            metrics = lf.evaluate(channel, limits, beams, previous)
            if metrics.served.all():
                assert metrics.total_power_w >= plan.total_power_w * (1 - 1e-6)
                break
            beams = (
                beams
                * np.sqrt(
                    np.divide(limits.min_rate, metrics.rates, np.ones(len(metrics.rates)), where=metrics.rates > 0)
                )[:, None]
            )


def test_the_constants_of_algorithm_1_can_be_set_and_its_iterates_read():
    (first, second), limits = default_frames()
    constants = lf.Reweighting(
        initial_penalty=0.1, penalty_growth=3, max_penalty=2, max_outer_iterations=5, tolerance=0
    )
    plan = lf.plan_frame(first, limits, method="reweighted", reweighting=constants)
    assert [iterate.penalty_w for iterate in plan.iterates] == pytest.approx([1e3, 3e3, 9e3, 2e4, 2e4])
    assert plan.iterates[0].objective_w == pytest.approx(lf.solve_subproblem(first, limits, penalty_w=1e3).objective_w)
    later = lf.plan_frame(second, limits, plan, "reweighted")
    assert later.status == "feasible" and later.iterates[1].subproblems > 1
    with pytest.raises(ValueError, match="epsilon"):
        lf.Reweighting(epsilon=0)


def test_algorithm_1_plans_every_frame_of_the_default_scenario():
    channels, limits = default_frames(6)
    scheduler = lf.Scheduler(limits, "reweighted", shed=False)
    assert [scheduler.step(channel).status for channel in channels] == ["feasible"] * 6


def test_a_subproblem_reports_how_closely_it_was_solved():
    (channel,), limits = default_frames(1)
    step = lf.solve_subproblem(channel, limits, weights=np.full((8, 12), 30), penalty_w=100)
    assert step.status == "feasible" and 0 < step.iterations < 20
    assert abs(step.duality_gap_w) <= 1e-8 * step.objective_w
    assert max(step.primal_residual, step.dual_residual) <= 1e-8


@pytest.mark.parametrize("method", lf.METHODS)
def test_every_method_keeps_the_limits_on_links_and_handovers(method):
    planned = 0
    for seed in range(16):
        channel, limits, previous = random_frame(seed, small=False)
        rng, (satellites, users) = np.random.default_rng(seed), previous.shape
        most = {"max_links": rng.integers(1, 3, users), "max_handovers": rng.integers(0, 4, satellites)}
        limits = replace(limits, **most)
        plan = lf.plan_frame(channel, limits, previous, method, shed=True)
        assert_sound(plan, channel, limits, previous)
        assert (plan.links.sum(0) <= limits.max_links).all() and "final check" not in plan.reason
        assert ((plan.links & ~previous).sum(1) <= limits.max_handovers).all()
        planned += plan.links.any()
    assert planned >= 12


def test_a_baseline_falls_back_on_a_kept_link_when_handovers_run_out():
    channel = pointing(np.zeros((2, 2)), [[1, 1], [2, 2]])
    plan = lf.plan_frame(channel, lf.Limits(1e-3, max_handovers=[1, 0]), [[0, 0], [0, 1]], "distance")
    assert plan.links.tolist() == [[1, 0], [0, 1]]
    with pytest.raises(ValueError, match="max_handovers on satellite 0"):
        lf.beamform(channel, lf.Limits(max_handovers=1), [[1, 1], [0, 0]])
    with pytest.raises(ValueError, match="max_links on user 1"):
        lf.beamform(channel, lf.Limits(max_links=1), [[1, 1], [0, 1]])


@pytest.mark.parametrize("asynchronous", [False, True])
def test_mrt_has_the_powers_of_linear_power_control_and_finds_a_plan_whenever_they_exist(asynchronous):
    found = []
    for seed in range(60):
        channel, limits, _ = random_frame(seed, small=False)
        channel = replace(channel, asynchronous=asynchronous)
        limits = replace(limits, min_rate=np.maximum(limits.min_rate, 1e-3), power_budget_w=1e9)
        links = lf.plan_frame(channel, replace(limits, min_rate=1e-9), method="distance-mrt").links
        if not links.any():
            continue
        senders, users = links.argmax(0), np.arange(channel.num_users)
        own = channel.response[senders, users]
        gains = abs(np.einsum("iun,in->ui", channel.response[senders], own.conj())) ** 2 / (abs(own) ** 2).sum(1)
        signal = np.diag(gains * channel.mean[senders].T ** 2)
        coupling = gains * (channel.mean**2 + channel.variance)[senders].T - np.diag(signal)
        target = 2 ** (limits.min_rate / (1 - limits.handover_fraction)) - 1
        power_w = np.linalg.solve(np.diag(signal / target) - coupling, np.full(users.size, channel.noise_w))
        plan = lf.plan_frame(channel, limits, method="distance-mrt")
        found.append(plan.status == "feasible")
        assert found[-1] == (power_w > 0).all() and plan.rate_prices_w is None and plan.budget_prices is None
        if found[-1]:
            np.testing.assert_allclose((abs(plan.beams) ** 2).sum((0, 2)), power_w, 1e-7)
    assert 15 < sum(found) < len(found) - 4


@pytest.mark.parametrize("seed", [50620, 50673, 51522])
def test_algorithm_1_goes_on_where_its_first_solve_circles_outside_the_budgets(seed):
    frame = wide_frame(seed)
    plan = lf.plan_frame(*frame, "reweighted")
    assert plan.status == "feasible" and plan.iterates
    assert_sound(plan, *frame)
