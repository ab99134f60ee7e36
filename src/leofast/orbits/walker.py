"""Walker constellations: circular orbits over a sphere."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from leofast._checks import Floats
from leofast.orbits.earth import GRAVITY_M3_S2, ROTATION_RAD_S, SPHERE, Ellipsoid, earth_fixed
from leofast.orbits.serving import States

PATTERNS = ("delta", "star")


@dataclass(frozen=True)
class Walker:
    """One shell, i: T/P/F. Slot s of plane p, both counted from 0, has the identifier p T/P + s + 1."""

    inclination_deg: float
    satellites: int
    planes: int
    phasing: int
    altitude_km: float
    offset_s: float = 0.0  # The satellites and the Earth have moved for this long before the first frame.
    pattern: str = "delta"
    earth: Ellipsoid = SPHERE
    # A star spreads its ascending nodes over this angle, and a delta over the whole equator.
    star_spread_deg: float = 180.0

    @property
    def ids(self) -> NDArray[np.int64]:
        return np.arange(1, self.satellites + 1, dtype=np.int64)

    def states(self, elapsed_s: Floats) -> States:
        per_plane = self.satellites // self.planes
        plane, slot = np.divmod(np.arange(self.satellites), per_plane)
        radius_m = self.earth.radius_m + 1e3 * self.altitude_km
        motion_rad_s = np.sqrt(GRAVITY_M3_S2 / radius_m**3)
        time_s = self.offset_s + elapsed_s

        spread_rad = np.radians(self.star_spread_deg if self.pattern == "star" else 360)
        node, tilt = spread_rad * plane / self.planes, np.radians(self.inclination_deg)
        to_node = np.stack([np.cos(node), np.sin(node), np.zeros_like(node)], axis=-1)
        to_apex = np.stack(
            [-np.sin(node) * np.cos(tilt), np.cos(node) * np.cos(tilt), np.full_like(node, np.sin(tilt))], axis=-1
        )
        phase = 2 * np.pi * (slot / per_plane + self.phasing * plane / self.satellites)
        latitude_argument = (phase[:, None] + motion_rad_s * time_s)[..., None]
        cos, sin = np.cos(latitude_argument), np.sin(latitude_argument)
        return States(
            radius_m * (cos * to_node[:, None] + sin * to_apex[:, None]),
            radius_m * motion_rad_s * (cos * to_apex[:, None] - sin * to_node[:, None]),
            ROTATION_RAD_S * time_s,
        )


@dataclass(frozen=True)
class Shells:
    """Several Walker shells, whose satellites are numbered consecutively from one shell to the next."""

    shells: tuple[Walker, ...]
    earth: Ellipsoid = SPHERE

    @property
    def ids(self) -> NDArray[np.int64]:
        return np.arange(1, sum(shell.satellites for shell in self.shells) + 1, dtype=np.int64)

    def states(self, elapsed_s: Floats) -> States:
        each = [shell.states(elapsed_s) for shell in self.shells]
        # Each shell's time offset turns the Earth by a different angle, so all states are given on axes that coincide
        # with the Earth-fixed ones at that moment.
        return States(
            np.concatenate([earth_fixed(states.position_m, states.earth_angle_rad) for states in each]),
            np.concatenate([earth_fixed(states.velocity_m_s, states.earth_angle_rad) for states in each]),
            np.zeros_like(elapsed_s),
        )
