"""Find the latitude and the longitude, with the units and hemispheres that the table states for them."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from leofast._checks import Flags, Floats
from leofast.readers.columns import points
from leofast.readers.columns.names import Choices, Name, parse_name
from leofast.readers.numbers import parse_degrees
from leofast.readers.problems import Unreadable, quoted
from leofast.readers.roles import advice
from leofast.readers.tables.table import Block, Table, distinct, is_empty, matches, numbers

_WORD = {
    "lat": "lat|lats|latitudes?|latitud|latitudine|breite|breitengrad|breddegrad|breedtegraad",
    "lon": "lon|lons|lng|long|longitudes?|longitud|longitudine|lange|laenge|la?e?ngengrad|lengdegrad|lengtegraad",
}
_LETTER = {"lat": "y", "lon": "x"}
_SIDES = {"lat": ("n|north", "s|south"), "lon": ("e|east", "w|west")}
_DEGREES = r"deg|degs|degrees?|dd|decimal|dec"
_UNITS = {
    r"rad|rads|radians?": 180 / math.pi,
    r"e ?7|10 7": 1e-7,
    r"e ?6|10 6|micro ?deg\w*|udeg": 1e-6,
    r"e ?5": 1e-5,
    r"semi ?circles?": 180 / 2**31,
    r"mas|milli ?arc ?sec\w*": 1 / 3.6e6,
    r"arc ?sec\w*": 1 / 3600,
    r"arc ?min\w*": 1 / 60,
}
_PACKED = r"d?ddmm\w*|nmea"  # 2530.5 is 25 degrees and 30.5 minutes
_LENGTHS = r"km|kms|kilomet(?:er|re)s?|m|met(?:er|re)s?|ft|feet|mi|miles?|nmi?|px|pixels?"
_SOMEWHERE_ELSE = (
    r"dest\w*|origin|home|next|prev\w*|receiver|bbox|bounds|min|max|minutes?|sec|seconds?|err\w*|acc\w*|std|sd|sigma|"
    r"delta|diff|speed|velocity|dir|direction|hemi\w*|ref|units?|name|description"
)
_POINT_NAME = r"(?:the)?(?:geom|geometry|geo|wkt|wkb|point|shape)|.*(?:position|location|coord(?:inate)?s?|geom|wk[tb])"
_EXACT, _BY_WORD, _BY_LETTER, _DOUBTFUL = range(4)


def _rank(name: Name, axis: str) -> int | None:
    word, letter = _WORD[axis], _LETTER[axis]
    if re.fullmatch(rf"(?:decimal)?(?:{word})(?:{_DEGREES})?", name.bare):
        return _EXACT
    if re.search(rf"\b(?:{word})\b", name.words) or re.fullmatch(rf"(?:gps|pos|ship)(?:{word})", name.bare):
        return None if _pair_order(name) else _DOUBTFUL if name.has(_SOMEWHERE_ELSE) else _BY_WORD
    around = rf"point|pos|position|location|geometry|geom|coord\w*|{_DEGREES}|{_LENGTHS}"
    if re.fullmatch(rf"(?:(?:.* )?(?:{around}) ?)?{letter}(?: ?(?:{around}))?", name.words):
        return _BY_LETTER
    return None


def _pair_order(name: Name) -> str:
    orders = ("lat,lon", "lon,lat")
    patterns = (" ?".join(f"(?:{_WORD[axis]})" for axis in order.split(",")) for order in orders)
    return next((order for order, pattern in zip(orders, patterns, strict=True) if name.has(pattern)), "")


def has_axes(texts: Sequence[str], *, exact: bool = False) -> bool:
    """Tell whether the names include a latitude and a longitude. `exact` asks for those words and no more."""
    names = list(map(parse_name, texts))
    allowed = (_EXACT, _BY_LETTER) if exact else range(4)
    return all(any(_rank(name, axis) in allowed for name in names) for axis in _WORD)


def has_pair(texts: Sequence[str]) -> bool:
    """Tell whether a name is like "latlon"."""
    return any(_pair_order(parse_name(text)) for text in texts)


def has_point(texts: Sequence[str]) -> bool:
    return has_pair(texts) or any(re.fullmatch(_POINT_NAME, parse_name(text).bare) for text in texts)


@dataclass(frozen=True)
class _Axis:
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

    def read(self, block: Block) -> Floats:
        column, sides = block.text(self.at), "NS" if self.role == "lat" else "EW"
        values = numbers(column, lambda text: parse_degrees(text, sides))
        values = np.where(np.isinf(values), np.nan, values)
        size = np.abs(values) * self.scale
        if self.packed:
            size = size // 100 + size % 100 / 60
        for at, divisor in self.fractions.items():
            size = size + np.nan_to_num(np.abs(numbers(block.text(at)))) / divisor
        negative = np.signbit(values)
        if self.reversed:
            negative = negative ^ ~matches(column, f"[{sides}].*|.*[{sides}]")
        if self.side_at is not None:
            negative = negative | matches(block.text(self.side_at), f"[nsew]?{sides[1]}[nsew]?|{_SIDES[self.role][1]}")
        return np.where(negative, -size, size)


@dataclass(frozen=True)
class Position:
    """Two axes, or else one column of points."""

    axes: tuple[_Axis, ...] = ()
    point: int = 0
    pair_order: str = ""
    rank: int = _EXACT

    def roles(self) -> dict[str, list[int]]:
        return {axis.role: axis.columns() for axis in self.axes} or {"point": [self.point]}

    def read(self, block: Block) -> Floats:
        """Return (rows, 2) latitudes and longitudes, with NaN for none."""
        if self.axes:
            return np.column_stack([axis.read(block) for axis in self.axes])
        return points.lon_lat(block.columns[self.point], self.pair_order)[::-1].T


def in_range(places: Floats) -> Flags:
    return np.asarray((np.abs(places[:, 0]) <= 90) & (places[:, 1] >= -180) & (places[:, 1] <= 360))


def _stem(name: Name, axis: str) -> str:
    """Return what is left of a name without its axis, which the latitude and its longitude share."""
    return re.sub(rf"\b(?:{_WORD[axis]}|{_LETTER[axis]}|{'|'.join(_SIDES[axis])})\b", "", name.words)


def _pairs(choices: Choices) -> list[Position]:
    """Return every latitude, each with the longitude that belongs to it."""
    names = choices.names
    ranks = {
        axis: {named: _EXACT}
        if (named := choices.named.get(axis)) is not None
        else {at: rank for at in choices.free() if (rank := _rank(names[at], axis)) is not None}
        for axis in _WORD
    }
    found = []
    for lat, lat_rank in list(ranks["lat"].items())[:20]:
        stem = _stem(names[lat], "lat")
        # "lat" and "latitude" are equals, so whichever longitude goes with them, they are compared.
        fit = {
            lon: (abs(rank - lat_rank), rank != _EXACT and _stem(names[lon], "lon") != stem)
            for lon, rank in ranks["lon"].items()
            if lon != lat
        }
        for lon in [lon for lon in fit if fit[lon] == min(fit.values())][:3]:
            found.append(Position((_Axis("lat", lat), _Axis("lon", lon)), rank=max(lat_rank, ranks["lon"][lon])))
    return found


def _values(block: Block, at: int) -> list[str]:
    """Return the column's distinct values, or the first few of many."""
    column = block.text(at)[:2000]
    return [value for value in distinct(column)[0][:20] if value]


