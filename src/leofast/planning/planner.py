"""Planning one frame: from a caller's arguments to a Plan."""

import math
import os
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from leofast import _checks
from leofast._checks import Floats, Indices
from leofast._labels import aligned
from leofast.planning.algorithms.core_methods import best_beams
from leofast.planning.algorithms.fixed_links import checked_links
from leofast.planning.algorithms.method_table import check_method, find_method
from leofast.planning.algorithms.own_methods import LinkFunction
from leofast.planning.algorithms.task_and_outcome import Progress, Task
from leofast.planning.model.frame import Frame, Previous
from leofast.planning.model.gap import checked_gap, gap_verdict
from leofast.planning.model.limits import Limits
from leofast.planning.model.plan import Plan
from leofast.planning.model.reweighting import Reweighting
from leofast.radio.interference import seconds_per_beam
from leofast.radio.network import AnyChannel

_DEFAULT_REWEIGHTING = Reweighting()
_RECHECK_MARGIN = 1.7  # This is a safety factor on the estimated time of the recheck.
_SECONDS_PER_PAIR, _SECONDS_PER_USER = 5e-9, 7e-7  # These cover the work that does not depend on the beams.


@dataclass(frozen=True)
class Options:
    """How frames are planned."""

    method: str | LinkFunction
    deadline_s: float | None
    shed: bool
    seed: tuple[int, ...]
    threads: int
    reweighting: Reweighting
    gap: float | None = None

    @classmethod
    def checked(
        cls,
        method: str | LinkFunction,
        deadline_s: float | None,
        shed: bool,
        seed: int | Sequence[int],
        threads: int,
        reweighting: Reweighting | None,
        gap: float | None = None,
    ) -> "Options":
        """Build options from a caller's arguments."""
        check_method(method)
        if reweighting is not None:
            _checks.check_type("reweighting", reweighting, Reweighting)
        seconds = _checks.unwrapped("deadline_s", deadline_s)
        unlimited = seconds is None or (isinstance(seconds, float) and seconds == math.inf)
        return cls(
            method,
            None if unlimited else _checks.real_number("deadline_s", deadline_s),
            _checks.flag("shed", shed),
            tuple(_checks.whole_number("seed", part) for part in (seed if isinstance(seed, tuple | list) else [seed])),
            _checks.thread_count(threads),
            reweighting or _DEFAULT_REWEIGHTING,
            checked_gap(gap),
        )

    def deadline(self, started: float) -> float:
        return math.inf if self.deadline_s is None else started + self.deadline_s


# A loop passes the same options each time, and checking them again would take 2% of a small frame's time.
_remembered_options = lru_cache(maxsize=32, typed=True)(Options.checked)
_PLAIN_TYPES = frozenset([str, int, float, bool, type(None)])


def checked_ranks(frame: Frame, priorities: ArrayLike | None) -> Indices | None:
    """Return each user's rank among the priorities, with 0 the highest."""
    if priorities is None:
        return None
    in_order = aligned("priorities", priorities, frame.channel._axis("user"))
    numbers = _checks.numeric_view("priorities", in_order, "biuf").astype(float)
    checked = _checks.real_array("priorities", numbers, frame.min_rate.shape, signed=True)
    return np.unique(-checked, return_inverse=True)[1].astype(np.int32)


def check_progress(progress: object) -> None:
    if progress is not None and not callable(progress):
        raise TypeError(f"progress must be a function of a stage and a share, not {type(progress).__name__}")


def _recheck_times_s(frame: Frame, deadline: float, threads: int) -> tuple[float, float]:
    """Return the time to hold back for the recheck of any plan, and the further time per beam and pair."""
    channel = frame.channel
    if deadline == math.inf or not channel.asynchronous:
        return 0.0, 0.0
    # Further threads count half, as they may have to share cores.
    speed = 1 if threads == 1 else (1 + min(threads, os.cpu_count() or 1)) / 2
    fixed_s = _SECONDS_PER_PAIR * frame.kept.size + _SECONDS_PER_USER * channel.num_users
    return fixed_s, _RECHECK_MARGIN * seconds_per_beam(channel) / speed


