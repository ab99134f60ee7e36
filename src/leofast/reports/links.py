"""The links of plans, dense or sparse, followed from frame to frame."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from leofast._checks import Flags, Floats, Identifier
from leofast.planning import Plan
from leofast.reports.records import PlannedFrame

Pairs = NDArray[np.intp]
Link = tuple[Identifier, Identifier]


def is_sparse(plan: Plan) -> bool:
    """Tell whether the plan is a network's."""
    return plan.beams.ndim == 2


def link_pairs(plan: Plan) -> Pairs:
    """Return the (K,2) positions of each link's satellite and its other end, which is a user or a cell."""
    return plan.links.astype(np.intp) if is_sparse(plan) else np.argwhere(plan.links)


def end_ids(plan: Plan) -> tuple[Identifier, ...]:
    """Return the identifiers of what links lead to: the cells, or without them the users."""
    return plan.user_ids if plan.cell_ids is None else plan.cell_ids


def users_ends(plan: Plan) -> NDArray[np.intp]:
    """Return the (U,) positions in `end_ids` of the users' own ends."""
    return np.arange(len(plan.user_ids)) if plan.cells is None else plan.cells.astype(np.intp)


def link_powers_w(frame: PlannedFrame) -> Floats:
    """Return the (K,) powers of the beams, in the order of `link_pairs`."""
    if frame._link_power_w is not None:
        return frame._link_power_w
    beams = frame.plan.beams if is_sparse(frame.plan) else frame.plan.beams[frame.plan.links]
    return np.asarray(sum(np.einsum("kn,kn->k", part, part) for part in (beams.real, beams.imag)))


def without_beams(frame: PlannedFrame) -> PlannedFrame:
    """Return the frame with beams for no antennas, and with the powers that they had."""
    plan = replace(frame.plan, beams=np.zeros((*frame.plan.beams.shape[:-1], 0), complex))
    return replace(frame, plan=plan, _link_power_w=link_powers_w(frame), _snapshot=None)


def satellite_loads(plan: Plan) -> NDArray[np.intp]:
    """Return the (L,) counts of links."""
    return np.bincount(link_pairs(plan)[:, 0], minlength=len(plan.satellite_ids))


@dataclass(frozen=True)
class Links:
    """The K links of a frame, and those of the frame before that it ends."""

    pairs: Pairs
    power_w: Floats
    new: Flags
    ended: list[Link]


class LinkTracker:
    """Tells new links from kept ones, and counts the frames that links last."""

    def __init__(self) -> None:
        self._frames_up: dict[Link, int] = {}
        self.ended: Counter[int] = Counter()
        """How many links ended after each number of frames."""

    @property
    def still_up(self) -> Counter[int]:
        """How many of the last frame's links have lasted each number of frames."""
        return Counter(self._frames_up.values())

    def follow(self, frame: PlannedFrame) -> Links:
        """Take the next frame."""
        plan = frame.plan
        pairs, before, ends = link_pairs(plan), self._frames_up, end_ids(plan)
        links = [(plan.satellite_ids[satellite], ends[end]) for satellite, end in pairs.tolist()]
        self._frames_up = {link: before.pop(link, 0) + 1 for link in links}
        self.ended.update(before.values())
        new = np.fromiter(self._frames_up.values(), int) == 1
        return Links(pairs, link_powers_w(frame), new, list(before))
