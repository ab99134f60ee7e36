"""JSON and GeoJSON as a table: a row for each record with a position, however it is wrapped or nested."""

import functools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from leofast.readers.delimited import MAX_COLUMNS
from leofast.readers.problems import Skipped, Unreadable, quoted
from leofast.readers.tables.crs import check_crs
from leofast.readers.tables.table import Block, Table, batches, text_column

MAX_RECORDS = 1_000_000
FEATURE_ID = "Feature.id"
KEY = "(key)"  # of a record that is a value of a mapping

Fields = dict[str, str]

_GEOMETRY, _PART = "geometry", "(part)"
_GEOMETRIES = {"point", "multipoint", "geometrycollection", "linestring", "multilinestring", "polygon", "multipolygon"}
# The OpenSky Network sends its states as lists with no names.
_OPENSKY = ["icao24", "callsign", "origin_country", "time_position", "last_contact", "longitude", "latitude"]


def too_many_records() -> Unreadable:
    return Unreadable(f"holds more than the limit of {MAX_RECORDS:,} records; save it as CSV or Parquet")


def _is_geometry(value: object) -> bool:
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
    return [f"POINT ({place[0]} {place[1]})" for place in places if isinstance(place, list | tuple) and place[1:]]


def _all(values: Iterable[object], kind: type) -> bool:
    return all(isinstance(value, kind) for value in values)


