"""Networks under a deadline: the users served and the power, against the share of its full time that a step gets."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

import leofast as lf

from . import QUICK, amount, cell_families, networks
from .formats import duration
from .meters import figure, timed

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "deadline.png"
FAMILIES = {
    "region": partial(networks.scenario, **networks.FAMILIES["region"]),
    "world": networks.world,
    "coast": partial(cell_families.scenario, "coast"),
    "port": partial(cell_families.scenario, "port"),
}
FRAMES = ("First", "Later")
SHARES = (0.05, 0.1, 0.15, 0.2, 0.3, 0.5, 0.75, 1)
TABULATED = (0.1, 0.2, 0.5)


def _copy(scheduler, deadline_s):
    """Return a scheduler with the same past, so that every deadline meets the same frame and the same earlier links."""
    options, state = scheduler.__getstate__()
    copy = lf.Scheduler(scheduler.limits)
    copy.__setstate__((replace(options, deadline_s=deadline_s), state))
    return copy


def _sweep(scheduler, network):
    """Return a step's full time, and at each share of it the users served, the power and the lateness."""
    full_s, final = timed(_copy(scheduler, None).step, network)
    served, power, late_s = np.zeros((3, len(SHARES)))
    for at, share in enumerate(SHARES):
        time_s, plan = timed(_copy(scheduler, share * full_s).step, network)
        served[at], late_s[at] = plan.served.mean(), max(time_s - share * full_s, 0)
        power[at] = plan.total_power_w / final.total_power_w if plan.served.any() else np.inf
    return full_s, served, power, late_s


def _curves(scheduler, network):
    """Return the medians of several sweeps, but their worst lateness. The scheduler then takes that step itself."""
    sweeps = [_sweep(scheduler, network) for _ in range(amount(5, 1))]
    times_s, all_served, all_power, late_s = map(np.array, zip(*sweeps, strict=True))
    served, power = np.median(all_served, 0), np.median(all_power, 0)
    power[np.isinf(power)] = np.nan
    with_final = np.r_[served, scheduler.step(network).served.mean()]
    return {
        "s": np.median(times_s),
        "served": served,
        "power": power,
        **{f"shed_at_{share}": 100 * (1 - served[SHARES.index(share)]) for share in TABULATED},
        "power_at_half": power[SHARES.index(0.5)],
        "late_ms": 1e3 * late_s.max(),
        "late_over_allowed": (late_s / np.maximum(0.02 * np.outer(times_s, SHARES), 0.002)).max(),
        "fall": 100 * (np.maximum.accumulate(with_final) - with_final).max(),
    }


def measure():
    """Return the figures by family and frame."""
    rows = {}
    for family, scenario in FAMILIES.items():
        drawn = scenario()
        scheduler = lf.Scheduler(drawn.limits())
        rows[family] = {
            frame: _curves(scheduler, network) for frame, network in zip(FRAMES, drawn.channels(), strict=True)
        }
    return rows


class NetworkDeadlines:
    params = (tuple(FAMILIES), FRAMES)
    param_names = ("family", "frame")
    timeout = 600

    def setup_cache(self):
        return measure()

    track_shed_at_a_tenth_of_the_time = figure("shed_at_0.1", "percent")
    # The target is 5% for `region` and `world`.
    track_shed_at_a_fifth_of_the_time = figure("shed_at_0.2", "percent")
    # The target is none for `region` and `world`, and 5% for `coast` and `port`.
    track_shed_at_half_of_the_time = figure("shed_at_0.5", "percent")
    # The target is 1.1 for `region` and `world`.
    track_power_at_half_of_the_time_over_final = figure("power_at_half", "ratio")
    # The target is 1. A step may be late by 2% of its deadline or by 2 ms, whichever is more.
    track_worst_lateness_over_allowed = figure("late_over_allowed", "ratio")
    # The target is 1%.
    track_largest_fall_in_users = figure("fall", "percent")


def _draw(picture, rows):
    picture.set_size_inches(10, 4.8)
    panels, deadlines = picture.subplots(2, len(rows), sharex=True, sharey="row"), 100 * np.array(SHARES)
    for (users, power), (family, frames) in zip(panels.T, rows.items(), strict=True):
        for (frame, row), look in zip(frames.items(), ("o-", "s--"), strict=True):
            users.plot(deadlines, 100 * row["served"], look, markersize=4, label=f"{frame} frame")
            power.plot(deadlines, row["power"], look, markersize=4)
        power.axhline(1, color="grey", linewidth=0.8, zorder=0)
        users.set(title=family, xlim=(0, 104), ylim=(-4, 104))
    panels[0, 0].set_ylabel("Users served (%)")
    panels[1, 0].set_ylabel("Power over the final power")
    panels[0, 0].legend(loc="lower right")
    picture.supxlabel("Deadline (% of the time without one)", fontsize="medium")


def table():
    """Also draws docs/images/deadline.png."""
    rows = measure()
    if not QUICK:
        from leofast.reports.style import picture  # An earlier import would add Matplotlib to every peak of memory.

        PICTURE.write_bytes(picture(_draw, rows))
    header = "Family", "Frame", "Full time", *(f"Served at {share:.0%}" for share in TABULATED)
    return (*header, "Power at 50%, over the final power", "Worst lateness", "Largest fall in users"), [
        (
            f"`{family}`",
            frame,
            duration(row["s"]),
            *(f"{100 - row[f'shed_at_{share}']:.1f}%" for share in TABULATED),
            "No plan" if np.isnan(row["power_at_half"]) else f"{row['power_at_half']:.3f}",
            f"{row['late_ms']:.1f} ms",
            f"{row['fall']:.1f}%",
        )
        for family, frames in rows.items()
        for frame, row in frames.items()
    ]
