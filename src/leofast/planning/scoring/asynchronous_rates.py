"""The rates of the asynchronous model, computed independently of the solver.

With gamma = mean^2 + variance, the signal Y and the interference plus noise I in each segment are:

m[l,u] = mean[l,u] on the user's anchor, and mean[l,u] exp(-phase_error_rad^2 / 2) on its other links
Y[u]   = sum_l m[l,u] g[l,u,u]
I[u]   = sum_l sum_{i != u} gamma[l,u] |g[l,u,i]|^2 + sum_l (gamma[l,u] - m[l,u]^2) |g[l,u,u]|^2 + noise_w

With cells, i runs over the other cells, the magnitudes add in Y, and a rate is that of a user during its turns.
"""

from collections.abc import Callable

import numpy as np

from leofast._checks import Complexes, Flags, Floats, Rows
from leofast.planning.model.frame import Frame
from leofast.radio._network_kernels import add_received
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


def own_gains(frame: Frame, beam_gains: InterferenceGains) -> tuple[Rows, Complexes, Complexes]:
    """Return the pairs on which users hear their own beams, and those gains in the main and the handover segment."""
    rows, gains = beam_gains.members.row, beam_gains.own_gains
    if frame.channel.cells is not None:  # The satellites phase each turn for the user whose turn it is.
        gains = np.copysign(np.abs(gains), frame.channel.mean[rows]).astype(complex)
    return rows, gains, gains * frame.kept.ravel()[rows]


@np.errstate(all="ignore")  # Inputs that overflow give NaN rates, which count as not served.
def hardening_rates(
    frame: Frame, rows: Rows, beams: Complexes, threads: int, progress: Callable[[float], object] | None
) -> Floats:
    """Return the (U,) use-and-then-forget rates of (K,N) beams on the links `rows`, with every pair's interference."""
    channel, kept = frame.channel, frame.kept.ravel()[rows]
    beam_gains, interference = InterferenceGains(channel, rows, beams, kept), np.ones((2, channel.num_users))
    statistics = frame.index.pairs, channel.mean.ravel(), channel.variance.ravel(), channel.noise_w
    for receivers, received in beam_gains.sums(threads, progress):
        add_received(interference, received, receivers, *statistics)
    own, *segments = own_gains(frame, beam_gains)

    def summed(values: Floats) -> Floats:
        return np.asarray(np.bincount(beam_gains.members.user, values, channel.num_users), float)

    mean, variance = unit_moments(channel, own)
    fraction, rates = frame.limits.handover_fraction, np.zeros(channel.num_users)
    for share, gains, noise in zip((1 - fraction, fraction), segments, interference, strict=True):
        spread = np.square(channel.phase_error_rad)
        if spread:
            spread = np.where(anchors(frame, own, mean * gains), 0, spread)
        signal = mean * np.exp(-spread / 2) * gains
        scatter = summed((variance - mean**2 * np.expm1(-spread)) * np.abs(gains) ** 2)
        rates += share * np.log1p((summed(signal.real) ** 2 + summed(signal.imag) ** 2) / (noise + scatter))
    return np.asarray(rates / np.log(2))
