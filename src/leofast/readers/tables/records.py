"""JSON and GeoJSON as a table: a row for each record with a position, however it is wrapped or nested."""

import functools
import itertools
import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from leofast.readers.delimited import MAX_COLUMNS, MAX_TITLE_LINES, check_width
from leofast.readers.documents import Outline
from leofast.readers.numbers import parse_number
from leofast.readers.problems import Skipped, Unreadable, quoted
from leofast.readers.tables.crs import crs_fault
from leofast.readers.tables.table import LONGEST_CELL, Block, Clues, Geometry, Heading, Table, batches, text_column

MAX_RECORDS = 1_000_000
MAX_FIELDS = 40_000_000  # This counts the fields of all records, including those that they inherit.
FEATURE_ID = "Feature.id"
KEY = "(key)"  # This column holds the key under which a mapping stores the record.

Fields = dict[str, str]
Node = dict[Any, Any]

_GEOMETRY, _PART = "geometry", "(part)"
_GEOMETRIES = {"point", "multipoint", "geometrycollection", "linestring", "multilinestring", "polygon", "multipolygon"}
_NOT_PROPERTIES = {"type", "id", "bbox", "crs", "coordinates", "geometries", "properties", _GEOMETRY}
_AXIS_NAME = r"(?i)(?<![a-z])(?:lat|lon|lng)"
_CONTAINERS = (dict, list, tuple)
_AIRCRAFT_LISTS = {"states", "aircraft", "ac"}  # in the replies of OpenSky and of readsb
# The OpenSky Network sends its states as lists with no names.
_OPENSKY = ["icao24", "callsign", "origin_country", "time_position", "last_contact", "longitude", "latitude"]
_OPENSKY += ["baro_altitude"]


def too_many_records() -> Unreadable:
    limits = f"{MAX_RECORDS:,} records, or {MAX_FIELDS:,} fields"
    return Unreadable(f"holds more than the limit of {limits}; save it as CSV or Parquet")


def check_outline(text: str, outline: Outline) -> None:
    """Refuse JSON that is plainly past the limits, since finding its records one by one would take long."""
    has_header = bool(re.search(r'\[\s*(?:"[^"]*"\s*,\s*)+"[^"]*"\s*\]\s*,?\s*\[', text[:2000]))
    if outline.values() > MAX_FIELDS or outline.has_more_items(MAX_RECORDS + has_header):
        raise too_many_records()
    # The records may be spread over many lists, such as pages or tracks.
    position = re.search(r'(?i)"(?:coordinates|y|\w{0,20}lat(?:itude)?)"\s*:', text[: 2**20])
    if position and outline.listed_mappings() > MAX_RECORDS and text.count(position[0]) > MAX_RECORDS:
        raise too_many_records()


def _is_cut_short(reply: Node) -> bool:
    """Tell whether a server says that it has more features, as ArcGIS does, or one that follows the OGC's standards."""
    parts = [part for part in (reply, reply.get("properties"), reply.get("metadata")) if isinstance(part, dict)]
    matched, returned = (parse_number(str(reply.get(key))) for key in ("numberMatched", "numberReturned"))
    is_flagged = any(str(part.get("exceededTransferLimit")).lower() in ("true", "1") for part in parts)
    return is_flagged or (matched or 0) > (returned or math.inf)


def _is_geometry(value: Any) -> bool:
    return (
        isinstance(value, dict)
        and ("coordinates" in value or "geometries" in value)
        and str(value.get("type")).lower() in _GEOMETRIES
    )


def _points(geometry: Any) -> list[str]:
    """Return the points of a GeoJSON geometry, as WKT."""
    kind, places = str(geometry["type"]).lower(), geometry.get("coordinates")
    if kind == "geometrycollection" and isinstance(parts := geometry.get("geometries"), list):
        return [point for part in parts if _is_geometry(part) for point in _points(part)]
    places = [places] if kind == "point" else places if kind == "multipoint" and isinstance(places, list) else []
    return [_wkt(*place) for place in places if isinstance(place, list | tuple) and place[1:]]


def _wkt(x: object, y: object, z: object = None, *_: object) -> str:
    height = None if z is None else parse_number(str(z))
    return f"POINT ({x} {y})" if height is None else f"POINT ({x} {y} {height})"


def _all(values: Iterable[object], kind: type) -> bool:
    return all(isinstance(value, kind) for value in values)


def _has_digit(key: object) -> bool:
    return any(map(str.isdigit, str(key)))


