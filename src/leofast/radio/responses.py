"""The array responses of a channel or a network, pair by pair, whether they are stored or computed from directions."""

import math
from collections.abc import Callable
from weakref import WeakKeyDictionary

import numpy as np

from leofast._checks import Complexes, Floats, Rows, frozen
from leofast.radio._kernels import steering_vectors
from leofast.radio.network import AnyChannel, Steering

# The gains are cached, because computing them takes a pass over all stored responses.
_gains: WeakKeyDictionary[AnyChannel, Floats] = WeakKeyDictionary()


def compact_responses(channel: AnyChannel) -> Complexes | tuple[Floats, int, int, float]:
    """Return the responses as compiled code takes them: (P,N), or the fields of a `Steering`."""
    held = channel.response
    if isinstance(held, Steering):
        return held.cosines, held.rows, held.columns, held.spacing
    return held.reshape(-1, channel.num_antennas)


def responses(channel: AnyChannel, rows: Rows) -> Complexes:
    """Return the (K,N) responses of these pairs."""
    held = channel.response
    if isinstance(held, Steering):
        return steering_vectors(held.cosines[rows, 0], held.cosines[rows, 1], held.rows, held.columns, held.spacing)
    return held.reshape(-1, channel.num_antennas)[rows]


def squared_lengths(vectors: Complexes) -> Floats:
    """Return the sums of |entry|^2 over the last axis, with no copy of the contiguous `vectors`."""
    parts = vectors.view(float)
    return np.asarray(np.einsum("...n,...n->...", parts, parts))


def pair_gains(channel: AnyChannel) -> Floats:
    """Return each pair's SNR per watt, in the shape of `mean`."""
    held = channel.response
    if (gains := _gains.get(channel)) is None:
        array_gain = channel.num_antennas if isinstance(held, Steering) else squared_lengths(held)
        gains = frozen(np.asarray(array_gain * (channel.mean / math.sqrt(channel.noise_w)) ** 2))
        if not isinstance(held, Steering):
            _gains[channel] = gains
    return gains


def correlator(channel: AnyChannel) -> Callable[[Rows, int], Floats]:
    """Return a function that gives the correlations of some pairs' responses with that of another pair.

    A correlation is |a^H b| / (|a| |b|), so none of the responses may be zero.
    """
    held = channel.response
    if isinstance(held, Steering):
        sizes = np.array([held.rows, held.columns])

        def by_dirichlet_kernels(rows: Rows, other: int) -> Floats:
            turns = held.spacing * (held.cosines[rows] - held.cosines[other])
            phases = np.pi * np.maximum(np.abs(turns - turns.round()), 1e-100)
            return np.asarray(np.abs((np.sin(sizes * phases) / (sizes * np.sin(phases))).prod(1)))

        return by_dirichlet_kernels
    vectors = held.reshape(-1, channel.num_antennas)
    lengths = np.sqrt(squared_lengths(vectors))
    return lambda rows, other: np.abs(vectors.take(rows, 0) @ (vectors[other].conj() / lengths[other])) / lengths[rows]
