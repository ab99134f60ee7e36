"""Noticing a centre that suits the users or the orbits badly. The serving satellites are chosen around it."""

import math
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime

import numpy as np

from leofast._checks import Floats
from leofast.orbits.earth import SPHERE, zenith
from leofast.orbits.serving import Constellation, ServingSet, serving_sets
from leofast.orbits.sight import Sight, Terminals
from leofast.orbits.users import middle
from leofast.readers.problems import counted

_NOTABLE_RATIO = 1.25  # A warning is given if the centre raises the power that the users need by this factor.
_NEAR_KM = 500.0  # Users this near the centre on average share its satellites, so that nothing need be propagated.


def ground_km(lat_lon_deg: Floats, up: Floats) -> Floats:
    """Return the distance along the ground from one place to those with the zenith vectors `up`."""
    return np.asarray(SPHERE.radius_m / 1e3 * np.arccos((up @ zenith(lat_lon_deg)).clip(-1, 1)))


def relative_gains(sight: Sight) -> Floats:
    """Return the gains that range and the element's pattern give, up to a common factor."""
    return np.asarray((sight.direction[..., 2] / sight.distance_m) ** 2 * (sight.elevation_deg > 0))


def _relative_power(sets: Iterable[ServingSet], users: Terminals) -> float:
    """Estimate the power that the users need from these satellites, up to a common factor.

    The power is inversely proportional to a user's best gain if the user has one link, and to its summed gains if it
    has many. The estimate takes the geometric mean of the two.
    """
    total = 0.0
    for satellites in sets:
        sight = Sight.of(satellites, users, np.arange(len(satellites.ids))[:, None], np.arange(len(users.ids)))
        gains = relative_gains(sight)
        with np.errstate(divide="ignore"):
            total += np.sum((gains.max(axis=0) * gains.sum(axis=0)) ** -0.5)
    return float(total)


def far_centre_note(
    constellation: Constellation,
    center: tuple[float, float],
    users: Terminals,
    serving: Sequence[ServingSet],
    elapsed_s: Floats,
    *,
    live: bool = False,
) -> list[str]:
    """Return a note if the satellites over the users would serve them much better than those over the centre."""
    lat, lon = map(math.radians, center)
    x, y, z = users.up.sum(axis=0).tolist()  # Plain floats keep this test cheap in a live loop.
    towards_centre = math.cos(lat) * (x * math.cos(lon) + y * math.sin(lon)) + z * math.sin(lat)
    if towards_centre > math.cos(1e3 * _NEAR_KM / SPHERE.radius_m) * math.hypot(x, y, z):
        return []
    lat, lon = amid = middle(users.lat_lon_deg)
    own = serving_sets(constellation, amid, len(serving[0].ids), elapsed_s)
    now, better = _relative_power(serving, users), _relative_power(own, users)
    if now <= _NOTABLE_RATIO * better:
        return []
    cost = f"they may need {now / better:.2g} times the power" if now < 50 * better else "these hardly reach them"
    away_km = ground_km(np.array(center), zenith(np.array(amid)))
    remedy = f"center = [{lat:.1f}, {lon:.1f}]" if live else 'center = "auto" (--center auto)'
    return [
        f"the users, near {lat:.1f},{lon:.1f}, are {away_km:,.0f} km from center "
        f"({center[0]:g},{center[1]:g}), around which the satellites are chosen, so {cost}; set {remedy}"
    ]


def far_users_note(
    constellation: Constellation,
    center: tuple[float, float],
    users: Terminals,
    serving: Sequence[ServingSet],
    elapsed_s: Floats,
) -> list[str]:
    """Return a note if some users see none of the first serving set, or else that of `far_centre_note`."""
    hidden = ~serving[0].above_horizon(constellation.earth, users.lat_lon_deg).any(axis=0)
    if not serving[0].above_horizon(constellation.earth, np.array([center])).any():
        return []
    if not hidden.any():
        return far_centre_note(constellation, center, users, serving, elapsed_s)
    lat, lon = users.lat_lon_deg[0]
    remedy = 'set center = "auto"' if hidden.all() else 'set num_satellites = "all", move center or lower num_users'
    return [
        f"every serving satellite is below the horizon for {hidden.sum()} of the {counted(hidden.size, 'user')}, "
        f"too far from the centre; the nearest user is at {lat:.2f},{lon:.2f}, so {remedy}"
    ]


def horizon_note(
    constellation: Constellation,
    center: tuple[float, float],
    serving: Sequence[ServingSet],
    time_of_frame: Callable[[int], datetime],
) -> list[str]:
    """Return a note if, in one of the first frames, a serving satellite is below the horizon at the centre."""
    visible = [int(each.above_horizon(constellation.earth, np.array([center])).sum()) for each in serving]
    if min(visible) == (wanted := len(serving[0].ids)):
        return []
    return [
        f"too few satellites are above the horizon at {center[0]:g},{center[1]:g}: {min(visible)} of the {wanted} "
        f"nearest at {time_of_frame(int(np.argmin(visible))):%Y-%m-%d %H:%M:%S} UTC; "
        "change center, start or the constellation, or lower num_satellites"
    ]
