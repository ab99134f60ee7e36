"""The links of plans, dense or sparse, followed from frame to frame."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from leofast._checks import Flags, Floats, Identifier
from leofast.planning import Plan

Pairs = NDArray[np.intp]
Link = tuple[Identifier, Identifier]


def is_sparse(plan: Plan) -> bool:
    """Tell whether the plan is a network's."""
    return plan.beams.ndim == 2


def link_pairs(plan: Plan) -> Pairs:
    """Return the (K,2) positions of each link's satellite and user."""
    return plan.links.astype(np.intp) if is_sparse(plan) else np.argwhere(plan.links)


def link_powers_w(plan: Plan) -> Floats:
    """Return the (K,) powers of the beams, in the order of `link_pairs`."""
    beams = plan.beams if is_sparse(plan) else plan.beams[plan.links]
    return np.asarray(sum(np.einsum("kn,kn->k", part, part) for part in (beams.real, beams.imag)))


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

    def follow(self, plan: Plan) -> Links:
        """Take the next frame's plan."""
        pairs, before = link_pairs(plan), self._frames_up
        links = [(plan.satellite_ids[satellite], plan.user_ids[user]) for satellite, user in pairs.tolist()]
        self._frames_up = {link: before.pop(link, 0) + 1 for link in links}
        self.ended.update(before.values())
        new = np.fromiter(self._frames_up.values(), int) == 1
        return Links(pairs, link_powers_w(plan), new, list(before))
