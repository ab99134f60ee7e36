"""Building several small frames in one pass.

NumPy takes longer to start an operation than to apply it to a hundred pairs. The satellites of consecutive frames are
therefore stacked, as if they belonged to one frame. Each pair still gets exactly the numbers that it would get alone.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from leofast import _checks
from leofast._checks import Floats
from leofast.orbits.serving import ServingSet
from leofast.orbits.sight import Terminals
from leofast.radio.channel import PER_PAIR, Channel
from leofast.radio.downlink import Downlink
from leofast.scenario.simulation.draws import Draws

_MOST_RESPONSE_ENTRIES = 2**14  # A frame keeps the whole stack in memory.


def frames_per_stack(satellites: int, users: int, antennas: int) -> int:
    """Return how many frames of this size to build at once."""
    return max(1, min(_checks.MAX_SATELLITES // satellites, _MOST_RESPONSE_ENTRIES // (satellites * users * antennas)))


def stacked_frames(
    downlink: Downlink, first: int, sets: Sequence[ServingSet], users: Terminals, draws: Draws
) -> Iterator[tuple[Channel, Floats]]:
    """Yield the channel and the places below the satellites, for the frames from `first` on."""
    ids = np.array([serving.ids for serving in sets])
    stack = ServingSet(
        tuple(range(ids.size)),
        np.concatenate([serving.position_m for serving in sets]),
        np.concatenate([serving.body_axes for serving in sets]),
    )
    whole = downlink.channel(stack, users, lambda *_: draws.frames(first, ids, len(users.ids)))
    below = _checks.frozen(users.earth.lat_lon_deg(stack.position_m))
    for at, serving in enumerate(sets):
        rows = slice(at * ids.shape[1], (at + 1) * ids.shape[1])
        channel = object.__new__(Channel)  # The whole has been checked, and its read-only arrays can be shared.
        vars(channel).update(vars(whole), satellite_ids=serving.ids)
        vars(channel).update({name: getattr(whole, name)[rows] for name in PER_PAIR})
        yield channel, below[rows]
