"""Coordinate reference systems: only degrees east of Greenwich will do."""

import json
import math
import re
from contextlib import suppress

from leofast.readers.numbers import parse_number
from leofast.readers.problems import Unreadable, quoted
from leofast.readers.roles import advice

# The geographic systems of IOGP's EPSG dataset v11.022, which lie within a kilometre or so of WGS 84. A range holds
# no projected system, and none with another unit or prime meridian.
_GEOGRAPHIC = """
3819-3824 3888-3889 3906 4001-4025 4027-4036 4040-4047 4052-4055 4074-4081 4120-4216 4218-4388 4463-4466 4469-4470 4472
4475-4483 4490 4555-4558 4600-4646 4657-4765 4823-4824 4883-4900 4907-5013 5132 5228 5233 5245-5246 5251-5252 5263-5264
5323-5324 5340-5342 5353-5354 5359-5360 5364-5365 5370-5381 5392-5393 5451 5464 5467 5488-5489 5498-5500 5524-5527
5545-5546 5560-5561 5592-5593 5628 5681 5830 5885-5886 5942 6134-6135 6144 6207 6310-6311 6318-6325 6349 6364-6365 6649
6667-6668 6696-6700 6705-6706 6782-6783 6881-6883 6892 6894 6917 6979-6983 6986-6990 7034-7042 7072-7073 7084-7088
7133-7139 7372-7373 7404 7406 7408-7410 7414 7423 7657-7686 7797-7798 7816 7843-7844 7880-7881 7885-7886 7900-7931
8085-8086 8231-8255 8349-8351 8360 8399-8431 8449 8542-8545 8684-8685 8694-8699 8817-8818 8860-8902 8906-8907 8916-8949
8972-9019 9053-9140 9147-9148 9152-9153 9183-9184 9248 9251 9253 9267 9286-9294 9299 9308-9309 9332-9333 9364 9372
9379-9384 9403 9422-9453 9462-9470 9474-9475 9500-9547 9656-9657 9695-9696 9701-9707 9723-9739 9754-9758 9763 9776-9785
9866 9871 9883-9893 9907 9924 9939 9948-9950 9964 9969 9974 9989-10158 10175-10178 10185 10191 10196 10204 10209 10214
10219 10224 10229 10237 10245 10249 10252 10256 10260 10265 10268 10272 10277 10283-10284 10293-10305 10307-10312
10318-10328 10345-10414 10468 10474-10475 10486-10488 10507 10545-10571 10605-10606 10623 10628 10651-10659 10670-10673
10679-10686 20001 20033-20041 20043-20046
"""


def _is_geographic(code: int) -> bool:
    ranges = (span.split("-") for span in _GEOGRAPHIC.split())
    return any(int(ends[0]) <= code <= int(ends[-1]) for ends in ranges)


def _member(holder: object, *keys: str) -> object:
    for key in keys:
        holder = holder.get(key) if isinstance(holder, dict) else None
    return holder


def _name(crs: object) -> str:
    if isinstance(crs, str):
        return crs
    if code := _member(crs, "id", "code"):
        return f"{_member(crs, 'id', 'authority')}:{code}"
    if code := _member(crs, "properties", "code") or _member(crs, "latestWkid") or _member(crs, "wkid"):
        return f"EPSG:{code}"
    return str(_member(crs, "properties", "name") or _member(crs, "wkt") or _member(crs, "name") or "")


def _is_degree(radians: object) -> bool:
    return math.isclose(parse_number(str(radians)) or 0, math.pi / 180, rel_tol=1e-4)


def _projjson_in_degrees(crs: object) -> bool:
    meridian, axes = _member(crs, "datum", "prime_meridian", "longitude"), _member(crs, "coordinate_system", "axis")
    units = [_member(axis, "unit") for axis in axes[:2]] if isinstance(axes, list) else []
    return (
        _member(crs, "type") in ("GeographicCRS", "GeodeticCRS")
        and not parse_number(str(_member(meridian, "value") or meridian))
        and all(unit == "degree" or _is_degree(_member(unit, "conversion_factor")) for unit in units)
    )


def _text_in_degrees(text: str) -> bool:
    """Judge a system that is given as WKT, as a PROJ string, or by its name or code."""
    if re.match(r"(?i)\w+ ?\[", text):
        horizontal = re.split(r"(?i)VERT_?C", text)[0]
        meridians = re.findall(r'(?i)PRIMEM ?\["[^"]*", ?([^,\]]+)', horizontal)
        units = re.findall(r'(?i)\b(?:ANGLE)?UNIT ?\["[^"]*", ?([^,\]]+)', re.sub(r"PRIMEM\[[^\]]*", "", horizontal))
        is_derived = re.search(r"(?i)PROJC|CONVERSION|EXTENSION.*ob_tran|Cartesian", horizontal)
        is_geographic = re.search(r"(?i)\bGEO(?:GC|DCRS)", horizontal) and not is_derived
        return bool(is_geographic) and not any(map(parse_number, meridians)) and all(map(_is_degree, units[:1]))
    if "proj=" in text:
        return bool(re.search(r"\bproj=(?:longlat|latlong)", text)) and not re.search(
            r"pm=(?!greenwich|[0.]+(?: |$))", text
        )
    if re.search(r"(?i)CRS:?8[34]h?$|CRS:?27$|WGS ?84$", text):
        return True
    code = re.search(r"(?i)(?:^|EPSG\D(?:.*\D)?)([0-9]{4,5})$", text[:200])
    return code is not None and _is_geographic(int(code[1]))


def crs_fault(crs: object) -> str:
    """Say why a system is not in degrees from Greenwich, or return "". It may be text, PROJJSON, or Esri's JSON."""
    if isinstance(crs, str) and crs.startswith("{"):
        with suppress(ValueError, RecursionError):
            crs = json.loads(crs)
    while inner := _member(crs, "source_crs") or _member(crs, "components"):
        crs = inner[0] if isinstance(inner, list) else inner  # The horizontal system comes before the vertical one.
    name = " ".join(_name(crs)[:10_000].split())
    if str(_member(crs, "type")).endswith("CRS") and (_member(crs, "coordinate_system") or not _member(crs, "id")):
        is_listed = _member(crs, "type") == "GeographicCRS" and bool(_member(crs, "id")) and _text_in_degrees(name)
        fits = _projjson_in_degrees(crs) or is_listed
    else:
        fits = not name or _text_in_degrees(name)
    return "" if fits else f"its crs is {quoted(name)}, which is not in degrees from Greenwich"


class CrsError(Unreadable):
    """The refusal of positions that are in another coordinate system."""

    def __init__(self, fault: str) -> None:
        remedy = f"export it in WGS 84 (EPSG:4326), or if other columns hold degrees, {advice('lat', 'lon')}"
        super().__init__(f"{fault}; {remedy}")
        self.fault = fault
