"""Indices into the pairs of a channel or a network. A pair's row is its position in the flattened arrays."""

from functools import cached_property

import numpy as np

from leofast._checks import Indices, frozen
from leofast.radio._network_kernels import find_rows, grouped


class Groups:
    """Rows, grouped by satellite or by user."""

    def __init__(self, keys: Indices, count: int, rows: Indices | None = None) -> None:
        self.order, self.starts = grouped(keys, count, rows)

    def __getitem__(self, key: int) -> Indices:
        return self.order[self.starts[key] : self.starts[key + 1]]

    @property
    def sizes(self) -> Indices:
        return self.starts[1:] - self.starts[:-1]


class PairIndex:
    """Look-ups by satellite and by user in (P,2) pairs, which may be in any order."""

    def __init__(self, pairs: Indices, satellites: int, users: int) -> None:
        self.pairs, self.satellite, self.user = pairs, pairs[:, 0], pairs[:, 1]
        self._users = users
        self.by_satellite = Groups(self.satellite, satellites, Groups(self.user, users).order)
        """Each satellite's rows, in the order of the users."""

    @classmethod
    def of_all(cls, satellites: int, users: int) -> "PairIndex":
        pairs = np.indices((satellites, users), np.int32).reshape(2, -1).T
        return cls(frozen(np.ascontiguousarray(pairs)), satellites, users)

    @cached_property
    def by_user(self) -> Groups:
        """Each user's rows, in the order of the satellites."""
        return Groups(self.user, self._users, self.by_satellite.order)

    def rows_of(self, satellites: Indices, users: Indices) -> Indices:
        """Return the row of each satellite and user; -1 where they are no pair, or either is -1."""
        return find_rows(self.pairs, self.by_satellite.order, self.by_satellite.starts, satellites, users)

    def repeated(self) -> list[tuple[int, int]]:
        """Return the first pair that is listed twice, if any."""
        order = self.by_satellite.order
        again = np.flatnonzero(np.diff(self.pairs.view(np.int64)[order, 0]) == 0)
        return [(satellite, user) for satellite, user in self.pairs[order[again[:1]]].tolist()]
