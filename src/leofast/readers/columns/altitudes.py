"""Find the altitude of each fix, in a column of its own or as the third coordinate of its point."""

import re
from dataclasses import dataclass

import numpy as np

from leofast._checks import Floats
from leofast.readers.columns import points
from leofast.readers.columns.names import Choices, parse_name
from leofast.readers.columns.positions import Position
from leofast.readers.numbers import readings
from leofast.readers.roles import advice
from leofast.readers.tables.table import Block, matches, numbers

_METRES = {"km": 1000.0, "ft": 0.3048, "flight levels": 30.48, "m": 1.0}
_UNITS = {
    "km": r"km|kilomet(?:er|re)s?",
    "ft": r"ft|feet|foot|alt (?:baro|geom)$",  # ADS-B receivers give these two in feet.
    "flight levels": r"fl|flight ?level",
    "m": r"m|met(?:er|re)s?|(?:baro|geo) ?altitude$|ele",  # OpenSky and GPX use metres.
}
_NAMES = (r"(?:baro|geo|gps)?alt(?:itude)?|fl|flight ?level", r"ele|elev|elevation|height|hae", "z")  # the best first
_OTHER_THINGS = (
    r"nav|sel\w*|target|mcp|fms|rate|speed|acc\w*|err\w*|diff\w*|deg\w*|angle|wave|agl|ground|max|min|units?"
)
_FEET_ABOVE = 20_000  # Hardly anything flies higher than this many metres, whereas airliners cruise above as many feet.


@dataclass(frozen=True)
class Altitude:
    """A column of altitudes in `unit`, or of points if `unit` is empty."""

    at: int
    unit: str
    thousands_mark: str = ","

    def read(self, block: Block) -> Floats:
        """Return the altitudes in metres, with NaN for a row that gives none."""
        if not self.unit:
            return np.asarray(points.coordinates(block.columns[self.at], "lon,lat", 3)[2])
        column = block.text(self.at)
        values = np.where(matches(column, "ground|gnd"), 0, numbers(column, _number))
        if self.unit in ("m", "ft"):
            values = np.where(matches(column, rf"[1-9]\d?[{self.thousands_mark}]\d{{3}}"), 1000 * values, values)
        return np.asarray(values * _METRES[self.unit])


def _number(text: str) -> float | None:
    return next(iter(readings(text)), None)


def choose_altitude(choices: Choices, position: Position, block: Block) -> Altitude | None:
    """Return the best-named column that has values. Without a stated unit it is in metres, if that is plausible."""
    names = choices.names
    if "altitude" in choices.named:
        found = [] if (named := choices.named["altitude"]) is None else [named]
    else:
        free = [at for at in choices.free() if not names[at].has(_OTHER_THINGS)]
        found = [at for words in _NAMES for at in free if re.search(rf"\b(?:{words})\b", names[at].words)]
        found = [at for at in found if not np.isnan(Altitude(at, "m").read(block)).all()]
    if not found:
        return None if position.axes or "altitude" in choices.named else Altitude(position.point, "")
    # The mark in 35,000 or 35.000 separates thousands unless it is the latitudes' decimal mark.
    has_decimal_comma = position.axes and matches(block.text(position.axes[0].at), r".*\d,\d.*").any()
    at, mark = found[0], "." if has_decimal_comma else ","
    for stated in (parse_name(choices.units.get(at, "")), names[at]):
        if unit := next((unit for unit, words in _UNITS.items() if stated.has(words)), ""):
            return Altitude(at, unit, mark)
    in_feet = Altitude(at, "ft", mark)
    if (in_feet.read(block) > _FEET_ABOVE * _METRES["ft"]).mean() > 0.01:
        choices.doubts.append(
            f"took {choices.quoted(at)} to be in feet, as it exceeds {_FEET_ABOVE:,}; to settle the unit, end its name "
            f"in _ft or _m, or to use another column, {advice('altitude')}"
        )
        return in_feet
    return Altitude(at, "m", mark)
