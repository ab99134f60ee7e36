"""view.html: a run on a map, in one page that needs no other file and no network."""

import base64
import json
import re
import zlib
from functools import cache
from importlib import resources
from string import Template

import numpy as np
from numpy.typing import ArrayLike

from leofast.readers.problems import counted
from leofast.reports import coasts
from leofast.reports.basemap import middle_longitude
from leofast.reports.labels import printable
from leofast.reports.links import Links
from leofast.reports.records import PlannedFrame, Row, gap_label, outcome, utc_text
from leofast.reports.run_table import remarks

MOST_PACKED_BYTES = 40_000_000
MOST_FRAMES = 10_000
_SHORE_STEPS_PER_DEGREE: dict[coasts.Detail, int] = {"l": 200, "i": 2000}
_GEOMETRY_DECIMALS = {"range_km": 0, "elevation_deg": 1, "azimuth_deg": 0}
_CLEAR_OF_POLES_DEG = 75
_SCRIPTS = ("marks", "land", "map", "panel", "view")


class View:
    """Takes the frames of a run, which share their users, and keeps each compressed until the page is full."""

    def __init__(self) -> None:
        self._run: Row = {}
        self._user_places: dict[object, int] = {}
        self._packed: list[str] = []
        self._steps: list[tuple[str, float | None]] = []
        self._bytes = self._frames = 0
        self._usual_powers_w: list[float] = []
        self._extent = np.empty((0, 2))

    def add(self, frame: PlannedFrame, links: Links) -> None:
        """Take the next frame."""
        self._frames += 1
        if self._bytes >= MOST_PACKED_BYTES or len(self._packed) >= MOST_FRAMES:
            return
        if not self._packed:
            self._begin(frame)
        record = self._frame_record(frame, links)
        self._packed.append(_packed(record))
        self._bytes += len(self._packed[-1])
        self._steps.append((record["status"], record["total_power_w"]))
        places = np.vstack([self._extent, frame.user_lat_lon_deg, frame.satellite_lat_lon_deg])
        places[:, 1] -= 360 * np.round((places[:, 1] - self._run["middle_lon"]) / 360)
        self._extent = np.array([places.min(axis=0), places.max(axis=0)])
        if links.power_w.any():
            self._usual_powers_w += np.quantile(links.power_w[links.power_w > 0], (0.05, 0.98)).tolist()

    def html(self) -> str:
        """Return the page. Users' text is only in its compressed data, and the script shows it as text."""
        usual_w = self._usual_powers_w or [1.0]
        run = self._run | {
            "steps": self._steps,
            "frames": self._frames,
            "power_range_w": (min(usual_w), max(usual_w)),
            "extent": self._extent.tolist(),
        }
        own, leaflet = resources.files(__package__) / "page", resources.files("xstatic.pkg.leaflet") / "data"
        script = (leaflet / "leaflet.js").read_text(encoding="utf-8")
        return Template((own / "view.html").read_text(encoding="utf-8")).substitute(
            leaflet_style=(leaflet / "leaflet.css").read_text(encoding="utf-8"),
            leaflet_script=re.sub(r"//# sourceMappingURL=.*", "", script),
            style=(own / "view.css").read_text(encoding="utf-8"),
            script="\n".join((own / f"{part}.js").read_text(encoding="utf-8") for part in _SCRIPTS),
            data=json.dumps({"run": _packed(run), "frames": self._packed, "shores": _packed_shores()}),
        )

    def _begin(self, frame: PlannedFrame) -> None:
        plan, places = frame.plan, frame.user_lat_lon_deg
        self._user_places = {user: place for place, user in enumerate(plan.user_ids)}
        self._run = {
            "title": f"{counted(len(plan.user_ids), 'user')}, by {printable(plan.method)}",
            "user_ids": list(map(printable, plan.user_ids)),
            "user_places": _rounded(places, 5),
            "middle_lon": middle_longitude(places[:, 1]),
            "polar": bool(np.abs(places[:, 0]).max() > _CLEAR_OF_POLES_DEG),
            "credit": coasts.CREDIT,
        }

    def _frame_record(self, frame: PlannedFrame, links: Links) -> Row:
        plan, altitude_km, geometry = frame.plan, frame.satellite_altitude_km, frame.link_geometry or {}
        return {
            **outcome(plan),
            "time": utc_text(frame.time),
            "gap": None if plan.gap is None else gap_label(plan),
            "remarks": remarks(frame),
            "served": plan.served.astype(int).tolist(),
            "rates": _four_digits(plan.rates),
            "satellite_ids": list(map(printable, plan.satellite_ids)),
            "satellite_names": list(map(printable, frame.satellite_names)),
            "satellite_places": _rounded(frame.satellite_lat_lon_deg, 3),
            "altitude_km": [] if altitude_km is None else _rounded(altitude_km, 0),
            "links": {
                "satellite": links.pairs[:, 0].tolist(),
                "user": links.pairs[:, 1].tolist(),
                "power_w": _four_digits(links.power_w),
                "new": links.new.astype(int).tolist(),
                **{name: _rounded(geometry.get(name, []), digits) for name, digits in _GEOMETRY_DECIMALS.items()},
            },
            "ended": [(printable(satellite), self._user_places[user]) for satellite, user in links.ended],
        }


@cache
def _packed_shores() -> dict[str, str]:
    """Return the rings of each resolution as whole-numbered steps from point to point, which compress well."""
    packed: dict[str, str] = {}
    for detail, steps_per_degree in _SHORE_STEPS_PER_DEGREE.items():
        world = coasts.shores(detail)
        steps = np.diff(np.rint(world.lon_lat_deg * steps_per_degree).astype(int), axis=0, prepend=0)
        counts = np.diff(world.starts).tolist()
        packed[detail] = _packed(
            {
                "per_degree": steps_per_degree,
                "counts": counts,
                "depths": world.depths.tolist(),
                "steps": steps.ravel().tolist(),
            }
        )
    return packed


def _packed(record: Row) -> str:
    text = json.dumps(record, separators=(",", ":"), allow_nan=False)
    return base64.b64encode(zlib.compress(text.encode(), 4)).decode()


def _rounded(values: ArrayLike, decimals: int) -> object:
    return np.round(np.asarray(values, float), decimals).tolist()


def _four_digits(values: ArrayLike) -> list[float]:
    return [float(f"{value:.4g}") for value in np.asarray(values).tolist()]
