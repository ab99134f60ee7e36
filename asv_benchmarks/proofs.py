"""Proving a gap: how soon it falls, how far the quick plans truly are from the optimum, and SCIP on the same frames."""

import statistics
from functools import cache

import leofast as lf

from . import amount, families, peers, scip
from .formats import digits, duration, duration_and_solves, solves_heading
from .meters import figure

GAP = 1e-3
EASY = amount(("paper", "costly"), ("paper",))
HARD = amount(("dense", "tight", "broadband"), ("tight",))
SOLVES = amount((1, 5, 25), (0.1,))  # deadlines
_SCIP_SOLVES = amount((1, 5, 25, 100), (1,))


def _percent(share):
    return f"{digits(100 * share)}%"


def _prove(frame, deadline_solves, gap=GAP):
    return lf.plan_frame(*frame, gap=gap, deadline_s=deadline_solves * peers.one_clarabel_solve_s())


@cache
def _proofs(family):
    """Return each frame with its plan after each deadline. Once the gap is reached, that plan stands for the rest."""
    rows = []
    for frame in families.solvable_frames(family, amount(10 if family in EASY else 3, 1), amount(3, 2)):
        plans = []
        for deadline in SOLVES:
            plans.append(plans[-1] if plans and not plans[-1].timed_out else _prove(frame, deadline))
        rows.append((frame, plans))
    return rows


def closing(family):
    """Return the family's gaps before and after each deadline, and its times to the wanted gap."""
    rows, solve_s = _proofs(family), peers.one_clarabel_solve_s()
    quick = [lf.plan_frame(*frame).gap for frame, _ in rows]
    times = [float("inf") if plans[-1].timed_out else plans[-1].solve_time_s / solve_s for _, plans in rows]
    return {
        "frames": len(rows),
        "quick": statistics.median(quick),
        "medians": [statistics.median(plans[k].gap for _, plans in rows) for k in range(len(SOLVES))],
        "last_percent": 100 * statistics.median(plans[-1].gap for _, plans in rows),
        "worst": max(plans[-1].gap for _, plans in rows),
        "worst_share": max(plans[-1].gap / gap for (_, plans), gap in zip(rows, quick, strict=True) if gap > 2 * GAP),
        "median_solves": statistics.median(times),
        "within_5": sum(time <= 5 for time in times),
    }


def _time_to_gap(solves):
    solve_s = peers.one_clarabel_solve_s()
    if solves <= SOLVES[-1]:
        return duration_and_solves(solves * solve_s)
    return f"over {duration(SOLVES[-1] * solve_s)}", f"over {SOLVES[-1]}"


def closing_table():
    header = (
        "Family",
        "Frames",
        "Median gap without `gap=`",
        *(f"Median gap at a deadline of {count}" for count in SOLVES),
        f"Worst gap at a deadline of {SOLVES[-1]}",
        "Median time to a gap of 0.1%",
        solves_heading(),
        "Frames that reach 0.1% by a deadline of 5",
    )
    rows = {family: closing(family) for family in EASY + HARD}
    return header, [
        (
            f"`{family}`",
            row["frames"],
            *map(_percent, (row["quick"], *row["medians"], row["worst"])),
            *_time_to_gap(row["median_solves"]),
            row["within_5"],
        )
        for family, row in rows.items()
    ]


def distance_table():
    """How far each method's power lies above the best plan of the proof, and at most above the optimum."""

    def excess(family, method):
        pairs = [(lf.plan_frame(*frame, method), plans[-1]) for frame, plans in _proofs(family)]
        solved = [(plan.total_power_w, best) for plan, best in pairs if plan.status == "feasible"]
        if not solved:
            return "no plan"
        least = statistics.mean(max(power_w / best.total_power_w - 1, 0) for power_w, best in solved)
        most = statistics.mean(power_w / best.lower_bound_w - 1 for power_w, best in solved)
        return f"{least:.2%} to {most:.2%}"

    methods = ("priced", "reweighted")
    return ("Mean power above the optimum", *(f"`{method}`" for method in methods)), [
        (f"`{family}`", *(excess(family, method) for method in methods)) for family in EASY + HARD
    ]


def against_scip(family):
    """Return our gap and SCIP's on a first frame, after each deadline. SCIP's bound is held against our plan."""
    frame = families.solvable_frames(family, 1, 1)[0]
    ours = [_prove(frame, deadline) for deadline in _SCIP_SOLVES]
    theirs = scip.bounds_w(*frame[:2], [deadline * peers.one_clarabel_solve_s() for deadline in _SCIP_SOLVES])
    best = ours[-1]
    if theirs[-1][0] < best.lower_bound_w * (1 - 1e-3) or theirs[-1][1] > best.total_power_w * (1 + 1e-3):
        raise RuntimeError(f"SCIP's plan and bound, {theirs[-1]} W, contradict ours: {best}")
    scips = [max(1 - bound_w / best.total_power_w, 0) for _, bound_w in theirs]
    return {
        "leofast": [plan.gap for plan in ours],
        "SCIP": scips,
        "leofast_percent": 100 * best.gap,
        "scip_percent": 100 * scips[-1],
    }


def scip_table():
    rows = {family: against_scip(family) for family in Scip.params}
    return ("Family of the frame", "Solver", *(f"Gap at a deadline of {count}" for count in _SCIP_SOLVES)), [
        (f"`{family}`", solver, *map(_percent, row[solver]))
        for family, row in rows.items()
        for solver in ("leofast", "SCIP")
    ]


class Closing:
    params = EASY + HARD
    param_names = ("family",)
    timeout = 1800

    def setup_cache(self):
        return {family: closing(family) for family in self.params}

    track_last_gap = figure("last_percent", "percent")
    track_worst_share_of_the_quick_gap = figure("worst_share", "ratio")
    track_median_time = figure("median_solves", "Clarabel solves")


class Scip:
    params = amount(("tiny", "paper", "dense"), ("tiny",))
    param_names = ("family",)
    timeout = 1800

    def setup_cache(self):
        return {family: against_scip(family) for family in self.params}

    track_our_gap = figure("leofast_percent", "percent")
    track_scips_gap = figure("scip_percent", "percent")
