"""The largest factor on every user's rate that still has a plan, which is max-min fairness.

A try that finds a plan is several times quicker than one that fails just above the edge. So the search climbs from
below, by secant steps on the headroom that each plan's multipliers predict, and bisects only after a failure.
"""

import math
import time
from dataclasses import dataclass, replace

import numpy as np

from leofast.planning.algorithms import core_calls, core_methods
from leofast.planning.algorithms.task_and_outcome import Outcome, Progress, Task
from leofast.planning.capacity.lone_rates import most_factor
from leofast.planning.capacity.margins import margins_of
from leofast.planning.model.beams import Beams, checked_rows
from leofast.planning.model.frame import Frame, Previous
from leofast.planning.model.limits import Limits
from leofast.planning.model.link_state import LinkState
from leofast.planning.model.plan import Plan
from leofast.planning.model.reasons import Obstacle, named
from leofast.planning.planner import Options, _recheck_times_s, check_progress
from leofast.radio.network import AnyChannel

# Steps, distances and headroom are differences between the logarithms of two factors.
_PRECISION = 0.002  # The search ends within this of the edge. Tries that are any closer take far longer.
_CAUTION = 0.7  # A step covers this share of the way to the predicted edge.
# A network's failures are so slow that its search also ends once the headroom and the predicted distance are below
# these. With fewer users, one user's choice of links can be worth more than the multipliers show.
_TRUSTED_HEADROOM, _NEAR_EDGE, _USERS_TO_TRUST = 0.015, 0.003, 16
# Ever less of a network's spare power is of use near the edge, so the distance falls as this power of the headroom.
_NETWORK_EXPONENT = 4 / 3
_FIRST_PROOF_STEP, _FIRST_NETWORK_PROOF_STEP = 0.025, 0.1
_FIRST_RATE = 1.0  # The first try gives nobody more bit/s/Hz, since crowded users get about this at any power.
_LONGEST_STEP, _MOST_TRIES = 3.0, 100
_MOST_SCALE = 1e6  # Beams that could grow by more are limited by interference alone, and might overflow.
_LEAST_RATE = 1e-30  # The core treats any lower rate as this one.
_CAUSES = dict.fromkeys(("unreachable", "zero_mean", "no_common_satellite"), "coverage") | {"too_few_links": "beams"}


@dataclass(frozen=True, eq=False)
class HighestRate:
    """The highest rates that were found for a frame, as one factor on every user's `min_rate`.

    Attributes:
        factor: `plan` gives each user its `min_rate` times this. It is 0 if no plan was found at any rate, and
            infinite if nobody needs a rate. In both cases the plan has no links.
        upper_bound: It is proved that no plan exists at a larger factor.
        plan: The rechecked plan. It spends whatever power and handovers raise the rate, so its power is not the least.
        limited_by: What keeps the factor from being higher: `power`, `interference`, `beams` if the satellites have
            too few links for the users, `coverage` if no satellite reaches a user, `deadline`, or `nothing`.
        reason: The same as a sentence, with the users that it concerns most.
    """

    factor: float
    upper_bound: float
    plan: Plan
    limited_by: str
    reason: str


def _distance_to_edge(plans: list[tuple[float, float]], exponent: float) -> float:
    """Predict how far the edge is from the last plan, by a secant. `plans` has the factor and the headroom of each."""
    (last_factor, last_headroom), (factor, headroom) = [(0.0, math.inf), *plans][-2:]
    if math.inf in (headroom, last_headroom):
        return float(min(headroom, headroom**exponent))
    step, fall = math.log(factor / last_factor), last_headroom**exponent - headroom**exponent
    most = min(headroom, headroom ** ((1 + exponent) / 2))  # A secant through distant plans can overshoot by far.
    return float(min(step / fall * headroom**exponent, most)) if fall > 0 else step


