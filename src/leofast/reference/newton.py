"""The core's structured Newton step, checked against qdldl's factorisation of the whole KKT system."""

from dataclasses import dataclass

import numpy as np
import qdldl
from numpy.typing import ArrayLike
from scipy import sparse

from leofast import _checks, _core
from leofast._checks import Complexes, Floats
from leofast.planning.algorithms.subproblem import checked_terms
from leofast.planning.model.frame import Frame, Previous
from leofast.planning.model.limits import Limits
from leofast.radio.channel import Channel
from leofast.reference.beam_space import BeamSpace, Sparse, linearise

MAX_NONZEROS = 20_000_000
_BARRIER = 1e-3  # This is the barrier parameter, as a share of the power that the users need.
_REFINEMENTS = 5


@dataclass(frozen=True)
class NewtonCheck:
    """The difference between the core's Newton step and that of the full system. Rounding leaves well under 1e-8."""

    step_error: float
    """The largest error in a multiplier's step over the largest step, with each step relative to its multiplier."""
    beam_error: float
    """The relative difference in the beams that minimise the Lagrangian."""
    full_order: int
    """The number of rows of the full system."""
    structured_order: int
    """The number of rows of the core's Schur complement."""


@dataclass(frozen=True)
class _Constraint:
    """|squared x|^2 + linear' x + constant + (its target, if it has one) <= 0."""

    squared: Sparse
    linear: Floats
    constant: float
    place: int
    """The index of its multiplier in the core's order: L budgets, L capacities, and (2,U) SINR constraints."""
    usual_multiplier_w: float
    segment: int | None = None
    user: int = 0


def _constraints(space: BeamSpace, penalty_w: float, lam: Complexes) -> list[_Constraint]:
    satellites, users = space.frame.kept.shape
    constraints, nothing = [], np.zeros(space.size)
    for satellite in np.unique(space.satellite).tolist():
        load = (space.satellite == satellite) * space.unit_w / space.budget_w
        spent, counted = (sparse.diags(space.per_variable(np.sqrt(part))) for part in (load, load * space.weight))
        constraints.append(_Constraint(spent, nothing, -1, satellite, space.frame.power_budget_w[satellite] / 4))
        if penalty_w > 0:
            capacity = space.frame.max_users[satellite]
            constraints.append(_Constraint(counted, nothing, -capacity, satellites + satellite, penalty_w / 2))
    for segment in (0, 1):
        for user, (signal, noise) in enumerate(space.received(segment, space.size)):
            if slope := lam[segment, space.users[user]]:
                linear = -2 * (slope.conjugate() * signal).real.toarray().ravel()
                place = 2 * satellites + segment * users + space.users[user]
                usual_w = space.need_w[user] / np.expm1(space.rate[user]) * max(space.shares[segment], 0.01)
                constraints.append(
                    _Constraint(abs(slope) * noise, linear, abs(slope) ** 2, place, usual_w, segment, user)
                )
    return constraints


def _solve(matrix: Sparse, right_side: Floats, regulariser: Floats | None = None) -> Floats:
    """Solve a system by factoring a regularised, quasi-definite matrix, and then refining iteratively.

    The regularisation is needed because qdldl does not pivot.
    """
    factors = qdldl.Solver(sparse.csc_matrix(matrix if regulariser is None else matrix - sparse.diags(regulariser)))
    solution = np.zeros_like(right_side)
    for _ in range(_REFINEMENTS):
        solution += factors.solve(right_side - matrix @ solution)
    return solution


