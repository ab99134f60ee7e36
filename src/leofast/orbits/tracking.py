"""The serving sets of a large catalogue, without propagating the satellites that cannot be in them."""

from typing import NamedTuple

import numpy as np

from leofast._checks import Floats
from leofast.orbits.catalogue import Catalogue
from leofast.orbits.earth import ROTATION_RAD_S
from leofast.orbits.serving import ServingSet, nearest_sets

_FIRST_GUESS = 1.25  # of this frame's reach over the last one's; a wrong guess costs a second round


class _Sightings(NamedTuple):
    time_s: Floats  # when each satellite was last propagated
    range_m: Floats  # from the centre, then; NaN where that says nothing of other times
    reach_m: float  # the range of the farthest satellite of the last serving set


class Tracker:
    """Gives exactly the sets of `serving_sets`, for times in any order.

    A satellite that was at range r cannot be nearer than r - v t after the time t, for a known greatest speed v. It is
    propagated again only once that would put it among the nearest.
    """

    def __init__(self, catalogue: Catalogue, center: tuple[float, float], count: int) -> None:
        self._catalogue, self._count = catalogue, count
        self._center_m = catalogue.earth.position_m(np.array(center))
        self._closing_m_s = catalogue.greatest_speed_m_s() + ROTATION_RAD_S * np.hypot(*self._center_m[:2])
        self._last = _Sightings(np.zeros(len(catalogue.ids)), np.full(len(catalogue.ids), np.nan), np.inf)

    def serving_set(self, elapsed_s: float) -> ServingSet:
        """Return the satellites nearest the centre at a time after the first frame."""
        last, count = self._last, self._count  # replaced whole, so that threads can share a tracker
        least_m = last.range_m - self._closing_m_s * np.abs(elapsed_s - last.time_s)
        fresh = self._catalogue.fresh(elapsed_s)
        searched_m = _FIRST_GUESS * last.reach_m
        while True:
            due = np.flatnonzero(fresh & ~(least_m > searched_m))
            states, steady = self._catalogue.probe(elapsed_s, due)
            squared_m2 = states.squared_range_m2(self._center_m)
            range_m = np.sqrt(squared_m2[0])
            found = range_m[np.isfinite(range_m)]
            reach_m = np.partition(found, count - 1)[count - 1] if len(found) >= count else np.inf
            if reach_m <= searched_m:
                break
            searched_m = reach_m
        (serving,) = nearest_sets(self._catalogue.ids[due], states, squared_m2, count, np.array([elapsed_s]))
        now = _Sightings(last.time_s.copy(), last.range_m.copy(), reach_m)
        now.time_s[due], now.range_m[due] = elapsed_s, np.where(steady, range_m, np.nan)
        self._last = now
        return serving
