"""A position in one cell: WKT, WKB, GeoJSON or a pair of numbers."""

import itertools
from collections.abc import Iterable

import numpy as np

from leofast._checks import Floats
from leofast.readers.tables.crs import CrsError, crs_fault
from leofast.readers.tables.table import Column, arrow, compute, matches, numbers

_X, _Y = (rf"(?P<{axis}>[-+]?[\d.]+(?:e[-+]?\d+)?)" for axis in "xy")
_Z = r"(?i)(?:\(|coordinates\W+\[|^\[?)[\s(\[]*(?:[-+\d.e]+[\s,;]+){2}(?P<z>[-+\d.e]+)"
# These are WKT with one point at most, GeoJSON, and R's way to write a point.
_POINT = (
    r"(?i)^(?:(?:SRID=\d+;)?\s*<?(?:GEOMETRYCOLLECTION\s*Z?M?\s*\(\s*)?(?:MULTI)?POINT\s*Z?M?\s*\([\s(]*"
    r"""|.*["']coordinates["']\s*:\s*\[|c\()"""
    rf"\s*{_X}[\s,]+{_Y}(?:(?:\s+[-+\w.]+){{0,2}}|(?:\s*,\s*[-+\w.]+){{0,2}})\s*(?:\)[\s)]*>?|\].*)$"
)
_PAIR = rf"(?i)^[(\[]?\s*{_X}(?:\s*[,;]\s*|\s+){_Y}(?:\s*,\s*[-+\w.]+){{0,2}}\s*[)\]]?$"
_LIST_OF_ONE_POINT = r"\[\s*(\[[^\[\]]*\])\s*\]"
_HEX_POINT = r"(?:\\x|0x)?0[01](?:[0-9a-f]{2}){20,53}"
# PostGIS puts flags in the type's high bits, whereas ISO adds thousands for Z and M.
_WITH_SRID, _WITH_Z = 0x20000000, 0x80000000
_WKB_POINT, _WKB_COLLECTIONS = 1, (4, 7)


def _check_srids(codes: Iterable[object]) -> None:
    for code in itertools.islice(filter(None, codes), 10):
        if fault := crs_fault(f"EPSG:{code}"):
            raise CrsError(fault)


def _wkb(column: Column, axes: int) -> Floats:
    _, offsets, data = column.buffers()
    bounds = np.frombuffer(offsets, np.int32)[column.offset : column.offset + len(column) + 1]
    raw = np.concatenate([np.frombuffer(data or b"", np.uint8), np.zeros(64, np.uint8)])
    start, end = bounds[:-1], bounds[1:]

    def field(start: np.ndarray, at: np.ndarray, kind: str) -> np.ndarray:
        """Read a number at `at`, in the byte order of the geometry that begins at `start`."""
        cells, big_endian = np.lib.stride_tricks.sliding_window_view(raw, int(kind[1]))[at], raw[start] == 0
        cells[big_endian] = cells[big_endian, ::-1]
        return np.asarray(cells.view(f"<{kind}")[:, 0])

    def opened(start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each geometry's type, and where its content begins."""
        kind = field(start, start + 1, "u4")
        return (kind & 0xFFFF) % 1000, start + 5 + 4 * ((kind & _WITH_SRID) > 0)

    kind, content = opened(start)
    srids = np.where(content - start > 5, field(start, start + 5, "u4"), 0)
    if (is_single := np.isin(kind, _WKB_COLLECTIONS) & (field(start, content, "u4") == 1)).any():
        start = np.where(is_single, content + 4, start)
        kind, content = opened(start)
    is_point = (kind == _WKB_POINT) & (content + 16 <= end)
    _check_srids(np.unique(srids[is_point]))
    values = np.where(is_point, [field(start, content + 8 * axis, "f8") for axis in range(axes)], np.nan)
    if axes == 3:
        flags = field(start, start + 1, "u4")
        has_z = ((flags & _WITH_Z) > 0) | ((flags & 0xFFFF) // 1000 % 2 == 1)
        values[2, ~has_z | (content + 24 > end)] = np.nan
    return values


def _extracted(column: Column, pattern: str) -> Floats:
    found = compute.extract_regex(compute.replace_substring(column, "\xa0", " "), pattern).flatten()
    return np.array([numbers(axis.fill_null("nan")) for axis in found])


def coordinates(column: Column, pair_order: str = "", axes: int = 2) -> Floats:
    """Return (axes, rows) longitudes, latitudes and Z values, or NaN. A bare pair counts only if its order is known."""
    if column.type != arrow.string():
        return _wkb(column, axes)
    if (is_hex := matches(column, _HEX_POINT)).any():
        cells = zip(column.to_pylist(), is_hex, strict=True)
        return _wkb(
            arrow.array([bytes.fromhex(cell.lower().rpartition("x")[2] if fits else "") for cell, fits in cells]), axes
        )
    if compute.any(compute.starts_with(column, "SRID=", ignore_case=True)).as_py():
        srids = compute.extract_regex(column, r"(?i)^SRID=(?P<code>[1-9]\d{0,8});").flatten()[0]
        _check_srids(srids.unique().to_pylist())
    places = _extracted(compute.replace_substring_regex(column, _LIST_OF_ONE_POINT, r"\1"), _POINT)
    if pair_order and np.isnan(places).all():
        places = _extracted(column, _PAIR)[:: -1 if pair_order == "lat,lon" else 1]
    if axes == 3:  # The third number of a POINT M is a measure, and no height.
        return np.vstack([places, np.where(matches(column, r".*POINT\s*M.*"), np.nan, _extracted(column, _Z))])
    return places
