"""Planning frames from a channel and limits alone; nothing here knows of orbits."""

from leofast.planning.limits import Limits
from leofast.planning.methods import METHODS, check_method, methods_for
from leofast.planning.metrics import Metrics, evaluate
from leofast.planning.own_methods import lenient
from leofast.planning.plan import Iterate, Plan, Status
from leofast.planning.planner import beamform, plan_frame
from leofast.planning.reweighting import Reweighting
from leofast.planning.scheduler import Scheduler
from leofast.planning.subproblem import SubproblemResult, solve_subproblem

__all__ = [
    "METHODS",
    "Iterate",
    "Limits",
    "Metrics",
    "Plan",
    "Reweighting",
    "Scheduler",
    "Status",
    "SubproblemResult",
    "beamform",
    "check_method",
    "evaluate",
    "lenient",
    "methods_for",
    "plan_frame",
    "solve_subproblem",
]
