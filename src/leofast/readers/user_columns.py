"""Which column, or GeoJSON property, holds what."""

import functools
import re
import unicodedata

from leofast.readers.problems import quoted

# Per role, names from the most telling to the least. Those in one string are equals, so two of them are ambiguous.
_NAMES = {
    "lat": (
        "lat latitude latdeg latitudedeg latitudedegrees latdd decimallatitude latitud breite breitengrad breddegrad",
        "y ycoord ycoordinate pointy",
    ),
    "lon": (
        "lon lng long longitude londeg lngdeg longdeg longitudedeg longitudedegrees londd decimallongitude longitud "
        "lange laenge langengrad",
        "x xcoord xcoordinate pointx",
    ),
    "id": (
        *("mmsi", "id", "userid", "identifier", "vesselid", "shipid", "terminalid", "deviceid", "stationid", "siteid"),
        *("uid", "uuid", "ssvid", "icao24", "user", "terminal", "name", "username", "vesselname", "shipname"),
        *("vessel", "ship", "station", "site", "label", "callsign", "imo", "objectid", "fid"),
    ),
    "time": (
        *("basedatetime", "timestamp", "timestamputc", "datetime", "datetimeutc", "positiontime", "fixtime", "time"),
        *("timeutc", "utctime", "utc", "msgtime", "lastseen", "unixtime", "epoch", "ts", "t"),
    ),
    "date": ("date", "dateutc"),
    "rate": ("minrate minratebpshz minimumrate", "rate ratebpshz requiredrate targetrate spectralefficiency"),
    "kind": ("typeofmobile", "mobiletype"),
}
# Failing those, a word of a longer name will do, as in "ship_lat" or "LATITUDE1".
_WORDS = {
    "lat": ("lat latitude",),
    "lon": ("lon lng long longitude",),
    "id": ("mmsi",),
    "time": ("timestamp",),
}
_LAST_RESORT_ID = re.compile(r".*[\s_.-](?:id|name)", re.IGNORECASE)
_OTHER_RATE_UNIT = re.compile(r"[kmg]b(?:ps|its?|/s)", re.IGNORECASE)


def _ascii(name: str) -> str:
    return unicodedata.normalize("NFKD", name[:100]).encode("ascii", "ignore").decode()


def _bare(name: str) -> str:
    """Reduce "# Latitude (deg)" to "latitude"."""
    return re.sub(r"[^a-z0-9]", "", re.sub(r"[(\[].*", "", _ascii(name).lower()))


def _words(name: str) -> set[str]:
    return {word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", _ascii(name))}


def candidates(names: list[str], role: str, *, exact: bool = False) -> list[list[int]]:
    """Return the positions of the names that could have the role, in groups of equals, the best group first."""
    bare = list(map(_bare, names))
    groups = [[at for at, name in enumerate(bare) if name in equals.split()] for equals in _NAMES[role]]
    if not exact:
        for equals in _WORDS.get(role, ()):
            by_word = [at for at, name in enumerate(names) if _words(name) & set(equals.split())]
            # "ship_lat" says more than "y", and "ship_mmsi" more than "id".
            groups.insert(1 if role != "time" else len(groups), by_word)
        if role == "id":
            groups += [[at] for at, name in enumerate(names) if _LAST_RESORT_ID.fullmatch(name[:100])]
    return [group for group in groups if group]


def has_position(names: list[str], *, exact: bool) -> bool:
    lat, lon = (candidates(names, role, exact=exact) for role in ("lat", "lon"))
    return bool(lat and lon) and lat[0] != lon[0]


def roles(names: list[str], *, without: tuple[str, ...] = ()) -> dict[str, int]:
    """Return the position of each role that has a column; raise ValueError when two columns have an equal claim."""
    found = {}
    for role in _NAMES:
        if role not in without and (groups := candidates(names, role)):
            if len(groups[0]) > 1:
                first, second = (quoted(names[at]) for at in groups[0][:2])
                raise ValueError(f"both {first} and {second} could be the {role} column; rename or remove one")
            found[role] = groups[0][0]
    if "rate" in found and _OTHER_RATE_UNIT.search(names[found["rate"]]):
        raise ValueError(f"{quoted(names[found['rate']])} must be in bit/s/Hz; divide it by the bandwidth")
    if "date" in found and "time" not in found:
        found["time"] = found.pop("date")
    elif "date" in found and _bare(names[found["time"]]) not in ("time", "timeutc", "utctime", "utc"):
        del found["date"]
    return found


def unused_rate_notes(names: list[str], found: dict[str, int]) -> list[str]:
    """Tell of a column such as "rate_mbps", which its author meant to count."""
    meant = [name for name in names if "rate" in _words(name) and _OTHER_RATE_UNIT.search(name)]
    if "rate" in found or not meant:
        return []
    return [f"ignored the column {quoted(meant[0])}: a user's own rate is in bit/s/Hz, in a column named min_rate"]


@functools.lru_cache(maxsize=64)
def best_name(names: tuple[str, ...], role: str) -> str | None:
    """Return the name with the best claim to the role, if any has one."""
    groups = candidates(list(names), role)
    return names[groups[0][0]] if groups else None
