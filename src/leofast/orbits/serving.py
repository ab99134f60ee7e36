"""The serving set: the satellites nearest the centre."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from leofast._checks import Floats
from leofast.orbits.earth import Ellipsoid, earth_fixed, zenith

_STATES_PER_BATCH = 100_000


@dataclass(frozen=True)
class States:
    """S satellites at T times."""

    position_m: Floats  # (S,T,3) inertial; NaN where an orbit cannot be trusted
    velocity_m_s: Floats  # (S,T,3) inertial
    earth_angle_rad: Floats  # (T,) from the inertial axes to the Earth-fixed ones


class Constellation(Protocol):
    """Satellites that can be placed at any time."""

    @property
    def ids(self) -> NDArray[np.int64]:
        """The identifiers, in ascending order."""

    @property
    def earth(self) -> Ellipsoid:
        """The surface that goes with these orbits."""

    def states(self, elapsed_s: Floats) -> States:
        """Place every satellite at the given times after the first frame."""


@dataclass(frozen=True)
class ServingSet:
    """L satellites at one time, by ascending identifier, on Earth-fixed axes."""

    ids: tuple[int, ...]
    position_m: Floats  # (L,3)
    body_axes: Floats  # (L,3,3) unit vectors: along track, across it, and to the Earth's centre

    def above_horizon(self, earth: Ellipsoid, lat_lon_deg: Floats) -> NDArray[np.bool_]:
        """Return (L,U): which satellites each of (U,2) places can see."""
        sight = self.position_m[:, None] - earth.position_m(lat_lon_deg)
        return np.asarray((sight * zenith(lat_lon_deg)).sum(axis=-1) > 0)


def _unit(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True))


def _body_axes(position_m: Floats, velocity_m_s: Floats) -> Floats:
    nadir = -_unit(position_m)
    along = _unit(velocity_m_s - (velocity_m_s * nadir).sum(axis=-1, keepdims=True) * nadir)
    return np.stack([along, np.cross(nadir, along), nadir], axis=-2)


def serving_sets(
    constellation: Constellation, center: tuple[float, float], count: int, elapsed_s: Floats
) -> Iterator[ServingSet]:
    """Yield the `count` satellites nearest `center` at each time, propagating in batches of bounded size."""
    ids = constellation.ids
    center_m = constellation.earth.position_m(np.array(center))
    batch = max(1, _STATES_PER_BATCH // len(ids))
    for first in range(0, len(elapsed_s), batch):
        states = constellation.states(elapsed_s[first : first + batch])
        angle_rad = states.earth_angle_rad
        offset_m = states.position_m - earth_fixed(center_m, -angle_rad)
        squared_m2 = np.einsum("stk,stk->ts", offset_m, offset_m)
        nearest = np.sort(np.argpartition(squared_m2, count - 1)[:, :count])  # (T,L); NaN sorts last
        times = np.arange(len(angle_rad))[:, None]
        position_m = earth_fixed(states.position_m[nearest, times], angle_rad[:, None])
        body_axes = _body_axes(position_m, earth_fixed(states.velocity_m_s[nearest, times], angle_rad[:, None]))
        for at, usable in enumerate(np.isfinite(squared_m2).sum(axis=1).tolist()):
            if usable < count:
                raise ValueError(
                    f"too few satellites still have a usable orbit {elapsed_s[first + at]:,.0f} s after the start: "
                    f"{usable:,}, and num_satellites is {count}"
                )
            yield ServingSet(tuple(ids[nearest[at]].tolist()), position_m[at], body_axes[at])