def _side_column(axis: _Axis, choices: Choices, block: Block) -> tuple[int | None, bool]:
    """Return a column of hemispheres, and whether its name says so; if not, it only stands next to the axis."""
    pair = "n ?s|s ?n|north ?south" if axis.role == "lat" else "e ?w|w ?e|east ?west"
    other = _WORD["lon" if axis.role == "lat" else "lat"]
    sides, beside = "|".join(_SIDES[axis.role]), None
    for at in choices.free():
        name = choices.names[at]
        named = name.has(rf"{pair}|hemi\w*|hem|quadrant|(?:{_WORD[axis.role]})\w*") and not name.has(other)
        if named or abs(at - axis.at) == 1:
            pattern = f"(?i){sides}|[ns][ew]" if named else f"(?i){sides}"
            fits = [bool(re.fullmatch(pattern, value)) for value in _values(block, at)]
            if sum(fits) > len(fits) / 2 and named:
                return at, True
            beside = at if fits and all(fits) else beside
    return beside, False


def _stated(axis: _Axis, choices: Choices, block: Block, units: str) -> _Axis:
    """Apply what the header says, or the row of `units` below it, or a column of units."""
    name, word = choices.names[axis.at], _WORD[axis.role]
    for at in choices.free():
        about = rf"(?:(?:{word}|{_LETTER[axis.role]}|xy|coord\w*|pos\w*|angle) ?)?units?"
        if re.fullmatch(about, choices.names[at].words):
            stated = [parse_name(value) for value in _values(block, at)]
            # A plain "unit" may be that of a depth or a speed, so it cannot turn a latitude into a length.
            known = [*_UNITS, _DEGREES, *([_LENGTHS] if _rank(name, axis.role) == _BY_LETTER else [])]
            if len(stated) > 1 and all(unit.has("|".join(known)) for unit in stated):
                raise Unreadable(f"{choices.quoted(at)} states more than one unit; give every position in degrees")
            units += "".join(f" {unit.text}" for unit in stated[:1] if unit.has("|".join(known)))
    label = parse_name(f"{name.text} {units}")
    if label.has(_LENGTHS) and not label.has(rf"{_DEGREES}|d ?m ?s?|m \w+ (?:{word})|m (?:{word})"):
        raise Unreadable(
            f"{quoted(label.text.strip())} is a length, and positions must be in degrees of latitude and longitude; "
            f"if other columns hold those, {advice('lat', 'lon')}"
        )
    axis = replace(
        axis,
        scale=next((scale for unit, scale in _UNITS.items() if label.has(unit)), 1.0),
        packed=label.has(_PACKED)
        and all(re.fullmatch(r"[-+]?\d{3,5}(?:[.,]\d*)? ?[NSEW]?", value) for value in _values(block, axis.at)),
    )
    if all(re.fullmatch(r"[-+]?\d+(?:\.0)?", value) for value in _values(block, axis.at)):
        parts = {
            at: divisor
            for at in choices.free()
            for unit, divisor in (("m|min|mins|minutes?", 60), ("s|sec|secs|seconds?", 3600))
            if re.fullmatch(rf"(?:{word}) ?(?:{unit})", choices.names[at].full)
        }
        if 60 in parts.values() and not any(other.has(rf"(?:{word}) max") for other in choices.names):
            axis = replace(axis, fractions=parts)
    return _with_direction(axis, label, choices, block)


