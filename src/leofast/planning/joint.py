"""The two methods that choose links and beams together. Both run wholly in the core."""

import time

from leofast.planning.frame import Frame
from leofast.planning.plan import Iterate
from leofast.planning.task import Outcome, Task


def priced(frame: Frame, task: Task) -> Outcome:
    """Search by the prices of links, and prove a lower bound."""
    give_up_s = task.give_up - time.perf_counter()
    answer = task.workspace.priced(
        frame.core_fields(), task.core_call(), task.credits_w, task.first_plan_only, give_up_s
    )
    outcome = Outcome.from_core(frame, answer)
    if outcome.metrics is not None:
        # The plan meets its limits only up to rounding, so an exact bound can lie that far above it.
        total_w, bound_w = outcome.metrics.total_power_w, answer["lower_bound_w"]
        outcome.lower_bound_w = total_w if total_w < bound_w < total_w * (1 + 1e-7) else bound_w
    return outcome


def reweighted(frame: Frame, task: Task) -> Outcome:
    """Run the paper's Algorithm 1."""
    constants = task.reweighting
    answer = task.workspace.reweighted(
        frame.core_fields(),
        task.core_call(),
        constants.epsilon,
        constants.initial_penalty,
        constants.max_penalty,
        constants.penalty_growth,
        constants.max_outer_iterations,
        constants.max_inner_iterations,
        constants.tolerance,
    )
    outcome = Outcome.from_core(frame, answer)
    outcome.iterates = tuple(Iterate(*fields) for fields in answer.get("iterates", ()))
    return outcome
