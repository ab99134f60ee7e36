"""The paper's rules that fix the links before any beam is chosen.

Each has two stages: every user, in order, gets one satellite that has room; then each satellite fills up. At the
deadline a rule returns what it has.
"""

import numpy as np

from leofast._checks import Floats, Indices, Rows
from leofast.planning.frame import Frame
from leofast.planning.task import Task
from leofast.radio.responses import correlations


class _Schedule:
    """Links, added one by one within every limit on their counts. Arrays over the pairs are flat."""

    def __init__(self, frame: Frame, task: Task) -> None:
        self._frame, self._task, self._index, self._kept = frame, task, frame.index, frame.kept.ravel()
        self._open = (frame.link_gains().ravel() > 0) & (frame.min_rate > 0)[self._index.user]
        self._room, self._handovers_left = frame.max_users.tolist(), frame.max_handovers.tolist()
        self._links_left = frame.max_links.tolist()
        self._rows: list[int] = []
        self._correlation: Floats | None = None

    @property
    def rows(self) -> Rows:
        return np.array(self._rows, np.intp)

    def correlation(self) -> Floats:
        """Return each open pair's largest correlation with its satellite's links, and keep it up to date."""
        self._correlation = np.zeros(self._open.size)
        for row in self._rows:
            self._correlate(row)
        return self._correlation

    def _correlate(self, row: int) -> None:
        if self._correlation is not None and self._task.remaining_s() > 0:
            others = self._index.by_satellite[self._index.satellite[row]]
            if (others := others[self._open[others]]).size:
                found = correlations(self._frame.channel, others, row).round(12)  # so that equal ones tie
                self._correlation[others] = np.maximum(self._correlation[others], found)

    def _add(self, row: int) -> None:
        satellite, user = self._index.pairs[row].tolist()
        self._rows.append(row)
        self._open[row] = False
        self._room[satellite] -= 1
        self._handovers_left[satellite] -= not self._kept[row]
        self._links_left[user] -= 1
        if self._room[satellite] <= 0 or self._handovers_left[satellite] <= 0:
            others = self._index.by_satellite[satellite]
            self._open[others] &= self._kept[others] & (self._room[satellite] > 0)
        if self._links_left[user] <= 0:
            self._open[self._index.by_user[user]] = False
        self._correlate(row)

    def _add_least(self, rows: Indices, key: Floats, tie_break: Floats) -> bool:
        if self._task.remaining_s() <= 0 or not (rows := rows[self._open[rows]]).size:
            return False
        self._add(int(rows[np.lexsort((tie_break[rows], key[rows]))[0]]))
        return True

    def give_each_user_one(self, key: Floats, tie_break: Floats) -> "_Schedule":
        for user in np.flatnonzero(self._frame.min_rate).tolist():
            self._add_least(self._index.by_user[user], key, tie_break)
        return self

    def fill_each_satellite(self, key: Floats, tie_break: Floats) -> "_Schedule":
        for satellite in range(len(self._room)):
            rows = self._index.by_satellite[satellite]
            rows = rows[self._open[rows]]
            while self._add_least(rows, key, tie_break):
                pass
        return self


def _distances(frame: Frame) -> Floats:
    """Without ranges, the stronger link counts as the nearer."""
    return (-frame.link_gains() if frame.channel.distance_m is None else frame.channel.distance_m).ravel()


def _random_ranks(frame: Frame, task: Task) -> Floats:
    """Return a rank of each pair for each stage, whatever the order in which the pairs are listed."""
    rows, ranks = frame.index.by_satellite.order, np.zeros((2, frame.kept.size))
    if frame.channel.asynchronous:  # so that a channel gets the draws of the network without its silent pairs
        rows = rows[frame.link_gains().ravel()[rows] > 0]
    ranks[:, rows] = np.random.default_rng(task.seed).random((2, rows.size))
    return ranks


def nearest_single(frame: Frame, task: Task) -> Rows:
    distances = _distances(frame)
    return _Schedule(frame, task).give_each_user_one(distances, distances).rows


def random_single(frame: Frame, task: Task) -> Rows:
    first, _ = _random_ranks(frame, task)
    return _Schedule(frame, task).give_each_user_one(first, first).rows


def least_correlated_single(frame: Frame, task: Task) -> Rows:
    """Each user joins the satellite where its largest correlation with those already there is least."""
    schedule = _Schedule(frame, task)
    return schedule.give_each_user_one(schedule.correlation(), _distances(frame)).rows


def nearest(frame: Frame, task: Task) -> Rows:
    keys = (_distances(frame),) * 2
    return _Schedule(frame, task).give_each_user_one(*keys).fill_each_satellite(*keys).rows


def random(frame: Frame, task: Task) -> Rows:
    first, second = _random_ranks(frame, task)
    return _Schedule(frame, task).give_each_user_one(first, first).fill_each_satellite(second, second).rows


def least_correlated(frame: Frame, task: Task) -> Rows:
    """Nearest first; then each satellite adds the user whose largest correlation with its own users is least."""
    distances = _distances(frame)
    schedule = _Schedule(frame, task).give_each_user_one(distances, distances)
    return schedule.fill_each_satellite(schedule.correlation(), distances).rows
