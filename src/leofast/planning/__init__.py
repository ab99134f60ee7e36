"""Planning frames from a channel and its limits. Nothing here depends on orbits.

`planner.py` plans one frame and `scheduler.py` a sequence of them. They build on `algorithms/`, `lookahead/` and
`saving/`, which in turn build on `scoring/` and `model/`.
"""

from leofast.planning.algorithms.method_table import (
    METHODS,
    PAPER_METHODS,
    RUN_METHODS,
    check_method,
    in_run,
    methods_for,
)
from leofast.planning.algorithms.own_methods import lenient
from leofast.planning.algorithms.subproblem import SubproblemResult, solve_subproblem
from leofast.planning.capacity.highest_rate import highest_rate
from leofast.planning.model.limits import Limits
from leofast.planning.model.plan import Iterate, Plan, Status
from leofast.planning.model.reweighting import Reweighting
from leofast.planning.planner import beamform, plan_frame
from leofast.planning.scheduler import Scheduler
from leofast.planning.scoring.metrics import Metrics, evaluate

__all__ = [
    "METHODS",
    "PAPER_METHODS",
    "RUN_METHODS",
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
    "highest_rate",
    "in_run",
    "lenient",
    "methods_for",
    "plan_frame",
    "solve_subproblem",
]
