"""The types of value that a setting can have, and how each is checked and read from text."""

import math
import numbers
import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

import numpy as np

from leofast import _checks
from leofast._foreign import as_float, plain
from leofast._foreign import shown as shown
from leofast._labels import labels_of
from leofast.planning import check_method
from leofast.readers.numbers import parse_degrees, parse_number, readings
from leofast.readers.times import parse_times

_EARLIEST, _LATEST = datetime(1950, 1, 1, tzinfo=UTC), datetime(2200, 1, 1, tzinfo=UTC)
# Digits such as 05 can follow a decimal or thousands comma, but never begin an item of a list.
_LEADING_ZERO = re.compile(r"0\d")
_MAX_LIST = _checks.MAX_NETWORK_USERS


def is_list(value: object) -> bool:
    return value.ndim > 0 if isinstance(value, np.ndarray) else isinstance(value, list | tuple | range)


def _plain_list(name: str, value: Any) -> Any:
    """Return values in the setting's unit. MATLAB's rows and columns are lists, and its (1,1) is one value."""
    if type(value) in (int, float, str):
        return value
    if labels_of(value):
        raise TypeError(
            f"{name} must be a plain list, as a scenario cannot keep the labels of a {type(value).__name__}; "
            "give rates by identifier in the table of users, or pass the labelled values to Limits"
        )
    value = plain(name, value)
    if isinstance(value, np.ndarray):
        return value.item() if value.shape == (1, 1) else _checks.flattened(value)
    return value


def _items(text: str) -> list[str]:
    """Split a list at semicolons if it has any, else at spaces, else at commas. The first two allow decimal commas."""
    text = text.strip("[]() ")
    if ";" in text:
        items = text.split(";")
    elif re.search(r",\s", text) and "." not in text:
        items = re.split(r",\s", text)
    elif " " in text and ("," not in text or "." not in text):
        items = text.split()
    else:
        items = text.split(",")
    return [item.strip(", ") for item in items if item.strip(", ")]


def splits_a_number(items: Sequence[str]) -> bool:
    """Tell whether the pieces between commas show that some comma lies within a number, as in 0,05 or 1,000."""
    return any(_LEADING_ZERO.match(item) and parse_number(item) is not None for item in items[1:])


class Kind(ABC):
    """The type of a setting, which checks its values and converts them from and to text."""

    @abstractmethod
    def check(self, name: str, value: Any) -> Any:
        """Return the value in its one canonical, immutable form, or raise an error that names the setting."""

    def parse(self, name: str, text: str) -> Any:
        """Return what the text means, still unchecked."""
        return text

    def list_reading(self, text: str) -> list[float]:
        """Return the values of a text such as 1,2 if it is read as a list, although it could also be one number."""
        return []

    def loaded(self, name: str, value: Any, folder: Path) -> object:
        """Return what a value means in a scenario file in `folder`, still unchecked."""
        return value

    def stored(self, value: Any) -> object:
        """Return what a scenario file holds for a checked value."""
        return value

    def range_text(self) -> str:
        """Return the values that are allowed, for the documentation, or "" if the setting's meaning says it all."""
        return ""


@dataclass(frozen=True)
class Number(Kind):
    least: float
    most: float
    whole: bool = False
    hint: str = ""
    """This text ends the message about a number that is out of range."""

    def check(self, name: str, value: Any) -> float:
        number = value
        if type(number) is not float:
            number = value if type(value) is int else _checks.unwrapped(name, value)
            if type(number) is not int and (isinstance(number, bool) or not isinstance(number, numbers.Real)):
                raise TypeError(f"{name} must be a number, not {shown(value)}")
            as_float(name, number)  # A range that reaches -inf admits integers that no float holds.
        if not self.least <= number <= self.most:
            raise ValueError(f"{name} must be from {self.least:,} to {self.most:,}, not {number:,}{self.hint}")
        if self.whole and number % 1:
            raise ValueError(f"{name} must be a whole number, not {number}")
        return int(number) if self.whole else float(number)

    def parse(self, name: str, text: str) -> float:
        values = [-math.inf] if text.lower() == "-inf" else readings(text)
        if not values:
            raise ValueError(f"{name} must be a number, not {shown(text)}")
        if self.whole:
            return values[-1]
        possible = [value for value in values if self.least <= value <= self.most]
        if len(possible) > 1:
            raise ValueError(f"{name} = {text} could be {possible[0]:g} or {possible[1]:g}; write it without the comma")
        return (possible or values)[0]

    def range_text(self) -> str:
        return f"{self.least:,} to {self.most:,}"

    def admits(self, number: float | None) -> bool:
        return number is not None and self.least <= number <= self.most and not (self.whole and number % 1)

    def list_reading(self, text: str) -> list[float]:
        items = re.split("[, ]", text)
        values = [value for value in map(parse_number, items) if value is not None and self.admits(value)]
        return values if 1 < len(values) == len(items) and not splits_a_number(items) else []


class Share(Number):
    """A number that may also be typed as a percentage."""

    def parse(self, name: str, text: str) -> float:
        percent = parse_number(text[:-1]) if text.endswith("%") else None
        return super().parse(name, text) if percent is None else percent / 100


