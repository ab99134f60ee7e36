"""The highest rate of a frame, against bisection with `plan_frame`."""

import statistics
import time
from dataclasses import replace

import leofast as lf

from . import amount, families, networks
from .formats import duration
from .meters import figure

KINDS = ("paper", "dense", "cluster")
_STEPS = 10


def _frames(kind):
    for number in range(amount(5, 1)):
        if kind in families.FAMILIES:
            limits, (first, second) = families.draw(kind, families.FRESH + number, 2)
        else:
            scenario = networks.scenario(100 + number, **networks.FAMILIES[kind])
            limits, (first, second) = scenario.limits(), scenario.channels()
        yield first, limits, None
        yield second, limits, lf.plan_frame(first, limits, shed=True)


def bisected(channel, limits, previous):
    """Return the factor that bisection reaches, once doubling has found one without a plan."""

    def has_plan(factor):
        return lf.plan_frame(channel, replace(limits, min_rate=limits.min_rate * factor), previous).status == "feasible"

    low, high = 0, 1
    while has_plan(high):
        low, high = high, 2 * high
    for _ in range(_STEPS):
        middle = (low + high) / 2
        low, high = (middle, high) if has_plan(middle) else (low, middle)
    return low


def _cpu_timed(function, frame):
    started = time.process_time()
    result = function(*frame)
    return result, time.process_time() - started


def compared(kind):
    runs = [(*_cpu_timed(lf.highest_rate, frame), *_cpu_timed(bisected, frame)) for frame in _frames(kind)]
    shares = [found.factor / factor for found, _, factor, _ in runs]
    return {
        "frames": len(runs),
        "s": statistics.median(run[1] for run in runs),
        "speedup": sum(run[3] for run in runs) / sum(run[1] for run in runs),
        "share": statistics.median(shares),
        "least_share": min(shares),
        "bound": statistics.median(found.upper_bound / found.factor for found, *_ in runs),
    }


def table():
    header = "Family", "Frames", "Median time", "Times as fast as bisection", "Factor over that of bisection: median"
    rows = {kind: compared(kind) for kind in KINDS}
    return (*header, "Least", "Median bound over the factor"), [
        (
            f"`{kind}`",
            row["frames"],
            duration(row["s"]),
            f"{row['speedup']:.1f}",
            f"{row['share']:.4f}",
            f"{row['least_share']:.4f}",
            f"{row['bound']:.2f}",
        )
        for kind, row in rows.items()
    ]


class HighestRate:
    params = KINDS
    param_names = ("family",)

    def setup_cache(self):
        return {kind: compared(kind) for kind in KINDS}

    track_speedup_over_bisection = figure("speedup", "ratio")
    track_least_share_of_bisection = figure("least_share", "ratio")
    track_bound_over_factor = figure("bound", "ratio")
