"""What each optional stage of the coherent solver and of admission control gains, on frames that it is meant for."""

import warnings
from dataclasses import replace

import leofast as lf

from . import ablation, amount, families, losses, overload
from .ablation import Case

_FIRST_DRAW = 30_000  # The stages were not chosen on the draws and wide frames from here on.
_FIRST_WIDE_SEED = 3_000_000
_SHED = {"shed": True}
_CROWDED = {"num_users": 60, "num_satellites": 10, "max_users": 12, "user_radius_km": 300, "min_rate": 0.05}


def _wide():
    with warnings.catch_warnings(action="ignore", category=lf.InputWarning):
        return [Case(losses.wide_frame(_FIRST_WIDE_SEED + number), {}) for number in range(amount(10_000, 20))]


def _draws(family, draws, options=(), **changes):
    """Return the first and the second frame of each draw. The second follows the plan of the first."""
    cases = []
    for number in range(_FIRST_DRAW, _FIRST_DRAW + amount(draws, 1)):
        limits, (first, second) = families.draw(family, number, 2, **changes)
        previous = lf.plan_frame(first, limits, shed=True)
        cases += [Case((first, limits), dict(options)), Case((second, limits, previous), dict(options))]
    return cases


def _overloaded(kind, draws):
    family, changes = overload.KINDS[kind]
    return _draws(family, draws, _SHED, **changes)


def _harbour():
    """Return frames of 30 users in one harbour, who ask for far more than interference allows."""
    cases = _draws("paper", 5, num_users=30, max_users=30, user_radius_km=10, min_rate=0.003)
    return [Case((frame[0], replace(frame[1], min_rate=0.5), *frame[2:]), {}) for frame, _ in cases]


def _crowded():
    """Return the first frames of 60 users that have a plan, each with the request to narrow its gap by two fifths."""
    frames = [case.frame for case in _draws("paper", 4, **_CROWDED, **families.EIGHT_BY_EIGHT)[::2]]
    gaps = [lf.plan_frame(*frame).gap for frame in frames]
    options = {"deadline_s": amount(10, 0.1)}
    return [Case(frame, options | {"gap": 0.6 * gap}) for frame, gap in zip(frames, gaps, strict=True) if gap]


SUITES = {
    "wide": _wide,
    "`paper`": lambda: _draws("paper", 200),
    "`broadband`": lambda: _draws("broadband", 50),
    "harbour": _harbour,
    "just overloaded": lambda: _draws("paper", 10, num_users=40, max_users=13, min_rate=0.053),
    "`some`, with `shed`": lambda: _overloaded("some", 30),
    "`large`, with `shed`": lambda: _overloaded(amount("large", "few"), 2),
    "`dense`, with `gap=0.01`": lambda: _draws("dense", 8, {"gap": amount(0.01, 0.05)}),
    "crowded, with `gap=`": _crowded,
}
_STAGES_BY_SUITE = {
    "wide": "reassignment interference_steering local_search restarts penalty_growth small_fees final_search "
    "doubtful_moves reweighted_start cold_start small_branching fractional_programming dual_ascent all_links_proof",
    "`paper`": "weak_coupling short_ascent",
    "`broadband`": "group_limits early_proof",
    "harbour": "crowding_proof crowding_estimate",
    "just overloaded": "early_give_up",
    "`some`, with `shed`": "admission.swaps admission.bring_back",
    "`large`, with `shed`": "early_admission nearly_full",
    "`dense`, with `gap=0.01`": "link_fixing strong_branching",
    "crowded, with `gap=`": "perspective",
}
SHOWN_ON = {
    stage if "." in stage else f"coherent.{stage}": (suite,)
    for suite, names in _STAGES_BY_SUITE.items()
    for stage in names.split()
}


def table():
    """What is lost when each stage is switched off alone."""
    return ablation.effects_table(ablation.ablate(("coherent.", "admission."), SUITES, SHOWN_ON))
