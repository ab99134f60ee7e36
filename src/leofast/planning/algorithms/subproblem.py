"""One convex solve of the paper's Algorithm 1."""

import math
import time
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from leofast import _checks
from leofast._checks import Complexes, Floats
from leofast._immutable import HoldsArrays
from leofast.planning.algorithms.core_calls import BorrowedWorkspace
from leofast.planning.algorithms.method_table import check_coherent
from leofast.planning.algorithms.task_and_outcome import Task
from leofast.planning.model.frame import Frame, Previous
from leofast.planning.model.limits import Limits
from leofast.planning.model.plan import Status
from leofast.radio.channel import Channel
from leofast.radio.responses import pair_gains

# Costs may be at most this multiple of the power for an SNR of 1. The core caps costs that are far larger, which would
# change the objective.
_MOST_COST = 1e60


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SubproblemResult(HoldsArrays):
    """The solution of one convex subproblem, and how closely it was solved."""

    status: Status
    """`feasible` when it was solved, `infeasible` when it is proved to have no solution, otherwise `not_found`."""
    beams: Complexes
    """(L,U,N), in square-root watts; zero without a solution."""
    objective_w: float
    """NaN without a solution, as are the gap and the residuals."""
    iterations: int
    duality_gap_w: float
    """The objective less the dual function."""
    primal_residual: float
    """The largest relative violation of a rate or a budget."""
    dual_residual: float
    """The largest product of a multiplier and its constraint's slack, relative to the objective."""
    solve_time_s: float

    def __repr__(self) -> str:
        return f"SubproblemResult({self.status}, {self.objective_w:.9g} W, {self.iterations} iterations)"


def linearisation(frame: Frame, beams: Complexes) -> Complexes:
    """Return (2,U) lambda = signal / (interference + noise) for unit noise, in the main and the handover segment."""
    channel = frame.dense
    gains = channel.response @ beams.swapaxes(1, 2) / math.sqrt(channel.noise_w)
    segments = np.stack([gains, gains * frame.kept[:, None, :]])
    coherent = (channel.mean[:, :, None] * segments).sum(1)
    signal = coherent.diagonal(axis1=1, axis2=2)
    others = np.abs(coherent) ** 2 * ~np.eye(channel.num_users, dtype=bool)
    scatter = (channel.variance * (segments.real**2 + segments.imag**2).sum(3)).sum(1)
    result: Complexes = signal / (others.sum(2) + scatter + 1)
    return result


def checked_terms(
    frame: Frame, weights: ArrayLike | None, penalty_w: float, around: ArrayLike | None
) -> tuple[Floats, float, Complexes | None]:
    """Return the subproblem's own arguments, checked."""
    check_coherent("the subproblem of Algorithm 1", frame.channel.asynchronous)
    weights, around = frame.channel._aligned("weights", weights), frame.channel._aligned("around", around)
    return (
        np.ones(frame.kept.shape) if weights is None else _checks.real_array("weights", weights, frame.kept.shape),
        _checks.real_number("penalty_w", penalty_w),
        None if around is None else _checks.complex_array("around", around, frame.dense.response.shape),
    )


def solve_subproblem(
    channel: Channel,
    limits: Limits,
    previous: Previous = None,
    weights: ArrayLike | None = None,
    penalty_w: float = 0.0,
    around: ArrayLike | None = None,
    *,
    threads: int = 1,
) -> SubproblemResult:
    """Solve one convex subproblem of Algorithm 1, with z the (L,U) `weights` (1 by default) and P the budgets:

        minimise    sum (c + [new] handover_power_w z / P) |beam|^2  +  penalty_w sum_l zeta[l]
        subject to  sum_u z[l,u] |beam[l,u]|^2 / P <= max_users[l] + zeta[l],  zeta >= 0,  the budgets and the rates.

    With no kept link this is a second-order cone program, and `around` is not used. Otherwise the rate constraints
    are linearised at the (L,U,N) beams `around`; without those, at the solution itself.
    """
    started = time.perf_counter()
    frame = Frame.checked(channel, limits, previous)
    link_weights, penalty, point = checked_terms(frame, weights, penalty_w, around)
    if max(limits.handover_power_w, penalty) * float(pair_gains(channel).max()) > _MOST_COST:
        raise ValueError(f"handover_power_w and penalty_w must be below {_MOST_COST:g} times the power for an SNR of 1")
    lam = linearisation(frame, point) if point is not None and frame.kept.any() else None
    with BorrowedWorkspace(frame) as workspace:
        task = Task(threads=_checks.thread_count(threads))
        answer = workspace.subproblem(frame.core_fields(), task.core_call(), link_weights, penalty, lam)
    objective_w, iterations, primal_residual, dual_residual, converged = answer.get("report", (0.0, 0, 0.0, 0.0, True))
    solved = answer["found"] and converged
    return SubproblemResult(
        status=Status.FEASIBLE if solved else Status.INFEASIBLE if answer["infeasible"] else Status.NOT_FOUND,
        beams=answer["beams"] if solved else np.zeros_like(channel.response),
        objective_w=objective_w if solved else math.nan,
        iterations=iterations,
        duality_gap_w=objective_w - answer["lower_bound_w"] if solved else math.nan,
        primal_residual=primal_residual if solved else math.nan,
        dual_residual=dual_residual if solved else math.nan,
        solve_time_s=time.perf_counter() - started,
    )
