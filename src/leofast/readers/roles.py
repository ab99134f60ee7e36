"""What a column of users can be for, and how a caller names the columns."""

import re
from collections.abc import Mapping
from numbers import Integral

from leofast import _checks
from leofast.readers.problems import quoted

ROLES = ("id", "lat", "lon", "point", "altitude", "time", "date", "kind", "min_rate", "min_rate_mbps")

_SYNONYMS = {
    "identifier": "id",
    "latitude": "lat",
    "longitude": "lon",
    "geometry": "point",
    "alt": "altitude",
    "rate": "min_rate",
}


class ColumnNumber(str):
    """The digits of an integer that the caller gave. Unlike digits in text, they are never a column's name."""


def position_of(name: str) -> int | None:
    """Return the position, counted from 0, that a column's name could stand for."""
    return int(name) if re.fullmatch("[0-9]{1,18}", name) else None


def advice(*roles: str) -> str:
    """Return the end of every message about a doubtful column."""
    pairs = ",".join(f"{role}=NAME" for role in roles)
    return f'name {"them" if roles[1:] else "it"} with the setting user_columns (in read_users, columns), as "{pairs}"'


def _pairs(value: object) -> list[tuple[object, object]]:
    if isinstance(value, Mapping):
        return list(value.items())
    if not isinstance(value, str):
        raise TypeError(
            f'columns must be a mapping or text, such as "id=vehicle,time=seen", not {type(value).__name__}'
        )
    # A column's name may hold a comma, so only a comma that stands before "role=" separates two pairs.
    pieces = [piece.partition("=") for piece in re.split(r"[,;](?=\s*\w+\s*=)", value) if piece.strip()]
    if not all(equals for _, equals, _ in pieces):
        raise ValueError(f'columns must be pairs of a role and a name, such as "id=vehicle", not {quoted(value)}')
    return [(role, name) for role, _, name in pieces]


def named_columns(value: object) -> dict[str, str]:
    """Return {role: column's name} for a mapping or for text like "id=bus,time=seen". An empty name means none."""
    named: dict[str, str] = {}
    for given, name in _pairs({} if value is None else value):
        role = str(given).strip().lower()
        role = _SYNONYMS.get(role, role)
        if role not in ROLES:
            hint = _checks.suggestion(role, ROLES) or f"; the roles are {', '.join(ROLES)}"
            raise ValueError(f"a column cannot have the role {quoted(given)}{hint}")
        if role in named:
            raise ValueError(f"the {role} column is named twice")
        if isinstance(name, Integral) and not isinstance(name, bool):
            if int(name) < 0:
                raise ValueError(f"the position of the {role} column is counted from 0, so it cannot be {name}")
            named[role] = ColumnNumber(int(name))
        elif isinstance(name, str | None):
            named[role] = (name or "").strip()
        else:
            raise TypeError(f"the {role} column must be text or a whole number, not {type(name).__name__}")
    if named.get("point") and (named.get("lat") or named.get("lon")):
        raise ValueError("name either a point column, or lat and lon, not both")
    return named
