"""What a planning method is given, and what it gives back."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from leofast._checks import Complexes, Flags, Floats, Indices
from leofast.planning.model.beams import Beams, callers_links
from leofast.planning.model.frame import Frame
from leofast.planning.model.plan import Iterate, Plan, Status
from leofast.planning.model.reasons import TOO_LATE, Obstacle, named
from leofast.planning.model.reweighting import Reweighting
from leofast.planning.scoring.metrics import Metrics, score, short_users

Progress = Callable[[str, float], object]
_ILL_CONDITIONED = "the channel is too ill-conditioned, and the solver's beams failed the final check"


@dataclass
class Task:
    """The options for planning one frame. `deadline` is a reading of `time.perf_counter`."""

    deadline: float = math.inf
    threads: int = 1
    seed: tuple[int, ...] = (0,)
    reweighting: Reweighting = field(default=Reweighting())
    credits_w: Floats | None = None
    """For each pair, the power that later frames save if its link is on in this frame."""
    progress: Progress | None = None
    ranks: Indices | None = None
    """The (U,) ranks of the users' priorities, with 0 the highest. It is None if no user may be shed."""
    gap: float | None = None
    recheck_s: float = 0.0
    """The time that an asynchronous plan's recheck takes per beam and pair. It must end by the deadline too."""

    def remaining_s(self) -> float:
        return self.deadline - time.perf_counter()

    def core_call(self) -> tuple[float, int, bool]:
        return self.remaining_s(), self.threads, threading.current_thread() is threading.main_thread()


@dataclass
class Outcome:
    """A method's result. `metrics` is there only if the beams were rechecked and found feasible."""

    beams: Complexes | None = None
    """The beams, as (L,U,N) for a channel and (K,N) for a network."""
    metrics: Metrics | None = None
    infeasible: bool = False
    """Whether it is proved that no plan exists."""
    timed_out: bool = False
    obstacle: Obstacle | None = None
    served: Flags | None = None
    """The users that are served. It is set only if some were shed."""
    lower_bound_w: float | None = None
    rate_prices_w: Floats | None = None
    budget_prices: Floats | None = None
    iterates: tuple[Iterate, ...] = ()
    stop: str = ""
    """The reason that the core gives for ending its search."""

    @classmethod
    def rechecked(
        cls, frame: Frame, beams: Beams, task: Task | None = None, failure: str = _ILL_CONDITIONED
    ) -> "Outcome":
        """Evaluate the beams in the caller's units, and accept them only if they meet every constraint."""
        progress = partial(task.progress, "checking") if task and task.progress else None
        metrics = score(frame, beams, task.threads if task else 1, progress)
        if metrics.feasible:
            return cls(beams.in_form_of(frame.channel), metrics)
        short = tuple(short_users(frame, metrics.rates, metrics.served))
        return cls(obstacle=Obstacle(cause="beams", users=short, detail=f"{failure}. {metrics.reason.rstrip('.')}"))

    def for_some(self, frame: Frame, served: Flags, obstacle: Obstacle | None) -> "Outcome":
        """Mark this as a plan for the `served` users alone. `obstacle` says why not all could be served."""
        if not (dropped := tuple(np.flatnonzero(~served).tolist())):
            return self
        names = named("user", frame.channel.user_ids, dropped)
        return replace(
            self, served=served, obstacle=replace(obstacle or TOO_LATE, dropped=dropped, dropped_names=names)
        )

    def as_plan(
        self, frame: Frame, method: str, started: float, look_ahead: str = "off", gap_search: str = "off"
    ) -> Plan:
        channel, metrics, obstacle = frame.channel, self.metrics, self.obstacle
        if metrics is None or self.beams is None:
            status, nothing = Status.INFEASIBLE if self.infeasible else Status.NOT_FOUND, Beams.none(channel)
            beams, links = nothing.in_form_of(channel), callers_links(channel, nothing.listed()[0])
            served, rates = np.zeros(channel.num_users, bool), np.zeros(channel.num_users)
            shares = None if channel.cells is None else rates
        else:
            status = Status.FEASIBLE if self.served is None else Status.PARTIAL
            beams, links, rates, shares = self.beams, metrics.links, metrics.rates, metrics._shares
            served = metrics.served if self.served is None else self.served
        return Plan._of(
            status=status,
            timed_out=self.timed_out,
            reason=obstacle.explain(because=obstacle.unit_note(frame.min_rate.max())) if obstacle else "",
            _obstacle=obstacle,
            beams=beams,
            links=links,
            served=served,
            rates=rates,
            total_power_w=metrics.total_power_w if metrics else math.nan,
            radiated_power_w=metrics.radiated_power_w if metrics else math.nan,
            handovers=metrics.handovers if metrics else 0,
            lower_bound_w=self.lower_bound_w,
            satellite_ids=channel.satellite_ids,
            user_ids=channel.user_ids,
            cells=channel.cells,
            cell_ids=channel.cell_ids,
            _shares=shares,
            method=method,
            look_ahead=look_ahead,
            gap_search=gap_search,
            rate_prices_w=self.rate_prices_w,
            budget_prices=self.budget_prices,
            iterates=self.iterates,
            solve_time_s=time.perf_counter() - started,
        )


Method = Callable[[Frame, Task], Outcome]
