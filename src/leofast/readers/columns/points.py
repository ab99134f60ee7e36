"""A position in one cell: WKT, WKB, GeoJSON or a pair of numbers."""

import re

import numpy as np

from leofast._checks import Floats
from leofast.readers.tables.crs import check_crs
from leofast.readers.tables.table import Column, arrow, compute, matches, numbers

_X, _Y = (rf"(?P<{axis}>[-+]?[\d.]+(?:e[-+]?\d+)?)" for axis in "xy")
# WKT, with one point at most; GeoJSON; and R's way to write a point.
_POINT = (
    r"""(?i)^(?:(?:SRID=\d+;)?\s*<?(?:MULTI)?POINT\s*Z?M?\s*\(+|.*["']coordinates["']\s*:\s*\[|c\()"""
    rf"\s*{_X}[\s,]+{_Y}(?:[\s,]+[-+\w.]+){{0,2}}\s*(?:\)+>?|\].*)$"
)
_PAIR = rf"(?i)^[(\[]?\s*{_X}(?:\s*[,;]\s*|\s+){_Y}(?:\s*,\s*[-+\w.]+)?\s*[)\]]?$"
_HEX_POINT = r"(?:\\x)?0[01](?:[0-9a-f]{2}){20,40}"
_WITH_SRID = 0x20000000  # PostGIS puts flags in the type's high bits; ISO adds thousands for Z and M


def _wkb(column: Column) -> Floats:
    _, offsets, data = column.buffers()
    bounds = np.frombuffer(offsets, np.int32)[column.offset : column.offset + len(column) + 1]
    raw = np.concatenate([np.frombuffer(data or b"", np.uint8), np.zeros(40, np.uint8)])
    start = bounds[:-1]
    big_endian = raw[start] == 0

    def field(at: np.ndarray, kind: str) -> np.ndarray:
        cells = np.lib.stride_tricks.sliding_window_view(raw, int(kind[1]))[at]
        cells[big_endian] = cells[big_endian, ::-1]
        return np.asarray(cells.view(f"<{kind}")[:, 0])

    kind = field(start + 1, "u4")
    has_srid = (kind & _WITH_SRID) > 0
    x_at = start + 5 + 4 * has_srid
    is_point = ((kind & 0xFFFF) % 1000 == 1) & (x_at + 16 <= bounds[1:])
    for code in np.unique(field(start + 5, "u4")[has_srid & is_point])[:10]:
        check_crs(f"EPSG:{code or 4326}")
    return np.where(is_point, [field(x_at, "f8"), field(x_at + 8, "f8")], np.nan)


def _extracted(column: Column, pattern: str) -> Floats:
    found = compute.extract_regex(compute.replace_substring(column, "\xa0", " "), pattern).flatten()
    return np.array([numbers(axis.fill_null("nan")) for axis in found])


def lon_lat(column: Column, pair_order: str = "") -> Floats:
    """Return (2, rows) longitudes and latitudes, or NaN. A bare pair counts only if its order is known."""
    if column.type != arrow.string():
        return _wkb(column)
    if (is_hex := matches(column, _HEX_POINT)).any():
        cells = zip(column.to_pylist(), is_hex, strict=True)
        return _wkb(arrow.array([bytes.fromhex(cell.lstrip("\\xX") if fits else "") for cell, fits in cells]))
    if len(column) and (srid := re.match(r"(?i)SRID=([1-9]\d{0,8});", column[0].as_py())):
        check_crs(f"EPSG:{srid[1]}")
    places = _extracted(column, _POINT)
    if pair_order and np.isnan(places).all():
        return _extracted(column, _PAIR)[:: -1 if pair_order == "lat,lon" else 1]
    return places
