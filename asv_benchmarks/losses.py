"""How often an opponent beats `priced` on wide frames, in which every ratio spans several decades.

The other methods are weak opponents, and `priced` itself runs `reweighted` on small frames with a wide gap. Exhaustive
search and the branch and bound of `gap=` are strong ones, so they show how far `priced` is from the optimum.
"""

import math
import warnings
from collections import Counter
from functools import partial

import leofast as lf

from . import amount
from .meters import figure, on_all_cores, test_support

_MARGIN = 1.01
_FIRST_SEED = 1_000_000  # The search was not tuned on the frames from here on.
_PROOF = {"gap": 0.002, "deadline_s": 0.25}


def wide_frame(seed, small=False):
    """Return a wide frame. A fifth of them have limits on links and handovers."""
    return test_support("random_frames").wide_frame(seed, small=small, counts=seed % 5 == 4)


def _power_w(plan):
    return plan.total_power_w if plan.status == "feasible" else math.inf


def _by_methods(methods, frame):
    return min(_power_w(lf.plan_frame(*frame, method)) for method in methods)


def _by_proof(frame):
    return _power_w(lf.plan_frame(*frame, **_PROOF))


def _by_exhaustion(frame):
    return test_support("random_frames").least_power_over_schedules(*frame)


# Each opponent has the least power that it finds for a frame, its number of frames, and whether those are small.
_BASELINES = [method for method in lf.METHODS if method not in ("priced", "reweighted")]
OPPONENTS = {
    "The baselines": (partial(_by_methods, _BASELINES), 50_000, False),
    "`reweighted`, which is not independent": (partial(_by_methods, ["reweighted"]), 50_000, False),
    "Branch and bound (`gap=0.002`) for up to 0.25 s": (_by_proof, 5_000, False),
    "Exhaustive search, on up to 3 satellites and 4 users": (_by_exhaustion, 5_000, True),
}


def _outcomes(opponents, small, number):
    """Return how one frame ends against each opponent that takes it."""
    with warnings.catch_warnings(action="ignore", category=lf.InputWarning):
        frame = wide_frame(_FIRST_SEED + number, small)
    plan = lf.plan_frame(*frame)
    # No opponent can beat a proof. The tests hold the proofs against the same opponents.
    if plan.status == "infeasible" or (plan.status == "feasible" and _power_w(plan) <= _MARGIN * plan.lower_bound_w):
        return [(name, "proved") for name in opponents if number < OPPONENTS[name][1]]
    loss = "costlier" if plan.status == "feasible" else "missed"
    return [
        (name, loss if _power_w(plan) > _MARGIN * OPPONENTS[name][0](frame) else "held")
        for name in opponents
        if number < OPPONENTS[name][1]
    ]


def losses():
    """Count, for each opponent, the frames that only it can plan and those that it plans for over 1% less."""
    counts = Counter()
    for small in (False, True):
        names = [name for name, (*_, is_small) in OPPONENTS.items() if is_small == small]
        frames = amount(max(OPPONENTS[name][1] for name in names), 20)
        for outcomes in on_all_cores(partial(_outcomes, names, small), range(frames)):
            counts.update(outcomes)
    rows = {name: {end: counts[name, end] for end in ("proved", "held", "missed", "costlier")} for name in OPPONENTS}
    for row in rows.values():
        row["frames"] = sum(row.values())
        row["per_10000"] = 1e4 * (row["missed"] + row["costlier"]) / row["frames"]
    return rows


def table():
    header = ("Opponent", "Frames", "Settled by the proofs of `priced`", "Only the opponent has a plan")
    return (*header, "`priced` needs over 1% more power"), [
        (name, *(f"{row[key]:,}" for key in ("frames", "proved", "missed", "costlier")))
        for name, row in losses().items()
    ]


class Losses:
    params = ("baselines", "reweighted", "branch_and_bound", "exhaustive")
    param_names = ("opponent",)
    timeout = 3600

    def setup_cache(self):
        return dict(zip(self.params, losses().values(), strict=True))

    track_losses = figure("per_10000", "frames in 10,000")
