"""Find the fixes of a track that no vehicle could have reached."""

import numpy as np
from numpy.typing import NDArray

from leofast._checks import Flags, Floats
from leofast.orbits.earth import SPHERE
from leofast.orbits.user_tracks import MAX_GAP_S

FASTEST_M_S = 700.0  # This is more than twice the speed of sound at an airliner's height.
LONG_RUN = 16  # So many fixes that agree with each other are believed, unless the track resumes after them.
_SLACK_M = 2000.0  # Positions are noisy, and times are rounded.
_MOST_SKIPPED_RUNS = 256

Rows = NDArray[np.intp]


class Steps:
    """The steps between (F,5) fixes, which are sorted by user and time. A fix begins with its user, time and place."""

    def __init__(self, fixes: Floats) -> None:
        self._time_s, self._position_m = fixes[:, 1], SPHERE.position_m(fixes[:, 2:4])
        self._joined = (np.diff(fixes[:, 0]) == 0) & (np.diff(self._time_s) <= MAX_GAP_S)
        self._length_m, possible = self._between(slice(None, -1), slice(1, None))
        self._jumps = self._joined & ~possible
        self.leads_on: Flags = np.append(self._joined & possible, False)[: len(fixes)]
        """Whether each fix is followed by one of the same user, soon enough and within its reach."""

    def _between(self, earlier: Rows | slice, later: Rows | slice) -> tuple[Floats, Flags]:
        length_m = np.linalg.norm(self._position_m[later] - self._position_m[earlier], axis=1)
        return length_m, length_m <= _SLACK_M + FASTEST_M_S * (self._time_s[later] - self._time_s[earlier])

    def _believed(self, firsts: Rows, lasts: Rows) -> Flags:
        """Return which runs of a stretch to keep: the chain with the most fixes that a vehicle can follow."""
        sizes = lasts - firsts + 1
        score, before = sizes.astype(float), np.full(len(sizes), -1)
        for run in range(1, len(sizes)):
            oldest = max(run - _MOST_SKIPPED_RUNS, 0)
            length_m, possible = self._between(lasts[oldest:run], firsts[run : run + 1])
            if possible.any():
                scores = np.where(possible, score[oldest:run] - 1e-9 * length_m, 0)  # The shorter way breaks a tie.
                score[run], before[run] = sizes[run] + scores.max(), oldest + scores.argmax()
        chain = [int(score.argmax())]
        while before[chain[-1]] >= 0:
            chain.append(before[chain[-1]])
        believed = sizes >= LONG_RUN
        believed[chain[-1] : chain[0]] = False
        believed[chain] = True
        return believed

    def strays(self) -> Flags:
        """Return the fixes to leave out. The jumps cut a track into runs, each of which is kept or left out whole."""
        stray = np.zeros(len(self._time_s), bool)
        if not self._jumps.any():
            return stray
        # After a pause a stray fix may be within reach on one side, so a long step next to a jump is a cut too.
        jumps_m = np.pad(self._length_m * self._jumps, 1)
        beside_m = np.maximum(jumps_m[:-2], jumps_m[2:])
        cuts = ~self._joined | self._jumps | ((beside_m > 0) & (self._length_m > beside_m / 2))
        firsts = np.flatnonzero(np.r_[True, cuts])
        lasts = np.r_[firsts[1:], len(stray)] - 1
        bounds = np.r_[np.flatnonzero(np.r_[True, ~self._joined][firsts]), len(firsts)]
        for stretch in np.flatnonzero(np.diff(bounds) > 1):
            first, last = (ends[bounds[stretch] : bounds[stretch + 1]] for ends in (firsts, lasts))
            stray[first[0] : last[-1] + 1] = ~self._believed(first, last).repeat(last - first + 1)
        return stray
