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
_SAMPLE, _SAMPLE_BEAMS = 2**22, 6


def work_per_pair(links: Indices, antennas: int) -> Floats:
    """Return the units of work for one pair of a satellite with this many links. The terms are fitted to timings."""
    return (links + 3.0) * (antennas + 24)


class InterferenceGains:
    """The gains of (K,N) beams that are sent on the links `rows`. `kept` marks the beams of kept links."""

    def __init__(self, channel: AnyChannel, rows: Rows, beams: Complexes, kept: Flags) -> None:
        self._index, self._antennas = channel._index, channel.num_antennas
        self._links = Groups(self._index.satellite[rows], channel.num_satellites)
        members = self._index.members_at(rows)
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
        """The gains response @ beam at each of `members`, complete once `sums` has ended."""
        return self._kernel.own_gains

    def _pieces(self) -> list[Indices]:
        """Split the pairs of the satellites that send, in the order of those satellites, into runs of equal work."""
        groups, links = self._index.by_satellite, self._links.sizes
        receivers, sizes = groups.order[np.repeat(links > 0, groups.sizes)], groups.sizes * (links > 0)
        if receivers.size * (self._links.order.size + 4) * (self._antennas + 24) <= _PIECE:
            return [receivers]
        work = np.cumsum(np.append(0, sizes * work_per_pair(links, self._antennas)))
        cuts = np.interp(np.arange(_PIECE, work[-1], _PIECE), work, np.cumsum(np.append(0, sizes))).astype(int).tolist()
        return [receivers[start:end] for start, end in zip([0, *cuts], [*cuts, None], strict=True)]

    def _gains_at(self, receivers: Indices) -> Floats:
        gains = self._kernel.interference(receivers)
        if self._pointing is not None:
            gains *= self._pointing._gains(receivers, self._aims[self._index.user[receivers]])
        return gains

    def sums(
        self, threads: int = 1, progress: Callable[[float], object] | None = None
    ) -> Iterator[tuple[Indices, Floats]]:
        """Yield pairs whose satellite sends, and the (2,pairs) sums of |response @ beam|^2 over other cells' beams.

        The first sum is over all of those beams, and the second over the kept ones. Both include the pattern of a
        terminal that points. Nothing depends on `threads`.
        """
        pieces = self._pieces()
        for done, result in enumerate(_in_order(self._gains_at, pieces, min(threads, len(pieces)))):
            if progress is not None:
                progress(done / len(pieces))
            yield pieces[done], result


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
    if groups.order.size * per_pair < 2 * _SAMPLE:
        return 1e-9 * per_pair / (_SAMPLE_BEAMS + 3)  # This is too little work to matter, or to time.
    pairs = groups[int(groups.sizes.argmax())]
    most = int(_SAMPLE / per_pair) + 1
    # Each satellite has some work that does not grow with its pairs, so the sample has a real length if it can.
    receivers = np.resize(pairs, min(max(len(pairs), most // 8), most))
    rows = channel._index.one_per_link(pairs[:most])[:_SAMPLE_BEAMS]
    beams = np.ones((len(rows), antennas), complex)
    beams[:, 0] = beams[:, -1] = 2  # These are symmetric like MMSE beams. Uniform ones would be matched filters.
    sample = InterferenceGains(channel, rows, beams, np.ones(len(rows), bool))
    times_s = []
    for _ in range(3):
        started = time.perf_counter()
        sample._gains_at(receivers)
        times_s.append(time.perf_counter() - started)
    return sorted(times_s)[1] / (len(receivers) * (len(rows) + 3))
