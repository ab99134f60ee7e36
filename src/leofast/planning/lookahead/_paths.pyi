from leofast._checks import Flags, Floats, Indices

class Paths:
    """The paths of C cells through T frames, over V candidate links that are sorted by cell and then by frame.

    Args:
        starts: (C T + 1,) where the links of each cell and frame start.
        satellite, gain, kept: (V,). A cell's power in a frame is 1 over the summed gains of its links.
        fee: (C,T) costs of a new link.
        max_links, max_users: (C,) and (L,) limits.
        weight: the penalty weight of the augmented Lagrangian, for each link beyond a satellite's capacity.
        final_share: the share of the fee that a link of the last frame is worth afterwards, if it is new or its gain
            has grown by half. That worth falls linearly, to nothing for a gain that has halved.
    """

    def __init__(
        self,
        starts: Indices,
        satellite: Indices,
        gain: Floats,
        kept: Flags,
        fee: Floats,
        max_links: Floats,
        max_users: Floats,
        weight: float,
        final_share: float,
    ) -> None: ...
    def sweep(self) -> tuple[Floats, bool]:
        """Find each path again, given all others, and then update the multipliers of the capacities.

        Return the (V,) credits, which are 0 after the first frame, and whether the paths depend on each other.
        """
