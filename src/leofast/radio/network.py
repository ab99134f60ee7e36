"""The sparse form of an asynchronous channel, which lists only the pairs that are in sight of each other."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from leofast import _checks
from leofast._checks import Complexes, Floats, Identifier, Indices
from leofast._immutable import HoldsArrays
from leofast._labels import Axis, LabelledVector, aligned, borrowed_axis, check_column_order, label, labels_of
from leofast.radio.cells import checked_cells
from leofast.radio.channel import PER_PAIR, Channel, LinkStatistics, listed_ids, may_have_labels
from leofast.radio.pairs import PairIndex
from leofast.radio.pointing import Pointing

_MOST_SPACING = 1e9  # At a spacing of more wavelengths than this, rounding errors swamp the phases.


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
    _labelled_rows = None  # If the cosines came with labels, this holds their rows under those labels.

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
        if labels := labels_of(cosines)[:-1]:
            self._store(_labelled_rows=LabelledVector.of(np.arange(len(self.cosines)), labels[0]))
        if self.spacing > _MOST_SPACING:
            raise ValueError(f"spacing must be at most {_MOST_SPACING:g} wavelengths, not {self.spacing:g}")
        if (largest := max(self.cosines.max(initial=0), -self.cosines.min(initial=0))) > 1 + 1e-6:
            raise ValueError(f"cosines must lie between -1 and 1, but one has the size {largest:g}")

    @property
    def shape(self) -> tuple[int, int]:
        """The shape (P,N) of the responses that this stands for."""
        return len(self.cosines), self.rows * self.columns

    def __repr__(self) -> str:
        return f"Steering({len(self.cosines)} pairs, {self.rows} x {self.columns} antennas)"


def _count(positions: NDArray[Any]) -> int:
    """Return the number of satellites or users that these positions imply. Invalid positions are refused later."""
    largest = positions.max()
    return max(int(largest), 0) + 1 if np.isfinite(largest) else 1


def _response_rows(response: ArrayLike, pairs: int) -> NDArray[Any]:
    """View the responses as (P,N). With one pair or one antenna, they may be any kind of vector."""
    view = _checks.numeric_view("response", response, "iufc")
    is_vector = _checks.flattened(view).ndim == 1 and view.size > 0
    return view.reshape(pairs, -1) if is_vector and pairs in (1, view.size) else view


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
        phase_error_rad: the standard deviation of the phase of each of a user's links relative to its strongest link.
        cells: (U,) positions of the users' cells, counted from 0. The users of a cell take turns in the same beams,
            and a link then joins a satellite and a cell. By default each user has beams of its own.
        cell_ids: distinct integers or strings, by which the cells are matched between frames.
        pointing: a `Pointing`, if each terminal aims a narrow antenna at its one satellite.
    """

    pairs: Indices
    response: Complexes | Steering
    cells: Indices | None = None
    cell_ids: tuple[Identifier, ...] | None = None
    pointing: Pointing | None = None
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
        *,
        cells: ArrayLike | None = None,
        cell_ids: Iterable[Identifier] | None = None,
        pointing: Pointing | None = None,
    ) -> None:
        check_column_order("pairs", pairs, "sat", "user")
        positions = _checks.pair_view("pairs", pairs)
        satellite_ids, user_ids = listed_ids("satellite_ids", satellite_ids), listed_ids("user_ids", user_ids)
        count, stored = len(positions), not isinstance(response, Steering)
        satellites, users = (
            len(ids) if ids is not None else _count(column) if count else 0
            for ids, column in zip((satellite_ids, user_ids), positions.T, strict=True)
        )
        _checks.check_network_size(satellites, users, count, 0)
        self._store(
            satellite_ids=satellite_ids or tuple(range(satellites)),
            user_ids=user_ids or tuple(range(users)),
            pairs=_checks.pair_array("pairs", positions, satellites, users),
        )
        labelled_response = response._labelled_rows if isinstance(response, Steering) else response
        per_pair = labelled_response, mean, variance, usable, distance_m
        if may_have_labels(*per_pair):
            arrays = dict(zip(PER_PAIR, per_pair, strict=True))
            rows = borrowed_axis("pair", 0, pairs, *arrays.values())
            first, mean, variance, usable, distance_m = (self._by_pair(*named, rows) for named in arrays.items())
            if not isinstance(response, Steering):
                response = first
            elif first is not None:
                response = replace(response, cosines=response.cosines[first])

        responses = response if isinstance(response, Steering) else _response_rows(response, count)
        if len(responses.shape) != 2 or responses.shape[0] != count or responses.shape[1] == 0:
            raise ValueError(f"response must have a row of antennas for each of {count:,} pairs, not {responses.shape}")
        _checks.check_network_size(0, 0, count, responses.shape[1], stored=stored)
        self._store(response=_checks.complex_array("response", responses, responses.shape) if stored else response)
        if users == 0:
            raise ValueError("a network needs a user: give pairs or user_ids")
        self._store_statistics((count,), mean, variance, noise_w, usable, distance_m, phase_error_rad)
        if cells is not None:
            cells, cell_ids = checked_cells(cells, cell_ids, self._axis("user"))
            self._store(cells=cells, cell_ids=cell_ids)
        elif cell_ids is not None:
            raise ValueError("cell_ids needs cells, which gives the position of each user's cell")
        if pointing is not None:
            self._store(pointing=self._checked_pointing(pointing, pairs, *per_pair))
        for pair in self._index.repeated():
            raise ValueError(f"pairs must be distinct, but {pair} is repeated")

    def _checked_pointing(self, pointing: Pointing, *tables: object) -> Pointing:
        """Return the pointing in the order of the pairs. `tables` are the arguments whose labels give that order."""
        _checks.check_type("pointing", pointing, Pointing)
        if pointing._labelled_rows is not None:
            order = self._by_pair("directions", pointing._labelled_rows, borrowed_axis("pair", 0, *tables))
            pointing = replace(pointing, directions=pointing.directions[order])
        if (found := len(pointing.directions)) != self.num_pairs:
            raise ValueError(f"pointing must have a direction for each of {self.num_pairs:,} pairs, not {found:,}")
        return pointing

    def _by_pair(self, name: str, value: object, rows: Axis) -> Any:
        """Order an argument by its labels: (satellite, user) identifiers, or else those of the table of pairs."""
        labels = next(iter(labels_of(value)), None)
        if labels and str(labels[0]).startswith("("):
            named = [(self.satellite_ids[satellite], self.user_ids[user]) for satellite, user in self.pairs.tolist()]
            for ids in ([label(pair) for pair in named], [label(pair[::-1]) for pair in named]):
                if set(ids) <= set(labels):
                    return aligned(name, value, Axis("pair", ids))
        return aligned(name, value, rows)

    def _new_index(self) -> PairIndex:
        return PairIndex(self.pairs, self.num_satellites, self.num_users, self.cells)

    @property
    def num_pairs(self) -> int:
        """The number of pairs, P."""
        return len(self.pairs)

    @property
    def num_antennas(self) -> int:
        """The number of antennas of each satellite, N."""
        return int(self.response.shape[1])

    def __repr__(self) -> str:
        cells = f" in {self.num_cells} cells" * (self.cells is not None)
        return (
            f"Network({self.num_satellites} satellites, {self.num_users} users{cells}, {self.num_pairs} pairs, "
            f"{self.num_antennas} antennas{', pointing' * (self.pointing is not None)})"
        )


AnyChannel = Channel | Network
