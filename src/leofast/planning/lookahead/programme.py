"""Credits from a dynamic programme, in time that is linear in the pairs.

A user with one link follows a shortest path through (frame, satellite). Each stop costs the power of a lone user, and
each change of satellite costs the fee. A link's credit is how much cheaper the rest of the path is if it starts there.

A user with several links has a path for each. The gains of its links add, and each path is found in turn with the
others held fixed. The satellites' capacities enter through an augmented Lagrangian. A cell counts as one user, and
without cells each user is a cell of its own.
"""

import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from leofast._checks import Flags, Floats, Identifier, Indices, Rows
from leofast.planning.lookahead._paths import Paths
from leofast.planning.model.frame import Frame
from leofast.radio.network import AnyChannel
from leofast.radio.pairs import Groups
from leofast.radio.responses import pair_gains

_MOST_SWEEPS = 6
# Each frame counts this much of the one before. Without a discount, a user with several links would open now whatever
# it needs at the end of the horizon, before the better satellites have risen.
_DISCOUNT = 0.97
# A link whose gain still grows in the last frame saves up to this share of a fee after it. A short horizon gets no such
# guess, because it would outweigh what is known, and because the horizon shrinks when a run is about to end.
_FINAL_SHARE, _LEAST_FRAMES_TO_GUESS = 0.65, 6
_PENALTY_WEIGHT = 0.03  # This is a share of the median power of a candidate link.
# Fading caps the SINR of one link, but several links together may still reach the rate, so each keeps some gain.
_LEAST_GAIN_SHARE = 0.01


class _Numbering:
    """One number for each identifier of some frames. Those of the first frame keep their positions."""

    def __init__(self, frames: Sequence[tuple[Identifier, ...]]) -> None:
        numbers: dict[Identifier, int] = {}
        self.of: list[Indices] = []
        for at, ids in enumerate(frames):
            if at and ids == frames[at - 1]:
                self.of.append(self.of[-1])
            else:
                self.of.append(np.array([numbers.setdefault(name, len(numbers)) for name in ids], np.int32))
        self.count = len(numbers)

    def carry(self, present: Floats, newcomers: float) -> Floats:
        """Return the values of the first frame, followed by that of `newcomers` for all other identifiers."""
        return np.concatenate([present, np.full(self.count - present.size, newcomers)])


def _least(limit: Floats) -> float:
    """Return the smallest limit of those who are not switched off."""
    return float(limit[limit > 0].min(initial=np.inf))


class _Links(NamedTuple):
    """The V candidate links of one frame, its C cells, and the K pairs that the links serve."""

    satellite: Indices
    cell: Indices
    power_w: Floats
    """(V,) powers that the links need alone, without interference."""
    members: Floats
    """(C,) numbers of users to serve."""
    max_links: Floats
    rows: Rows
    link_of_row: Rows

    def renumbered(self, satellites: Indices, cells: Indices, count: int) -> "_Links":
        """Return the links with new numbers for their satellites and cells, among `count` cells in all."""
        members, max_links = np.zeros(count), np.full(count, np.inf)
        members[cells], max_links[cells] = self.members, self.max_links
        satellite, cell = satellites[self.satellite], cells[self.cell]
        return self._replace(satellite=satellite, cell=cell, members=members, max_links=max_links)


def _candidates(channel: AnyChannel, cells: Indices | None, rate: Floats, max_links: Floats, can_send: Flags) -> _Links:
    """Return a frame's links. A user that needs no rate, or has no usable pair, does not count in its cell."""
    index, gain = channel._index, pair_gains(channel).ravel()
    rows = np.flatnonzero(channel.usable.ravel() & (gain > 0))
    rows = rows[can_send[index.satellite[rows]] & (rate > 0)[index.user[rows]]]
    satellite, user, link = index.satellite[rows], index.user[rows], np.arange(rows.size)
    is_member = np.bincount(user, minlength=rate.size) > 0
    max_links = np.where(is_member, max_links, np.inf)
    cell, summed_rate = (user, rate) if cells is None else (cells[user], np.bincount(cells, rate * is_member))
    sinr = np.expm1(summed_rate * np.log(2))[cell]
    fading = channel.variance.ravel()[rows] / channel.mean.ravel()[rows] ** 2
    power_w = sinr / (gain[rows] * np.maximum(1 - sinr * fading, _LEAST_GAIN_SHARE))
    if cells is None:
        return _Links(satellite, cell, power_w, is_member.astype(float), max_links, rows, link)

    order = Groups(satellite, channel.num_satellites, Groups(cell, channel.num_cells).order).order
    is_first = (np.diff(satellite[order], prepend=-1) != 0) | (np.diff(cell[order], prepend=-1) != 0)
    link[order], first = np.cumsum(is_first) - 1, order[is_first]
    members, cell_links = np.bincount(cells, is_member).astype(float), np.full(channel.num_cells, np.inf)
    np.minimum.at(cell_links, cells, max_links)
    # Each member counts with its share of the cell's rate, which is exact at a low SINR.
    power_w = np.bincount(link, power_w * rate[user] / summed_rate[cell]).astype(float)
    power_w[np.bincount(link) < members[cell[first]]] = np.inf  # A link must be usable for every member.
    return _Links(satellite[first], cell[first], power_w, members, cell_links, rows, link)


