"""Algorithm 1 through CVXPY, as a reference for csrc/search/reweighted.cpp."""

import time
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from leofast._checks import Complexes, Floats
from leofast.planning.algorithms.core_methods import screen
from leofast.planning.algorithms.method_table import check_method
from leofast.planning.algorithms.task_and_outcome import Outcome, Task
from leofast.planning.model.beams import Beams
from leofast.planning.model.frame import Frame, Previous
from leofast.planning.model.limits import Limits
from leofast.planning.model.plan import Iterate, Status
from leofast.planning.model.reweighting import Reweighting
from leofast.planning.planner import Options
from leofast.radio.channel import Channel
from leofast.reference.beam_space import BeamSpace
from leofast.reference.rates import Beamformer
from leofast.reference.rounding import rounded_links
from leofast.reference.solver import Solution, Solver
from leofast.reference.timed_plan import TimedPlan, failure, timed_plan, with_least_margin

_SUBPROBLEM_TOLERANCE = 1e-7  # The core uses the same tolerance.
_SETTLED = 1e-5  # The first and the last solve stop linearising when the power falls by less than this share.
_MARGINS = (1e-6, 1e-4)


def _power_w(beams: Complexes) -> Floats:
    power_w: Floats = (np.abs(beams) ** 2).sum(2)
    return power_w


class _Run:
    """One run of Algorithm 1.

    The outer loop updates the weights and raises the penalty, and the inner loop is fractional programming. The last
    iterate is then rounded to a schedule.
    """

    def __init__(self, frame: Frame, constants: Reweighting, solver: Solver) -> None:
        self._frame, self._constants, self._solver = frame, constants, solver
        self._links = frame.channel.usable & (frame.max_users > 0)[:, None] & (frame.max_links > 0)
        self._links &= frame.kept | (frame.max_handovers > 0)[:, None]
        self._budget_w = np.where(frame.power_budget_w > 0, frame.power_budget_w, np.inf)[:, None]
        self._weights = np.ones(frame.kept.shape)
        self._beams = np.zeros_like(frame.dense.response)
        self._most_penalty_w = constants.max_penalty * float(frame.power_budget_w.mean())
        self._penalty_w = min(constants.initial_penalty * float(frame.power_budget_w.mean()), self._most_penalty_w)
        self.iterates: list[Iterate] = []

    def outcome(self) -> Outcome:
        beamformer = self._beamformer()
        first = beamformer.solve(_SETTLED)
        if first.status == Status.INFEASIBLE:
            return failure("even with every usable link on, no beams meet the rates", proved=True)
        if first.status != Status.FEASIBLE:
            return failure("no start met the rates within the power budgets")
        self._beams = beamformer.beams(first)
        self._log(first, self._solver.solves)
        while len(self.iterates) < self._constants.max_outer_iterations and self._reweight():
            pass
        return self._solve_rounded()

    def _beamformer(self) -> Beamformer:
        return Beamformer(self._solver, BeamSpace(self._frame, self._links, self._weights), self._penalty_w)

    def _reweight(self) -> bool:
        """Take one outer iteration, and return whether another is needed."""
        constants, before_w = self._constants, self.iterates[-1].objective_w
        penalty_settled = self._penalty_w >= self._most_penalty_w
        self._penalty_w = min(constants.penalty_growth * self._penalty_w, self._most_penalty_w)
        self._weights = 1 / (_power_w(self._beams) / self._budget_w + constants.epsilon)
        solutions = self._solve_weighted()
        if not solutions:
            return False
        now = self._log(solutions[-1], len(solutions))
        steady = abs(now.objective_w - before_w) <= constants.tolerance * before_w
        return not (steady and (penalty_settled or now.excess_links <= constants.tolerance))

    def _solve_weighted(self) -> list[Solution]:
        beamformer = self._beamformer()
        share = beamformer.single_share
        solutions: list[Solution] = []
        for _ in range(1 if share else self._constants.max_inner_iterations):
            solution = beamformer.solve_once(None if share else self._beams, share)
            if solution.status != Status.FEASIBLE:
                break
            self._beams = beamformer.beams(solution)
            solutions.append(solution)
            if len(solutions) > 1 and solution.objective_w >= solutions[-2].objective_w * (
                1 - self._constants.tolerance
            ):
                break
        return solutions

    def _log(self, solution: Solution, subproblems: int) -> Iterate:
        frame, power_w = self._frame, _power_w(self._beams)
        radiated_w = power_w.sum() - frame.limits.handover_fraction * power_w[~frame.kept].sum()
        excess = np.maximum((self._weights * power_w / self._budget_w).sum(1) - frame.max_users, 0).sum()
        iterate = Iterate(solution.objective_w, float(radiated_w), self._penalty_w, float(excess), subproblems)
        self.iterates.append(iterate)
        return iterate

    def _solve_rounded(self) -> Outcome:
        links = rounded_links(self._frame, _power_w(self._beams))
        space = BeamSpace(self._frame, links, np.zeros(links.shape))

        def solve(margin: float) -> Outcome:
            beamformer = Beamformer(self._solver, space, margin=margin)
            solution = beamformer.solve(_SETTLED, self._beams * links[..., None])
            if solution.status != Status.FEASIBLE:
                return failure("no beams on the rounded schedule met the rates")
            return Outcome.rechecked(self._frame, Beams(beamformer.beams(solution)))

        return with_least_margin(solve, _MARGINS)


def _refuse_the_unsupported(options: Options, priorities: ArrayLike | None) -> None:
    for unsupported, complaint in (
        (options.method != "reweighted", f"runs only the method 'reweighted', not {options.method!r}"),
        (options.deadline_s is not None, "cannot keep a deadline, so deadline_s must be None"),
        (options.shed, "sheds no users, so shed must be False"),
        (priorities is not None, "sheds no users, so priorities must be None"),
    ):
        if unsupported:
            raise ValueError(f"the reference {complaint}; use leofast.plan_frame for that")


def plan_frame(
    channel: Channel,
    limits: Limits,
    previous: Previous = None,
    method: str = "reweighted",
    deadline_s: float | None = None,
    shed: bool = False,
    *,
    priorities: ArrayLike | None = None,
    seed: int | Sequence[int] = 0,
    threads: int = 1,
    reweighting: Reweighting | None = None,
) -> TimedPlan:
    """Plan a frame as ``leofast.plan_frame(..., method="reweighted")`` does, with CVXPY and Clarabel.

    Another method, a deadline, shedding and priorities are refused. `seed` has no effect, as nothing is random.
    """
    options = Options.checked(method, deadline_s, shed, seed, threads, reweighting)
    _refuse_the_unsupported(options, priorities)
    solver = Solver(_SUBPROBLEM_TOLERANCE, options.threads)
    started = time.perf_counter()  # The time of importing CVXPY is not counted.
    frame = Frame.checked(channel, limits, previous)
    check_method(method, channel.asynchronous)
    # As in the core, quick infeasibility tests come first, such as having too few links for the users.
    if refusal := screen(frame, Task()):
        outcome = refusal
    elif not frame.min_rate.any():
        outcome = Outcome.rechecked(frame, Beams.none(channel))
    else:
        run = _Run(frame, options.reweighting, solver)
        outcome = run.outcome()
        outcome.iterates = tuple(run.iterates)
    return timed_plan(frame, outcome, "reweighted", started, solver)
