"""How long a pair stays usable, found by following its satellite and its user forward in time."""

import itertools
import math
from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from leofast._checks import Floats
from leofast.orbits.arc import arc_angle_deg
from leofast.orbits.serving import ServingSet
from leofast.orbits.sight import Positions, Sight
from leofast.scenario.simulation.world import World

LONGEST_S = 3600.0
_STEP_S, _STEP_NEAR_THE_ARC_S = 15.0, 5.0  # A satellite can cross the band around the arc in a few seconds.
_KEPT_SKIES = 128  # Later frames ask for the same times again.


class Passes:
    """The passes of the satellites over the users of one trial."""

    def __init__(self, world: World, trial: int) -> None:
        self._world, self._trial = world, trial
        self._sky = lru_cache(_KEPT_SKIES)(world._sky)

    def __reduce__(self) -> tuple[object, ...]:
        return Passes, (self._world, self._trial)

    def remaining_s(self, time: datetime, satellite_ids: NDArray[np.int64], users: Positions) -> Floats:
        """Return for how long each of K satellites can still serve its user, up to `LONGEST_S`."""
        remaining_s, left = np.full(len(users), LONGEST_S), np.arange(len(users))
        last_s, last = 0.0, self._margins(time, satellite_ids, users)
        for later in self._times_after(time):
            if not left.size or last_s >= LONGEST_S:
                break
            later_s, margins = (later - time).total_seconds(), self._margins(later, satellite_ids[left], users[left])
            # Each margin is interpolated linearly to where it turns negative.
            with np.errstate(all="ignore"):
                share = np.where(last < 0, 0, np.where(margins < 0, last / (last - margins), np.inf)).min(axis=0)
            ends = np.isfinite(share)
            remaining_s[left[ends]] = last_s + share[ends] * (later_s - last_s)
            left, last_s, last = left[~ends], later_s, margins[:, ~ends]
        return remaining_s.clip(max=LONGEST_S)

    def _times_after(self, time: datetime) -> Iterator[datetime]:
        start = self._world.start
        step = timedelta(seconds=_STEP_NEAR_THE_ARC_S if self._world.scenario.arc_avoidance_deg else _STEP_S)
        return (start + number * step for number in itertools.count(math.floor((time - start) / step) + 1))

    def _margins(self, time: datetime, satellite_ids: NDArray[np.int64], user: Positions) -> Floats:
        """Return a row for each condition on K pairs, which is negative where the condition fails."""
        scenario, sky, users = self._world.scenario, self._sky(time), self._world._users_at(time, self._trial)
        margins, ids = np.ones((3, len(user))), np.array(sky.ids, np.int64)
        known = np.isin(satellite_ids, ids)  # The others no longer have an orbit that can be trusted.
        satellite, user = np.searchsorted(ids, satellite_ids[known]), user[known]
        margins[:, ~known] = -np.inf
        margins[0, known] = Sight.of(sky, users, satellite, user).elevation_deg - scenario.min_elevation_deg
        if scenario.arc_avoidance_deg:
            margins[1, known] = arc_angle_deg(sky, users, satellite, user) - scenario.arc_avoidance_deg
        if scenario.num_satellites != "all" and scenario.num_satellites < len(ids):
            center_m = users.earth.position_m(np.array(self._world._center_of(users)))
            margins[2, known] = _margin_in_serving_set_m(sky, center_m, scenario.num_satellites)[satellite]
        return margins


def _margin_in_serving_set_m(sky: ServingSet, center_m: Floats, count: int) -> Floats:
    """Return how much nearer each satellite is to the centre than the edge of the `count` nearest ones."""
    range_m = np.linalg.norm(sky.position_m - center_m, axis=1)
    return np.asarray(np.partition(range_m, (count - 1, count))[count - 1 : count + 1].mean() - range_m)
