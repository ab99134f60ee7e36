"""The table of methods."""

from leofast import _checks
from leofast.planning import joint, link_rules
from leofast.planning.fixed_links import LinkFunction, best_beams, own_rule, two_step
from leofast.planning.mrt import maximum_ratio
from leofast.planning.task import Method

_TABLE: dict[str, Method] = {
    "priced": joint.priced,
    "reweighted": joint.reweighted,
    "distance": two_step("distance", link_rules.nearest, best_beams),
    "correlation": two_step("correlation", link_rules.least_correlated, best_beams),
    "random": two_step("random", link_rules.random, best_beams),
    "distance-mrt": two_step("distance-mrt", link_rules.nearest_single, maximum_ratio),
    "correlation-mrt": two_step("correlation-mrt", link_rules.least_correlated_single, maximum_ratio),
    "random-mrt": two_step("random-mrt", link_rules.random_single, maximum_ratio),
}
METHODS = tuple(_TABLE)


def check_method(method: object) -> None:
    """Refuse anything but a method's name or a function."""
    if callable(method):
        return
    if not isinstance(method, str):
        raise TypeError(f"method must be a name or a function, not {type(method).__name__}")
    if method not in _TABLE:
        hint = _checks.suggestion(method, METHODS) or f"; the methods are {', '.join(METHODS)}"
        raise ValueError(f"unknown method {method!r}{hint}")


def find_method(method: str | LinkFunction) -> tuple[str, Method]:
    """Return a method's name and implementation."""
    check_method(method)
    if isinstance(method, str):
        return method, _TABLE[method]
    name = getattr(method, "__name__", type(method).__name__)
    return name, two_step(name, own_rule(name, method), best_beams)
