"""What a plan must deliver and may spend."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from leofast import _checks
from leofast._checks import Floats, Identifier
from leofast._immutable import HoldsArrays
from leofast._labels import LabelledVector, labels_of

Counts = int | NDArray[np.int64]


def _one_or_many(name: str, value: ArrayLike, *, whole: bool = False) -> Any:
    """Return one number or a vector. A vector keeps its labels, so that it can be matched to each channel."""
    array = _checks.real_array(name, value)
    if whole:
        if (array % 1 != 0).any() or (array > 2**53).any():
            raise ValueError(f"{name} must be whole numbers up to 2^53, not {_checks.flattened(array)}")
        array = array.astype(np.int64)
    labels = labels_of(value) if array.ndim else []
    if array.shape in ((), (1, 1)) and not any(isinstance(each, tuple) for each in labels[:1]):
        return array.item()
    if _checks.flattened(array).ndim > 1 or array.size == 0:
        raise ValueError(f"{name} must be one value or a list of values, not of shape {array.shape}")
    vector = _checks.flattened(array)
    return LabelledVector.of(vector, labels[array.shape.index(array.size)]) if labels else vector


def own_labels(limit: object) -> tuple[Identifier, ...] | None:
    """Return the labels of one of the limits, unless it has none but pandas' default numbering."""
    return limit.labels if isinstance(limit, LabelledVector) and isinstance(limit.labels, tuple) else None


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Limits(HoldsArrays):
    """The rates that users need, and what satellites may spend on them.

    Values per user or per satellite follow the order of the channel. If they come as a pandas Series or an xarray
    whose labels are the channel's identifiers, they are matched by label in every frame, and may list more.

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
            max_users=_one_or_many("max_users", max_users, whole=True),
            power_budget_w=_one_or_many("power_budget_w", power_budget_w),
            handover_power_w=_checks.real_number("handover_power_w", handover_power_w),
            handover_fraction=fraction,
        )
        optional = {"max_links": max_links, "max_handovers": max_handovers}
        self._store(
            **{name: _one_or_many(name, value, whole=True) for name, value in optional.items() if value is not None}
        )

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Limits):
            return NotImplemented
        both = ((getattr(self, field.name), getattr(other, field.name)) for field in fields(self))
        return all(np.array_equal(one, two) and own_labels(one) == own_labels(two) for one, two in both)

    def __hash__(self) -> int:
        return hash((self.handover_power_w, self.handover_fraction))

    def __repr__(self) -> str:
        shown = (
            f"{name}=<{value.size} values>" if isinstance(value, np.ndarray) else f"{name}={value:g}"
            for name, value in vars(self).items()
        )
        return f"Limits({', '.join(shown)})"
