"""Greedy admission control, for the methods that have no Lagrange multipliers to guide it."""

from dataclasses import replace

import numpy as np

from leofast._checks import Flags, Indices, Rows
from leofast.planning.algorithms.task_and_outcome import Method, Outcome, Task
from leofast.planning.model.frame import Frame
from leofast.planning.model.reasons import TOO_LATE, Obstacle

_MOST_FAILURES = 48
_PATIENCE = 8  # After about this many failures in a row, a block is halved no matter which users are blamed.
# These causes hold even if the user is served alone. So do the next ones, unless the user shares its beams.
_HOPELESS, _HOPELESS_FOR_A_CELL = ("unreachable", "zero_mean"), ("scatter", "out_of_range")


class _Queue:
    """The candidates for admission, which are tried in blocks.

    They are ordered by priority, then with those served in the frame before first, and then by the power they need.
    """

    def __init__(self, frame: Frame, ranks: Indices) -> None:
        self._shares_beams = frame.per_cell(frame.min_rate > 0) > 1
        self._level = 2 * ranks + ~frame.served_before
        with np.errstate(all="ignore"):
            need_w = np.expm1(frame.min_rate * np.log(2)) / frame.per_user(frame.link_gains())
        order = np.lexsort((need_w, self._level))
        self._waiting: Rows = order[frame.min_rate[order] > 0]
        self._size, self._failures_in_a_row = self._waiting.size, 0

    @property
    def block(self) -> Rows:
        return self._waiting[: self._size]

    def accept(self) -> None:
        self._waiting, self._size, self._failures_in_a_row = self._waiting[self._size :], 2 * self._size, 0

    def refuse(self, obstacle: Obstacle) -> None:
        """Shrink the block after a failure. No user moves behind one of a lower priority level."""
        block, rest = self.block, self._waiting[self._size :]
        blamed, levels = np.isin(block, obstacle.users), self._level[block]
        alone = (obstacle.cause in _HOPELESS_FOR_A_CELL) & ~self._shares_beams[block]
        hopeless = blamed & (alone | (obstacle.cause in _HOPELESS))
        if obstacle.proved and not obstacle.links and hopeless.any():
            self._waiting, self._size = np.concatenate([block[~hopeless], rest]), max(int((~hopeless).sum()), 1)
        elif block.size == 1:
            self._waiting, self._size = rest, 1
        elif (steps := np.flatnonzero(np.diff(levels))).size:
            self._size = int(steps[steps.size // 2]) + 1
        else:
            deferred = self._deferred(blamed)
            peers = self._level[rest] == levels[0]
            parts = block[~deferred], block[deferred & ~blamed], rest[peers], block[deferred & blamed], rest[~peers]
            self._waiting, self._size = np.concatenate(parts), int((~deferred).sum())

    def _deferred(self, blamed: Flags) -> Flags:
        """Choose the users to take out of the block.

        These are the last half of the blamed users. The more failures there have been in a row, the more of the other
        users go with them.
        """
        self._failures_in_a_row += 1
        least = blamed.size >> (max(_PATIENCE - self._failures_in_a_row, 1) if blamed.any() else 1)
        deferred = np.zeros_like(blamed)
        deferred[np.argsort(blamed, kind="stable")[-max(least, (int(blamed.sum()) + 1) // 2) :]] = True
        return deferred


def _serve_some(method: Method, frame: Frame, task: Task, ranks: Indices, whole: Outcome) -> Outcome:
    queue, served, best, failures = _Queue(frame, ranks), frame.min_rate == 0, None, 0
    queue.refuse(whole.obstacle or TOO_LATE)
    while queue.block.size and failures < _MOST_FAILURES and task.remaining_s() > 0:
        if task.progress is not None:
            task.progress("shedding", failures / _MOST_FAILURES)
        more = served.copy()
        more[queue.block] = True
        outcome = method(frame.serving(more), task)
        if outcome.metrics is None:
            failures += 1
            queue.refuse(outcome.obstacle or TOO_LATE)
        else:
            served, best = more, outcome
            queue.accept()
    result = whole if best is None else best.for_some(frame, served, whole.obstacle)
    result.timed_out |= whole.timed_out or task.remaining_s() <= 0
    return result


def with_shedding(method: Method) -> Method:
    """Add admission control to a method: if it cannot serve everyone, users are admitted block by block."""

    def shedding(frame: Frame, task: Task) -> Outcome:
        whole = method(frame, task)
        if task.ranks is None or whole.obstacle is None or whole.obstacle.cause == "output":
            return whole
        if task.remaining_s() <= 0:
            return replace(whole, timed_out=True)
        return _serve_some(method, frame, task, task.ranks, whole)

    return shedding
