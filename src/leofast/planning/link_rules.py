"""The paper's rules that fix the links before any beam is chosen.

Each has two stages: every user, in order, gets one satellite that has room; then each satellite fills up.
"""

from collections.abc import Callable

import numpy as np

from leofast._checks import Flags, Floats
from leofast.planning.frame import Frame

Seed = tuple[int, ...]


def _eligible(frame: Frame) -> Flags:
    return (frame.link_gains() > 0) & (frame.min_rate > 0)


def _distances(frame: Frame) -> Floats:
    """Without ranges, the stronger link counts as the nearer."""
    return -frame.link_gains() if frame.channel.distance_m is None else frame.channel.distance_m


def _correlations(frame: Frame) -> Floats:
    """Return (L,U,U), rounded so that equal correlations tie."""
    response = frame.channel.response
    length = np.linalg.norm(response, axis=2, keepdims=True)
    unit = response / np.where(length > 0, length, 1)
    correlations: Floats = np.abs(unit @ unit.conj().swapaxes(1, 2)).round(12)
    return correlations


def _least(allowed: Flags, key: Floats, tie_break: Floats) -> int:
    return int(np.lexsort((tie_break, np.where(allowed, key, np.inf)))[0])


def _first_stage(frame: Frame, key: Callable[[Flags, int], Floats], tie_break: Floats) -> Flags:
    eligible = _eligible(frame)
    links = np.zeros_like(eligible)
    for user in range(links.shape[1]):
        allowed = eligible[:, user] & (links.sum(1) < frame.max_users)
        if allowed.any():
            links[_least(allowed, key(links, user), tie_break[:, user]), user] = True
    return links


def _second_stage(frame: Frame, links: Flags, key: Callable[[int], Floats], tie_break: Floats) -> Flags:
    eligible = _eligible(frame)
    for satellite, own in enumerate(links):
        while own.sum() < frame.max_users[satellite] and (allowed := eligible[satellite] & ~own).any():
            own[_least(allowed, key(satellite), tie_break[satellite])] = True
    return links


def _lowest_ranked(frame: Frame, rank: Floats) -> Flags:
    return _first_stage(frame, lambda _, user: rank[:, user], rank)


def _random_ranks(frame: Frame, seed: Seed) -> Floats:
    return np.random.default_rng(seed).random((2, *frame.kept.shape))


def nearest_single(frame: Frame, seed: Seed) -> Flags:
    return _lowest_ranked(frame, _distances(frame))


def random_single(frame: Frame, seed: Seed) -> Flags:
    return _lowest_ranked(frame, _random_ranks(frame, seed)[0])


def least_correlated_single(frame: Frame, seed: Seed) -> Flags:
    """Each user joins the satellite where its largest correlation with those already there is least."""
    correlations = _correlations(frame)
    return _first_stage(frame, lambda links, user: (correlations[:, user] * links).max(1), _distances(frame))


def nearest(frame: Frame, seed: Seed) -> Flags:
    distances = _distances(frame)
    return _second_stage(frame, nearest_single(frame, seed), lambda satellite: distances[satellite], distances)


def random(frame: Frame, seed: Seed) -> Flags:
    rank = _random_ranks(frame, seed)[1]
    return _second_stage(frame, random_single(frame, seed), lambda satellite: rank[satellite], rank)


def least_correlated(frame: Frame, seed: Seed) -> Flags:
    """Nearest first; then each satellite adds the user whose largest correlation with its own users is least."""
    correlations, links = _correlations(frame), nearest_single(frame, seed)
    return _second_stage(
        frame, links, lambda satellite: (correlations[satellite] * links[satellite]).max(1), _distances(frame)
    )
