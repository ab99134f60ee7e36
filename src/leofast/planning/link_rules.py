"""The paper's rules that fix the links before any beam is chosen.

Each has two stages: every user, in order, gets one satellite that has room; then each satellite fills up. At the
deadline a rule returns what it has.
"""

from collections.abc import Callable

import numpy as np

from leofast._checks import Complexes, Flags, Floats
from leofast.planning.frame import Frame
from leofast.planning.task import Task


def _eligible(frame: Frame) -> Flags:
    return (frame.link_gains() > 0) & (frame.min_rate > 0)


def _distances(frame: Frame) -> Floats:
    """Without ranges, the stronger link counts as the nearer."""
    return -frame.link_gains() if frame.channel.distance_m is None else frame.channel.distance_m


def _unit_responses(frame: Frame) -> Complexes:
    length = np.linalg.norm(frame.channel.response, axis=2, keepdims=True)
    return np.asarray(frame.channel.response / np.where(length > 0, length, 1))


def _correlations(units: Complexes, others: Complexes) -> Floats:
    """Rounded, so that equal correlations tie."""
    return np.asarray(np.abs(units @ others.conj()).round(12))


def _least(allowed: Flags, key: Floats, tie_break: Floats) -> int:
    return int(np.lexsort((tie_break, np.where(allowed, key, np.inf)))[0])


def _first_stage(frame: Frame, task: Task, key: Callable[[Flags, int], Floats], tie_break: Floats) -> Flags:
    eligible = _eligible(frame)
    links, room = np.zeros_like(eligible), frame.max_users.copy()
    for user in range(links.shape[1]):
        if task.remaining_s() > 0 and (allowed := eligible[:, user] & (room > 0)).any():
            satellite = _least(allowed, key(links, user), tie_break[:, user])
            links[satellite, user] = True
            room[satellite] -= 1
    return links


def _second_stage(frame: Frame, task: Task, links: Flags, key: Callable[[int], Floats], tie_break: Floats) -> Flags:
    eligible = _eligible(frame)
    for satellite, own in enumerate(links):
        for _ in range(int(min(frame.max_users[satellite] - own.sum(), (eligible[satellite] & ~own).sum()))):
            if task.remaining_s() <= 0:
                return links
            own[_least(eligible[satellite] & ~own, key(satellite), tie_break[satellite])] = True
    return links


def _lowest_ranked(frame: Frame, task: Task, rank: Floats) -> Flags:
    return _first_stage(frame, task, lambda _, user: rank[:, user], rank)


def _random_ranks(frame: Frame, task: Task) -> Floats:
    return np.random.default_rng(task.seed).random((2, *frame.kept.shape))


def nearest_single(frame: Frame, task: Task) -> Flags:
    return _lowest_ranked(frame, task, _distances(frame))


def random_single(frame: Frame, task: Task) -> Flags:
    return _lowest_ranked(frame, task, _random_ranks(frame, task)[0])


def least_correlated_single(frame: Frame, task: Task) -> Flags:
    """Each user joins the satellite where its largest correlation with those already there is least."""
    units = _unit_responses(frame)

    def largest(links: Flags, user: int) -> Floats:
        return np.asarray((_correlations(units, units[:, user, :, None])[..., 0] * links).max(1))

    return _first_stage(frame, task, largest, _distances(frame))


def nearest(frame: Frame, task: Task) -> Flags:
    distances = _distances(frame)
    return _second_stage(frame, task, nearest_single(frame, task), lambda satellite: distances[satellite], distances)


def random(frame: Frame, task: Task) -> Flags:
    rank = _random_ranks(frame, task)[1]
    return _second_stage(frame, task, random_single(frame, task), lambda satellite: rank[satellite], rank)


def least_correlated(frame: Frame, task: Task) -> Flags:
    """Nearest first; then each satellite adds the user whose largest correlation with its own users is least."""
    units, links = _unit_responses(frame), nearest_single(frame, task)

    def largest(satellite: int) -> Floats:
        return np.asarray(_correlations(units[satellite], units[satellite, links[satellite]].T).max(1, initial=0))

    return _second_stage(frame, task, links, largest, _distances(frame))
