"""How far from the geostationary arc a user sees a satellite."""

import numpy as np

from leofast._checks import Floats
from leofast.orbits.earth import GRAVITY_M3_S2, ROTATION_RAD_S, unit
from leofast.orbits.serving import ServingSet
from leofast.orbits.sight import Positions, Terminals

_ARC_RADIUS_M = (GRAVITY_M3_S2 / ROTATION_RAD_S**2) ** (1 / 3)
_ITERATIONS = 3  # Each one divides the error by about 30.
_NEAR_POLE = 0.1  # This is the sine of the angle from a celestial pole.
_LONGITUDES_RAD = np.linspace(0, 2 * np.pi, 64, endpoint=False)


def _towards(line: Floats, place: Floats, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Return the cosine between (3,K) lines of sight and the arc's points (x, y, 0), and those points' distances."""
    x, y, z = x - place[0], y - place[1], -place[2]
    distance = np.sqrt(x * x + y * y + z * z)
    return (line[0] * x + line[1] * y + line[2] * z) / distance, distance


def arc_angle_deg(satellites: ServingSet, users: Terminals, satellite: Positions, user: Positions) -> Floats:
    """Return the angle at the user from the satellite to the nearest point of the arc. The indices broadcast.

    The whole arc counts, also its part below the horizon, so the angle exists at the poles too. That part can bring
    a satellite within an avoidance angle only if the satellite's elevation is less than that angle.
    """
    satellite, user = np.broadcast_arrays(satellite, user)
    place_m = users.position_m.take(user.ravel(), axis=0)
    line = unit(satellites.position_m.take(satellite.ravel(), axis=0) - place_m).T.copy()
    place = np.divide(place_m.T, _ARC_RADIUS_M, order="C")
    # The cosine is stationary at the point of the arc whose longitude is that of line + place * cosine / distance.
    weight = from_pole = np.sqrt(line[0] ** 2 + line[1] ** 2)
    for _ in range(_ITERATIONS):
        x, y = line[:2] + weight * place[:2]
        length = np.sqrt(x * x + y * y) + 1e-300
        cosine, distance = _towards(line, place, x / length, y / length)
        weight = cosine / distance
    # Near a celestial pole the iteration can cycle. All of the arc is about equally far there, so samples suffice.
    if (polar := np.flatnonzero(from_pole < _NEAR_POLE)).size:
        line, place = line[:, polar], place[:, polar]
        samples = zip(np.cos(_LONGITUDES_RAD), np.sin(_LONGITUDES_RAD), strict=True)
        cosine[polar] = np.max([_towards(line, place, x, y)[0] for x, y in samples], axis=0)
    return np.asarray(np.degrees(np.arccos(cosine.clip(-1, 1))).reshape(user.shape))
