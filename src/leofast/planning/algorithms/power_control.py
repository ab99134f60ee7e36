"""Power control: the least powers that meet the rates, for beams of fixed directions and one link per user."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from leofast._checks import Flags, Floats, Indices

_MOST_DENSE = 512  # For more users than this, a sparse matrix saves more time than importing SciPy takes.
_PLAIN_STEPS, _MOST_STEPS = 8, 130
_MOST_PRODUCTS = 200  # One sparse solve may take this many matrix-vector products.


class Coupling:
    """The (U,U) interference gains: the power that each user receives per watt of each beam, over the noise.

    The matrix is given by its nonzero `values`, in the rows `receivers` and the columns `beams`.
    """

    def __init__(self, values: Floats, receivers: Indices, beams: Indices, kept: Flags) -> None:
        self._sending = np.stack([np.ones(kept.size), kept])
        self._segments = 2 if kept.any() else 1
        self.is_dense = kept.size <= _MOST_DENSE
        self._matrix: Any
        if self.is_dense:
            self._matrix = np.zeros((kept.size,) * 2)
            self._matrix[receivers, beams] = values
        else:
            from scipy import sparse

            self._matrix = sparse.coo_array((values, (receivers, beams)), (kept.size,) * 2)

    def interference(self, power: Floats) -> Floats:
        """Return the (2,U) interference in the main segment and in the handover segment."""
        interference: Floats = power * self._sending
        for sent in interference[: self._segments]:
            sent[:] = self._matrix @ sent
        return interference

    def fixed_point(self, per_noise: Floats, guess: Floats, go_on: Callable[[], bool]) -> Floats:
        """Solve p = sum over the segments of per_noise (1 + interference(p)). Return NaN if that fails."""
        if self.is_dense:
            try:
                system = np.eye(guess.size) - self._matrix * (per_noise.T @ self._sending)
                return np.asarray(np.linalg.solve(system, per_noise.sum(0)), float)
            except np.linalg.LinAlgError:
                return np.full_like(guess, np.nan)
        from scipy.sparse import linalg

        def product(x: Floats) -> Floats:
            """Apply the system in units of the guess, so that the tolerance also holds for the weakest user."""
            if not go_on():
                raise TimeoutError
            return np.asarray(x - (per_noise * self.interference(x * guess)).sum(0) / guess)

        operator, wanted = linalg.LinearOperator(self._matrix.shape, product, dtype=float), per_noise.sum(0) / guess
        try:
            solution, _ = linalg.bicgstab(
                operator, wanted, np.ones_like(guess), rtol=1e-13, maxiter=_MOST_PRODUCTS // 2
            )
            solved = np.allclose(product(solution), wanted, rtol=1e-6, atol=0)
        except TimeoutError:
            solved = False
        return np.asarray(guess * solution) if solved else np.full_like(guess, np.nan)


def _needed_signal(noise: Floats, rate: Floats, shares: Floats) -> tuple[Floats, Floats]:
    """Return the signal power that gives `rate` nats against (2,U) `noise`, and its derivative by the noise."""
    # This start is below the root, and Newton's method rises from there monotonically.
    signal = np.expm1(rate / shares.sum(0)) * noise.min(0)
    for _ in range(100):
        slopes = shares * signal / (signal + noise)
        change = (rate - (shares * np.log1p(signal / noise)).sum(0)) / slopes.sum(0)
        signal = signal * (1 + change)
        if not np.abs(change).max() > 1e-13:
            break
    return signal, signal * slopes / slopes.sum(0) / noise


class Powers(NamedTuple):
    power_w: Floats | None
    """The powers, or None if no powers meet the rates."""
    growth: Floats
    """The factor by which interference has raised each user's power."""


@np.errstate(all="ignore")
def least_powers(
    gain: Floats, coupling: Coupling, rate: Floats, shares: Floats, most_w: Floats, go_on: Callable[[], bool]
) -> Powers:
    """Return the least powers that give each user `rate` nats, over two segments with (2,U) `shares` of the frame.

    The power that a user needs is concave in its interference. The standard fixed-point iteration therefore rises from
    zero. Once its linearisation has a positive solution, that solution meets every rate, and Newton's method descends
    from it. The iteration may give up when a power exceeds `most_w`.
    """
    power, feasible, rise = np.zeros_like(gain), None, np.inf
    alone = np.expm1(rate / shares.sum(0)) / gain
    for step in range(1, _MOST_STEPS):
        signal, per_noise = _needed_signal(1 + coupling.interference(power), rate, shares)
        needed = signal / gain
        if not np.isfinite(needed).all() or not go_on():
            break
        hopeless = step > _PLAIN_STEPS and (needed > most_w).any()
        # The linear system is tried at steps 1, 2, 4, 8 and so on, until it has a positive solution.
        is_due = hopeless or step.bit_count() == 1
        # A sparse solve that fails costs a hundred plain steps, so wait until the iteration slows down.
        if not coupling.is_dense:
            rise, before = ((needed - power) / alone).max(), rise
            is_due = is_due and step >= _PLAIN_STEPS and rise < max(before, 1e-9)
        solved = coupling.fixed_point(per_noise / gain, needed, go_on) if is_due or feasible is not None else None
        if solved is not None and (solved > 0).all():
            settled = bool((np.abs(solved - power) <= 1e-10 * power).all())
            power = feasible = solved
        else:
            settled, power = bool(hopeless) or feasible is not None, needed
        if settled:
            break
    return Powers(feasible, 1 + coupling.interference(power)[0])
