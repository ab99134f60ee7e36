"""The serving sets of a large catalogue, without propagating the satellites that cannot be in them."""

import numpy as np
from numpy.typing import NDArray

from leofast._checks import Floats
from leofast.orbits.catalogue import MOST_SLIP_M_S, Catalogue
from leofast.orbits.earth import ROTATION_RAD_S, cross, dot, earth_fixed, unit
from leofast.orbits.serving import ServingSet, States, nearest_sets

# The search radius is this factor times the range of the last frame's farthest serving satellite. If it is too small,
# the search is repeated.
_FIRST_GUESS = 1.25
_MOST_ACCELERATION_M_S2 = 10.5  # This covers gravity at the surface, and the centre's motion as the Earth turns.
_MOST_PLANE_DRIFT_M_S = 520.0  # This covers the equator's 465 m/s, and three times the fastest precession.
_PLANE_MARGIN_M = 30e3  # This allows for the small jumps in SGP4's deep-space terms.


class Tracker:
    """Gives exactly the sets of `serving_sets`, for times in any order.

    A satellite's last known state gives two lower bounds on its range from the centre. The first is the range if it
    flew in a straight line, less the distance by which gravity can have bent its path. The second is the centre's
    distance from the orbital plane, less the distance that the Earth can have turned. A satellite is propagated again
    only when both bounds allow it to be among the nearest.
    """

    def __init__(self, catalogue: Catalogue, center: tuple[float, float], count: int) -> None:
        self._catalogue, self._count = catalogue, count
        self._center_m = catalogue.earth.position_m(np.array(center))
        self._center_m_s = cross(np.array([0, 0, ROTATION_RAD_S]), self._center_m)
        # This holds the result of `_sightings` for each satellite, and the range of the last set's farthest satellite.
        # Threads may share a tracker, so the two are replaced together and never changed in place.
        self._last = np.full((5, len(catalogue.ids)), np.nan), np.inf

    def serving_set(self, elapsed_s: float) -> ServingSet:
        """Return the satellites nearest the centre at a time after the first frame."""
        (sightings, farthest_m), count = self._last, self._count
        while True:
            searched_m = _FIRST_GUESS * farthest_m
            due = self._catalogue.fresh(elapsed_s, _possibly_within(searched_m, sightings, elapsed_s))
            states, steady = self._catalogue.probe(elapsed_s, due)
            squared_m2 = states.squared_range_m2(self._center_m)
            found_m2 = squared_m2[np.isfinite(squared_m2)]
            farthest_m = np.sqrt(np.partition(found_m2, count - 1)[count - 1]) if len(found_m2) >= count else np.inf
            if farthest_m <= searched_m:
                break
        (serving,) = nearest_sets(self._catalogue.ids[due], states, squared_m2, count, np.array([elapsed_s]))
        sightings = sightings.copy()
        sightings[:, due] = np.where(steady, self._sightings(states, elapsed_s), np.nan)
        self._last = sightings, farthest_m
        return serving

    def _sightings(self, states: States, elapsed_s: float) -> Floats:
        """Return the (5,S) terms of the two bounds.

        They are the time, the centre's distance from the orbital plane and, for straight flight, the time until the
        closest approach, its squared distance, and the squared speed.
        """
        center_m, center_m_s = earth_fixed(np.array([self._center_m, self._center_m_s]), -states.earth_angle_rad)
        position_m, velocity_m_s = states.position_m[:, 0], states.velocity_m_s[:, 0]
        off_plane_m = np.abs(unit(cross(position_m, velocity_m_s)) @ center_m) - _PLANE_MARGIN_M
        offset_m, relative_m_s = position_m - center_m, velocity_m_s - center_m_s
        speed_m2_s2 = dot(relative_m_s, relative_m_s)
        until_nearest_s = -dot(offset_m, relative_m_s) / speed_m2_s2
        miss_m2 = dot(offset_m, offset_m) - speed_m2_s2 * until_nearest_s**2
        return np.array([np.full_like(miss_m2, elapsed_s), off_plane_m, until_nearest_s, miss_m2, speed_m2_s2])


def _possibly_within(range_m: float, sightings: Floats, elapsed_s: float) -> NDArray[np.intp]:
    """Return the satellites that both bounds allow to be within a range, including all whose terms are NaN."""
    time_s, off_plane_m = sightings[:2]
    near = np.flatnonzero(~(off_plane_m - _MOST_PLANE_DRIFT_M_S * np.abs(elapsed_s - time_s) > range_m))
    time_s, _, until_nearest_s, miss_m2, speed_m2_s2 = sightings.take(near, axis=1)
    since_s = elapsed_s - time_s
    bent_m = MOST_SLIP_M_S * np.abs(since_s) + _MOST_ACCELERATION_M_S2 / 2 * since_s**2
    return np.extract(~(miss_m2 + speed_m2_s2 * (since_s - until_nearest_s) ** 2 > (range_m + bent_m) ** 2), near)
