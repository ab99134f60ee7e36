"""What a column of users can be for, and how a caller names the columns."""

import re
from collections.abc import Mapping

from leofast import _checks
from leofast.readers.problems import quoted

ROLES = ("id", "lat", "lon", "point", "time", "date", "kind", "min_rate", "min_rate_mbps")

_SYNONYMS = {"identifier": "id", "latitude": "lat", "longitude": "lon", "geometry": "point", "rate": "min_rate"}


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
    # A column's name may hold a comma, so only one that stands before "role=" parts two pairs.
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
        if not isinstance(name, str | None):
            raise TypeError(f"the name of the {role} column must be text, not {type(name).__name__}")
        named[role] = (name or "").strip()
    if named.get("point") and (named.get("lat") or named.get("lon")):
        raise ValueError("name either a point column, or lat and lon, not both")
    return named
