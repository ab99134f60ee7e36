"""Users in harbours and towns, who share beams or point dishes, under Starlink's first shell."""

import statistics
from typing import NamedTuple

import numpy as np

import leofast as lf
from leofast.orbits.users import disc_lat_lon_deg

from . import amount, networks
from .formats import digits, duration_and_solves, solves_heading
from .meters import figure
from .peers import one_clarabel_solve_s


class Layout(NamedTuple):
    """Some users are scattered over a region, and the rest live in its towns, which are of unequal size."""

    users: int
    region_km: float | None  # The radius of the region, or None for all the latitudes that the shell covers.
    towns: int = 0
    town_km: float = 0
    scattered: int = 0

    def places(self, rng):
        def in_region(count):
            if self.region_km is None:
                return networks.scattered(count, rng)
            return disc_lat_lon_deg(networks.HANDSETS["center"], self.region_km, rng.random((count, 2)))

        if not self.towns:
            return in_region(self.users)
        homes, weights = in_region(self.towns), rng.uniform(1, 5, self.towns)
        outside = in_region(self.scattered)
        sizes = rng.multinomial(self.users - self.scattered, weights / weights.sum())
        inside = (
            disc_lat_lon_deg(home, self.town_km, rng.random((size, 2))) for home, size in zip(homes, sizes, strict=True)
        )
        return np.concatenate([outside, *inside])


HANDSETS = {"cell_km": 25, "handover_power_dbm": 0, "handover_fraction": 0.005}
DISHES = {
    "dish_m": 0.6,
    "frequency_ghz": 20,
    "bandwidth_mhz": 400,
    "noise_density_dbm_hz": -176,
    "noise_figure_db": 1.2,
    "terminal_gain_dbi": 39.7,
    "array_rows": 32,
    "array_columns": 32,
    "rician_min_db": 30,
    "rician_max_db": 35,
    "max_links": 1,
    "power_budget_dbm": 33,
    "handover_power_dbm": -10,
    "handover_fraction": 0.005,
}
FAMILIES = {
    "harbour": (Layout(300, 1, 1, 15), HANDSETS | {"min_rate": 0.01}),
    "coast": (Layout(amount(2_000, 200), 1_000, 20, 25, amount(100, 10)), HANDSETS | {"min_rate": 0.005}),
    "city": (Layout(amount(1_500, 150), 120), HANDSETS | {"min_rate": 0.008, "handover_power_dbm": -7}),
    "dishes": (Layout(100, 400), DISHES | {"min_rate": 2}),
    "port": (Layout(amount(1_000, 200), 500, 10, 15, amount(50, 10)), DISHES | {"min_rate": 0.02, "cell_km": 12}),
    "nations": (
        Layout(amount(100_000, 1_000), None, amount(2_000, 20), 25, amount(2_000, 20)),
        HANDSETS | {"min_rate": 0.005},
    ),
}


def scenario(family, draw=0, users=None, **changes):
    """Return one draw of a family. Another number of `users` changes only the sizes of its towns."""
    layout, settings = FAMILIES[family]
    places = layout._replace(users=users or layout.users).places(np.random.default_rng(draw))
    everyone = {"users": lf.Users(range(len(places)), places), "num_users": "all"}
    return networks.scenario(draw % 88, **settings | everyone | {"seed": draw} | changes)


def _first_plan(drawn):
    return lf.plan_frame(next(drawn.channels()), drawn.limits(), shed=True)


def first_frames(family):
    """Return the medians of the figures of a family's first frames."""
    rows = []
    for draw in range(1 if family == "nations" else amount(3, 1)):
        plan = _first_plan(scenario(family, draw))
        rows.append(
            {
                "users": len(plan.served),
                "cells": len(plan.served if plan.cell_ids is None else plan.cell_ids),
                "links": len(plan.links),
                "served": int(plan.served.sum()),
                "power_w": plan.total_power_w,
                "gap": plan.gap,
                "s": plan.solve_time_s,
                "solves": plan.solve_time_s / one_clarabel_solve_s(),
            }
        )
    return {key: statistics.median(row[key] for row in rows) for key in rows[0]}


def served_without(family):
    """Return how many users of the first draw are served if each needs its own beam, and no dish points."""
    return int(_first_plan(scenario(family, cell_km=None, dish_m=None)).served.sum())


class CellFamilies:
    """The targets in Clarabel solves are 1/4 for `harbour`, 1/2 for `dishes`, 1 for `coast` and `city`, 2 for `port`
    and 30 for `nations`. Those for the gap are 15% for `harbour`, `coast` and `port`, and 20% for `dishes`.
    """

    params = tuple(FAMILIES)
    param_names = ("family",)
    timeout = 600

    def setup_cache(self):
        rows = {family: first_frames(family) for family in FAMILIES}
        return {family: row | {"shed": row["users"] - row["served"]} for family, row in rows.items()}

    track_time = figure("solves", "Clarabel solves")
    track_power = figure("power_w", "W")
    track_gap = figure("gap", "share")
    track_users_shed = figure("shed", "users")


def table():
    header = "Family", "Users", "Cells", "Links", "Users served", "Served without cells or pointing", "Power", "Gap"
    return (*header, "Time", solves_heading()), [
        (
            f"`{family}`",
            *(f"{row[key]:,}" for key in ("users", "cells", "links", "served")),
            "Not measured" if family == "nations" else f"{served_without(family):,}",
            f"{digits(row['power_w'])} W",
            f"{row['gap']:.1%}",
            *duration_and_solves(row["s"]),
        )
        for family, row in ((family, first_frames(family)) for family in FAMILIES)
    ]
