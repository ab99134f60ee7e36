"""Find the time of each position: a whole instant, perhaps spread over several columns."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from leofast._checks import Floats
from leofast.orbits.earth import DAY_S
from leofast.readers.columns.names import Choices, Name, parse_name
from leofast.readers.columns.time_values import (
    SPREADSHEET_1970,
    TIME_WORDS,
    UNIX_RANGE_S,
    examples,
    form_of,
    seconds_of,
)
from leofast.readers.columns.tracks import MANY_ROWS
from leofast.readers.numbers import parse_number
from leofast.readers.problems import quoted
from leofast.readers.roles import advice
from leofast.readers.tables.table import Block, Column, is_empty, numbers

# Whose time a column is, by its name.
OF_POSITION, PLAIN, UNKNOWN, OF_RECEIPT, OF_SOMETHING_ELSE = range(5)

_PLAIN = "basedatetime|timestamp|datetime|time|utc|msgtime|lastseen|unixtime|epoch|ts|t|date"  # the more telling first
_COUNT_WORDS = (
    r"\w*t(?:ime)?stamp\w*|elapsed\w*|(?:time ?|t )(?:s|secs?|seconds|ms|step|min|h)|(?:position|fix|gps) ?time|hhmm\w*"
)
_OWNERS = {
    OF_SOMETHING_ELSE: r"(?:arriv|depart|sched|birth|deploy|regist|install|found)\w*|built|static|trip|voyage|first",
    OF_RECEIPT: (
        r"(?:rec(?:ei)?v|server|insert|ingest|creat|modif|download|load|import|export|fetch|poll|process)\w*|"
        r"rx|db|database|system|stored|logged|header|parent|now|local"
    ),
    OF_POSITION: (
        r"(?:last)?(?:pos|position|fix|gps|gnss|loc|location)(?:(?:time|date|update)\w*|ts)?|"
        r"(?:observ|measur|acqui)\w*|recorded"
    ),
}
_NEVER_WORDS = r"et[ad]|(?:expir|predict|estimat)\w*|next|planned|duration|offset|age|ago|diff|delta"
# Months of 31 days keep the order.
_CALENDARS = (
    {"year|yyyy|yy|yr": 372 * DAY_S, "month|mon|mm": 31 * DAY_S, "day|dd": DAY_S},
    {"year|yyyy|yy|yr": 372 * DAY_S, "doy|dayofyear": DAY_S},
)
_CLOCK_FACE = {"hours?|hh|hr": 3600.0, "minutes?|min": 60.0, "seconds?|sec|ss": 1.0}
_LATEST_CLOCK = 240_000  # as hhmmss
_PACKED_INSTANT = r"(?:19|20)\d\d[01]\d[0-3]\d[0-2]\d[0-5]\d[0-6]\d(?:\.\d+)?"


@dataclass(frozen=True)
class Time:
    """How to read times that can be compared: the sum of whole columns and of weighted numbers.

    Attributes:
        form: "instant", "date", "clock" or "count", which is a number in any unit.
        doubt: what to say if the time decides anything.
    """

    whole: tuple[int, ...]
    form: str
    owner: int = PLAIN
    parts: dict[int, float] = field(default_factory=dict)
    doubt: str = ""

    def columns(self) -> list[int]:
        return sorted([*self.whole, *self.parts])

    def read(self, block: Block) -> Floats:
        """Return (2, rows) seconds, under the two orders of day and month. NaN is unreadable."""
        total = np.zeros((2, len(block)))
        for at in self.whole:
            seconds = seconds_of(block.text(at), unix=self.form != "count")
            total = np.where(np.abs(seconds) < 2 * DAY_S, total + seconds, seconds)  # a clock may have its own date
        with np.errstate(over="ignore", invalid="ignore"):
            for at, weight in self.parts.items():
                total = total + weight * numbers(block.text(at))
        return np.where(np.isfinite(total), total, np.nan)

    def unix_s(self, reading: Floats) -> Floats:
        """Turn what `read` gave, which need only keep the order, into Unix seconds. NaN is no date and time."""
        weights = self.parts.values()
        reading = np.where((np.abs(reading) < 1e15) & (DAY_S / _LATEST_CLOCK not in weights), reading, -DAY_S)
        days, clock_s = np.divmod(reading, DAY_S)
        if self.form == "count":  # Of plain numbers, only those like 20260427120000 are instants.
            days, clock = np.divmod(reading, 1e6)
            reading = _midnight_s(days // 10_000, days // 100 % 100, days % 100)
            reading += clock // 10_000 * 3600 + clock // 100 % 100 * 60 + clock % 100
        elif 31 * DAY_S in weights:
            reading = _midnight_s((days - 32) // 372, (days - 32) % 372 // 31 + 1, (days - 32) % 31 + 1) + clock_s
        elif 372 * DAY_S in weights:
            reading = _midnight_s((days - 1) // 372, 1, (days - 1) % 372 + 1) + clock_s
        elif DAY_S in weights:  # The date is like 20260427, or else a spreadsheet's count of days.
            packed_s = _midnight_s(days // 10_000, days // 100 % 100, days % 100) + clock_s
            reading = np.where(days > 1e7, packed_s, reading - SPREADSHEET_1970 * DAY_S)
        return np.where((reading > 2 * DAY_S) & (reading < UNIX_RANGE_S[1]), reading, np.nan)


def _midnight_s(year: Floats, month: Floats | int, day: Floats) -> Floats:
    months = ((year - 1970) * 12 + month - 1).astype(np.int64).astype("datetime64[M]")
    return np.asarray((months.astype("datetime64[D]").astype(np.int64) + day - 1) * DAY_S)


def _owner(name: Name) -> int:
    usual = PLAIN if _plain_rank(name) is not None else UNKNOWN
    return next((owner for owner, words in _OWNERS.items() if name.has(words)), usual)


def _plain_rank(name: Name) -> int | None:
    bare, plain = re.sub(r"(?<=.)(?:utc|gmt)$|^(?:utc|gmt)(?=.)", "", name.bare), _PLAIN.split("|")
    return plain.index(bare) if bare in plain else None


def _span(values: Floats) -> float:
    return float(np.nanmax(values, initial=-np.inf) - np.nanmin(values, initial=np.inf))


def _numeric_parts(choices: Choices, forms: dict[int, str | None], units: dict[str, float]) -> dict[int, float]:
    """Return columns such as hour, minute and second, as far as they go without a gap."""
    parts = {}
    for words, weight in units.items():
        fitting = (at for at in forms if re.fullmatch(rf"(?:utc)?(?:{words})(?:utc)?", choices.names[at].bare))
        if (at := next((at for at in fitting if forms[at] == "count"), None)) is None:
            break
        parts[at] = weight
    return parts


def _is_second_of_minute(column: Column) -> bool:
    """AIS sends 0 to 59, and 60 to 63 for no time."""
    values = numbers(column)
    return bool(np.isin(values[~np.isnan(values)], np.arange(64)).all())


class _Times:
    """The columns of a table that could be times, or parts of one."""

    def __init__(self, block: Block, choices: Choices, is_ais: bool) -> None:
        self._block, self._choices, self._names, self._is_ais = block, choices, choices.names, is_ais
        names = {at: self._names[at] for at in choices.free()}
        self._forms = {
            at: form_of(block.text(at), name)
            for at, name in names.items()
            if not name.has(_NEVER_WORDS) or _owner(name) == PLAIN
        }
        self.why_none = ""

    def _is_count(self, at: int) -> bool:
        """Tell whether a column of numbers is named like a time, and is not AIS's second of the minute."""
        name = self._names[at]
        if not name.has(_COUNT_WORDS) and _plain_rank(name) is None:
            texts = examples(self._block.text(at))
            return name.has(TIME_WORDS) and all(re.fullmatch(_PACKED_INSTANT, text) for text in texts)
        if self._is_ais and name.has(r"\w*stamp|sec\w*") and _is_second_of_minute(self._block.text(at)):
            self.why_none = f"{self._choices.quoted(at)} is only the second of the minute"
            return False
        return True

    def _date(self, at: int) -> Time:
        column, owner = self._block.text(at), _owner(self._names[at])
        if form_of(column, self._names[at]) != "count":
            return Time((at,), "date", owner)
        pattern = r"(?:19|20)\d\d[01]\d[0-3]\d\d*|[2-7]\d{4}(?:[.,]\d+)?"  # year first, or a spreadsheet's days
        ordered = all(re.fullmatch(pattern, text) for text in examples(column))
        doubt = "" if ordered else f"ordered {self._choices.quoted(at)} as plain numbers; write dates like 2026-04-27"
        return Time((), "date", owner, {at: DAY_S}, doubt)

    def _dates(self) -> list[Time]:
        dates = [
            self._date(at)
            for at, form in self._forms.items()
            if form == "date" or (form == "count" and self._names[at].has("date|datum|fecha"))
        ]
        calendars = (_numeric_parts(self._choices, self._forms, units) for units in _CALENDARS)
        return dates + [Time((), "date", PLAIN, parts) for parts in calendars if DAY_S in parts.values()][:1]

    def _with_clock(self, date: Time, clock: int) -> Time:
        column = self._block.text(clock)
        if form_of(column, self._names[clock]) != "count":
            return replace(date, whole=(*date.whole, clock), form="instant")
        # Hours, hhmm, hhmmss, seconds and fractions of a day all keep their order within the day.
        if np.nanmax(numbers(column), initial=0) <= _LATEST_CLOCK:
            return replace(date, form="instant", parts=date.parts | {clock: DAY_S / _LATEST_CLOCK})
        doubt = f"ordered by {self._choices.quoted(clock)} without the date; to use another time, {advice('time')}"
        return Time((clock,), "count", date.owner, doubt=doubt)

    def _joined(self, date: Time) -> Time:
        """Join a date with the clock that has the most words in common with it, or else stands nearest."""
        at = date.columns()[-1]
        words = set(self._names[at].words.split())
        fits = {
            clock: (form != "clock", -len(words & set(name.words.split())), _owner(name), abs(clock - at - 0.1))
            for clock, form in self._forms.items()
            if clock != at
            and (form == "clock" or (form == "count" and self._is_count(clock)))
            and (_owner(name := self._names[clock]) == OF_SOMETHING_ELSE) == (date.owner == OF_SOMETHING_ELSE)
        }
        if fits:
            return self._with_clock(date, min(fits, key=fits.__getitem__))
        face = _numeric_parts(self._choices, self._forms, _CLOCK_FACE)
        return replace(date, form="instant", parts=date.parts | face) if face else date

    def _doubted(self, time: Time) -> Time:
        """Add the doubt that the time's name or values raise."""
        at = time.columns()[0]
        name, column, quoted_name = self._names[at], self._block.text(at), self._choices.quoted(*time.columns())
        if time.form == "clock" and (len(column) > MANY_ROWS or _span(time.read(self._block)[0]) > DAY_S / 2):
            doubt = f"took the clocks of {quoted_name} to be of one day; if a column has the date, {advice('date')}"
        elif time.form == "count" and (self._is_ais or name.has(r"\w*stamp")) and _is_second_of_minute(column):
            doubt = f"ordered by {quoted_name}, which may be the second of the minute; to choose, {advice('time')}"
        elif time.owner == OF_SOMETHING_ELSE or (
            time.owner == UNKNOWN and not name.has(TIME_WORDS) and parse_number(examples(column)[0])
        ):
            doubt = f"took {quoted_name} for the time of the position; to confirm or change that, {advice('time')}"
        else:
            return time
        return replace(time, doubt=doubt)

    def _claim(self, time: Time) -> tuple[int, ...]:
        """Return a key that is least for a time that most rows have, that varies, is whole, and is the position's."""
        columns = [self._block.text(at) for at in time.columns()]
        sparse = any(is_empty(column).sum() > len(column) / 2 for column in columns)
        constant = all(len(column.unique()) == 1 for column in columns)
        coarse = time.form in ("date", "clock") or bool(time.doubt) or (time.form == "count" and time.owner != PLAIN)
        return sparse, time.owner == OF_SOMETHING_ELSE, constant, coarse, time.owner

    def best(self) -> list[Time]:
        found = [self._joined(date) for date in self._dates()]
        joined = {at for date in found for at in date.columns()}
        for at, form in self._forms.items():
            if form and at not in joined and (form != "count" or self._is_count(at)):
                found.append(Time((at,), form, _owner(self._names[at])))
            elif not form and _plain_rank(self._names[at]) is not None and (texts := examples(self._block.text(at))):
                self.why_none = f"the time {quoted(texts[0])} cannot be read (write it like 2026-04-27 12:00)"
        claims = [(self._claim(time), time) for time in map(self._doubted, found)]
        claims.sort(key=lambda pair: (pair[0], _plain_rank(self._names[pair[1].columns()[0]]) or 0))
        if not claims:
            return []
        # Beside a plain name, one that says nothing known may still be the position's.
        (*quality, owner), _ = claims[0]
        last = UNKNOWN if owner == PLAIN else owner
        return [time for (*other, _), time in claims if other == quality and time.owner <= last]

    def named(self) -> list[Time]:
        """Return the time that the caller has named, with the date or the clock that it lacks, unless told none."""
        named = self._choices.named
        clock, day = named.get("time"), named.get("date")
        if day is not None and clock is not None:
            time = self._with_clock(self._date(day), clock)
        elif day is not None:
            time = self._date(day) if "time" in named else self._joined(self._date(day))
        elif clock is not None:
            form = form_of(self._block.text(clock), parse_name("time")) or "instant"
            dates = self._dates() if form == "clock" and "date" not in named else []
            nearest = min(dates, key=lambda date: abs(clock - date.columns()[-1] - 0.1), default=None)
            time = self._with_clock(nearest, clock) if nearest else Time((clock,), form)
        else:
            return []
        return [replace(time, owner=OF_POSITION)]


def choose_times(block: Block, choices: Choices, is_ais: bool) -> tuple[list[Time], str]:
    """Return the best time, followed by its rivals; or no times, and perhaps the reason."""
    times = _Times(block, choices, is_ais)
    found = times.named() if "time" in choices.named or choices.named.get("date") is not None else times.best()
    return found, times.why_none
