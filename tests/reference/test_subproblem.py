"""The core's subproblem against Clarabel's."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from random_subproblems import KINDS, subproblem
from tiers import first_quick, slow

import leofast as lf
from leofast import reference

SOLVERS = pytest.mark.parametrize("solve", [lf.solve_subproblem, reference.solve_subproblem], ids=["core", "reference"])


def objective_w(beams, channel, limits, previous, weights, penalty_w, **_):
    power_w = (abs(beams) ** 2).sum(2)
    counted = weights * power_w / np.maximum(limits.power_budget_w, 1e-300)[:, None]
    new = np.ones(power_w.shape, bool) if previous is None else ~previous
    handovers_w = (limits.handover_power_w * counted - limits.handover_fraction * power_w)[new].sum()
    return power_w.sum() + handovers_w + penalty_w * np.maximum(counted.sum(1) - limits.max_users, 0).sum()


@pytest.mark.parametrize("later", [False, True], ids=["first", "later"])
@pytest.mark.parametrize("kind", first_quick(8, KINDS))
def test_the_core_agrees_with_clarabel(kind, later):
    solved = 0
    for seed in range(3):
        arguments = subproblem(kind, seed, later)
        ours, theirs = lf.solve_subproblem(**arguments), reference.solve_subproblem(**arguments)
        assert ours.status == theirs.status != "not_found"
        if ours.status == "feasible":
            solved += 1
            assert ours.objective_w == pytest.approx(theirs.objective_w, rel=1e-6)
    assert solved


@pytest.mark.parametrize("later", [False, True], ids=["first", "later"])
@SOLVERS
def test_a_capacity_above_the_number_of_users_still_counts(solve, later):
    arguments = subproblem("many antennas", 1, later)
    limits = arguments["limits"] = replace(arguments["limits"], max_users=10**4)
    unpenalised = solve(**arguments | {"penalty_w": 0, "limits": limits})
    assert solve(**arguments).objective_w == pytest.approx(unpenalised.objective_w, rel=1e-6)


@pytest.mark.parametrize("kind", ["rate of zero", "unusable links", "SI units", "binding budgets", "idle satellite"])
def test_the_beams_meet_the_model_and_cost_the_objective(kind):
    arguments = subproblem(kind, 2, later=True)
    channel, limits = arguments["channel"], arguments["limits"]
    result = reference.solve_subproblem(**arguments)
    metrics = lf.evaluate(channel, limits, result.beams, arguments["previous"])
    assert (metrics.rates >= limits.min_rate * (1 - 1e-6)).all()
    assert (metrics.satellite_power_w <= limits.power_budget_w * (1 + 1e-6)).all()
    assert not result.beams[~channel.usable | (limits.min_rate == 0)].any()
    assert objective_w(result.beams, **arguments) == pytest.approx(result.objective_w, rel=1e-5)


@pytest.mark.parametrize("kind", ["many antennas", "no handover time", "all kept", "no kept signal"])
def test_without_around_the_rates_are_linearised_at_the_solution(kind):
    arguments = subproblem(kind, 1, later=True) | {"around": None}
    ours, theirs = lf.solve_subproblem(**arguments), reference.solve_subproblem(**arguments)
    assert ours.objective_w == pytest.approx(theirs.objective_w, rel=1e-6)


@pytest.mark.parametrize("later", [False, True], ids=["first", "later"])
@pytest.mark.parametrize("fault", ["budgets", "no link", "interference"])
@SOLVERS
def test_an_infeasible_subproblem_is_a_status(solve, fault, later):
    arguments = subproblem("few antennas", 0, later)
    channel, limits = arguments["channel"], arguments["limits"]
    arguments |= {
        "budgets": {"limits": replace(limits, power_budget_w=limits.power_budget_w / 100)},
        "no link": {"channel": replace(channel, usable=channel.usable & (np.arange(channel.num_users) > 0))},
        "interference": {"limits": replace(limits, min_rate=12, power_budget_w=1e3)},
    }[fault]
    result = solve(**arguments)
    assert result.status == "infeasible"
    assert np.isnan(result.objective_w) and not result.beams.any()


@SOLVERS
def test_nobody_needs_a_rate(solve):
    arguments = subproblem("few antennas", 0, later=True)
    result = solve(**arguments | {"limits": replace(arguments["limits"], min_rate=0)})
    assert (result.status, result.objective_w, result.beams.any()) == ("feasible", 0, False)


def test_one_link_has_a_closed_form():
    channel = lf.Channel([[[1j]]], [[2.0]], [[0.5]], 3.0)
    target = 2 ** (0.4 / 0.8) - 1
    result = reference.solve_subproblem(channel, lf.Limits(0.4, handover_power_w=0))
    assert result.objective_w == pytest.approx(0.8 * target * 3 / (4 - 0.5 * target), rel=1e-7)
    assert isinstance(result, lf.SubproblemResult)
    assert 0 < result.solver_time_s < result.solve_time_s
    assert result.iterations > 0
    assert max(abs(result.duality_gap_w), result.primal_residual, result.dual_residual) < 1e-7


@pytest.mark.parametrize("solve", [lf.solve_subproblem, slow(reference.solve_subproblem)], ids=["core", "reference"])
def test_the_known_optima(solve, shared):
    paths = sorted((shared / "cases" / "subproblems").glob("*.npz"))
    assert paths
    for path in paths:
        case = dict(np.load(path))
        channel = lf.Channel(case["response"], case["mean"], case["variance"], case["noise_w"])
        limits = lf.Limits(**{name: case[name] for name in vars(lf.Limits())})
        result = solve(channel, limits, case["previous"], case["weights"], case["penalty_w"], case.get("around"))
        assert result.objective_w == pytest.approx(case["objective_w"], rel=1e-6), path.name


@pytest.mark.parametrize(("name", "value"), [("weights", [1.0]), ("penalty_w", -1), ("around", 0), ("threads", 0)])
def test_a_bad_argument_is_named(name, value):
    with pytest.raises(ValueError, match=name):
        reference.solve_subproblem(**subproblem("few antennas", 0, later=True) | {name: value})


def test_only_the_solves_need_cvxpy():
    program = """
import sys
sys.modules["cvxpy"] = sys.modules["clarabel"] = None
import leofast as lf
frame = lf.Channel([[[1.0]]], [[1.0]], [[0.01]], 1.0), lf.Limits()
assert lf.reference.check_newton_step(*frame).step_error < 1e-8
for solve in lf.reference.solve_subproblem, lf.reference.plan_frame:
    try:
        solve(*frame)
    except lf.MissingExtraError as error:
        print(error)
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    assert done.stdout.count("leofast[reference]") == 2
