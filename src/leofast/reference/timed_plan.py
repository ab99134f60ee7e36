"""The plans that the reference returns, and the recheck of its beams."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from leofast.planning.algorithms.task_and_outcome import Outcome
from leofast.planning.model.frame import Frame
from leofast.planning.model.plan import Plan
from leofast.planning.model.reasons import Obstacle
from leofast.reference.solver import Solver


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TimedPlan(Plan):
    """A `Plan` of the reference, which has no lower bound and no multipliers."""

    solver_time_s: float
    """The part of `solve_time_s` that was spent inside Clarabel."""
    cone_programs: int
    """The number of cone programs that Clarabel was given."""


def timed_plan(frame: Frame, outcome: Outcome, method: str, started: float, solver: Solver) -> TimedPlan:
    plan = outcome.as_plan(frame, method, started)
    return TimedPlan(**vars(plan), solver_time_s=solver.time_s, cone_programs=solver.solves)


def failure(finding: str, *, proved: bool = False) -> Outcome:
    return Outcome(infeasible=proved, obstacle=Obstacle(cause="unknown", proved=proved, detail=finding))


def with_least_margin(solve: Callable[[float], Outcome], margins: Iterable[float]) -> Outcome:
    """Tighten the constraints until the beams pass the recheck, whose tolerance Clarabel does not always reach."""
    for margin in margins:
        outcome = solve(margin)
        if outcome.obstacle is None or outcome.obstacle.cause != "beams":
            break
    return outcome
