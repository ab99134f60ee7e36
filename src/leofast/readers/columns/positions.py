"""Choose the position: a latitude and a longitude, or a column of points."""

import re
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from leofast._checks import Flags, Floats
from leofast.readers.columns import points
from leofast.readers.columns.axes import Axis, as_stated, is_unit
from leofast.readers.columns.names import Choices, Name
from leofast.readers.columns.position_names import (
    BY_LETTER,
    BY_WORD,
    DECLARED,
    DOUBTFUL,
    EXACT,
    LETTER,
    SIDES,
    SOMEWHERE_ELSE,
    WORD,
    axis_rank,
    has_point,
    order_of_pair,
)
from leofast.readers.problems import Unreadable, quoted
from leofast.readers.roles import advice
from leofast.readers.tables.crs import CrsError
from leofast.readers.tables.table import Block, Geometry, Table, is_empty


def in_range(places: Floats) -> Flags:
    return np.asarray((np.abs(places[:, 0]) <= 90) & (places[:, 1] >= -180) & (places[:, 1] <= 360))


@dataclass(frozen=True)
class Position:
    """Two axes, or else one column of points, or of bare pairs in some order."""

    rank: int
    axes: tuple[Axis, Axis] | None = None
    point: int = 0
    pair_order: str = ""

    def roles(self) -> dict[str, list[int]]:
        return {axis.role: axis.columns() for axis in self.axes} if self.axes else {"point": [self.point]}

    def read(self, block: Block) -> Floats:
        """Return (rows, 2) latitudes and longitudes, with NaN for none."""
        if self.axes:
            return np.column_stack([axis.read(block) for axis in self.axes])
        return points.coordinates(block.columns[self.point], self.pair_order)[::-1].T


class _Trial(NamedTuple):
    position: Position
    places: Floats
    valid: int  # how many are in range
    doubts: list[str]


def _stem(name: Name, axis: str) -> str:
    """Return what is left of a name without its axis, which a latitude and its longitude share."""
    return re.sub(rf"\b(?:{WORD[axis]}|{LETTER[axis]}|{'|'.join(SIDES[axis])})\b", "", name.words)


def _ranks(choices: Choices, axis: str) -> dict[int, int]:
    if (named := choices.named.get(axis)) is not None:
        return {named: EXACT}
    ranks = {at: rank for at in choices.free() if (rank := axis_rank(choices.names[at], axis)) is not None}
    return dict(sorted(ranks.items(), key=lambda item: item[1])[:20])


def _axis_pairs(choices: Choices) -> list[Position]:
    """Return every latitude, each with the longitude that belongs to it, the best first."""
    names, lats, lons, found = choices.names, _ranks(choices, "lat"), _ranks(choices, "lon"), []
    for lat, lat_rank in lats.items():
        # "lon" and "longitude" fit equally well, so both are paired with the latitude and compared later.
        misfit = {
            lon: (abs(rank - lat_rank), rank != EXACT and _stem(names[lon], "lon") != _stem(names[lat], "lat"))
            for lon, rank in lons.items()
            if lon != lat
        }
        for lon in [lon for lon in misfit if misfit[lon] == min(misfit.values())][:3]:
            found.append(Position(max(lat_rank, lons[lon]), (Axis("lat", lat), Axis("lon", lon))))
    return sorted(found, key=lambda position: position.rank)


def _point_column(at: int, table: Table, name: Name, *, is_named: bool = False) -> Position | None:
    """Return the column as a position, if its first values are points, or are pairs and its name suits them."""
    given = ~is_empty(table.first.columns[at])
    some = Block({at: table.first.columns[at]}, table.first.numbers, "").only(given & (np.cumsum(given) <= 100))
    position = Position(DOUBTFUL if name.has(SOMEWHERE_ELSE) else BY_WORD, point=at, pair_order=order_of_pair(name))
    if not np.isnan(position.read(some)).all():
        return position
    if not is_named and not has_point([name.text]):
        return None
    # GeoJSON calls a pair "coordinates" and puts the longitude first, whereas people put the latitude first.
    orders = ("lon,lat", "lat,lon") if name.has("coordinates") else ("lat,lon", "lon,lat")
    pairs = [Position(DOUBTFUL, point=at, pair_order=order) for order in orders]
    counts = [in_range(pair.read(some)).sum() for pair in pairs]
    return pairs[int(np.argmax(counts))] if max(counts) else None


def _take_units_row(table: Table, axes: tuple[Axis, Axis]) -> list[str]:
    """Take out a row of units below the header, as ERDDAP servers and data loggers write one."""
    block = table.first
    if not len(block) or not all(is_unit(block.cell(axis.at, 0)) for axis in axes):
        return []
    table.first = block.only(np.arange(len(block)) > 0)
    return [block.cell(at, 0) for at in range(len(table.names))]


def _declared(geometry: Geometry, table: Table, choices: Choices) -> Position:
    x, *y = geometry.columns
    rank = DECLARED if geometry.is_primary else DOUBTFUL if choices.names[x].has(SOMEWHERE_ELSE) else BY_WORD
    position = Position(rank, (Axis("lat", y[0]), Axis("lon", x))) if y else Position(rank, None, x, "lon,lat")
    position.read(table.first)  # This refuses points that state a projection themselves.
    return position


