"""Maximum-ratio beams from one satellite per user, at the least powers that meet the rates."""

import numpy as np

from leofast._checks import Flags, Floats
from leofast.planning.frame import Frame
from leofast.planning.reasons import TOO_LATE, named
from leofast.planning.task import Outcome, Task
from leofast.radio._kernels import omega_blocks

_MOST_STEPS = 500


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


def _least_powers(gain: Floats, heard: Floats, rate: Floats, shares: Floats, task: Task) -> Floats | None:
    """Solve the power control, where (2,U,U) `heard[s,u,i]` is what u hears per watt of i. None if it has no answer.

    The power that a user needs is concave in its noise. So the plain iteration rises from zero, and once its
    linearisation has a positive solution, that meets every rate and Newton's method descends from it.
    """
    power, feasible = np.zeros_like(gain), None
    for _ in range(_MOST_STEPS):
        signal, per_noise = _needed_signal(1 + heard @ power, rate, shares)
        if not np.isfinite(signal).all() or task.remaining_s() <= 0:
            break
        system = np.diag(gain) - np.einsum("su,sui->ui", per_noise, heard)
        try:
            balanced = np.linalg.solve(system, per_noise.sum(0))
        except np.linalg.LinAlgError:
            break
        if not (balanced > 0).all():
            if power.any() and np.allclose(power / power.sum(), signal / gain / (signal / gain).sum(), rtol=1e-6):
                break
            power = signal / gain
        elif np.allclose(balanced, power, rtol=1e-10, atol=0):
            return balanced
        else:
            power = feasible = balanced
    return feasible


def maximum_ratio(frame: Frame, task: Task, links: Flags, links_name: str) -> Outcome:
    """Serve each user from its one link."""
    channel, fraction = frame.channel, frame.limits.handover_fraction
    opening = f"No plan was found on {links_name}"
    if unlinked := np.flatnonzero((frame.min_rate > 0) & ~links.any(0)).tolist():
        return Outcome(reason=f"{opening}: they leave {named('user', channel.user_ids, unlinked)} without a link.")
    beams = np.zeros_like(channel.response)
    users, senders = np.nonzero(links.T)
    if users.size == 0:
        return Outcome.rechecked(frame, beams)

    directions = channel.response[senders, users].conj()
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    through = np.stack(
        [np.abs(channel.response[s, users] @ beam) ** 2 for s, beam in zip(senders, directions, strict=True)], 1
    )
    heard = omega_blocks(channel.mean, channel.variance, channel.noise_w)[users[:, None], senders, senders] * through
    gain = frame.link_gains()[senders, users]
    np.fill_diagonal(heard, channel.variance[senders, users] / channel.noise_w * through.diagonal())
    kept = frame.kept[senders, users]
    shares = np.stack([np.full(users.size, 1 - fraction), fraction * kept])
    with np.errstate(all="ignore"):
        power = _least_powers(gain, np.stack([heard, heard * kept]), frame.min_rate[users] * np.log(2), shares, task)

    timed_out = task.remaining_s() <= 0
    if power is None:
        loudest = users[np.argsort(-heard.sum(1) / gain, kind="stable")[:3]].tolist()
        worst = named("user", channel.user_ids, loudest)
        cause = f": interference keeps users below min_rate at any power, most of all {worst}"
        return Outcome(timed_out=timed_out, reason=TOO_LATE if timed_out else f"{opening}{cause}.")
    excess = np.bincount(senders, power, channel.num_satellites) - frame.power_budget_w
    if over := np.flatnonzero(excess > 1e-9 * frame.power_budget_w).tolist():
        satellites = named("satellite", channel.satellite_ids, over)
        reason = f"{opening}: the power budget is too small by {excess[over].sum():.4g} W on {satellites}."
        return Outcome(timed_out=timed_out, reason=reason)
    beams[senders, users] = np.sqrt(power)[:, None] * directions
    outcome = Outcome.rechecked(frame, beams)
    outcome.timed_out = timed_out
    return outcome
