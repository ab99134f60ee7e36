"""The result of planning one frame."""

import enum
from dataclasses import dataclass

import numpy as np

from leofast._checks import Complexes, Flags, Floats, Identifier, Indices, frozen
from leofast._immutable import HoldsArrays
from leofast.planning.model.gap import relative_gap
from leofast.planning.model.reasons import Obstacle


def whole_shares(links: Flags | Indices, users: int) -> Floats:
    """Return the shares of users that have beams of their own: 1 with a link, and 0 without."""
    linked = links.any(0) if links.dtype == bool else np.bincount(links[:, 1], minlength=users) > 0
    return frozen(np.asarray(linked, float))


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
    """The links and beams of one frame, what they cost, and how good they are.

    L, U and N count the satellites, users and antennas, and K counts the links of a network.

    Attributes:
        status: A `Status`, which equals its string. It is `feasible` if every user gets its rate, `partial` if users
            were shed, `infeasible` if it is proved that no plan exists, and otherwise `not_found`.
        timed_out: Whether the deadline ended the search, whatever the status.
        reason: For any status but `feasible`, what is at fault and what to change. Otherwise it is empty.
        beams: The complex beams in square-root watts, as (L,U,N) with zeros where there is no link. For a network
            they are (K,N), with one row for each of `links`. Without a plan they are all zero, or K is 0.
        links: (L,U) booleans that say which satellite serves which user. For a network they are (K,2) positions of a
            satellite and a user, or of a satellite and a cell if it has cells.
        served: (U,) booleans that say which users get their rates.
        rates: (U,) rates over the whole frame in bit/s/Hz, by the use-and-then-forget bound. They are 0 without a
            plan.
        shares: (U,) shares of their cells' time that the users get. Without cells, a user with a link has 1.
        total_power_w: The radiated power plus the fees of the handovers, in watts. It is NaN without a plan.
        radiated_power_w: The power of all beams in watts, averaged over the frame. It is NaN without a plan.
        handovers: The number of new links.
        lower_bound_w: A proved bound in watts: no plan that serves these users has a lower total power. It is None
            if the method has no bound.
        gap: The largest share by which any plan could be cheaper, 1 - `lower_bound_w` / `total_power_w`. It is None
            without a plan or a bound.
        gap_search: How the search for the `gap` that was asked for ended. It is `off`, `reached`, or `not reached:`
            and why. Only `priced` has a bound, and an asynchronous frame is searched no further than without `gap`.
        rate_prices_w: (U,) Lagrange multipliers of the rates: the watts that one more bit/s/Hz for a user would cost
            on these links, at the margin. They are None without a plan, for the `-mrt` methods, for beams of your
            own, and for a coherent frame whose deadline left time only for its first plan.
        budget_prices: (L,) Lagrange multipliers of the budgets: the watts that one more watt of a satellite's budget
            would save on these links, at the margin. They are None whenever `rate_prices_w` is.
        iterates: For `reweighted`, one `Iterate` for each outer iteration, with `objective_w`, `radiated_power_w`,
            `penalty_w`, `excess_links` and `subproblems`. It is empty for other methods.
        look_ahead: Whether later frames were taken into account. It is `off`, `used`, or `skipped:` and why.
        method: The name of the method that made the plan.
        solve_time_s: The time that planning took by the wall clock, in seconds.
        satellite_ids: The L identifiers of the satellites, in the order of the arrays.
        user_ids: The U identifiers of the users, in the order of the arrays.
        cells: (U,) positions of the users' cells, as in the network. They are None without cells.
        cell_ids: The identifiers of the cells, in the order of their positions. They are None without cells.
    """

    status: Status
    timed_out: bool
    reason: str
    beams: Complexes
    links: Flags | Indices
    served: Flags
    rates: Floats
    total_power_w: float
    radiated_power_w: float
    handovers: int
    lower_bound_w: float | None
    solve_time_s: float
    satellite_ids: tuple[Identifier, ...]
    user_ids: tuple[Identifier, ...]
    method: str
    look_ahead: str = "off"
    gap_search: str = "off"
    rate_prices_w: Floats | None = None
    budget_prices: Floats | None = None
    iterates: tuple[Iterate, ...] = ()
    cells: Indices | None = None
    cell_ids: tuple[Identifier, ...] | None = None
    _shares: Floats | None = None
    _obstacle: Obstacle | None = None
    """The diagnosis behind `reason`. A scenario uses it to explain the cause in terms of its own settings."""

    @property
    def shares(self) -> Floats:
        return whole_shares(self.links, self.served.size) if self._shares is None else self._shares

    @property
    def gap(self) -> float | None:
        if self.lower_bound_w is None or self.status not in (Status.FEASIBLE, Status.PARTIAL):
            return None
        return relative_gap(self.total_power_w, self.lower_bound_w)

    def __repr__(self) -> str:
        gap = "" if self.gap is None else f", gap {self.gap:.1%}"
        return (
            f"Plan({self.status}, {self.served.sum()} of {self.served.size} users, "
            f"{self.total_power_w:.6g} W, {self.handovers} handovers{gap})"
        )
