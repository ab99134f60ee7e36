"""The highest rate of each frame of a run, as rows, a summary, a picture and a folder."""

from __future__ import annotations

import math
import os
from collections import Counter
from collections.abc import Callable, Sequence
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from leofast._checks import Floats
from leofast.planning.capacity.highest_rate import HighestRate
from leofast.readers.problems import counted
from leofast.reports.folders import refuse_existing, writable_folder, write_files
from leofast.reports.labels import rate_label
from leofast.reports.records import Row, finite, utc_text
from leofast.reports.style import BLACK, BLUE, GREEN, GREY, ORANGE, PURPLE, VERMILION, picture
from leofast.reports.tables import csv_part
from leofast.reports.timeline import time_axis

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The settings have a name of their own, so that a run's folder can hold these files too.
_TABLE, _PICTURE, _SETTINGS = "capacity.csv", "capacity.png", "capacity.toml"
_COLOURS = {"power": BLUE, "interference": ORANGE, "beams": GREEN, "coverage": VERMILION, "deadline": PURPLE}


def capacity_record(time: datetime, found: HighestRate, asked_mbps: Floats) -> Row:
    """Return all that is reported for a frame. Where the users ask for unequal rates, the rate is the lowest one's."""
    asked_mbps = asked_mbps[asked_mbps > 0]
    least_mbps, sum_mbps = (float(asked_mbps.min()), float(asked_mbps.sum())) if len(asked_mbps) else (math.nan,) * 2
    return {
        "time": utc_text(time),
        "rate_mbps": finite(found.factor * least_mbps),
        "upper_bound_mbps": finite(found.upper_bound * least_mbps),
        "factor": finite(found.factor),
        "total_rate_mbps": finite(found.factor * sum_mbps),
        "users_asking": len(asked_mbps),
        "limited_by": found.limited_by,
        "timed_out": bool(found.plan.timed_out),
        "solve_time_s": found.plan.solve_time_s,
        "reason": found.reason,
    }


def least_frame(records: Sequence[Row]) -> int | None:
    """Return the frame whose factor on the users' rates holds throughout, or None if nobody ever asks for a rate."""
    asking = (index for index, record in enumerate(records) if record["users_asking"])
    return min(asking, key=lambda index: records[index]["factor"], default=None)


def rounded_down(value: float | None) -> str:
    """Return about three digits of a rate or a factor, never more than it is, so that it can be asked for as typed."""
    return _label(value, math.floor)


def rounded_up(value: float | None) -> str:
    """Return about three digits of a bound, which is still a bound."""
    return _label(value, math.ceil)


def _label(value: float | None, rounding: Callable[[float], int]) -> str:
    if not value:
        return "-" if value is None else "0"
    unit = 10.0 ** min(math.floor(math.log10(value)) - 2, 0)
    return rate_label(rounding(value / unit) * unit)


def summary(records: Sequence[Row], *, equal_rates: bool) -> list[str]:
    """Return the lines under the table."""
    index = least_frame(records)
    if index is None:
        return ["No user asks for a rate in any frame."]
    least = records[index]
    rate, factor = (rounded_down(least[name]) for name in ("rate_mbps", "factor"))
    gets = f"{rate} Mbit/s for each user, which is {factor} times the rate that it asks for"
    if not equal_rates:
        gets = f"{factor} times each user's own rate, which is {rate} Mbit/s for the user that asks least"
    causes = Counter(record["limited_by"] for record in records if record["users_asking"])
    shares = ", ".join(f"{cause} in {counted(count, 'frame')}" for cause, count in causes.most_common())
    return [
        f"The least over the run is {gets if least['factor'] else '0 Mbit/s'}.",
        f"That is in frame {index}. {least['reason']}",
        f"The rate is limited by {shares}.",
    ]


def draw_capacity(figure: Figure, records: Sequence[Row], frame_s: float, equal_rates: bool) -> None:
    """Draw each frame's rate in the colour of what limits it, with its bound and the least rate."""
    axes = figure.subplots()
    edges = time_axis(axes, datetime.fromisoformat(records[0]["time"]), frame_s, len(records))
    rates, bounds = np.array([(record["rate_mbps"], record["upper_bound_mbps"]) for record in records], float).T
    causes = np.array([record["limited_by"] for record in records])
    for cause, colour in _COLOURS.items():
        if (own := causes == cause).any():
            label = f"Limited by {cause}"
            axes.stairs(np.where(own, rates, 0), edges, fill=True, color=colour, alpha=0.8, linewidth=0, label=label)
            unserved = (edges[:-1] + edges[1:])[own & (rates == 0)] / 2
            axes.plot(unserved, 0 * unserved, "X", color=colour, clip_on=False, in_layout=False, zorder=3)
    title = "No user asks for a rate"
    if (index := least_frame(records)) is not None:
        axes.stairs(bounds, edges, baseline=None, color=GREY, label="Proved upper bound")
        axes.axhline(rates[index], color=BLACK, linestyle="--", linewidth=1, label="Least over the run")
        title = f"The highest rate is at least {rounded_down(rates[index])} Mbit/s in every frame"
        figure.legend(loc="outside lower center", ncols=4)
    whose = "each user" if equal_rates else "the user that asks least"
    # A loose bound would flatten the rates.
    top = min(np.nan_to_num(bounds, nan=np.inf)[rates >= 0].max(initial=0), 2 * np.nan_to_num(rates).max())
    axes.set(title=title, ylabel=f"Rate of {whose} (Mbit/s)", ylim=(0, 1.05 * top or 1))


def capacity_folder(out: str | os.PathLike[str], *, overwrite: bool) -> Path:
    """Return a folder that is ready for the files."""
    folder = writable_folder(out)
    if not overwrite:
        refuse_existing(folder, (_TABLE, _PICTURE, _SETTINGS), "choose another folder, or replace it with --overwrite")
    return folder


class CapacityFiles:
    """Writes the table row by row. An earlier table is replaced only by a whole one."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.table = folder / (f"unfinished-{_TABLE}" if os.path.lexists(folder / _TABLE) else _TABLE)

    def add(self, index: int, record: Row) -> None:
        """Append a frame's row in one write."""
        columns = {name: [value] for name, value in {"frame": index, **record}.items()}
        with self.table.open("ab" if index else "wb") as file:
            file.write(csv_part(columns, header=not index))

    def finish(self, records: Sequence[Row], settings: str, frame_s: float, *, equal_rates: bool, whole: bool) -> None:
        """Add the settings and the picture, unless that would replace earlier files by those of a part of a run."""
        if whole or self.table.name == _TABLE:
            files = {_SETTINGS: settings.encode(), _PICTURE: picture(draw_capacity, records, frame_s, equal_rates)}
            write_files(self._folder, files)
            self.table = self.table.replace(self._folder / _TABLE)
