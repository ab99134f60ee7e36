"""The orbits and users that a world keeps from its files. They suffice for any trial, and are small enough to send."""

import hashlib
import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from leofast._checks import MAX_USERS
from leofast.orbits.ephemeris import Elements, Ephemeris
from leofast.orbits.users import Users, middle
from leofast.readers.ephemeris import load_ephemeris, matching
from leofast.readers.users import load_users
from leofast.scenario.configuration.settings import Settings

_OTHER_ORBIT_DEG = 1.0  # No satellite's inclination changes by this much from one file to the next.


def files_of(given: object) -> tuple[Path, ...]:
    """Return the files that the setting `users` or `ephemeris` names."""
    return given if isinstance(given, tuple) else (given,) if isinstance(given, Path) else ()


def label(name: str, given: object) -> str:
    """Return how messages refer to the value of the setting `users` or `ephemeris`."""
    return " + ".join(map(os.fspath, files_of(given))) or name


def _joined(paths: tuple[Path, ...]) -> tuple[Ephemeris, list[str]]:
    parts, notes = [], []
    for path in paths:
        part, own = load_ephemeris(path, None)
        parts.append(part)
        notes += [f"{path.name}: {note}" if len(paths) > 1 else note for note in own]
    names = tuple(name for part in parts for name in part.names)
    return Ephemeris(names, np.concatenate([part._elements for part in parts])), notes + _shared_number_notes(parts)


def _shared_number_notes(parts: list[Ephemeris]) -> list[str]:
    """Return notes on files that use the same catalogue numbers for different satellites.

    Generated constellations are all numbered from 1, so one file's satellites would replace another's.
    """
    earlier: dict[int, Any] = {}
    clashes = set()
    for part in parts if len(parts) > 1 else ():
        sets = dict(zip(part.ids, part._elements, strict=True))
        for number in sets.keys() & earlier.keys():
            one, other = sets[number], earlier[number]
            at_once = one["epoch_unix_s"] == other["epoch_unix_s"]
            angles = ("inclination_deg", "node_deg", "anomaly_deg") if at_once else ("inclination_deg",)
            if any(abs(one[angle] - other[angle]) > _OTHER_ORBIT_DEG for angle in angles):
                clashes.add(number)
        earlier |= sets
    if not clashes:
        return []
    return [
        f"the files give different orbits the same catalogue number ({len(clashes):,} in all, such as {min(clashes)}), "
        "and each number counts as one satellite"
    ]


@dataclass(frozen=True)
class OrbitSource:
    """The element sets that fit `match`, by ascending identifier."""

    path: object  # the setting `ephemeris`
    match: str | None
    elements: Elements
    digest: str
    names: tuple[str, ...] = ()

    @classmethod
    def read(cls, settings: Settings) -> tuple[Self, list[str]]:
        given, match = settings.ephemeris, settings.match
        ephemeris, notes = (given, []) if isinstance(given, Ephemeris) else _joined(files_of(given))
        if match is not None:
            ephemeris = matching(ephemeris, match, label("ephemeris", given))
        order = np.argsort(ephemeris._elements["id"], kind="stable")
        elements, names = ephemeris._elements[order], tuple(ephemeris.names[at] for at in order.tolist())
        return cls(given, match, elements, hashlib.sha256(elements.tobytes()).hexdigest(), names), notes

    def serves(self, settings: Settings) -> bool:
        return (settings.ephemeris, settings.match) == (self.path, self.match)


@dataclass(frozen=True)
class UserSource:
    """The users of a file. Of a large file, only those nearest `center` are kept.

    Their number is the one asked for, or as many as fit into a coherent frame.
    """

    path: object  # the setting `users`
    center: tuple[float, float] | None  # This is None if all users are kept.
    users: Users
    digest: str
    middle: tuple[float, float] | None = None  # This is the middle of all users, if it was asked for.
    columns: object = None  # the setting `user_columns`
    account: str = ""

    @classmethod
    def read(cls, settings: Settings, progress: bool) -> tuple[Self, list[str]]:
        given = settings.users
        if isinstance(given, Users):
            unused = ["user_columns was ignored, as these users are no table"] if settings.user_columns else []
            return cls(given, None, given, given._digest, None, settings.user_columns), unused
        (path,) = files_of(given)
        users, notes, account = load_users(path, progress, columns=settings.user_columns)
        whole = cls(given, None, users, users._digest, None, settings.user_columns, f"{path.name}: {account}")
        wanted = len(users) if isinstance(settings.num_users, str) else max(settings.num_users, MAX_USERS)
        if len(users) <= wanted:
            return whole, notes
        center = middle(users.lat_lon_deg) if isinstance(settings.center, str) else settings.center
        found = center if settings.center == "auto" else None
        return replace(whole, center=center, users=users.nearest(center, wanted), middle=found), notes

    def center_for(self, settings: Settings) -> tuple[float, float] | None:
        """Return the centre in degrees, or None if it is the middle of users that were not all kept."""
        if not isinstance(settings.center, str):
            return settings.center
        return middle(self.users.lat_lon_deg) if self.center is None else self.middle

    def serves(self, settings: Settings) -> bool:
        if (settings.users, settings.user_columns) != (self.path, self.columns):
            return False
        enough = not isinstance(settings.num_users, str) and settings.num_users <= len(self.users)
        return self.center is None or (enough and self.center == self.center_for(settings))
