"""The kinds of frame that the benchmarks plan. Each draw has its own users and its own moment of the constellation."""

import warnings

import numpy as np

import leofast as lf

EIGHT_BY_EIGHT = {"array_rows": 8, "array_columns": 8}
FAMILIES = {
    "paper": {"user_radius_km": 800},
    "costly": {"user_radius_km": 800, "handover_power_dbm": 60},
    "tiny": {"user_radius_km": 500, "num_satellites": 3, "num_users": 4, "max_users": 2, "min_rate": 0.04},
    "dense": {"user_radius_km": 200},
    "tight": {"user_radius_km": 800, "min_rate": 0.13},
    "broadband": {"user_radius_km": 300, "array_rows": 16, "array_columns": 16, "min_rate": 1.0},
    "large": {"user_radius_km": 1800, "num_users": 120, "num_satellites": 32, "max_users": 12, **EIGHT_BY_EIGHT},
}
FRESH = 10_000  # draws from here on are taken as they come, with a plan or without
_MOST_DRAWS = 200


def draw(family, number, frames=3, **changes):
    """Return the limits and the channels of one draw, with free-space loss alone."""
    offset_s = np.random.default_rng(number).uniform(0, 86400)
    settings = {"seed": number, "frames": frames, "walker_offset_s": offset_s, "free_space_only": True}
    scenario = lf.Scenario(**settings | FAMILIES[family] | changes)
    with warnings.catch_warnings(action="ignore", category=lf.InputWarning):  # far satellites may have set
        return scenario.limits(), list(scenario.channels())


def planned(family, number, frames=3, **changes):
    """Yield each frame of a draw as (channel, limits, previous links), with its `priced` plan."""
    limits, channels = draw(family, number, frames, **changes)
    plan = None
    for channel in channels:
        earlier, plan = plan, lf.plan_frame(channel, limits, plan)
        yield (channel, limits, earlier), plan


def solvable_frames(family, draws=3, frames=3, **changes):
    """Return the frames, first and later ones, of the first `draws` draws in which every frame has a plan."""
    found = []
    for number in range(_MOST_DRAWS):
        pairs = list(planned(family, number, frames, **changes))
        if all(plan.status == "feasible" for _, plan in pairs):
            found += [frame for frame, _ in pairs]
        if len(found) == draws * frames:
            return found
    raise RuntimeError(f"fewer than {draws} of {_MOST_DRAWS} draws of {family} have a plan")


def with_array(side):
    """Return the settings for side x side antennas, with budgets and handover cost scaled by the array's gain."""
    gain_db = 10 * np.log10(side * side / 16)
    return {
        "array_rows": side,
        "array_columns": side,
        "power_budget_dbm": 70 - gain_db,
        "handover_power_dbm": 50 - gain_db,
    }


def subproblem(later, number=0):
    """Return the arguments of `solve_subproblem` as Algorithm 1 meets them early in a first or later `paper` frame."""
    limits, (first, second) = draw("paper", number, 2)
    channel, previous = first, None
    if later:
        channel, previous = second, lf.plan_frame(first, limits, method="distance")
    beams = lf.solve_subproblem(channel, limits).beams
    weights = 1 / ((abs(beams) ** 2).sum(2) / limits.power_budget_w + lf.Reweighting().epsilon)
    return channel, limits, previous, weights, 0.01 * limits.power_budget_w, beams if later else None
