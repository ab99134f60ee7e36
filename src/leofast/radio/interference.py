"""The interference gains of a set of beams at every pair.

They are computed in short pieces, which need little memory and can be shared among threads.
"""

import time
from collections.abc import Callable, Iterator

import numpy as np

from leofast._checks import Complexes, Flags, Floats, Indices, Rows
from leofast.radio._network_kernels import Transmission
from leofast.radio.network import AnyChannel
from leofast.radio.pairs import Groups
from leofast.radio.responses import compact_responses

# A piece of this many units of work takes some milliseconds. A unit is one antenna of one beam at one pair.
_PIECE = 2**25
_SAMPLE, _SAMPLE_BEAMS = 2**21, 6


def work_per_pair(links: Floats | Indices, antennas: int) -> Floats:
    """Return the units of work for one pair of a satellite with this many links. The terms are fitted to timings."""
    return np.where(links > 0, (links + 3.0) * (antennas + 24), 0)


class InterferenceGains:
    """The gains of (K,N) beams that are sent on the links `rows`. `kept` marks the beams of kept links."""

    def __init__(self, channel: AnyChannel, rows: Rows, beams: Complexes, kept: Flags) -> None:
        self._index, self._antennas = channel._index, channel.num_antennas
        self._links = Groups(self._index.satellite[rows], channel.num_satellites)
        members = self._index.members(self._index.links_at(rows))
        self.members = members = members.where(members.row >= 0)
        """The users that each beam is meant for, as far as they hear its satellite."""
        by_satellite = self._links.order, self._links.starts
        self._kernel = Transmission(
            compact_responses(channel), self._index.pairs, beams, *by_satellite, kept, members.link, members.row
        )
        self._pointing = channel.pointing
        if self._pointing is not None:
            self._aims = np.zeros(channel.num_users, np.int32)  # A user without a link has no rate at any aim.
            self._aims[members.user] = members.row

    @property
    def own_gains(self) -> Complexes:
        """The gains response @ beam at each of `members`, complete once `sums` or `terms` has ended."""
        return self._kernel.own_gains

    def _pieces(self) -> list[Indices]:
        """Split the pairs, in the order of their satellites, into runs of equal work."""
        groups = self._index.by_satellite
        if groups.order.size * (self._links.order.size + 4) * (self._antennas + 24) <= _PIECE:
            return [groups.order]
        work = np.r_[0, np.cumsum(groups.sizes * (work_per_pair(self._links.sizes, self._antennas) + 16))]
        cuts = np.interp(np.arange(_PIECE, work[-1], _PIECE), work, groups.starts)
        return np.split(groups.order, cuts.astype(int))

    def _gains_at(self, receivers: Indices) -> Floats:
        gains = self._kernel.interference(receivers, False)
        if self._pointing is not None:
            heard = np.flatnonzero(gains[0])
            rows = receivers[heard]
            gains[:, heard] *= self._pointing._gains(rows, self._aims[self._index.user[rows]])
        return gains

    def sums(
        self, threads: int = 1, progress: Callable[[float], object] | None = None
    ) -> Iterator[tuple[Indices, Floats]]:
        """Yield pairs, and the (2,pairs) sums of |response @ beam|^2 over their satellite's beams for other cells.

        The first sum is over all of those beams, and the second over the kept ones. Both include the pattern of a
        terminal that points. Nothing depends on `threads`.
        """
        pieces = self._pieces()
        for done, result in enumerate(_in_order(self._gains_at, pieces, min(threads, len(pieces)))):
            if progress is not None:
                progress(done / len(pieces))
            yield pieces[done], result

    def terms(self) -> Iterator[tuple[Indices, Indices, Floats]]:
        """Yield pairs, beams of their satellites, and |response @ beam|^2, which is 0 for a pair's own beam.

        The terms leave out the pattern of a terminal that points.
        """
        for receivers in self._pieces():
            places, beams = self._links.gathered(self._index.satellite[receivers])
            yield receivers[places], beams, self._kernel.interference(receivers, True)


def _in_order(function: Callable[[Indices], Floats], pieces: list[Indices], threads: int) -> Iterator[Floats]:
    if threads == 1:
        yield from map(function, pieces)
        return
    from concurrent.futures import ThreadPoolExecutor  # It is imported late because it loads logging.

    pool = ThreadPoolExecutor(threads)
    try:
        yield from pool.map(function, pieces)
    finally:
        pool.shutdown(cancel_futures=True)


def seconds_per_beam(channel: AnyChannel) -> float:
    """Estimate one thread's time for the gain of one beam at one pair, by timing a sample."""
    groups, antennas = channel._index.by_satellite, channel.num_antennas
    per_pair = float(work_per_pair(np.array(_SAMPLE_BEAMS), antennas))
    if groups.order.size * per_pair < 4 * _SAMPLE:
        return 1e-9 * per_pair / (_SAMPLE_BEAMS + 3)  # This is too little work to matter, or to time.
    pairs = groups[int(groups.sizes.argmax())]
    rows = channel._index.one_per_link(pairs)[:_SAMPLE_BEAMS]
    sample = InterferenceGains(channel, rows, np.ones((len(rows), antennas), complex), np.ones(len(rows), bool))
    receivers = np.resize(pairs, int(_SAMPLE / per_pair) + 1)
    times_s = []
    for _ in range(3):
        started = time.perf_counter()
        sample._gains_at(receivers)
        times_s.append(time.perf_counter() - started)
    return sorted(times_s)[1] / (len(receivers) * (len(rows) + 3))
