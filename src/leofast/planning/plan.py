"""The result of planning one frame."""

import enum
from dataclasses import dataclass

from leofast._checks import Complexes, Flags, Floats, Identifier, Indices
from leofast._immutable import HoldsArrays
from leofast.planning.gap import relative_gap
from leofast.planning.reasons import Obstacle


class Status(enum.StrEnum):
    """How planning a frame ended."""

    FEASIBLE = "feasible"
    """Every user gets its rate, as rechecked in the caller's units."""
    PARTIAL = "partial"
    """Some users were shed; the others get their rates."""
    INFEASIBLE = "infeasible"
    """It is proved that no plan exists."""
    NOT_FOUND = "not_found"
    """There is neither a plan nor a proof."""


@dataclass(frozen=True)
class Iterate:
    """One outer iteration of Algorithm 1."""

    objective_w: float
    radiated_power_w: float
    penalty_w: float
    excess_links: float
    """The sum of the slacks zeta: by how much the weighted link counts exceed the capacities."""
    subproblems: int
    """The convex solves that this iteration took."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Plan(HoldsArrays):
    """The links and beams of one frame, what they cost, and how good they are."""

    status: Status
    timed_out: bool
    """The deadline ended the search, whatever the status."""
    reason: str
    """What is at fault, for any status but feasible; otherwise empty."""
    beams: Complexes
    """In square-root watts: (L,U,N) and exactly zero on an unused link, or (K,N) in a network."""
    links: Flags | Indices
    """(L,U) booleans, or in a network the (K,2) pairs that the beams belong to."""
    served: Flags
    """(U,)."""
    rates: Floats
    """(U,), in bit/s/Hz."""
    total_power_w: float
    """Radiated power plus the cost of the handovers; NaN without a plan."""
    radiated_power_w: float
    handovers: int
    lower_bound_w: float | None
    """No plan that serves these users spends less; None if the method has no bound."""
    solve_time_s: float
    satellite_ids: tuple[Identifier, ...]
    user_ids: tuple[Identifier, ...]
    method: str
    look_ahead: str = "off"
    """"off", "used", or "skipped: " and why."""
    gap_search: str = "off"
    """About the `gap` that was asked for: "off", "reached", or "not reached: " and why."""
    rate_prices_w: Floats | None = None
    """(U,): the watts that one more bit/s/Hz for each user would cost on these links, at the margin."""
    budget_prices: Floats | None = None
    """(L,): the watts that one more watt of each satellite's budget would save on these links, at the margin."""
    iterates: tuple[Iterate, ...] = ()
    """The outer iterations of Algorithm 1; empty for other methods."""
    _obstacle: Obstacle | None = None
    """What `reason` puts into words, for the layers that know more of its cause."""

    @property
    def gap(self) -> float | None:
        """The most by which any plan could be cheaper, 1 - bound / total; None without a plan or a bound."""
        if self.lower_bound_w is None or self.status not in (Status.FEASIBLE, Status.PARTIAL):
            return None
        return relative_gap(self.total_power_w, self.lower_bound_w)

    def __repr__(self) -> str:
        gap = "" if self.gap is None else f", gap {self.gap:.1%}"
        return (
            f"Plan({self.status}, {self.served.sum()} of {self.served.size} users, "
            f"{self.total_power_w:.6g} W, {self.handovers} handovers{gap})"
        )
