"""How the time and the memory of a network grow with its pairs, from 1,000 users towards 100,000."""

from functools import partial
from pathlib import Path

import numpy as np

import leofast as lf

from . import QUICK, amount
from .formats import digits, duration_and_solves, ratio, solves_heading
from .meters import figure, in_new_process, resident_mb
from .networks import scenario, world
from .peers import one_clarabel_solve_s

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "network_growth.png"
USERS = amount((1_000, 3_000, 10_000), (100, 300))
MORE_USERS = amount((30_000, 60_000, 80_000, 100_000), ())
WHOLE_EARTH = 10_000
MOST_MB = 12_000


def _scenario(users):
    """Users keep their density until they cover the Earth. Then satellites grow with them, and rates fall."""
    if users < WHOLE_EARTH:
        return scenario(num_users=users, user_radius_km=3700 * np.sqrt(users / 1000), center=(0, -85))
    factor = users // WHOLE_EARTH
    return world(
        users,
        walker_satellites=1584 * factor,
        min_rate=1 / factor,
        handover_power_dbm=17 - 10 * np.log10(factor),
    )


def first_frame(users, threads=1):
    """The memory counts the network and its plan, and nothing that was loaded before them."""
    next(scenario().channels())
    drawn, before_mb = _scenario(users), resident_mb()
    network = next(drawn.channels())
    plan = lf.plan_frame(network, drawn.limits(), threads=threads)
    peak_mb = resident_mb(peak=True) - before_mb
    if plan.status != "feasible":
        raise RuntimeError(f"{users} users: {plan.reason}")
    return {
        "satellites": network.num_satellites,
        "pairs": network.num_pairs,
        "s": plan.solve_time_s,
        "mb": peak_mb,
        "us_per_pair": 1e6 * plan.solve_time_s / network.num_pairs,
        "bytes_per_pair": 1e6 * peak_mb / network.num_pairs,
        "gap": plan.gap,
    }


def growth(sizes):
    """Stops before a size that would not fit: past the whole Earth, the pairs grow as the square of the users."""
    measured = {}
    for users in sizes:
        last = max(measured, default=0)
        if last > WHOLE_EARTH and measured[last]["mb"] * (users / last) ** 2 > MOST_MB:
            break
        row = measured[users] = in_new_process(partial(first_frame, users))
        row["solves"] = row["s"] / one_clarabel_solve_s()
    return measured


def two_threads():
    """Return the best of three runs each, because a shared machine does not always leave the second core free."""
    turns = [in_new_process(partial(first_frame, USERS[-1], threads))["s"] for threads in (1, 2) * amount(3, 1)]
    times = min(turns[::2]), min(turns[1::2])
    return {"one_s": times[0], "two_s": times[1], "speed_up": times[0] / times[1]}


class Growth:
    """The frame of 10,000 users is `world`, for which the target is 9 Clarabel solves."""

    params = USERS
    param_names = ("users",)
    timeout = 600

    def setup_cache(self):
        return growth(USERS)

    track_time = figure("solves", "Clarabel solves")
    track_time_per_pair = figure("us_per_pair", "microseconds")
    track_memory_per_pair = figure("bytes_per_pair", "bytes")
    track_gap = figure("gap", "share")


class Threads:
    timeout = 600

    def setup_cache(self):
        return two_threads()

    track_speed_up = figure("speed_up", "ratio")


def _draw(picture, measured):
    picture.set_size_inches(8.5, 3.3)
    pairs = np.array([row["pairs"] for row in measured.values()])
    for panel, key, label in zip(picture.subplots(1, 2), ("s", "mb"), ("Time (s)", "Peak memory (MB)"), strict=True):
        values = [row[key] for row in measured.values()]
        panel.loglog(pairs, values, marker="o", label="Measured, by users")
        panel.loglog(pairs, values[0] * pairs / pairs[0], c="grey", ls="--", label="In proportion to the pairs")
        for users, *point in zip(measured, pairs, values, strict=True):
            panel.annotate(f"{users:,}", point, (6, -9), textcoords="offset points", size="small")
        panel.set(xlabel="Pairs in sight", ylabel=label)
        panel.margins(0.15, 0.1)
        panel.yaxis.set_major_formatter("{x:,g}")
    panel.legend()


def growth_table(measured, counted):
    """Return a table with a row for each number of users, and a column for the entry `counted`."""
    header = "Users", counted.title(), "Pairs", "Time", solves_heading(), "Time per pair", "Peak memory"
    return (*header, "Memory per pair", "Gap"), [
        (
            *(f"{count:,}" for count in (users, row[counted], row["pairs"])),
            *duration_and_solves(row["s"]),
            f"{digits(1e6 * row['s'] / row['pairs'])} µs",
            f"{row['mb']:,.0f} MB",
            f"{digits(1e6 * row['mb'] / row['pairs'])} bytes",
            f"{row['gap']:.1%}",
        )
        for users, row in measured.items()
    ]


def table():
    """Also draws docs/images/network_growth.png."""
    measured = growth(USERS + MORE_USERS)
    if not QUICK:
        from leofast.reports.style import picture  # An earlier import would add Matplotlib to every peak of memory.

        PICTURE.write_bytes(picture(_draw, measured))
    return growth_table(measured, "satellites")


def threads_table():
    row = two_threads()
    return ("Threads", "Time", solves_heading(), "Speed-up"), [
        (count, *duration_and_solves(row[key]), ratio(row["one_s"], row[key]))
        for count, key in ((1, "one_s"), (2, "two_s"))
    ]
