"""The asynchronous model: handsets under Starlink's first shell, from a cluster of 48 to the whole Earth."""

import statistics
from dataclasses import replace
from functools import cache

import numpy as np

import leofast as lf

from . import amount
from .formats import duration, duration_and_solves, in_solves, ratio, solves_heading
from .meters import figure, median_s
from .peers import one_clarabel_solve_s

HANDSETS = {
    "frequency_ghz": 2,
    "bandwidth_mhz": 5,
    "noise_figure_db": 7,
    "array_rows": 16,
    "array_columns": 16,
    "element_gain_dbi": 5,
    "free_space_only": True,
    "min_rate": 1,
    "max_users": 16,
    "power_budget_dbm": 43,
    "handover_power_dbm": 17,
    "handover_fraction": 0.05,
    "num_satellites": "all",
    "num_users": 48,
    "user_radius_km": 700,
    "center": (20, -85),
    "frames": 2,
}
FAMILIES = {
    "cluster": {},
    "drifting": {"phase_error_deg": 20},
    "strained": {"power_budget_dbm": 31},
    "crowded": {"user_radius_km": 300, "min_rate": 1.2},
    "region": {"num_users": amount(1000, 100), "user_radius_km": amount(3700, 1200)},
}


def scenario(draw=0, **changes):
    return lf.Scenario.preset("starlink", **HANDSETS | {"seed": draw, "walker_offset_s": 977 * draw} | changes)


def scattered(users, rng, most_latitude_deg=55):
    """Return places spread evenly over the latitudes that the shell covers."""
    sine = np.sin(np.radians(most_latitude_deg))
    return np.c_[np.degrees(np.arcsin(rng.uniform(-sine, sine, users))), rng.uniform(-180, 180, users)]


def world(users=None, **changes):
    """Return the family `world`, whose users are as dense as those of `region` and cover the Earth."""
    users = users or amount(10_000, 200)
    everywhere = lf.Users(range(users), scattered(users, np.random.default_rng(0)))
    return scenario(users=everywhere, num_users="all", **changes)


def frames_of(family):
    """Return the times in Clarabel solves, the powers and the gaps of a family's first and second frames."""
    plans = []
    for draw in range(amount(2 if family == "region" else 10, 1)):
        drawn = scenario(draw, **FAMILIES[family])
        plans += map(lf.Scheduler(drawn.limits(), shed=False).step, drawn.channels())
    found = [plan for plan in plans if plan.status == "feasible"]
    time_s = statistics.median(plan.solve_time_s for plan in plans)
    return {
        "frames": len(plans),
        "found": len(found),
        "s": time_s,
        "solves": time_s / one_clarabel_solve_s(),
        "power_w": statistics.mean(plan.total_power_w for plan in found),
        "gap": statistics.median(plan.gap for plan in found),
    }


@cache
def given_links():
    """Return the core and Clarabel on the links that `priced` gives a first `cluster` frame."""
    drawn = scenario(num_users=amount(48, 8))
    network, limits = next(drawn.channels()), drawn.limits()
    links = lf.plan_frame(network, limits).links
    ours, theirs = lf.beamform(network, limits, links), lf.reference.beamform(network, limits, links)
    time_s = median_s(lf.beamform, network, limits, links)
    return {
        "s": time_s,
        "clarabel_s": theirs.solver_time_s,
        "time_ratio": time_s / theirs.solver_time_s,
        "difference": abs(ours.radiated_power_w / theirs.radiated_power_w - 1),
    }


