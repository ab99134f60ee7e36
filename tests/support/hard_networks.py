"""Seeded asynchronous frames of the kinds that are hard to plan, and the rivals that `priced` is judged by."""

import warnings
from dataclasses import replace

import numpy as np
from asynchronous_frames import as_channel, steered_network
from random_frames import least_power_over_schedules, wide_frame

import leofast as lf

KINDS = ("wide", "full budgets", "large phase errors", "single links", "overload")
BASELINES = [name for name in lf.METHODS if name not in ("priced", "reweighted")]
MOST_PAIRS_TO_ENUMERATE = 9


def _planar_frame(rng):
    """Return a frame with planar arrays and up to 24 users, each of which hears only some of the satellites."""
    satellites, users = rng.integers(2, 9), rng.integers(2, 25)
    shape = [(1, 2), (2, 3), (4, 4), (4, 8)][rng.integers(4)]
    channel = as_channel(steered_network(rng.integers(2**32), satellites, users, shape, rng.uniform(0.4, 1)))
    fading = 10 ** rng.uniform(-rng.choice([0, 2]), 0, channel.mean.shape)
    channel = replace(channel, mean=channel.mean * np.sqrt(fading), variance=channel.variance * fading)
    most_rate = min(3, 0.5 * satellites * channel.num_antennas / users)
    rates = most_rate * 10 ** rng.uniform(-2, 0) * rng.uniform(rng.choice([0.2, 1]), 1, users)
    need_w = ((2**rates - 1) * channel.noise_w / (channel.num_antennas * channel.mean**2).sum(0)).sum()
    limits = lf.Limits(
        rates,
        -(-users // satellites) + rng.integers(0, rng.choice([2, users])),
        need_w / satellites * 10 ** rng.uniform(0.3, 3),
        need_w / users * 10 ** rng.uniform(-3, 3) * (rng.random() < 0.9),
        rng.choice([0, 0.05, 0.2, 0.6, 0.9]),
        max_links=rng.integers(1, 6, users) if rng.random() < 0.4 else None,
    )
    return channel, limits, (rng.random(channel.mean.shape) < rng.choice([0, 0.2, 0.5])) & channel.usable


def _with_full_budgets(rng, channel, limits, previous):
    """Shrink the budgets to just above what some method's plan uses. Return the limits and that plan's power."""
    plan = lf.plan_frame(channel, limits, previous, rng.choice(["priced", "priced", "distance", "random"]))
    if plan.status != "feasible" or not plan.links.any():
        return limits, np.inf
    used_w = (abs(plan.beams) ** 2).sum((1, 2))
    spare = 10 ** rng.uniform(-4, -0.5)
    budgets_w = np.where(used_w > 0, used_w * (1 + spare), used_w.mean() * 10 ** rng.uniform(-1, 1, used_w.size))
    return replace(limits, power_budget_w=budgets_w), plan.total_power_w


def hard_frame(seed):
    """Return (channel, limits, previous), and the power of a plan that the frame was built round, or infinity.

    The frame's kind is `KINDS[seed % len(KINDS)]`.
    """
    rng, kind = np.random.default_rng([seed, 2]), KINDS[seed % len(KINDS)]
    with warnings.catch_warnings(action="ignore", category=lf.InputWarning):
        size = rng.choice(["small", "medium", "planar"], p=[0.4, 0.4, 0.2])
        channel, limits, previous = (
            _planar_frame(rng)
            if size == "planar"
            else wide_frame(seed, small=size == "small", counts=rng.random() < 0.4)
        )
        error_rad = rng.choice([0, 0, 0.1, 0.5, rng.uniform(0, np.pi)])
        if kind == "large phase errors":
            error_rad, previous = rng.uniform(1, np.pi), rng.random(previous.shape) < rng.uniform(0.2, 0.7)
        channel, known_w = replace(channel, asynchronous=True, phase_error_rad=error_rad), np.inf
        if kind == "single links":
            limits = replace(limits, max_links=1)
        if kind == "overload":
            limits = replace(limits, min_rate=np.minimum(limits.min_rate * 10 ** rng.uniform(0.3, 2), 6))
        if kind == "full budgets" or (kind == "single links" and rng.random() < 0.3):
            limits, known_w = _with_full_budgets(rng, channel, limits, previous)
    return (channel, limits, previous), known_w


def rival_powers(channel, limits, previous):
    """Yield the name and the power of other plans for the frame. The power is NaN or infinite where there is none."""
    for name in BASELINES:
        yield "baseline", lf.plan_frame(channel, limits, previous, name).total_power_w
    tighter = [
        {"max_links": 1},
        {"max_handovers": 0},
        {"power_budget_w": 0.9 * limits.power_budget_w},
        {"min_rate": 1.03 * limits.min_rate},
        {"max_users": np.maximum(limits.max_users - 1, 0)},
    ]
    for changes in tighter:
        yield "tighter frame", lf.plan_frame(channel, replace(limits, **changes), previous).total_power_w
    if channel.usable.sum() <= MOST_PAIRS_TO_ENUMERATE:
        yield "exhaustive search", least_power_over_schedules(channel, limits, previous)


def judged(seed, margin=1.01):
    """Return the status of `priced` on a hard frame, and the rival whose plan is cheaper by the margin, or None."""
    (channel, limits, previous), known_w = hard_frame(seed)
    with warnings.catch_warnings(action="ignore", category=lf.InputWarning):
        plan = lf.plan_frame(channel, limits, previous, shed=KINDS[seed % len(KINDS)] == "overload")
        # A proof settles the matter. The tests hold the proofs against exhaustive search.
        if known_w == np.inf and plan.status == "infeasible":
            return plan.status, None
        if plan.total_power_w <= margin * min(known_w, plan.lower_bound_w or 0):
            return plan.status, None
        rivals = [("tighter frame", known_w)]
        if plan.status == "partial":
            limits = replace(limits, min_rate=limits.min_rate * plan.served)
            rivals.append(("the same users alone", lf.plan_frame(channel, limits, previous).total_power_w))
        rivals += rival_powers(channel, limits, previous)
    better = (name for name, power_w in rivals if power_w < np.inf and not plan.total_power_w <= margin * power_w)
    return plan.status, next(better, None)
