"""The statistical channel of one frame."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from leofast import _checks
from leofast._checks import Complexes, Flags, Floats, Identifier
from leofast._immutable import HoldsArrays


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Channel(HoldsArrays):
    """What L satellites of N antennas know about U users in one frame.

    The channel from satellite l to user u is ``alpha[l,u] * response[l,u,:]``, where alpha is random and
    independent per link.

    Args:
        response: (L,U,N) complex array responses.
        mean: (L,U) real mean of alpha.
        variance: (L,U) variance of alpha.
        noise_w: the noise power at each user.
        satellite_ids, user_ids: distinct integers or strings, by which links are matched between frames.
            They default to 0, 1, 2, ...
        usable: (L,U) booleans; a pair that is not usable gets no link, but still interferes.
        distance_m: (L,U) ranges, for the baselines that go by distance.
    """

    response: Complexes
    mean: Floats
    variance: Floats
    noise_w: float
    satellite_ids: tuple[Identifier, ...]
    user_ids: tuple[Identifier, ...]
    usable: Flags
    distance_m: Floats | None

    def __init__(
        self,
        response: ArrayLike,
        mean: ArrayLike,
        variance: ArrayLike,
        noise_w: float,
        satellite_ids: Iterable[Identifier] | None = None,
        user_ids: Iterable[Identifier] | None = None,
        usable: ArrayLike | None = None,
        distance_m: ArrayLike | None = None,
    ) -> None:
        view = _checks.numeric_view("response", response, "iufc")
        if view.ndim != 3 or view.size == 0:
            raise ValueError(f"response must have shape (satellites, users, antennas), none 0, not {view.shape}")
        _checks.check_size(*view.shape)
        pairs = view.shape[:2]
        self._store(
            response=_checks.complex_array("response", view, view.shape),
            mean=_checks.real_array("mean", mean, pairs, signed=True),
            variance=_checks.real_array("variance", variance, pairs),
            noise_w=_checks.real_number("noise_w", noise_w, positive=True),
            satellite_ids=_checks.identifiers("satellite_ids", satellite_ids, pairs[0]),
            user_ids=_checks.identifiers("user_ids", user_ids, pairs[1]),
            usable=np.ones(pairs, bool) if usable is None else _checks.flag_array("usable", usable, pairs),
            distance_m=None if distance_m is None else _checks.real_array("distance_m", distance_m, pairs),
        )

    @property
    def num_satellites(self) -> int:
        """L."""
        return len(self.satellite_ids)

    @property
    def num_users(self) -> int:
        """U."""
        return len(self.user_ids)

    @property
    def num_antennas(self) -> int:
        """N."""
        return int(self.response.shape[2])

    def __repr__(self) -> str:
        return f"Channel({self.num_satellites} satellites, {self.num_users} users, {self.num_antennas} antennas)"
