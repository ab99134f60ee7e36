"""Reading users from generated files: a day of ships with the columns and the size of NOAA's, and a large fleet."""

import functools
import json
import tempfile
import time
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pyarrow
import pyarrow.csv
import pyarrow.parquet

from leofast.readers.users import read_users

from . import amount
from .meters import figure, in_new_process, resident_mb, timed

ROWS = amount(8_000_000, 200_000)
VESSELS = amount(16_000, 1_000)
FLEET = amount(1_000_000, 20_000)
FILES = {
    "day.csv": "A day as CSV, 1.0 GB",
    "day.zip": "The same, zipped",
    "day.parquet": "The same as GeoParquet",
    "fleet.csv": f"{FLEET:,} different users as CSV",
}
HEADER = (
    "MMSI,BaseDateTime,LAT,LON,SOG,COG,Heading,VesselName,IMO,CallSign,VesselType,Status,Length,Width,Draft,Cargo,"
    "TransceiverClass\n"
)


def write_day(path, rows=ROWS, batch=200_000):
    """Write fixes in no order of time, which is the harder case. One in a thousand has no position."""
    generator = np.random.default_rng(0)
    seconds = np.datetime64("2023-01-11") + np.arange(86400).astype("timedelta64[s]")
    times = np.datetime_as_string(seconds).tolist()
    home = generator.uniform((18, -160), (60, -65), (VESSELS, 2))
    particulars = [f"SEA WANDERER {v},IMO{9000000 + v},WD{v:05d},70,0,199,32,10.0,70,A" for v in range(VESSELS)]
    with open(path, "w", encoding="ascii") as file:
        file.write(HEADER)
        for _ in range(rows // batch):
            vessel = generator.integers(VESSELS, size=batch)
            place = home[vessel] + generator.normal(0, 0.1, (batch, 2))
            place[::1000] = (91, 181)
            second = generator.integers(86400, size=batch)
            file.writelines(
                f"{366000000 + v},{times[s]},{lat:.5f},{lon:.5f},8.8,272.7,270.0,{particulars[v]}\n"
                for v, s, (lat, lon) in zip(vessel.tolist(), second.tolist(), place.tolist(), strict=True)
            )


def write_geoparquet(csv_path, path):
    """Write the same day as NOAA publishes it now: typed columns and WKB points, here all in one row group."""
    table = pyarrow.csv.read_csv(csv_path)
    points = np.ones(table.num_rows, [("order", "u1"), ("type", "<u4"), ("x", "<f8"), ("y", "<f8")])
    points["x"], points["y"] = table["LON"], table["LAT"]
    geometry = pyarrow.FixedSizeBinaryArray.from_buffers(
        pyarrow.binary(21), len(points), [None, pyarrow.py_buffer(points)]
    )
    table = table.drop_columns(["LAT", "LON"]).append_column("geometry", geometry.cast(pyarrow.binary()))
    geo = {"version": "1.1.0", "primary_column": "geometry", "columns": {"geometry": {"encoding": "WKB"}}}
    pyarrow.parquet.write_table(table.replace_schema_metadata({"geo": json.dumps(geo)}), path, row_group_size=ROWS)


def write_fleet(path):
    """Write one fix each of many users."""
    places = np.random.default_rng(0).uniform((-60, -180), (60, 180), (FLEET, 2))
    rows = (f"T{at},2026-01-01T00:00:00,{lat:.5f},{lon:.5f},2\n" for at, (lat, lon) in enumerate(places.tolist()))
    Path(path).write_text("id,time,lat,lon,min_rate_mbps\n" + "".join(rows), encoding="ascii")


def write_files(folder):
    write_day(folder / "day.csv")
    with zipfile.ZipFile(folder / "day.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.write(folder / "day.csv", "day.csv")
    write_geoparquet(folder / "day.csv", folder / "day.parquet")
    write_fleet(folder / "fleet.csv")


def read(path):
    """Return the seconds that reading takes, and the peak memory of the process."""
    started = time.process_time()
    with warnings.catch_warnings(action="ignore"):
        seconds, users = timed(read_users, path)
    assert len(users) == (FLEET if path.name == "fleet.csv" else VESSELS)
    return {"seconds": seconds, "processor_s": time.process_time() - started, "peak_mb": resident_mb(peak=True)}


def measure():
    with tempfile.TemporaryDirectory() as folder:
        write_files(Path(folder))
        return {name: in_new_process(functools.partial(read, Path(folder, name))) for name in FILES}


class NoaaDay:
    """The target for a day is under a minute and 500 MB."""

    params = tuple(FILES)
    param_names = ("file",)
    timeout = 900

    def setup_cache(self):
        return measure()

    track_seconds = figure("seconds", "seconds")
    track_peak_memory = figure("peak_mb", "MB")


def reading():
    """Return the manual's table."""
    rows = [[FILES[name], f"{one['processor_s']:.0f} s", f"{one['peak_mb']:.0f} MB"] for name, one in measure().items()]
    return ["File", "Processor time", "Peak memory of the process"], rows
