"""The shape and the rotation of the Earth."""

from dataclasses import dataclass

import numpy as np

from leofast._checks import Floats

ROTATION_RAD_S = 7.2921159e-5
GRAVITY_M3_S2 = 3.986004418e14
DAY_S = 86400.0
_J2000_UNIX_S = 946728000.0


def dot(first: Floats, second: Floats) -> Floats:
    """Return the scalar products of (...,3) vectors."""
    return np.asarray(np.einsum("...k,...k->...", first, second))


def cross(first: Floats, second: Floats) -> Floats:
    """Return the cross products of (...,3) vectors. For small arrays, np.cross takes several times as long."""
    (a, b, c), (x, y, z) = _components(first), _components(second)
    return _vectors(b * z - c * y, c * x - a * z, a * y - b * x)


def unit(vectors: Floats) -> Floats:
    """Return (...,3) vectors scaled to the length 1."""
    return np.asarray(vectors / np.sqrt(dot(vectors, vectors))[..., None])


def _components(vectors: Floats) -> tuple[Floats, Floats, Floats]:
    return vectors[..., 0], vectors[..., 1], vectors[..., 2]


def _vectors(first: Floats, *others: Floats) -> Floats:
    """Stack components on a last axis. The others are broadcast to the shape of the first."""
    joined = np.empty((*first.shape, 1 + len(others)))
    for at, component in enumerate((first, *others)):
        joined[..., at] = component
    return joined


def zenith(lat_lon_deg: Floats) -> Floats:
    """Return the (...,3) Earth-fixed unit vectors that point up at (...,2) geodetic coordinates."""
    angles = np.radians(lat_lon_deg)
    cos, sin = np.cos(angles), np.sin(angles)
    return _vectors(cos[..., 0] * cos[..., 1], cos[..., 0] * sin[..., 1], sin[..., 0])


def direction_lat_lon_deg(direction: Floats) -> Floats:
    """Invert `zenith`, for vectors of any length."""
    x, y, z = _components(direction)
    return np.asarray(np.degrees(_vectors(np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x))))


@dataclass(frozen=True)
class Ellipsoid:
    """The surface that users stand on."""

    radius_m: float
    flattening: float

    @property
    def _eccentricity_squared(self) -> float:
        return self.flattening * (2 - self.flattening)

    def _normal_length_m(self, sin_lat: Floats) -> Floats:
        return np.asarray(self.radius_m / np.sqrt(1 - self._eccentricity_squared * sin_lat**2))

    def position_m(self, lat_lon_deg: Floats) -> Floats:
        """Return the (...,3) Earth-fixed positions of points on the surface."""
        up = zenith(lat_lon_deg)
        position = self._normal_length_m(up[..., 2:]) * up
        position[..., 2] *= 1 - self._eccentricity_squared
        return position

    def intersection_m(self, origin_m: Floats, direction: Floats) -> Floats:
        """Return where (...,3) rays from above the surface first meet it, or NaN where they miss it."""
        to_sphere = np.array([1, 1, 1 / (1 - self.flattening)]) / self.radius_m
        start, step = origin_m * to_sphere, direction * to_sphere
        approach, outside = -dot(start, step), dot(start, start) - 1
        discriminant = approach**2 - dot(step, step) * outside
        root = np.sqrt(np.where((discriminant >= 0) & (approach > 0), discriminant, np.nan))
        return np.asarray(origin_m + direction * (outside / (approach + root))[..., None])

    def lat_lon_deg(self, position_m: Floats) -> Floats:
        """Return the (...,2) geodetic coordinates of the points below Earth-fixed positions."""
        x, y, z = _components(position_m)
        from_axis_m, squared = np.hypot(x, y), self._eccentricity_squared
        north_m, out_m = z, from_axis_m * (1 - squared)
        # This is Bowring's method, whose first iteration is already accurate to centimetres.
        for _ in range(2 if self.flattening else 0):
            reduced = np.arctan2((1 - self.flattening) * north_m, out_m)
            north_m = z + squared / (1 - self.flattening) * self.radius_m * np.sin(reduced) ** 3
            out_m = from_axis_m - squared * self.radius_m * np.cos(reduced) ** 3
        return np.asarray(np.degrees(_vectors(np.arctan2(north_m, out_m), np.arctan2(y, x))))


SPHERE = Ellipsoid(6371e3, 0.0)
WGS84 = Ellipsoid(6378137.0, 1 / 298.257223563)


def sidereal_angle_rad(unix_s: Floats) -> Floats:
    """Return Greenwich mean sidereal time (IAU 1982), taking UTC for UT1, from which it is within 0.9 s."""
    elapsed_s = unix_s - _J2000_UNIX_S
    centuries = elapsed_s / (36525 * DAY_S)
    drift_s = (8640184.812866 + (0.093104 - 6.2e-6 * centuries) * centuries) * centuries
    return (67310.54841 + elapsed_s % DAY_S + drift_s) % DAY_S * (2 * np.pi / DAY_S)


def earth_fixed(inertial: Floats, angle_rad: Floats) -> Floats:
    """Return (...,3) inertial vectors on the axes of an Earth that has turned by (...) angles."""
    cos, sin = np.cos(angle_rad), np.sin(angle_rad)
    x, y, z = _components(inertial)
    return _vectors(cos * x + sin * y, cos * y - sin * x, z)
