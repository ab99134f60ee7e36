"""The statistical channel of one frame."""

import warnings
from collections.abc import Iterable, Iterator, Sized
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, ClassVar, Never

import numpy as np
from numpy.typing import ArrayLike, NDArray

from leofast import _checks
from leofast._checks import Complexes, Flags, Floats, Identifier, InputWarning
from leofast._immutable import HoldsArrays
from leofast._labels import Axis, aligned, borrowed_axis
from leofast.radio.pairs import PairIndex

PER_PAIR = ("response", "mean", "variance", "usable", "distance_m")
_OF_NETWORKS = ("cells", "cell_ids", "pointing")
_UNLABELLED = frozenset([np.ndarray, type(None)])
_MOST_SHARED_PAIRS = 2**16
_shared_index = lru_cache(maxsize=16)(PairIndex.of_all)


def may_have_labels(*arrays: object) -> bool:
    return not _UNLABELLED.issuperset(map(type, arrays))


def listed_ids(name: str, ids: Iterable[Identifier] | None) -> tuple[Identifier, ...] | None:
    """Return the identifiers that were given, however many they are."""
    if ids is None:
        return None
    if isinstance(ids, Iterator):
        ids = tuple(ids)
    count = np.asarray(ids).size if hasattr(ids, "__array__") else len(ids) if isinstance(ids, Sized) else 0
    if count > _checks.MAX_NETWORK_USERS:  # They are refused before they are read, as a range may be endless.
        _checks.check_network_size(*((count, 0) if name == "satellite_ids" else (0, count)), 0, 0)
    return _checks.identifiers(name, ids, count)


def _looks_like_decibels(mean: Floats, noise_w: float) -> bool:
    """Tell gains in decibels from amplitudes, which may have either sign.

    Path gains in decibels are all far below 0. Gains over the noise have both signs and sizes of several decibels,
    and come with a noise of at most 1.
    """
    if mean.min(initial=0) == 0:
        return False
    typical = np.median(np.abs(mean[mean != 0]))
    return bool((typical >= 10 and mean.max() <= 0) or (4 <= typical <= 400 and noise_w <= 1))