def _by_identifier(holder: Node) -> bool:
    return bool(holder) and all(isinstance(value, dict) and _has_digit(key) for key, value in holder.items())


def _flatten(holder: Node, prefix: str, fields: Fields, inner: Node, is_table: Callable[[Node], bool]) -> None:
    """Gather the values under names like "position.lat", and in `inner` whatever may hold records of its own."""
    for key, value in holder.items():
        name = f"{prefix}{key}"
        if isinstance(value, str):
            fields[name] = value
        elif not isinstance(value, _CONTAINERS):
            fields[name] = "" if value is None else value.hex() if isinstance(value, bytes) else str(value)
        elif _is_geometry(value):
            fields[name] = " ".join(_points(value))
        elif isinstance(value, dict) and not is_table(value):
            _flatten(value, prefix if key in ("properties", "attributes") else f"{name}.", fields, inner, is_table)
        elif isinstance(value, dict) or any(isinstance(item, _CONTAINERS) for item in value):
            inner[name] = value
        elif len(value) in (2, 3):
            fields[name] = ", ".join(map(str, value))


def _inheriting(row: Fields, outer: Fields) -> Fields:
    return row | {f"parent.{key}" if key in row else key: value for key, value in outer.items()}


def _feature(feature: Node) -> list[Fields]:
    fields: Fields = {}
    members = {key: value for key, value in feature.items() if key not in _NOT_PROPERTIES}
    members |= {"properties": feature.get("properties") or {}}
    _flatten(members | ({FEATURE_ID: feature["id"]} if "id" in feature else {}), "", fields, {}, lambda _: False)
    geometry = feature.get(_GEOMETRY, feature)
    points = _points(geometry) if _is_geometry(geometry) else []
    if len(points) > 1:
        return [fields | {_GEOMETRY: point, _PART: f"/{at}"} for at, point in enumerate(points, 1)]
    return [fields | {_GEOMETRY: "".join(points)}]


