"""The candidate links of this frame and the next ones, each connected to the same link one frame earlier."""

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

_MOST_FIXED_PATTERN_PAIRS = 4096


class _Slots:
    """A slot for each satellite, or for each user, in each frame.

    One that stays keeps its slot, and a new one takes a slot that has become free. The program then has the same
    sparsity pattern from step to step, so OSQP can reuse its symbolic factorisation.
    """

    def __init__(self, frames: Sequence[tuple[Identifier, ...]]) -> None:
        known = {name: number for number, name in enumerate(frames[0])}
        occupants, numbers = frames[0], list(range(len(known)))
        slots: Rows = np.arange(len(known))
        self.of: list[Rows] = []
        """For each frame, the slot of each of its satellites or users."""
        who: list[int] = []
        for before, ids in zip([frames[0], *frames], frames, strict=False):
            if ids != before:
                were, are = set(before), set(ids)
                newcomers = (name for name in ids if name not in were)
                taken = [name if name in are else next(newcomers, None) for name in occupants]
                occupants = (*(name for name in taken if name is not None), *newcomers)
                slots, numbers = positions(ids, occupants), [known.setdefault(name, len(known)) for name in occupants]
            self.of.append(slots + len(who))
            who += numbers
        self.ids = tuple(known)
        """The identifiers of all frames, starting with those of the present one."""
        self.who = np.array(who, np.intp)
        """For each slot, a position in `ids`."""

    def carry(self, present: Floats, newcomers: float) -> Floats:
        """Return a value for each slot: its value in the present frame, or `newcomers` if it is not in that frame."""
        return np.concatenate([present, [newcomers]]).take(self.who, mode="clip")


@dataclass(frozen=True)
class Candidates:
    """Links in several frames, between named satellites and users."""

    links: Indices
    """(V,3): the frame, the satellite and the user."""
    satellite_ids: tuple[Identifier, ...]
    user_ids: tuple[Identifier, ...]

    def find(self, frames: Rows, satellites: Rows, users: Rows) -> Rows:
        """Return the index of each of these links, or -1 if it is absent. A satellite or user of -1 is unknown."""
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

    A user that is not in the present frame gets the median rate, and any newcomer gets the smallest value of each other
    limit. If the channels are small and of one shape, every pair is a candidate, in the order of the slots. The
    sparsity pattern then stays the same from one step to the next.
    """

    def __init__(self, frame: Frame, upcoming: Sequence[AnyChannel]) -> None:
        channels = [frame.channel, *upcoming]
        satellites = _Slots([channel.satellite_ids for channel in channels])
        users = _Slots([channel.user_ids for channel in channels])
        rate = users.carry(frame.min_rate, np.median(frame.min_rate) if len(users.ids) > frame.min_rate.size else 0)
        self.max_links = users.carry(frame.max_links, frame.max_links.min())
        self.max_users, self.max_handovers, budget_w = (
            satellites.carry(limit, limit.min(initial=np.inf))
            for limit in (frame.max_users, frame.max_handovers, frame.power_budget_w)
        )

        satellite = np.concatenate(
            [slots[c._index.satellite] for slots, c in zip(satellites.of, channels, strict=True)]
        )
        user = np.concatenate([slots[c._index.user] for slots, c in zip(users.of, channels, strict=True)])
        gain = np.concatenate([pair_gains(channel) for channel in channels], axis=None)
        gain[~np.concatenate([channel.usable for channel in channels], axis=None)] = 0
        gain[~(((self.max_users > 0) & (budget_w > 0))[satellite] & ((rate > 0) & (self.max_links > 0))[user])] = 0
        size = frame.kept.size
        self.has_fixed_pattern = fixed = size <= _MOST_FIXED_PATTERN_PAIRS and all(
            isinstance(channel, Channel) and channel.mean.shape == frame.kept.shape for channel in channels
        )
        chosen = np.argsort(satellite * rate.size + user, kind="stable") if fixed else np.flatnonzero(gain)
        self.satellite, self.user, gain = satellite[chosen], user[chosen], gain[chosen]
        """The slots of each candidate's satellite and user."""
        self.present_rows = chosen[chosen < size]
        """The pairs of the present frame's candidates, which come first."""
        self.kept = frame.kept.ravel()[self.present_rows]

        total = np.bincount(self.user, gain, rate.size)
        self.gain = gain / np.where(total > 0, total, 1)[self.user]
        """Each candidate's gain, as a share of the sum of its user's gains."""
        self.need_w = np.expm1(rate * np.log(2)) / np.where(total > 0, total, np.inf)
        """For each user's slot, the power that it needs with every link on."""

        number = np.searchsorted(list(accumulate(channel.mean.size for channel in channels)), chosen, "right")
        names = satellites.who[self.satellite], users.who[self.user]
        self.candidates = Candidates(np.stack([number, *names], 1).astype(np.int32), satellites.ids, users.ids)
        self.before = before = np.arange(chosen.size) - size if fixed else self.candidates.find(number - 1, *names)
        """The index of the corresponding candidate in the frame before, or a negative number if there is none."""
        is_same = (names[0][before] == names[0]) & (names[1][before] == names[1])
        self.continues = is_same & (before >= 0) & (gain > 0) & (gain[before] > 0)
        """Whether the candidate `before` joins the same satellite and user, and both have a gain."""
