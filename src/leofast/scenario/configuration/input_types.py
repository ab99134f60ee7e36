"""The types of the settings `users` and `ephemeris`. Each names files or holds the data itself.

Data from memory is written into a scenario file as rows.
"""

import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from leofast import _checks
from leofast.orbits.ephemeris import ELEMENT_FIELDS, Ephemeris
from leofast.orbits.user_tracks import ALL_TIME, Tracks
from leofast.orbits.users import Users
from leofast.readers.element_sets import ElementSet
from leofast.readers.in_memory import is_table
from leofast.readers.jumps import Steps
from leofast.readers.problems import warn
from leofast.readers.roles import ColumnNumber, named_columns
from leofast.readers.users import load_users, whole_tracks
from leofast.scenario.configuration.setting_types import Kind, is_list, shown
from leofast.scenario.configuration.toml_file import Rows

LiveUsers = Users | Mapping[Any, ArrayLike]

_USER_COLUMNS = ("id", "lat_deg", "lon_deg", "min_rate", "min_rate_mbps")
_FIX_COLUMNS = (*_USER_COLUMNS, "unix_s", "altitude_m")
_ORBIT_COLUMNS = ("name", *(ELEMENT_FIELDS.names or ()))


def as_users(users: LiveUsers) -> Users:
    """Return users that are given as they are, or as a mapping from identifier to (latitude, longitude)."""
    if isinstance(users, Users):
        return users
    if is_table(users):
        return users_of_table(users, None)
    if not isinstance(users, Mapping):
        raise TypeError(
            f"users must be a Users, a mapping from identifier to (lat, lon) or a table, not {type(users).__name__}"
        )
    places = _checks.numeric_view("users", list(users.values()))
    if places.shape[1:] != (2,):
        raise ValueError("users must map at least one identifier to a latitude and a longitude")
    return Users(users.keys(), places)


def users_of_table(table: object, columns: object) -> Users:
    """Return the users of a data frame, chosen as those of a file are."""
    users, notes, _ = load_users(table, columns=columns)
    warn(notes, "the table of users")
    return users


def tracks_of_table(table: object, columns: object) -> Tracks:
    """Return all fixes of a data frame, so that the scenario can be given any times later."""
    tracks, notes = whole_tracks(table, columns)
    warn(notes, "the table of users")
    return tracks


def _path(name: str, value: Any, otherwise: str) -> Path:
    """Return a path made absolute, so that it means the same from any folder."""
    if not isinstance(value, str | os.PathLike):
        raise TypeError(f"{name} must be the path of a file, {otherwise}, not {shown(value)}")
    text = os.fsdecode(value)
    if not text.strip() or "\0" in text:
        raise ValueError(f"{name} must be the path of a file, not {shown(text)}")
    return Path(os.path.expanduser(text)).absolute()


def _beside(folder: Path, value: object) -> object:
    """Resolve a path from a scenario file against that file's folder. The path may have been written on Windows."""
    if not isinstance(value, str):
        return value
    path, from_windows = folder / os.path.expanduser(value), folder / value.replace("\\", "/")
    return from_windows if not os.path.exists(path) and os.path.exists(from_windows) else path


def _are_rows(value: object) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], list)


def _check_rows(name: str, rows: list[Any], columns: tuple[str, ...], least: int) -> None:
    for row in rows:
        fits = isinstance(row, list) and least <= len(row) <= len(columns) and isinstance(row[0], str)
        if not fits or any(type(cell) not in (int, float) or abs(cell) >= 2**63 for cell in row[1:]):
            raise ValueError(
                f'each row of {name} must be ["{columns[0]}", {", ".join(columns[1:least])}], not {shown(row)}'
            )


def _users_of_rows(rows: list[Any]) -> Users:
    table = np.array([row[1:] + [math.nan] * (len(_USER_COLUMNS) - len(row)) for row in rows])
    rates, mbps = (None if np.isnan(column).all() else column for column in table[:, 2:4].T)
    return Users([row[0] for row in rows], table[:, :2], min_rate=rates, min_rate_mbps=mbps)


