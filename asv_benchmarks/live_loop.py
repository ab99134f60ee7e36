"""The scheduler in a live loop: deadlines, long runs, threads and looking ahead."""

import gc
import statistics
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np

import leofast as lf

from . import amount, families
from .meters import figure, resident_mb, timed

DEADLINE_S = 0.005
DEADLINE_FAMILIES, DEADLINE_METHODS = ("paper", "dense", "tight"), ("priced", "reweighted")
HANDOVER_DBM = (60, 50)


def deadlines():
    """Return, by family and method, how far calls overrun the deadline, and how many have no plan by then."""
    rows = {family: {} for family in DEADLINE_FAMILIES}
    for family, row in rows.items():
        frames = families.solvable_frames(family, amount(10, 1))
        gc.freeze()  # The manual advises this, since a full collection of garbage can outlast the deadline.
        for method in DEADLINE_METHODS:
            calls = [timed(lf.plan_frame, *frame, method, DEADLINE_S) for frame in frames * amount(3, 1)]
            row[method] = {
                "calls": len(calls),
                "timed_out": sum(plan.timed_out for _, plan in calls),
                "failed": sum(plan.status != "feasible" for _, plan in calls),
                "overrun_ms": 1e3 * max(0, max(time_s for time_s, _ in calls) - DEADLINE_S),
            }
    return rows


def _passes(plan, channel, limits, previous):
    metrics = lf.evaluate(channel, limits, plan.beams, previous)
    same_power = abs(metrics.total_power_w - plan.total_power_w) <= 1e-9 * plan.total_power_w
    return metrics.within_limits and same_power and metrics.served[plan.served].all()


def long_run():
    """Step through the default scenario, and recheck every plan. Memory is counted from a tenth of the way."""
    scenario = lf.Scenario(frames=amount(10_000, 100))
    limits, previous = scenario.limits(), None
    scheduler, times_s, counts = lf.Scheduler(limits), np.ones(scenario.frames), Counter()
    for frame, channel in enumerate(scenario.channels()):
        if frame == scenario.frames // 10:
            settled_mb = resident_mb()
        times_s[frame], plan = timed(scheduler.step, channel)
        counts["failed"] += not _passes(plan, channel, limits, previous)
        counts["partial"] += plan.status == "partial"
        previous = plan
    growth_mb = resident_mb() - settled_mb
    percentiles = dict(
        zip(("median_ms", "p99_ms", "worst_ms"), 1e3 * np.percentile(times_s, (50, 99, 100)), strict=True)
    )
    return {"frames": scenario.frames, "growth_mb": growth_mb, **counts, **percentiles}


def two_threads():
    """Return the `paper` frames per second of one thread and of two, each with a scheduler of its own."""
    draws = [families.draw("paper", number, 12) for number in range(amount(10, 1))] * amount(5, 1)
    count = sum(len(channels) for _, channels in draws)

    def work(_):
        for limits, channels in draws:
            scheduler = lf.Scheduler(limits)
            for channel in channels:
                scheduler.step(channel)

    def per_second(threads):
        with ThreadPoolExecutor(threads) as pool:
            return threads * count / timed(lambda: list(pool.map(work, range(threads))))[0]

    rounds = [(per_second(1), per_second(2)) for _ in range(amount(5, 1))]
    one, two = (statistics.median(rates) for rates in zip(*rounds, strict=True))
    return {"one_per_s": one, "two_per_s": two, "ratio": two / one}


def _run(limits, channels, ahead):
    """Return each step's plan, and its processor time."""
    scheduler, plans, times_s = lf.Scheduler(limits, shed=False), [], []
    for at, channel in enumerate(channels):
        started = time.thread_time()
        plans.append(scheduler.step(channel, channels[at + 1 : at + 1 + ahead]))
        times_s.append(time.thread_time() - started)
    return plans, times_s


def look_ahead(handover_dbm):
    """Return what five frames of look-ahead save over twelve `paper` frames, in draws that have a plan throughout.

    The times are of the seven steps that have all five ahead, and the ratios are to the median step without.
    """
    savings, ordinary_s, times_s = [], [], []
    for number in range(amount(30, 2)):
        limits, channels = families.draw("paper", number, 12, handover_power_dbm=handover_dbm)
        if number == 0:
            _run(limits, channels, 5)  # This loads OSQP and sets up its workspaces.
        (alone, alone_s), (ahead, ahead_s) = _run(limits, channels, 0), _run(limits, channels, 5)
        if all(plan.status == "feasible" for plan in alone + ahead):
            savings.append(1 - sum(plan.total_power_w for plan in ahead) / sum(plan.total_power_w for plan in alone))
            ordinary_s += alone_s[:7]
            times_s += ahead_s[:7]
    return {
        "draws": len(savings),
        "saving_percent": 100 * statistics.mean(savings),
        "least_percent": 100 * min(savings),
        "power_ratio": 1 - statistics.mean(savings),
        "ordinary_s": statistics.median(ordinary_s),
        "median_s": statistics.median(times_s),
        "slowest_s": max(times_s),
        "median_steps": statistics.median(times_s) / statistics.median(ordinary_s),
        "slowest_steps": max(times_s) / statistics.median(ordinary_s),
    }


class Deadline:
    params = (DEADLINE_FAMILIES, DEADLINE_METHODS)
    param_names = ("family", "method")

    def setup_cache(self):
        return deadlines()

    track_worst_overrun = figure("overrun_ms", "ms")
    track_calls_without_a_plan = figure("failed", "calls")


class LongRun:
    def setup_cache(self):
        return long_run()

    track_median_step = figure("median_ms", "ms")
    track_99th_percentile_step = figure("p99_ms", "ms")
    track_worst_step = figure("worst_ms", "ms")
    track_memory_growth = figure("growth_mb", "MB")
    track_plans_that_fail_evaluate = figure("failed", "plans")


class Threads:
    def track_time_per_frame_two_over_one(self):
        """The inverse of the gain, because asv takes a rise for a regression."""
        return 1 / two_threads()["ratio"]

    track_time_per_frame_two_over_one.unit = "ratio"


class LookAhead:
    params = HANDOVER_DBM
    param_names = ("handover_dbm",)

    def setup_cache(self):
        return {handover_dbm: look_ahead(handover_dbm) for handover_dbm in HANDOVER_DBM}

    track_power_with_over_without = figure("power_ratio", "ratio")
    track_median_step = figure("median_steps", "ordinary steps")
    track_slowest_step = figure("slowest_steps", "ordinary steps")