def _link_credits_w(
    frames: Sequence[_Links], kept: Flags, handover_w: float, max_users: Floats, until: float
) -> Floats:
    """Return the credit of each link of the first frame. The frames number their satellites and cells alike."""
    discounts = _DISCOUNT ** np.arange(len(frames))
    power_w = np.concatenate([discount * links.power_w for discount, links in zip(discounts, frames, strict=True)])
    credits_w, usable = np.zeros(power_w.size), np.flatnonzero(np.isfinite(power_w + 1 / power_w))
    if not usable.size:
        return credits_w
    fee_w = np.stack([links.members for links in frames], 1) * (handover_w * discounts)
    stages = np.concatenate([links.cell * len(frames) + at for at, links in enumerate(frames)])
    by_stage = Groups(stages[usable], fee_w.size)
    order = usable[by_stage.order]
    paths = Paths(
        by_stage.starts,
        np.concatenate([links.satellite for links in frames])[order],
        1 / power_w[order],
        np.pad(kept, (0, power_w.size - kept.size))[order],
        fee_w,
        np.min([links.max_links for links in frames], axis=0),
        max_users,
        _PENALTY_WEIGHT * float(np.median(power_w[usable])),
        _FINAL_SHARE * (len(frames) >= _LEAST_FRAMES_TO_GUESS),
    )
    for _ in range(_MOST_SWEEPS):
        found_w, has_interplay = paths.sweep()
        if not has_interplay or time.perf_counter() > until:
            break
    credits_w[order] = found_w
    return credits_w


def programme_credits_w(frame: Frame, upcoming: Sequence[AnyChannel], until: float) -> Floats:
    """Return each pair's credit. The members of a cell share their link's credit equally."""
    channels, handover_w = [frame.channel, *upcoming], frame.limits.handover_power_w
    satellites = _Numbering([channel.satellite_ids for channel in channels])
    users = _Numbering([channel.user_ids for channel in channels])
    # Between a frame with cells and one without, links are kept user by user.
    by_cell = all(channel.cells is not None for channel in channels)
    cells = _Numbering([channel.cell_ids or () for channel in channels]) if by_cell else users
    # As in `Horizon`, a new user gets the median rate, and any newcomer gets the smallest value of each other limit.
    max_links = users.carry(frame.max_links, _least(frame.max_links))
    rate = users.carry(frame.min_rate, float(np.median(frame.min_rate))) * (max_links > 0)
    max_users = np.where(frame.power_budget_w > 0, frame.max_users, 0)
    max_users = satellites.carry(max_users, _least(max_users))
    frames = []
    for channel, satellite, user, cell in zip(channels, satellites.of, users.of, cells.of, strict=True):
        groups = channel.cells if by_cell else None
        links = _candidates(channel, groups, rate[user], max_links[user], max_users[satellite] > 0)
        frames.append(links.renumbered(satellite, cell, cells.count))
    present = frames[0]
    kept, credits_w = np.zeros(present.cell.size, bool), np.zeros(frame.kept.shape)
    kept[present.link_of_row] = frame.kept.ravel()[present.rows]
    shares_w = _link_credits_w(frames, kept, handover_w, max_users, until)[: kept.size] / present.members[present.cell]
    credits_w.reshape(-1)[present.rows] = np.minimum(shares_w, handover_w)[present.link_of_row]
    return credits_w
