"""The least powers that meet the rates, for beams of fixed directions and one link to a user."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from leofast._checks import Flags, Floats, Indices

_MOST_DENSE = 512  # users; for more, a sparse matrix repays loading SciPy
_PLAIN_STEPS, _MOST_STEPS = 8, 130
_MOST_PRODUCTS = 200  # in one sparse solve


class Coupling:
    """What each of U users hears per watt of each one's beam, over the noise, from the entries that are not zero."""

    def __init__(self, values: Floats, hearers: Indices, beams: Indices, kept: Flags) -> None:
        self._sending = np.stack([np.ones(kept.size), kept])
        self._segments = 2 if kept.any() else 1
        self.is_dense = kept.size <= _MOST_DENSE
        self._matrix: Any
        if self.is_dense:
            self._matrix = np.zeros((kept.size,) * 2)
            self._matrix[hearers, beams] = values
        else:
            from scipy import sparse

            self._matrix = sparse.coo_array((values, (hearers, beams)), (kept.size,) * 2)

    def heard(self, power: Floats) -> Floats:
        """Return (2,U): with all beams, and with the kept ones."""
        heard: Floats = power * self._sending
        for sent in heard[: self._segments]:
            sent[:] = self._matrix @ sent
        return heard

    def balance(self, per_noise: Floats, guess: Floats, go_on: Callable[[], bool]) -> Floats:
        """Return the powers that equal the sum of (2,U) `per_noise` times 1 + what is heard; NaN if there are none."""
        if self.is_dense:
            try:
                system = np.eye(guess.size) - self._matrix * (per_noise.T @ self._sending)
                return np.asarray(np.linalg.solve(system, per_noise.sum(0)), float)
            except np.linalg.LinAlgError:
                return np.full_like(guess, np.nan)
        from scipy.sparse import linalg

        def product(x: Floats) -> Floats:
            """In units of the guess, so that the tolerance holds for the weakest user too."""
            if not go_on():
                raise TimeoutError
            return np.asarray(x - (per_noise * self.heard(x * guess)).sum(0) / guess)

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
    signal = np.expm1(rate / shares.sum(0)) * noise.min(0)  # too low, from where Newton's method rises to the root
    for _ in range(100):
        slopes = shares * signal / (signal + noise)
        change = (rate - (shares * np.log1p(signal / noise)).sum(0)) / slopes.sum(0)
        signal = signal * (1 + change)
        if not np.abs(change).max() > 1e-13:
            break
    return signal, signal * slopes / slopes.sum(0) / noise


class Powers(NamedTuple):
    power_w: Floats | None
    """None if no powers meet the rates."""
    growth: Floats
    """By how much interference had raised each user's power."""


@np.errstate(all="ignore")
def least_powers(
    gain: Floats, coupling: Coupling, rate: Floats, shares: Floats, most_w: Floats, go_on: Callable[[], bool]
) -> Powers:
    """Solve the power control for `rate` nats, earned in (2,U) `shares` of the frame. Past `most_w` it may give up.

    The power that a user needs is concave in its noise. So the plain iteration rises from zero, and once its
    linearisation has a positive solution, that meets every rate and Newton's method descends from it.
    """
    power, feasible, rise = np.zeros_like(gain), None, np.inf
    alone = np.expm1(rate / shares.sum(0)) / gain
    for step in range(1, _MOST_STEPS):
        signal, per_noise = _needed_signal(1 + coupling.heard(power), rate, shares)
        needed = signal / gain
        if not np.isfinite(needed).all() or not go_on():
            break
        hopeless = step > _PLAIN_STEPS and (needed > most_w).any()
        is_due = hopeless or step.bit_count() == 1  # ever more rarely, for as long as solving fails
        if not coupling.is_dense:  # where a solve that fails costs a hundred plain steps
            rise, before = ((needed - power) / alone).max(), rise
            is_due = is_due and step >= _PLAIN_STEPS and rise < max(before, 1e-9)
        balanced = coupling.balance(per_noise / gain, needed, go_on) if is_due or feasible is not None else None
        if balanced is not None and (balanced > 0).all():
            settled = bool((np.abs(balanced - power) <= 1e-10 * power).all())
            power = feasible = balanced
        else:
            settled, power = bool(hopeless) or feasible is not None, needed
        if settled:
            break
    return Powers(feasible, 1 + coupling.heard(power)[0])
