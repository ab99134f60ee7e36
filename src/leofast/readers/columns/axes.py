"""A latitude or a longitude in a column of its own, with the units and hemispheres that the table states for it."""

import math
import re
from dataclasses import dataclass, field, replace

import numpy as np

from leofast._checks import Floats
from leofast.readers.columns.names import Choices, Name, parse_name
from leofast.readers.columns.position_names import DEGREES, LENGTHS, LETTER, SIDES, WORD
from leofast.readers.numbers import parse_degrees
from leofast.readers.problems import Unreadable, quoted
from leofast.readers.roles import advice
from leofast.readers.tables.table import Block, distinct, matches, numbers

_DEGREES_IN = {
    r"rad|rads|radians?": 180 / math.pi,
    r"e ?7|10 7": 1e-7,
    r"e ?6|10 6|micro ?deg\w*|udeg": 1e-6,
    r"e ?5": 1e-5,
    r"gons?|grads|gradians?": 0.9,
    r"semi ?circles?": 180 / 2**31,
    r"mas|milli ?arc ?sec\w*": 1 / 3.6e6,
    r"arc ?sec\w*": 1 / 3600,
    r"arc ?min\w*": 1 / 60,
}
_ANGLES = "|".join([DEGREES, *_DEGREES_IN])
_PACKED = r"d?ddmm\w*|nmea"  # 2530.5 is 25 degrees and 30.5 minutes


@dataclass(frozen=True)
class Axis:
    """How to read degrees from a column, and from its neighbours."""

    role: str
    at: int
    scale: float = 1.0
    packed: bool = False
    fractions: dict[int, int] = field(default_factory=dict)  # columns of minutes and seconds, with their divisors
    side_at: int | None = None
    reversed: bool = False  # the header counts towards the south or the west

    def columns(self) -> list[int]:
        return [self.at, *self.fractions, *([] if self.side_at is None else [self.side_at])]

    @np.errstate(all="ignore")
    def read(self, block: Block) -> Floats:
        column, sides = block.text(self.at), "NS" if self.role == "lat" else "EW"
        values = numbers(column, lambda text: parse_degrees(text, sides))
        size = np.abs(values) * self.scale
        if self.packed:
            size = size // 100 + size % 100 / 60
        for at, divisor in self.fractions.items():
            size = size + np.nan_to_num(np.abs(numbers(block.text(at)))) / divisor
        negative = np.signbit(values)
        if self.reversed:
            negative = negative ^ ~matches(column, f"[{sides}].*|.*[{sides}]")
        if self.side_at is not None:
            negative = negative | matches(block.text(self.side_at), f"[ns]?{sides[1]}[ew]?|{SIDES[self.role][1]}")
        return np.where(negative, -size, size)


def is_unit(text: str) -> bool:
    """Tell whether a cell is like "degrees_west"."""
    units = "|".join([_ANGLES, LENGTHS, _PACKED, *SIDES["lat"], *SIDES["lon"]])
    return text == "°" or (parse_name(text).has(units) and not re.search(r"\d", text))


def _values(block: Block, at: int) -> list[str]:
    """Return the column's distinct values, or the first few of many."""
    return [value for value in distinct(block.text(at))[0][:20] if value]


def _all_fit(pattern: str, block: Block, at: int) -> bool:
    values = _values(block, at)
    return bool(values) and all(re.fullmatch(pattern, value, re.IGNORECASE) for value in values)


def _unit_beside(axis: Axis, choices: Choices, block: Block) -> str:
    """Return the unit that another column states."""
    about = rf"(?:(?:{WORD[axis.role]}|{LETTER[axis.role]}|xy|coord\w*|pos\w*|angle) ?)?units?"
    # A plain "unit" may be that of a depth or a speed, so it cannot turn a latitude into a length.
    known = _ANGLES if choices.names[axis.at].has(WORD[axis.role]) else f"{_ANGLES}|{LENGTHS}"
    for at in choices.free():
        units = _values(block, at) if re.fullmatch(about, choices.names[at].words) else []
        if units and all(parse_name(unit).has(known) for unit in units):
            if len({unit[:3].lower() for unit in units}) > 1:
                raise Unreadable(f"{choices.quoted(at)} states more than one unit; give every position in degrees")
            return units[0]
    return ""


def _fractions(axis: Axis, choices: Choices, block: Block) -> dict[int, int]:
    """Return the columns of minutes and seconds that go with whole degrees."""
    word = WORD[axis.role]
    found = {
        at: divisor
        for at in choices.free()
        for unit, divisor in (("m|min|mins|minutes?", 60), ("s|sec|secs|seconds?", 3600))
        if re.fullmatch(rf"(?:{word}) ?(?:{unit})", choices.names[at].full)
    }
    is_range = any(name.has(rf"(?:{word}) max") for name in choices.names)
    return found if 60 in found.values() and not is_range and _all_fit(r"[-+]?\d+(?:\.0)?", block, axis.at) else {}


