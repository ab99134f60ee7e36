"""Where the cells of a frame lie, and what they carry."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from leofast._checks import Floats
from leofast.orbits.earth import SPHERE, direction_lat_lon_deg, zenith
from leofast.reports.links import Pairs, end_ids, link_pairs, users_ends
from leofast.reports.records import PlannedFrame, asking, receiving


class Cells(NamedTuple):
    """The C cells of a frame. Without shared beams, each user is a cell."""

    lat_lon_deg: Floats
    """(C,2): the middle of the members that ask for a rate, or of all members if none does."""
    radius_km: Floats
    """The distance to the farthest of those members."""
    users_served: NDArray[np.intp]
    load: Floats
    """The share of the cell's time that the served members need for their minimum rates."""
    rate_mbps: Floats


def cells_of(frame: PlannedFrame) -> Cells:
    """Sum up the members of each cell."""
    plan, own, count = frame.plan, users_ends(frame.plan), len(end_ids(frame.plan))
    asks, gets = asking(frame), receiving(frame)

    def summed(values: NDArray[np.generic]) -> Floats:
        return np.asarray(np.bincount(own, values, count), float)

    places, chords = frame.user_lat_lon_deg, np.zeros(count)
    if plan.cells is not None:
        counted, up = asks | (summed(asks) == 0)[own], zenith(places)
        places = direction_lat_lon_deg(np.column_stack([summed(axis * counted) for axis in up.T]))
        np.maximum.at(chords, own, counted * np.linalg.norm(up - zenith(places)[own], axis=1))
    needed = plan.rates if frame._min_rate is None else frame._min_rate
    return Cells(
        places,
        2 * np.arcsin(np.minimum(chords / 2, 1)) * SPHERE.radius_m / 1e3,
        summed(gets).astype(np.intp),
        summed(np.divide(plan.shares * needed, plan.rates, out=np.zeros(len(own)), where=gets)),
        summed(gets * plan.rates * frame._bandwidth_mhz),
    )


def central_pairs(frame: PlannedFrame) -> Pairs:
    """Return the (K,2) positions of each link's satellite, and of the served user nearest the middle of its cell."""
    pairs, own = link_pairs(frame.plan), frame.plan.cells
    if own is None:
        return pairs
    chords = np.linalg.norm(zenith(frame.user_lat_lon_deg) - zenith(cells_of(frame).lat_lon_deg)[own], axis=1)
    order = np.lexsort((chords, ~receiving(frame), own))
    return np.column_stack([pairs[:, 0], order[np.searchsorted(own[order], pairs[:, 1])]])
