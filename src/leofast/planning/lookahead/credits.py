"""Credits: the power that each of this frame's links saves in the frames that follow.

Asynchronous frames get theirs from the dynamic programme in programme.py. Coherent frames, in which cooperation gains
the most, get theirs from the convex relaxation of this module.

The links of all frames are relaxed from {0, 1} to [0, 1]. A user's power is modelled as a constant divided by the sum
of its links' gains, satellites have their capacity constraints, and every increase of a link from one frame to the next
pays the handover fee. The credits are the Lagrange multipliers of the constraints that define the increases into the
next frame.

OSQP takes a few iterations on a quadratic model of this problem. Each step is warm-started from the last step's
solution, shifted by one frame, so the iterations accumulate while a link stays within the horizon.
"""

import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np

from leofast._checks import Floats, Rows
from leofast.planning.lookahead.horizon import Candidates, Horizon
from leofast.planning.lookahead.programme import programme_credits_w
from leofast.planning.lookahead.quiet_osqp import solve_quietly
from leofast.planning.model.frame import Frame
from leofast.planning.model.link_state import positions
from leofast.radio.network import AnyChannel

FORESIGHT_COLUMNS = 8
_ITERATIONS = 12
_FIRST_SUM = 0.6  # Without a warm start, a user's summed gain starts at this share of its value with every link on.
# Without scaling and with a fixed rho, a solver that is reused gives exactly the answer of a new one.
_SETTINGS = {"rho": 0.12, "scaling": 0, "adaptive_rho": False, "check_termination": 0, "verbose": False}
_SECONDS_PER_LINK, _SECONDS_FIXED = 2e-5, 0.003  # These give a cautious estimate of the time needed.
_TIME_SHARE = 0.5  # Look-ahead may use this share of the time that remains before the deadline.
# The dynamic programme gets a smaller share, because in a network the time may decide how many users are served.
_PROGRAMME_TIME_SHARE = 0.1
_SECONDS_PER_PAIR, _SECONDS_PER_FRAME = 1e-7, 1.5e-4  # These estimate the time to the end of its first sweep.
_MOST_STRUCTURE_BYTES = 2**20  # The workspaces of the cached structures take about ten times as much.
# All schedulers of a thread share its workspaces, which are keyed by the sparsity pattern of their program.
_per_thread = threading.local()

_Workspace = tuple[Rows, Any]
"""The order of the constraint matrix's entries, and an OSQP solver that holds its symbolic factorisation."""


class LookAheadSkipped(Exception):
    """The frame is to be planned without look-ahead. The message says why."""


@dataclass(frozen=True)
class Foresight:
    """One step's solution, which is the warm start of the next step."""

    candidates: Candidates
    values: Floats
    """(V,8) values of the candidate links.

    The columns are the link, its increase, the multipliers of their three constraints, the multiplier of the
    satellite's capacity, the user's summed gain, and the multiplier of that sum.
    """