class _Search:
    """Holds the best plan so far, the least factor that failed, and the least that is proved to have no plan."""

    def __init__(self, frame: Frame, task: Task, progress: Progress | None) -> None:
        self.frame, self.task, self.progress = frame, task, progress or (lambda stage, share: None)
        self.factor, self.failed, self.upper_bound = 0.0, math.inf, most_factor(frame)
        self.best: Outcome | None = None
        self.plans: list[tuple[float, float]] = []
        self.timed_out = False

    def at(self, factor: float) -> Frame:
        return replace(self.frame, min_rate=self.frame.min_rate * factor)

    def attempt(self, factor: float, effort: str = "brief") -> bool:
        """Look for a plan, starting from the best so far, and return whether there is one.

        The core can search briefly, search in `full`, or seek only a `proof`.
        """
        frame, best = self.at(factor), self.best
        # Whether a plan exists does not depend on the fees, and they would keep useful links off.
        free = replace(frame, limits=replace(frame.limits, handover_power_w=0.0))
        if (frame.channel.asynchronous or effort == "full") and best is not None and best.metrics is not None:
            free = replace(free, earlier=LinkState.of(best.as_plan(frame, "priced", 0)))
        outcome = core_methods.priced(free, self.task) if effort == "full" else self._adapt(free, effort == "proof")
        self.timed_out |= outcome.timed_out or self.task.remaining_s() <= 0
        if outcome.metrics is not None:
            self.factor, self.best, self.failed = factor, outcome, self.failed if self.failed > factor else math.inf
            if best is None and self.task.deadline < math.inf and not self.timed_out:
                self._hold_back_time(outcome)
            elif best is not None and outcome.rate_prices_w is None:  # A first plan under a deadline has none.
                outcome.rate_prices_w, outcome.budget_prices = best.rate_prices_w, best.budget_prices
            self.plans.append((factor, margins_of(frame, outcome).headroom))
            return True
        self.failed = min(self.failed, factor)
        if outcome.infeasible:
            self.upper_bound = min(self.upper_bound, factor)
        return False

    def _hold_back_time(self, first: Outcome) -> None:
        """Time the last step on the first plan, since later plans are about as large, and end the search that early."""
        started = time.perf_counter()
        self.filled(first, is_hurried=True)
        self.task.deadline -= 2 * (time.perf_counter() - started)

    def _adapt(self, frame: Frame, seeks_proof: bool) -> Outcome:
        answer = core_calls.adapt(frame, self.task, self.best, seeks_proof=seeks_proof)
        outcome = Outcome()
        if answer["found"]:
            outcome = Outcome.rechecked(frame, Beams(answer["beams"], answer.get("links")), self.task)
        outcome.infeasible, outcome.timed_out = answer["infeasible"], answer["timed_out"]
        outcome.rate_prices_w, outcome.budget_prices = answer["rate_prices_w"], answer["budget_prices"]
        return outcome

    def obstacle_at_any_rate(self) -> Obstacle | None:
        """Return the proof that some user can have no link at all, if there is one."""
        outcome = core_methods.screen(
            replace(self.frame, min_rate=np.sign(self.frame.min_rate) * _LEAST_RATE), self.task
        )
        obstacle = outcome.obstacle if outcome else None
        return obstacle if obstacle and obstacle.cause in _CAUSES else None

    def climb(self) -> None:
        """Raise the factor until the edge is near."""
        highest = float(self.frame.min_rate.max())
        is_network, least_step, effort = self.frame.channel.asynchronous, 0.9 * _PRECISION, "brief"
        # The users of a coherent frame all draw on the same budgets, so each gets far less than it would alone.
        first_share = 1 / (4 if is_network else 2 * np.count_nonzero(self.frame.min_rate))
        factor, fall = min(float(first_share * self.upper_bound), _FIRST_RATE / highest), 2.0
        for tries in range(_MOST_TRIES):
            self.progress("raising the rate", 1 - 0.7**tries)
            if self.timed_out or not _LEAST_RATE < factor * highest < math.inf:
                return
            has_plan = self.attempt(factor, effort)
            if self.best is None:
                factor, fall = factor / fall, min(fall * fall, 1e4)
                continue
            bracket = min(math.log(min(self.failed, self.upper_bound) / self.factor), _LONGEST_STEP)
            step, is_spent = bracket / 2, self.plans[-1][1] < _TRUSTED_HEADROOM
            if bracket < _PRECISION:
                # If power is left over, the brief search may have missed better links.
                step = 2 * _PRECISION
                if is_spent or effort == "full" or self.factor * math.exp(step) > self.upper_bound:
                    return
                effort = "full"
            elif has_plan:
                is_large = is_network and self.frame.min_rate.size >= _USERS_TO_TRUST
                if is_large and is_spent and _distance_to_edge(self.plans, 1) < _NEAR_EDGE:
                    return
                distance = _distance_to_edge(self.plans, _NETWORK_EXPONENT if is_network else 1)
                if distance < bracket or self.failed == math.inf:
                    step = min(max(_CAUTION * distance, least_step), _CAUTION * bracket)
                least_step *= 1.5 if step == least_step else 1  # The predictions may keep falling short.
            factor = self.factor * math.exp(step)

    def prove(self) -> None:
        """Lower the bound. Proofs are quick only well above the edge, so the steps start wide and double."""
        step = _FIRST_NETWORK_PROOF_STEP if self.frame.channel.asynchronous else _FIRST_PROOF_STEP
        while not self.timed_out and 1.5 * step < min(math.log(self.upper_bound / self.factor), 2 * _LONGEST_STEP):
            self.progress("bounding the rate", self.factor / self.upper_bound)
            self.attempt(self.factor * math.exp(step), "proof")
            step *= 2

    @np.errstate(all="ignore")
    def filled(self, best: Outcome, is_hurried: bool) -> tuple[float, Outcome]:
        """Scale the beams up to the budgets, all alike or each satellite's alone, and return the better recheck."""
        assert best.beams is not None and best.metrics is not None
        frame, links, loads_w = self.frame, best.metrics.links, best.metrics.satellite_power_w
        rows = checked_rows("links", frame.channel, links)
        vectors = best.beams[links] if links.dtype == bool else best.beams
        each = np.sqrt(frame.power_budget_w / loads_w)[frame.index.satellite[rows], None].clip(max=_MOST_SCALE)
        wanted, lower, found = frame.min_rate > 0, self.at(self.factor / 2), []
        for scale in [each.min(), each][: 1 if is_hurried else 2]:
            outcome = Outcome.rechecked(lower, Beams(vectors * scale, rows), self.task)
            if outcome.metrics is not None:
                found.append((float((outcome.metrics.rates[wanted] / frame.min_rate[wanted]).min()), outcome))
        return max(found, key=lambda pair: pair[0])


