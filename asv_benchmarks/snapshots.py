"""From orbits to frames at scale: a Starlink snapshot in a running loop, and the building of large networks."""

import statistics
import time
from datetime import UTC, datetime, timedelta
from functools import partial

import numpy as np

import leofast as lf
from leofast.orbits.ephemeris import ELEMENT_FIELDS

from . import amount, families
from .formats import duration, duration_and_solves, ratio, solves_heading
from .meters import figure, in_new_process, resident_mb

# Like Starlink in April 2026: the count, the inclination in degrees, and the revolutions in a day.
SHELLS = ((4800, 53.2, 15.2), (3300, 43.0, 15.15), (900, 70.0, 14.98), (1200, 97.6, 15.1))
USERS = (1_000, 10_000, 100_000)


def _cpu_s(function, *arguments):
    started = time.process_time()
    result = function(*arguments)
    return time.process_time() - started, result


def catalogue():
    generator, shells = np.random.default_rng(0), []
    for count, inclination_deg, revolutions in SHELLS:
        shells.append(elements := np.zeros(count, ELEMENT_FIELDS))
        elements["inclination_deg"], elements["revolutions_per_day"] = inclination_deg, revolutions
        elements["node_deg"], elements["anomaly_deg"] = generator.uniform(0, 360, (2, count))
    elements = np.concatenate(shells)
    elements["id"], elements["eccentricity"], elements["bstar"] = np.arange(len(elements)), 1e-4, 2e-4
    elements["epoch_unix_s"] = datetime(2026, 4, 27, tzinfo=UTC).timestamp()
    return lf.Ephemeris(("",) * len(elements), elements)


def running_loop():
    """Return the time of `snapshot_at`, 30 s on each time, and of the `paper` steps that are taken in between."""
    world = lf.Scenario(ephemeris=catalogue(), frames=1).resolve()
    users = dict(enumerate(next(world.snapshots()).user_lat_lon_deg.tolist()))
    snapshots_s, steps_s = [], []
    for number in range(amount(30, 2)):
        limits, channels = families.draw("paper", number, 12)
        scheduler = lf.Scheduler(limits)
        steps_s += [_cpu_s(scheduler.step, channel)[0] for channel in channels]
        for _ in channels:
            now = world.start + timedelta(seconds=30 * len(snapshots_s))
            snapshots_s.append(_cpu_s(partial(world.snapshot_at, now, users=users))[0])
    snapshot_s = statistics.median(snapshots_s)
    return {
        "ms": 1e3 * snapshot_s,
        "p99_ms": 1e3 * np.percentile(snapshots_s, 99),
        "step_s": statistics.median(steps_s),
        "steps": snapshot_s / statistics.median(steps_s),
    }


def building(users):
    """Return what a frame of users all over the Earth takes to build, under Starlink's first shell."""
    everywhere = {"user_radius_km": 20_000, "num_satellites": "all"}
    next(lf.Scenario.preset("starlink", **everywhere).channels())  # loads SciPy
    before_mb = resident_mb()
    time_s, network = _cpu_s(next, lf.Scenario.preset("starlink", num_users=users, **everywhere).channels())
    peak_mb = resident_mb(peak=True) - before_mb
    return {"pairs": network.num_pairs, "s": time_s, "ns_per_pair": 1e9 * time_s / network.num_pairs, "mb": peak_mb}


def networks():
    return {users: in_new_process(partial(building, amount(users, users // 100))) for users in USERS}


class RunningLoop:
    def setup_cache(self):
        return running_loop()

    track_starlink_snapshot = figure("ms", "ms")
    track_99th_percentile_snapshot = figure("p99_ms", "ms")
    track_snapshot_over_step = figure("steps", "ratio")


class Building:
    params = USERS
    param_names = ("users",)

    def setup_cache(self):
        return networks()

    track_time_per_pair = figure("ns_per_pair", "ns")
    track_peak_memory = figure("mb", "MB")


def loop_table():
    row = running_loop()
    median_s, step_s = row["ms"] / 1e3, row["step_s"]
    header = "Median time", solves_heading(), "99th percentile", "Time of an ordinary step", "Median in ordinary steps"
    return header, [
        (*duration_and_solves(median_s), duration(row["p99_ms"] / 1e3), duration(step_s), ratio(median_s, step_s))
    ]


def building_table():
    rows = [
        [f"{users:,}", f"{row['pairs']:,}", *duration_and_solves(row["s"]), f"{row['mb']:.0f} MB"]
        for users, row in networks().items()
    ]
    return ["Users", "Pairs in sight", "Time", solves_heading(), "Peak memory"], rows
