"""Methods that fix the links first, and choose the beams afterwards."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from leofast import _checks
from leofast._checks import Flags
from leofast.planning.frame import Frame
from leofast.planning.limits import Limits
from leofast.planning.reasons import TOO_LATE, named
from leofast.planning.task import Method, Outcome, Task
from leofast.radio.channel import Channel

LinkFunction = Callable[[Channel, Limits, Flags], ArrayLike]
"""A caller's own rule: from the channel, the limits and the (L,U) previous links to the (L,U) links."""
LinkRule = Callable[[Frame, Task], Flags]
BeamRule = Callable[[Frame, Task, Flags, str], Outcome]


def checked_links(name: str, frame: Frame, value: object) -> Flags:
    """Return links that are usable and within the capacities."""
    links = _checks.flag_array(name, value, frame.kept.shape)
    satellite_ids = frame.channel.satellite_ids
    if over := np.flatnonzero(links.sum(1) > frame.max_users).tolist():
        raise ValueError(f"{name} exceed max_users on {named('satellite', satellite_ids, over)}")
    for satellite, user in np.argwhere(links > frame.channel.usable):
        pair = f"satellite {satellite_ids[satellite]} and user {frame.channel.user_ids[user]}"
        raise ValueError(f"{name} include a pair that is not usable: {pair}")
    return links


def best_beams(frame: Frame, task: Task, links: Flags, links_name: str) -> Outcome:
    """Solve for the least power on the links. Here `infeasible` is about these links alone."""
    answer = task.workspace.beamform(frame.core_fields(links), task.core_call())
    return Outcome.from_core(frame, answer, links=links_name)


def two_step(name: str, choose_links: LinkRule, choose_beams: BeamRule) -> Method:
    """Return the method that applies one rule after the other."""

    def method(frame: Frame, task: Task) -> Outcome:
        if (screened := task.workspace.screen(frame.core_fields()))["infeasible"]:
            return Outcome.from_core(frame, screened)
        links = choose_links(frame, task)
        if task.remaining_s() <= 0:
            return Outcome(timed_out=True, reason=TOO_LATE)
        outcome = choose_beams(frame, task, links, f"the links of {name}")
        outcome.infeasible = False  # other links might do
        return outcome

    return method


def own_rule(name: str, function: LinkFunction) -> LinkRule:
    """Adapt a caller's function, which sees a rate of 0 for each user that is being shed."""

    def rule(frame: Frame, task: Task) -> Flags:
        limits = frame.limits
        if np.any(frame.min_rate != limits.min_rate):
            limits = replace(limits, min_rate=frame.min_rate)
        return checked_links(f"the links of method {name}", frame, function(frame.channel, limits, frame.kept))

    return rule
