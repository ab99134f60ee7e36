"""The links and multipliers that one frame passes to the next, matched by identifier."""

from dataclasses import dataclass
from typing import cast

import numpy as np

from leofast._checks import Flags, Floats, Identifier, Indices
from leofast.planning.model.beams import flags_at, link_flags
from leofast.planning.model.plan import Plan
from leofast.radio.network import AnyChannel
from leofast.radio.pairs import Groups


def positions(wanted: tuple[Identifier, ...], among: tuple[Identifier, ...]) -> Indices:
    """Return the position of each wanted identifier in `among`, or -1 if it is absent."""
    if wanted == among:
        return np.arange(len(wanted), dtype=np.int32)
    index = {identifier: position for position, identifier in enumerate(among)}
    return np.array([index.get(identifier, -1) for identifier in wanted], np.int32)


def as_pairs(links: Flags | Indices) -> Indices:
    """Return (L,U) flags or (K,2) pairs as pairs."""
    return np.argwhere(links).astype(np.int32) if links.dtype == bool else links.astype(np.int32, copy=False)


@dataclass(frozen=True)
class LinkState:
    """Links between identified satellites and users or cells, and the Lagrange multipliers of their plan."""

    links: Flags | Indices
    """(L,U) flags, or (K,2) pairs."""
    satellite_ids: tuple[Identifier, ...]
    user_ids: tuple[Identifier, ...]
    rate_prices_w: Floats | None = None
    budget_prices: Floats | None = None
    cell_ids: tuple[Identifier, ...] | None = None
    turns: Indices | None = None
    """With cells, the (U,) cell in which each user had a turn, or -1 if it had none."""

    @classmethod
    def of(cls, plan: Plan) -> "LinkState":
        turns = None if plan.cells is None else np.where(plan.shares > 0, plan.cells, -1)
        prices = plan.rate_prices_w, plan.budget_prices
        return cls(plan.links, plan.satellite_ids, plan.user_ids, *prices, plan.cell_ids, turns)

    def kept_in(self, channel: AnyChannel) -> Flags:
        """Return which pairs of `channel` join a satellite and a cell that had a link, in the shape of its `mean`.

        If only one of the two frames has cells, a link is kept if every user of its cell that was served had it.
        """
        if self._has_flags_for(channel) and channel.mean.ndim == 2:
            return self._moved_to(channel.satellite_ids)
        index, satellite_at = channel._index, positions(self.satellite_ids, channel.satellite_ids)
        if self.cell_ids is not None and channel.cell_ids is not None:
            satellites, cells = self.links.T
            links = np.stack([satellite_at[satellites], positions(self.cell_ids, channel.cell_ids)[cells]], 1)
            return link_flags(channel, links[links[:, 1] >= 0])
        satellites, users = self._links_of_users()
        rows = index.rows_of(satellite_at[satellites], positions(self.user_ids, channel.user_ids)[users])
        had = flags_at(channel, rows)
        if channel.cells is None:
            return had
        links = index.links_at(index.one_per_link(rows[rows >= 0]))
        members = index.members(links)
        lacked = self.served_in(channel)[members.user] & ~(had[members.row] & (members.row >= 0))
        return link_flags(channel, np.delete(links, members.link[lacked], 0))

    def _links_of_users(self) -> tuple[Indices, Indices]:
        """Return a satellite and a user for each link and each user that had a turn on it."""
        satellites, cells = as_pairs(self.links).T
        if self.turns is None:
            return satellites, cells
        links, users = Groups(self.turns + 1, len(self.cell_ids or ()) + 1).gathered(cells + 1)
        return satellites[links], users

    def served_in(self, channel: AnyChannel) -> Flags:
        """Return which users of `channel` had a link, even one from a satellite that has since left."""
        if self._has_flags_for(channel):
            flags, users = self.links.tobytes(), len(self.user_ids)
            return np.ndarray(users, bool, bytes([1 in flags[user::users] for user in range(users)]))
        served = np.zeros(len(self.user_ids) + 1, bool)
        served[self._links_of_users()[1]] = True
        return served[positions(channel.user_ids, self.user_ids)]

    def _has_flags_for(self, channel: AnyChannel) -> bool:
        """Tell whether the links are (L,U) flags for the same users, as is usual in a loop over small frames.

        That case is handled with bytes, because NumPy's indexing would take a tenth of a step's time.
        """
        return self.links.dtype.kind == "b" and self.user_ids == channel.user_ids

    def _moved_to(self, satellite_ids: tuple[Identifier, ...]) -> Flags:
        if satellite_ids == self.satellite_ids:
            return cast(Flags, self.links)
        flags, users = self.links.tobytes(), len(self.user_ids)
        rows = {name: flags[at * users : (at + 1) * users] for at, name in enumerate(self.satellite_ids)}
        moved = b"".join([rows.get(name) or bytes(users) for name in satellite_ids])
        return np.ndarray((len(satellite_ids), users), bool, moved)

    def multipliers_in(self, channel: AnyChannel) -> tuple[Floats, Floats] | None:
        """Return the multipliers of the rates and of the budgets in the order of `channel`, with 0 for new ones."""
        if self.rate_prices_w is None or self.budget_prices is None:
            return None
        return (
            np.append(self.rate_prices_w, 0)[positions(channel.user_ids, self.user_ids)],
            np.append(self.budget_prices, 0)[positions(channel.satellite_ids, self.satellite_ids)],
        )
