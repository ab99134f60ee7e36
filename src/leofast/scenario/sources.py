"""What a world keeps of its files: enough for any trial, and little enough to send to a worker."""

import hashlib
import json
from dataclasses import dataclass
from typing import Self

import numpy as np

from leofast._checks import MAX_USERS
from leofast.orbits.ephemeris import Elements
from leofast.orbits.users import Users
from leofast.readers.problems import FilePath


@dataclass(frozen=True)
class OrbitSource:
    """The element sets that fit `match`."""

    path: FilePath
    match: str | None
    elements: Elements
    digest: str

    @classmethod
    def read(cls, path: FilePath, match: str | None) -> tuple[Self, list[str]]:
        from leofast.readers.ephemeris import load_ephemeris

        ephemeris, notes = load_ephemeris(path, match)
        elements = ephemeris._elements[np.argsort(ephemeris._elements["id"], kind="stable")]
        return cls(path, match, elements, hashlib.sha256(elements.tobytes()).hexdigest()), notes

    def serves(self, path: FilePath, match: str | None) -> bool:
        return (path, match) == (self.path, self.match)


@dataclass(frozen=True)
class UserSource:
    """The users nearest `center`, as many as a frame can hold."""

    path: FilePath
    center: tuple[float, float] | None  # None when the whole file is kept
    users: Users
    digest: str

    @classmethod
    def read(cls, path: FilePath, center: tuple[float, float], progress: bool) -> tuple[Self, list[str]]:
        from leofast.readers.users import load_users

        users, notes = load_users(path, progress)
        digest = hashlib.sha256(json.dumps(users.ids).encode())
        for array in (users.lat_lon_deg, users.min_rate):
            digest.update(b"" if array is None else array.astype("<f8").tobytes())
        if len(users) <= MAX_USERS:
            return cls(path, None, users, digest.hexdigest()), notes
        return cls(path, center, users.nearest(center, MAX_USERS), digest.hexdigest()), notes

    def serves(self, path: FilePath, center: tuple[float, float]) -> bool:
        return path == self.path and self.center in (None, center)
