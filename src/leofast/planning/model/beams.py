"""Links and beams in the two forms that callers use: whole arrays for a channel, and lists of pairs for a network."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from leofast import _checks
from leofast._checks import Complexes, Flags, Floats, Identifier, Indices, Rows
from leofast._labels import check_column_order
from leofast.radio.network import AnyChannel, Network
from leofast.radio.responses import squared_lengths


def pair_name(channel: AnyChannel, satellite: int, user: int) -> str:
    return f"satellite {channel.satellite_ids[satellite]} and user {channel.user_ids[user]}"


def cell_ids(channel: AnyChannel) -> tuple[str, tuple[Identifier, ...]]:
    """Return the word for what a link joins a satellite to, and the identifiers of those."""
    return ("user", channel.user_ids) if channel.cell_ids is None else ("cell", channel.cell_ids)


def _link_name(channel: AnyChannel, satellite: int, cell: int) -> str:
    kind, ids = cell_ids(channel)
    return f"satellite {channel.satellite_ids[satellite]} and {kind} {ids[cell]}"


def checked_pairs(name: str, network: Network, links: object) -> Indices:
    """Return a caller's links as (K,2) positions of a satellite and a cell."""
    kind = cell_ids(network)[0]
    check_column_order(name, links, "sat", kind)
    return _checks.pair_array(name, links, network.num_satellites, network.num_cells, kind)


def checked_rows(name: str, channel: AnyChannel, links: object) -> Rows:
    """Return the rows of a caller's links, which are (L,U) flags for a channel and (K,2) pairs for a network."""
    if not isinstance(channel, Network):
        return np.flatnonzero(_checks.flag_array(name, channel._aligned(name, links), channel.mean.shape))
    pairs = checked_pairs(name, channel, links)
    ordered = pairs[np.lexsort(pairs.T)]
    for link in ordered[1:][(ordered[1:] == ordered[:-1]).all(1)]:
        raise ValueError(f"{name} include {_link_name(channel, *link)} twice")
    members, rows = channel._index.members(pairs), np.full(len(pairs), -1, np.int32)
    np.maximum.at(rows, members.link, members.row)
    for link in pairs[rows < 0]:
        fault = "are not a pair of" if channel.cells is None else "have no pair in"
        raise ValueError(f"{name} include {_link_name(channel, *link)}, which {fault} the network")
    if channel.pointing is not None and (counts := np.bincount(pairs[:, 1], minlength=1)).max() > 1:
        kind, ids = cell_ids(channel)
        raise ValueError(
            f"{name} give {kind} {ids[counts.argmax()]} {counts.max()} links, but a terminal that points has only one"
        )
    return rows


def flags_at(channel: AnyChannel, rows: Rows) -> Flags:
    """Return flags in the shape of `mean`, set at these rows. A row of -1 is ignored."""
    flags = np.zeros(channel.mean.size + 1, bool)
    flags[rows.astype(np.intp, copy=False)] = True
    return _checks.frozen(flags)[:-1].reshape(channel.mean.shape)


def link_flags(channel: AnyChannel, links: Indices) -> Flags:
    """Return flags in the shape of `mean`, set at every pair of these (K,2) satellites and cells."""
    return flags_at(channel, channel._index.members(links).row)


def callers_links(channel: AnyChannel, rows: Rows) -> Flags | Indices:
    """Return the links on these rows as (L,U) flags for a channel, or as (K,2) pairs for a network."""
    return _checks.frozen(channel._index.links_at(rows)) if isinstance(channel, Network) else flags_at(channel, rows)


@dataclass
class Beams:
    """Beams as contiguous (K,N) vectors on the links `rows`, or as (L,U,N) for all pairs if `rows` is None."""

    vectors: Complexes
    rows: Rows | None = None

    @classmethod
    def none(cls, channel: AnyChannel) -> "Beams":
        return cls(np.zeros((0, channel.num_antennas), complex), np.zeros(0, np.int32))

    @classmethod
    def checked(cls, channel: AnyChannel, beams: object, links: object = None, of: str = "") -> "Beams":
        """Check a caller's beams without copying them. In error messages, `of` follows "beams" and "links"."""
        if not isinstance(channel, Network):
            if links is not None:
                raise ValueError("links is only for a Network: a channel's links are its beams that are not zero")
            return cls(
                _checks.complex_view(f"beams{of}", channel._aligned(f"beams{of}", beams), channel.response.shape)
            )
        if links is None:
            raise ValueError("a Network's beams need their links: pass links=, with a pair for each row of beams")
        rows = checked_rows(f"links{of}", channel, links)
        return cls(_checks.complex_view(f"beams{of}", beams, (len(rows), channel.num_antennas)), rows)

    @cached_property
    def powers_w(self) -> Floats:
        return squared_lengths(self.vectors).ravel()

    def listed(self) -> tuple[Rows, Complexes]:
        """Return the rows and the vectors of the beams that are not zero."""
        vectors = self.vectors.reshape(-1, self.vectors.shape[-1])
        rows, on = np.arange(len(vectors)) if self.rows is None else self.rows, self.powers_w != 0
        return (rows, vectors) if on.all() else (rows[on], vectors[on])

    def in_form_of(self, channel: AnyChannel) -> Complexes:
        """Return (L,U,N) for a channel, and the (K,N) beams that are not zero for a network."""
        if isinstance(channel, Network):
            return self.listed()[1]
        if self.rows is None:
            return self.vectors
        whole = np.zeros(channel.response.shape, complex)
        whole.reshape(-1, channel.num_antennas)[self.rows] = self.vectors
        return whole
