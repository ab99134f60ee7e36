"""A caller's function as a method."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from leofast import _checks
from leofast._checks import Rows
from leofast.planning.algorithms import core_methods
from leofast.planning.algorithms.fixed_links import checked_links, on_chosen_links
from leofast.planning.algorithms.task_and_outcome import Method, Outcome, Task
from leofast.planning.model.beams import Beams, callers_links
from leofast.planning.model.frame import Frame
from leofast.planning.model.limits import Limits
from leofast.planning.model.reasons import Obstacle
from leofast.radio.network import Network

LinkFunction = Callable[[Any, Limits, Any], object]
"""A function of the channel, the limits and the previous links that returns links or beams. See `plan_frame`."""


def function_name(function: LinkFunction) -> str:
    return str(getattr(function, "__name__", type(function).__name__))


class _Lenient:
    def __init__(self, function: LinkFunction, report: Callable[[str], object]) -> None:
        self._function, self.report, self.__name__ = function, report, function_name(function)

    def __call__(self, channel: Any, limits: Limits, previous: Any) -> object:
        return self._function(channel, limits, previous)


def lenient(function: LinkFunction, report: Callable[[str], object]) -> LinkFunction:
    """Wrap a function so that an invalid output gives a frame without a plan, instead of raising an error.

    `report` is told what was wrong. What the function itself raises is still raised.
    """
    return _Lenient(function, report)


def _dimensions(name: str, value: object) -> tuple[int, bool]:
    """Return how many axes an output has, and whether it is complex."""
    try:
        array = _checks.numeric_view(name, value, "biufc")
    except (TypeError, ValueError):  # The checks that follow put the fault into words.
        return np.ndim(value) if isinstance(value, np.ndarray) else 0, False
    return array.ndim, array.dtype.kind == "c"


def _read_output(frame: Frame, name: str, output: object) -> Beams | Rows:
    channel, of = frame.channel, f" of method {name}"
    links, beams = None, output
    if isinstance(channel, Network) and isinstance(output, tuple) and len(output) == 2:
        links, beams = output
    dimensions, is_complex = _dimensions(f"beams{of}", beams)
    if isinstance(channel, Network) and links is None:
        if is_complex:
            raise ValueError(f"the beams{of} need their links in a network: return (links, beams)")
    elif is_complex or dimensions == (3 if links is None else 2):
        checked = Beams.checked(channel, beams, links, of)
        return Beams(checked.vectors.copy(), checked.rows)  # The plan must own its beams.
    return checked_links(f"the links{of}", frame, output)


def own_method(function: LinkFunction) -> Method:
    """Adapt a caller's function, which sees a rate of 0 for each user that is being shed."""
    name = function_name(function)

    def method(frame: Frame, task: Task) -> Outcome:
        if refusal := core_methods.screen(frame, task):
            return refusal
        limits = frame.limits_in_order()
        if np.any(frame.min_rate != limits.min_rate):
            limits = replace(limits, min_rate=frame.min_rate)
        output = function(frame.channel, limits, callers_links(frame.channel, frame.kept_links))
        try:
            chosen = _read_output(frame, name, output)
        except Exception as error:  # Reading another library's array may raise any exception.
            if not isinstance(function, _Lenient):
                raise
            function.report(str(error))
            return Outcome(obstacle=Obstacle(cause="output", detail=str(error)))
        if isinstance(chosen, Beams):
            return Outcome.rechecked(frame, chosen, task, f"the beams of method {name} are not feasible")
        return on_chosen_links(frame, task, core_methods.best_beams, chosen, name)

    return method
