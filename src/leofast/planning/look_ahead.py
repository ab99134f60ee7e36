"""What this frame's links are worth to the frames that follow.

The links of all frames are relaxed to [0, 1]. A user's power is a constant over its summed gains, satellites have their
capacities, and every rise of a link costs a handover. OSQP solves a few quadratic models of that. The multipliers of
the rises into the next frame are the credits.
"""

import signal
import threading
import time
from collections.abc import Sequence

import numpy as np
import osqp
import scipy.sparse as sp
from numpy.typing import NDArray

from leofast._checks import Floats
from leofast.planning.frame import Frame
from leofast.planning.link_state import positions
from leofast.radio.network import AnyChannel as Channel

_MODELS = 4
_SECONDS_PER_LINK, _SECONDS_FIXED = 4e-5, 0.01  # a cautious guess of the time needed
_TIME_SHARE = 0.5  # of what remains before the deadline
# OSQP swaps the process's SIGINT handler while it solves; two solves at once could leave its own in place.
_one_solve = threading.Lock()


class LookAheadSkipped(Exception):
    """The frame is to be planned alone, for this reason."""


def _later_frame(frame: Frame, channel: Channel) -> Frame:
    """Carry the limits over by identifier. A new satellite gets the least of the present limits."""
    users = positions(channel.user_ids, frame.channel.user_ids)
    satellites = positions(channel.satellite_ids, frame.channel.satellite_ids)
    rate, capacity, budget = frame.min_rate, frame.max_users, frame.power_budget_w
    return Frame(
        channel,
        frame.limits,
        np.zeros_like(channel.usable),
        np.append(rate, np.median(rate))[users],
        np.append(capacity, capacity.min())[satellites],
        np.append(budget, budget.min())[satellites],
        np.append(frame.max_links, frame.max_links.min())[users],
        np.append(frame.max_handovers, frame.max_handovers.min())[satellites],
        None,
    )


class _Horizon:
    """The relaxed problem. Its variables are the links, their rises, and each user's summed gain in each frame."""

    def __init__(self, frames: Sequence[Frame]) -> None:
        gains, need_w, capacity, user_row, satellite_row, before = [], [], [], [], [], []
        self.indices: list[NDArray[np.int64]] = []  # per frame, (L,U): each link's variable, or -1
        links = users = satellites = 0
        for number, frame in enumerate(frames):
            gain = frame.link_gains() * (frame.min_rate > 0)
            total = gain.sum(0)
            rows, columns = np.nonzero(gain)
            index = np.full((gain.shape[0] + 1, gain.shape[1] + 1), -1)  # the extra row and column are for newcomers
            index[rows, columns] = links + np.arange(rows.size)
            if number == 0:
                before.append(np.full(rows.size, -1))
                self.kept = frame.kept[rows, columns]
            else:
                earlier, channel = frames[number - 1].channel, frame.channel
                same_rows = np.array(positions(channel.satellite_ids, earlier.satellite_ids))[rows]
                same_columns = np.array(positions(channel.user_ids, earlier.user_ids))[columns]
                before.append(self.indices[-1][same_rows, same_columns])
            self.indices.append(index)
            gains.append(gain[rows, columns] / total[columns])
            need_w.append(np.expm1(frame.min_rate * np.log(2)) / np.where(total > 0, total, np.inf))
            capacity.append(np.minimum(frame.max_users, gain.shape[1]))
            user_row.append(users + columns)
            satellite_row.append(satellites + rows)
            links, users, satellites = links + rows.size, users + gain.shape[1], satellites + gain.shape[0]

        self.links, self.need_w, self.before = links, np.concatenate(need_w), np.concatenate(before)
        every, continued = np.arange(links), np.flatnonzero(self.before >= 0)
        unit = sp.identity(links)
        summed = sp.coo_matrix((np.concatenate(gains), (np.concatenate(user_row), every)), (users, links))
        counted = sp.coo_matrix((np.ones(links), (np.concatenate(satellite_row), every)), (satellites, links))
        earlier_link = sp.coo_matrix((np.ones(continued.size), (continued, self.before[continued])), (links, links))
        self.matrix = sp.bmat(
            [
                [unit - earlier_link, -unit, None],
                [unit, None, None],
                [None, unit, None],
                [counted, None, None],
                [summed, None, -sp.identity(users)],
            ],
            "csc",
        )
        already_up = np.zeros(links)
        already_up[: self.kept.size] = self.kept
        self.lower = np.r_[np.full(links, -np.inf), np.zeros(2 * links + satellites + users)]
        self.upper = np.r_[already_up, np.ones(links), np.full(links, np.inf), *capacity, np.zeros(users)]