def _tracks_of_rows(name: str, rows: list[Any]) -> Tracks:
    _check_rows(name, rows, _FIX_COLUMNS, len(_FIX_COLUMNS))
    users = _users_of_rows(list({row[0]: row for row in rows}.values()))
    positions = {user: at for at, user in enumerate(users.ids)}
    fixes = np.array(sorted((positions[row[0]], row[5], row[1], row[2], row[6]) for row in rows), float)
    if not (np.abs(fixes[:, 1:]) <= (np.inf, 90, 180, 1e5)).all() or not np.isfinite(fixes).all():
        raise ValueError(f"{name} has a fix whose time, place or altitude is out of range")
    times_s = fixes[fixes[:, 1] > ALL_TIME[0], 1]
    covered = float(times_s.min(initial=ALL_TIME[1])), float(times_s.max(initial=ALL_TIME[0]))
    return Tracks.of(users, ALL_TIME, covered, fixes, Steps(fixes).leads_on)


def _rows_of_tracks(tracks: Tracks) -> Rows:
    users, user = tracks.users, tracks.keys.real.astype(int)
    rates = (np.full(len(user), np.nan) if own is None else own[user] for own in (users.min_rate, users.min_rate_mbps))
    table = np.column_stack([tracks.places[:, :2], *rates, tracks.keys.imag, tracks.places[:, 2]]).tolist()
    return Rows(_FIX_COLUMNS, [(users.ids[at], *row) for at, row in zip(user.tolist(), table, strict=True)])


class UserInput(Kind):
    def check(self, name: str, value: Any) -> Path | Users | Tracks:
        if isinstance(value, Tracks):
            return value
        if isinstance(value, Users | Mapping):
            return as_users(value)
        return _path(name, value, "a Users, a mapping or a data frame")

    def loaded(self, name: str, value: Any, folder: Path) -> object:
        if not _are_rows(value):
            return _beside(folder, value)
        if len(value[0]) == len(_FIX_COLUMNS):
            return _tracks_of_rows(name, value)
        _check_rows(name, value, _USER_COLUMNS, 3)
        return _users_of_rows(value)

    def stored(self, value: Any) -> object:
        if isinstance(value, Tracks):
            return _rows_of_tracks(value)
        if not isinstance(value, Users):
            return value
        own = [value.min_rate, value.min_rate_mbps]
        while own and own[-1] is None:
            own.pop()
        rates = (np.full(len(value), np.nan) if column is None else column for column in own)
        table = np.column_stack([value.lat_lon_deg, *rates]).tolist()
        return Rows(_USER_COLUMNS[: 3 + len(own)], [(id, *row) for id, row in zip(value.ids, table, strict=True)])


class _NumberedColumns(dict[str, int | str]):
    """Columns by role, of which some are positions. Text could not tell the position 2 from a column named "2"."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(tuple(self.items()))


class Columns(Kind):
    """The setting `user_columns`. It is held as text such as "id=bus,time=seen", which files and flags can give."""

    def check(self, name: str, value: Any) -> str | _NumberedColumns | None:
        try:
            named = named_columns(value)
        except (TypeError, ValueError) as error:
            raise type(error)(f"{name}: {error}") from None
        if any(isinstance(column, ColumnNumber) for column in named.values()):
            return _NumberedColumns(
                (role, int(column) if isinstance(column, ColumnNumber) else column)
                for role, column in sorted(named.items())
            )
        text = ",".join(f"{role}={column}" for role, column in sorted(named.items()))
        if named and named_columns(text) != named:
            raise ValueError(f"{name} cannot hold {shown(value)}; give it to read_users, and pass the users")
        return text or None


class OrbitInput(Kind):
    def check(self, name: str, value: Any) -> Path | tuple[Path, ...] | Ephemeris:
        if isinstance(value, Ephemeris):
            if not value:
                raise ValueError(f"{name} holds no element set")
            return value
        listed = value if is_list(value) else [value]
        paths = tuple(dict.fromkeys(_path(name, item, "a list of paths or an Ephemeris") for item in listed))
        if not paths:
            raise ValueError(f"{name} must list at least one file")
        return paths if len(paths) > 1 else paths[0]

    def loaded(self, name: str, value: Any, folder: Path) -> object:
        if not _are_rows(value):
            return [_beside(folder, item) for item in value] if is_list(value) else _beside(folder, value)
        _check_rows(name, value, _ORBIT_COLUMNS, len(_ORBIT_COLUMNS))
        for row in value:
            if not isinstance(row[1], int) or not ElementSet(*row[1:]).is_possible():
                raise ValueError(f"{name} has a row with elements that no orbit has: {shown(row)}")
        return Ephemeris(tuple(row[0] for row in value), [tuple(row[1:]) for row in value])

    def stored(self, value: Any) -> object:
        if not isinstance(value, Ephemeris):
            return value
        sets = zip(value.names, value._elements.tolist(), strict=True)
        return Rows(_ORBIT_COLUMNS, [(name, *elements) for name, elements in sets])
