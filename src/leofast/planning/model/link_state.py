"""The links and multipliers that one frame passes to the next, matched by identifier."""

from dataclasses import dataclass
from typing import cast

import numpy as np

from leofast._checks import Flags, Floats, Identifier, Indices
from leofast.planning.model.beams import flags_at
from leofast.planning.model.plan import Plan
from leofast.radio.network import AnyChannel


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
    """Links between identified satellites and users, and the Lagrange multipliers of the plan that made them."""

    links: Flags | Indices
    """(L,U) flags, or (K,2) pairs."""
    satellite_ids: tuple[Identifier, ...]
    user_ids: tuple[Identifier, ...]
    rate_prices_w: Floats | None = None
    budget_prices: Floats | None = None

    @classmethod
    def of(cls, plan: Plan) -> "LinkState":
        return cls(plan.links, plan.satellite_ids, plan.user_ids, plan.rate_prices_w, plan.budget_prices)

    def kept_in(self, channel: AnyChannel) -> Flags:
        """Return which pairs of `channel` had a link, in the shape of its `mean`."""
        if self._has_flags_for(channel) and channel.mean.ndim == 2:
            return self._moved_to(channel.satellite_ids)
        satellites, users = as_pairs(self.links).T
        rows = channel._index.rows_of(
            positions(self.satellite_ids, channel.satellite_ids)[satellites],
            positions(self.user_ids, channel.user_ids)[users],
        )
        return flags_at(channel, rows)

    def served_in(self, channel: AnyChannel) -> Flags:
        """Return which users of `channel` had a link, even one from a satellite that has since left."""
        if self._has_flags_for(channel):
            flags, users = self.links.tobytes(), len(self.user_ids)
            return np.ndarray(users, bool, bytes([1 in flags[user::users] for user in range(users)]))
        served = np.zeros(len(self.user_ids) + 1, bool)
        served[as_pairs(self.links)[:, 1]] = True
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
