"""Algorithm 1 through CVXPY against the same algorithm in the core."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from random_subproblems import subproblem
from tiers import slow

import leofast as lf
from leofast import reference

SHORT = lf.Reweighting(max_outer_iterations=4, penalty_growth=5, epsilon=2e-3)


def frame(kind, seed, later):
    arguments = subproblem(kind, seed, later)
    return arguments["channel"], arguments["limits"], arguments["previous"]


def assert_same_run(channel, limits, previous, constants=None):
    ours = lf.plan_frame(channel, limits, previous, "reweighted", reweighting=constants)
    theirs = reference.plan_frame(channel, limits, previous, reweighting=constants)
    assert theirs.status == ours.status == "feasible"
    assert lf.evaluate(channel, limits, theirs.beams, previous).feasible
    assert np.array_equal(theirs.links, ours.links)
    assert theirs.total_power_w == pytest.approx(ours.total_power_w, rel=1e-4)
    assert [at.penalty_w for at in theirs.iterates] == pytest.approx([at.penalty_w for at in ours.iterates])
    # The weights amplify what each solver's tolerance leaves in the smallest beams.
    for name in ("objective_w", "radiated_power_w"):
        expected = [getattr(at, name) for at in ours.iterates]
        assert [getattr(at, name) for at in theirs.iterates] == pytest.approx(expected, rel=1e-2)
    return theirs


@pytest.mark.parametrize("later", [False, True], ids=["first", "later"])
@pytest.mark.parametrize(
    "kind",
    [
        "unequal limits",
        "rate of zero",
        *map(slow, ["unusable links", "no handover time", "all kept", "SI units", "idle satellite"]),
    ],
)
def test_both_take_the_same_path(kind, later):
    assert_same_run(*frame(kind, 2, later), SHORT)


@pytest.mark.slow
def test_the_default_is_algorithm_1_to_its_end():
    scenario = lf.Scenario(num_satellites=3, num_users=4, max_users=2, min_rate=0.04, user_radius_km=500, frames=2)
    plan = None
    for channel in scenario.channels():
        plan = assert_same_run(channel, scenario.limits(), plan)
        assert isinstance(plan, lf.Plan) and plan.method == "reweighted"
        assert 0 < plan.solver_time_s < plan.solve_time_s
        assert plan.cone_programs > sum(at.subproblems for at in plan.iterates)
    assert pickle.loads(pickle.dumps(plan)).solver_time_s == plan.solver_time_s


def test_the_start_copes_when_the_rates_need_the_handover_segment():
    channel, limits, _ = frame("many antennas", 1, later=False)
    previous = np.ones(channel.mean.shape, bool)
    previous[0, 0] = False
    limits = replace(
        limits, max_users=channel.num_users, handover_fraction=0.9, power_budget_w=limits.power_budget_w / 3
    )
    assert reference.solve_subproblem(channel, limits).status == "infeasible"
    assert_same_run(channel, limits, previous, SHORT)


def test_infeasible_is_said_only_with_a_proof():
    channel = lf.Channel(np.ones((2, 3, 1)), np.ones((2, 3)), np.zeros((2, 3)), 1.0)
    limits = lf.Limits(min_rate=2.0)  # three users at one place drown each other
    first = reference.plan_frame(channel, limits)
    later = reference.plan_frame(channel, limits, np.eye(2, 3, dtype=bool))
    crowded = reference.plan_frame(channel, lf.Limits(max_users=1))
    assert (first.status, later.status, crowded.status) == ("infeasible", "not_found", "infeasible")
    assert "too few links" in crowded.reason
    for plan in first, later, crowded:
        assert plan.reason and np.isnan(plan.total_power_w) and not plan.beams.any()


def test_a_rounded_schedule_that_fails_is_no_proof():
    # Only both satellites together reach either user, and each has room for one.
    channel = lf.Channel(np.stack([np.eye(2)] * 2), np.ones((2, 2)), np.zeros((2, 2)), 1.0)
    plan = reference.plan_frame(channel, lf.Limits(np.log2(2.5), 1, 1.0, 0, 0), reweighting=SHORT)
    assert plan.status == "not_found" and "rounded" in plan.reason


def test_nobody_needs_a_rate():
    plan = reference.plan_frame(frame("few antennas", 0, later=False)[0], lf.Limits(min_rate=0))
    assert (plan.status, plan.total_power_w) == ("feasible", 0)


@pytest.mark.parametrize(
    ("name", "value"), [("method", "priced"), ("deadline_s", 1.0), ("shed", True), ("priorities", [1, 2, 3])]
)
def test_what_it_cannot_honour_is_refused(name, value):
    with pytest.raises(ValueError, match=f"the reference .*{name}"):
        reference.plan_frame(*frame("few antennas", 0, later=False), **{name: value})


@pytest.mark.parametrize("most", [{"max_links": 1}, {"max_handovers": 2}, {"max_links": 2, "max_handovers": [1, 3, 2]}])
def test_it_keeps_the_limits_on_links_and_handovers_as_the_core_does(most):
    scenario = lf.Scenario(frames=1, num_users=4, num_satellites=3, min_rate=0.01, handover_power_dbm=20)
    channel, limits = next(scenario.channels()), replace(scenario.limits(), **most)
    plan = reference.plan_frame(channel, limits, reweighting=SHORT)
    assert lf.evaluate(channel, limits, plan.beams).feasible
    assert (
        plan.links.sum() < lf.plan_frame(channel, scenario.limits(), method="reweighted", reweighting=SHORT).links.sum()
    )
    core = lf.plan_frame(channel, limits, method="reweighted", reweighting=SHORT)
    assert plan.total_power_w == pytest.approx(core.total_power_w, rel=1e-4)
    with pytest.raises(ValueError, match="coherent model alone"):
        reference.plan_frame(replace(channel, asynchronous=True), limits)