def _with_direction(axis: _Axis, label: Name, choices: Choices, block: Block) -> _Axis:
    """Honour a header such as "Longitude (°W)". One that names both sides, or a sign, only explains the signs."""
    usual, other = _SIDES[axis.role]
    side = rf"(?<![a-z])(?:{other})(?![a-z])"
    if re.search(rf"(?i)(?:\+|positive)[ =:_]*(?:is |to the )?{side}|{side}[ =:_]*(?:is )?(?:\+|positive)", label.text):
        return replace(axis, reversed=not label.has(rf"(?:{usual}) positive|positive (?:{usual})"))
    explained = label.has(rf"{usual}|neg\w*|minus|d ?m ?s") or re.search(
        rf"(?i)[(\[ ]-{side}|{side} ?=? ?-[)\]]", label.text
    )
    if explained or not label.has(rf"(?:deg\w*?)?(?:{other})") or re.search(r"['\u2019]s\b", label.text):
        return axis
    values = numbers(block.text(axis.at))
    if (values < 0).any() and not (values > 0).any():
        choices.doubts.append(
            f"{choices.quoted(axis.at)} counts to the {other[2:]}, yet its values are negative; took them to lie there"
        )
        return axis
    return replace(axis, reversed=True)


def _refined(position: Position, choices: Choices, block: Block, units: list[str]) -> Position:
    sides = [_side_column(axis, choices, block) for axis in position.axes]
    both = all(at is not None for at, _ in sides)
    axes = []
    for axis, (side_at, named) in zip(position.axes, sides, strict=True):
        axis = _stated(axis, choices, block, units[axis.at] if units else "")
        sided = replace(axis, side_at=side_at, reversed=False)
        if side_at is not None and (named or both):
            axis = sided
        elif side_at is not None and (sided.read(block) < axis.read(block)).any():
            choices.doubts.append(f"ignored {choices.quoted(side_at)}; if it holds hemispheres, call it hemisphere")
        axes.append(axis)
    return replace(position, axes=tuple(axes))


