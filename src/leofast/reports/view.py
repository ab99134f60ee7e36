"""view.html: a run on a map, in one page that needs no other file and no network."""

import base64
import json
import re
import zlib
from collections.abc import Mapping
from functools import cache
from importlib import resources
from string import Template

import numpy as np
from numpy.typing import ArrayLike

from leofast._checks import Floats
from leofast.readers.problems import counted
from leofast.reports import coasts
from leofast.reports.basemap import middle_longitude
from leofast.reports.cells import cells_of
from leofast.reports.labels import printable
from leofast.reports.links import Links, end_ids, users_ends
from leofast.reports.records import PlannedFrame, Row, asking, frame_record, gap_label
from leofast.reports.run_table import remarks
from leofast.reports.service import FIGURES
from leofast.reports.tables import listed, significant

MOST_PACKED_BYTES = 40_000_000
MOST_OUTLINES = 8_000  # So many take some seconds to trace.
_OUTLINE_STEPS = 200
_SHORE_STEPS_PER_DEGREE: dict[coasts.Detail, int] = {"l": 200, "i": 2000}
_GEOMETRY_DECIMALS = {"range_km": 0, "elevation_deg": 1, "azimuth_deg": 0}
_CLEAR_OF_POLES_DEG = 75
_SCRIPTS = ("marks", "land", "charts", "map", "panel", "view")


class View:
    """Takes the frames of a run, which share their users, and keeps them compressed.

    Whenever the page is full it drops every other frame, so that it spans the whole run. A `small` page is full at
    a fifth of the size.
    """

    def __init__(self, *, small: bool = False) -> None:
        self._most_bytes = MOST_PACKED_BYTES / (5 if small else 1)
        self._run: Row = {}
        self._user_rows: dict[object, int] = {}
        self._packed: list[str] = []
        self._stride = 1
        self._steps: list[tuple[str, float | None]] = []
        self._bytes = 0
        self._outlines_left = MOST_OUTLINES
        self._usual_powers_w = np.empty(0)
        self._extent = np.empty((0, 2))

    def add(self, frame: PlannedFrame, links: Links) -> None:
        """Take the next frame."""
        index, total_w = len(self._steps), frame.plan.total_power_w
        self._steps.append((str(frame.plan.status), None if np.isnan(total_w) else total_w))
        if index == 0:
            self._begin(frame)
        elif index % self._stride == 0 and self._bytes >= self._most_bytes:
            self._packed, self._stride = self._packed[::2], 2 * self._stride
            self._bytes = sum(map(len, self._packed))
        if index % self._stride:
            return
        self._packed.append(_packed(self._frame_record(frame, links)))
        self._bytes += len(self._packed[-1])
        places = np.vstack([self._extent, frame.user_lat_lon_deg, frame.satellite_lat_lon_deg])
        places[:, 1] -= 360 * np.round((places[:, 1] - self._run["middle_lon"]) / 360)
        self._extent = np.array([places.min(axis=0), places.max(axis=0)])
        self._run["polar"] |= bool(np.abs(frame.user_lat_lon_deg[:, 0]).max() > _CLEAR_OF_POLES_DEG)
        if links.power_w.any():
            usual_w = np.append(self._usual_powers_w, np.quantile(links.power_w[links.power_w > 0], (0.05, 0.98)))
            self._usual_powers_w = np.array([usual_w.min(), usual_w.max()])

    def html(self, user_figures: Mapping[str, Floats]) -> str:
        """Return the page. Users' text is only in its compressed data, and the script shows it as text."""
        run = self._run | {
            "steps": self._steps,
            "stride": self._stride,
            "power_range_w": self._usual_powers_w.tolist() or (1, 1),
            "extent": self._extent.tolist(),
            "user_figures": {FIGURES[name]: _four_digits(values) for name, values in user_figures.items()},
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
        self._first_places, self._user_rows = places, {user: row for row, user in enumerate(plan.user_ids)}
        self._run = {
            "title": f"{counted(len(plan.user_ids), 'user')}, by {printable(plan.method)}",
            "user_ids": list(map(printable, plan.user_ids)),
            "user_places": _rounded(places, 5),
            "middle_lon": middle_longitude(places[:, 1]),
            "polar": False,
            "credit": coasts.CREDIT,
        }

    def _frame_record(self, frame: PlannedFrame, links: Links) -> Row:
        plan, altitude_km, geometry = frame.plan, frame.satellite_altitude_km, frame.link_geometry or {}
        moved = not np.array_equal(frame.user_lat_lon_deg, self._first_places)
        return {
            **frame_record(frame),
            "gap": None if plan.gap is None else gap_label(plan),
            "remarks": remarks(frame),
            "user_places": _rounded(frame.user_lat_lon_deg, 5) if moved else None,
            "states": np.where(asking(frame), plan.served, 2).tolist(),
            "rates": _four_digits(plan.rates),
            "bandwidth_mhz": frame._bandwidth_mhz if frame._bandwidth_mhz > 0 else None,
            "cells": None if plan.cells is None else _cells_record(frame),
            "satellite_ids": list(map(printable, plan.satellite_ids)),
            "satellite_names": list(map(printable, frame.satellite_names)),
            "satellite_places": _rounded(frame.satellite_lat_lon_deg, 2),
            "altitude_km": [] if altitude_km is None else _rounded(altitude_km, 0),
            "links": {
                "satellite": links.pairs[:, 0].tolist(),
                "end": links.pairs[:, 1].tolist(),
                "power_w": _four_digits(links.power_w),
                "new": links.new.astype(int).tolist(),
                **{name: _rounded(geometry.get(name, []), digits) for name, digits in _GEOMETRY_DECIMALS.items()},
                "outlines": self._outlines(frame, links),
            },
            "ended": [
                (printable(satellite), self._user_rows.get(end) if plan.cells is None else printable(end))
                for satellite, end in links.ended
            ],
        }

    def _outlines(self, frame: PlannedFrame, links: Links) -> dict[int, list[float]]:
        """Return the outlines for which the page has room, by link and for the strongest beams first.

        Each is a first place and a unit in degrees, and then the other places as whole numbers of that unit from it.
        """
        numbers = np.argsort(-links.power_w)[: self._outlines_left]
        if frame._snapshot is None or not len(numbers):
            return {}
        self._outlines_left -= len(numbers)
        places = frame._snapshot()._beam_outlines(frame.plan, numbers)
        whole = np.isfinite(places).all(axis=(1, 2))
        numbers, first = numbers[whole], places[whole, 0]
        offsets = (places[whole, 1:] - first[:, None] + 180).reshape(len(first), 2 * places.shape[1] - 2) % 360 - 180
        units = significant(np.maximum(abs(offsets).max(axis=1) / _OUTLINE_STEPS, 1e-5), 2)
        steps = np.rint(offsets / units[:, None]).astype(int).tolist()
        starts = np.c_[first.round(4), units].tolist()
        return {link: start + rest for link, start, rest in zip(numbers.tolist(), starts, steps, strict=True)}


def _cells_record(frame: PlannedFrame) -> Row:
    plan, cells = frame.plan, cells_of(frame)
    return {
        "ids": list(map(printable, end_ids(plan))),
        "of_user": users_ends(plan).tolist(),
        "shares": _four_digits(plan.shares),
        "places": _rounded(cells.lat_lon_deg, 4),
        "radius_km": _rounded(cells.radius_km, 2),
        "load": _rounded(cells.load, 3),
        "rate_mbps": _four_digits(cells.rate_mbps),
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


def _four_digits(values: ArrayLike) -> list[float | None]:
    return listed(significant(values, 4))
