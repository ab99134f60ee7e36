"""How hard frames end: with a plan, with a proof, or undecided."""

from collections import Counter

import leofast as lf

from . import amount, families, peers
from .meters import figure

HARD_FAMILIES = ("tight", "broadband")
STATUSES = ("feasible", "infeasible", "not_found")
_PROOF_SOLVES = 25


def statuses(family):
    """Count how 100 frames end under `priced`, two of each draw, and how many a proof then leaves undecided."""
    draws = range(families.FRESH, families.FRESH + amount(50, 2))
    ended = [pair for number in draws for pair in families.planned(family, number, 2)]
    counts = Counter(plan.status for _, plan in ended)
    deadline_s = _PROOF_SOLVES * peers.one_clarabel_solve_s()
    proved = [
        lf.plan_frame(*frame, gap=0.5, deadline_s=deadline_s) for frame, plan in ended if plan.status == "not_found"
    ]
    return {status: counts[status] for status in STATUSES} | {
        "undecided": sum(plan.status == "not_found" for plan in proved)
    }


class HardFrames:
    params = HARD_FAMILIES
    param_names = ("family",)

    def setup_cache(self):
        return {family: statuses(family) for family in HARD_FAMILIES}

    track_feasible = figure("feasible", "frames")
    track_infeasible = figure("infeasible", "frames")
    track_not_found = figure("not_found", "frames")
    track_undecided_by_a_proof = figure("undecided", "frames")
