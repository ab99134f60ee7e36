"""The true ergodic rate, of which the planner's hardening bound is a lower limit."""

import numpy as np
from numpy.typing import ArrayLike

from leofast import _checks
from leofast._checks import Floats
from leofast.planning.frame import Frame, Previous
from leofast.planning.limits import Limits
from leofast.radio.channel import Channel
from leofast.radio.fading import draw_fading

_NUMBERS_PER_BATCH = 2**19


def ergodic_rates(
    channel: Channel, limits: Limits, beams: ArrayLike, previous: Previous = None, *, draws: int = 10_000, seed: int = 0
) -> Floats:
    """Return each user's mean rate over simulated Rician fading, in bit/s/Hz, when it knows its own channel.

    With ``Y[u,i] = sum_l alpha[l,u] response[l,u,:] @ beams[l,i,:]``, a segment's rate is the mean of
    ``log2(1 + |Y[u,u]|^2 / (sum_{i != u} |Y[u,i]|^2 + noise_w))``. As in `evaluate`, new links are silent for the
    handover fraction of the frame. The estimate's error falls as ``1 / sqrt(draws)``.
    """
    frame = Frame.checked(channel, limits, previous)
    checked = _checks.complex_array("beams", beams, channel.response.shape)
    draws = _checks.whole_number("draws", draws, least=1)
    generator = np.random.default_rng(_checks.whole_number("seed", seed))
    satellites, users = channel.mean.shape

    gains = (channel.response @ checked.transpose(0, 2, 1)).transpose(1, 0, 2)  # (user, satellite, stream)
    segments = ((limits.handover_fraction, gains * frame.kept), (1 - limits.handover_fraction, gains))
    own = np.arange(users)
    total = np.zeros(users)
    batch = max(1, _NUMBERS_PER_BATCH // (users * max(users, satellites)))
    for done in range(0, draws, batch):
        fading = draw_fading(channel.mean, channel.variance, min(batch, draws - done), generator)
        fading = np.ascontiguousarray(fading.transpose(2, 0, 1)) / np.sqrt(channel.noise_w)
        for share, sent in segments:
            heard = np.abs(fading @ sent) ** 2  # (user, draw, stream)
            signal = heard[own, :, own]
            heard[own, :, own] = 0
            total += share * np.log1p(signal / (1 + heard.sum(axis=2))).sum(axis=1)
    return np.asarray(total / (draws * np.log(2)))
