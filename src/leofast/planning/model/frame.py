"""One frame's inputs, checked against each other."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from leofast import _checks
from leofast._checks import Flags, Floats, Indices, Rows
from leofast._labels import LabelledVector, aligned
from leofast.planning.model.beams import checked_pairs
from leofast.planning.model.limits import Limits
from leofast.planning.model.link_state import LinkState
from leofast.planning.model.plan import Plan
from leofast.radio.channel import Channel
from leofast.radio.network import AnyChannel, Network
from leofast.radio.pairs import PairIndex
from leofast.radio.responses import pair_gains

if TYPE_CHECKING:
    from leofast._core._baseline import _Frame

Previous = Plan | ArrayLike | None


@lru_cache(maxsize=64)
def _repeated(value: float, count: int) -> Floats:
    return _checks.frozen(np.full(count, value, float))


def _per_item(name: str, value: float | NDArray[Any] | None, count: int, each: str, channel: AnyChannel) -> Floats:
    if not isinstance(value, np.ndarray):
        return _repeated(math.inf if value is None else value, count)
    if type(value) is LabelledVector:
        value = np.asarray(aligned(name, value, channel._axis(each)))
    if value.size != count:
        raise ValueError(f"{name} must be one value or one per {each} ({count}), not {value.size} values")
    return value.astype(float)


def check_channel(name: str, channel: object) -> None:
    if not isinstance(channel, Channel | Network):
        raise TypeError(f"{name} must be a Channel or a Network, not {type(channel).__name__}")


@dataclass(slots=True)
class Frame:
    """A channel, its limits with one value per user or satellite, and the links of the frame before.

    Arrays over the pairs have the shape of the channel's `mean`: (L,U), or (P,) in a network. A link to a cell is
    `kept` on every pair of its satellite and a user of that cell.
    """

    channel: AnyChannel
    limits: Limits
    kept: Flags
    min_rate: Floats
    max_users: Floats
    power_budget_w: Floats
    max_links: Floats
    max_handovers: Floats
    earlier: LinkState | None

    @classmethod
    def checked(cls, channel: AnyChannel, limits: Limits, previous: Previous | LinkState = None) -> "Frame":
        """Build a frame from a caller's arguments."""
        check_channel("channel", channel)
        _checks.check_type("limits", limits, Limits)
        satellites, users = channel.num_satellites, channel.num_users
        if isinstance(previous, Plan):
            previous = LinkState.of(previous)
        elif isinstance(channel, Network) and not isinstance(previous, LinkState | None):
            pairs, ids = checked_pairs("previous", channel, previous), (channel.satellite_ids, channel.user_ids)
            previous = LinkState(pairs, *ids, cell_ids=channel.cell_ids, turns=channel.cells)
        if previous is None:
            kept = _checks.frozen(np.zeros(channel.mean.shape, bool))
        elif isinstance(previous, LinkState):
            kept = previous.kept_in(channel)
        else:
            kept = _checks.flag_array("previous", channel._aligned("previous", previous), channel.mean.shape)
        max_links = _per_item("max_links", limits.max_links, users, "user", channel)
        return cls(
            channel,
            limits,
            kept,
            _per_item("min_rate", limits.min_rate, users, "user", channel),
            _per_item("max_users", limits.max_users, satellites, "satellite", channel),
            _per_item("power_budget_w", limits.power_budget_w, satellites, "satellite", channel),
            max_links if channel.pointing is None else np.minimum(max_links, 1),
            _per_item("max_handovers", limits.max_handovers, satellites, "satellite", channel),
            previous if isinstance(previous, LinkState) else None,
        )

    def limits_in_order(self) -> Limits:
        """Return the limits with plain arrays, in the order of the channel, in place of those that have labels."""
        labelled = [name for name, value in vars(self.limits).items() if type(value) is LabelledVector]
        return replace(self.limits, **{name: getattr(self, name) for name in labelled}) if labelled else self.limits

    def serving(self, users: Flags) -> "Frame":
        """Return the frame in which only these users need a rate."""
        return replace(self, min_rate=self.min_rate * users)

    @property
    def index(self) -> PairIndex:
        return self.channel._index

    @property
    def dense(self) -> Channel:
        """The channel of a frame that is known not to be a network."""
        assert isinstance(self.channel, Channel)
        return self.channel

    @property
    def served_before(self) -> Flags:
        """(U,) flags of the users that had a link in the frame before, even from a satellite that has since left."""
        if self.earlier is not None:
            return self.earlier.served_in(self.channel)
        return self.per_user(self.kept) > 0 if np.count_nonzero(self.kept) else np.zeros(self.min_rate.size, bool)

    @property
    def kept_links(self) -> Rows:
        return self.index.one_per_link(np.flatnonzero(self.kept))

    def per_cell(self, values: Flags | Floats) -> Floats:
        """Sum (U,) values over each cell's users, and give each user the sum of its cell."""
        return np.bincount(self.index.cell_of, values).astype(float)[self.index.cell_of]

    def leaders(self) -> Indices:
        """Return the user that stands for each user's cell: the first that needs a rate, or else the first."""
        order = np.argsort(self.min_rate == 0, kind="stable").astype(np.int32)
        return order[np.unique(self.index.cell_of[order], return_index=True)[1]][self.index.cell_of]

    def per_user(self, values: Flags | Floats) -> Floats:
        """Sum values over each user's pairs."""
        return np.bincount(self.index.user, values.ravel(), self.channel.num_users).astype(float)

    def per_satellite(self, values: Flags | Floats) -> Floats:
        """Sum values over each satellite's pairs."""
        return np.bincount(self.index.satellite, values.ravel(), self.channel.num_satellites).astype(float)

    def link_gains(self) -> Floats:
        """Return the SNR per watt of each link that could carry its user's signal, and 0 for the other pairs."""
        return self.link_gains_at(slice(None)).reshape(self.kept.shape)

    def link_gains_at(self, rows: Rows | slice) -> Floats:
        satellite, usable = self.index.satellite[rows], self.channel.usable.ravel()[rows]
        allowed = ((self.max_users > 0) & (self.power_budget_w > 0)).take(satellite) & usable
        if self.limits.max_links is not None:
            allowed &= (self.max_links > 0).take(self.index.user[rows])
        if self.limits.max_handovers is not None:
            allowed &= (self.max_handovers > 0).take(satellite) | self.kept.ravel()[rows]
        return np.where(allowed, pair_gains(self.channel).ravel()[rows], 0.0)

    def core_fields(self, links: Flags | None = None) -> "_Frame":
        """Return a coherent frame as the tuple that the core takes. If `links` is given, only those are usable."""
        channel = self.dense
        return (
            channel.response,
            channel.mean,
            channel.variance,
            self.min_rate,
            self.max_users,
            self.power_budget_w,
            channel.usable if links is None else links,
            self.kept,
            channel.noise_w,
            self.limits.handover_power_w,
            self.limits.handover_fraction,
            self.max_links,
            self.max_handovers,
        )
