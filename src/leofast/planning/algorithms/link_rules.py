"""The rules that fix the links before any beam is chosen.

First every user, in order, gets one satellite that has spare capacity. In three of the paper's rules, each satellite
then takes further users until it is full. At the deadline a rule returns the links that it has so far.

In a network with cells, one user stands for each cell, and may take only the links that all of the cell can use.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from leofast._checks import Flags, Floats, Indices, Rows
from leofast.planning.algorithms.task_and_outcome import Task
from leofast.planning.model.beams import flags_at
from leofast.planning.model.frame import Frame
from leofast.radio.pairs import Members
from leofast.radio.responses import correlator

_Choice = list[int]  # This holds a pair's row, its satellite, its user, and whether its link would be new.


def _choices_of_cells(frame: Frame, eligible: Flags) -> tuple[Flags, Floats]:
    """Return the eligible pairs of the users that stand for their cells, and the most links that those may have."""
    index, leaders, needy = frame.index, frame.leaders(), frame.min_rate > 0
    satellites, users = index.pairs[eligible].T
    rows, votes = np.unique(index.rows_of(satellites, leaders[users]), return_counts=True)
    max_links = frame.max_links.copy()
    np.minimum.at(max_links, leaders[needy], frame.max_links[needy])
    return flags_at(frame.channel, rows[votes == frame.per_cell(needy)[index.user[rows]]]), max_links


class _Schedule:
    """A schedule that grows link by link, within the limits on links and handovers. Arrays over the pairs are flat."""

    def __init__(self, frame: Frame, task: Task, most_links: float = np.inf) -> None:
        self._frame, self._task, self._index = frame, task, frame.index
        self._eligible = (frame.link_gains().ravel() > 0) & (frame.min_rate > 0)[self._index.user]
        max_links = frame.max_links
        if frame.channel.cells is not None:
            self._eligible, max_links = _choices_of_cells(frame, self._eligible)
        self._slack, self._handovers_left = frame.max_users.tolist(), frame.max_handovers.tolist()
        self._links_left = np.minimum(max_links, most_links).tolist()
        self._links: dict[int, int] = {}  # This maps each link's row to its satellite.
        self._correlate: Callable[[Rows, int], Floats] | None = None
        self._correlation = np.zeros(self._eligible.size)

    @property
    def rows(self) -> Rows:
        return np.array(list(self._links), np.intp)

    def open_rows(self) -> Rows:
        """Return the eligible pairs of the users that may still get a link."""
        return np.flatnonzero(self._eligible & (np.array(self._links_left) > 0)[self._index.user])

    def by_correlation(self) -> "_Schedule":
        """From now on, prefer the pair whose largest correlation with its satellite's links is least."""
        self._correlate = correlator(self._frame.channel)
        for row, satellite in self._links.items():
            self._note_correlations(row, satellite)
        return self

    def _note_correlations(self, row: int, satellite: int) -> None:
        if self._correlate is not None and self._slack[satellite] > 0 and self._task.remaining_s() > 0:
            others = self._index.by_satellite[satellite].astype(np.intp)
            others = others[self._eligible[others]]
            found = self._correlate(others, row).round(12)  # Rounding makes equal correlations tie.
            self._correlation[others] = np.maximum(self._correlation[others], found)

    def _choices(self, rank: Floats, owners: Indices, among: Flags | None = None) -> Iterator[list[_Choice]]:
        """Yield the eligible pairs of each user or satellite in turn, the lowest rank first."""
        if self._task.remaining_s() <= 0:
            return
        rows = self._index.by_satellite.order
        rows = rows[(self._eligible if among is None else self._eligible & among)[rows]]
        rows = rows[np.lexsort((rank[rows], owners[rows]))]
        table = np.column_stack([rows, self._index.pairs[rows], ~self._frame.kept.ravel()[rows]])
        for start, end in pairwise([0, *(np.flatnonzero(np.diff(owners[rows])) + 1).tolist(), len(rows)]):
            if self._task.remaining_s() <= 0:
                return
            yield table[start:end].tolist()

    def _add_best(self, choices: list[_Choice]) -> bool:
        allowed = (
            (row, satellite, user, new)
            for row, satellite, user, new in choices
            if self._slack[satellite] > 0
            and self._links_left[user] > 0
            and self._handovers_left[satellite] >= new
            and row not in self._links
        )
        if self._correlate is None:
            best = next(allowed, None)
        else:
            best = min(allowed, key=lambda choice: self._correlation[choice[0]], default=None)
        if best is None:
            return False
        row, satellite, user, new = best
        self._links[row] = satellite
        self._slack[satellite] -= 1
        self._handovers_left[satellite] -= new
        self._links_left[user] -= 1
        self._note_correlations(row, satellite)
        return True

    def give_each_user_one(self, rank: Floats, among: Flags | None = None) -> "_Schedule":
        for choices in self._choices(rank, self._index.user, among):
            self._add_best(choices)
        return self

    def fill_each_satellite(self, rank: Floats) -> "_Schedule":
        for choices in self._choices(rank, self._index.satellite):
            while self._task.remaining_s() > 0 and self._add_best(choices):
                pass
        return self