def _limit(frame: Frame, best: Outcome) -> tuple[str, str]:
    margins = margins_of(frame, best)
    order = np.argsort(-margins.slopes_w, kind="stable")
    worst = order[: max(np.count_nonzero(margins.slopes_w > margins.slopes_w.max() / 2), 1)]
    whom = named("user", frame.channel.user_ids, worst.tolist())
    if margins.noise_rise > 2:
        return "interference", f"Interference and scatter outweigh the noise, and limit the rate above all for {whom}."
    return "power", f"The power budgets limit the rate, above all for {whom}."


def highest_rate(
    channel: AnyChannel,
    limits: Limits,
    previous: Previous = None,
    *,
    deadline_s: float | None = None,
    threads: int = 1,
    progress: Progress | None = None,
) -> HighestRate:
    """Find the largest factor on every user's `min_rate` that still has a plan, and prove a bound on it.

    The factor may be below 1. A user whose `min_rate` is 0 is left out.

    Args:
        channel: the frame's channel, or a network.
        limits: the rates that are scaled, and the capacities and budgets that hold.
        previous: the links of the frame before, as for `plan_frame`.
        deadline_s: seconds from this call, after which the best factor and bound so far come back.
        threads: for large frames; the result is the same for any count.
        progress: called now and then with the name of a stage and the share of it that is done, from 0 to 1.
    """
    started = time.perf_counter()
    frame = Frame.checked(channel, limits, previous)
    options = Options.checked("priced", deadline_s, False, 0, threads, None)
    check_progress(progress)
    if 0 < frame.min_rate.max() < 1e-300:
        raise ValueError("min_rate is so small that the factor on it could overflow a float; 1e-300 is the least")
    deadline = options.deadline(started)
    held_back_s, recheck_s = _recheck_times_s(frame, deadline, options.threads)
    # A plan is rechecked as it is found, and again once it is scaled.
    search = _Search(frame, Task(deadline - 2 * held_back_s, options.threads, recheck_s=2 * recheck_s), progress)
    outcome = Outcome.rechecked(search.at(0), Beams.none(channel))
    factor, limited_by, reason = 0.0, "deadline", "No plan was found before the deadline."
    if not frame.min_rate.any():
        factor, limited_by, reason = math.inf, "nothing", "No user needs a rate."
    elif obstacle := search.obstacle_at_any_rate():
        search.upper_bound, limited_by, reason = 0.0, _CAUSES[obstacle.cause], obstacle.explain()
    else:
        search.climb()
        if search.best is not None:
            is_cut_short = search.timed_out
            search.prove()
            factor, outcome = search.filled(best := search.best, search.timed_out)
            outcome.rate_prices_w, outcome.budget_prices = best.rate_prices_w, best.budget_prices
            limited_by, reason = _limit(search.at(search.factor), best)
            if is_cut_short:
                limited_by, reason = "deadline", "The deadline ended the search."
        elif not search.timed_out:
            limited_by, reason = "power", "No plan was found at any rate that the solver can tell from 0."
    outcome.timed_out = search.timed_out
    search.progress("done", 1.0)
    return HighestRate(factor, search.upper_bound, outcome.as_plan(frame, "priced", started), limited_by, reason)