def _in_units(axis: Axis, label: Name, choices: Choices, block: Block) -> Axis:
    if label.has(WORD[axis.role]):  # In a name such as lat_m, the m may stand for a mean or for minutes.
        is_length = label.has(r"km|kilomet\w+|met(?:er|re)s?") or bool(re.search(r"[(\[]m[)\]]", label.text))
    else:
        is_length = label.has(rf"[xy]?(?:{LENGTHS})")
    if is_length and not label.has(DEGREES):
        raise Unreadable(
            f"{quoted(label.text.strip())} is a length, and positions must be in degrees of latitude and longitude; "
            f"if other columns hold those, {advice('lat', 'lon')}"
        )
    scale = next((scale for unit, scale in _DEGREES_IN.items() if label.has(unit)), 1.0)
    values = np.nan_to_num(numbers(block.text(axis.at)))
    if (scale > 1 and (np.abs(values) > 7).sum() > len(values) / 2) or (
        scale < 1e-4 and (values % 1).any() and (np.abs(values) <= 360).all()
    ):
        choices.doubts.append(f"took {choices.quoted(axis.at)} to be in degrees, as its values do not suit its unit")
        scale = 1.0
    packed = label.has(_PACKED) and _all_fit(r"[-+]?\d{3,5}(?:[.,]\d*)? ?[nsew]?", block, axis.at)
    return replace(axis, scale=scale, packed=packed, fractions=_fractions(axis, choices, block))


def _in_direction(axis: Axis, label: Name, choices: Choices, block: Block) -> Axis:
    """Honour a header such as "Longitude (°W)". One that names both sides, or a minus, only explains the signs."""
    usual, other = SIDES[axis.role]
    side, name = rf"(?<![a-z'\u2019])(?:{other})(?![a-z])", choices.quoted(axis.at)
    explained = label.has(rf"{usual}|neg\w*|minus|d ?m ?s") or re.search(rf"(?i)[(\[ ]-{side}|{side}[ =]*-", label.text)
    if re.search(rf"(?i)(?:\+|positive)[ =:_]*(?:is |to the )?{side}|{side}[ =:_]*(?:is )?(?:\+|positive)", label.text):
        return replace(axis, reversed=not label.has(rf"(?:{usual}) positive|positive (?:{usual})"))
    # O is east in German (Ost), but west in French and Spanish (ouest, oeste).
    if label.has("o") and (numbers(block.text(axis.at)) > 0).any():
        choices.doubts.append(f"took the O of {name} for east; if it is west, write W")
    if explained or not label.has(rf"(?:deg\w*?)?(?:{other})") or re.search(r"['\u2019]s\b", label.text):
        return axis
    values = numbers(block.text(axis.at))
    if (values < 0).any() and not (values > 0).any():
        choices.doubts.append(f"{name} counts to the {other[2:]}, yet its values are negative; took them to lie there")
        return axis
    return replace(axis, reversed=True)


def _named_sides(axis: Axis, choices: Choices, block: Block) -> int | None:
    """Return a column whose name and most of whose values are those of hemispheres."""
    one, other = SIDES[axis.role]
    names = rf"(?:{one}) ?(?:or ?)?(?:{other})|(?:{other}) ?(?:{one})|hemi\w*|hem|quadrant|(?:{WORD[axis.role]})\w*"
    for at in choices.free():
        name = choices.names[at]
        if name.has(names) and not name.has(WORD["lon" if axis.role == "lat" else "lat"]):
            fits = [bool(re.fullmatch(f"(?i){one}|{other}|[ns][ew]", value)) for value in _values(block, at)]
            if sum(fits) > len(fits) / 2:
                return at
    return None


def _with_sides(lat: Axis, lon: Axis, choices: Choices, block: Block) -> tuple[Axis, Axis]:
    """Find columns of hemispheres: by their names, or as a pair that stands together or next to the axes."""
    near = [at for at in choices.free() if min(abs(at - lat.at), abs(at - lon.at)) <= 2]
    lettered = [[at for at in near if _all_fit("|".join(SIDES[axis.role]), block, at)] for axis in (lat, lon)]
    found = []
    for axis, letters in zip((lat, lon), lettered, strict=True):
        named = _named_sides(axis, choices, block)
        sided = replace(axis, side_at=next(iter(letters), None) if named is None else named, reversed=False)
        if named is None and letters and not all(lettered) and (sided.read(block) < axis.read(block)).any():
            choices.doubts.append(f"ignored {choices.quoted(letters[0])}; if it holds hemispheres, call it hemisphere")
        found.append(sided if named is not None or all(lettered) else axis)
    return found[0], found[1]


def as_stated(lat: Axis, lon: Axis, choices: Choices, block: Block, units: list[str]) -> tuple[Axis, Axis]:
    """Apply what the header says, and the row of `units` below it, and the neighbouring columns."""
    stated = []
    # A letter that both names share, as in lat_s and lon_s, does not state a hemisphere.
    shared = any(all(letter in choices.names[axis.at].words.split() for axis in (lat, lon)) for letter in "sw")
    for axis in (lat, lon):
        below = units[axis.at] if units else ""
        label = parse_name(f"{choices.names[axis.at].text} {below} {_unit_beside(axis, choices, block)}")
        axis = _in_units(axis, label, choices, block)
        stated.append(axis if shared else _in_direction(axis, label, choices, block))
    return _with_sides(stated[0], stated[1], choices, block)