def _columns(position: Position) -> set[int]:
    return {at for columns in position.roles().values() for at in columns}


def _named(table: Table, choices: Choices) -> list[Position]:
    """Return the positions that the caller's choice leaves. Only the chosen columns' own system matters."""
    if (at := choices.named.get("point")) is None:
        found = _axis_pairs(choices)
    elif own := [geometry for geometry in table.geometries if geometry.columns == (at,)]:
        found = [replace(_declared(own[0], table, choices), rank=DECLARED)]
    else:
        found = [_point_column(at, table, choices.names[at], is_named=True) or Position(DECLARED, point=at)]
    for geometry in table.geometries:
        if geometry.crs_fault and found and _columns(found[0]) & set(geometry.columns):
            raise CrsError(geometry.crs_fault)
    return found


def _unnamed(table: Table, choices: Choices) -> list[Position]:
    """Return every position that could be meant. Beside a projected one, only a plain latitude will do."""
    declared = {at for geometry in table.geometries for at in geometry.columns}
    found = [position for position in _axis_pairs(choices) if not _columns(position) & declared]
    faults = [geometry.crs_fault for geometry in table.geometries if geometry.crs_fault]
    sources: list[Geometry | int] = [one for one in table.geometries if one.columns and not one.crs_fault]
    for source in sources + [at for at in choices.free() if at not in declared]:
        try:
            if isinstance(source, Geometry):
                found.append(_declared(source, table, choices))
            elif position := _point_column(source, table, choices.names[source]):
                found.append(position)
        except CrsError as error:
            faults.append(error.fault)
    found.sort(key=lambda position: position.rank)
    if faults and not (found and found[0].rank == DECLARED):
        found = [position for position in found if position.rank < BY_LETTER]
        if not found or (table.geometries and not declared):
            raise CrsError(faults[0])
        choices.doubts.append(f"ignored the geometry, because {faults[0]}; to confirm that, {advice('lat', 'lon')}")
    return found


def _candidates(table: Table, choices: Choices) -> list[Position]:
    found = (_named if choices.named.keys() & {"lat", "lon", "point"} else _unnamed)(table, choices)
    if not found:
        listed = ", ".join(quoted(name.text) for name in choices.names[:8])
        raise Unreadable(f"holds no positions: none of {listed} is a latitude or a point; {advice('lat', 'lon')}")
    # x and y may be metres that happen to be small, so they never replace a latitude whose values are bad.
    usable = (one for one in found if one.rank != DECLARED or not np.isnan(one.read(table.first)).all())
    best = min((position.rank for position in usable), default=DECLARED)
    return [position for position in found if position.rank < BY_LETTER or position.rank == best]


def _tried(position: Position, choices: Choices, block: Block, units: list[str]) -> _Trial:
    choices = replace(choices, doubts=[])
    name = choices.names[next(iter(position.roles().values()))[0]]
    if position.axes and position.rank != DECLARED:
        position = replace(position, axes=as_stated(*position.axes, choices, block, units))
    places = position.read(block)
    if position.rank == DOUBTFUL and position.pair_order and not order_of_pair(name):
        if (np.abs(places[:, 1]) > 90).sum() == 0:
            order = f"took {quoted(name.text)} for pairs of {position.pair_order}"
            choices.doubts.append(f"{order}; to settle the order, call it lat_lon or lon_lat")
    elif position.rank == DOUBTFUL:
        choices.doubts.append(f"took {quoted(name.text)} for a user's own position; if not, {advice('lat', 'lon')}")
    return _Trial(position, places, int(in_range(places).sum()), choices.doubts)


def _check_agreement(best: _Trial, other: _Trial, choices: Choices) -> None:
    mine, theirs = best.position.roles(), other.position.roles()
    both = in_range(best.places) & in_range(other.places)
    apart = (np.abs((best.places[both] - other.places[both] + 180) % 360 - 180) > 0.01).any(axis=1)
    if other.position.rank == best.position.rank and mine.keys() == theirs.keys() and apart.sum() > both.sum() / 10:
        role = next(role for role in mine if mine[role] != theirs[role])
        first, second = (choices.quoted(roles[role][0]) for roles in (mine, theirs))
        raise Unreadable(f"both {first} and {second} could be the {role} column; {advice(*mine)}")


def choose_position(table: Table, choices: Choices) -> Position:
    """Return the best-named position that most rows have. Two of equal claim must agree."""
    candidates = _candidates(table, choices)
    units = _take_units_row(table, candidates[0].axes) if candidates[0].axes else []
    choices.units = dict(enumerate(units))
    trials = [_tried(position, choices, table.first, units) for position in candidates]
    most = max(trial.valid for trial in trials)
    best, *others = sorted(
        (trial for trial in trials if trial.valid >= most / 2), key=lambda trial: (trial.position.rank, -trial.valid)
    )
    for other in others:
        _check_agreement(best, other, choices)
    if trials[0].position.rank == DECLARED and best is not trials[0] and trials[0].valid:
        took = choices.quoted(*sorted(_columns(best.position)))
        choices.doubts.append(
            f"took {took}, as most rows have no point as their geometry; to choose, {advice('point')}"
        )
    choices.doubts += best.doubts
    return best.position
