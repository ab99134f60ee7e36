"""Whole runs against a lower bound on their power, and the time that goes into looking ahead and into sweeps."""

import statistics
import time
from datetime import timedelta

import numpy as np

import leofast as lf
from leofast.scenario.presets import CONSTELLATIONS, RADIOS

from . import amount, networks
from .meters import figure, timed

HANDOVER_DBM = (25, 30, 35, 40)
BASELINES = ("strongest", "longest-visible")
METHODS = {
    **{f"`{method}`": {"method": method} for method in BASELINES},
    "`priced`, frame by frame": {"look_ahead": 0},
    "`priced`, five frames ahead": {"look_ahead": 5},
}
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


def baselines_over_priced(radio, *constellation, trials):
    """Return each baseline's power over that of `priced`, in runs of 20 frames with a preset's defaults.

    On one link each, the users of the radio `paper` often exceed its budgets, so the baselines get 30 dB more.
    """
    preset = lf.Scenario.preset(radio, *constellation, frames=20)
    ample = preset.replace(power_budget_dbm=100) if radio == "paper" else preset
    powers_w = []
    for settings, method in ((preset, "priced"), *((ample, method) for method in BASELINES)):
        results = lf.sweep(settings, methods=method, trials=trials, jobs=1, progress=False).results
        powers_w.append(np.array([row["total_power_w"] for row in results], float))
    if np.isnan(powers_w[0]).any():
        raise RuntimeError("priced left a frame without a plan")
    # A frame that a baseline cannot plan counts for neither side.
    return [np.nansum(theirs) / powers_w[0][np.isfinite(theirs)].sum() for theirs in powers_w[1:]]


def preset_table():
    """The power of the two baselines over that of `priced`, for each radio and constellation."""
    skies = [(), *zip(CONSTELLATIONS)]
    rows = [
        [
            f"`{radio}`",
            *("{:.3f}; {:.2f}".format(*baselines_over_priced(radio, *sky, trials=amount(20, 1))) for sky in skies),
        ]
        for radio in RADIOS
    ]
    return ["Radio", "Its own constellation", *(f"`{name}`" for name in CONSTELLATIONS)], rows


def layout_row(**layout):
    """Return how the paper's baselines and `priced` fare on users that are laid out in this way."""
    methods, trials = ("priced", "distance", "correlation", "distance-mrt"), amount(300, 2)
    first_frame = lf.Scenario(frames=1, min_rate=0.001, handover_power_dbm=-np.inf, **layout)
    results = lf.sweep(first_frame, methods=methods, trials=trials, jobs=1, progress=False).results
    power_w = np.array([row["radiated_power_w"] for row in results], float).reshape(len(methods), trials)
    excess = power_w[1:] / power_w[0] - 1
    hard = lf.sweep(first_frame.replace(min_rate=0.14), methods="priced", trials=amount(100, 2), jobs=1, progress=False)
    distance, correlation, matched = np.nanmedian(excess, axis=1)
    shares = distance, np.nanquantile(excess[0], 0.95), np.mean(excess[0] >= 0.46), correlation, matched
    return [f"{share:.0%}" for share in (*shares, hard.summary[0]["feasible_share"])]


def layout_table():
    """The excess power of the paper's baselines at a low rate, on a disc and in groups."""
    header = ["Users", "`distance`: median", "95th percentile", "Layouts at 46% or more", "`correlation`: median"]
    rows = [["The paper's", "46%", "", "", "36%", "65%", "100%"], ["On the disc", *layout_row()]]
    rows += [[f"In {groups} groups", *layout_row(user_groups=groups)] for groups in (6, 4, 3, 2)]
    return [*header, "`distance-mrt`: median", "Feasible at 0.14 bit/s/Hz"], rows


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