def _distances(frame: Frame) -> Floats:
    """Return the distance of each pair. If the channel has none, a stronger link counts as a nearer one."""
    return (-frame.link_gains() if frame.channel.distance_m is None else frame.channel.distance_m).ravel()


def _random_ranks(frame: Frame, task: Task) -> Floats:
    """Return a random rank of each pair for each stage. The ranks do not depend on the order of the pairs."""
    rows, ranks = frame.index.by_satellite.order, np.zeros((2, frame.kept.size))
    # Skipping the pairs without gain gives a channel the same draws as the equivalent network.
    if frame.channel.asynchronous:
        rows = rows[frame.link_gains_at(rows) > 0]
    ranks[:, rows] = np.random.default_rng(task.seed).random((2, rows.size))
    return ranks


def _needy_members(frame: Frame, rows: Rows) -> Members:
    """List the users that need a rate from each of these eligible links."""
    members = frame.index.members(frame.index.links_at(rows))
    return members.where(frame.min_rate[members.user] > 0)


def _weakness(frame: Frame, rows: Rows) -> Floats:
    """Return the inverse gains of these eligible links. Those of a cell's users add, each weighted by its rate."""
    members, weakness = _needy_members(frame, rows), np.zeros(frame.kept.size)
    with np.errstate(over="ignore"):
        need = frame.min_rate[members.user] / frame.link_gains_at(members.row)
    weakness[rows] = np.bincount(members.link, need, len(rows))
    return weakness


def strongest(frame: Frame, task: Task) -> Rows:
    """Each user takes the satellite with the highest SNR per watt, whichever it had before."""
    schedule = _Schedule(frame, task)
    return schedule.give_each_user_one(_weakness(frame, schedule.open_rows())).rows


def longest_visible(frame: Frame, task: Task, usable_s: Callable[[Rows], Floats]) -> Rows:
    """Each user keeps its link while that is usable, and then takes the satellite that stays usable longest.

    `usable_s` gives that time for some pairs. A cell's link lasts until the first of its users loses the satellite.
    """
    schedule = _Schedule(frame, task, most_links=1)
    weakness = _weakness(frame, schedule.open_rows())
    rows = schedule.give_each_user_one(weakness, among=frame.kept.ravel()).open_rows()
    if not rows.size:
        return schedule.rows
    members, lasts_s, rank = _needy_members(frame, rows), np.full(len(rows), np.inf), np.zeros(frame.kept.size)
    np.minimum.at(lasts_s, members.link, usable_s(members.row))
    rank[rows[np.lexsort((weakness[rows], -lasts_s))]] = np.arange(len(rows))
    return schedule.give_each_user_one(rank, among=flags_at(frame.channel, rows).ravel()).rows


def nearest_single(frame: Frame, task: Task) -> Rows:
    return _Schedule(frame, task).give_each_user_one(_distances(frame)).rows


def random_single(frame: Frame, task: Task) -> Rows:
    return _Schedule(frame, task).give_each_user_one(_random_ranks(frame, task)[0]).rows


def least_correlated_single(frame: Frame, task: Task) -> Rows:
    """Each user joins the satellite where its largest correlation with those already there is least."""
    return _Schedule(frame, task).by_correlation().give_each_user_one(_distances(frame)).rows


def nearest(frame: Frame, task: Task) -> Rows:
    distances = _distances(frame)
    return _Schedule(frame, task).give_each_user_one(distances).fill_each_satellite(distances).rows


def random(frame: Frame, task: Task) -> Rows:
    first, second = _random_ranks(frame, task)
    return _Schedule(frame, task).give_each_user_one(first).fill_each_satellite(second).rows


def least_correlated(frame: Frame, task: Task) -> Rows:
    """Give each user its nearest satellite, and then fill each satellite with the least correlated users.

    A candidate's correlation is its largest with any user that the satellite already serves.
    """
    distances = _distances(frame)
    return _Schedule(frame, task).give_each_user_one(distances).by_correlation().fill_each_satellite(distances).rows
