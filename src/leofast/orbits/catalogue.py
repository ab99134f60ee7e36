"""Real satellites, propagated by SGP4."""

from collections import Counter
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from sgp4.api import WGS72, Satrec, SatrecArray

from leofast._checks import Flags, Floats
from leofast.orbits.earth import DAY_S, GRAVITY_M3_S2, WGS84, dot, sidereal_angle_rad
from leofast.orbits.ephemeris import Elements, median_epoch, nearest_in_time, utc
from leofast.orbits.serving import States

# A satellite counts as steady if the velocity that SGP4 reports is this close to the change in its position.
MOST_SLIP_M_S = 50.0

_UNIX_EPOCH_JD = 2440587.5
_SGP4_EPOCH_JD = 2433281.5  # 31 December 1949
_LOWEST_RADIUS_M = WGS84.radius_m + 100e3
# Short-period perturbations keep the radius within this factor of the apogee, but diverging drag terms do not.
_APOGEE_MARGIN = 1.02
_PROBE_S = 1.0
_FAULTS = ("decayed or rejected by SGP4", "stale", "implausible")


def _satrec(record: tuple[Any, ...]) -> Any:
    _, epoch_s, revolutions, eccentricity, inclination, node, perigee, anomaly, bstar = record
    epoch_days = epoch_s / DAY_S + (_UNIX_EPOCH_JD - _SGP4_EPOCH_JD)
    degree, motion_rad_min = np.pi / 180, revolutions * 2 * np.pi / 1440
    satellite = Satrec()
    # The number 1 is a stand-in, as sgp4init refuses those above 339999. SGP4 ignores the mean motion's derivatives.
    satellite.sgp4init(
        *(WGS72, "i", 1, epoch_days, bstar, 0.0, 0.0, eccentricity),
        *(perigee * degree, inclination * degree, anomaly * degree, motion_rad_min, node * degree),
    )
    return satellite


class _Propagator(NamedTuple):
    each: NDArray[np.object_]  # This holds a Satrec for each satellite.
    together: Any  # This is the SatrecArray of them all.
    # This is the greatest plausible radius, or 0 if the satellite decayed between its epoch and the start.
    highest_m: Floats
    epoch_unix_s: Floats
    aloft: Flags  # This says whether the perigee is above the ground.


