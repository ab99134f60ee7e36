"""Real satellites, propagated by SGP4."""

from collections import Counter
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sgp4.api import WGS72, Satrec, SatrecArray

from leofast._checks import Floats
from leofast.orbits.earth import DAY_S, GRAVITY_M3_S2, WGS84, sidereal_angle_rad
from leofast.orbits.ephemeris import Elements, median_epoch, nearest_in_time, utc
from leofast.orbits.serving import States

_UNIX_EPOCH_JD = 2440587.5
_SGP4_EPOCH_JD = 2433281.5  # 31 December 1949
_LOWEST_RADIUS_M = WGS84.radius_m + 100e3
_APOGEE_MARGIN = 1.02  # short-period terms stay well inside; drag terms that have run away do not
_FAULTS = ("", "decayed or rejected by SGP4", "stale", "implausible")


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


class Catalogue:
    """One element set per satellite. A satellite is left out at any time when its orbit cannot be trusted."""

    earth = WGS84

    def __init__(self, elements: Elements, start_unix_s: float, max_age_days: float) -> None:
        self._elements = nearest_in_time(elements, start_unix_s)
        self._start_unix_s = start_unix_s
        self._max_age_days = max_age_days
        # Those of the file's epochs that any one time could use.
        epochs = np.sort(self._elements["epoch_unix_s"])
        within = np.searchsorted(epochs, epochs + 2 * max_age_days * DAY_S, side="right") - np.arange(len(epochs))
        self._most_fresh = int(within.max())

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_propagator"}

    @property
    def ids(self) -> NDArray[np.int64]:
        return self._elements["id"]

    @cached_property
    def _propagator(self) -> tuple[Any, NDArray[np.bool_]]:
        """Return SGP4 for every satellite, and which of them came down between their epoch and the start."""
        satellites = [_satrec(record) for record in self._elements.tolist()]
        ages_min = (self._start_unix_s - self._elements["epoch_unix_s"]) / 60
        # Days after a decay, SGP4's drag polynomial brings a satellite back up, through plausible heights, as code 0.
        fallen = [
            age_min > 0 and any(satellite.sgp4_tsince(share * age_min)[0] for share in (0.5, 0.8))
            for satellite, age_min in zip(satellites, ages_min.tolist(), strict=True)
        ]
        return SatrecArray(satellites), np.array(fallen)

    def _stale(self, unix_s: Floats) -> NDArray[np.bool_]:
        return np.asarray(np.abs(unix_s - self._elements["epoch_unix_s"][:, None]) > self._max_age_days * DAY_S)

    def check_time(self, elapsed_s: float, what: str) -> None:
        """Refuse a time at which most of the element sets that the file could offer are stale."""
        unix_s = self._start_unix_s + elapsed_s
        if 2 * (~self._stale(np.array([unix_s]))).sum() < self._most_fresh:
            epoch = median_epoch(self._elements)
            raise ValueError(
                f"{what}, {utc(unix_s):%Y-%m-%d %H:%M} UTC, is {abs(unix_s - epoch.timestamp()) / DAY_S:,.1f} days "
                f"from the median epoch of the elements, {epoch:%Y-%m-%d %H:%M} UTC, and positions would be far off; "
                f"use a nearer time or another file, or raise max_age_days from {self._max_age_days:g}"
            )

    def _propagate(self, elapsed_s: Floats) -> tuple[States, NDArray[np.int64]]:
        """Return the states in TEME, and (S,T) indices into _FAULTS."""
        unix_s = self._start_unix_s + elapsed_s
        days, seconds = np.divmod(unix_s, DAY_S)
        satellites, fallen = self._propagator
        error, position_km, velocity_km_s = satellites.sgp4(_UNIX_EPOCH_JD + days, seconds / DAY_S)
        motion_rad_s = self._elements["revolutions_per_day"] * 2 * np.pi / DAY_S
        apogee_m = np.cbrt(GRAVITY_M3_S2 / motion_rad_s**2) * (1 + self._elements["eccentricity"])
        radius_m = 1e3 * np.sqrt(np.einsum("stk,stk->st", position_km, position_km))
        plausible = (radius_m > _LOWEST_RADIUS_M) & (radius_m < _APOGEE_MARGIN * apogee_m[:, None]) & ~fallen[:, None]
        fault = np.select([error != 0, self._stale(unix_s), ~plausible], [1, 2, 3])
        position_km[fault != 0] = np.nan
        return States(1e3 * position_km, 1e3 * velocity_km_s, sidereal_angle_rad(unix_s)), fault

    def states(self, elapsed_s: Floats) -> States:
        return self._propagate(elapsed_s)[0]

    def faults(self, last_s: float) -> Counter[str]:
        """Count, by cause, the satellites that are left out at the start or `last_s` after it."""
        first, last = self._propagate(np.array([0.0, last_s]))[1].T
        return Counter(_FAULTS[fault] for fault in np.sort(np.where(first, first, last)) if fault)
