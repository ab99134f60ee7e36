"""The plain records that every table, picture and page is made from."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from leofast._checks import Flags, Floats
from leofast.planning import Plan
from leofast.reports.labels import number

Row = dict[str, Any]


class Footprints(Protocol):
    """What the reports ask of a scenario's `Snapshot`."""

    def flux_density(self, plan: Plan, lat_lon_deg: ArrayLike) -> Floats: ...

    def _beam_outlines(self, plan: Plan, link_numbers: ArrayLike) -> Floats: ...


@dataclass(frozen=True, eq=False)
class PlannedFrame:
    """One frame of a run, with L satellites, U users and K links.

    Attributes:
        time: the frame's time, as a `datetime` in UTC.
        plan: the frame's `Plan`.
        satellite_lat_lon_deg: (L,2) latitudes and longitudes of the points below the satellites, in degrees and in
            the order of `plan.satellite_ids`.
        user_lat_lon_deg: (U,2) latitudes and longitudes in degrees, in the order of `plan.user_ids`.
        link_geometry: a (K,) array for each of `range_km`, `elevation_deg`, `azimuth_deg`, `along_track`,
            `across_track` and `off_nadir_deg`, which are also columns of links.csv. For a link to a cell, they are
            those of the served user that is nearest the middle of the cell.
        satellite_altitude_km: (L,) altitudes in km.
        satellite_names: the L names from the ephemeris, or an empty tuple if the satellites have none.
    """

    time: datetime
    plan: Plan
    satellite_lat_lon_deg: Floats
    user_lat_lon_deg: Floats
    link_geometry: Mapping[str, Floats] | None = field(default=None, repr=False)
    satellite_altitude_km: Floats | None = field(default=None, repr=False)
    satellite_names: tuple[str, ...] = field(default=(), repr=False)
    _min_rate: Floats | None = field(default=None, repr=False, kw_only=True)
    _active: Flags | None = field(default=None, repr=False, kw_only=True)
    _bandwidth_mhz: float = field(default=math.nan, repr=False, kw_only=True)
    _highest_flux_db: float | None = field(default=None, repr=False, kw_only=True)
    _flux_excess_db: float | None = field(default=None, repr=False, kw_only=True)
    _link_power_w: Floats | None = field(default=None, repr=False, kw_only=True)
    """The (K,) powers, if the plan's beams have been left out."""
    _snapshot: Callable[[], Footprints] | None = field(default=None, repr=False, kw_only=True)
    """Returns what was planned, from which the beams' footprints are computed. It is None if they cannot be."""


def asking(frame: PlannedFrame) -> Flags:
    """Return which users ask for a rate in this frame."""
    if frame._min_rate is None:  # The frame was pickled by an earlier release.
        return np.asarray(~frame.plan.served | (frame.plan.rates > 0))
    return frame._min_rate > 0


def receiving(frame: PlannedFrame) -> Flags:
    """Return which users ask for a rate and get it."""
    return asking(frame) & frame.plan.served


def dropped(frame: PlannedFrame) -> Flags:
    """Return which users ask for a rate in vain."""
    return asking(frame) & ~frame.plan.served


@dataclass(frozen=True)
class SweepRecord:
    """The tables of a sweep, whose rows have a column for each setting of `vary`. Points may be missing."""

    vary: Mapping[str, Sequence[Any]]
    methods: Sequence[str]
    trials: int
    results: Sequence[Row]
    summary: Sequence[Row]
    comparison: Sequence[Row]
    shed: bool = False


def outcome(plan: Plan, active: Flags | None) -> Row:
    """Return the fields that a run and a sweep both report for a frame. With tracks, only `active` users count."""
    return {
        "status": str(plan.status),
        "total_power_w": finite(plan.total_power_w),
        "radiated_power_w": finite(plan.radiated_power_w),
        "lower_bound_w": finite(plan.lower_bound_w),
        "handovers": int(plan.handovers),
        "solve_time_s": finite(plan.solve_time_s),
        "users_served": (plan.served if active is None else plan.served[active]).tolist().count(True),
    }


def frame_record(frame: PlannedFrame) -> Row:
    """Return all that a run reports for a frame."""
    plan, shared = frame.plan, outcome(frame.plan, frame._active)
    served = shared.pop("users_served")  # This column follows the gap, since programs may read frames.csv by position.
    return {
        "time": utc_text(frame.time),
        "satellite_ids": list(plan.satellite_ids),
        **shared,
        "gap": finite(plan.gap),
        "users_served": served,
        "timed_out": bool(plan.timed_out),
        "look_ahead": plan.look_ahead,
        "reason": plan.reason,
        "gap_search": plan.gap_search,
        "users_asking": int(asking(frame).sum()),
        "users_dropped": int(dropped(frame).sum()),
        "total_rate_mbps": finite(plan.rates.sum() * frame._bandwidth_mhz),
        "highest_flux_db": finite(frame._highest_flux_db),
        "flux_excess_db": finite(frame._flux_excess_db),
    }


def gap_label(plan: Plan) -> str:
    """Return the gap in percent, with more digits if a search has narrowed it."""
    return number(plan.gap, "z.1%" if plan.gap_search == "off" else "z.4%")


def utc_text(time: datetime) -> str:
    """Return a time in ISO 8601."""
    return time.astimezone(UTC).isoformat().replace("+00:00", "Z")


def finite(number: float | None) -> float | None:
    """Return a number as JSON can hold it, or else None."""
    return float(number) if number is not None and math.isfinite(number) else None