def _response_view(response: ArrayLike, mean: ArrayLike) -> NDArray[Any]:
    """View the responses as (L,U,N). MATLAB drops axes of length 1, and then the shape of `mean` shows which."""
    view = _checks.numeric_view("response", response, "iufc")
    if view.ndim < 3 and (means := _checks.numeric_view("mean", mean)).ndim == 2 and means.size:
        shape = (*means.shape, view.size // means.size)
        if [n for n in shape if n != 1] == [n for n in view.shape if n != 1]:
            view = view.reshape(shape)
    if view.ndim != 3 or view.size == 0:
        raise ValueError(f"response must have shape (satellites, users, antennas), none 0, not {view.shape}")
    return view


@dataclass(frozen=True, eq=False, init=False, repr=False, kw_only=True)
class LinkStatistics(HoldsArrays):
    """What a channel and a network have in common. Each array has one entry for each pair of a satellite and a user."""

    __slots__ = ("_held_index",)

    mean: Floats
    variance: Floats
    noise_w: float
    satellite_ids: tuple[Identifier, ...]
    user_ids: tuple[Identifier, ...]
    usable: Flags
    distance_m: Floats | None
    phase_error_rad: float = 0.0

    def _store_statistics(
        self,
        shape: tuple[int, ...],
        mean: ArrayLike,
        variance: ArrayLike,
        noise_w: float,
        usable: ArrayLike | None,
        distance_m: ArrayLike | None,
        phase_error_rad: float,
    ) -> None:
        self._store(
            mean=_checks.real_array("mean", mean, shape, signed=True),
            variance=_checks.real_array("variance", variance, shape),
            noise_w=_checks.real_number("noise_w", noise_w, positive=True),
            usable=np.ones(shape, bool) if usable is None else _checks.flag_array("usable", usable, shape),
            distance_m=None if distance_m is None else _checks.real_array("distance_m", distance_m, shape),
            phase_error_rad=_checks.real_number("phase_error_rad", phase_error_rad),
        )
        if _looks_like_decibels(self.mean, self.noise_w):
            warnings.warn(
                f"mean runs from {self.mean.min():g} to {self.mean.max():g}, which looks like decibels; "
                "mean is an amplitude, so pass 10 ** (gain_db / 20)",
                InputWarning,
                stacklevel=3,
            )

    def _new_index(self) -> PairIndex:
        raise NotImplementedError

    @property
    def _index(self) -> PairIndex:
        if (index := getattr(self, "_held_index", None)) is None:
            object.__setattr__(self, "_held_index", index := self._new_index())
        return index

    def _axis(self, kind: str) -> Axis:
        """Return what labels are matched to: the identifiers, or else the labels of the channel's own arrays."""
        borrowed: dict[str, Axis] = vars(self).get("_borrowed_axes", {})
        return borrowed.get(kind) or Axis(kind, getattr(self, f"{kind}_ids"))

    def _aligned(self, name: str, value: object) -> Any:
        """Return an argument whose first axes are satellites and users, in this channel's order if it has labels."""
        if type(value) is np.ndarray:
            return value
        return aligned(name, value, self._axis("satellite"), self._axis("user"))

    @property
    def num_satellites(self) -> int:
        """The number of satellites, L."""
        return len(self.satellite_ids)

    @property
    def num_users(self) -> int:
        """The number of users, U."""
        return len(self.user_ids)

    @property
    def num_cells(self) -> int:
        """The number of cells, C. Without `cells`, each user is a cell of its own."""
        return len(vars(self).get("cell_ids") or self.user_ids)


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Channel(LinkStatistics):
    """The statistical channel from L satellites of N antennas each to U users, in one frame.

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
        asynchronous: interference from different satellites adds in power, as on real links, so one satellite
            cannot cancel another's interference. By default it adds in amplitude, as in the paper.
        phase_error_rad: in the asynchronous model, the standard deviation of the phase of each of a user's links
            relative to its strongest link.
    """

    response: Complexes
    asynchronous: bool = False
    cells: ClassVar[None] = None
    cell_ids: ClassVar[None] = None
    pointing: ClassVar[None] = None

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
        asynchronous: bool = False,
        phase_error_rad: float = 0.0,
        **unknown: Never,
    ) -> None:
        for name in unknown:
            why = "; only a Network, which is asynchronous, has cells and pointing" * (name in _OF_NETWORKS)
            raise TypeError(f"Channel got an unexpected keyword argument {name!r}{why}")
        if may_have_labels(response, mean, variance, usable, distance_m):
            satellite_ids, user_ids = listed_ids("satellite_ids", satellite_ids), listed_ids("user_ids", user_ids)
            arrays = dict(zip(PER_PAIR, (response, mean, variance, usable, distance_m), strict=True))
            axes = [
                borrowed_axis(kind, position, *arrays.values()) if ids is None else Axis(kind, ids)
                for position, (kind, ids) in enumerate([("satellite", satellite_ids), ("user", user_ids)])
            ]
            response, mean, variance, usable, distance_m = (aligned(*named, *axes) for named in arrays.items())
            if borrowed := {axis.kind: axis for axis in axes if axis.borrowed and axis.ids}:
                self._store(_borrowed_axes=borrowed)
        view = _response_view(response, mean)
        satellites, users, antennas = view.shape
        if asynchronous := _checks.flag("asynchronous", asynchronous):
            _checks.check_network_size(satellites, users, satellites * users, antennas, stored=True)
        else:
            _checks.check_size(satellites, users, antennas)
        self._store(
            response=_checks.complex_array("response", view, view.shape),
            satellite_ids=_checks.identifiers("satellite_ids", satellite_ids, satellites),
            user_ids=_checks.identifiers("user_ids", user_ids, users),
            asynchronous=asynchronous,
        )
        self._store_statistics((satellites, users), mean, variance, noise_w, usable, distance_m, phase_error_rad)
        if self.phase_error_rad > 0 and not asynchronous:
            raise ValueError("phase_error_rad needs asynchronous=True: the coherent model has no phase errors")

    @property
    def num_antennas(self) -> int:
        """The number of antennas of each satellite, N."""
        return int(self.response.shape[2])

    def _new_index(self) -> PairIndex:
        return (_shared_index if self.mean.size <= _MOST_SHARED_PAIRS else PairIndex.of_all)(*self.mean.shape)

    def __repr__(self) -> str:
        sizes = f"{self.num_satellites} satellites, {self.num_users} users, {self.num_antennas} antennas"
        return f"Channel({sizes}{', asynchronous' * self.asynchronous})"