class _Program:
    """The quadratic program in the links, their increases, and each user's summed gain in each frame."""

    def __init__(self, horizon: Horizon, handover_w: float) -> None:
        self.horizon = horizon
        self.links, self.users, satellites = horizon.gain.size, horizon.need_w.size, horizon.max_users.size
        self.unit_w = 2 * horizon.need_w.mean() + handover_w
        self._fee = handover_w / self.unit_w
        link, user = np.arange(self.links), np.arange(self.users)
        increase, chained = self.links + link, np.flatnonzero(horizon.before >= 0)
        one, zero, none = np.ones(self.links), np.zeros(self.links), np.full(self.links, np.inf)
        already_up = np.concatenate([horizon.kept, zero[horizon.kept.size :]])
        self._entries: list[tuple[Rows, Rows, Floats]] = []
        self._bounds: list[tuple[Floats, Floats]] = []
        earlier = chained, horizon.before[chained], -horizon.continues[chained].astype(float)
        self._add(-none, already_up, (link, link, one), (link, increase, -one), earlier)
        self._add(zero, one, (link, link, one))
        self._add(zero, none, (link, increase, one))
        self._add(np.full(satellites, -np.inf), horizon.max_users, (horizon.satellite, link, one))
        sums = user, 2 * self.links + user, -np.ones(self.users)
        self._add(np.zeros(self.users), np.zeros(self.users), (horizon.user, link, horizon.gain), sums)
        for most, rows, columns in (
            (horizon.max_links, horizon.user, link),
            (horizon.max_handovers, horizon.satellite, increase),
        ):
            if np.isfinite(most).any():
                self._add(np.full(most.size, -np.inf), most, (rows, columns, one))
        self.rows, self.columns, self.values = map(np.concatenate, zip(*self._entries, strict=True))
        self.lower, self.upper = map(np.concatenate, zip(*self._bounds, strict=True))

    def _add(self, lower: Floats, upper: Floats, *terms: tuple[Rows, Rows, Floats]) -> None:
        first = sum(len(bounds) for bounds, _ in self._bounds)
        self._entries += [(first + rows, columns, values) for rows, columns, values in terms]
        self._bounds.append((lower, upper))

    def objective(self, summed: Floats) -> tuple[Floats, Floats]:
        """Return the Hessian's diagonal for the summed gains and all linear terms, for the model around `summed`."""
        need = self.horizon.need_w / self.unit_w
        slope = np.concatenate([np.zeros(self.links), np.full(self.links, self._fee), -3 * need / summed**2])
        return 2 * need / summed**3 + 1e-9, slope

    def places(self) -> Rows:
        """Return the index of each value of a `Foresight` among all variables followed by all multipliers."""
        horizon, links, link = self.horizon, self.links, np.arange(self.links)
        first = 2 * links + self.users  # This is the index of the first multiplier.
        satellite = first + 3 * links + horizon.satellite
        user = first + 3 * links + horizon.max_users.size + horizon.user
        own = link, links + link, first + link, first + links + link, first + 2 * links + link
        return np.stack([*own, satellite, 2 * links + horizon.user, user], 1)


def _recalled(horizon: Horizon, foresight: Foresight) -> Rows:
    """Return each candidate's index in the last step's solution, where it was one frame further ahead.

    Candidates of the newest frame take their values from the last step's final frame.
    """
    now = horizon.candidates
    then, (frames, satellites, users) = foresight.candidates, now.links.T
    return then.find(
        np.minimum(frames + 1, then.links[:, 0].max(initial=0)),
        positions(now.satellite_ids, then.satellite_ids)[satellites],
        positions(now.user_ids, then.user_ids)[users],
    )


def load_solver() -> Any:
    """Import OSQP, which takes a good part of a second."""
    import osqp

    return osqp


def _prepared(program: _Program, curvature: Floats, slope: Floats, held: _Workspace | None) -> _Workspace:
    if held is not None:
        order, solver = held
        solver.update(q=slope, l=program.lower, u=program.upper, Px=curvature, Ax=program.values[order])
        return held
    from scipy import sparse

    def matrix(values: Floats, rows: Rows, columns: Rows, height: int) -> Any:
        starts = np.searchsorted(columns, np.arange(slope.size + 1))
        return sparse.csc_matrix((values, rows, starts), (height, slope.size))

    order, sums = np.lexsort((program.rows, program.columns)), np.arange(2 * program.links, slope.size)
    constraints = matrix(program.values[order], program.rows[order], program.columns[order], program.lower.size)
    solver = load_solver().OSQP(algebra="builtin")
    hessian = matrix(curvature, sums, sums, slope.size)
    solver.setup(hessian, slope, constraints, program.lower, program.upper, max_iter=_ITERATIONS, **_SETTINGS)
    return order, solver


