"""Methods that fix the links first, and choose the beams afterwards."""

from collections.abc import Callable
from dataclasses import replace

from leofast._checks import Rows
from leofast.planning.algorithms import core_methods
from leofast.planning.algorithms.task_and_outcome import Method, Outcome, Task
from leofast.planning.model.beams import checked_rows
from leofast.planning.model.frame import Frame
from leofast.planning.model.reasons import TOO_LATE
from leofast.planning.scoring.metrics import link_faults
from leofast.planning.scoring.shares import in_service

LinkRule = Callable[[Frame, Task], Rows]
BeamRule = Callable[[Frame, Task, Rows, str], Outcome]


def checked_links(name: str, frame: Frame, value: object) -> Rows:
    """Return the rows of a caller's links, which must be usable and within the limits on their counts."""
    rows = checked_rows(name, frame.channel, value)
    if faults := link_faults(frame, rows, in_service(frame)):
        raise ValueError(f"{name} {'; they '.join(faults)}")
    return rows


def on_chosen_links(frame: Frame, task: Task, choose_beams: BeamRule, rows: Rows, method_name: str) -> Outcome:
    """Choose beams on a method's links. A failure does not prove the frame infeasible, as other links might work."""
    if task.remaining_s() <= 0:
        return Outcome(timed_out=True, obstacle=TOO_LATE)
    outcome = choose_beams(frame, task, rows, f"the links of {method_name}")
    return replace(outcome, infeasible=False)


def two_step(name: str, choose_links: LinkRule, choose_beams: BeamRule) -> Method:
    """Return the method that first chooses the links by one rule, and then the beams by the other."""

    def method(frame: Frame, task: Task) -> Outcome:
        if refusal := core_methods.screen(frame, task):
            return refusal
        return on_chosen_links(frame, task, choose_beams, choose_links(frame, task), name)

    return method