def _units_row(table: Table, pairs: list[Position]) -> list[str]:
    """Take out a row of units below the header, as ERDDAP servers and data loggers write one."""
    block = table.first
    if not pairs or not len(block):
        return []
    unit = "|".join([_DEGREES, _LENGTHS, _PACKED, *_UNITS, *(side for both in _SIDES.values() for side in both)])
    cells = [block.text(at)[0].as_py() for at in range(len(table.names))]
    stated = (cells[axis.at] for axis in pairs[0].axes)
    if not all(cell == "°" or (parse_name(cell).has(unit) and not re.search(r"\d", cell)) for cell in stated):
        return []
    table.first = block.only(np.arange(len(block)) > 0)
    return cells


def _point_columns(table: Table, choices: Choices) -> list[Position]:
    found = []
    for at in choices.free():
        column, name = table.first.columns[at], choices.names[at]
        position = Position(
            point=at, pair_order=_pair_order(name), rank=_DOUBTFUL if name.has(_SOMEWHERE_ELSE) else _BY_WORD
        )
        some = (
            table.first.only(~is_empty(column) & (np.cumsum(~is_empty(column)) <= 100))
            if has_point([name.text])
            else Block({at: column[:100]}, table.first.numbers[:100], "")
        )
        if at == table.geometry:
            found.append(replace(position, rank=-1))
        elif not np.isnan(position.read(some)).all():
            found.append(position)
    return found


def choose_position(table: Table, choices: Choices) -> Position:
    """Return the best-named position that most rows have. Two of equal claim must agree."""
    if (point := choices.named.get("point")) is not None:
        return Position(point=point, pair_order=_pair_order(choices.names[point]))
    pairs = _pairs(choices)
    units = _units_row(table, sorted(pairs, key=lambda pair: pair.rank))
    named = any(choices.named.get(axis) is not None for axis in _WORD)
    candidates = pairs + ([] if named or "point" in choices.named else _point_columns(table, choices))
    if not candidates:
        listed = ", ".join(quoted(name.text) for name in choices.names[:8])
        raise Unreadable(f"holds no positions: none of {listed} is a latitude or a point; {advice('lat', 'lon')}")
    candidates.sort(key=lambda position: position.rank)
    # x and y may be metres that happen to be small, so they never stand in for a latitude that is at fault.
    candidates = [found for found in candidates if found.rank < _BY_LETTER or found.rank == candidates[0].rank]
    tried = []
    for position in candidates:
        own = replace(choices, doubts=[])
        position = _refined(position, own, table.first, units) if position.axes else position
        places = position.read(table.first)
        tried.append((position, places, int(in_range(places).sum()), own.doubts))
    most = max(count for _, _, count, _ in tried)
    tried = sorted((one for one in tried if one[2] >= most / 2), key=lambda one: (one[0].rank, -one[2]))
    best, places, _, doubts = tried[0]
    for other, other_places, _, _ in tried[1:]:
        both = in_range(places) & in_range(other_places)
        apart = np.abs((places[both] - other_places[both] + 180) % 360 - 180).max(axis=1, initial=0) > 0.01
        if other.rank == best.rank and bool(other.axes) == bool(best.axes) and apart.sum() > both.sum() / 10:
            role = next(role for role, columns in best.roles().items() if columns != other.roles()[role])
            first, second = (choices.quoted(found.roles()[role][0]) for found in (best, other))
            raise Unreadable(f"both {first} and {second} could be the {role} column; {advice(*best.roles())}")
    if best.rank == _DOUBTFUL:
        first = choices.quoted(next(iter(best.roles().values()))[0])
        doubts.append(f"took {first} for the users' own position; if another is, {advice(*best.roles())}")
    choices.doubts += doubts
    return best
