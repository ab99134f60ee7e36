"""How often another method beats `priced` on random frames in which every ratio spans several decades."""

import runpy
import warnings
from collections import Counter
from functools import cache
from pathlib import Path

import leofast as lf

from . import amount
from .meters import figure, on_all_cores

_MARGIN = 1.01
_FIRST_SEED = 1_000_000  # past the frames whose misses the search has been mended for


@cache
def _generator():
    return runpy.run_path(str(Path(__file__).parents[1] / "tests" / "support" / "random_frames.py"))["wide_frame"]


def _outcome(seed):
    with warnings.catch_warnings(action="ignore", category=lf.InputWarning):
        frame = _generator()(seed, counts=seed % 5 == 4)
    plan = lf.plan_frame(*frame)
    # A proof settles the matter. The tests hold the proofs against the other methods.
    if plan.status == "infeasible" or (
        plan.status == "feasible" and plan.total_power_w <= _MARGIN * plan.lower_bound_w
    ):
        return str(plan.status)
    others = (lf.plan_frame(*frame, method) for method in lf.METHODS if method != "priced")
    if any(other.status == "feasible" and not plan.total_power_w <= _MARGIN * other.total_power_w for other in others):
        return "dearer" if plan.status == "feasible" else "missed"
    return str(plan.status)


def losses():
    """Count how the frames end. A fifth of them have limits on links and handovers."""
    frames = amount(50_000, 50)
    counts = Counter(on_all_cores(_outcome, range(_FIRST_SEED, _FIRST_SEED + frames)))
    counts["frames"] = frames
    return {key: counts[key] for key in ("frames", "infeasible", "not_found", "missed", "dearer")} | {
        "per_10000": 1e4 * (counts["missed"] + counts["dearer"]) / frames
    }


def table():
    row = losses()
    header = ("Frames", "Proved infeasible", "No method has a plan", "Only another has one", "Another is 1% cheaper")
    return header, [[f"{row[key]:,}" for key in ("frames", "infeasible", "not_found", "missed", "dearer")]]


class Losses:
    timeout = 3600

    def setup_cache(self):
        return losses()

    track_losses = figure("per_10000", "frames in 10,000")
