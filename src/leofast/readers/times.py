"""Times as publishers and spreadsheets write them. One with no zone is UTC."""

import re
from datetime import UTC, datetime, timedelta

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = re.compile(
    r"(?:^|(?<=[\st_,]))(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*([ap]m)?\s*"
    r"(?:z|utc|gmt)?\s*(?:([+-])(\d\d?):?(\d\d)?)?(?:\s*utc)?$"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s*")
_REARRANGED = (
    (r" \([a-z ]+\)$|\[[a-z/_]+\]$", ""),  # JavaScript and Java name the zone after its offset
    (r" (\d\d:\d\d:\d\d(?: utc| gmt| [+-]\d{4})?) (\d{4})$", r" \2 \1"),  # C puts the year last
    (r"(?<=/\d{4}):", " "),  # web servers
)
_LONGEST = 80


def _day(text: str, day_first: bool) -> datetime:
    """Return midnight of a date with its parts in any usual order; raise ValueError if it is none."""
    parts = re.split(r"[-/.,\s]+", _WEEKDAY.sub("", text).strip(" ,._"))
    if len(parts) == 2 and (len(parts[0]), len(parts[1])) == (4, 3):  # CCSDS: the day of the year
        day = datetime(int(parts[0]), 1, 1, tzinfo=UTC) + timedelta(days=int(parts[1]) - 1)
        if day.year != int(parts[0]):
            raise ValueError(text)
        return day
    first, second, third = parts
    if len(first) == 4 and first.isdigit():
        year, month, number = first, second, third
    elif second.isalpha() or (not first.isalpha() and (day_first or "." in text)):  # nobody writes month.day.year
        number, month, year = first, second, third
    else:
        month, number, year = first, second, third
    if len(year) not in (2, 4):
        raise ValueError(text)
    century = 0 if len(year) == 4 else 1900 if int(year) >= 57 else 2000
    month_number = _MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month)
    return datetime(century + int(year), month_number, int(number), tzinfo=UTC)


def _written_out(text: str, day_first: bool) -> datetime:
    for pattern, usual in _REARRANGED:
        text = re.sub(pattern, usual, text)
    clock = _CLOCK.search(text)
    if not clock:
        return _day(text, day_first)
    hour, minute, second = int(clock[1]), int(clock[2]), float((clock[3] or "0").replace(",", "."))
    if hour > (12 if clock[4] else 24) or minute > 59 or second >= 61:
        raise ValueError(text)
    if clock[4]:
        hour = hour % 12 + 12 * (clock[4] == "pm")
    zone = timedelta(hours=int(clock[6] or 0), minutes=int(clock[7] or 0)) * (-1 if clock[5] == "-" else 1)
    day = _day(text[: clock.start()].removesuffix("t"), day_first)
    return day + timedelta(hours=hour, minutes=minute, seconds=second) - zone


def _or_none(text: str, day_first: bool) -> datetime | None:
    try:
        return _written_out(text.lower(), day_first)
    except (ValueError, OverflowError):
        return None


def parse_times(text: str) -> tuple[datetime | None, datetime | None]:
    """Return the instant in UTC if dates put the day first, and if they put the month first; None is unreadable.

    The two differ only for dates such as 01/02/2024.
    """
    if len(text) > _LONGEST:
        return None, None
    text = " ".join(text.split())
    try:
        time = datetime.fromisoformat(text)
        time = time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        return _or_none(text, day_first=True), _or_none(text, day_first=False)
    return time, time
