"""A trial's random numbers. Each is indexed by its purpose, so that changing a setting does not shift the others."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from leofast._checks import Floats
from leofast.orbits.sight import Positions
from leofast.orbits.users import disc_lat_lon_deg
from leofast.radio.downlink import DRAWS_PER_LINK
from leofast.scenario._philox import uniform_rows
from leofast.scenario.configuration.settings import Settings

_PLACES, _LINKS, _GROUPS = 0, 1, 2


class Draws:
    """Uniform numbers from a counter-based generator that is keyed by the seed and the trial."""

    def __init__(self, seed: int, trial: int) -> None:
        self._key = np.random.SeedSequence(seed, spawn_key=(trial,)).generate_state(2, np.uint64).tolist()

    def places(self, users: int) -> Floats:
        """Return (U,2) numbers for the users' places. Asking for more users only adds rows."""
        return uniform_rows(self._key, _PLACES, 0, np.zeros(users, np.int64), np.arange(users), 2)

    def groups(self, users: int, groups: int) -> Floats:
        """Return (U,2) numbers for the centre of each user's group. The users join the groups in turn."""
        return uniform_rows(self._key, _GROUPS, 0, np.zeros(users, np.int64), np.arange(users) % groups, 2)

    def links(self, frame: int, satellite_ids: NDArray[np.int64], users: Positions) -> Floats:
        """Return (...,DRAWS_PER_LINK) numbers that depend on the frame, the satellite's id and the user's index."""
        zeros = np.zeros(np.broadcast(satellite_ids, users).shape, np.int64)
        streams, rows = (zeros + satellite_ids).ravel(), (zeros + users).ravel()
        return uniform_rows(self._key, _LINKS, frame % 2**63, streams, rows, DRAWS_PER_LINK).reshape(
            *zeros.shape, DRAWS_PER_LINK
        )

    def frames(self, first: int, satellite_ids: NDArray[np.int64], users: int) -> Floats:
        """Return the (T L,U,DRAWS_PER_LINK) numbers of `links` for (T,L) satellites in the frames from `first` on."""
        streams, rows = satellite_ids.repeat(users, axis=1), np.arange(satellite_ids.shape[1] * users) % users
        each = [uniform_rows(self._key, _LINKS, at, own, rows, DRAWS_PER_LINK) for at, own in enumerate(streams, first)]
        return np.concatenate(each).reshape(-1, users, DRAWS_PER_LINK)


def drawn_places(scenario: Settings, center: tuple[float, float], trials: Sequence[Draws]) -> Floats:
    """Return the latitudes and longitudes of the random users of these trials, one trial after another."""
    count = int(scenario.num_users)
    uniform = np.concatenate([draws.places(count) for draws in trials])
    if scenario.user_groups is None:
        return disc_lat_lon_deg(center, scenario.user_radius_km, uniform)
    groups = np.concatenate([draws.groups(count, scenario.user_groups) for draws in trials])
    centres = disc_lat_lon_deg(center, scenario.user_radius_km, groups)
    return disc_lat_lon_deg(centres, scenario.group_radius_km, uniform)
