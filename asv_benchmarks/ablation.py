"""What each optional stage of a solver gains and costs, measured by planning the same frames without it.

The harness knows no model. A suite is a named list of cases, and a case is a frame with its options for `plan_frame`.
"""

import math
import statistics
import time
from typing import Any, NamedTuple

import leofast as lf
from leofast._core import stages

_NOTABLE = 0.01  # A frame counts as costlier when its power rises by this share.


class Case(NamedTuple):
    frame: tuple  # The channel, the limits and the previous links.
    options: dict[str, Any]


class Result(NamedTuple):
    """What is kept of one plan."""

    status: str
    served: int
    served_again: int  # Those of the served users that the previous plan served, if it is given as a Plan.
    power_w: float
    gap: float | None
    cpu_s: float


class Effect(NamedTuple):
    """What changes on one suite when stages are switched off. Positive figures mean that the stages help."""

    frames: int
    plans_lost: int  # Frames that served everyone, less those that do so now.
    proofs_lost: int  # The same for frames that are proved infeasible.
    users_lost: int  # Summed over the frames that have a plan either way, or a partial plan one way.
    returning_users_lost: int
    costlier: int  # Frames whose power rises by over 1%, less those whose power falls by as much.
    power_percent: float  # The mean rise, over frames that serve as many users either way.
    gap_points: float  # The mean rise of the gap in those frames, in percentage points.
    time_ratio: float  # CPU time without the stages over CPU time with them.


def plan_case(case, without=()):
    """Plan one case without the named stages."""
    with stages.without(*without):
        started = time.process_time()
        plan = lf.plan_frame(*case.frame, **case.options)
        cpu_s = time.process_time() - started
    previous = case.frame[2] if len(case.frame) > 2 else None
    served_again = int((plan.served & previous.served).sum()) if isinstance(previous, lf.Plan) else 0
    return Result(str(plan.status), int(plan.served.sum()), served_again, plan.total_power_w, plan.gap, cpu_s)


def compare(full, reduced):
    """Return the effect of the missing stages, from the results with them and without them."""
    pairs = list(zip(full, reduced, strict=True))
    planned = [(old, new) for old, new in pairs if (old.served and new.served) or "partial" in (old.status, new.status)]
    alike = [(old, new) for old, new in planned if old.served == new.served and old.power_w > 0]
    rises = [math.log(new.power_w / old.power_w) for old, new in alike]
    gaps = [new.gap - old.gap for old, new in alike if old.gap is not None and new.gap is not None]
    return Effect(
        frames=len(pairs),
        plans_lost=sum((old.status == "feasible") - (new.status == "feasible") for old, new in pairs),
        proofs_lost=sum((old.status == "infeasible") - (new.status == "infeasible") for old, new in pairs),
        users_lost=sum(old.served - new.served for old, new in planned),
        returning_users_lost=sum(old.served_again - new.served_again for old, new in planned),
        costlier=sum((rise > _NOTABLE) - (rise < -_NOTABLE) for rise in rises),
        power_percent=100 * math.expm1(statistics.fmean(rises or [0])),
        gap_points=100 * statistics.fmean(gaps or [0]),
        time_ratio=sum(new.cpu_s for new in reduced) / sum(old.cpu_s for old in full),
    )


def measure(cases, variants):
    """Return the effect of each variant, which is a tuple of the stages to switch off together.

    The variants take turns on each case, so a change in the machine's load affects them all alike.
    """
    results = {variant: [] for variant in [(), *variants]}
    order = list(results)
    for number, case in enumerate(cases):
        if number == 0:
            plan_case(case)  # The first plan of a size allocates the workspace.
        # The first plan of a case finds the caches cold, so each variant goes first in turn.
        first = number % len(order)
        for variant in order[first:] + order[:first]:
            results[variant].append(plan_case(case, variant))
    return {variant: compare(results[()], results[variant]) for variant in variants}


def ablate(prefix, suites, shown_on=None):
    """Return {(stage, suite): effect} for every stage whose name starts with `prefix`, a string or a tuple of them.

    `suites` maps a name to its cases, or to a function that makes them. `shown_on` maps each stage to the names of the
    suites to measure it on. By default every stage is measured on every suite.
    """
    names = [name for name in stages.names() if name.startswith(prefix)]
    shown_on = shown_on or dict.fromkeys(names, tuple(suites))
    if set(shown_on) != set(names):
        raise ValueError(f"these stages are unknown or have no suite: {sorted(set(shown_on) ^ set(names))}")
    effects = {}
    for suite, cases in suites.items():
        if variants := [(name,) for name in names if suite in shown_on[name]]:
            for (name,), effect in measure(cases() if callable(cases) else cases, variants).items():
                effects[name, suite] = effect
    return {(name, suite): effects[name, suite] for name in shown_on for suite in shown_on[name]}


def _losses_in_words(effect):
    counts = {
        "Plans lost": effect.plans_lost,
        "Proofs of infeasibility lost": effect.proofs_lost,
        "Users lost": effect.users_lost,
        "Users lost who were served before": effect.returning_users_lost,
        "Plans over 1% costlier": effect.costlier,
    }
    return ". ".join(f"{words}: {count:,}" for words, count in counts.items() if count) or "None"


def effects_table(effects):
    """Return the header and the rows of a table for the manual, from the result of `ablate`."""
    header = ("Stage switched off", "Frames", "Net losses", "Mean power", "Mean gap, in points", "CPU time")
    return header, [
        (
            f"`{name.partition('.')[2]}`",
            f"{effect.frames:,} {suite}",
            _losses_in_words(effect),
            f"{effect.power_percent:+z.2f}%",
            f"{effect.gap_points:+z.2f}",
            f"{effect.time_ratio - 1:+z.0%}",
        )
        for (name, suite), effect in effects.items()
    ]