class _Finder:
    """Finds the records of documents. `has_position` tells whether some fields' names include a position."""

    def __init__(self, has_position: Callable[[list[str]], bool], has_identifier: Callable[[list[str]], bool]) -> None:
        self._has_position = functools.cache(lambda names: has_position(list(names)))
        self._has_identifier = functools.cache(lambda names: has_identifier(list(names)))
        self.notes: dict[str, None] = {}
        self.noun = "record"

    def _placed(self, fields: Iterable[str]) -> bool:
        return self._has_position(tuple(fields))

    def _flatten(self, holder: dict[Any, Any], prefix: str, fields: Fields, lists: dict[str, Any]) -> None:
        """Gather the values under names like "position.lat", and apart from them what may hold records itself."""
        for key, value in holder.items():
            name = f"{prefix}{key}"
            if isinstance(value, str):
                fields[name] = value
            elif _is_geometry(value):
                fields[name] = "\n".join(_points(value))
            elif isinstance(value, dict):
                if self._is_keyed(value, by_digits=True) or self._tabulated(value) is not None:
                    lists[name] = value
                else:
                    self._flatten(value, prefix if key in ("properties", "attributes") else f"{name}.", fields, lists)
            elif not isinstance(value, list | tuple):
                fields[name] = "" if value is None or value != value else str(value)
            elif value and isinstance(value[0], dict | list | None):
                lists[name] = value
            elif len(value) in (2, 3):
                fields[name] = ", ".join(map(str, value))

    def _is_keyed(self, holder: dict[Any, Any], *, by_digits: bool) -> bool:
        """Tell a mapping of identifiers to records from a record whose parts are mappings."""
        if not holder or (by_digits and not any(map(str.isdigit, str(next(iter(holder)))))):
            return False
        if not _all(holder.values(), dict) or _is_geometry(next(iter(holder.values()))):
            return False
        placed = (any(self._placed(row) for row in self.rows(value)) for value in holder.values())
        return any(placed) if by_digits else all(placed)

    def _tabulated(self, holder: dict[Any, Any]) -> list[dict[Any, Any]] | None:
        """Return the records of a mapping that holds columns, or a header beside rows."""
        if sum(isinstance(value, list | dict) for value in holder.values()) < 2 and "states" not in holder:
            return None
        columns = {
            name: dict(enumerate(values)) if isinstance(values, list) else values
            for name, values in holder.items()
            if isinstance(values, list | dict)
            and not any(
                isinstance(cell, list | dict) for cell in (values if isinstance(values, list) else values.values())
            )
        }
        if len(columns) > 1 and self._placed(map(str, columns)):
            keys = dict.fromkeys(key for values in columns.values() for key in values)
            named = not all(str(key).isdigit() for key in keys)
            return [
                {name: values.get(key) for name, values in columns.items()} | ({KEY: key} if named else {})
                for key in keys
            ]
        lists = [value for value in holder.values() if isinstance(value, list) and value]
        rows = next((value for value in lists if _all(value, list)), None)
        headers = [value for value in lists if _all(value, str) and self._placed(value)]
        if rows is not None and len(rows[0]) >= 17 and holder.get("states") is rows:
            headers.append(_OPENSKY)
        return [dict(zip(headers[0], row, strict=False)) for row in rows] if rows and headers else None

    def _feature(self, feature: dict[Any, Any]) -> list[Fields]:
        self.noun = "feature"
        geometry = feature if _is_geometry(feature) else feature.get(_GEOMETRY)
        fields: Fields = {}
        others = {key: value for key, value in feature.items() if key not in ("type", "id", "bbox", "crs", _GEOMETRY)}
        others.pop("coordinates", None)
        self._flatten(
            {FEATURE_ID: feature.get("id"), **others, "properties": feature.get("properties")}, "", fields, {}
        )
        points = _points(geometry) if _is_geometry(geometry) else []
        if len(points) > 1:
            return [fields | {_GEOMETRY: point, _PART: f"/{at}"} for at, point in enumerate(points, 1)]
        return [fields | {_GEOMETRY: "".join(points)}]

    def _listed(self, items: Sequence[Any]) -> Iterator[Fields]:
        if items and isinstance(header := items[0], list) and _all(header, str) and self._placed(header):
            items = [dict(zip(header, row, strict=False)) for row in items[1:] if isinstance(row, list)]
        beside_lists = any(isinstance(item, list) for item in items)  # then a mapping may be a preamble
        for item in items:
            rows = self.rows(item, listed=True)
            yield from (row for row in rows if self._placed(row)) if beside_lists and isinstance(item, dict) else rows

    def _nested(self, holder: dict[Any, Any], listed: bool) -> Iterator[Fields]:
        fields: Fields = {}
        lists: dict[str, Any] = {}
        self._flatten(holder, "", fields, lists)
        if not lists or (listed and self._placed(fields) and self._has_identifier(tuple(fields))):
            yield fields
            return
        found = {name: rows for name, value in lists.items() if any(map(self._placed, rows := list(self.rows(value))))}
        if not found:
            yield fields
        by_key = len(found) > 1 or (len(holder) == 1 and any(re.search(r"\d", name) for name in found))
        if by_key and not all(re.search(r"\d", name) for name in found):
            self.notes[f"joined the lists {' and '.join(map(quoted, list(found)[:2]))}, which both hold positions"] = (
                None
            )
        for name, rows in found.items():
            # A wrapper's own position, such as the centre of a search, is nobody's.
            outer = {key: value for key, value in fields.items() if not re.search(r"(?i)lat|lon|lng", key)}
            outer |= {KEY: name.rpartition(".")[2]} if by_key else {}
            for row in rows:
                yield row | {f"parent.{key}" if key in row else key: value for key, value in outer.items()}

    def rows(self, node: object, *, listed: bool = False) -> Iterator[Fields]:
        """Yield the records under a node. Each has the fields of the records that it is nested in."""
        if isinstance(node, list | tuple):
            yield from self._listed(node)
            return
        if not isinstance(node, dict):
            return
        if isinstance(node.get("crs"), dict):
            check_crs(node["crs"])
        inner = node.get("features", node.get("geometries"))
        if isinstance(inner, list) and (not inner or node.get("type") or "geometries" in node):
            yield from self._listed(inner)  # the name of a collection is no user's
        elif (
            _is_geometry(node)
            or node.get("type") == "Feature"
            or ("properties" in node and _is_geometry(node.get(_GEOMETRY)))
        ):
            yield from self._feature(node)
        elif (records := self._tabulated(node)) is not None:
            yield from self._listed(records)
        elif self._is_keyed(node, by_digits=listed or len(node) == 1):
            for key, value in node.items():
                yield from ({KEY: str(key)} | row for row in self.rows(value, listed=True))
        else:
            yield from self._nested(node, listed)


def records_table(
    documents: Sequence[Any], has_position: Callable[[list[str]], bool], has_identifier: Callable[[list[str]], bool]
) -> Table:
    """Return the records of some JSON documents, or of a list of mappings."""
    finder, records = _Finder(has_position, has_identifier), []
    for fields in finder.rows(documents[0] if len(documents) == 1 else documents):
        records.append(fields)
        if len(records) > MAX_RECORDS:
            raise too_many_records()
    if not records:
        raise Unreadable("holds no positions: it has no records")
    names = list(dict.fromkeys(name for shape in dict.fromkeys(map(tuple, records)) for name in shape))[:MAX_COLUMNS]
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
        geometry=names.index(_GEOMETRY) if _GEOMETRY in names else None,
        part=names.index(_PART) if _PART in names else None,
        notes=list(finder.notes)[:1],
    )