class _Finder:
    """Finds the records of documents."""

    def __init__(self, clues: Clues) -> None:
        tests = (clues.has_axes, clues.has_point, clues.has_identifier)
        self._has_axes, self._has_point, self._has_identifier = map(functools.lru_cache(4096), tests)
        self._clues = clues
        self.notes: list[str] = []
        self.noun = "record"
        self.crs_fault = ""
        self.is_esri = False
        self.cut_short: list[Node] = []

    def is_placed(self, fields: Fields) -> bool:
        if self._has_axes(tuple(fields)) or self._clues.is_data(list(fields.values())):
            return True
        return any(
            value.startswith(("POINT", "MULTIPOINT")) or (self._has_point((name,)) and _has_digit(value))
            for name, value in fields.items()
        )

    def _from_columns(self, holder: Node) -> list[Node] | None:
        """Return the records of {"lat": [...], "lon": [...]}, or of the same with mappings, as pandas writes them."""
        columns = {name: values for name, values in holder.items() if isinstance(values, list)}
        if _all(holder.values(), dict) and len({tuple(values) for values in holder.values()}) == 1:
            columns = {} if "value" in next(iter(holder.values())) else holder
        cells = (values.values() if isinstance(values, dict) else values for values in columns.values())
        first_rows = itertools.islice(zip(*cells, strict=False), MAX_TITLE_LINES)
        if not self._has_axes(tuple(map(str, columns))) and not (
            not _by_identifier(columns) and any(map(self._clues.is_data, first_rows))
        ):
            return None
        keyed = {name: cells if isinstance(cells, dict) else dict(enumerate(cells)) for name, cells in columns.items()}
        keys = max(keyed.values(), key=len)
        if len(keys) * len(keyed) > MAX_FIELDS:
            raise too_many_records()
        others = {name: value for name, value in holder.items() if isinstance(value, str)}
        named = not all(str(key).isdigit() and len(str(key)) < 8 for key in keys)
        return [others | {name: keyed[name].get(key) for name in keyed} | ({KEY: key} if named else {}) for key in keys]

    def _tabulated(self, holder: Node) -> list[Node] | None:
        """Return the records of a mapping that holds columns, or a header beside rows."""
        if sum(isinstance(value, _CONTAINERS) for value in holder.values()) < 2 and "states" not in holder:
            return None
        lists = [value for value in holder.values() if isinstance(value, list) and value]
        rows: list[list[Any]] = next((value for value in lists if _all(value, list)), [[]])
        headers = [value for value in lists if _all(value, str) and self._has_axes(tuple(value))]
        if any(map(self._clues.is_data, rows[:MAX_TITLE_LINES])):
            headers += [value for value in lists if _all(value, str) and len(value) == len(rows[0])][:1]
        headers += [_OPENSKY] if len(rows[0]) >= 17 and holder.get("states") is rows else []
        if headers and rows[0]:
            return [dict(zip(headers[0], row, strict=False)) for row in rows]
        return self._from_columns(holder)

    def _is_table(self, holder: Node) -> bool:
        """Tell a mapping that holds records, by their identifiers or otherwise, from a part of a record."""
        return _by_identifier(holder) or self._tabulated(holder) is not None

    def _listed(self, items: Sequence[Any]) -> Iterator[Fields]:
        head = itertools.takewhile(lambda item: isinstance(item, list | tuple), items[: MAX_TITLE_LINES + 1])
        rows_of_text = (
            (at, ["" if cell is None else str(cell) for cell in row])
            for at, row in enumerate(head, 1)
            if not any(isinstance(cell, _CONTAINERS) for cell in row)
        )
        heading = self._clues.heading(list(rows_of_text)) if self._clues.is_numbered else None
        if not heading and items and isinstance(header := items[0], list) and _all(header, str):
            heading = Heading(header, 1) if self._has_axes(tuple(header)) else None
        if heading:
            self.notes += heading.notes
            body = (row for row in items[heading.number :] if isinstance(row, list | tuple))
            items = [dict(zip(heading.names, row, strict=False)) for row in body]
        beside_lists = any(isinstance(item, list) for item in items)  # Beside lists, a mapping may be only a preamble.
        for item in items:
            rows = self.rows(item, listed=True)
            yield from filter(self.is_placed, rows) if beside_lists and isinstance(item, dict) else rows

    def _keyed(self, holder: Node) -> Iterator[Fields]:
        for key, value in holder.items():
            yield from (_inheriting(row, {KEY: str(key)}) for row in self.rows(value, listed=True))

    def _nested(self, holder: Node, listed: bool) -> Iterator[Fields]:
        fields: Fields = {}
        inner: Node = {}
        # Within a list, two mappings of the same shape are more likely one record's origin and destination than two
        # records.
        _flatten(holder, "", fields, inner, lambda part: self._is_table(part) or (not listed and self._is_roster(part)))
        is_record = not inner or (listed and self.is_placed(fields) and self._has_identifier(tuple(fields)))
        found = {} if is_record else {name: list(self.rows(value)) for name, value in inner.items()}
        found = {name: rows for name, rows in found.items() if any(map(self.is_placed, rows))}
        if not found:
            yield fields
            return
        by_identifier = all(_has_digit(name.rpartition(".")[2]) for name in found)
        if len(found) > 1 and not by_identifier:
            self.notes[:] = [
                f"joined the lists {' and '.join(map(quoted, list(found)[:2]))}, which both hold positions"
            ]
        # A wrapper's own position, such as the centre of a search, belongs to no user.
        outer = {key: text[:LONGEST_CELL] for key, text in fields.items() if not re.search(_AXIS_NAME, key)}
        if len(outer) * sum(map(len, found.values())) > MAX_FIELDS:
            raise too_many_records()
        for name, rows in found.items():
            outer |= {KEY: name.rpartition(".")[2]} if by_identifier or len(found) > 1 else {}
            yield from (_inheriting(row, outer) for row in rows)

    def _is_roster(self, holder: Node) -> bool:
        """Tell whether most of a mapping's values are records, as in {"ferry": {...}, "tug": {...}}."""
        if not _all(holder.values(), dict):
            return False
        placed = (
            self._has_axes(tuple(map(str, one))) or self._clues.is_data([*one.values()]) for one in holder.values()
        )
        return sum(placed) > max(1, len(holder) / 2)

    def rows(self, node: object, *, listed: bool = False) -> Iterator[Fields]:
        """Yield the records under a node. Each has the fields of the records that it is nested in."""
        if isinstance(node, list | tuple):
            yield from self._listed(node)
        if not isinstance(node, dict):
            return
        members, shape = node.get("features", node.get("geometries")), node.get(_GEOMETRY)
        if isinstance(shape, dict) and "attributes" in node:
            self.is_esri = True
            if "points" in shape:
                points = shape | {"type": "MultiPoint", "coordinates": shape["points"]}
                node = {"properties": node["attributes"], _GEOMETRY: points}
        for holder in (node, shape) if isinstance(shape, dict) else (node,):
            crs = holder.get("crs") or holder.get("spatialReference")  # The latter is Esri's.
            if isinstance(crs, dict) or (crs and members):
                self.crs_fault = self.crs_fault or crs_fault(crs)
        if (members or "exceededTransferLimit" in node) and _is_cut_short(node):
            self.cut_short.append(node)
        if isinstance(members, list) and not self._has_axes(tuple(map(str, node))):
            # Features do not inherit the fields of their collection, such as its name.
            yield from self._listed(members)
        elif node.get("type") == "Feature" or _is_geometry(node) or _is_geometry(node.get(_GEOMETRY)):
            self.noun = "feature"
            yield from _feature(node)
        elif (records := self._tabulated(node)) is not None:
            yield from self._listed(records)
        elif _by_identifier(node) or (not listed and self._is_roster(node)):
            yield from self._keyed(node)
        else:
            yield from self._nested(node, listed)


