"""The flat rows of a run's three tables, for CSV files and data frames."""

from collections.abc import Iterator

from leofast.reports.links import Links, link_pairs
from leofast.reports.records import PlannedFrame, Row, frame_record, utc_text

GEOMETRY = ("range_km", "elevation_deg", "azimuth_deg", "along_track", "across_track", "off_nadir_deg")
LINK_COLUMNS = ("frame", "time", "satellite_id", "satellite_name", "user_id", "power_w", "state", *GEOMETRY)


def frame_row(index: int, frame: PlannedFrame) -> Row:
    """Return a frame's row of frames.csv."""
    record = frame_record(frame.time, frame.plan)
    return {"frame": index, **record, "satellite_ids": " ".join(map(str, record["satellite_ids"]))}


def rate_rows(index: int, frame: PlannedFrame) -> Iterator[Row]:
    """Yield a frame's rows of rates.csv."""
    plan = frame.plan
    satellites: list[list[str]] = [[] for _ in plan.user_ids]
    for satellite, user in sorted(link_pairs(plan).tolist()):
        satellites[user].append(str(plan.satellite_ids[satellite]))
    columns = plan.user_ids, frame.user_lat_lon_deg.tolist(), plan.served.tolist(), plan.rates.tolist(), satellites
    for user_id, (lat, lon), served, rate, own in zip(*columns, strict=True):
        yield {
            "frame": index,
            "user_id": user_id,
            "lat_deg": lat,
            "lon_deg": lon,
            "served": served,
            "rate": rate,
            "satellite_ids": " ".join(own),
        }


def link_rows(index: int, frame: PlannedFrame, links: Links) -> Iterator[Row]:
    """Yield a frame's rows of links.csv."""
    plan, time = frame.plan, utc_text(frame.time)
    names = frame.satellite_names or [""] * len(plan.satellite_ids)
    unknown = [None] * len(links.pairs)
    geometry = [frame.link_geometry[name].tolist() if frame.link_geometry else unknown for name in GEOMETRY]
    for (satellite, user), power_w, new, *sight in zip(
        links.pairs.tolist(), links.power_w.tolist(), links.new.tolist(), *geometry, strict=True
    ):
        ends = plan.satellite_ids[satellite], names[satellite], plan.user_ids[user]
        yield dict(zip(LINK_COLUMNS, (index, time, *ends, power_w, "new" if new else "kept", *sight), strict=True))
