"""Maximum-ratio beams from one satellite per user, at the least powers that meet the rates.

When each user has one link, the coherent and the asynchronous model are the same. Shared beams and terminals that
point are left to the core.
"""

import numpy as np

from leofast._checks import Complexes, Floats, Rows
from leofast.planning.algorithms.core_methods import matched_beams
from leofast.planning.algorithms.diagnosis import diagnose
from leofast.planning.algorithms.power_control import Coupling, least_powers
from leofast.planning.algorithms.task_and_outcome import Outcome, Task
from leofast.planning.model.beams import Beams
from leofast.planning.model.frame import Frame
from leofast.planning.model.reasons import TOO_LATE
from leofast.planning.scoring.asynchronous_rates import unit_moments
from leofast.radio.interference import InterferenceGains
from leofast.radio.responses import responses, squared_lengths

_BLAMED = 0.3  # A user is blamed if its part in the failure is at least this share of the worst user's.
_RUNAWAY = 100  # A user is always blamed if interference has raised its power by this factor.


def _coupling(frame: Frame, task: Task, rows: Rows, directions: Complexes) -> Coupling | None:
    """Return the interference gain from each beam's direction to each link's user, or None at the deadline."""
    channel, user, kept = frame.channel, frame.index.user, frame.kept.ravel()[rows]
    own = np.arange(len(rows), dtype=np.int32)
    link_of = np.full(channel.num_users, -1, np.int32)
    link_of[user[rows]] = own
    gains, entries = InterferenceGains(channel, rows, directions, kept), []
    for pairs, beams, received in gains.terms():
        if task.remaining_s() <= 0:
            return None
        receivers = link_of[user[pairs]]
        counted = (receivers >= 0) & (receivers != beams)
        mean, variance = unit_moments(channel, pairs[counted])
        entries.append((received[counted] * (mean**2 + variance), receivers[counted], beams[counted]))
    entries.append((unit_moments(channel, rows)[1] * np.abs(gains.own_gains) ** 2, own, own))
    values, receivers, beams = map(np.concatenate, zip(*entries, strict=True))
    return Coupling(values, receivers, beams, kept)


def _worst(users: Rows, fault: Floats, enough: float = np.inf) -> list[int]:
    order = np.argsort(-np.nan_to_num(fault, nan=np.inf), kind="stable")
    worst: list[int] = users[order[~(fault[order] < min(_BLAMED * fault[order[0]], enough))]].tolist()
    return worst


def maximum_ratio(frame: Frame, task: Task, rows: Rows, links_name: str) -> Outcome:
    """Serve each user from its one link."""
    channel, fraction = frame.channel, frame.limits.handover_fraction
    if channel.num_cells < channel.num_users or channel.pointing is not None:
        return matched_beams(frame, task, rows, links_name)
    senders, users = frame.index.pairs[rows].T
    if unlinked := np.flatnonzero(
        (frame.min_rate > 0) & (np.bincount(users, minlength=channel.num_users) == 0)
    ).tolist():
        return Outcome(obstacle=diagnose(frame, "unreachable", unlinked, links=links_name))
    if users.size == 0:
        return Outcome.rechecked(frame, Beams.none(channel))

    directions = responses(channel, rows).conj()
    directions /= np.sqrt(squared_lengths(directions))[:, None]
    if (coupling := _coupling(frame, task, rows, directions)) is None:
        return Outcome(timed_out=True, obstacle=TOO_LATE)
    power_w, growth = least_powers(
        frame.link_gains().ravel()[rows],
        coupling,
        frame.min_rate[users] * np.log(2),
        np.stack([np.full(users.size, 1 - fraction), fraction * frame.kept.ravel()[rows]]),
        frame.power_budget_w[senders],
        lambda: task.remaining_s() > 0,
    )
    timed_out = task.remaining_s() <= 0
    if power_w is None:
        obstacle = (
            TOO_LATE
            if timed_out
            else diagnose(frame, "interference", _worst(users, growth, _RUNAWAY), links=links_name)
        )
        return Outcome(timed_out=timed_out, obstacle=obstacle)
    excess_w = np.bincount(senders, power_w, channel.num_satellites) - frame.power_budget_w
    if over := np.flatnonzero(excess_w > 1e-9 * frame.power_budget_w).tolist():
        blamed = _worst(users, power_w * np.isin(senders, over))
        obstacle = diagnose(frame, "budgets", blamed, over, excess_w[over].tolist(), links=links_name)
        return Outcome(timed_out=timed_out, obstacle=obstacle)
    directions *= np.sqrt(power_w)[:, None]
    outcome = Outcome.rechecked(frame, Beams(directions, rows), task)
    outcome.timed_out = timed_out
    return outcome
