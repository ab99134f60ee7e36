"""A caller's function as a method."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from leofast._checks import Rows
from leofast.planning import solver
from leofast.planning.beams import Beams, callers_links
from leofast.planning.fixed_links import checked_links, on_chosen_links
from leofast.planning.frame import Frame
from leofast.planning.limits import Limits
from leofast.planning.reasons import Obstacle
from leofast.planning.task import Method, Outcome, Task
from leofast.radio.network import Network

LinkFunction = Callable[[Any, Limits, Any], object]
"""From the channel or network, the limits and the previous links to links or beams, as `plan_frame` describes."""


def function_name(function: LinkFunction) -> str:
    return str(getattr(function, "__name__", type(function).__name__))


class _Lenient:
    def __init__(self, function: LinkFunction, report: Callable[[str], object]) -> None:
        self._function, self.report, self.__name__ = function, report, function_name(function)

    def __call__(self, channel: Any, limits: Limits, previous: Any) -> object:
        return self._function(channel, limits, previous)


def lenient(function: LinkFunction, report: Callable[[str], object]) -> LinkFunction:
    """Return the method for which an unacceptable output is no error, but a frame without a plan.

    `report` is told what was wrong. What the function itself raises is still raised.
    """
    return _Lenient(function, report)


def _dimensions(value: object) -> int:
    try:
        return np.asarray(value).ndim
    except ValueError:  # it is ragged, which the checks that follow put into words
        return 0


def _read_output(frame: Frame, name: str, output: object) -> Beams | Rows:
    channel, of = frame.channel, f" of method {name}"
    if isinstance(channel, Network):
        if isinstance(output, tuple) and len(output) == 2 and _dimensions(output[1]) == 2:
            return Beams.checked(channel, np.array(output[1]), output[0], of)
        if isinstance(output, np.ndarray) and output.dtype.kind == "c":
            raise ValueError(f"the beams{of} need their links in a network: return (links, beams)")
    elif _dimensions(output) == 3:
        return Beams.checked(channel, np.array(output), None, of)  # a copy, since the plan will own it
    return checked_links(f"the links{of}", frame, output)


def own_method(function: LinkFunction) -> Method:
    """Adapt a caller's function, which sees a rate of 0 for each user that is being shed."""
    name = function_name(function)

    def method(frame: Frame, task: Task) -> Outcome:
        if refusal := solver.screen(frame, task):
            return refusal
        limits = frame.limits
        if np.any(frame.min_rate != limits.min_rate):
            limits = replace(limits, min_rate=frame.min_rate)
        output = function(frame.channel, limits, callers_links(frame.channel, np.flatnonzero(frame.kept)))
        try:
            chosen = _read_output(frame, name, output)
        except Exception as error:  # another library's array may raise anything as it is read
            if not isinstance(function, _Lenient):
                raise
            function.report(str(error))
            return Outcome(obstacle=Obstacle(cause="output", detail=str(error)))
        if isinstance(chosen, Beams):
            return Outcome.rechecked(frame, chosen, task, f"the beams of method {name} are not feasible")
        return on_chosen_links(frame, task, solver.best_beams, chosen, name)

    return method
