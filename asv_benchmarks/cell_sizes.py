"""The power that a frame needs at each radius of the cells, which is how the rule of `cell_km = "auto"` was found."""

import time

import numpy as np

import leofast as lf
from leofast.orbits.users import disc_lat_lon_deg
from leofast.scenario.simulation.from_settings import beam_width_km

from . import amount

CENTRE = (30.0, -85.0)
RADII_IN_BEAM_WIDTHS = (0.15, 0.25, 0.35, 0.5, 0.7, 1, 1.4)
# Each layout has a number of towns, the radius of a town and of the region in beam widths, and a number of users.
LAYOUTS = {"One harbour": (1, 1, 0, 300), "Ten towns": (10, 0.6, 8, 600), "An even city": (1, 2.5, 0, 600)}
# Each radio has a rate in bit/s/Hz for all users together.
RADIOS = {"handheld": 3, "dish": 8}


def places(layout, width_km, seed):
    towns, town_widths, region_widths, users = layout
    rng = np.random.default_rng(seed)
    homes = disc_lat_lon_deg(CENTRE, region_widths * width_km, rng.random((towns, 2)))
    sizes = rng.multinomial(users, rng.dirichlet(np.full(towns, 3)))
    spread = [
        disc_lat_lon_deg(home, town_widths * width_km, rng.random((size, 2)))
        for home, size in zip(homes, sizes, strict=True)
    ]
    return lf.Users(range(users), np.concatenate(spread))


def radiated_w(scenario):
    """Return the power of the first frame, without fees, or infinity if it has no plan."""
    plan = lf.plan_frame(next(scenario.channels()), scenario.limits())
    return plan.total_power_w if plan.status == "feasible" else np.inf


def excess_db(base, layout, total_rate, seeds, radii=RADII_IN_BEAM_WIDTHS):
    """Return the median power of each radius and then of "auto", in dB above the least of these in the same frame."""
    width_km, found = beam_width_km(base, np.median(base.walker_altitude_km)), []
    for seed in seeds:
        scenario = base.replace(
            users=places(layout, width_km, seed),
            num_users="all",
            num_satellites="all",
            center=CENTRE,
            walker_offset_s=1000 * seed,
            frames=1,
            min_rate=total_rate / layout[-1],
            handover_power_dbm=-np.inf,
        )
        sizes = [*(radius * width_km for radius in radii), "auto"]
        powers_db = 10 * np.log10([radiated_w(scenario.replace(cell_km=size)) for size in sizes])
        found.append(powers_db - min(*powers_db, 1000))
    return np.median(found, axis=0)


def power_table():
    rows = []
    for radio, total_rate in RADIOS.items():
        for name, layout in LAYOUTS.items():
            found = excess_db(lf.Scenario.preset(radio, "starlink"), layout, total_rate, range(100, 100 + amount(5, 1)))
            rows.append([f"`{radio}`", name, *(f"{db:.1f}" if np.isfinite(db) else "no plan" for db in found)])
    return ["Radio", "Users", *RADII_IN_BEAM_WIDTHS, "`auto`"], rows


class Grouping:
    """The time to group 100,000 users, who lie in one city, on a continent, or all over the Earth."""

    params = (20, 2_000, 20_000)
    param_names = ("user_radius_km",)

    def track_time(self, user_radius_km):
        world = lf.Scenario(num_users=amount(100_000, 1_000), user_radius_km=user_radius_km, cell_km=25).resolve()
        started = time.process_time()
        world.channels()  # This groups the users, but builds no frame until one is asked for.
        return time.process_time() - started

    track_time.unit = "s"