def solve_frame(
    frame: Frame,
    options: Options,
    started: float,
    ranks: Indices | None,
    credits_w: Floats | None = None,
    look_ahead: str = "off",
    seed_suffix: tuple[int, ...] = (),
    progress: Progress | None = None,
) -> Plan:
    """Plan a checked frame, shedding users if that is allowed and needed."""
    name, method = find_method(options.method, frame.channel.asynchronous)
    if options.shed and ranks is None:
        ranks = np.zeros(frame.min_rate.size, np.int32)
    deadline = options.deadline(started)
    held_back_s, recheck_s = _recheck_times_s(frame, deadline, options.threads)
    task = Task(
        deadline=deadline - held_back_s,
        recheck_s=recheck_s,
        threads=options.threads,
        seed=options.seed + seed_suffix,
        reweighting=options.reweighting,
        credits_w=credits_w,
        progress=progress,
        ranks=ranks if options.shed else None,
        gap=options.gap,
    )
    outcome = method(frame, task)
    if progress is not None:
        progress("done", 1.0)
    total_w = outcome.metrics.total_power_w if outcome.metrics else None
    verdict = gap_verdict(options.gap, total_w, outcome.lower_bound_w, frame.channel.asynchronous, outcome.stop)
    return outcome.as_plan(frame, name, started, look_ahead, verdict)


def plan_frame(
    channel: AnyChannel,
    limits: Limits,
    previous: Previous = None,
    method: str | LinkFunction = "priced",
    deadline_s: float | None = None,
    shed: bool = False,
    *,
    priorities: ArrayLike | None = None,
    seed: int | Sequence[int] = 0,
    threads: int = 1,
    reweighting: Reweighting | None = None,
    gap: float | None = None,
    progress: Progress | None = None,
) -> Plan:
    """Choose the links and beams that give every user its rate at the least total power.

    A frame without a plan is a result, not an exception: see the plan's `status` and `reason`.

    Args:
        channel: the frame's channel, or a network.
        limits: the rates, capacities, budgets and handover costs.
        previous: the links of the frame before, as a plan, which is matched by identifier, or as links: (L,U)
            booleans for a channel, and (K,2) pairs for a network.
        method: one of `METHODS`, or a function ``(channel, limits, previous links)``. It returns links, on which the
            best beams are found, or beams, which are scored as they are: (L,U,N), or ``(links, beams)`` in a network.
        deadline_s: seconds from this call, after which the best plan so far comes back.
        shed: if not everyone can be served, serve as many as possible.
        priorities: (U,) numbers for shedding; a user is never dropped for the sake of users of lower priority.
        seed: of the two random baselines.
        threads: for large frames; the plan is the same for any count.
        reweighting: the constants of the `reweighted` method.
        gap: search on until the plan is proved within this share of the least power, or the deadline comes. Only
            `priced` does so, in the coherent model; the plan's `gap_search` says how it ended.
        progress: called now and then with the name of a stage and the share of it that is done, from 0 to 1.
    """
    started = time.perf_counter()
    frame = Frame.checked(channel, limits, previous)
    given = method, deadline_s, shed, seed, threads, reweighting, gap
    options = _remembered_options(*given) if _PLAIN_TYPES.issuperset(map(type, given)) else Options.checked(*given)
    check_progress(progress)
    return solve_frame(frame, options, started, checked_ranks(frame, priorities), progress=progress)


def beamform(
    channel: AnyChannel, limits: Limits, links: ArrayLike, previous: Previous = None, *, threads: int = 1
) -> Plan:
    """Return the plan of least power on the given links: (L,U) booleans, or (K,2) pairs in a network.

    They must be usable, and within the limits on links and handovers. The status `infeasible` here means that no beams
    exist on these links.
    """
    started = time.perf_counter()
    frame = Frame.checked(channel, limits, previous)
    chosen = checked_links("links", frame, links)
    outcome = best_beams(frame, Task(threads=_checks.thread_count(threads)), chosen, "these links")
    return outcome.as_plan(frame, "beamform", started)
