"""The power flux density that beams put on the ground, its limit, and the beams' outlines."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from leofast._checks import Complexes, Floats, Indices
from leofast.orbits.earth import Ellipsoid, dot
from leofast.orbits.serving import ServingSet
from leofast.orbits.sight import Positions, Sight, Terminals
from leofast.radio._network_kernels import Transmission
from leofast.radio.array import PlanarArray
from leofast.radio.pairs import Groups

# Each row is a band in GHz, and its limit up to 5 degrees of elevation and from 25 degrees.
_ARTICLE_21 = ((2.5, 2.69, -136, -125), (10.7, 11.7, -126, -116), (11.7, 12.5, -124, -114), (19.3, 19.7, -115, -105))
_PAIRS_PER_BATCH = 2**16
_OUTLINE_POINTS = 24


def flux_limit_db(carrier_hz: float, elevation_deg: ArrayLike, bandwidth_hz: float = 1e6) -> Floats | None:
    """Return the limit on one satellite's flux density in dB(W/m^2) per MHz, by Article 21 of the Radio Regulations.

    A signal's density is the same across its band, so the strictest limit that it overlaps holds. The result is None
    if it overlaps none. The limit is on the power in any 1 MHz, so a narrower signal may have a higher density.
    """
    lowest_hz, highest_hz = round(carrier_hz - bandwidth_hz / 2), round(carrier_hz + bandwidth_hz / 2)
    limits = [
        limits_db
        for start_ghz, end_ghz, *limits_db in _ARTICLE_21
        if lowest_hz < round(end_ghz * 1e9) and highest_hz > round(start_ghz * 1e9)
    ]
    if not limits:
        return None
    limit_db = np.interp(np.asarray(elevation_deg, float), (5, 25), min(limits))
    return np.asarray(limit_db + 10 * np.log10(max(1e6 / bandwidth_hz, 1)))


@dataclass(frozen=True)
class Emission:
    """(K,N) beams, which the satellites at the (K,) positions `senders` send at the same time."""

    array: PlanarArray
    satellites: ServingSet
    senders: Indices
    beams: Complexes

    def _eirp_w(self, groups: Groups, group: Positions, direction: Floats) -> Floats:
        """Return the summed EIRP of a group of beams in each of (P,3) directions on the body axes."""
        array, count = self.array, len(self.beams)
        steering = (np.ascontiguousarray(direction[:, :2]), array.rows, array.columns, array.spacing_wavelengths)
        # No direction is that of a beam's own pair, so the kernel counts every beam as interference.
        pairs, nobody = np.column_stack([group, group]).astype(np.int32), np.zeros(0, np.int32)
        unkept = np.zeros(count, bool)
        kernel = Transmission(steering, pairs, self.beams, groups.order, groups.starts, unkept, nobody, nobody)
        summed = kernel.interference(np.arange(len(group), dtype=np.int32))[0]
        return np.asarray(summed * array.element_amplitude(direction) ** 2)

    def fluxes(self, places: Terminals) -> Iterator[tuple[Positions, Positions, Floats, Floats]]:
        """Yield batches of sending satellites and of places that see them, with elevations and fluxes in W/m^2."""
        groups = Groups(self.senders, len(self.satellites.ids))
        sending, horizon_m = np.flatnonzero(groups.sizes), dot(places.position_m, places.up)
        up = places.up.T.copy()
        for some in np.array_split(sending, max(min(len(sending), len(sending) * len(horizon_m) // 2**20), 1)):
            in_sight = np.flatnonzero(np.einsum("lk,km->lm", self.satellites.position_m[some], up) > horizon_m)
            for first in range(0, len(in_sight), _PAIRS_PER_BATCH):
                row, place = np.divmod(in_sight[first : first + _PAIRS_PER_BATCH], len(horizon_m))
                sight = Sight.of(self.satellites, places, some[row], place)
                flux = self._eirp_w(groups, some[row], sight.direction) / (4 * np.pi * sight.distance_m**2)
                yield some[row], place, sight.elevation_deg, flux

    def outlines(self, aims: Floats, earth: Ellipsoid) -> Floats:
        """Return (K,24,2) latitudes and longitudes at which each beam's gain is half that of its peak.

        The peak is that of the lobe near the beam's aim, given as (K,2) direction cosines. An outline that would leave
        the Earth follows the horizon.
        """
        array, count = self.array, len(self.beams)
        numbers = np.arange(count, dtype=np.int32)
        groups, origin_m = Groups(numbers, count), self.satellites.position_m[self.senders, None]
        to_null = np.minimum(1 / (array.spacing_wavelengths * np.array([array.rows, array.columns])), 2)

        def traced(cosines: Floats) -> tuple[Floats, Floats]:
            """Return the gains in (K,P,2) directions, which are 0 off the Earth, and the points that they reach."""
            direction = np.dstack([cosines, np.sqrt(np.maximum(1 - dot(cosines, cosines), 0))])
            gain = self._eirp_w(groups, numbers.repeat(cosines.shape[1]), direction.reshape(-1, 3))
            ground_m = earth.intersection_m(origin_m, direction @ self.satellites.body_axes[self.senders])
            return gain.reshape(cosines.shape[:2]) * np.isfinite(ground_m[..., 0]), ground_m

        # A beam that avoids other users peaks a little off its aim, so ever finer grids look for the peak.
        peak, grid = aims[:, None], (np.indices((5, 5)).reshape(2, -1).T - 2) * to_null
        for step in 0.25 / 2 ** np.arange(7):
            best = traced(peak + step * grid)[0].argmax(axis=1)
            peak = peak + step * grid[best, None]
        half = traced(peak)[0] / 2
        bearings = np.linspace(0, 2 * np.pi, _OUTLINE_POINTS, endpoint=False)
        rays = np.column_stack([np.cos(bearings), np.sin(bearings)]) * to_null
        # Each ray advances in steps too short to jump over a null, and the last of those steps is then bisected.
        radius = np.zeros((count, _OUTLINE_POINTS, 1))
        for step in np.r_[np.full(12, 0.125), 0.125 / 2 ** np.arange(1, 11)]:
            radius[traced(peak + (radius + step) * rays)[0] > half] += step
        return earth.lat_lon_deg(traced(peak + radius * rays)[1])
