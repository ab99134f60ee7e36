"""The rates that users could reach if each had every budget to itself and heard no interference."""

import math

import numpy as np

from leofast._checks import Flags, Floats, Indices
from leofast.planning.model.frame import Frame

_MOST_SNR = 1e280  # Sums of SNRs stay finite below this. A user that has more gets no bound from its budgets.
_ROUNDING = 1e-12


def _best_sums(user: Indices, values: Floats, counts: Floats) -> Floats:
    """Return the sum of each user's `counts` largest values."""
    order = np.lexsort((-values, user))
    owner = user[order]
    place = np.arange(owner.size) - np.searchsorted(owner, owner)
    return np.asarray(np.bincount(owner, np.where(place < counts[owner], values[order], 0), counts.size), float)


def _joint_sinr(user: Indices, amplitude: Floats, rician: Floats, users: int) -> Floats:
    """Return the largest (sum x)^2 / (1 + sum x^2 / rician) over all x up to `amplitude`, by water-filling.

    A link sends x = level * rician, or all that it can, since more would add more scatter than signal. Each pass takes
    the level at which the links that are now full would be best, and the level only falls.
    """
    is_full = np.ones(user.size, bool)
    while True:
        scatter = np.bincount(user, is_full * amplitude * amplitude / rician, users)
        level = ((1 + scatter) / np.bincount(user, is_full * amplitude, users))[user]
        if not (is_too_loud := is_full & (amplitude > level * rician * (1 + 1e-12))).any():
            return np.asarray(np.bincount(user, np.minimum(amplitude / level, rician), users), float)
        is_full &= ~is_too_loud


@np.errstate(all="ignore")
def lone_rates(frame: Frame) -> Floats:
    """Return a (U,) upper bound on each user's rate in bit/s/Hz, whatever the plan.

    It is exact for a lone user with one link, or with no limit on its links and no phase error.
    """
    channel, index, fraction = frame.channel, frame.index, frame.limits.handover_fraction
    gains = frame.link_gains().ravel()
    rows = np.flatnonzero(gains > 0)
    user, kept = index.user[rows], frame.kept.ravel()[rows]
    snr = gains[rows] * frame.power_budget_w[index.satellite[rows]]
    is_unlimited = np.bincount(user, snr > _MOST_SNR, channel.num_users) > 0
    snr = np.clip(snr, 1 / _MOST_SNR, _MOST_SNR)
    rician = np.maximum((channel.mean.ravel()[rows] / np.sqrt(channel.variance.ravel()[rows])) ** 2, 1e-20)
    counts = frame.max_links

    def on_many_links(sends: Flags) -> Floats:
        whose, amplitude = user[sends], np.sqrt(snr[sends])
        sinr = _joint_sinr(whose, amplitude, rician[sends], channel.num_users)
        if frame.limits.max_links is not None:
            sinr = np.minimum(sinr, _best_sums(whose, amplitude, counts) ** 2)
        return np.log1p(np.where(is_unlimited, np.bincount(whose, rician[sends], channel.num_users), sinr))

    nats = (1 - fraction) * on_many_links(np.ones_like(kept))
    if fraction > 0 and kept.any():
        nats += fraction * on_many_links(kept)
    if (has_one_link := (counts == 1) & ~is_unlimited).any():
        on_one_link = np.where(kept, 1, 1 - fraction) * np.log1p(1 / (1 / snr + 1 / rician))
        nats = np.where(has_one_link, _best_sums(user, on_one_link, counts), nats)
    return np.asarray(nats / math.log(2))


@np.errstate(all="ignore")
def most_factor(frame: Frame) -> float:
    """Return a factor on the rates above which some user, or some cell, cannot be served even alone."""
    loads = np.where(frame.min_rate > 0, frame.min_rate / lone_rates(frame), 0)
    cells = frame.channel.cells
    return float((1 + _ROUNDING) / (loads if cells is None else np.bincount(cells, loads)).max())
