"""One frame's inputs, checked against each other."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from leofast import _checks
from leofast._checks import Flags, Floats, Identifier
from leofast.planning.limits import Limits
from leofast.planning.plan import Plan
from leofast.radio.channel import Channel

if TYPE_CHECKING:
    from leofast._core._baseline import _Frame

Previous = Plan | ArrayLike | None


@dataclass(frozen=True)
class LinkState:
    """Links between named satellites and users."""

    links: Flags
    satellite_ids: tuple[Identifier, ...]
    user_ids: tuple[Identifier, ...]

    @classmethod
    def of(cls, plan: Plan) -> "LinkState":
        return cls(plan.links, plan.satellite_ids, plan.user_ids)

    def seen_from(self, channel: Channel) -> Flags:
        """Return the links in the order of `channel`, matched by identifier."""
        if self.satellite_ids == channel.satellite_ids and self.user_ids == channel.user_ids:
            return self.links
        rows, columns = positions(self.satellite_ids, channel.satellite_ids), positions(self.user_ids, channel.user_ids)
        # A plain loop: NumPy's indexing would give up the interpreter's lock, which slows schedulers in threads.
        kept = bytearray(channel.mean.size)
        for row, flags in zip(rows, self.links.tolist(), strict=True):
            if row >= 0:
                for column in compress(columns, flags):
                    if column >= 0:
                        kept[row * len(channel.user_ids) + column] = 1
        return np.frombuffer(bytes(kept), bool).reshape(channel.mean.shape)


def positions(wanted: tuple[Identifier, ...], among: tuple[Identifier, ...]) -> list[int]:
    """Return where each wanted identifier stands, or -1."""
    index = {identifier: position for position, identifier in enumerate(among)}
    return [index.get(identifier, -1) for identifier in wanted]


@lru_cache(maxsize=64)
def _repeated(value: float, count: int) -> Floats:
    return _checks.frozen(np.full(count, value, float))


def _spread(name: str, value: float | NDArray[Any] | None, count: int, each: str) -> Floats:
    if not isinstance(value, np.ndarray):
        return _repeated(math.inf if value is None else value, count)
    if value.size != count:
        raise ValueError(f"{name} must be one value or one per {each} ({count}), not {value.size} values")
    return value.astype(float)


@dataclass(frozen=True)
class Frame:
    """A channel, its limits spread over users and satellites, and the links that were up before."""

    channel: Channel
    limits: Limits
    kept: Flags
    min_rate: Floats
    max_users: Floats
    power_budget_w: Floats
    max_links: Floats
    max_handovers: Floats
    earlier: LinkState | None

    @classmethod
    def checked(cls, channel: Channel, limits: Limits, previous: Previous | LinkState = None) -> "Frame":
        """Build a frame from a caller's arguments."""
        _checks.check_type("channel", channel, Channel)
        _checks.check_type("limits", limits, Limits)
        if channel.asynchronous:
            raise ValueError("the asynchronous model cannot be planned yet")
        satellites, users = channel.mean.shape
        if isinstance(previous, Plan):
            previous = LinkState.of(previous)
        if previous is None:
            kept = _checks.frozen(np.zeros((satellites, users), bool))
        elif isinstance(previous, LinkState):
            kept = previous.seen_from(channel)
        else:
            kept = _checks.flag_array("previous", previous, (satellites, users))
        return cls(
            channel,
            limits,
            kept,
            _spread("min_rate", limits.min_rate, users, "user"),
            _spread("max_users", limits.max_users, satellites, "satellite"),
            _spread("power_budget_w", limits.power_budget_w, satellites, "satellite"),
            _spread("max_links", limits.max_links, users, "user"),
            _spread("max_handovers", limits.max_handovers, satellites, "satellite"),
            previous if isinstance(previous, LinkState) else None,
        )

    def serving(self, users: Flags) -> "Frame":
        """Return the frame in which only these users need a rate."""
        return replace(self, min_rate=self.min_rate * users)

    @property
    def served_before(self) -> Flags:
        """(U,): who had a link in the frame before, even one from a satellite that has since left."""
        if self.earlier is None:
            return np.asarray(self.kept.any(0))
        return np.append(self.earlier.links.any(0), False)[positions(self.channel.user_ids, self.earlier.user_ids)]

    def link_gains(self) -> Floats:
        """Return (L,U): the SNR per watt of each link that could carry its user's signal, and 0 for the others."""
        parts = self.channel.response.view(float)
        gains = np.einsum("lun,lun->lu", parts, parts) * (self.channel.mean / np.sqrt(self.channel.noise_w)) ** 2
        can_send = (self.max_users > 0) & (self.power_budget_w > 0)
        return np.where(self.channel.usable & can_send[:, None], gains, 0.0)

    def core_fields(self, links: Flags | None = None) -> "_Frame":
        """Return the frame as the core takes it. Given `links`, only those are usable."""
        channel = self.channel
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
