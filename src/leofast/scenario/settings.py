"""The kinds of value that a setting can have: how each is checked, and read from text."""

import math
import numbers
import os
import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

import numpy as np

from leofast import _checks
from leofast.planning import check_method
from leofast.readers.numbers import parse_degrees, parse_number, readings
from leofast.readers.times import parse_times

_EARLIEST, _LATEST = datetime(1950, 1, 1, tzinfo=UTC), datetime(2200, 1, 1, tzinfo=UTC)


def _shown(value: object) -> str:
    return repr(value)[:60]


def _is_list(value: object) -> bool:
    return value.ndim > 0 if isinstance(value, np.ndarray) else isinstance(value, list | tuple | range)


def _items(text: str) -> list[str]:
    """Split a list at semicolons, else at spaces, else at commas; the first two leave room for decimal commas."""
    text = text.strip("[]() ")
    if ";" in text:
        items = text.split(";")
    elif re.search(r",\s", text) and "." not in text:
        items = re.split(r",\s", text)
    else:
        items = text.split() if " " in text and ("," not in text or "." not in text) else text.split(",")
    return [item.strip(", ") for item in items if item.strip(", ")]


class Kind(ABC):
    """A family of values."""

    @abstractmethod
    def check(self, name: str, value: Any) -> Any:
        """Return the value in its one canonical, immutable form, or raise an error that names the setting."""

    def parse(self, name: str, text: str) -> Any:
        """Return what the text means, still unchecked."""
        return text


@dataclass(frozen=True)
class Number(Kind):
    least: float
    most: float
    whole: bool = False

    def check(self, name: str, value: Any) -> float:
        if isinstance(value, np.ndarray) and value.ndim == 0:
            value = value.item()
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            raise TypeError(f"{name} must be a number, not {_shown(value)}")
        number: Any = int(value) if isinstance(value, numbers.Integral) else float(value)
        if not self.least <= number <= self.most:
            raise ValueError(f"{name} must be from {self.least:,} to {self.most:,}, not {number:,}")
        if self.whole and number % 1:
            raise ValueError(f"{name} must be a whole number, not {number}")
        return int(number) if self.whole else float(number)

    def parse(self, name: str, text: str) -> float:
        values = [-math.inf] if text.lower() == "-inf" else readings(text)
        if not values:
            raise ValueError(f"{name} must be a number, not {_shown(text)}")
        if self.whole:
            return values[-1]
        possible = [value for value in values if self.least <= value <= self.most]
        if len(possible) > 1:
            raise ValueError(f"{name} = {text} could be {possible[0]:g} or {possible[1]:g}; write it without the comma")
        return (possible or values)[0]


@dataclass(frozen=True)
class OneOrMany(Kind):
    """One number for everyone, or one each."""

    each: Number

    def check(self, name: str, value: Any) -> float | tuple[float, ...]:
        if not _is_list(value):
            return self.each.check(name, value)
        if not 1 <= len(value) <= _checks.MAX_USERS:
            raise ValueError(f"{name} must list from 1 to {_checks.MAX_USERS:,} values, not {len(value):,}")
        return tuple(self.each.check(name, item) for item in value)

    def parse(self, name: str, text: str) -> float | list[float]:
        if parse_number(text) is not None and not (self.each.whole and "," in text):
            return self.each.parse(name, text)
        return [self.each.parse(name, item) for item in _items(text) or [text]]


class Place(Kind):
    def check(self, name: str, value: Any) -> tuple[float, float]:
        if not _is_list(value) or len(value) != 2:
            raise TypeError(f"{name} must be a latitude and a longitude in degrees, not {_shown(value)}")
        lat = Number(-90, 90).check(f"the latitude of {name}, which comes first,", value[0])
        lon = Number(-360, 360).check(f"the longitude of {name}", value[1])
        return lat, lon - 360 * int(np.sign(lon)) * (abs(lon) > 180)

    def parse(self, name: str, text: str) -> Sequence[float | None]:
        items = _items(re.sub(r"\s+(?=[NSEWnsew]\b)", "", text))
        degrees = [parse_degrees(item, sides) for item, sides in zip(items, ("NS", "EW"), strict=False)]
        if len(items) != 2 or None in degrees:
            raise ValueError(f"{name} must be LAT,LON in degrees, such as -33.9,18.4, not {_shown(text)}")
        return degrees


class Switch(Kind):
    def check(self, name: str, value: Any) -> bool:
        if not isinstance(value, bool | np.bool_):
            raise TypeError(f"{name} must be true or false, not {_shown(value)}")
        return bool(value)

    def parse(self, name: str, text: str) -> bool:
        if text.lower() not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
            raise ValueError(f"{name} must be true or false, not {_shown(text)}")
        return text.lower() in ("true", "yes", "on", "1")


class Text(Kind):
    def check(self, name: str, value: Any) -> str:
        if not isinstance(value, str):
            raise TypeError(f"{name} must be text, not {_shown(value)}")
        if not value.strip():
            raise ValueError(f"{name} must not be empty")
        return value


class File(Kind):
    """A path, made absolute so that it means the same from any folder."""

    def check(self, name: str, value: Any) -> Path:
        if not isinstance(value, str | os.PathLike):
            raise TypeError(f"{name} must be the path of a file, not {_shown(value)}")
        text = os.fsdecode(value)
        if not text.strip() or "\0" in text:
            raise ValueError(f"{name} must be the path of a file, not {_shown(text)}")
        return Path(os.path.expanduser(text)).absolute()


class Time(Kind):
    def check(self, name: str, value: Any) -> datetime:
        if isinstance(value, np.datetime64):
            value = str(value)
        if isinstance(value, str):
            value = self.parse(name, value)
        if not isinstance(value, date):
            raise TypeError(f"{name} must be a time such as 2026-04-27T12:00:00Z, not {_shown(value)}")
        time = value if isinstance(value, datetime) else datetime(value.year, value.month, value.day)
        time = time.replace(tzinfo=UTC) if time.utcoffset() is None else time
        if not _EARLIEST <= time < _LATEST:
            raise ValueError(f"{name} must be in the years {_EARLIEST.year} to {_LATEST.year - 1}, not {time.year}")
        return time.astimezone(UTC)

    def parse(self, name: str, text: str) -> datetime:
        if text.lower() == "now":
            return datetime.now(UTC).replace(microsecond=0)
        times = set(parse_times(text)) - {None}
        time = times.pop() if len(times) == 1 else None
        if time is None:
            cause = "could be day first or month first" if times else "is not a time"
            raise ValueError(f"{name} = {_shown(text)} {cause}; write it like 2026-04-27T12:00:00Z")
        return time


class Method(Kind):
    def check(self, name: str, value: Any) -> Any:
        check_method(value)
        return value


@dataclass(frozen=True)
class OrNone(Kind):
    kind: Kind

    def check(self, name: str, value: Any) -> Any:
        return None if value is None else self.kind.check(name, value)

    def parse(self, name: str, text: str) -> Any:
        return None if text.lower() in ("", "none") else self.kind.parse(name, text)