class Catalogue:
    """One element set per satellite. A satellite is left out at any time when its orbit cannot be trusted."""

    earth = WGS84

    def __init__(self, elements: Elements, start_unix_s: float, max_age_days: float) -> None:
        self._elements = nearest_in_time(elements, start_unix_s)
        self._start_unix_s = start_unix_s
        self._max_age_days = max_age_days
        # This finds the largest number of element sets that are valid at any one time.
        epochs = self._sorted_epochs
        within = np.searchsorted(epochs, epochs + 2 * max_age_days * DAY_S, side="right") - np.arange(len(epochs))
        self._most_fresh = int(within.max())

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("_propagator", "_sorted_epochs")}

    @property
    def ids(self) -> NDArray[np.int64]:
        return self._elements["id"]

    @cached_property
    def _propagator(self) -> _Propagator:
        elements = self._elements
        satellites = [_satrec(record) for record in elements.tolist()]
        ages_min = (self._start_unix_s - elements["epoch_unix_s"]) / 60
        # Days after a decay, SGP4's drag polynomial lifts a satellite back to plausible heights, and reports no error.
        fallen = [
            age_min > 0 and any(satellite.sgp4_tsince(share * age_min)[0] for share in (0.5, 0.8))
            for satellite, age_min in zip(satellites, ages_min.tolist(), strict=True)
        ]
        motion_rad_s = elements["revolutions_per_day"] * 2 * np.pi / DAY_S
        axis_m = np.cbrt(GRAVITY_M3_S2 / motion_rad_s**2)
        return _Propagator(
            each=np.fromiter(satellites, object),
            together=SatrecArray(satellites),
            highest_m=np.where(fallen, 0, _APOGEE_MARGIN * axis_m * (1 + elements["eccentricity"])),
            epoch_unix_s=elements["epoch_unix_s"].copy(),
            aloft=axis_m * (1 - elements["eccentricity"]) > WGS84.radius_m,
        )

    @cached_property
    def _sorted_epochs(self) -> Floats:
        return np.sort(self._elements["epoch_unix_s"])

    def _stale(self, unix_s: Floats | float, epoch_unix_s: Floats) -> Flags:
        return np.asarray(np.abs(unix_s - epoch_unix_s) > self._max_age_days * DAY_S)

    def fresh(self, elapsed_s: float, chosen: NDArray[np.intp]) -> NDArray[np.intp]:
        """Return those of the chosen satellites whose element sets are not too old at this time."""
        return chosen[~self._stale(self._start_unix_s + elapsed_s, self._propagator.epoch_unix_s[chosen])]

    def check_time(self, elapsed_s: float, what: str) -> None:
        """Refuse a time at which most of the file's usable element sets are too old."""
        unix_s = self._start_unix_s + elapsed_s
        epochs, age_s = self._sorted_epochs, self._max_age_days * DAY_S
        if 2 * (epochs.searchsorted(unix_s + age_s, "right") - epochs.searchsorted(unix_s - age_s)) < self._most_fresh:
            epoch = median_epoch(self._elements)
            raise ValueError(
                f"{what}, {utc(unix_s):%Y-%m-%d %H:%M} UTC, is {abs(unix_s - epoch.timestamp()) / DAY_S:,.1f} days "
                f"from the median epoch of the elements, {epoch:%Y-%m-%d %H:%M} UTC, and positions would be far off; "
                f"use a nearer time or another file, or raise max_age_days from {self._max_age_days:g}"
            )

    def _propagate(self, elapsed_s: Floats, chosen: NDArray[np.intp] | None = None) -> tuple[States, list[Flags]]:
        """Return the states in TEME of all satellites or some, and (S,T) flags for each of _FAULTS."""
        unix_s = self._start_unix_s + elapsed_s
        days, seconds = np.divmod(unix_s, DAY_S)
        each, satellites, highest_m, epoch_unix_s, _ = self._propagator
        if chosen is not None and len(chosen) < len(each):
            satellites = SatrecArray(each[chosen].tolist())
            highest_m, epoch_unix_s = highest_m[chosen], epoch_unix_s[chosen]
        error, position_km, velocity_km_s = satellites.sgp4(_UNIX_EPOCH_JD + days, seconds / DAY_S)
        radius_m = 1e3 * np.sqrt(dot(position_km, position_km))
        plausible = (radius_m > _LOWEST_RADIUS_M) & (radius_m < highest_m[:, None])
        faults = [error != 0, self._stale(unix_s, epoch_unix_s[:, None]), ~plausible]
        position_km[faults[0] | faults[1] | faults[2]] = np.nan
        return States(1e3 * position_km, 1e3 * velocity_km_s, sidereal_angle_rad(unix_s)), faults

    def states(self, elapsed_s: Floats) -> States:
        return self._propagate(elapsed_s)[0]

    def probe(self, elapsed_s: float, chosen: NDArray[np.intp]) -> tuple[States, Flags]:
        """Return the states of some satellites, in ascending order, and which of them are steady.

        A steady satellite moves at the velocity that SGP4 reports, and stays above the ground. If the drag terms have
        diverged, its position advances much faster than that velocity.
        """
        both = self._propagate(np.array([elapsed_s, elapsed_s + _PROBE_S]), chosen)[0]
        slip = (both.position_m[:, 1] - both.position_m[:, 0]) / _PROBE_S - both.velocity_m_s[:, 0]
        now = States(both.position_m[:, :1], both.velocity_m_s[:, :1], both.earth_angle_rad[:1])
        return now, (dot(slip, slip) < (MOST_SLIP_M_S / 2) ** 2) & self._propagator.aloft[chosen]

    def faults(self, last_s: float) -> Counter[str]:
        """Count, by cause, the satellites that are left out at the start or `last_s` after it."""
        first, last = np.select(self._propagate(np.array([0.0, last_s]))[1], [1, 2, 3]).T
        return Counter(_FAULTS[fault - 1] for fault in np.sort(np.where(first, first, last)) if fault)
