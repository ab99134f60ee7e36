"""Evaluating beams by the model, in the caller's units and independently of the solver."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from leofast import _checks
from leofast._checks import Flags, Floats, Indices, Rows
from leofast._immutable import HoldsArrays
from leofast.planning.model.beams import Beams, callers_links, pair_name
from leofast.planning.model.frame import Frame, Previous
from leofast.planning.model.limits import Limits
from leofast.planning.model.plan import whole_shares
from leofast.planning.model.reasons import named
from leofast.planning.scoring.asynchronous_rates import hardening_rates
from leofast.planning.scoring.shares import checked_shares, fair_shares, in_service
from leofast.radio._kernels import score_beams
from leofast.radio.network import AnyChannel

TOLERANCE = 1e-7  # A rate or a budget may be missed by this relative amount, to allow for rounding.
OVERFLOW = "beams, response and mean are too large for noise_w: the power or the SINR overflows a float"


@dataclass(frozen=True, eq=False, repr=False)
class Metrics(HoldsArrays):
    """What a set of beams delivers and spends.

    L and U count the satellites and users, and K counts the links of a network.

    Attributes:
        feasible: Whether every user is served, within every limit.
        reason: Each rate and each limit that the beams miss. It is empty if they are feasible.
        rates: (U,) rates over the whole frame in bit/s/Hz, by the use-and-then-forget bound.
        shares: (U,) shares of their cells' time that the users get. Without cells, a user with a link has 1.
        served: (U,) booleans that say which users get at least their `min_rate`.
        links: The beams that are not zero, as (L,U) booleans. For a network they are (K,2) positions of a satellite
            and a user, or of a satellite and a cell if it has cells.
        satellite_power_w: (L,) powers in watts that the satellites radiate when all their links send. These count
            against the budgets.
        radiated_power_w: The power of all beams in watts, averaged over the frame.
        total_power_w: The radiated power plus the fees of the handovers, in watts.
        handovers: The number of new links.
        within_limits: Whether every link is usable, and no budget and no limit on links or handovers is exceeded.
    """

    rates: Floats
    served: Flags
    links: Flags | Indices
    satellite_power_w: Floats
    radiated_power_w: float
    total_power_w: float
    handovers: int
    within_limits: bool
    reason: str = ""
    _shares: Floats | None = None

    @property
    def shares(self) -> Floats:
        return whole_shares(self.links, self.served.size) if self._shares is None else self._shares

    @property
    def feasible(self) -> bool:
        return self.within_limits and False not in self.served.tolist()

    def __repr__(self) -> str:
        return (
            f"Metrics(feasible={self.feasible}, {self.served.sum()} of {self.served.size} users, "
            f"{self.total_power_w:.6g} W, {self.handovers} handovers{self.reason and f': {self.reason}'})"
        )


def _excess(name: str, kind: str, frame: Frame, used: Floats | Rows, unit: str, slack: float = 0) -> list[str]:
    """Return a clause that names those who exceed the frame's limit `name`, worst first, or [] if nobody does."""
    allowed, ids = getattr(frame, name), getattr(frame.channel, f"{kind}_ids")
    if (within := used <= allowed * (1 + slack)).all():
        return []
    over = np.flatnonzero(~within)
    over = over[np.argsort(allowed[over] - used[over], kind="stable")]
    worst = f"{'up to ' * (over.size > 1)}{used[over[0]]:.8g} {unit} where {allowed[over[0]]:.8g} may be"
    return [f"exceed {name} on {named(kind, ids, over.tolist())}, with {worst}"]


def link_faults(frame: Frame, rows: Rows, serviced: Flags) -> list[str]:
    """Return a clause for each limit that these links break for the `serviced` users, to follow "the links"."""
    channel, members = frame.channel, frame.index.members_at(rows)
    satellites, (link, users, pairs) = frame.index.satellite[rows], members.where(serviced[members.user])
    new = satellites[~frame.kept.ravel()[rows]]
    faults = [
        *_excess("max_users", "satellite", frame, np.bincount(satellites, minlength=channel.num_satellites), "links"),
        *_excess("max_handovers", "satellite", frame, np.bincount(new, minlength=channel.num_satellites), "new links"),
        *_excess("max_links", "user", frame, np.bincount(users, minlength=channel.num_users), "links"),
    ]
    if (barred := np.flatnonzero((pairs < 0) | ~channel.usable.ravel()[pairs])).size:
        what = (
            "a pair that is not usable:" if barred.size == 1 else f"{barred.size:,} pairs that are not usable, such as"
        )
        faults.append(f"include {what} {pair_name(channel, satellites[link[barred[0]]], users[barred[0]])}")
    return faults


def _limit_faults(frame: Frame, rows: Rows, loads_w: Floats, serviced: Flags) -> list[str]:
    return _excess("power_budget_w", "satellite", frame, loads_w, "W", TOLERANCE) + link_faults(frame, rows, serviced)


