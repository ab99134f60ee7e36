"""Planning one frame: from a caller's arguments to a Plan."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from leofast import _checks
from leofast._checks import Flags, Floats
from leofast.planning.fixed_links import LinkFunction, best_beams, checked_links
from leofast.planning.frame import Frame, Previous
from leofast.planning.limits import Limits
from leofast.planning.methods import check_method, find_method
from leofast.planning.plan import Plan, Status
from leofast.planning.reasons import named
from leofast.planning.reweighting import Reweighting
from leofast.planning.shedding import Shedder
from leofast.planning.task import MAX_THREADS, Outcome, Task, borrowed_workspace
from leofast.radio.channel import Channel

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
            _checks.whole_number("threads", threads, least=1, most=MAX_THREADS),
            reweighting or _DEFAULT_REWEIGHTING,
        )

    def deadline(self, started: float) -> float:
        return math.inf if self.deadline_s is None else started + self.deadline_s


def checked_priorities(frame: Frame, priorities: ArrayLike | None) -> Floats | None:
    if priorities is None:
        return None
    numbers = _checks.numeric_view("priorities", priorities, "biuf").astype(float)
    return _checks.real_array("priorities", numbers, frame.min_rate.shape, signed=True)


def _as_plan(
    frame: Frame, outcome: Outcome, method: str, started: float, served: Flags | None, look_ahead: str
) -> Plan:
    channel, metrics = frame.channel, outcome.metrics
    if metrics is None:
        status = Status.INFEASIBLE if outcome.infeasible else Status.NOT_FOUND
    else:
        status = Status.FEASIBLE if served is None else Status.PARTIAL
    return Plan(
        status=status,
        timed_out=outcome.timed_out,
        reason=outcome.reason,
        beams=np.zeros_like(channel.response) if outcome.beams is None else outcome.beams,
        links=metrics.links if metrics else np.zeros_like(frame.kept),
        served=served if served is not None else metrics.served if metrics else np.zeros(channel.num_users, bool),
        rates=metrics.rates if metrics else np.zeros(channel.num_users),
        total_power_w=metrics.total_power_w if metrics else math.nan,
        radiated_power_w=metrics.radiated_power_w if metrics else math.nan,
        handovers=metrics.handovers if metrics else 0,
        lower_bound_w=outcome.lower_bound_w,
        satellite_ids=channel.satellite_ids,
        user_ids=channel.user_ids,
        method=method,
        look_ahead=look_ahead,
        rate_prices_w=outcome.rate_prices_w,
        budget_prices=outcome.budget_prices,
        iterates=outcome.iterates,
        solve_time_s=time.perf_counter() - started,
    )


def solve_frame(
    frame: Frame,
    options: Options,
    started: float,
    priorities: Floats | None,
    credits_w: Floats | None = None,
    look_ahead: str = "off",
    seed_suffix: tuple[int, ...] = (),
) -> Plan:
    """Plan a checked frame, shedding users if that is allowed and needed."""
    name, method = find_method(options.method)
    deadline = options.deadline(started)
    # Half of the time is held back for shedding, until a plan for everyone turns up.
    give_up = (time.perf_counter() + deadline) / 2 if options.shed else deadline
    served = None
    with borrowed_workspace(frame) as workspace:
        task = Task(
            workspace, deadline, give_up, options.threads, options.seed + seed_suffix, options.reweighting, credits_w
        )
        outcome = method(frame, task)
        if outcome.metrics is None and options.shed:
            ranks = np.zeros_like(frame.min_rate) if priorities is None else priorities
            shedder = Shedder(frame, method, task, ranks, frame.served_before)
            if found := shedder.run(whole_is_refused=not outcome.timed_out):
                served, partial = found
                dropped = np.flatnonzero(~served).tolist()
                names = named("user", frame.channel.user_ids, dropped, most=len(dropped))
                outcome = replace(
                    partial,
                    reason=f"Dropped {names}. With everyone: {outcome.reason}" if dropped else "",
                    timed_out=partial.timed_out or outcome.timed_out,
                )
                served = served if dropped else None
            elif task.remaining_s() <= 0:
                outcome.timed_out = True
    return _as_plan(frame, outcome, name, started, served, look_ahead)


def plan_frame(
    channel: Channel,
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
) -> Plan:
    """Choose the links and beams that give every user its rate at the least total power.

    A frame without a plan is a result, not an exception: see the plan's `status` and `reason`.

    Args:
        channel: the frame's channel.
        limits: the rates, capacities, budgets and handover costs.
        previous: the links of the frame before, as (L,U) booleans or as a plan, which is matched by identifier.
        method: one of `METHODS`, or a function ``(channel, limits, previous links) -> (L,U) links``.
        deadline_s: seconds from this call, after which the best plan so far comes back.
        shed: if not everyone can be served, serve as many as possible.
        priorities: (U,) numbers for shedding; a user is never dropped for the sake of users of lower priority.
        seed: of the two random baselines.
        threads: for large frames; the plan is the same for any count.
        reweighting: the constants of the `reweighted` method.
    """
    started = time.perf_counter()
    frame = Frame.checked(channel, limits, previous)
    options = Options.checked(method, deadline_s, shed, seed, threads, reweighting)
    return solve_frame(frame, options, started, checked_priorities(frame, priorities))


def beamform(
    channel: Channel, limits: Limits, links: ArrayLike, previous: Previous = None, *, threads: int = 1
) -> Plan:
    """Return the plan of least power on the given (L,U) links, which must be usable and within `max_users`.

    The status `infeasible` here means that no beams exist on these links.
    """
    started = time.perf_counter()
    frame = Frame.checked(channel, limits, previous)
    chosen = checked_links("links", frame, links)
    with borrowed_workspace(frame) as workspace:
        task = Task(workspace, threads=_checks.whole_number("threads", threads, least=1, most=MAX_THREADS))
        outcome = best_beams(frame, task, chosen, "these links")
    return _as_plan(frame, outcome, "beamform", started, None, "off")
