"""The table of methods."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from leofast import _checks
from leofast.planning.algorithms import core_methods, link_rules
from leofast.planning.algorithms.core_methods import best_beams, matched_beams
from leofast.planning.algorithms.fixed_links import BeamRule, LinkRule, two_step
from leofast.planning.algorithms.own_methods import LinkFunction, function_name, own_method
from leofast.planning.algorithms.shedding import with_shedding
from leofast.planning.algorithms.task_and_outcome import Method


def _baseline(name: str, choose_links: LinkRule, choose_beams: BeamRule) -> tuple[str, Method]:
    return name, with_shedding(two_step(name, choose_links, choose_beams))


_TABLE: dict[str, Method] = dict(
    [
        ("priced", core_methods.priced),
        ("reweighted", with_shedding(core_methods.reweighted)),
        _baseline("distance", link_rules.nearest, best_beams),
        _baseline("correlation", link_rules.least_correlated, best_beams),
        _baseline("random", link_rules.random, best_beams),
        _baseline("distance-mrt", link_rules.nearest_single, matched_beams),
        _baseline("correlation-mrt", link_rules.least_correlated_single, matched_beams),
        _baseline("random-mrt", link_rules.random_single, matched_beams),
        _baseline("strongest", link_rules.strongest, best_beams),
    ]
)
METHODS = tuple(_TABLE)
PAPER_METHODS = METHODS[: METHODS.index("strongest")]
"""The paper's seven methods and `priced`. Releases before 0.3.0 had no others."""
_LONGEST_VISIBLE = "longest-visible"
RUN_METHODS = (*METHODS, _LONGEST_VISIBLE)
"""The methods that a run or a sweep accepts."""


class _InRun(NamedTuple):
    """A method that a run has connected to its frames."""

    name: str
    method: Method


def methods_for(asynchronous: bool) -> tuple[str, ...]:
    """Return the names of the methods that can plan frames of this model."""
    return tuple(name for name in METHODS if not (asynchronous and name == "reweighted"))


def check_coherent(subject: str, asynchronous: bool) -> None:
    """Refuse the asynchronous model to a part of the paper's Algorithm 1."""
    if asynchronous:
        raise ValueError(
            f"{subject} is for the paper's coherent model alone, and this frame is asynchronous; "
            "plan it with the method priced, or with a baseline"
        )


def check_method(method: object, asynchronous: bool = False) -> None:
    """Refuse anything but a function or the name of a method that suits the model."""
    if callable(method) or isinstance(method, _InRun):
        return
    if not isinstance(method, str):
        raise TypeError(f"method must be a name or a function, not {type(method).__name__}")
    if method not in RUN_METHODS:
        hint = _checks.suggestion(method, RUN_METHODS) or f"; the methods are {', '.join(RUN_METHODS)}"
        raise ValueError(f"unknown method {method!r}{hint}")
    if asynchronous:
        check_coherent(f"the method {method}", method == "reweighted")


def in_run(method: str | LinkFunction, current_frame: Callable[[], Any]) -> Any:
    """Return what a run gives its scheduler as the method. `current_frame` returns the context of the frame in hand."""
    if callable(method):
        return _InRun(function_name(method), with_shedding(own_method(method, current_frame)))
    if method != _LONGEST_VISIBLE:
        return method
    rule = partial(link_rules.longest_visible, usable_s=lambda rows: current_frame()._usable_s_at(rows))
    return _InRun(*_baseline(_LONGEST_VISIBLE, rule, best_beams))


def find_method(method: str | LinkFunction, asynchronous: bool = False) -> tuple[str, Method]:
    """Return a method's name and implementation."""
    check_method(method, asynchronous)
    if isinstance(method, _InRun):
        return method
    if isinstance(method, str) and method == _LONGEST_VISIBLE:
        raise ValueError(
            f"the method {method} needs the orbits, which a channel does not hold; "
            "use it in lf.run, lf.sweep or the command"
        )
    if isinstance(method, str):
        return method, _TABLE[method]
    return function_name(method), with_shedding(own_method(method))