def towns():
    """Return the admission of 300 users, half of whom crowd into three towns."""
    rng, users = np.random.default_rng(0), amount(300, 60)
    places = next(scenario(num_users=users, user_radius_km=1500).resolve().snapshots()).user_lat_lon_deg.copy()
    places[::2] = places[rng.choice([1, 3, 5], users // 2)] + rng.uniform(-0.5, 0.5, (users // 2, 2))
    crowd = scenario(users=lf.Users(range(users), places), num_users="all")
    network, limits = next(crowd.channels()), crowd.limits()
    shed, refused = (lf.plan_frame(network, limits, shed=shed) for shed in (True, False))
    unit_s = one_clarabel_solve_s()
    return {
        "served": int(shed.served.sum()),
        "solves": shed.solve_time_s / unit_s,
        "refusal": refused.solve_time_s / unit_s,
        "s": shed.solve_time_s,
        "refusal_s": refused.solve_time_s,
    }


def harbour(users):
    """Return what 80 more users within 10 km do to the time of a region, or with 10,000 users of the world."""
    rng = np.random.default_rng(0)
    region = scenario(num_users=users, user_radius_km=3700 * (users / 1000) ** 0.5)
    places = scattered(users, rng) if users >= 10_000 else next(region.resolve().snapshots()).user_lat_lon_deg
    plans = []
    for crowd in (0, amount(80, 30)):
        everyone = np.r_[places, places[0] + rng.uniform(-0.1, 0.1, (crowd, 2))]
        drawn = scenario(users=lf.Users(range(len(everyone)), everyone), num_users="all")
        plans.append(lf.plan_frame(next(drawn.channels()), drawn.limits(), shed=True))
    calm, crowded = plans
    return {
        "more_served": int(crowded.served.sum()) - users,
        "calm_s": calm.solve_time_s,
        "s": crowded.solve_time_s,
        "time_ratio": crowded.solve_time_s / calm.solve_time_s,
    }


class Families:
    """The target for `region` is 0.75 Clarabel solves."""

    params = tuple(FAMILIES)
    param_names = ("family",)

    def setup_cache(self):
        return {family: frames_of(family) for family in FAMILIES}

    track_time = figure("solves", "Clarabel solves")
    track_mean_power = figure("power_w", "W")
    track_median_gap = figure("gap", "share")


class GivenLinks:
    def setup_cache(self):
        return given_links()

    track_time_over_clarabel = figure("time_ratio", "ratio")
    track_difference_in_power = figure("difference", "ratio")


class Towns:
    def setup_cache(self):
        return towns()

    track_served = figure("served", "users")
    track_time = figure("solves", "Clarabel solves")
    track_time_without_shedding = figure("refusal", "Clarabel solves")


class Harbour:
    def track_time_with_over_without(self):
        return harbour(amount(1000, 100))["time_ratio"]

    track_time_with_over_without.unit = "ratio"


def harbour_table():
    rows = {users: harbour(users) for users in (1000, 10_000)}
    header = ("Users outside the harbour", "Additional users served", "Time without the harbour", "Time with it")
    return (*header, solves_heading()), [
        (f"{users:,}", row["more_served"], duration(row["calm_s"]), *duration_and_solves(row["s"]))
        for users, row in rows.items()
    ]


def families_table():
    return ("Family", "Frames with a plan", "Median time", solves_heading(), "Median gap"), [
        (f"`{name}`", f"{row['found']} of {row['frames']}", *duration_and_solves(row["s"]), f"{row['gap']:.1%}")
        for name, row in ((name, frames_of(name)) for name in FAMILIES)
    ]


def given_links_table():
    row = given_links()
    header = ("Time of leofast", "Time of Clarabel", "Clarabel's time divided by leofast's")
    times = (duration(row["s"]), duration(row["clarabel_s"]), ratio(row["clarabel_s"], row["s"]))
    return (*header, "Relative difference in power"), [(*times, f"{row['difference']:.0e}")]


def towns_table():
    row = towns()
    header = ("Users served, of 300", "Time with `shed`", solves_heading())
    return (*header, "Time to prove, without `shed`, that not all users fit", "In Clarabel solves"), [
        (row["served"], *duration_and_solves(row["s"]), duration(row["refusal_s"]), in_solves(row["refusal_s"]))
    ]


def coherent_plans_table():
    """What the worst user of a coherent plan would get on real links, over its target."""
    rows = []
    for name, drawn in {
        "The default scenario": lf.Scenario(frames=1),
        "16 x 16 antennas, 0.7 bit/s/Hz, 300 km": lf.Scenario(
            frames=1, array_rows=16, array_columns=16, min_rate=0.7, user_radius_km=300
        ),
        "`crowded` at 1 bit/s/Hz, under 16 satellites": scenario(num_satellites=16, user_radius_km=300, frames=1),
    }.items():
        limits, shares = drawn.limits(), []
        for channel in (next(drawn.channels(trial)) for trial in range(amount(20, 1))):
            if (plan := lf.plan_frame(channel, limits)).status == "feasible":
                real = (replace(channel, asynchronous=True, phase_error_rad=np.radians(deg)) for deg in (0, 20))
                shares.append([lf.evaluate(each, limits, plan.beams).rates.min() / limits.min_rate for each in real])
        rows.append((name, *(f"{share:.0%}" for share in np.median(shares, 0))))
    return ("Frames", "Without phase errors", "With 20 degrees of phase error"), rows