def _solve(program: _Program, foresight: Foresight | None, until: float) -> Floats:
    """Return the values of the next `Foresight`."""
    variables, places = 2 * program.links + program.users, program.places()
    point, sums = np.zeros(variables + program.lower.size), slice(2 * program.links, variables)
    point[sums] = _FIRST_SUM
    if foresight is not None:
        recalled = _recalled(program.horizon, foresight)
        point[places[recalled >= 0]] = foresight.values[recalled[recalled >= 0]]
    # A workspace is taken out of the store while it is in use, so that an error or a signal handler cannot corrupt it
    # for another step.
    structure = b"".join(part.tobytes() for part in (program.rows, program.columns, np.array(program.lower.size)))
    store: dict[bytes, _Workspace] = vars(_per_thread).setdefault("workspaces", {})
    held, summed, result = store.pop(structure, None), point[sums], None
    while result is None:
        _, solver = held = _prepared(program, *program.objective(summed), held)
        solver.warm_start(point[:variables], point[variables:])
        result = solve_quietly(solver, until)
    if held is not None and program.horizon.has_fixed_pattern:
        store[structure] = held
        while len(store) > 1 and sum(map(len, store)) > _MOST_STRUCTURE_BYTES:
            del store[next(iter(store))]
    point = np.concatenate([result.x, result.y])
    point[sums] = np.clip(point[sums], np.maximum(summed / 2, 1e-3), 1)
    return point[places]


def _asynchronous_credits_w(frame: Frame, upcoming: Sequence[AnyChannel], deadline: float) -> Floats:
    """Run the dynamic programme on as many of the upcoming frames as the time allows."""
    now = time.perf_counter()
    allowed_s = _PROGRAMME_TIME_SHARE * (deadline - now)
    needed_s = accumulate(_SECONDS_PER_FRAME + _SECONDS_PER_PAIR * c.mean.size for c in (frame.channel, *upcoming))
    if (frames := sum(seconds <= allowed_s for seconds in needed_s)) < 2:
        raise LookAheadSkipped("the deadline is near")
    if frame.limits.handover_power_w == 0:
        return np.zeros(frame.kept.shape)
    with np.errstate(all="ignore"):
        return programme_credits_w(frame, upcoming[: frames - 1], now + allowed_s)


def look_ahead_credits_w(
    frame: Frame, upcoming: Sequence[AnyChannel], foresight: Foresight | None, deadline: float
) -> tuple[Floats, Foresight | None]:
    """Return each pair's credit, from 0 to the handover fee, and the next warm start; or raise LookAheadSkipped."""
    if frame.channel.asynchronous:
        return _asynchronous_credits_w(frame, upcoming, deadline), None
    now, handover_w = time.perf_counter(), frame.limits.handover_power_w
    allowed_s, credits_w = _TIME_SHARE * (deadline - now), np.zeros(frame.kept.shape)
    links = sum(np.count_nonzero(channel.usable) for channel in (frame.channel, *upcoming))
    if allowed_s < _SECONDS_FIXED + _SECONDS_PER_LINK * links:
        raise LookAheadSkipped("the deadline is near")
    with np.errstate(all="ignore"):
        horizon = Horizon(frame, upcoming)
        if not (np.isfinite(horizon.need_w.sum()) and np.isfinite(horizon.gain).all()):
            raise LookAheadSkipped("a rate is out of reach")
        following = np.flatnonzero(horizon.continues & (horizon.candidates.links[:, 0] == 1))
        if handover_w == 0 or not following.size:
            return credits_w, None
        program = _Program(horizon, handover_w)
        try:
            values = _solve(program, foresight, now + allowed_s)
        except TimeoutError:
            raise LookAheadSkipped("the deadline is near") from None
        except (load_solver().OSQPException, ValueError, RuntimeError) as error:
            raise LookAheadSkipped(f"OSQP failed: {error}") from error
    if not np.isfinite(values).all():
        raise LookAheadSkipped("OSQP gave no finite answer")
    rows = horizon.present_rows[horizon.before[following]]
    credits_w.reshape(-1)[rows] = np.clip(values[following, 2] * program.unit_w, 0, handover_w)
    return credits_w, Foresight(horizon.candidates, values)
