"""A caller's function as a method."""

import inspect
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
from leofast.planning.model.reasons import Obstacle
from leofast.radio.network import Network

LinkFunction = Callable[..., object]
"""A function of the channel, the limits and the previous links that returns links or beams. See `plan_frame`.

In a run it may take the frame's context as well.
"""


def function_name(function: LinkFunction) -> str:
    return str(getattr(function, "__name__", type(function).__name__))


def _lacking(function: LinkFunction, *, follow_wrapped: bool) -> list[inspect.Parameter]:
    """Return the parameters that a call with three arguments leaves without a value."""
    try:
        signature = inspect.signature(function, follow_wrapped=follow_wrapped)
        given = signature.bind_partial(None, None, None).arguments
    except (TypeError, ValueError):  # A compiled function may have no signature. A wrong one shows in the call.
        return []
    left = (each for name, each in signature.parameters.items() if name not in given and each.default is each.empty)
    return [each for each in left if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)]


def _frame_parameter(function: LinkFunction) -> inspect.Parameter | None:
    """Return the parameter by which a function asks for the frame. One that can do with three arguments has none."""
    while inspect.getattr_static(function, "_guarded", None) is not None:  # These are leofast's own wrappers.
        function = vars(function)["_guarded"]
    # A decorator may supply an argument itself, so behind one only the name `frame` counts.
    lacking = _lacking(function, follow_wrapped=False) or [
        each for each in _lacking(function, follow_wrapped=True) if each.name == "frame"
    ]
    if len(lacking) == 1 and (lacking[0].kind is not lacking[0].KEYWORD_ONLY or lacking[0].name == "frame"):
        return lacking[0]
    return None


class _Lenient:
    def __init__(self, function: LinkFunction, report: Callable[[str], object]) -> None:
        self._guarded, self.report, self.__name__ = function, report, function_name(function)

    def __call__(self, *arguments: Any, **named: Any) -> object:
        return self._guarded(*arguments, **named)


def lenient(function: LinkFunction, report: Callable[[str], object]) -> LinkFunction:
    """Wrap a function so that an invalid output gives a frame without a plan, instead of raising an error.

    `report` is told what was wrong. What the function itself raises is still raised.
    """
    return _Lenient(function, report)


def _dimensions(name: str, value: object) -> tuple[int, str]:
    """Return how many axes an output has, and NumPy's letter for the kind of its numbers."""
    try:
        array = _checks.numeric_view(name, value, "biufc")
    except (TypeError, ValueError):  # The checks that follow put the fault into words.
        return np.ndim(value) if isinstance(value, np.ndarray) else 0, ""
    return array.ndim, array.dtype.kind


def _read_output(frame: Frame, name: str, output: object) -> Beams | Rows:
    channel, of = frame.channel, f" of method {name}"
    links, beams = None, output
    if isinstance(channel, Network) and isinstance(output, tuple) and len(output) == 2:
        links, beams = output
    dimensions, kind = _dimensions(f"beams{of}", beams)
    if isinstance(channel, Network) and links is None:
        if kind == "c":
            raise ValueError(f"the beams{of} need their links in a network: return (links, beams)")
        if kind == "b" and dimensions == 1:
            rows = np.flatnonzero(_checks.flag_array(f"the flags{of}", output, channel.mean.shape))
            output = callers_links(channel, frame.index.one_per_link(rows))
    elif kind == "c" or dimensions == (3 if links is None else 2):
        checked = Beams.checked(channel, beams, links, of)
        return Beams(checked.vectors.copy(), checked.rows)  # The plan must own its beams.
    return checked_links(f"the links{of}", frame, output)


def own_method(function: LinkFunction, current_frame: Callable[[], object] | None = None) -> Method:
    """Adapt a caller's function, which sees a rate of 0 for each user that is being shed."""
    name, parameter = function_name(function), _frame_parameter(function)
    if parameter and current_frame is None:
        raise TypeError(
            f"the method {name} asks for the frame with its argument {parameter.name!r}, and only lf.run, lf.sweep and "
            "the command have one to give; here a method takes (channel, limits, previous)"
        )

    def call(*arguments: object) -> object:
        if parameter is None or current_frame is None:
            return function(*arguments)
        if parameter.kind is not parameter.KEYWORD_ONLY:
            return function(*arguments, current_frame())
        return function(*arguments, frame=current_frame())

    def method(frame: Frame, task: Task) -> Outcome:
        if refusal := core_methods.screen(frame, task):
            return refusal
        limits = frame.limits_in_order()
        if np.any(frame.min_rate != limits.min_rate):
            limits = replace(limits, min_rate=frame.min_rate)
        output = call(frame.channel, limits, callers_links(frame.channel, frame.kept_links))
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
