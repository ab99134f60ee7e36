"""Coherent frames under a deadline: how many users are served, and how late the calls end."""

import leofast as lf

from . import amount, families
from .formats import duration
from .meters import figure, timed
from .overload import KINDS as OVERLOADED

KINDS = amount(
    {
        "`large`": ("large", {}),
        "`some`": OVERLOADED["some"],
        "`harbour`": OVERLOADED["harbour"],
        "`large`, overloaded": OVERLOADED["large"],
    },
    {"`some`": OVERLOADED["some"]},
)
SHARES = (0.03, 0.1, 0.2, 0.5)


def _hurried(frame, deadline_s):
    """Return the least time and the best plan. Short calls are repeated, since another process can hold one up."""
    calls = [
        timed(lf.plan_frame, *frame, shed=True, deadline_s=deadline_s) for _ in range(5 if deadline_s < 0.1 else 1)
    ]
    return min(time_s for time_s, _ in calls), max((plan for _, plan in calls), key=lambda plan: plan.served.sum())


def _measured(family, changes):
    """Yield a first frame's figures, and those of the next."""
    limits, channels = families.draw(family, 0, 2, **changes)
    whole = None
    for channel in channels:
        frame = channel, limits, whole
        whole_s, whole = timed(lf.plan_frame, *frame, shed=True)
        hurried = [_hurried(frame, share * whole_s) for share in SHARES]
        yield {
            "s": whole_s,
            "served": [int(plan.served.sum()) for plan in [*(plan for _, plan in hurried), whole]],
            "late_s": max(time_s - share * whole_s for share, (time_s, _) in zip(SHARES, hurried, strict=True)),
        }


def table():
    header = "Kind", "Frame", "Time without a deadline", *(f"{share:.0%}" for share in SHARES), "No deadline"
    return (*header, "Longest overrun"), [
        (kind, frame, duration(row["s"]), *row["served"], f"{1e3 * max(row['late_s'], 0):.1f} ms")
        for kind, settings in KINDS.items()
        for frame, row in zip(("First", "Later"), _measured(*settings), strict=True)
    ]


class CoherentDeadlines:
    def setup_cache(self):
        rows = [row for settings in KINDS.values() for row in _measured(*settings)]
        return {
            "late_s": max(row["late_s"] for row in rows),
            "lost": 100 * max(1 - row["served"][SHARES.index(0.2)] / row["served"][-1] for row in rows),
        }

    track_longest_overrun = figure("late_s", "seconds")
    track_most_users_lost_at_a_fifth_of_the_time = figure("lost", "percent")
