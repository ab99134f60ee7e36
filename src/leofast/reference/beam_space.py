"""The beams on a set of links as one real vector, and the model's terms as sparse maps of that vector."""

import math
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from leofast._checks import Complexes, Flags, Floats, Rows
from leofast.planning.model.frame import Frame
from leofast.radio.channel import Channel

Sparse: TypeAlias = Any  # SciPy's sparse arrays have no type annotations.


def _own_means(channel: Channel, anchors: Rows | None) -> Floats:
    """Return the (2,L,U) means m that count as signal for a user's own stream in each segment, given its anchors."""
    locked = np.True_ if anchors is None else np.arange(channel.num_satellites)[:, None] == anchors[:, None]
    means = channel.mean * np.where(locked, 1, np.exp(-(channel.phase_error_rad**2) / 2))
    return np.broadcast_to(means, (2, *channel.mean.shape))


def linearise(frame: Frame, beams: Complexes, anchors: Rows | None = None) -> Complexes:
    """Return (2,U) lambda = Y[u,u] / I[u] for unit noise, in the main and the handover segment."""
    channel, segments = frame.dense, []
    others = ~np.eye(channel.num_users, dtype=bool)
    for sent, own_mean in zip((beams, beams * frame.kept[..., None]), _own_means(channel, anchors), strict=True):
        gains = np.einsum("lun,lin->lui", channel.response, sent) / math.sqrt(channel.noise_w)
        steady, own = channel.mean[..., None] * gains, np.einsum("luu->lu", gains)
        received = (np.abs(steady) ** 2).sum(0) if channel.asynchronous else np.abs(steady.sum(0)) ** 2
        noise = 1 + (received * others).sum(1) + np.einsum("lu,lui->u", channel.variance, np.abs(gains) ** 2)
        noise += ((channel.mean**2 - own_mean**2) * np.abs(own) ** 2).sum(0)
        segments.append((own_mean * own).sum(0) / noise)
    return np.array(segments)


class BeamSpace:
    """Coordinates in which the noise is 1 and every stream has a length near 1.

    Users that need no rate are left out, so `user` and the result of `received` count only those in `users`. If
    `reduced` is set, a satellite's beams are restricted to the span of its responses. The responses are then replaced
    by their triangular factor, which halves the nonzeros. For a channel with phase errors, `anchors` holds each user's
    anchor in each segment.
    """

    def __init__(
        self, frame: Frame, links: Flags, weights: Floats, *, reduced: bool = True, anchors: Rows | None = None
    ) -> None:
        channel, limits = frame.dense, frame.limits
        self.frame, self.anchors = frame, anchors
        self.users = np.flatnonzero(frame.min_rate > 0)
        self.rate = frame.min_rate[self.users] * math.log(2)  # nats
        self.shares = np.array([1 - limits.handover_fraction, limits.handover_fraction])
        # The arrays from here on have one entry per link.
        self.satellite, self.user = np.nonzero(links[:, self.users] & (frame.power_budget_w > 0)[:, None])
        self._pairs = pairs = self.satellite, self.users[self.user]
        self.kept: Flags = frame.kept[pairs]
        self.budget_w = frame.power_budget_w[self.satellite]
        self.weight = weights[pairs]
        self.cost = np.where(self.kept, 1, self.shares[0] + limits.handover_power_w * self.weight / self.budget_w)

        self._mean = channel.mean[:, self.users] / math.sqrt(channel.noise_w)
        self._own_mean = _own_means(channel, anchors)[..., self.users] / math.sqrt(channel.noise_w)
        self._spread = np.sqrt(channel.variance[:, self.users] / channel.noise_w)
        self._response = channel.response[:, self.users]
        self._gain = (self._mean**2 * (np.abs(self._response) ** 2).sum(2))[self.satellite, self.user]
        self._gain_per_cost = np.bincount(self.user, self._gain / self.cost, self.users.size)
        self.reaches_everyone = bool(self._gain_per_cost.all())
        # This is the power that each stream would need without interference.
        self.need_w = np.expm1(self.rate) / np.where(self._gain_per_cost > 0, self._gain_per_cost, 1)
        self.unit_w = self.need_w[self.user] / self.cost

        self._basis: Complexes | None = None
        if reduced:
            self._basis, triangle = np.linalg.qr(self._response.conj().swapaxes(1, 2))
            self._response = triangle.conj().swapaxes(1, 2)
        self.width = 2 * self._response.shape[2]
        self.size = self.width * self.user.size

    def per_variable(self, per_link: Any) -> Any:
        return np.repeat(per_link, self.width)

    def received(self, segment: int, columns: int) -> list[tuple[Sparse, Sparse]]:
        """Return for each user the complex row that gives Y[u,u], and the real rows whose squares sum to I[u] - 1."""
        on = np.flatnonzero(self.kept | (segment == 0))
        satellite, stream = self.satellite[on], self.user[on]
        variables = on[:, None] * self.width + np.arange(self.width)
        # The rows are one per stream, for the coherent sums, and then one per link, for the scatter.
        rows = np.repeat(np.r_[stream, self.users.size + np.arange(on.size)], self.width)
        places, shape = (rows, np.tile(variables.ravel(), 2)), (self.users.size + on.size, columns)
        maps = []
        for user in range(self.users.size):
            gains = np.kron(self._response[satellite, user] * np.sqrt(self.unit_w[on, None]), [1, 1j])
            mean, spread = self._mean[satellite, user], self._spread[satellite, user]
            # Whatever does not add in amplitude adds in power, like the scattered part of the channel.
            if self.frame.channel.asynchronous:
                steady = self._own_mean[segment, satellite, user] * (stream == user)
                mean, spread = steady, np.sqrt(spread**2 + (mean**2 - steady**2))
            values = np.r_[mean[:, None] * gains, spread[:, None] * gains]
            terms = sparse.csr_array((values.ravel(), places), shape)
            terms.eliminate_zeros()
            others = terms[(np.diff(terms.indptr) > 0) & (np.arange(shape[0]) != user)]
            maps.append((terms[[user]], sparse.vstack([others.real, others.imag], "csr")))
        return maps

    def beams(self, vector: Floats) -> Complexes:
        """Return the (L,U,N) beams, in square-root watts, for which a vector stands."""
        parts = vector[: self.size].copy().view(complex).reshape(-1, self.width // 2) * np.sqrt(self.unit_w[:, None])
        beams = np.zeros_like(self.frame.dense.response)
        beams[self._pairs] = parts if self._basis is None else (self._basis[self.satellite] @ parts[..., None])[..., 0]
        return beams

    def matched_beams(self) -> Complexes:
        """Return maximum-ratio beams that would meet the rates if nothing interfered."""
        scale = np.sqrt(self.need_w / self._gain_per_cost)[self.user]
        amplitude = self._mean[self.satellite, self.user] / self.cost * scale
        beams = np.zeros_like(self.frame.dense.response)
        beams[self._pairs] = self.frame.dense.response[self._pairs].conj() * amplitude[:, None]
        return beams
