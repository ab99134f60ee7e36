"""Indices into the pairs of a channel or a network. A pair's row is its position in the flattened arrays."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from leofast._checks import Flags, Indices, Rows, frozen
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

    def gathered(self, keys: Indices | Rows) -> tuple[Indices, Indices]:
        """Return the rows of these keys one after another, and before them the position of each one's key in `keys`."""
        counts = self.sizes[keys]
        places = np.arange(counts.sum()) + np.repeat(self.starts[keys] - counts.cumsum() + counts, counts)
        return np.repeat(np.arange(len(keys), dtype=np.int32), counts), self.order[places]


class Members(NamedTuple):
    """An entry for each of some links and each user of that link's cell."""

    link: Indices
    user: Indices
    row: Indices
    """The pair of the link's satellite and the user, or -1 if they are no pair."""

    def where(self, chosen: Flags) -> "Members":
        return self if chosen.all() else Members(self.link[chosen], self.user[chosen], self.row[chosen])


class PairIndex:
    """Look-ups by satellite and by user in (P,2) pairs, which may be in any order.

    A link joins a satellite and a cell, and is known by the row of any pair of that satellite and a user of that cell.
    Without `cells`, each user is a cell of its own.
    """

    def __init__(self, pairs: Indices, satellites: int, users: int, cells: Indices | None = None) -> None:
        self.pairs, self.satellite, self.user = pairs, pairs[:, 0], pairs[:, 1]
        self._users = users
        self.cell_of = np.arange(users, dtype=np.int32) if cells is None else cells
        self._by_cell = None if cells is None else Groups(cells, int(cells.max()) + 1)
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

    def links_at(self, rows: Rows) -> Indices:
        """Return the (K,2) satellites and cells of these pairs."""
        links = self.pairs.take(rows, 0)
        if self._by_cell:
            links[:, 1] = self.cell_of[links[:, 1]]
        return links

    def members(self, links: Indices) -> Members:
        """List the users of (K,2) links. A satellite may be -1, and then has no pairs."""
        satellites, cells = links.T
        link, user = self._by_cell.gathered(cells) if self._by_cell else (np.arange(len(links), dtype=np.int32), cells)
        return Members(link, user, self.rows_of(satellites[link], user))

    def members_at(self, rows: Rows) -> Members:
        """List the users of the links on these rows."""
        if self._by_cell:
            return self.members(self.links_at(rows))
        return Members(np.arange(len(rows), dtype=np.int32), self.user[rows], rows.astype(np.int32))

    def one_per_link(self, rows: Rows) -> Rows:
        """Return the first of these pairs for each satellite and cell, in the order in which they were given."""
        if self._by_cell is None:
            return rows
        return rows[np.sort(np.unique(self.links_at(rows).view(np.int64), return_index=True)[1])]

    def repeated(self) -> list[tuple[int, int]]:
        """Return the first pair that is listed twice, if any."""
        order = self.by_satellite.order
        again = np.flatnonzero(np.diff(self.pairs.view(np.int64)[order, 0]) == 0)
        return [(satellite, user) for satellite, user in self.pairs[order[again[:1]]].tolist()]
