"""Planning frames from a channel and limits alone; nothing here knows of orbits."""

from leofast.planning.limits import Limits
from leofast.planning.metrics import Metrics, evaluate
from leofast.planning.plan import Iterate, Plan, Status

METHODS = ("priced", "reweighted", "distance", "correlation", "random", "distance-mrt", "correlation-mrt", "random-mrt")


def check_method(method: object) -> None:
    if not callable(method) and method not in METHODS:
        raise ValueError(f"unknown method {method!r}")


__all__ = ["METHODS", "Iterate", "Limits", "Metrics", "Plan", "Status", "check_method", "evaluate"]
