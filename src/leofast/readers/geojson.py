"""Points of GeoJSON, and plain JSON lists of objects with a latitude and a longitude."""

import re
from collections.abc import Iterator
from typing import Any

from leofast.readers import documents, user_columns
from leofast.readers.problems import FilePath, Skipped, file_error, quoted
from leofast.readers.text_columns import Block

MAX_FEATURES = 1_000_000

# WGS 84 and the other geographic systems, which lie within a few hundred metres of it.
_IN_DEGREES = re.compile(r"CRS:?8[34]|WGS ?84$|EPSG\D.*\b(?:4[0-3]\d\d|461\d|4674|4979|6318|6668|7844)$", re.IGNORECASE)
_FEATURE_ID = "\0id"  # no property has this name
_MAX_PROPERTY_NAMES = 2000


def _text(value: object) -> str:
    """JSON numbers are text already. An escape can leave half a character, which no encoder accepts."""
    return value.encode(errors="replace").decode() if isinstance(value, str) else ""


def _member(holder: object, name: str) -> Any:
    return holder.get(name) if isinstance(holder, dict) else None


def _check_crs(path: FilePath, holder: object) -> None:
    about = _member(_member(holder, "crs"), "properties")
    code = _text(_member(about, "code"))
    name = f"EPSG:{code}" if code else _text(_member(about, "name"))
    if name and not _IN_DEGREES.search(name[:200]):
        raise file_error(path, f"its crs is {quoted(name)}; export it in degrees of WGS 84 (EPSG:4326)")


def _features(path: FilePath, items: list[Any]) -> Iterator[Any]:
    for item in items:
        _check_crs(path, item)
        inner = _member(item, "features") or _member(item, "geometries")
        yield from _features(path, inner) if isinstance(inner, list) else [item]


def _points(geometry: object) -> list[Any]:
    kind, coordinates = _text(_member(geometry, "type")).lower(), _member(geometry, "coordinates")
    if kind == "geometrycollection" and isinstance(parts := _member(geometry, "geometries"), list):
        return [point for part in parts for point in _points(part)]
    points = [coordinates] if kind == "point" else coordinates if kind == "multipoint" else None
    return [point for point in points if isinstance(point, list) and len(point) > 1] if isinstance(points, list) else []


def _id_name(names: list[str], rows: list[dict[str, Any]], timed: bool) -> str | None:
    """Pick the best identifier that every point has. Without times to pick the latest by, it must be distinct too."""
    ranked = [names[group[0]] for group in user_columns.candidates(names, "id")]
    ranked.insert(sum("mmsi" in name.lower() for name in ranked), _FEATURE_ID)
    for name in ranked:
        ids = [_text(row.get(name)).strip() for row in rows]
        binding = name.lower() in ("mmsi", "id", _FEATURE_ID)
        if all(ids) and (timed or binding or len(set(ids)) == len(ids)):
            return name
    return None


def json_block(path: FilePath, text: str, skipped: Skipped) -> Block:
    """Return every point as a row."""
    if text.count('"coordinates"') > MAX_FEATURES:
        raise file_error(path, f"holds more than the limit of {MAX_FEATURES:,} features")
    rows: list[dict[str, Any]] = []
    points: list[tuple[int, str, Any]] = []  # the feature's number, a suffix for its identifier, the coordinates
    features = list(_features(path, documents.json_items(path, text)))
    if features and isinstance(features[0], dict) and user_columns.has_position(list(features[0]), exact=True):
        features = [_as_feature(item) for item in features]
    for number, feature in enumerate(features, 1):
        found = _points(_member(feature, "geometry") or feature)
        if not found:
            skipped.add("with no point", f"feature {number}")
        properties = _member(feature, "properties")
        row = {**(properties if isinstance(properties, dict) else {}), _FEATURE_ID: _member(feature, "id")}
        for part, point in enumerate(found, 1):
            rows.append(row)
            points.append((number, f"/{part}" if len(found) > 1 else "", point))

    names = list(dict.fromkeys(name for row in rows for name in row if name != _FEATURE_ID))[:_MAX_PROPERTY_NAMES]
    try:
        roles = user_columns.roles(names, without=("lat", "lon", "id"))
    except ValueError as error:
        raise file_error(path, error) from None
    cells = {role: [_text(row.get(names[at])) for row in rows] for role, at in roles.items()}
    cells["lon"], cells["lat"] = ([_text(point[axis]) for _, _, point in points] for axis in (0, 1))
    first_parts = [row for row, (_, suffix, _) in zip(rows, points, strict=True) if suffix in ("", "/1")]
    if id_name := _id_name(names, first_parts, "time" in roles):
        cells["id"] = [_text(row[id_name]).strip() + suffix for row, (_, suffix, _) in zip(rows, points, strict=True)]
    return Block.of(cells, (number for number, _, _ in points), "feature")


def _as_feature(item: object) -> object:
    if not isinstance(item, dict) or "geometry" in item:
        return item
    lon, lat = (user_columns.best_name(tuple(item), role) for role in ("lon", "lat"))
    return {"geometry": {"type": "Point", "coordinates": [item.get(lon), item.get(lat)]}, "properties": item}