def _solve(solver: osqp.OSQP, until: float) -> tuple[Floats, Floats]:
    if not _one_solve.acquire(timeout=min(max(until - time.perf_counter(), 0), threading.TIMEOUT_MAX)):
        raise LookAheadSkipped("the deadline is near")
    try:
        solver.update_settings(time_limit=min(max(until - time.perf_counter(), 1e-6), 1e9))
        result = solver.solve(raise_error=False)
    finally:
        _one_solve.release()
    status = osqp.SolverStatus(result.info.status_val)
    if status == osqp.SolverStatus.OSQP_SIGINT:
        signal.raise_signal(signal.SIGINT)  # it belongs to the caller's handler
    if status == osqp.SolverStatus.OSQP_TIME_LIMIT_REACHED:
        raise LookAheadSkipped("the deadline is near")
    if status not in (osqp.SolverStatus.OSQP_SOLVED, osqp.SolverStatus.OSQP_SOLVED_INACCURATE):
        raise LookAheadSkipped(f"OSQP ended with '{result.info.status}'")
    return result.x, result.y


def _rise_multipliers_w(horizon: _Horizon, handover_w: float, until: float) -> Floats:
    links, users = horizon.links, horizon.need_w.size
    unit_w = 2 * horizon.need_w.mean() + handover_w
    need = horizon.need_w / unit_w
    summed = np.full(users, 0.6)
    diagonal = 2 * links + np.arange(users)
    solver = osqp.OSQP()
    for model in range(_MODELS):
        curvature = 2 * need / summed**3 + 1e-9
        slope = np.r_[np.zeros(links), np.full(links, handover_w / unit_w), -3 * need / summed**2]
        if model == 0:
            hessian = sp.csc_matrix((curvature, (diagonal, diagonal)), (diagonal[-1] + 1,) * 2)
            constraints = horizon.matrix, horizon.lower, horizon.upper
            solver.setup(
                hessian, slope, *constraints, verbose=False, eps_abs=1e-3, eps_rel=1e-3, adaptive_rho_interval=25
            )
        else:
            solver.update(q=slope, Px=curvature)
        point, multipliers = _solve(solver, until)
        summed = np.clip(point[2 * links :], summed / 2, 1)
    return np.asarray(np.clip(multipliers[:links] * unit_w, 0, handover_w))


def link_credits_w(frame: Frame, upcoming: Sequence[Channel], deadline: float) -> Floats:
    """Return (L,U) credits, each between 0 and a handover's cost, or raise LookAheadSkipped."""
    now, handover_w = time.perf_counter(), frame.limits.handover_power_w
    allowed_s = _TIME_SHARE * (deadline - now)
    if allowed_s < _SECONDS_FIXED + _SECONDS_PER_LINK * (frame.kept.size + sum(c.usable.size for c in upcoming)):
        raise LookAheadSkipped("the deadline is near")
    with np.errstate(all="ignore"):
        horizon = _Horizon([frame, *(_later_frame(frame, channel) for channel in upcoming)])
    if not (np.isfinite(horizon.need_w).all() and np.isfinite(horizon.matrix.data).all()):
        raise LookAheadSkipped("a rate is out of reach")
    credits_w = np.zeros(horizon.links + 1)  # the last is for pairs that have no variable
    following = horizon.indices[1][horizon.indices[1] >= 0]
    if handover_w > 0 and (horizon.before[following] >= 0).any():
        try:
            credits_w[horizon.before[following]] = _rise_multipliers_w(horizon, handover_w, now + allowed_s)[following]
        except (osqp.OSQPException, ValueError, RuntimeError) as error:
            raise LookAheadSkipped(f"OSQP failed: {error}") from error
        credits_w[-1] = 0
    if not np.isfinite(credits_w).all():
        raise LookAheadSkipped("OSQP gave no finite answer")
    return credits_w[horizon.indices[0][:-1, :-1]]
