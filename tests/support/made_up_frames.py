"""Frames whose links are given and not planned, so that reports can be tried at any size and place."""

from datetime import UTC, datetime, timedelta

import numpy as np

import leofast as lf
from leofast.reports.records import PlannedFrame


def frame(index, satellites, users, links, *, power_w=1.0, new=0, satellite_ids=None, user_ids=None, **others):
    """Return a network's frame with (K,2) `links` between places. A user without a link is not served.

    With `cells`, links lead to cells, whose members have equal shares. The users `resting` ask for nothing.
    """
    links = np.array(links, np.int32).reshape(-1, 2)
    powers_w = np.broadcast_to(np.array(power_w, float), len(links))
    cells, everyone = others.pop("cells", None), np.arange(len(users))
    ends = everyone if cells is None else np.array(cells, np.int32)
    asks = ~np.isin(everyone, others.pop("resting", []))
    gets = asks & np.isin(ends, links[:, 1]) & ~np.isin(everyone, others.pop("shed", []))
    served = gets | (~asks & gets.any())
    shared = {}
    if cells is not None:
        cell_ids = tuple(others.pop("cell_ids", (f"c{cell}" for cell in range(ends.max() + 1))))
        shared = {"cells": ends, "cell_ids": cell_ids, "_shares": gets / np.bincount(ends, gets).clip(1)[ends]}
    total_w = powers_w.sum() if len(links) else np.nan
    plan = lf.Plan(
        status=lf.Status("feasible" if served.all() else "partial" if served.any() else "not_found"),
        timed_out=False,
        reason=others.pop("reason", ""),
        beams=np.sqrt(powers_w)[:, None] * np.array([0.6, 0.8j]),
        links=links,
        served=served,
        rates=0.05 * gets,
        total_power_w=total_w,
        radiated_power_w=total_w,
        handovers=new,
        lower_bound_w=None,
        solve_time_s=0.01,
        satellite_ids=tuple(satellite_ids or range(100, 100 + len(satellites))),
        user_ids=tuple(user_ids or (f"u{user}" for user in range(len(users)))),
        method=others.pop("method", "priced"),
        **shared,
    )
    time = datetime(2026, 1, 1, tzinfo=UTC) + timedelta(seconds=30 * index)
    others |= {"_min_rate": 0.05 * asks, "_bandwidth_mhz": 20.0}
    return PlannedFrame(time, plan, np.array(satellites, float).reshape(-1, 2), np.array(users, float), **others)


def worldwide(users, frames):
    """Yield frames in which each user is linked to the two nearest of 1,500 drifting satellites."""
    from scipy.spatial import KDTree

    from leofast.orbits.earth import zenith

    rng = np.random.default_rng(0)
    user_places, satellites = (rng.uniform((-55, -180), (55, 180), (count, 2)) for count in (users, 1500))
    for index in range(frames):
        satellites[:, 1] = (satellites[:, 1] + 181) % 360 - 180
        nearest = KDTree(zenith(satellites)).query(zenith(user_places), 2)[1]
        links = np.c_[nearest.ravel(), np.arange(users).repeat(2)]
        yield frame(index, satellites, user_places, links, power_w=rng.lognormal(-1, 1, len(links)))
