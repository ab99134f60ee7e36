"""The rates of the asynchronous model, computed independently of the solver.

With gamma = mean^2 + variance, the signal Y and the interference plus noise I in each segment are:

m[l,u] = mean[l,u] on the user's anchor, and mean[l,u] exp(-phase_error_rad^2 / 2) on its other links
Y[u]   = sum_l m[l,u] g[l,u,u]
I[u]   = sum_l sum_{i != u} gamma[l,u] |g[l,u,i]|^2 + sum_l (gamma[l,u] - m[l,u]^2) |g[l,u,u]|^2 + noise_w
"""

from collections.abc import Callable

import numpy as np

from leofast._checks import Complexes, Flags, Floats, Rows
from leofast.planning.model.frame import Frame
from leofast.radio.interference import InterferenceGains
from leofast.radio.network import AnyChannel


def unit_moments(channel: AnyChannel, rows: Rows) -> tuple[Floats, Floats]:
    """Return these pairs' means and variances for a noise of 1."""
    return channel.mean.ravel()[rows] / np.sqrt(channel.noise_w), channel.variance.ravel()[rows] / channel.noise_w


def anchors(frame: Frame, rows: Rows, amplitudes: Complexes | Floats) -> Flags:
    """Mark each user's anchor: its link of the largest amplitude, or on a tie the one from the first satellite."""
    satellites, users = frame.index.pairs[rows].T
    order = np.lexsort((satellites, -np.abs(amplitudes), users))
    marks = np.zeros(len(rows), bool)
    marks[order[np.diff(users[order], prepend=-1) != 0]] = True
    return marks


@np.errstate(all="ignore")  # Inputs that overflow give NaN rates, which count as not served.
def hardening_rates(
    frame: Frame, rows: Rows, beams: Complexes, threads: int, progress: Callable[[float], object] | None
) -> Floats:
    """Return the (U,) use-and-then-forget rates of (K,N) beams on the pairs `rows`, with every pair's interference."""
    channel, user, kept = frame.channel, frame.index.user, frame.kept.ravel()[rows]
    beam_gains, interference = InterferenceGains(channel, rows, beams, kept), np.ones((2, channel.num_users))
    for receivers, received in beam_gains.sums(threads, progress):
        mean, variance = unit_moments(channel, receivers)
        for total, power in zip(interference, received * (mean**2 + variance), strict=True):
            np.add.at(total, user[receivers], power)

    def summed(values: Floats) -> Floats:
        return np.asarray(np.bincount(user[rows], values, channel.num_users), float)

    mean, variance = unit_moments(channel, rows)
    fraction, rates = frame.limits.handover_fraction, np.zeros(channel.num_users)
    segments = (1 - fraction, beam_gains.own_gains), (fraction, beam_gains.own_gains * kept)
    for (share, gains), noise in zip(segments, interference, strict=True):
        spread = np.where(anchors(frame, rows, mean * gains), 0, np.square(channel.phase_error_rad))
        signal = mean * np.exp(-spread / 2) * gains
        scatter = summed((variance - mean**2 * np.expm1(-spread)) * np.abs(gains) ** 2)
        rates += share * np.log1p((summed(signal.real) ** 2 + summed(signal.imag) ** 2) / (noise + scatter))
    return np.asarray(rates / np.log(2))
