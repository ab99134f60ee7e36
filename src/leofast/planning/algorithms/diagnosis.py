"""Turning the cause that a method reports into a diagnosis that a user can act on."""

from collections.abc import Sequence

import numpy as np

from leofast._checks import Floats, Rows
from leofast.planning.model.frame import Frame
from leofast.planning.model.reasons import Obstacle, named
from leofast.radio.network import Network
from leofast.radio.responses import correlator, pair_gains

# These pairs of causes have the same remedies.
_SAME_CAUSE = {"crowding": "interference", "too_few_handovers": "too_few_links"}
_ALIKE = 0.99  # A satellite can hardly separate two users whose responses are correlated more than this.
_CROWDED = 3  # Interference is blamed, and not the budgets, if it raises the power by more than this factor.


def _best_per_user(frame: Frame, rows: Rows, gains: Floats) -> Floats:
    best = np.zeros(frame.channel.num_users)
    np.maximum.at(best, frame.index.user[rows], gains)
    return best


def _power_without_interference_w(frame: Frame, users: list[int], blamed_rows: Rows, satellites: list[int]) -> float:
    """Estimate the power that these satellites would need if there were no interference.

    The estimate is high on purpose: it assumes that each of their users needs as much as the blamed users do.
    """
    channel, index = frame.channel, frame.index
    rows = index.by_satellite.gathered(np.array(satellites))[1]
    gains, own = frame.link_gains_at(rows), blamed_rows[frame.link_gains_at(blamed_rows) > 0]
    counted = (gains > 0) & (frame.min_rate[index.user[rows]] > 0)
    rows, gains = rows[counted], gains[counted]
    factors = channel.mean.ravel()[own] ** 2 / channel.variance.ravel()[own]
    target = np.expm1(frame.per_cell(frame.min_rate) * np.log(2) / (1 - frame.limits.handover_fraction))
    left_by_scatter = np.maximum(1 - target / np.bincount(index.user[own], factors, channel.num_users), 0)
    need_w = (target / left_by_scatter / _best_per_user(frame, rows, gains))[users]
    cells = np.unique(index.cell_of[index.user[rows]]).size
    return float(need_w.mean() * min(frame.max_users[satellites].sum(), cells))


def _is_in_a_crowd(frame: Frame, user: int) -> bool:
    """Tell whether the users that this user's best satellite cannot separate from it need too high rates together.

    For users at one place, the sum of SINR / (1 + SINR) is below 1 in the coherent model. In the asynchronous model it
    is below the number of their satellites.
    """
    index, own = frame.index, frame.index.by_user[user]
    gains = frame.link_gains_at(own)
    if not gains.any():
        return False
    best, own = own[gains.argmax()], own[gains > 0]
    rows = index.by_satellite[index.satellite[best]]
    rows = rows[frame.link_gains_at(rows) > 0]
    alike = index.one_per_link(rows[correlator(frame.channel)(rows, best) > _ALIKE])
    rates = frame.per_cell(frame.min_rate)[index.user[alike]]
    return bool((1 - 2**-rates).sum() > (own.size if frame.channel.asynchronous else 1))


def _capacities(frame: Frame) -> Floats:
    """Return the most links that each satellite can have in this frame, given its limit on handovers."""
    kept = frame.index.one_per_link(np.flatnonzero(frame.kept & frame.channel.usable))
    counts = np.bincount(frame.index.satellite[kept], minlength=frame.max_users.size)
    return np.minimum(frame.max_users, frame.max_handovers + counts)


def _binding(frame: Frame, cause: str, users: list[int], rows: Rows, satellites: list[int]) -> tuple[str, ...]:
    """Return the names of the limits on links and handovers that constrain these users of the usable pairs `rows`."""
    index = frame.index
    holds: tuple[object, ...]
    if cause == "too_few_links":
        by_handovers = (_capacities(frame) < frame.max_users)[satellites]
        holds = not by_handovers.all(), by_handovers.any(), False
    else:
        senders, choices = index.satellite[rows], np.bincount(index.user[rows], minlength=frame.min_rate.size)
        useful = choices if frame.channel.pointing is None else np.minimum(choices, 1)
        holds = (
            cause == "unreachable" and (frame.max_users[senders] == 0).any(),
            ((_capacities(frame) < np.minimum(frame.max_users, frame.channel.num_cells))[senders]).any(),
            (frame.max_links < useful)[users].any(),
        )
    return tuple(name for name, held in zip(("max_users", "max_handovers", "max_links"), holds, strict=True) if held)


@np.errstate(all="ignore")
def diagnose(
    frame: Frame,
    cause: str,
    users: Sequence[int],
    satellites: Sequence[int] = (),
    extra_power_w: Sequence[float] = (),
    *,
    proved: bool = False,
    links: str = "",
) -> Obstacle:
    """Return the full diagnosis for a cause. `extra_power_w` is the power that each of the satellites lacks."""
    channel, users, satellites = frame.channel, list(users), list(satellites)
    rows = np.flatnonzero(np.isin(np.arange(channel.num_users), users).take(frame.index.user))
    is_usable = channel.usable.ravel()[rows]
    cause, extra_w, factor = _SAME_CAUSE.get(cause, cause), None, None
    if cause in ("budgets", "out_of_range") and satellites:
        extra_w, budgets_w = float(sum(extra_power_w)), frame.power_budget_w[satellites]
        factor = 1 + float((np.array(extra_power_w) / budgets_w).max())
        if cause == "budgets" and users:
            crowded = extra_w + budgets_w.sum() > _CROWDED * _power_without_interference_w(
                frame, users, rows, satellites
            )
            cause = "interference" if crowded else cause
    if cause == "unreachable":
        owners, with_mean = frame.index.user[rows[is_usable]], channel.mean.ravel()[rows[is_usable]] != 0
        lacks_a_mean = np.isin(np.arange(channel.num_users), np.setdiff1d(owners, owners[with_mean]))
        if lacks_a_mean[users].any():
            cause, users = "zero_mean", [user for user in users if lacks_a_mean[user]]
    gains, owners = pair_gains(channel).ravel()[rows], frame.index.user[rows]
    best_usable = _best_per_user(frame, rows[is_usable], gains[is_usable])
    masked = np.bincount(owners[gains > best_usable[owners]], minlength=channel.num_users) > 0
    masked &= (best_usable == 0) | (cause != "unreachable")
    cells = list(dict.fromkeys(frame.index.cell_of[users].tolist()))
    return Obstacle(
        cause=cause,
        proved=proved,
        links=links,
        users=tuple(users),
        satellites=tuple(satellites),
        user_names=named("user", channel.user_ids, users),
        cell_names=named("cell", channel.cell_ids, cells) if channel.cell_ids and cells else "",
        satellite_names=named("satellite", channel.satellite_ids, satellites),
        masked=int(masked[users].sum()),
        crowded=cause == "out_of_range" and _is_in_a_crowd(frame, users[0]),
        room=int(_capacities(frame)[satellites].sum()),
        binding=_binding(frame, cause, users, rows[is_usable], satellites),
        extra_power_w=extra_w,
        power_factor=factor,
        could_share=isinstance(channel, Network) and channel.cells is None,
    )
