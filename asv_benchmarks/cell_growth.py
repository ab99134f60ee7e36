"""How the time and the memory of a network with cells grow as its towns fill, towards a million users."""

import resource
import sys
from functools import partial

import numpy as np

import leofast as lf

from . import amount, cell_families
from .meters import figure, in_new_process, resident_mb
from .network_growth import MOST_MB, growth_table
from .peers import one_clarabel_solve_s

USERS = amount((10_000, 30_000, 100_000), (500, 1_000))
MOST_USERS, STEP_USERS = amount((1_000_000, 50_000), (2_000, 500))
SPARE = 0.05  # This share of the memory is left for the error of the estimate.


def first_frame(users):
    """Plan `nations` with this many users. The memory is that of the whole process, which may not pass MOST_MB."""
    if sys.platform == "linux":
        resource.setrlimit(resource.RLIMIT_AS, (MOST_MB * 10**6,) * 2)
    layout, settings = cell_families.FAMILIES["nations"]
    factor = users / layout.users  # Each user's rate and fee fall by this, so that a town's load stays the same.
    drawn = cell_families.scenario(
        "nations",
        users=users,
        min_rate=settings["min_rate"] / factor,
        handover_power_dbm=settings["handover_power_dbm"] - 10 * np.log10(factor),
        frames=1,
    )
    network = next(drawn.channels())
    plan = lf.plan_frame(network, drawn.limits())
    if plan.status != "feasible":
        raise RuntimeError(f"{users} users: {plan.reason}")
    return {
        "cells": len(plan.cell_ids),
        "pairs": network.num_pairs,
        "s": plan.solve_time_s,
        "mb": resident_mb(peak=True),
        "gap": plan.gap,
    }


def measured(users):
    row = in_new_process(partial(first_frame, users))
    return row | {"solves": row["s"] / one_clarabel_solve_s()}


def most_users(rows):
    """Return the largest size that should fit, if the memory goes on growing as it did between the last two."""
    fewer, more = sorted(rows)[-2:]
    mb_per_user = max((rows[more]["mb"] - rows[fewer]["mb"]) / (more - fewer), 1e-9)
    fitting = more + ((1 - SPARE) * MOST_MB - rows[more]["mb"]) / mb_per_user
    return min(int(fitting // STEP_USERS) * STEP_USERS, MOST_USERS)


class CellGrowth:
    """The targets for 100,000 users are 30 Clarabel solves and 2,000 MB."""

    params = USERS
    param_names = ("users",)
    timeout = 600

    def setup_cache(self):
        return {users: measured(users) for users in USERS}

    track_time = figure("solves", "Clarabel solves")
    track_peak_memory = figure("mb", "MB")
    track_gap = figure("gap", "share")


def table():
    rows = {users: measured(users) for users in USERS}
    largest = most_users(rows)
    try:
        rows[largest] = measured(largest)
    except MemoryError:
        print(f"{largest:,} users did not fit into {MOST_MB:,} MB", file=sys.stderr)
    return growth_table(rows, "cells")
