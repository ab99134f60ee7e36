"""Grouping neighbouring users into cells, which keep their identifiers while the users move."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, count
from typing import Any

import numpy as np

from leofast._checks import Floats, Indices, frozen
from leofast.orbits.earth import SPHERE, dot
from leofast.orbits.sight import Positions, Terminals

_BINS_PER_RADIUS = 3
_BITS_PER_AXIS = 21
_LEAST_BIN_M = 7.0  # With bins of this size, the Earth's diameter fits into the bits of one axis.
_LEAST_RADIUS_M = 1e-3  # Even a radius of 0 joins the users on one spot, whatever the rounding.
# These two give hysteresis. An earlier centre gives way only to a place that is denser by the factor, or to another
# centre that has come within the share of the radius.
_DENSER_FACTOR = 1.5
_MERGING_SHARE = 0.7


@dataclass(frozen=True)
class Cells:
    """The C cells of U users."""

    radius_km: float
    user_ids: tuple[str, ...]
    of_user: Indices  # (U,) the position of each user's cell
    ids: tuple[str, ...]
    centre_m: Floats  # (C,3) on Earth-fixed axes


def grouped(users: Terminals, radius_km: float, earlier: Cells | None = None) -> Cells:
    """Return cells whose members are within `radius_km` of their centre, continuing the `earlier` cells if possible.

    The user at the densest place becomes a centre, then the one at the densest place that no centre covers, and so on.
    Every user then joins the nearest centre.
    """
    chord_m = max(2 * SPHERE.radius_m * np.sin(1e3 * radius_km / (2 * SPHERE.radius_m)), _LEAST_RADIUS_M)
    cell_before = dict(zip(earlier.user_ids, earlier.of_user.tolist(), strict=True)) if earlier else {}
    before = np.array([cell_before.get(user, -1) for user in users.ids], np.int64)
    earlier_m = earlier.centre_m[np.unique(before[before >= 0])] if earlier else None
    centres = _centres(users.position_m, chord_m, earlier_m)
    centre_m = users.position_m[centres]
    of_user = frozen(_tree(centre_m).query(users.position_m)[1].astype(np.int32))
    ids = [users.ids[centre] for centre in centres.tolist()]
    if earlier is not None:
        ids = _continued_ids(ids, of_user, earlier.ids, before)
    return Cells(radius_km, users.ids, of_user, tuple(ids), centre_m)


def _tree(position_m: Floats) -> Any:
    from scipy.spatial import cKDTree

    return cKDTree(position_m, balanced_tree=False)


def _squares(vectors: Floats) -> Floats:
    return dot(vectors, vectors)


def _densities(position_m: Floats, radius_m: float) -> tuple[Floats, Floats, Positions]:
    """Return for each user the density at its bin, its squared distance from the bin's mean, and the bin's users.

    The density is a kernel estimate (Epanechnikov's) over the bins of a cubic grid. A bin has a bounded number of
    neighbours, so the work stays linear however many users crowd together.
    """
    steps = np.floor(position_m / max(radius_m / _BINS_PER_RADIUS, _LEAST_BIN_M)).astype(np.int64)
    keys = steps @ (1 << _BITS_PER_AXIS * np.arange(3))
    _, bins, sizes = np.unique(keys, return_inverse=True, return_counts=True)
    mean_m = np.column_stack([np.bincount(bins, axis) / sizes for axis in position_m.T])
    one, other = _tree(mean_m).query_pairs(radius_m, output_type="ndarray").T
    kernel = 1 - sum((axis[one] - axis[other]) ** 2 for axis in mean_m.T) / radius_m**2
    density = sizes.astype(float)
    for here, there in ((one, other), (other, one)):
        density += np.bincount(here, kernel * sizes[there], len(sizes))
    return density[bins], _squares(position_m - mean_m[bins]), sizes[bins]


def _centres(position_m: Floats, radius_m: float, earlier_m: Floats | None) -> Positions:
    """Return, in ascending order, users that between them have every user within the radius."""
    tree = _tree(position_m)
    density, off_centre, bin_size = _densities(position_m, radius_m)
    is_centre, was_centre = np.zeros((2, len(position_m)), bool)
    if earlier_m is not None:
        distance_m, nearest = tree.query(earlier_m)
        was_centre[nearest[distance_m <= radius_m]] = True
        density[was_centre] *= _DENSER_FACTOR

    # Lone users are settled all at once, because a loop over them would take most of the time.
    sparse = np.flatnonzero(bin_size == 1)
    is_centre[sparse] = np.isinf(tree.query(position_m[sparse], [2], distance_upper_bound=1.001 * radius_m)[0][:, 0])
    settled = is_centre.copy()

    def free_near(user: int) -> Positions:
        near = np.array(tree.query_ball_point(position_m[user], radius_m))
        return np.asarray(near[~settled[near]])

    for user in np.lexsort((off_centre, -density)).tolist():
        if settled[user]:
            continue
        centre, near = user, free_near(user)
        if len(near) > 2 and not was_centre[user]:
            # The bins are coarse, so one step of mean shift may find a centre that covers more. It must be dense
            # enough to hold its place in the next frame.
            middle = near[_squares(position_m[near] - position_m[near].mean(axis=0)).argmin()]
            if _DENSER_FACTOR * density[middle] > density[user] and len(around := free_near(middle)) > len(near):
                centre, near = middle, around
        if was_centre[near].sum() > was_centre[centre]:
            is_close = _squares(position_m[near] - position_m[centre]) <= (_MERGING_SHARE * radius_m) ** 2
            near = near[is_close | ~was_centre[near]]
        is_centre[centre] = settled[near] = settled[user] = True
    return np.flatnonzero(is_centre)


def _continued_ids(own_ids: list[str], of_user: Indices, earlier_ids: tuple[str, ...], before: Positions) -> list[str]:
    """Match cells to earlier ones greedily by their common members. Any other cell gets an unused identifier.

    `before` holds the position of each user's earlier cell, or -1 for a newcomer.
    """
    matches, common = np.unique((before * len(own_ids) + of_user)[before >= 0], return_counts=True)
    inherited: dict[int, str] = {}
    unmatched = set(earlier_ids)
    for match in matches[np.argsort(-common, kind="stable")].tolist():
        old, new = divmod(match, len(own_ids))
        if new not in inherited and earlier_ids[old] in unmatched:
            inherited[new] = earlier_ids[old]
            unmatched.remove(earlier_ids[old])
    taken = set(earlier_ids)
    for cell, own in enumerate(own_ids):
        if cell not in inherited:
            inherited[cell] = next(name for name in _variants(own) if name not in taken)
            taken.add(inherited[cell])
    return [inherited[cell] for cell in range(len(own_ids))]


def _variants(name: str) -> Iterator[str]:
    return chain([name], (f"{name}.{number}" for number in count(2)))
