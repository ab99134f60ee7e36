"""This frame and the next ones, as candidate links that are numbered through and chained from frame to frame."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from leofast._checks import Floats, Identifier, Indices, Rows
from leofast.planning.model.frame import Frame
from leofast.planning.model.link_state import positions
from leofast.radio.channel import Channel
from leofast.radio.network import AnyChannel
from leofast.radio.responses import pair_gains

_MOST_SEATED_PAIRS = 4096


class _Seats:
    """A seat for each satellite, or each user, in each frame.

    One that stays keeps its seat, and a newcomer takes a seat that was left, so that all frames look alike.
    """

    def __init__(self, frames: Sequence[tuple[Identifier, ...]]) -> None:
        known = {name: number for number, name in enumerate(frames[0])}
        seated, people = frames[0], list(range(len(known)))
        seats: Rows = np.arange(len(known))
        self.of: list[Rows] = []
        """For each frame, the seat of each of its own."""
        who: list[int] = []
        for before, ids in zip([frames[0], *frames], frames, strict=False):
            if ids != before:
                were, are = set(before), set(ids)
                newcomers = (name for name in ids if name not in were)
                taken = [name if name in are else next(newcomers, None) for name in seated]
                seated = (*(name for name in taken if name is not None), *newcomers)
                seats, people = positions(ids, seated), [known.setdefault(name, len(known)) for name in seated]
            self.of.append(seats + len(who))
            who += people
        self.ids = tuple(known)
        """Of all frames, starting with those of the present one."""
        self.who = np.array(who, np.intp)
        """For each seat, a position in `ids`."""

    def carry(self, present: Floats, newcomers: float) -> Floats:
        """Return a value for each seat, from those of the present frame."""
        return np.concatenate([present, [newcomers]]).take(self.who, mode="clip")


@dataclass(frozen=True)
class Candidates:
    """Links in several frames, between named satellites and users."""

    links: Indices
    """(V,3): the frame, the satellite and the user."""
    satellite_ids: tuple[Identifier, ...]
    user_ids: tuple[Identifier, ...]

    def find(self, frames: Rows, satellites: Rows, users: Rows) -> Rows:
        """Return the place of each of these links, or -1. A satellite or a user of -1 is unknown."""
        sizes = len(self.satellite_ids) + 1, len(self.user_ids) + 1
        own, wanted = (
            (frame.astype(np.int64) * sizes[0] + satellite) * sizes[1] + user
            for frame, satellite, user in (self.links.T, (frames, satellites, users))
        )
        order = np.concatenate([own.argsort(kind="stable"), [-1]])
        places = order[np.searchsorted(own, wanted, sorter=order[:-1])]
        return np.where(np.concatenate([own, [-1]])[places] == wanted, places, -1)


class Horizon:
    """The candidate links of the frames. Limits carry over by identifier.

    A newcomer gets the median rate, and the least of each other limit. Small channels of one shape have a candidate on
    every pair, in the order of the seats, so that the structure stays the same from one step to the next.
    """

    def __init__(self, frame: Frame, upcoming: Sequence[AnyChannel]) -> None:
        channels = [frame.channel, *upcoming]
        satellites = _Seats([channel.satellite_ids for channel in channels])
        users = _Seats([channel.user_ids for channel in channels])
        rate = users.carry(frame.min_rate, np.median(frame.min_rate) if len(users.ids) > frame.min_rate.size else 0)
        self.max_links = users.carry(frame.max_links, frame.max_links.min())
        self.max_users, self.max_handovers, budget_w = (
            satellites.carry(limit, limit.min(initial=np.inf))
            for limit in (frame.max_users, frame.max_handovers, frame.power_budget_w)
        )

        satellite = np.concatenate(
            [seats[c._index.satellite] for seats, c in zip(satellites.of, channels, strict=True)]
        )
        user = np.concatenate([seats[c._index.user] for seats, c in zip(users.of, channels, strict=True)])
        gain = np.concatenate([pair_gains(channel) for channel in channels], axis=None)
        gain[~np.concatenate([channel.usable for channel in channels], axis=None)] = 0
        gain[~(((self.max_users > 0) & (budget_w > 0))[satellite] & ((rate > 0) & (self.max_links > 0))[user])] = 0
        size = frame.kept.size
        self.is_seated = seated = size <= _MOST_SEATED_PAIRS and all(
            isinstance(channel, Channel) and channel.mean.shape == frame.kept.shape for channel in channels
        )
        chosen = np.argsort(satellite * rate.size + user, kind="stable") if seated else np.flatnonzero(gain)
        self.satellite, self.user, gain = satellite[chosen], user[chosen], gain[chosen]
        """Each candidate's seats."""
        self.present_rows = chosen[chosen < size]
        """The pairs of the present frame's candidates, which come first."""
        self.kept = frame.kept.ravel()[self.present_rows]

        total = np.bincount(self.user, gain, rate.size)
        self.gain = gain / np.where(total > 0, total, 1)[self.user]
        """As a share of its user's."""
        self.need_w = np.expm1(rate * np.log(2)) / np.where(total > 0, total, np.inf)
        """For each user's seat, the power with every link up."""

        number = np.searchsorted(list(accumulate(channel.mean.size for channel in channels)), chosen, "right")
        names = satellites.who[self.satellite], users.who[self.user]
        self.candidates = Candidates(np.stack([number, *names], 1).astype(np.int32), satellites.ids, users.ids)
        self.before = before = np.arange(chosen.size) - size if seated else self.candidates.find(number - 1, *names)
        """A candidate of the frame before; negative for none."""
        is_same = (names[0][before] == names[0]) & (names[1][before] == names[1])
        self.continues = is_same & (before >= 0) & (gain > 0) & (gain[before] > 0)
        """The link of `before` is the same one, a frame earlier."""
