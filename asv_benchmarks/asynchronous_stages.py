"""What each optional stage of the asynchronous solver gains, on frames that it is meant for."""

import warnings

import numpy as np

import leofast as lf

from . import ablation, amount, cell_families, networks
from .ablation import Case
from .meters import median_s, test_support

_FIRST_DRAW = 30_000  # The stages were not chosen on the draws and hard frames from here on.
_FIRST_HARD_SEED = 3_000_000


def _hard(*kinds, frames=1000):
    """Return wide frames of the kinds that the benchmark of losses draws."""
    support = test_support("hard_networks")
    offsets = [support.KINDS.index(kind) for kind in kinds]
    seeds = (
        _FIRST_HARD_SEED + len(support.KINDS) * number + offsets[number % len(kinds)]
        for number in range(amount(frames, 8))
    )
    return [Case(support.hard_frame(seed)[0], {"shed": kinds == ("overload",)}) for seed in seeds]


def _draws(family, draws):
    """Return the first and the second frame of each draw. The second follows the plan of the first."""
    cases = []
    for number in range(_FIRST_DRAW, _FIRST_DRAW + amount(draws, 1)):
        if family in cell_families.FAMILIES:
            drawn = cell_families.scenario(family, number)
        else:
            drawn = networks.scenario(number % 88, **networks.FAMILIES[family] | {"seed": number})
        (first, second), limits = drawn.channels(), drawn.limits()
        cases += [Case((first, limits), {}), Case((second, limits, lf.plan_frame(first, limits)), {})]
    return cases


def _hurried(cases, share):
    """Give each case a deadline of this share of the time that it takes without one."""
    return [Case(frame, {"shed": True, "deadline_s": share * median_s(lf.plan_frame, *frame)}) for frame, _ in cases]


def _harbours():
    """Return overloaded networks: 500 scattered users, and 60 more within 10 km of one of them."""
    cases = []
    for number in range(_FIRST_DRAW, _FIRST_DRAW + amount(4, 1)):
        region = networks.scenario(seed=number, num_users=amount(500, 100), user_radius_km=3500)
        places = next(region.resolve().snapshots()).user_lat_lon_deg
        everyone = np.r_[places, places[0] + np.random.default_rng(number).uniform(-0.06, 0.06, (amount(60, 20), 2))]
        crowd = networks.scenario(users=lf.Users(range(len(everyone)), everyone), num_users="all")
        cases.append(Case((next(crowd.channels()), crowd.limits()), {"shed": True}))
    return cases


SUITES = {
    "hard": lambda: _hard("wide", "full budgets", "large phase errors", "single links"),
    "hard, with `shed`": lambda: _hard("overload", frames=200),
    "`crowded`": lambda: _draws("crowded", 10),
    "`strained`": lambda: _draws("strained", 10),
    "`region`": lambda: _draws("region", 2),
    "`region`, with `shed` and 15% of the time": lambda: _hurried(_draws("region", 2), 0.15),
    "`coast`": lambda: _draws("coast", 4),
    "`dishes`": lambda: _draws("dishes", 10),
    "`port`": lambda: _draws("port", 5),
    "harbour, with `shed`": _harbours,
}
_STAGES_BY_SUITE = {
    "hard": "penalty_growth margin_refinement local_search restarts",
    "hard, with `shed`": "second_chance",
    "`crowded`": "reassignment hysteresis dual_ascent warm_start",
    "`strained`": "damping budget_subgradient polish anderson",
    "`region`": "rough_start weak_listeners single_precision crowding_guess",
    "`region`, with `shed` and 15% of the time": "first_plan",
    "`coast`": "centres",
    "`dishes`": "separation forced_moves",
    "`port`": "forced_moves",
    "harbour, with `shed`": "hotspot",
}
SHOWN_ON = {
    f"asynchronous.{stage}": tuple(suite for suite, names in _STAGES_BY_SUITE.items() if stage in names.split())
    for stage in " ".join(_STAGES_BY_SUITE.values()).split()
}


def table():
    """What is lost when each stage is switched off alone."""
    with warnings.catch_warnings(action="ignore", category=lf.InputWarning):
        return ablation.effects_table(ablation.ablate("asynchronous.", SUITES, SHOWN_ON))
