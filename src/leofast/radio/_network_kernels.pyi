from leofast._checks import Complexes, Flags, Floats, Indices

def grouped(keys: Indices, count: int, rows: Indices | None) -> tuple[Indices, Indices]:
    """Sort `rows` (by default, all) by their keys, stably and in linear time. Also return where each key starts."""

def find_rows(pairs: Indices, order: Indices, starts: Indices, satellites: Indices, users: Indices) -> Indices:
    """Return the row of each satellite and user in `pairs`, or -1. `order` sorts them by satellite, then by user."""

def add_received(
    totals: Floats, gains: Floats, receivers: Indices, pairs: Indices, mean: Floats, variance: Floats, noise_w: float
) -> None:
    """Add the (2,pairs) gains at `receivers` to their users' (2,U) totals, as powers over the noise."""

class Transmission:
    """(K,N) beams, which `link_order` and `link_starts` group by satellite.

    The beam `member_links[m]` is meant for the user of the pair `member_rows[m]`, and is no interference there.
    `response` is (P,N), or the cosines, rows, columns and spacing of a planar array.
    """

    own_gains: Complexes
    """The gain of each member's own beam, once `interference` has been given that pair."""

    def __init__(
        self,
        response: Complexes | tuple[Floats, int, int, float],
        pairs: Indices,
        beams: Complexes,
        link_order: Indices,
        link_starts: Indices,
        kept: Flags,
        member_links: Indices,
        member_rows: Indices,
    ) -> None: ...
    def interference(self, receivers: Indices) -> Floats:
        """Return the interference gains at these pairs from their satellites' other beams. It releases the GIL.

        The result is the (2,pairs) sums of |response @ beam|^2, over all beams and over the kept ones.
        """
