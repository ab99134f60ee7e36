"""What a plan must deliver and may spend."""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike, NDArray

from leofast import _checks
from leofast._checks import Floats
from leofast._immutable import HoldsArrays

Counts = int | NDArray[np.int64]


def _one_or_many(name: str, value: ArrayLike) -> float | Floats:
    array = _checks.real_array(name, value)
    if array.shape in ((), (1, 1)):
        return float(array.item())
    if _checks.flattened(array).ndim > 1 or array.size == 0:
        raise ValueError(f"{name} must be one value or a list of values, not of shape {array.shape}")
    return _checks.flattened(array)


def _counts(name: str, value: ArrayLike) -> Counts:
    counts = _one_or_many(name, value)
    if np.any(counts % 1 != 0) or np.any(counts > 2**53):
        raise ValueError(f"{name} must be whole numbers, not {counts}")
    return int(counts) if isinstance(counts, float) else counts.astype(np.int64)


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Limits(HoldsArrays):
    """The rates that users need, and what satellites may spend on them.

    Args:
        min_rate: bit/s/Hz, one value or one per user. A user that needs 0 gets no link.
        max_users: the most links on a satellite, one value or one per satellite.
        power_budget_w: the most that a satellite radiates, one value or one per satellite.
        handover_power_w: the cost of each new link.
        handover_fraction: the share of the frame, from 0 up to but not 1, in which new links are still silent.
        max_links: the most satellites that a user tracks at once, one value or one per user; None for no limit.
        max_handovers: the most new links that a satellite sets up in a frame, one value or one per satellite;
            None for no limit.
    """

    min_rate: float | Floats
    max_users: Counts
    power_budget_w: float | Floats
    handover_power_w: float
    handover_fraction: float
    max_links: Counts | None = None
    max_handovers: Counts | None = None

    def __init__(
        self,
        min_rate: ArrayLike = 0.05,
        max_users: ArrayLike = 4,
        power_budget_w: ArrayLike = 1e4,
        handover_power_w: float = 100.0,
        handover_fraction: float = 0.2,
        max_links: ArrayLike | None = None,
        max_handovers: ArrayLike | None = None,
    ) -> None:
        fraction = _checks.real_number("handover_fraction", handover_fraction)
        if fraction >= 1:
            raise ValueError(f"handover_fraction must be below 1, not {fraction:g}")
        self._store(
            min_rate=_one_or_many("min_rate", min_rate),
            max_users=_counts("max_users", max_users),
            power_budget_w=_one_or_many("power_budget_w", power_budget_w),
            handover_power_w=_checks.real_number("handover_power_w", handover_power_w),
            handover_fraction=fraction,
        )
        optional = {"max_links": max_links, "max_handovers": max_handovers}
        self._store(**{name: _counts(name, value) for name, value in optional.items() if value is not None})

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Limits):
            return NotImplemented
        return all(np.array_equal(getattr(self, field.name), getattr(other, field.name)) for field in fields(self))

    def __hash__(self) -> int:
        return hash((self.handover_power_w, self.handover_fraction))

    def __repr__(self) -> str:
        shown = (
            f"{name}=<{value.size} values>" if isinstance(value, np.ndarray) else f"{name}={value:g}"
            for name, value in vars(self).items()
        )
        return f"Limits({', '.join(shown)})"
