"""How hard frames end: with a plan, with a proof, undecided, or with users shed."""

import itertools
from collections import Counter

import numpy as np

import leofast as lf

from . import amount, families
from .meters import figure

HARD_FAMILIES = ("tight", "broadband")
STATUSES = ("feasible", "infeasible", "not_found")
_FRESH = 10_000  # draws from here on are used by no other benchmark


def statuses(family):
    """Count how 100 frames end under `priced`: two of each draw, with none left out."""
    draws = range(_FRESH, _FRESH + amount(50, 2))
    counts = Counter(plan.status for number in draws for _, plan in families.planned(family, number, 2))
    return {status: counts[status] for status in STATUSES}


def _can_serve(channel, limits, users):
    """Try every schedule that fills the satellites. In a first frame `beamform` is exact, and more links never hurt."""
    rates = np.zeros(channel.num_users)
    rates[list(users)] = limits.min_rate
    theirs = lf.Limits(**vars(limits) | {"min_rate": rates})
    choices = itertools.combinations(users, min(limits.max_users, len(users)))
    for schedule in itertools.product(choices, repeat=channel.num_satellites):
        if len(set().union(*schedule)) == len(users):
            links = np.zeros_like(channel.usable)
            np.put_along_axis(links, np.array(schedule), True, axis=1)
            if lf.beamform(channel, theirs, links & channel.usable).status == "feasible":
                return True
    return False


def _most_served(channel, limits):
    for count in range(channel.num_users, 0, -1):
        if any(_can_serve(channel, limits, users) for users in itertools.combinations(range(channel.num_users), count)):
            return count
    return 0


def shedding():
    """Count the overloaded first frames, of 3 satellites and 5 users, in which shedding serves the most possible."""
    matches, numbers = [], itertools.count(_FRESH)
    while len(matches) < amount(100, 3):
        number = next(numbers)
        rate = np.random.default_rng([number, 1]).uniform(0.08, 0.3)
        limits, (channel,) = families.draw("tiny", number, 1, num_users=5, min_rate=rate)
        if (most := _most_served(channel, limits)) < channel.num_users:
            matches.append(lf.plan_frame(channel, limits, shed=True).served.sum() == most)
    return {"problems": len(matches), "matched": int(sum(matches))}


class HardFrames:
    params = HARD_FAMILIES
    param_names = ("family",)

    def setup_cache(self):
        return {family: statuses(family) for family in HARD_FAMILIES}

    track_feasible = figure("feasible", "frames")
    track_infeasible = figure("infeasible", "frames")
    track_not_found = figure("not_found", "frames")


class Shedding:
    def track_share_unlike_exhaustive_search(self):
        counts = shedding()
        return 100 * (1 - counts["matched"] / counts["problems"])

    track_share_unlike_exhaustive_search.unit = "percent"
