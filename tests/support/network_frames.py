"""Seeded frames for the asynchronous solver: small ones of every regime, and handsets under a constellation."""

from dataclasses import replace

import numpy as np
from random_frames import wide_frame

import leofast as lf

HANDSETS = {
    "frequency_ghz": 2,
    "bandwidth_mhz": 5,
    "noise_figure_db": 7,
    "array_rows": 16,
    "array_columns": 16,
    "element_gain_dbi": 5,
    "min_rate": 1,
    "max_users": 16,
    "power_budget_dbm": 43,
    "handover_power_dbm": 17,
    "handover_fraction": 0.05,
    "num_satellites": "all",
    "num_users": 48,
    "user_radius_km": 700,
    "frames": 2,
}


def wide_asynchronous(seed, *, small=True):
    channel, limits, previous = wide_frame(seed, small=small, counts=seed % 2)
    return replace(channel, asynchronous=True, phase_error_rad=(0, 0, 0.1, 0.35, 1.5)[seed % 5]), limits, previous


def handsets(**changes):
    """Return the networks of two frames, and their limits."""
    scenario = lf.Scenario.preset("starlink", **HANDSETS | changes)
    return list(scenario.channels()), scenario.limits()


def continent_with_harbour(crowd, users=200):
    """Return scattered users' network and limits, with `crowd` more users in one place at its western edge."""
    world = lf.Scenario.preset("starlink", **HANDSETS | {"num_users": users, "user_radius_km": 3000}).resolve()
    places = next(world.snapshots()).user_lat_lon_deg
    harbour = np.random.default_rng(0).normal([25, -112], 0.05, (crowd, 2))
    everyone = lf.Users(range(users + crowd), np.r_[places, harbour])
    return world.snapshot_at(world.start, users=everyone).channel, world.limits(everyone), places