def _full_step(
    space: BeamSpace, constraints: list[_Constraint], multipliers: Floats, barrier_w: float
) -> tuple[Floats, Floats, int]:
    """Return the multipliers' step, the beams' coordinates and the order of the KKT system.

    Its unknowns are the beams, the SINR targets, the multipliers of the constraints, and the multipliers of
    ``sum_s share[s] log(1 + target[s]) = rate``.
    """
    hessian = sparse.diags(2 * space.per_variable(space.cost * space.unit_w), format="csr")
    squared = sparse.vstack([np.sqrt(2 * y) * c.squared for y, c in zip(multipliers, constraints, strict=True)], "csr")
    hessian = hessian + squared.T @ squared
    beams = _solve(hessian, -multipliers @ np.array([c.linear for c in constraints]))
    jacobian = sparse.csr_array(np.array([2 * c.squared.T @ (c.squared @ beams) + c.linear for c in constraints]))
    values = np.array([np.sum((c.squared @ beams) ** 2) + c.linear @ beams + c.constant for c in constraints])

    # A segment with no share of the frame has its target at the least value, -1. The others have a variable.
    values[[k for k, c in enumerate(constraints) if c.segment is not None and space.shares[c.segment] == 0]] -= 1
    rows = [k for k, c in enumerate(constraints) if c.segment is not None and space.shares[c.segment] > 0]
    segment, user = np.array([(constraints[k].segment, constraints[k].user) for k in rows]).T
    share = space.shares[segment]
    # Stationarity in an SINR target says that its multiplier times (1 + target) equals the rate's multiplier times the
    # share.
    weighted_logs = np.bincount(user, share * np.log(multipliers[rows] / share))
    log_multipliers = (space.rate + weighted_logs) / np.bincount(user, share)
    grown = np.exp(log_multipliers)[user] * share / multipliers[rows]
    values[rows] += grown - 1
    bend, each = multipliers[rows] / grown, np.arange(len(rows))
    in_constraints = sparse.csr_array((np.ones(len(rows)), (rows, each)), (len(constraints), len(rows)))
    in_rates = sparse.csr_array((-share / grown, (user, each)))

    system = sparse.bmat(
        [
            [hessian, None, jacobian.T, None],
            [None, sparse.diags(bend), in_constraints.T, in_rates.T],
            [jacobian, in_constraints, sparse.diags(-barrier_w / multipliers**2), None],
            [None, in_rates, None, None],
        ],
        "csr",
    )
    first = space.size + len(rows)
    right_side = np.r_[np.zeros(first), -values - barrier_w / multipliers, np.zeros(space.users.size)]
    regulariser = np.r_[np.zeros(first + len(constraints)), 1e-7 * np.bincount(user, (share / grown) ** 2 / bend)]
    return _solve(system, right_side, regulariser)[first : first + len(constraints)], beams, right_side.size


def check_newton_step(
    channel: Channel,
    limits: Limits,
    previous: Previous = None,
    weights: ArrayLike | None = None,
    penalty_w: float = 0.0,
    around: ArrayLike | None = None,
    *,
    seed: int = 0,
) -> NewtonCheck:
    """Take one Newton step on the linearised subproblem in two ways, from multipliers drawn with `seed`.

    The core eliminates the beams and the SINR targets, and solves a system of order at most 2U + 2L. The check
    eliminates nothing, keeps all N antennas, and gives the sparse KKT system to qdldl. The arguments are those of
    `solve_subproblem`, but even a first frame is linearised, and `around` defaults to maximum-ratio beams.
    """
    frame = Frame.checked(channel, limits, previous)
    link_weights, penalty, point = checked_terms(frame, weights, penalty_w, around)
    generator = np.random.default_rng(_checks.whole_number("seed", seed))
    space = BeamSpace(frame, channel.usable, link_weights, reduced=False)
    if space.users.size == 0 or not space.reaches_everyone:
        raise ValueError("there is no step to check: some user must need a rate, and each that does, a usable link")
    if (nonzeros := int(((np.bincount(space.user) * space.width) ** 2).sum())) > MAX_NONZEROS:
        raise ValueError(
            f"channel is too large to check: the full system has {nonzeros:,} non-zeros, and the limit is "
            f"{MAX_NONZEROS:,}; use fewer antennas or satellites"
        )
    lam = linearise(frame, space.matched_beams() if point is None else point)
    if not (space.shares @ np.abs(lam[:, space.users])).all():
        raise ValueError("around must give a signal to every user that needs a rate")

    constraints = _constraints(space, penalty, lam)
    places = [constraint.place for constraint in constraints]
    start = np.ones(2 * sum(frame.kept.shape))
    start[places] = [constraint.usual_multiplier_w * generator.uniform(0.5, 1.5) for constraint in constraints]
    barrier_w = _BARRIER * float(space.need_w.sum())
    step, coordinates, order = _full_step(space, constraints, start[places], barrier_w)
    answer = _core.new_workspace().newton_step(frame.core_fields(), link_weights, penalty, lam, barrier_w, start)
    beams = space.beams(coordinates)
    return NewtonCheck(
        step_error=float(np.abs((answer["step"][places] - step) / start[places]).max())
        / float(np.abs(step / start[places]).max()),
        beam_error=float(np.linalg.norm(answer["beams"] - beams) / np.linalg.norm(beams)),
        full_order=order,
        structured_order=len(constraints),
    )
