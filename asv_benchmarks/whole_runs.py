"""Whole runs against a lower bound on their power, and the time that goes into looking ahead and into sweeps."""

import statistics
import time
from datetime import timedelta

import numpy as np

import leofast as lf

from . import amount, networks
from .meters import figure, timed

HANDOVER_DBM = (25, 30, 35, 40)
METHODS = {"`priced`": {"look_ahead": 0}, "`priced`, five frames ahead": {"look_ahead": 5}}
"""The rows of the table, each with its settings."""


def scenario(draw, handover_dbm, **changes):
    """Return 24 handsets with one link each, for 20 minutes under Starlink's first shell."""
    settings = {"num_satellites": "all", "num_users": 24, "user_radius_km": 1500, "max_links": 1, "frames": 40}
    settings |= {"seed": draw, "walker_offset_s": 977 * draw, "handover_power_dbm": handover_dbm}
    return lf.Scenario.preset("handheld", "starlink", **settings | changes)


def lower_bound_w(frames, limits):
    """Return a bound on the summed power of any plans that serve every user of these frames, each on one link.

    Dropping interference, budgets and capacities separates the users. Each then follows a shortest path through
    (frame, satellite), and pays the fee for its first link and for each change. On one link the SINR at the power P is
    at most P N mean^2 / (P N variance + noise), with N antennas. The rate is concave in P, so a new link, which is
    silent during the handover segment, needs no less power on average than a kept one.
    """
    if np.any(limits.max_links != 1) or any(network.cells is not None for network in frames):
        raise ValueError("the bound holds for users that have one link each, and beams of their own")
    satellites = {name: at for at, name in enumerate({name for network in frames for name in network.satellite_ids})}
    users = len(frames[0].user_ids)
    sinr = np.broadcast_to(2.0**limits.min_rate - 1, users)
    cheapest_w, ending_at_w = np.zeros(users), np.full((len(satellites), users), np.inf)
    for network in frames:
        satellite, user = network.pairs.T
        margin = network.num_antennas * (network.mean**2 - sinr[user] * network.variance)
        able = network.usable & (margin > 0)
        rows = np.array([satellites[name] for name in network.satellite_ids])[satellite[able]]
        power_w = np.full(ending_at_w.shape, np.inf)
        power_w[rows, user[able]] = sinr[user[able]] * network.noise_w / margin[able]
        ending_at_w = power_w + np.minimum(ending_at_w, cheapest_w + limits.handover_power_w)
        cheapest_w = ending_at_w.min(axis=0)
    return cheapest_w.sum()


def power_over_bound(draw, handover_dbm, **settings):
    """Return the power of one run, divided by its lower bound."""
    drawn = scenario(draw, handover_dbm, **settings)
    plans = lf.run(drawn).plans
    if any(plan.status != "feasible" for plan in plans):
        raise RuntimeError("the bound says nothing about a run that leaves users out")
    return sum(plan.total_power_w for plan in plans) / lower_bound_w(list(drawn.channels()), drawn.limits())


def powers():
    """Return the mean over some runs, by method and by fee."""
    draws = range(1, 1 + amount(5, 1))
    return {
        method: {
            dbm: statistics.mean(power_over_bound(draw, dbm, **settings) for draw in draws) for dbm in HANDOVER_DBM
        }
        for method, settings in METHODS.items()
    }


def power_table():
    """A run's power for each method and fee, over the lower bound."""
    rows = [[method, *(f"{ratio:.3f}" for ratio in row.values())] for method, row in powers().items()]
    return ["Handover fee", *(f"{dbm} dBm" for dbm in HANDOVER_DBM)], rows


def large_steps(**changes):
    """Return the processor time of the steps of 10,000 users with five frames of look-ahead, over that without."""
    world = networks.scenario(**changes).resolve()
    places = networks.scattered(amount(10_000, 200), np.random.default_rng(0), 50)
    users = lf.Users([str(number) for number in range(len(places))], places)
    steps = amount(3, 1)
    times = [world.start + k * timedelta(seconds=world.scenario.frame_s) for k in range(steps + 5)]
    channels = [world.snapshot_at(moment, users=users).channel for moment in times]
    schedulers, spent_s = {ahead: lf.Scheduler(world.limits(users)) for ahead in (0, 5)}, {0: 0.0, 5: 0.0}
    for at in range(steps):
        for ahead, scheduler in schedulers.items():
            started = time.process_time()
            scheduler.step(channels[at], channels[at + 1 : at + 1 + ahead])
            spent_s[ahead] += time.process_time() - started
    return spent_s[5] / spent_s[0]


class PowerOverBound:
    params = HANDOVER_DBM
    param_names = ("handover_dbm",)

    def setup_cache(self):
        return {dbm: {"ahead": power_over_bound(1, dbm, look_ahead=5)} for dbm in HANDOVER_DBM}

    track_five_frames_ahead = figure("ahead", "ratio")


class LargeNetwork:
    timeout = 300

    def track_step_with_look_ahead_over_without(self):
        """The target is 2."""
        return large_steps()

    track_step_with_look_ahead_over_without.unit = "ratio"


class SweepOverhead:
    def track_share_outside_the_planner(self):
        """The share of a sweep's time that `priced` does not spend on the default scenario. The target is a third."""
        lf.sweep(methods="priced", trials=1, jobs=1, progress=False)
        elapsed_s, swept = timed(lf.sweep, methods="priced", trials=amount(500, 2), jobs=1, progress=False)
        return 1 - sum(row["solve_time_s"] for row in swept.results) / elapsed_s

    track_share_outside_the_planner.unit = "share"
