"""Slow reference implementations on general solvers, against which the core is checked and timed.

`beamform`, `solve_subproblem` and `plan_frame` need the extra `reference`; `check_newton_step` does not.
"""

from leofast.reference.given_links import beamform
from leofast.reference.newton import NewtonCheck, check_newton_step
from leofast.reference.reweighted import plan_frame
from leofast.reference.subproblem import TimedSubproblemResult, solve_subproblem
from leofast.reference.timed_plan import TimedPlan

__all__ = [
    "NewtonCheck",
    "TimedPlan",
    "TimedSubproblemResult",
    "beamform",
    "check_newton_step",
    "plan_frame",
    "solve_subproblem",
]
