"""Choosing whom to serve when not everyone can be."""

from dataclasses import replace

import numpy as np

from leofast._checks import Flags, Floats
from leofast.planning.frame import Frame
from leofast.planning.task import Method, Outcome, Task

Users = frozenset[int]


class Shedder:
    """A local search over sets of users, with the method itself as the test of feasibility.

    A set is better if it has more users of the highest priority, then of the next, and so on; then if more of them
    were served before. The best set so far always has a plan, so the deadline may come at any time.
    """

    def __init__(self, frame: Frame, method: Method, task: Task, priorities: Floats, served_before: Flags) -> None:
        self._frame, self._method, self._task = frame, method, task
        self._probe = replace(task, first_plan_only=True, give_up=task.deadline, credits_w=None)
        self._ranks = np.unique(-priorities, return_inverse=True)[1]
        self._served_before = served_before
        with np.errstate(all="ignore"):
            self._need_w = np.expm1(frame.min_rate * np.log(2)) / frame.per_user(frame.link_gains())
        self._candidates: list[int] = np.flatnonzero((frame.min_rate > 0) & np.isfinite(self._need_w)).tolist()
        self._refused: list[Users] = []
        self._fitting: list[Users] = [frozenset()]
        self._best: tuple[Users, Outcome | None] = (frozenset(), None)
        # Failures are the slow probes, and their time grows fast with the number of users.
        self._failures_left = max(4, min(200, 200_000 // max(len(self._candidates), 1) ** 3))
        self._timed_out = False

    def run(self, whole_is_refused: bool) -> tuple[Flags, Outcome] | None:
        """Return who is served and their plan, or None if nobody is."""
        if whole_is_refused:
            self._refused.append(frozenset(np.flatnonzero(self._frame.min_rate > 0).tolist()))
        cheap_first = sorted(self._candidates, key=lambda user: (self._ranks[user], self._need_w[user]))
        served_first = sorted(cheap_first, key=lambda user: (self._ranks[user], not self._served_before[user]))
        self._grow(frozenset(), served_first)
        self._grow(frozenset(), cheap_first)
        while self._exchange(served_first):
            pass
        users, outcome = self._best
        if outcome is None or outcome.metrics is None:
            return None
        served = self._mask(users)
        if not self._out_of_time():
            final = self._method(self._frame.serving(served), replace(self._task, give_up=self._task.deadline))
            self._timed_out = final.timed_out
            if final.metrics is not None and not (
                final.timed_out and final.metrics.total_power_w > outcome.metrics.total_power_w
            ):
                outcome = final
        outcome.timed_out = self._timed_out
        return served | (self._frame.min_rate == 0), outcome

    def _mask(self, users: Users) -> Flags:
        mask = np.zeros(self._frame.min_rate.size, bool)
        mask[list(users)] = True
        return mask

    def _merit(self, users: Users) -> tuple[int, ...]:
        chosen = list(users)
        counts = np.bincount(self._ranks[chosen], minlength=self._ranks.max() + 1)
        return (*counts.tolist(), int(self._served_before[chosen].sum()))

    def _out_of_time(self) -> bool:
        self._timed_out = self._timed_out or self._task.remaining_s() <= 0
        return self._timed_out

    def _fits(self, users: Users) -> bool:
        if any(refused <= users for refused in self._refused):
            return False
        if any(users <= fitting for fitting in self._fitting):
            return True
        if self._out_of_time() or (self._failures_left <= 0 and self._best[1] is not None):
            return False
        outcome = self._method(self._frame.serving(self._mask(users)), self._probe)
        if outcome.metrics is None:
            self._refused.append(users)
            self._failures_left -= not outcome.infeasible
            return False
        self._fitting.append(users)
        if self._merit(users) > self._merit(self._best[0]):
            self._best = users, outcome
        return True

    def _grow(self, users: Users, waiting: list[int]) -> None:
        """Add users in order, in blocks that halve on failure and double on success."""
        block = len(waiting) // 2 or 1
        while waiting and not self._out_of_time():
            block = min(block, len(waiting))
            if self._fits(more := users.union(waiting[:block])):
                users, waiting, block = more, waiting[block:], 2 * block
            elif block > 1:
                block //= 2
            else:
                waiting = waiting[1:]

    def _exchange(self, order: list[int]) -> bool:
        """Drop one or two users and refill from each of the others in turn; return whether that helped."""
        start = self._best[0]
        served = [user for user in reversed(order) if user in start]
        waiting = [user for user in order if user not in start]
        drops = [{user} for user in served]
        if len(order) <= 8:
            drops += [{a, b} for a in served for b in served if a < b]
        for dropped in drops:
            rest = start - dropped
            for index, user in enumerate(waiting):
                if self._out_of_time() or self._failures_left <= 0:
                    return False
                if self._merit(rest.union(waiting[index:])) <= self._merit(start):
                    break
                if self._fits(rest | {user}):
                    self._grow(rest | {user}, waiting[index + 1 :] + [u for u in order if u in dropped])
                if self._best[0] is not start:
                    return True
        return False
