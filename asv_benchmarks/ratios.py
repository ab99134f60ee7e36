"""The time of whole frames, compared with general solvers in the same run on one thread. Less is better throughout."""

import statistics

import leofast as lf
from leofast import reference

from . import amount, families, peers
from .frames import times_s
from .meters import figure, in_new_process, resident_mb

CASES = ("paper priced", "dense priced", "tight priced", "paper reweighted", "paper distance")


def frame_times():
    """Return the median and the slowest frame of each case, in seconds and in Clarabel solves."""
    solve_s, rows = peers.one_clarabel_solve_s(), {}
    for case in CASES:
        family, method = case.split()
        times = times_s(families.solvable_frames(family, amount(10, 1)), method)
        middle_s = statistics.median(times)
        rows[case] = {
            "median_s": middle_s,
            "slowest_s": max(times),
            "median_solves": middle_s / solve_s,
            "slowest_solves": max(times) / solve_s,
        }
    return rows


def against_cvxpy():
    """Return the mean times of Algorithm 1 on a first and a later frame, in the core and through CVXPY."""
    frames = families.solvable_frames(amount("paper", "tiny"), 1, amount(2, 1))
    ours = [lf.plan_frame(*frame, "reweighted") for frame in frames]
    theirs = [reference.plan_frame(*frame) for frame in frames]
    if any(plan.status != "feasible" for plan in ours + theirs):
        raise RuntimeError(f"Algorithm 1 found no plan: {ours} in the core, {theirs} through CVXPY")
    core_s = statistics.mean(times_s(frames, "reweighted"))
    wall_s = statistics.mean(plan.solve_time_s for plan in theirs)
    return {
        "core_s": core_s,
        "wall_s": wall_s,
        "solver_s": statistics.mean(plan.solver_time_s for plan in theirs),
        "time_ratio": core_s / wall_s,
        "power_ratio": sum(plan.total_power_w for plan in ours) / sum(plan.total_power_w for plan in theirs),
    }


def larger_array():
    """Return the median times of `paper` frames by `priced`, with 4 x 4 and with 16 x 16 antennas."""
    small, large = [], []
    for number in range(amount(10, 1)):
        for side, times in (4, small), (16, large):
            pairs = families.planned("paper", number, **families.with_array(side))
            times += times_s([frame for frame, _ in pairs], "priced")
    return {"small_s": statistics.median(small), "large_s": statistics.median(large)}


def _plan_large_frames():
    plans = [plan for number in range(amount(3, 1)) for _, plan in families.planned("large", number, amount(2, 1))]
    times = [plan.solve_time_s for plan in plans]
    return {
        "frames": len(plans),
        "failed": sum(plan.status != "feasible" for plan in plans),
        "median_s": statistics.median(times),
        "slowest_s": max(times),
        "peak_mb": resident_mb(peak=True),
    }


def large_frames(*, isolated=False):
    """Return the figures of 120 users by `priced`. The draws are taken as they come, with a plan or without."""
    row = in_new_process(_plan_large_frames) if isolated else _plan_large_frames()
    solve_s = peers.one_clarabel_solve_s()
    return row | {"median_solves": row["median_s"] / solve_s, "slowest_solves": row["slowest_s"] / solve_s}


class Frames:
    """The target for the median `paper` frame by `priced` is a thousandth of a Clarabel solve."""

    params = CASES
    param_names = ("case",)

    def setup_cache(self):
        return frame_times()

    track_median = figure("median_solves", "Clarabel solves")
    track_slowest = figure("slowest_solves", "Clarabel solves")


class Cvxpy:
    def setup_cache(self):
        return against_cvxpy()

    track_wall = figure("wall_s", "seconds")
    track_solver = figure("solver_s", "seconds")
    track_core_time_over_cvxpy = figure("time_ratio", "ratio")
    track_core_power_over_cvxpy = figure("power_ratio", "ratio")


class LargerArray:
    def track_time_over_small_array(self):
        times = larger_array()
        return times["large_s"] / times["small_s"]

    track_time_over_small_array.unit = "ratio"


class Large:
    def setup_cache(self):
        return large_frames()

    track_median = figure("median_solves", "Clarabel solves")
    track_slowest = figure("slowest_solves", "Clarabel solves")
    track_frames_without_a_plan = figure("failed", "frames")
    track_peak_memory = figure("peak_mb", "MB")
