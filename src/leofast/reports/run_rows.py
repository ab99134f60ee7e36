"""The tables of a run, column by column, for CSV files and data frames."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from leofast.reports.cells import cells_of
from leofast.reports.history import History
from leofast.reports.links import Links, end_ids, link_pairs, users_ends
from leofast.reports.records import PlannedFrame, frame_record, receiving, utc_text
from leofast.reports.service import sinr_db
from leofast.reports.tables import Columns

GEOMETRY = ("range_km", "elevation_deg", "azimuth_deg", "along_track", "across_track", "off_nadir_deg")


def frame_columns(index: int, frame: PlannedFrame) -> Columns:
    """Return a frame's row of frames.csv."""
    record = frame_record(frame)
    row = {"frame": index, **record, "satellite_ids": " ".join(map(str, record["satellite_ids"]))}
    return {name: [value] for name, value in row.items()}


def rate_columns(index: int, frame: PlannedFrame) -> Columns:
    """Return a frame's rows of rates.csv."""
    plan, own = frame.plan, users_ends(frame.plan)
    satellites: list[list[str]] = [[] for _ in end_ids(plan)]
    for satellite, end in sorted(link_pairs(plan).tolist()):
        satellites[end].append(str(plan.satellite_ids[satellite]))
    serving = _picked([*map(" ".join, satellites), ""], np.where(receiving(frame), own, -1))
    min_rate = np.full(len(own), np.nan) if frame._min_rate is None else frame._min_rate
    return {
        "frame": np.full(len(own), index),
        "user_id": plan.user_ids,
        "lat_deg": frame.user_lat_lon_deg[:, 0],
        "lon_deg": frame.user_lat_lon_deg[:, 1],
        "served": plan.served.tolist(),
        "rate": plan.rates,
        "satellite_ids": serving,
        "rate_mbps": plan.rates * frame._bandwidth_mhz,
        "min_rate_mbps": min_rate * frame._bandwidth_mhz,
        "cell_id": _picked(plan.cell_ids, own),
        "share": plan.shares,
        "sinr_db": sinr_db(plan),
    }


def link_columns(index: int, frame: PlannedFrame, links: Links) -> Columns:
    """Return a frame's rows of links.csv."""
    plan, cells, (satellites, ends) = frame.plan, cells_of(frame), links.pairs.T
    geometry = frame.link_geometry or dict.fromkeys(GEOMETRY, np.full(len(ends), np.nan))
    return {
        "frame": np.full(len(ends), index),
        "time": [utc_text(frame.time)] * len(ends),
        "satellite_id": _picked(plan.satellite_ids, satellites),
        "satellite_name": _picked(frame.satellite_names, satellites),
        "user_id": _picked(plan.user_ids if plan.cells is None else None, ends),
        "power_w": links.power_w,
        "state": _picked(("kept", "new"), links.new),
        **{name: geometry[name] for name in GEOMETRY},
        "cell_id": _picked(plan.cell_ids, ends),
        "users_served": cells.users_served[ends],
    }


def user_columns(run: History) -> Columns:
    """Return users.csv."""
    return {"user_id": run.user_ids, **run.users.figures()}


def _picked(names: Sequence[Any] | None, positions: np.ndarray) -> list[Any]:
    """Return the names at these positions, or empty texts if there are no names."""
    return [names[position] for position in positions.tolist()] if names else [""] * len(positions)
