"""What one frame leaves to the next, matched by identifier."""

from dataclasses import dataclass
from typing import cast

import numpy as np

from leofast._checks import Flags, Floats, Identifier, Indices, Rows
from leofast.planning.beams import flags_at
from leofast.planning.plan import Plan
from leofast.radio.network import AnyChannel


def positions(wanted: tuple[Identifier, ...], among: tuple[Identifier, ...]) -> Indices:
    """Return where each wanted identifier stands, or -1."""
    if wanted == among:
        return np.arange(len(wanted), dtype=np.int32)
    index = {identifier: position for position, identifier in enumerate(among)}
    return np.array([index.get(identifier, -1) for identifier in wanted], np.int32)


def as_pairs(links: Flags | Indices) -> Indices:
    """Return (L,U) flags or (K,2) pairs as pairs."""
    return np.argwhere(links).astype(np.int32) if links.dtype == bool else links.astype(np.int32, copy=False)


@dataclass(frozen=True)
class LinkState:
    """Links between named satellites and users, and the prices of the plan that made them."""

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
        same_ids = self.satellite_ids == channel.satellite_ids and self.user_ids == channel.user_ids
        if same_ids and self.links.dtype == bool and channel.mean.ndim == 2:
            return cast(Flags, self.links)
        satellites, users = self._ends()
        rows = channel._index.rows_of(
            positions(self.satellite_ids, channel.satellite_ids)[satellites],
            positions(self.user_ids, channel.user_ids)[users],
        )
        return flags_at(channel, rows)

    def served_in(self, channel: AnyChannel) -> Flags:
        """Return which users of `channel` had a link, even one from a satellite that has since left."""
        served = np.zeros(len(self.user_ids) + 1, bool)
        served[self._ends()[1]] = True
        return served[:-1] if self.user_ids == channel.user_ids else served[positions(channel.user_ids, self.user_ids)]

    def _ends(self) -> tuple[Rows, ...]:
        return self.links.nonzero() if self.links.dtype == bool else tuple(self.links.T)

    def prices_in(self, channel: AnyChannel) -> tuple[Floats, Floats] | None:
        """Return the prices of rates and of budgets in the order of `channel`, with 0 for newcomers."""
        if self.rate_prices_w is None or self.budget_prices is None:
            return None
        return (
            np.append(self.rate_prices_w, 0)[positions(channel.user_ids, self.user_ids)],
            np.append(self.budget_prices, 0)[positions(channel.satellite_ids, self.satellite_ids)],
        )
