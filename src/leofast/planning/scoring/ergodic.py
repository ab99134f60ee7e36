"""The ergodic rate by Monte-Carlo simulation. The planner's use-and-then-forget bound is a lower bound on it."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from leofast import _checks
from leofast._checks import Floats, Rows
from leofast.planning.model.beams import Beams
from leofast.planning.model.frame import Frame, Previous
from leofast.planning.model.limits import Limits
from leofast.planning.scoring.asynchronous_rates import anchors, own_gains, unit_moments
from leofast.planning.scoring.metrics import OVERFLOW, score
from leofast.planning.scoring.shares import checked_shares
from leofast.radio.fading import draw_fading
from leofast.radio.interference import InterferenceGains
from leofast.radio.network import AnyChannel

_NUMBERS_PER_BATCH = 2**19
_MOST_DRAWS = 10**12
_UNIFORM_PHASE_RAD = 1e6  # A larger deviation could overflow, and gives the same uniform phase.


def _batches(draws: int, numbers_per_draw: int) -> Iterator[int]:
    batch = max(1, _NUMBERS_PER_BATCH // max(numbers_per_draw, 1))
    return (min(batch, draws - done) for done in range(0, draws, batch))


def _coherent_sinr(frame: Frame, beams: Beams, draws: int, generator: "np.random.Generator") -> Iterator[list[Floats]]:
    """Yield batches of (U,draws) SINRs, with all links and with the kept ones."""
    channel, own = frame.dense, np.arange(frame.min_rate.size)
    gains = (channel.response @ beams.vectors.transpose(0, 2, 1)).transpose(1, 0, 2)  # (user, satellite, stream)
    segments = gains, gains * frame.kept
    for count in _batches(draws, own.size * max(channel.mean.shape)):
        fading = draw_fading(channel.mean, channel.variance, count, generator)
        fading = np.ascontiguousarray(fading.transpose(2, 0, 1)) / np.sqrt(channel.noise_w)
        ratios = []
        for sent in segments:
            received = np.abs(fading @ sent) ** 2  # (user, draw, stream)
            signal = received[own, :, own]
            received[own, :, own] = 0
            ratios.append(signal / (1 + received.sum(axis=2)))
        yield ratios


def _asynchronous_sinr(
    frame: Frame, beams: Beams, draws: int, generator: "np.random.Generator"
) -> Iterator[list[Floats]]:
    """Yield batches of (U,draws) SINRs, with all links and with the kept ones."""
    from scipy import sparse

    channel, user = frame.channel, frame.index.user
    links, vectors = beams.listed()
    kept, summed_gains = frame.kept.ravel()[links], np.zeros((2, user.size))
    beam_gains = InterferenceGains(channel, links, vectors, kept)
    for receivers, received in beam_gains.sums():
        summed_gains[:, receivers] = received
    rows, *own_segments = own_gains(frame, beam_gains)
    # The other pairs receive nothing, so their fading is not drawn.
    drawn = np.union1d(np.flatnonzero(summed_gains[0]), rows)
    (mean, variance), own = unit_moments(channel, drawn), np.searchsorted(drawn, rows)

    def by_user(values: ArrayLike, pairs: Rows) -> sparse.csr_array:
        count = len(pairs)
        return sparse.csr_array((values, (user[pairs], np.arange(count))), (channel.num_users, count))

    segments = [
        (by_user(gains, rows), anchors(frame, rows, mean[own] * gains)[:, None], by_user(summed[drawn], drawn))
        for gains, summed in zip(own_segments, summed_gains, strict=True)
    ]
    for count in _batches(draws, max(drawn.size, channel.num_users)):
        fading = draw_fading(mean, variance, count, generator).T
        turns = np.exp(
            1j * min(channel.phase_error_rad, _UNIFORM_PHASE_RAD) * generator.standard_normal((rows.size, count))
        )
        power = np.abs(fading) ** 2
        yield [
            np.abs(signal @ (fading[own] * np.where(locked, 1, turns))) ** 2 / (1 + interference @ power)
            for signal, locked, interference in segments
        ]


@np.errstate(over="ignore", invalid="ignore")
def ergodic_rates(
    channel: AnyChannel,
    limits: Limits,
    beams: ArrayLike,
    previous: Previous = None,
    *,
    links: ArrayLike | None = None,
    shares: ArrayLike | None = None,
    draws: int = 10_000,
    seed: int = 0,
) -> Floats:
    """Return each user's mean rate over simulated Rician fading, in bit/s/Hz, when it knows its own channel.

    With ``Y[u,i] = sum_l alpha[l,u] response[l,u,:] @ beams[l,i,:]``, a segment's rate is the mean of
    ``log2(1 + |Y[u,u]|^2 / (sum_{i != u} |Y[u,i]|^2 + noise_w))``. In the asynchronous model the terms of another
    user's Y add in power, and each of the user's own links but its anchor is turned by a drawn phase error.
    In a network with cells, a user gets that rate during its share of the time.

    The other arguments are those of `evaluate`. The estimate's error falls as ``1 / sqrt(draws)``, and the time is
    proportional to the number of draws times the number of pairs.
    """
    frame = Frame.checked(channel, limits, previous)
    checked = Beams.checked(channel, beams, links)
    draws = _checks.whole_number("draws", draws, least=1, most=_MOST_DRAWS)
    generator = np.random.default_rng(_checks.whole_number("seed", seed))
    turns = checked_shares(frame, shares)
    if turns is None and channel.cells is not None:
        turns = score(frame, checked).shares
    total, fraction = np.zeros(channel.num_users), limits.handover_fraction
    for whole, kept in (_asynchronous_sinr if channel.asynchronous else _coherent_sinr)(
        frame, checked, draws, generator
    ):
        total += (1 - fraction) * np.log1p(whole).sum(1) + fraction * np.log1p(kept).sum(1)
    if not np.isfinite(total).all():
        raise ValueError(OVERFLOW)
    return np.asarray((total if turns is None else total * turns) / (draws * np.log(2)))
