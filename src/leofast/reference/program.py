"""Algorithm 1's subproblem as a cone program of real sparse matrices, for any general solver."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from leofast._checks import Complexes, Floats
from leofast.reference.beam_space import BeamSpace, Sparse

_SPARE_RATE = 0.01  # The search for a feasible starting point stops at this relative margin above the rates.

Rows = tuple[Sparse, Floats]


@dataclass(frozen=True)
class ConeProgram:
    """Minimise ``x' diag(squares) x + linear' x`` with ``matrix x + offset`` in the cones, in the order listed."""

    squares: Floats
    linear: Floats
    matrix: Sparse
    offset: Floats
    nonnegative: int
    second_order: list[int]
    exponential: int
    unit_w: float
    """The watts that one unit of the objective stands for."""


class _Builder:
    """Builds a cone program. Its variables are the beams' coordinates, followed by `extra` auxiliary variables."""

    def __init__(self, space: BeamSpace, extra: int) -> None:
        self.space, self.size, self._used = space, space.size + extra, space.size
        self.linear = np.zeros(self.size)
        self.nothing = sparse.csr_array((1, self.size))
        self.nonnegative: list[Rows] = []
        self.second_order: list[Rows] = []
        self.exponential: list[Rows] = []

    def variable(self, cost: float = 0.0) -> Sparse:
        self.linear[self._used] = cost
        self._used += 1
        return sparse.csr_array(([1.0], ([0], [self._used - 1])), (1, self.size))

    def _rows(self, parts: list[Sparse], offset: ArrayLike) -> Rows:
        matrix, leading = sparse.vstack(parts, "csr"), np.atleast_1d(offset)
        return matrix, np.r_[leading, np.zeros(matrix.shape[0] - leading.size)]

    def at_least(self, row: Sparse, least: float) -> None:
        self.nonnegative.append(self._rows([row], -least))

    def norm_at_most(self, parts: list[Sparse], row: Sparse, offset: ArrayLike) -> None:
        self.second_order.append(self._rows([row, *parts], offset))

    def square_at_most(self, vector: Sparse, row: Sparse, constant: float) -> None:
        """|vector|^2 <= row x + constant."""
        self.norm_at_most([row, 2 * vector], row, [constant + 1, constant - 1])

    def at_most_log1p(self, low: Sparse, high: Sparse) -> None:
        self.exponential.append(self._rows([low, self.nothing, high], [0, 1, 1]))

    def _own_beams(self, satellite: int, squared_scale: Floats) -> Sparse:
        columns = np.flatnonzero(self.space.per_variable(self.space.satellite == satellite))
        values = self.space.per_variable(np.sqrt(squared_scale))[columns]
        return sparse.csr_array((values, (np.arange(columns.size), columns)), (columns.size, self.size))

    def add_satellites(self, penalty: float, margin: float) -> None:
        space = self.space
        load = space.unit_w / space.budget_w
        senders = np.unique(space.satellite).tolist()
        for satellite in senders:
            self.norm_at_most([self._own_beams(satellite, load)], self.nothing, np.sqrt(1 - margin))
        for satellite in senders if penalty > 0 else ():
            excess = self.variable(penalty)  # zeta
            self.at_least(excess, 0)
            capacity = max(space.frame.max_users[satellite], 1)
            counted = self._own_beams(satellite, load * space.weight / capacity)
            self.square_at_most(counted, excess / capacity, space.frame.max_users[satellite] / capacity)

    def add_exact_rates(self, targets: Floats) -> None:
        """Re Y[u,u] >= sqrt(target I[u]), which loses nothing because each stream's phase is free."""
        for (signal, noise), target in zip(self.space.received(0, self.size), targets, strict=True):
            self.norm_at_most([self.nothing, noise], signal.real / np.sqrt(target), [0, 1])

    def add_linearised_rates(self, lam: Complexes, rates: Floats, shortfall: Sparse) -> None:
        """2 Re(conj(lam) Y) - |lam|^2 I >= target in each segment, with every row divided by the user's usual SINR."""
        shares = self.space.shares
        received = [self.space.received(segment, self.size) for segment in (0, 1)]
        for user, rate in enumerate(rates):
            usual = np.expm1(rate)
            counting = np.flatnonzero((lam[:, user] != 0) & (shares > 0))
            earned = self.nothing
            for segment in np.flatnonzero(lam[:, user]):
                if segment not in counting:
                    target, fixed = self.nothing, -1 / usual
                elif counting.size == 1:
                    fixed = np.expm1(rate / shares[segment]) / usual
                    target = -fixed * shortfall
                else:
                    target, fixed, own_rate = self.variable(), 0, self.variable()
                    self.at_most_log1p(rate * own_rate, usual * target)
                    earned = earned + shares[segment] * own_rate
                (signal, noise), slope = received[segment][user], lam[segment, user]
                bound = (2 / usual * slope.conjugate() * signal).real - target
                self.square_at_most(abs(slope) / np.sqrt(usual) * noise, bound, -(abs(slope) ** 2) / usual - fixed)
            if counting.size == 2:
                self.at_least(earned + shortfall, 1)
            elif counting.size == 0:
                self.at_least(shortfall, 1)

    def finish(self, squares: Floats, unit_w: float) -> ConeProgram:
        rows = self.nonnegative + self.second_order + self.exponential
        matrix = sparse.vstack([matrix for matrix, _ in rows], "csr")[:, : self._used]
        matrix.eliminate_zeros()
        return ConeProgram(
            np.r_[self.space.per_variable(squares), np.zeros(self._used - self.space.size)],
            self.linear[: self._used],
            matrix,
            np.concatenate([offset for _, offset in rows]),
            len(self.nonnegative),
            [offset.size for _, offset in self.second_order],
            len(self.exponential),
            unit_w,
        )


def _builder(space: BeamSpace) -> _Builder:
    return _Builder(space, space.frame.max_users.size + 4 * space.users.size + 1)


def subproblem_program(
    space: BeamSpace, penalty_w: float, lam: Complexes | None, *, share: float | None = None, margin: float = 0.0
) -> ConeProgram:
    """Pose the subproblem, with the rates linearised by the (2,U) `lam`.

    Without `lam`, each rate must be reached with all links on, within `share` of the frame, which by default is the
    main segment. `margin` tightens the rates and the budgets by that fraction.
    """
    builder, unit_w, rates = _builder(space), float(space.need_w.sum()), space.rate * (1 + margin)
    if lam is None:
        builder.add_exact_rates(np.expm1(rates / (share or space.shares[0])))
    else:
        builder.add_linearised_rates(lam[:, space.users], rates, builder.nothing)
    builder.add_satellites(penalty_w / unit_w, margin)
    return builder.finish(space.cost * space.unit_w / unit_w, unit_w)


def shortfall_program(space: BeamSpace, lam: Complexes) -> ConeProgram:
    """Minimise the largest relative shortfall of a linearised rate, within the budgets. This is always feasible."""
    builder = _builder(space)
    shortfall = builder.variable(1.0)
    builder.at_least(shortfall, -_SPARE_RATE)
    builder.add_linearised_rates(lam[:, space.users], space.rate, shortfall)
    builder.add_satellites(0.0, 0.0)
    return builder.finish(np.zeros(space.user.size), 1.0)
