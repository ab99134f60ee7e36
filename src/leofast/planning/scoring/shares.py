"""How the users of a cell share its time."""

import numpy as np
from numpy.typing import ArrayLike

from leofast import _checks
from leofast._checks import Flags, Floats
from leofast._labels import aligned
from leofast.planning.model.frame import Frame


def in_service(frame: Frame, shares: Floats | None = None) -> Flags:
    """Return the (U,) users that are on their cells' links. Only they pay fees, and must be able to use those links."""
    if frame.channel.cells is None:
        return np.ones(frame.min_rate.size, bool)
    return (frame.min_rate if shares is None else shares) > 0


@np.errstate(all="ignore")
def fair_shares(frame: Frame, efficiencies: Floats) -> Floats:
    """Share out all of each cell's time, so that its users get the same multiple of their `min_rate`.

    That multiple is 1 over the cell's load. A user that the beams do not reach gets no time.
    """
    cells, needs_time = frame.index.cell_of, (frame.min_rate > 0) & (efficiencies > 0)
    # Logarithms keep the ratios within the range of a float.
    logs = np.where(needs_time, np.log(frame.min_rate) - np.log(efficiencies), -np.inf)
    largest = np.full(frame.channel.num_cells, -np.inf)
    np.maximum.at(largest, cells, logs)
    needs = np.where(needs_time, np.exp(np.maximum(logs - largest[cells], -600)), 0)
    return np.where(needs_time, needs / frame.per_cell(needs), 0)


def checked_shares(frame: Frame, shares: ArrayLike | None) -> Floats | None:
    """Return a caller's shares, or None if there is no time to share out."""
    if shares is None:
        return None
    checked = _checks.real_array("shares", aligned("shares", shares, frame.channel._axis("user")), frame.min_rate.shape)
    if frame.channel.cells is None:
        if not np.isin(checked, (0, 1)).all():
            raise ValueError("shares other than 0 and 1 need a Network with cells, whose users take turns")
        return None
    if (totals := frame.per_cell(checked)).max() > 1 + 1e-7:
        cell = (frame.channel.cell_ids or ())[frame.channel.cells[totals.argmax()]]
        raise ValueError(f"shares must add to at most 1 in each cell, but add to {totals.max():.8g} in cell {cell}")
    return checked
