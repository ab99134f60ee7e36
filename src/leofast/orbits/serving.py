"""The satellites of a frame: those nearest the centre, or all."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from leofast._checks import Floats
from leofast.orbits.earth import Ellipsoid, cross, dot, earth_fixed, unit, zenith

_STATES_PER_BATCH = 100_000


@dataclass(frozen=True)
class States:
    """S satellites at T times."""

    position_m: Floats  # (S,T,3) inertial; NaN where an orbit cannot be trusted
    velocity_m_s: Floats  # (S,T,3) inertial
    earth_angle_rad: Floats  # (T,) from the inertial axes to the Earth-fixed ones

    def squared_range_m2(self, place_m: Floats) -> Floats:
        """Return the (T,S) squared distances of the satellites from an Earth-fixed position."""
        offset_m = self.position_m - earth_fixed(place_m, -self.earth_angle_rad)
        return dot(offset_m, offset_m).T

    def placed(self, satellites: NDArray[np.intp]) -> tuple[Floats, Floats]:
        """Return the (T,L,3) positions and (T,L,3,3) body axes, as in a `ServingSet`, of (T,L) satellites."""
        times = np.arange(len(satellites))[:, None]
        inertial = np.array([self.position_m[satellites, times], self.velocity_m_s[satellites, times]])
        position_m, velocity_m_s = earth_fixed(inertial, self.earth_angle_rad[times])
        nadir = -unit(position_m)
        along = unit(velocity_m_s - dot(velocity_m_s, nadir)[..., None] * nadir)
        return position_m, np.concatenate([along, cross(nadir, along), nadir], axis=-1).reshape(*along.shape, 3)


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
        up = zenith(lat_lon_deg)
        return np.asarray(self.position_m @ up.T > dot(earth.position_m(lat_lon_deg), up))

    def taken(self, positions: NDArray[np.integer[Any]]) -> "ServingSet":
        """Return some of the satellites."""
        ids = tuple(self.ids[at] for at in positions.tolist())
        return ServingSet(ids, self.position_m[positions], self.body_axes[positions])


def nearest_sets(
    ids: NDArray[np.int64], states: States, squared_m2: Floats, count: int, elapsed_s: Floats
) -> Iterator[ServingSet]:
    """Yield the `count` satellites of least (T,S) range at each time."""
    for usable, time_s in zip(np.isfinite(squared_m2).sum(axis=1).tolist(), elapsed_s, strict=True):
        if usable < count:
            raise ValueError(
                f"too few satellites still have a usable orbit {time_s:,.0f} s after the start: "
                f"{usable:,}, and num_satellites is {count}"
            )
    # Docked spacecraft have the same elements. Such a tie goes to the lower identifier, so that the choice does not
    # depend on which other satellites are listed.
    last_m2 = np.partition(squared_m2, count - 1)[:, count - 1 : count]  # NaN sorts last
    inside, tied = squared_m2 < last_m2, squared_m2 == last_m2
    inside |= tied & (tied.cumsum(axis=1) <= count - inside.sum(axis=1, keepdims=True))
    nearest = inside.nonzero()[1].reshape(-1, count)
    for chosen, position_m, body_axes in zip(nearest, *states.placed(nearest), strict=True):
        yield ServingSet(tuple(ids[chosen].tolist()), position_m, body_axes)


def serving_sets(
    constellation: Constellation, center: tuple[float, float], count: int, elapsed_s: Floats
) -> Iterator[ServingSet]:
    """Yield the `count` satellites nearest `center` at each time, propagating all in batches of bounded size."""
    ids = constellation.ids
    center_m = constellation.earth.position_m(np.array(center))
    batch = max(1, _STATES_PER_BATCH // len(ids))
    for first in range(0, len(elapsed_s), batch):
        times_s = elapsed_s[first : first + batch]
        states = constellation.states(times_s)
        yield from nearest_sets(ids, states, states.squared_range_m2(center_m), count, times_s)


def all_satellites(constellation: Constellation, elapsed_s: float) -> ServingSet:
    """Return every satellite whose orbit can be trusted at this time."""
    states = constellation.states(np.array([elapsed_s]))
    trusted = np.flatnonzero(np.isfinite(states.position_m[:, 0, 0]))
    (position_m,), (body_axes,) = states.placed(trusted[None])
    return ServingSet(tuple(constellation.ids[trusted].tolist()), position_m, body_axes)
