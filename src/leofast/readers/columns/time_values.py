"""Times in a column, however they are written or counted."""

import functools
import re

import numpy as np

from leofast._checks import Floats
from leofast.orbits.earth import DAY_S
from leofast.readers.columns.names import Name
from leofast.readers.numbers import parse_number
from leofast.readers.tables.table import Column, arrow, cast, compute, distinct, each, is_empty, numbers
from leofast.readers.times import parse_times

TIME_WORDS = (
    r"\w*(?:time|stamp|date|epoch)\w*|t|ts|dt|utc|gmt|unix\w*|clock|when|now|at|seen|zeit\w*|datum|fecha|hora|heure|tid"
)
OTHER_NUMBERS = r"\w*(?:id|mmsi|imei|phone|number|no|code|key|serial)|population|size|count"
_ZONES = {"WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "JST": 9, "AEST": 10, "AEDT": 11}
_ZONES |= {f"{zone}{kind}T": -4 - west + (kind == "D") for west, zone in enumerate("AECMP") for kind in "SD"}
UNIX_RANGE_S = (6e8, 4.2e9)  # 1989 to 2103, so that seconds, milliseconds and so on cannot be mistaken
_SPREADSHEET_RANGE_DAYS, SPREADSHEET_1970 = (20_000, 80_000), 25_569


@functools.lru_cache(maxsize=2**17)  # every second of a day
def _written(text: str) -> tuple[float | None, ...]:
    """Return seconds if dates put the day first, and if the month. A clock alone counts from its midnight."""
    if (zone := text.rpartition(" ")[2]) in _ZONES:
        return _written(f"{text.removesuffix(zone)}{_ZONES[zone]:+03d}00")
    if re.fullmatch(r"2[4-9]:[0-5]\d:[0-5]\d", text):  # timetables run past midnight
        return _written(f"1970-01-02 {int(text[:2]) - 24}{text[2:]}")
    dated = (
        f"1970-01-01 {text}"
        if re.match(r"\d\d?:\d\d", text)
        else re.sub(r"^(?:1899-12-3\d|1900-01-01)(?=[ T])", "1970-01-01", text)
    )
    return tuple(time.timestamp() if time else None for time in parse_times(dated))


def _from_unix(counts: Floats) -> Floats:
    """Return seconds for what could be Unix seconds, milliseconds, microseconds or nanoseconds; else NaN."""
    scaled = [counts / 1000**power for power in range(4)]
    fits = [(UNIX_RANGE_S[0] <= value) & (value <= UNIX_RANGE_S[1]) for value in scaled]
    return np.asarray(np.select(fits, scaled, np.nan))


def seconds_of(column: Column, *, unix: bool) -> Floats:
    """Return (2, rows) times, under the two orders of day and month. Unless `unix`, numbers stay as they are."""
    iso = column
    if len(column) and column[0].as_py().endswith(("UTC", "GMT")):
        iso = compute.replace_substring_regex(column, r"(?: \+0000)? ?(?:UTC|GMT)$", "")
    counts = cast(column, arrow.float64())
    for zone in (None, "UTC") if counts is None else ():
        if (regular := cast(iso, arrow.timestamp("ns", zone))) is not None and compute.min(regular).value >= 0:
            return np.broadcast_to(np.asarray(regular.cast(arrow.int64())) / 1e9, (2, len(column)))
    values = np.asarray(counts) if counts is not None else numbers(column, lambda text: None)
    values = np.where(np.isfinite(values), values, np.nan)
    if unix:
        days = (_SPREADSHEET_RANGE_DAYS[0] < values) & (values < _SPREADSHEET_RANGE_DAYS[1])
        seconds = np.where(days, (np.where(days, values, 0) - SPREADSHEET_1970) * DAY_S, _from_unix(values))
        values = np.where(np.isnan(seconds), values, seconds)
    times = np.array([values, values])
    if (written := np.isnan(values)).any():
        times[:, written] = each(column.filter(arrow.array(written)), _written).T
    return times


def examples(column: Column) -> list[str]:
    """Return up to 40 distinct values, from all over the column."""
    values = distinct(column.filter(arrow.array(~is_empty(column)))[:: max(1, len(column) // 1000)])[0]
    values = [value for value in values if value.lower() not in ("na", "nan", "nat", "null", "none", "0")] or values
    return values[:: max(1, len(values) // 20)]


def form_of(column: Column, name: Name) -> str | None:
    """Tell by its values whether a column holds an "instant", a "date", a "clock", a "count" or no time at all."""
    texts = examples(column)
    counts = np.array([number for text in texts if (number := parse_number(text)) is not None])
    readings = (_written(text) for text in texts if parse_number(text) is None)
    written = [day_first if day_first is not None else month_first for day_first, month_first in readings]
    times = np.array([time for time in written if time is not None])
    unix_s, is_named = _from_unix(counts), name.has(TIME_WORDS)
    if len(counts) + len(times) <= len(texts) / 2:
        return None
    if len(times) > len(counts) / 10:
        if (np.abs(times) < 2 * DAY_S).all():
            return "clock"
        if (times % DAY_S).any() or not np.isnan(unix_s).all():
            return "instant"
        return "date" if is_named or any(re.search(r"\d{4}", text) for text in texts) else None  # 1.2.10 is a version
    if np.isnan(unix_s).mean() > 0.05:
        return "count"
    is_recent = np.nanmin(unix_s) > 1e9 and np.nanmax(unix_s) < 2.2e9  # 2001 to 2039, which no MMSI resembles
    return "instant" if is_named or (is_recent and not name.has(OTHER_NUMBERS)) else None