@dataclass(frozen=True)
class Word(Kind):
    choices: tuple[str, ...]

    def check(self, name: str, value: Any) -> str:
        if not isinstance(value, str) or value.lower() not in self.choices:
            raise ValueError(f"{name} must be {' or '.join(self.choices)}, not {shown(value)}")
        return value.lower()

    def parse(self, name: str, text: str) -> str:
        return text.strip("\"'")

    def range_text(self) -> str:
        return " or ".join(self.choices)


@dataclass(frozen=True)
class OneOrMany(Kind):
    """One value for all users, satellites or shells, or a list with one value for each."""

    each: Number | Word

    def check(self, name: str, value: Any) -> Any:
        if not is_list(value := _plain_list(name, value)):
            return self.each.check(name, value)
        if not 1 <= len(value) <= _MAX_LIST:
            raise ValueError(f"{name} must list from 1 to {_MAX_LIST:,} values, not {len(value):,}")
        return tuple(self.each.check(name, item) for item in value)

    def range_text(self) -> str:
        return self.each.range_text()

    def _is_one(self, text: str) -> bool:
        if isinstance(self.each, Word):
            return text.isalpha()
        if self.each.whole and re.fullmatch(r"\d+,\d\d?", text):
            return False  # Nobody writes 4 as 4,0.
        values = [-math.inf] if text.lower() == "-inf" else readings(text)
        return any(map(self.each.admits, values)) or (bool(values) and not self.each.list_reading(text))

    def parse(self, name: str, text: str) -> Any:
        if self._is_one(text):
            return self.each.parse(name, text)
        items = _items(text) or [text]
        if splits_a_number(items) and "," in text:
            raise ValueError(f"{name} = {shown(text)} has commas both in and between numbers; write it like [0.05, 2]")
        return [self.each.parse(name, item) for item in items]

    def list_reading(self, text: str) -> list[float]:
        return self.each.list_reading(text) if self._is_one(text) else []


class Place(Kind):
    def check(self, name: str, value: Any) -> tuple[float, float]:
        if not is_list(value := _plain_list(name, value)) or len(value) != 2:
            raise TypeError(f"{name} must be a latitude and a longitude in degrees, not {shown(value)}")
        lat = Number(-90, 90).check(f"the latitude of {name}, which comes first,", value[0])
        lon = Number(-360, 360).check(f"the longitude of {name}", value[1])
        return lat, lon - 360 * int(np.sign(lon)) * (abs(lon) > 180)

    def parse(self, name: str, text: str) -> Sequence[float | None]:
        items = _items(re.sub(r"(?<!\s)\s+(?=[NSEWnsew]\b)", "", text))
        degrees = [parse_degrees(item, sides) for item, sides in zip(items, ("NS", "EW"), strict=False)]
        if len(items) != 2 or None in degrees:
            raise ValueError(f"{name} must be LAT,LON in degrees, such as -33.9,18.4, not {shown(text)}")
        return degrees


class Switch(Kind):
    def check(self, name: str, value: Any) -> bool:
        try:
            return _checks.flag(name, value)
        except TypeError:
            raise TypeError(f"{name} must be true or false, not {shown(value)}") from None

    def parse(self, name: str, text: str) -> bool:
        if text.lower() not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
            raise ValueError(f"{name} must be true or false, not {shown(text)}")
        return text.lower() in ("true", "yes", "on", "1")


class Text(Kind):
    def check(self, name: str, value: Any) -> str:
        if not isinstance(value, str):
            raise TypeError(f"{name} must be text, not {shown(value)}")
        if not value.strip():
            raise ValueError(f"{name} must not be empty")
        return value


class Time(Kind):
    def range_text(self) -> str:
        return f"the years {_EARLIEST.year} to {_LATEST.year - 1}, or now"

    def check(self, name: str, value: Any) -> datetime:
        if isinstance(value, np.datetime64):
            value = str(value)
        if isinstance(value, str):
            value = self.parse(name, value)
        if not isinstance(value, date):
            raise TypeError(f"{name} must be a time such as 2026-04-27T12:00:00Z, not {shown(value)}")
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
            raise ValueError(f"{name} = {shown(text)} {cause}; write it like 2026-04-27T12:00:00Z")
        return time


class Method(Kind):
    def check(self, name: str, value: Any) -> Any:
        check_method(value)
        return value


@dataclass(frozen=True)
class Or(Kind):
    """A value of another type, or one special value. That is a word, or None, which is typed as "none"."""

    kind: Kind
    special: str | None

    def _is_special(self, value: object) -> bool:
        return value is None if self.special is None else isinstance(value, str) and value.lower() == self.special

    def check(self, name: str, value: Any) -> Any:
        if self._is_special(value):
            return self.special
        with self._offered():
            return self.kind.check(name, value)

    def parse(self, name: str, text: str) -> Any:
        if text.lower() in ((self.special,) if self.special else ("", "none")):
            return self.special
        with self._offered():
            return self.kind.parse(name, text)

    @contextmanager
    def _offered(self) -> Iterator[None]:
        try:
            yield
        except (TypeError, ValueError) as error:
            if self.special is None:
                raise
            raise type(error)(f'{error}; it may also be "{self.special}"') from None

    def list_reading(self, text: str) -> list[float]:
        return self.kind.list_reading(text)

    def loaded(self, name: str, value: Any, folder: Path) -> object:
        return self.kind.loaded(name, value, folder)

    def stored(self, value: Any) -> object:
        return self.kind.stored(value)

    def range_text(self) -> str:
        return self.kind.range_text()
