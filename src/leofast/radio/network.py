"""The sparse form of an asynchronous channel: only the pairs that hear each other."""

from collections.abc import Iterable, Iterator, Sized
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from leofast import _checks
from leofast._checks import Complexes, Floats, Identifier, Indices
from leofast._immutable import HoldsArrays
from leofast.radio.channel import Channel, LinkStatistics
from leofast.radio.pairs import PairIndex


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Steering(HoldsArrays):
    """The responses of a uniform planar array, computed from directions as they are needed.

    For the cosines a and c, entry ``r * columns + k`` of a response is ``exp(-2 pi j spacing (r a + k c))``. An
    element's gain goes into the network's mean and variance.

    Args:
        cosines: (P,2) direction cosines of each pair, along the array's rows and along its columns.
        rows, columns: the array's size.
        spacing: between elements, in wavelengths.
    """

    cosines: Floats
    rows: int
    columns: int
    spacing: float

    def __init__(self, cosines: ArrayLike, rows: int, columns: int, spacing: float = 0.5) -> None:
        view = _checks.numeric_view("cosines", cosines)
        if view.size and (view.ndim != 2 or view.shape[1] != 2):
            raise ValueError(f"cosines must have shape (pairs, 2), not {view.shape}")
        rows, columns = _checks.whole_number("rows", rows, least=1), _checks.whole_number("columns", columns, least=1)
        _checks.check_network_size(0, 0, view.size // 2, rows * columns)
        self._store(
            cosines=_checks.real_array("cosines", view, (view.size // 2, 2), signed=True),
            rows=rows,
            columns=columns,
            spacing=_checks.real_number("spacing", spacing, positive=True),
        )
        if (largest := max(self.cosines.max(initial=0), -self.cosines.min(initial=0))) > 1 + 1e-6:
            raise ValueError(f"cosines must lie between -1 and 1, but one has the size {largest:g}")

    @property
    def shape(self) -> tuple[int, int]:
        """(P,N): that of the responses which it stands for."""
        return len(self.cosines), self.rows * self.columns

    def __repr__(self) -> str:
        return f"Steering({len(self.cosines)} pairs, {self.rows} x {self.columns} antennas)"


def _count(positions: NDArray[Any]) -> int:
    """Return the count that these positions imply. Those that are no positions at all are refused later."""
    largest = positions.max()
    return max(int(largest), 0) + 1 if np.isfinite(largest) else 1


def _listed(ids: Iterable[Identifier] | None) -> tuple[Iterable[Identifier] | None, int]:
    """Return identifiers in a form that can be read again, and their count."""
    if hasattr(ids, "__array__"):
        return ids, np.asarray(ids).size
    if isinstance(ids, Iterator):
        ids = tuple(ids)
    return ids, len(ids) if isinstance(ids, Sized) else 0


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Network(LinkStatistics):
    """An asynchronous channel, given only for the P pairs of a satellite and a user that hears it.

    Args:
        pairs: (P,2) positions of a satellite and a user, counted from 0, in any order.
        response: (P,N) complex array responses, or a `Steering`.
        mean, variance, usable, distance_m: (P,), as in a `Channel`.
        noise_w: the noise power at each user.
        satellite_ids, user_ids: distinct integers or strings, which also give the counts of satellites and users.
            Without them, the largest positions do.
        phase_error_rad: the standard deviation of the phase of each of a user's links against its strongest.
    """

    pairs: Indices
    response: Complexes | Steering
    asynchronous: ClassVar[bool] = True

    def __init__(
        self,
        pairs: ArrayLike,
        response: ArrayLike | Steering,
        mean: ArrayLike,
        variance: ArrayLike,
        noise_w: float,
        satellite_ids: Iterable[Identifier] | None = None,
        user_ids: Iterable[Identifier] | None = None,
        usable: ArrayLike | None = None,
        distance_m: ArrayLike | None = None,
        phase_error_rad: float = 0.0,
    ) -> None:
        positions = _checks.pair_view("pairs", pairs)
        count, stored = len(positions), not isinstance(response, Steering)
        responses = response if isinstance(response, Steering) else _checks.numeric_view("response", response, "iufc")
        if len(responses.shape) != 2 or responses.shape[0] != count or responses.shape[1] == 0:
            raise ValueError(f"response must have a row of antennas for each of {count:,} pairs, not {responses.shape}")
        antennas = responses.shape[1]
        _checks.check_network_size(0, 0, count, antennas, stored=stored)

        (satellite_ids, satellites), (user_ids, users) = _listed(satellite_ids), _listed(user_ids)
        if count and satellite_ids is None:
            satellites = _count(positions[:, 0])
        if count and user_ids is None:
            users = _count(positions[:, 1])
        _checks.check_network_size(satellites, users, count, antennas)
        self._store(
            satellite_ids=_checks.identifiers("satellite_ids", satellite_ids, satellites),
            user_ids=_checks.identifiers("user_ids", user_ids, users),
            pairs=_checks.pair_array("pairs", positions, satellites, users),
            response=_checks.complex_array("response", responses, responses.shape) if stored else response,
        )
        if users == 0:
            raise ValueError("a network needs a user: give pairs or user_ids")
        self._store_statistics((count,), mean, variance, noise_w, usable, distance_m, phase_error_rad)
        for pair in self._index.repeated():
            raise ValueError(f"pairs must be distinct, but {pair} is repeated")

    def _new_index(self) -> PairIndex:
        return PairIndex(self.pairs, self.num_satellites, self.num_users)

    @property
    def num_pairs(self) -> int:
        """P."""
        return len(self.pairs)

    @property
    def num_antennas(self) -> int:
        """N."""
        return int(self.response.shape[1])

    def __repr__(self) -> str:
        return (
            f"Network({self.num_satellites} satellites, {self.num_users} users, {self.num_pairs} pairs, "
            f"{self.num_antennas} antennas)"
        )


AnyChannel = Channel | Network
