"""Whole frames by each method: the time, and the quality that a gain in speed must not cost."""

import math
import statistics

import leofast as lf

from . import amount, families
from .meters import figure, median_s

SMALL_FAMILIES = amount(tuple(family for family in families.FAMILIES if family != "large"), ("paper", "tight"))


def _median(values):
    return statistics.median(values) if values else math.nan


def quality(family, methods=lf.METHODS):
    """Return each method's figures on the same frames, with the same previous links. Powers leave failures out."""
    frames = families.solvable_frames(family, amount(10, 1))
    priced = [lf.plan_frame(*frame) for frame in frames]
    rows = {}
    for method in methods:
        pairs = [(lf.plan_frame(*frame, method), best) for frame, best in zip(frames, priced, strict=True)]
        solved = [(plan, best) for plan, best in pairs if plan.status == "feasible"]
        rows[method] = {
            "frames": len(frames),
            "failed": len(frames) - len(solved),
            "power_w": _median([plan.total_power_w for plan, _ in solved]),
            "over_priced": _median([plan.total_power_w / best.total_power_w for plan, best in solved]),
            "gap_percent": _median([100 * plan.gap for plan, _ in solved if plan.gap is not None]),
        }
    return rows


def times_s(frames, method):
    """Return each frame's time through the public call."""
    return [median_s(lf.plan_frame, *frame, method) for frame in frames]


class ByMethod:
    params = (lf.METHODS, ("first", "later"))
    param_names = ("method", "frame")

    def setup(self, method, frame):
        self.frame = families.solvable_frames("paper", 1, 2)[frame == "later"]

    def time_paper_frame(self, method, frame):
        lf.plan_frame(*self.frame, method)


class ByFamily:
    params = (SMALL_FAMILIES, ("priced", "reweighted"))
    param_names = ("family", "method")

    def setup(self, family, method):
        self.frames = families.solvable_frames(family, 1)

    def time_three_frames(self, family, method):
        for frame in self.frames:
            lf.plan_frame(*frame, method)


class Memory:
    params = ("paper", "broadband", "large")
    param_names = ("family",)

    def peakmem_priced_frame(self, family):
        next(families.planned(family, 0, 1))


class Quality:
    params = (SMALL_FAMILIES, ("priced", "reweighted", "distance"))
    param_names = ("family", "method")

    def setup_cache(self):
        return {family: quality(family, self.params[1]) for family in SMALL_FAMILIES}

    track_median_power = figure("power_w", "W")
    track_frames_without_a_plan = figure("failed", "frames")


class Gap:
    params = SMALL_FAMILIES
    param_names = ("family",)

    def setup_cache(self):
        return {family: quality(family, ["priced"])["priced"] for family in SMALL_FAMILIES}

    track_median_gap = figure("gap_percent", "percent")
