"""The methods that run in the core, and the recheck of their answers."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from leofast._checks import Rows
from leofast.planning.algorithms import core_calls
from leofast.planning.algorithms.diagnosis import diagnose
from leofast.planning.algorithms.task_and_outcome import Outcome, Task
from leofast.planning.model.beams import Beams
from leofast.planning.model.frame import Frame
from leofast.planning.model.plan import Iterate
from leofast.planning.model.reasons import TOO_LATE, Obstacle
from leofast.radio.responses import squared_lengths

if TYPE_CHECKING:
    from leofast._core._baseline import Answer

_AMPLE = 1e12  # Budgets times this factor do not bind.
_BLAMED = 0.3  # A user is blamed for an exceeded budget if it takes at least this share of the worst user's power.


def _diagnosis(frame: Frame, answer: "Answer", links: str = "") -> Obstacle:
    cause, users, satellites, extra_power_w = answer.get("diagnosis", ("unknown", [], [], []))
    if cause == "unknown" and answer["timed_out"] and not answer["infeasible"]:
        return TOO_LATE
    return diagnose(frame, cause, users, satellites, extra_power_w, proved=answer["infeasible"], links=links)


def _read(frame: Frame, task: Task, answer: "Answer", links: str = "") -> Outcome:
    """Recheck the core's answer, or diagnose its failure. `links` names the links, if they were fixed beforehand."""
    if not answer["found"]:
        obstacle = _diagnosis(frame, answer, links)
        return Outcome(infeasible=answer["infeasible"], timed_out=answer["timed_out"], obstacle=obstacle)
    served = answer.get("served")
    if served is not None and False not in served.tolist():
        served = None
    beams = Beams(answer["beams"], answer.get("links"))
    outcome = Outcome.rechecked(frame if served is None else frame.serving(served), beams, task)
    outcome.timed_out = answer["timed_out"]
    if outcome.metrics is None:
        return outcome
    outcome.rate_prices_w, outcome.budget_prices = answer["rate_prices_w"], answer["budget_prices"]
    return outcome if served is None else outcome.for_some(frame, served, _diagnosis(frame, answer))


def screen(frame: Frame, task: Task) -> Outcome | None:
    """Return an infeasible outcome if one of the quick tests, which need no search, proves that no plan exists."""
    answer = core_calls.screen(frame)
    return _read(frame, task, answer) if answer["infeasible"] else None


def best_beams(frame: Frame, task: Task, rows: Rows, links_name: str) -> Outcome:
    """Find the beams of least power on these links. Here `infeasible` means only that these links have none."""
    answer = core_calls.beamform(frame, task, rows)
    return _read(frame, task, answer, links_name)


def matched_beams(frame: Frame, task: Task, rows: Rows, links_name: str) -> Outcome:
    """Aim a matched-filter beam at each link's user, or its cell's centre, at the least powers that meet the rates."""
    # The least powers do not depend on the budgets. With ample ones, a miss shows exactly how much power is lacking.
    ample = replace(frame, power_budget_w=np.minimum(frame.power_budget_w, 1e290) * _AMPLE)
    answer = core_calls.beamform(ample, task, rows, matched=True)
    if answer["found"]:
        senders, power_w = frame.index.satellite[answer["links"]], squared_lengths(answer["beams"])
        excess_w = np.bincount(senders, power_w, frame.power_budget_w.size) - frame.power_budget_w
        if over := np.flatnonzero(excess_w > 1e-9 * frame.power_budget_w).tolist():
            power_w *= np.isin(senders, over)
            worst = np.argsort(-power_w, kind="stable")[: np.count_nonzero(power_w >= _BLAMED * power_w.max())]
            blamed = frame.index.user[answer["links"][worst]].tolist()
            obstacle = diagnose(frame, "budgets", blamed, over, excess_w[over].tolist(), links=links_name)
            return Outcome(timed_out=answer["timed_out"], obstacle=obstacle)
    return replace(_read(frame, task, answer, links_name), rate_prices_w=None, budget_prices=None)


def priced(frame: Frame, task: Task) -> Outcome:
    """Choose links by Lagrangian relaxation, which also gives a lower bound and guides admission control."""
    answer = core_calls.priced(frame, task)
    outcome = _read(frame, task, answer)
    outcome.stop = "cut_short" if outcome.timed_out else answer.get("stop", "")
    if outcome.metrics is not None:
        # The plan meets its constraints only up to rounding, so a valid bound can lie slightly above its power.
        total_w, bound_w = outcome.metrics.total_power_w, answer["lower_bound_w"]
        outcome.lower_bound_w = total_w if total_w < bound_w < total_w * (1 + 1e-7) else bound_w
    return outcome


def reweighted(frame: Frame, task: Task) -> Outcome:
    """Run the paper's Algorithm 1."""
    answer = core_calls.reweighted(frame, task)
    outcome = _read(frame, task, answer)
    outcome.iterates = tuple(Iterate(*fields) for fields in answer.get("iterates", ()))
    return outcome