def short_users(frame: Frame, rates: Floats, served: Flags) -> list[int]:
    """Return the users that lack their rates, the worst first."""
    short = np.flatnonzero(~served)
    with np.errstate(all="ignore"):
        users: list[int] = short[np.argsort(rates[short] / frame.min_rate[short], kind="stable")].tolist()
    return users


def _reason(frame: Frame, rates: Floats, served: Flags, faults: list[str]) -> str:
    if not served.all():
        short = short_users(frame, rates, served)
        worst = f"{'down to ' * (len(short) > 1)}{rates[short[0]]:.8g} of {frame.min_rate[short[0]]:.8g} bit/s/Hz"
        faults = [f"leave {named('user', frame.channel.user_ids, short)} below min_rate, with {worst}", *faults]
    return f"The beams {'; they '.join(faults)}." if faults else ""


def _total_power_w(frame: Frame, radiated_w: float, handovers: int) -> float:
    fee_w = frame.limits.handover_power_w
    total_w = radiated_w + fee_w * handovers
    if total_w == math.inf and radiated_w < math.inf:
        raise ValueError(f"handover_power_w is too large: {handovers:,} handovers of {fee_w:g} W each overflow a float")
    return total_w


def _score_coherent(frame: Frame, beams: Beams) -> Metrics:
    rates, served, links, loads_w, radiated_w, handovers, within_limits = score_beams(
        frame.core_fields(), beams.in_form_of(frame.channel), TOLERANCE
    )
    total_w = _total_power_w(frame, radiated_w, handovers)
    reason = ""
    if not within_limits or False in served.tolist():
        reason = _reason(frame, rates, served, _limit_faults(frame, np.flatnonzero(links), loads_w, in_service(frame)))
    return Metrics(rates, served, links, loads_w, radiated_w, total_w, handovers, within_limits, reason)


def score(
    frame: Frame,
    beams: Beams,
    threads: int = 1,
    progress: Callable[[float], object] | None = None,
    shares: Floats | None = None,
) -> Metrics:
    """Score beams by the frame's model. `progress` is told the share of the work that is done."""
    if frame.channel.asynchronous:
        return _score_asynchronous(frame, beams, threads, progress, shares)
    return _score_coherent(frame, beams)


@np.errstate(over="ignore", invalid="ignore")  # Beams that overflow fail the checks below.
def _score_asynchronous(
    frame: Frame, beams: Beams, threads: int, progress: Callable[[float], object] | None, shares: Floats | None
) -> Metrics:
    channel, limits = frame.channel, frame.limits
    rows, vectors = beams.listed()
    rates, serviced = hardening_rates(frame, rows, vectors, threads, progress), in_service(frame, shares)
    if channel.cells is not None:
        shares = fair_shares(frame, rates) if shares is None else shares
        rates = rates * shares
    served = rates >= frame.min_rate * (1 - TOLERANCE)
    power_w, kept = beams.powers_w[beams.powers_w != 0], frame.kept.ravel()[rows]
    loads_w = np.bincount(frame.index.satellite[rows], power_w, channel.num_satellites).astype(float)
    radiated_w = float((power_w * np.where(kept, 1, 1 - limits.handover_fraction)).sum())
    newcomers = frame.per_cell(serviced)[frame.index.user[rows[~kept]]]  # Each terminal of a new link pays the fee.
    total_w = _total_power_w(frame, radiated_w, int(newcomers.sum()))
    faults = _limit_faults(frame, rows, loads_w, serviced)
    reason, links = _reason(frame, rates, served, faults), callers_links(channel, rows)
    return Metrics(rates, served, links, loads_w, radiated_w, total_w, newcomers.size, not faults, reason, shares)


def evaluate(
    channel: AnyChannel,
    limits: Limits,
    beams: ArrayLike,
    previous: Previous = None,
    *,
    links: ArrayLike | None = None,
    shares: ArrayLike | None = None,
    threads: int = 1,
) -> Metrics:
    """Return the rates and powers of anyone's beams, given in square-root watts, and why they fail if they do.

    A user's rate is ``tau R_kept + (1 - tau) R``. Here tau is the handover fraction, R is the use-and-then-forget bound
    with all beams, and R_kept is the same bound with the new links silent.

    Args:
        beams: (L,U,N) for a channel, and (K,N) for a network.
        previous: the links of the frame before, as for `plan_frame`.
        links: for a network, the (K,2) pairs that the beams belong to.
        shares: for a network with cells, the (U,) shares of their cells' time that the users get. A user with the
            share 0 pays no fee. By default all users of a cell get the same multiple of their `min_rate`, so all of
            them fall short if its load is above 1.
        threads: for large asynchronous frames; the result is the same for any count.
    """
    frame = Frame.checked(channel, limits, previous)
    checked = Beams.checked(channel, beams, links)
    metrics = score(frame, checked, _checks.thread_count(threads), shares=checked_shares(frame, shares))
    if not math.isfinite(metrics.total_power_w + sum(metrics.rates.tolist())):
        raise ValueError(OVERFLOW)
    return metrics
