"""The orbits and users that a world keeps from its files. They suffice for any trial, and are small enough to send."""

import hashlib
import os
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any, Self

import numpy as np

from leofast._checks import MAX_USERS
from leofast.orbits.ephemeris import Elements, Ephemeris
from leofast.orbits.user_tracks import Tracks
from leofast.orbits.users import Users, middle
from leofast.readers.ephemeris import load_ephemeris, matching
from leofast.readers.users import check_is_active, load_tracks, load_users, tracks_during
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
    tracks: Tracks | None = None  # These are the fixes of `users`, if they follow them.
    run: tuple[float | None, float] | None = None  # This is the `_run_times` that the fixes were kept for.

    @classmethod
    def read(cls, settings: Settings, progress: bool) -> tuple[Self, list[str]]:
        given, run, tracks = settings.users, _run_times(settings), None
        if run:
            tracks, notes, account = read_tracks(settings, *run, progress)
            check_is_active(tracks, given)
            users = tracks.users
        elif isinstance(given, Users | Tracks):
            users, notes, account = given if isinstance(given, Users) else _last_fixes(given), [], ""
        else:
            users, notes, account = load_users(given, progress, columns=settings.user_columns)
        if isinstance(given, Path):
            account = f"{given.name}: {account}"
        elif settings.user_columns:
            notes = ["user_columns was ignored, as these users are no table"]
        digest = tracks.digest if tracks else users._digest
        whole = cls(given, None, users, digest, None, settings.user_columns, account, tracks, run)
        wanted = len(users) if isinstance(settings.num_users, str) else max(settings.num_users, MAX_USERS)
        if len(users) <= wanted or not isinstance(given, Path):
            return whole, notes
        center = whole.center_for(settings)
        assert center is not None
        users, tracks = whole.nearest(center, wanted)
        found = center if settings.center == "auto" else None
        return replace(whole, center=center, users=users, tracks=tracks, middle=found), notes

    def nearest(self, center: tuple[float, float], count: int) -> tuple[Users, Tracks | None]:
        """Return at most `count` users, the nearest first, and their tracks if they follow them."""
        tracks = self.tracks.nearest(center, count) if self.tracks else None
        return tracks.users if tracks else self.users.nearest(center, count), tracks

    def center_for(self, settings: Settings) -> tuple[float, float] | None:
        """Return the centre in degrees, or None if it is the middle of users that were not all kept."""
        if not isinstance(settings.center, str):
            return settings.center
        if self.center is not None:
            return self.middle
        return middle(self.users.lat_lon_deg[self.tracks.takes_part if self.tracks else slice(None)])

    def serves(self, settings: Settings) -> bool:
        if (settings.users, settings.user_columns, _run_times(settings)) != (self.path, self.columns, self.run):
            return False
        enough = not isinstance(settings.num_users, str) and settings.num_users <= len(self.users)
        return self.center is None or (enough and self.center == self.center_for(settings))


def _run_times(settings: Settings) -> tuple[float | None, float] | None:
    """Return the start in Unix seconds, if it is set, and the time to the last frame. Without tracks, return None."""
    start_s = settings.start.timestamp() if isinstance(settings.start, datetime) else None
    return (start_s, (settings.frames - 1) * settings.frame_s) if settings.tracks else None


def read_tracks(
    settings: Settings, start_s: float | None, duration_s: float, progress: bool = False
) -> tuple[Tracks, list[str], str]:
    """Return the tracks of the setting `users` for some time, the notes for a warning, and the account of a file."""
    given = settings.users
    if isinstance(given, Tracks):
        return tracks_during(given, start_s, duration_s), [], ""
    if isinstance(given, Users):
        raise ValueError(
            f"the users have one place each, so their tracks cover no time, whereas the run lasts {duration_s:g} s; "
            "unset tracks, or give a table with times as users in the same call that sets tracks"
        )
    return load_tracks(given, start_s, duration_s, progress, columns=settings.user_columns, may_be_idle=True)


def _last_fixes(tracks: Tracks) -> Users:
    users, places = tracks.users, tracks.at(tracks.covered[1]).lat_lon_deg
    return Users(users.ids, places, min_rate=users.min_rate, min_rate_mbps=users.min_rate_mbps)
