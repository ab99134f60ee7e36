"""Frames that cannot serve everyone: how many are served, and how soon."""

import itertools
import statistics

import numpy as np

import leofast as lf

from . import amount, families, peers
from .formats import duration, duration_and_solves, solves_heading
from .frames import times_s
from .meters import figure, median_s, timed

_HARBOUR = {"num_users": 295, "max_users": 40, "user_radius_km": 15, "min_rate": 0.05}
KINDS = {
    "few": ("paper", {"min_rate": 0.25}),
    "some": ("paper", {"num_users": 20, "min_rate": 0.15}),
    "many": ("paper", {"num_users": 120, "min_rate": 0.15}),
    "huddled": (
        "dense",
        {"num_users": 40, "user_radius_km": 150, "max_users": 8, "min_rate": 0.4, **families.EIGHT_BY_EIGHT},
    ),
    "harbour": ("paper", _HARBOUR),
    "large": ("large", {"min_rate": 0.3}),
    "later": ("large", {"min_rate": 0.3}),
}
MEASURED_KINDS = amount(tuple(KINDS), ("few", "huddled"))
_DRAWS = {"harbour": 2, "large": 2, "later": 2}
_DEADLINE_SOLVES = 2


def _frames(kind):
    family, changes = KINDS[kind]
    draws = [families.draw(family, number, 2, **changes) for number in range(amount(_DRAWS.get(kind, 10), 1))]
    if kind == "later":
        return [(second, limits, lf.plan_frame(first, limits, shed=True)) for limits, (first, second) in draws]
    return [(first, limits) for limits, (first, _) in draws]


def _shed(frame, deadline_s=None):
    time_s, plan = timed(lf.plan_frame, *frame, shed=True, deadline_s=deadline_s)
    return median_s(lf.plan_frame, *frame, shed=True) if time_s < 0.03 else time_s, plan.served.sum()


def admission():
    """Return each kind's means of the users served, and its median times with shedding and without."""
    solve_s = peers.one_clarabel_solve_s()
    ordinary_s = statistics.median(times_s(families.solvable_frames("paper", amount(3, 1)), "priced"))
    rows = {}
    for kind in MEASURED_KINDS:
        frames = _frames(kind)
        times, served = zip(*map(_shed, frames), strict=True)
        hurried = [lf.plan_frame(*frame, shed=True, deadline_s=_DEADLINE_SOLVES * solve_s) for frame in frames]
        rows[kind] = {
            "users": frames[0][0].num_users,
            "served": statistics.mean(map(int, served)),
            "dropped": frames[0][0].num_users - statistics.mean(map(int, served)),
            "lost_to_deadline": 100 * (1 - sum(plan.served.sum() for plan in hurried) / sum(served)),
            "s": statistics.median(times),
            "ordinary_frames": statistics.median(times) / ordinary_s,
            "solves": statistics.median(times) / solve_s,
            "refusal_s": statistics.median(timed(lf.plan_frame, *frame)[0] for frame in frames),
        }
    return rows


def table():
    header = ("Kind", "Users", "Mean number served", "Median time", solves_heading())
    hurried = f"Share of those served with a deadline of {_DEADLINE_SOLVES} Clarabel solves"
    return (*header, hurried, "Median time to refuse the frame without `shed`"), [
        (
            f"`{kind}`",
            row["users"],
            f"{row['served']:.1f}",
            *duration_and_solves(row["s"]),
            f"{100 - row['lost_to_deadline']:.0f}%",
            duration(row["refusal_s"]),
        )
        for kind, row in admission().items()
    ]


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
    matches, numbers = [], itertools.count(families.FRESH)
    while len(matches) < amount(100, 3):
        number = next(numbers)
        rate = np.random.default_rng([number, 1]).uniform(0.08, 0.3)
        limits, (channel,) = families.draw("tiny", number, 1, num_users=5, min_rate=rate)
        if (most := _most_served(channel, limits)) < channel.num_users:
            matches.append(lf.plan_frame(channel, limits, shed=True).served.sum() == most)
    return {"problems": len(matches), "matched": int(sum(matches))}


def exhaustive_table():
    header = "Overloaded frames", "Frames in which as many users are served as by exhaustive search"
    return header, [tuple(shedding().values())]


class Admission:
    params = MEASURED_KINDS
    param_names = ("kind",)

    def setup_cache(self):
        return admission()

    track_users_dropped = figure("dropped", "users")
    track_time = figure("ordinary_frames", "paper frames")
    track_time_in_solves = figure("solves", "Clarabel solves")
    track_users_lost_to_a_deadline = figure("lost_to_deadline", "percent")
    track_time_to_refuse = figure("refusal_s", "seconds")


class Shedding:
    def track_share_unlike_exhaustive_search(self):
        counts = shedding()
        return 100 * (1 - counts["matched"] / counts["problems"])

    track_share_unlike_exhaustive_search.unit = "percent"
