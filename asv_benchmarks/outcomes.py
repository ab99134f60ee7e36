"""How hard frames end: with a plan, with a proof, or undecided."""

from collections import Counter

from . import amount, families
from .meters import figure

HARD_FAMILIES = ("tight", "broadband")
STATUSES = ("feasible", "infeasible", "not_found")


def statuses(family):
    """Count how 100 frames end under `priced`: two of each draw, with none left out."""
    draws = range(families.FRESH, families.FRESH + amount(50, 2))
    counts = Counter(plan.status for number in draws for _, plan in families.planned(family, number, 2))
    return {status: counts[status] for status in STATUSES}


class HardFrames:
    params = HARD_FAMILIES
    param_names = ("family",)

    def setup_cache(self):
        return {family: statuses(family) for family in HARD_FAMILIES}

    track_feasible = figure("feasible", "frames")
    track_infeasible = figure("infeasible", "frames")
    track_not_found = figure("not_found", "frames")
