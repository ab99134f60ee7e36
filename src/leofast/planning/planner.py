"""Planning one frame: from a caller's arguments to a Plan."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from leofast import _checks
from leofast._checks import Floats
from leofast.planning.fixed_links import checked_links
from leofast.planning.frame import Frame, Previous
from leofast.planning.limits import Limits
from leofast.planning.methods import check_method, find_method
from leofast.planning.own_methods import LinkFunction
from leofast.planning.plan import Plan
from leofast.planning.reasons import TOO_LATE, named
from leofast.planning.reweighting import Reweighting
from leofast.planning.shedding import Shedder
from leofast.planning.solver import best_beams
from leofast.planning.task import Progress, Task, borrowed_workspace
from leofast.radio.network import AnyChannel

_DEFAULT_REWEIGHTING = Reweighting()


@dataclass(frozen=True)
class Options:
    """How frames are planned."""

    method: str | LinkFunction
    deadline_s: float | None
    shed: bool
    seed: tuple[int, ...]
    threads: int
    reweighting: Reweighting

    @classmethod
    def checked(
        cls,
        method: str | LinkFunction,
        deadline_s: float | None,
        shed: bool,
        seed: int | Sequence[int],
        threads: int,
        reweighting: Reweighting | None,
    ) -> "Options":
        """Build options from a caller's arguments."""
        check_method(method)
        if reweighting is not None:
            _checks.check_type("reweighting", reweighting, Reweighting)
        seconds = _checks.unwrapped(deadline_s)
        unlimited = seconds is None or (isinstance(seconds, float) and seconds == math.inf)
        return cls(
            method,
            None if unlimited else _checks.real_number("deadline_s", deadline_s),
            _checks.flag("shed", shed),
            tuple(_checks.whole_number("seed", part) for part in (seed if isinstance(seed, tuple | list) else [seed])),
            _checks.thread_count(threads),
            reweighting or _DEFAULT_REWEIGHTING,
        )

    def deadline(self, started: float) -> float:
        return math.inf if self.deadline_s is None else started + self.deadline_s


def checked_priorities(frame: Frame, priorities: ArrayLike | None) -> Floats | None:
    if priorities is None:
        return None
    numbers = _checks.numeric_view("priorities", priorities, "biuf").astype(float)
    return _checks.real_array("priorities", numbers, frame.min_rate.shape, signed=True)


def check_progress(progress: object) -> None:
    if progress is not None and not callable(progress):
        raise TypeError(f"progress must be a function of a stage and a share, not {type(progress).__name__}")


def solve_frame(
    frame: Frame,
    options: Options,
    started: float,
    priorities: Floats | None,
    credits_w: Floats | None = None,
    look_ahead: str = "off",
    seed_suffix: tuple[int, ...] = (),
    progress: Progress | None = None,
) -> Plan:
    """Plan a checked frame, shedding users if that is allowed and needed."""
    name, method = find_method(options.method, frame.channel.asynchronous)
    deadline = options.deadline(started)
    # Half of the time is held back for shedding, until a plan for everyone turns up.
    give_up = (time.perf_counter() + deadline) / 2 if options.shed else deadline
    with borrowed_workspace(frame) as workspace:
        seed = options.seed + seed_suffix
        task = Task(workspace, deadline, give_up, options.threads, seed, options.reweighting, credits_w, progress)
        outcome = method(frame, task)
        obstacle = outcome.obstacle or TOO_LATE
        if outcome.metrics is None and options.shed and obstacle.cause != "output":
            ranks = np.zeros_like(frame.min_rate) if priorities is None else priorities
            shedder = Shedder(frame, method, task, ranks, frame.served_before)
            if found := shedder.run(whole_is_refused=not outcome.timed_out):
                served, partial = found
                dropped = tuple(np.flatnonzero(~served).tolist())
                names = named("user", frame.channel.user_ids, dropped)
                outcome = replace(
                    partial,
                    obstacle=replace(obstacle, dropped=dropped, dropped_names=names) if dropped else None,
                    served=served if dropped else None,
                    timed_out=partial.timed_out or outcome.timed_out,
                )
            elif task.remaining_s() <= 0:
                outcome.timed_out = True
    if progress is not None:
        progress("done", 1.0)
    return outcome.as_plan(frame, name, started, look_ahead)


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
        progress: called now and then with the name of a stage and the share of it that is done, from 0 to 1.
    """
    started = time.perf_counter()
    frame = Frame.checked(channel, limits, previous)
    options = Options.checked(method, deadline_s, shed, seed, threads, reweighting)
    check_progress(progress)
    return solve_frame(frame, options, started, checked_priorities(frame, priorities), progress=progress)


def beamform(
    channel: AnyChannel, limits: Limits, links: ArrayLike, previous: Previous = None, *, threads: int = 1
) -> Plan:
    """Return the plan of least power on the given links: (L,U) booleans, or (K,2) pairs in a network.

    They must be usable, and within the limits on links and handovers.
    The status `infeasible` here means that no beams exist on these links.
    """
    started = time.perf_counter()
    frame = Frame.checked(channel, limits, previous)
    chosen = checked_links("links", frame, links)
    with borrowed_workspace(frame) as workspace:
        task = Task(workspace, threads=_checks.thread_count(threads))
        outcome = best_beams(frame, task, chosen, "these links")
    return outcome.as_plan(frame, "beamform", started)
