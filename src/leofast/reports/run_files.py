"""The folder that a run writes."""

import os
from collections.abc import Mapping
from pathlib import Path

from leofast.planning.storage import save_plans
from leofast.reports.folders import refuse_existing, writable_folder, write_files
from leofast.reports.map import draw_map
from leofast.reports.records import Row, RunRecord, frame_record
from leofast.reports.style import picture
from leofast.reports.tables import csv_bytes
from leofast.reports.timeline import draw_power, draw_serving_set

RUN_FILES = ("frames.csv", "rates.csv", "plans.npz", "scenario.toml", "map.png", "serving_set.png", "power.png")


def run_folder(out: str | os.PathLike[str], *, overwrite: bool) -> Path:
    """Return a folder that is ready for a run's files."""
    folder = writable_folder(out)
    if not overwrite:
        refuse_existing(folder, RUN_FILES, "choose another folder, or replace it with --overwrite (overwrite=True)")
    return folder


def write_run(run: RunRecord, settings: Mapping[str, bytes], out: str | os.PathLike[str], *, overwrite: bool) -> None:
    """Write a run. All is rendered first, so that a failure there leaves earlier output as it was."""
    folder = run_folder(out, overwrite=overwrite)
    frames = [{"frame": index, **frame_record(frame.time, frame.plan)} for index, frame in enumerate(run.frames)]
    files = {
        **settings,
        "frames.csv": csv_bytes(frames),
        "rates.csv": csv_bytes(_user_rows(run)),
        "map.png": picture(draw_map, run),
        "serving_set.png": picture(draw_serving_set, run),
        "power.png": picture(draw_power, run),
    }
    save_plans(folder / "plans.npz", run.plans)
    write_files(folder, files)


def _user_rows(run: RunRecord) -> list[Row]:
    return [
        {
            "frame": index,
            "user_id": user_id,
            "lat_deg": float(frame.user_lat_lon_deg[user, 0]),
            "lon_deg": float(frame.user_lat_lon_deg[user, 1]),
            "served": bool(frame.plan.served[user]),
            "rate": float(frame.plan.rates[user]),
            "satellite_ids": [frame.plan.satellite_ids[row] for row in frame.plan.links[:, user].nonzero()[0]],
        }
        for index, frame in enumerate(run.frames)
        for user, user_id in enumerate(frame.plan.user_ids)
    ]
