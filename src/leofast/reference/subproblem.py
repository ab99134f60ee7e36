"""One convex solve of Algorithm 1, through CVXPY."""

import time
from dataclasses import dataclass

from numpy.typing import ArrayLike

from leofast import _checks
from leofast.planning.algorithms.subproblem import SubproblemResult, checked_terms
from leofast.planning.model.frame import Frame, Previous
from leofast.planning.model.limits import Limits
from leofast.radio.channel import Channel
from leofast.reference.beam_space import BeamSpace
from leofast.reference.rates import Beamformer
from leofast.reference.solver import Solver

_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TimedSubproblemResult(SubproblemResult):
    """A `SubproblemResult` whose iterations, gap and residuals are Clarabel's."""

    solver_time_s: float
    """The part of `solve_time_s` that was spent inside Clarabel."""


def solve_subproblem(
    channel: Channel,
    limits: Limits,
    previous: Previous = None,
    weights: ArrayLike | None = None,
    penalty_w: float = 0.0,
    around: ArrayLike | None = None,
    *,
    threads: int = 1,
) -> TimedSubproblemResult:
    """Solve the problem of `leofast.solve_subproblem`, from the same arguments, with CVXPY and Clarabel."""
    solver = Solver(_TOLERANCE, _checks.thread_count(threads))
    started = time.perf_counter()  # The time of importing CVXPY is not counted.
    frame = Frame.checked(channel, limits, previous)
    link_weights, penalty, point = checked_terms(frame, weights, penalty_w, around)
    beamformer = Beamformer(solver, BeamSpace(frame, channel.usable, link_weights), penalty)
    is_linearised = point is not None and frame.kept.any()
    solution = beamformer.solve_once(point) if is_linearised else beamformer.solve(10 * _TOLERANCE)
    return TimedSubproblemResult(
        status=solution.status,
        beams=beamformer.beams(solution),
        objective_w=solution.objective_w,
        iterations=solver.iterations,
        duality_gap_w=solution.duality_gap_w,
        primal_residual=solution.primal_residual,
        dual_residual=solution.dual_residual,
        solver_time_s=solver.time_s,
        solve_time_s=time.perf_counter() - started,
    )