def _check_not_empty(reply: object) -> None:
    """Refuse a server's reply that has no position by what it does have, since naming columns would not help."""
    if not isinstance(reply, dict):
        return
    if error := reply.get("error"):
        message = error.get("message", error) if isinstance(error, dict) else error
        raise Unreadable(f"holds a server's error message, not positions: {quoted(message)}")
    for name, value in reply.items():
        if value == [] or (name in _AIRCRAFT_LISTS and value is None):
            raise Unreadable(f"holds no positions: it has no records, as its list {quoted(name)} is empty")
        if name in _AIRCRAFT_LISTS and isinstance(value, list) and _all(value, dict) and "hex" in value[0]:
            raise Unreadable(f"holds no positions: no aircraft in its list {quoted(name)} has reported one")


def _notes(finder: _Finder, top: object, width: int) -> list[str]:
    """Every page of a paged download says that there is more, so of several pages only the last counts."""
    earlier_pages = set(map(id, top[:-1])) if isinstance(top, list) and finder.cut_short else set()
    notes = list(dict.fromkeys(finder.notes))
    if any(id(reply) not in earlier_pages for reply in finder.cut_short):
        notes.append("the server cut its reply short (as by exceededTransferLimit), so users may be missing")
    if width > MAX_COLUMNS:
        notes.append(f"ignored the fields past the limit of {MAX_COLUMNS:,} columns")
    return notes


def records_table(documents: Sequence[Any], clues: Clues) -> Table:
    """Return the records of some JSON documents, or of a list of mappings."""
    finder, records, size = _Finder(clues), [], 0
    top = documents[0] if len(documents) == 1 else documents
    for fields in finder.rows(top):
        check_width(len(fields))
        records.append(fields)
        size += len(fields)
        if len(records) > MAX_RECORDS or size > MAX_FIELDS:
            raise too_many_records()
    is_reply = len(documents) == 1 or (isinstance(documents[0], dict) and documents[0].keys() & _AIRCRAFT_LISTS)
    if is_reply and len(records) <= len(documents) and not any(map(finder.is_placed, records)):
        _check_not_empty(documents[0])
    if not size:
        raise Unreadable("holds no positions: it has no records")
    names = list(dict.fromkeys(name for shape in dict.fromkeys(map(tuple, records)) for name in shape))
    notes, names = _notes(finder, top, len(names)), names[:MAX_COLUMNS]
    is_xy = finder.is_esri and {"geometry.x", "geometry.y"} <= set(names)
    # A field that is merely called "geometry" may hold bare pairs, whose order nothing declares.
    is_pair = re.match(r"[(\[]?[-+\d.]+[,; ]", next(filter(None, (one.get(_GEOMETRY) for one in records)), ""))
    declared = ["geometry.x", "geometry.y"] if is_xy else [] if is_pair else [_GEOMETRY]
    geometry = Geometry(tuple(names.index(name) for name in declared if name in names), True, finder.crs_fault)
    numbers = np.cumsum([fields.get(_PART, "/1") == "/1" for fields in records])
    pieces = batches(iter(range(len(records))), len(names))

    def block(rows: list[int], wanted: Iterable[int]) -> Block:
        some = records[rows[0] : rows[-1] + 1]
        columns = {at: text_column([fields.get(names[at], "") for fields in some]) for at in wanted}
        return Block(columns, numbers[rows], finder.noun)

    return Table(
        names,
        block(next(pieces), range(len(names))),
        lambda wanted: (block(rows, wanted) for rows in pieces),
        Skipped(finder.noun),
        geometries=[geometry] if geometry.columns or geometry.crs_fault else [],
        part=names.index(_PART) if _PART in names else None,
        notes=notes,
    )
