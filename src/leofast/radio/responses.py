"""The array responses of a channel or a network, pair by pair, however they are held."""

import math

import numpy as np

from leofast._checks import Complexes, Floats, Rows
from leofast.radio._kernels import steering_vectors
from leofast.radio.network import AnyChannel, Steering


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
    array_gain = channel.num_antennas if isinstance(held, Steering) else squared_lengths(held)
    return np.asarray(array_gain * (channel.mean / math.sqrt(channel.noise_w)) ** 2)


def correlations(channel: AnyChannel, rows: Rows, other: int) -> Floats:
    """Return the cosine of the angle between each of these pairs' responses and the other's. None may be zero."""
    held = channel.response
    if isinstance(held, Steering):
        turns = held.spacing * (held.cosines[rows] - held.cosines[other])
        turns -= turns.round()
        return np.asarray(np.abs((np.sinc(turns * (held.rows, held.columns)) / np.sinc(turns)).prod(1)))
    vectors = responses(channel, np.append(rows, other))
    units = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    return np.asarray(np.abs(np.einsum("kn,n->k", units[:-1], units[-1].conj())))
