"""A trial's random numbers, each tied to what it is for, so that changing a setting reshuffles none of them."""

from collections.abc import Sequence

import numpy as np

from leofast._checks import Floats
from leofast.radio.downlink import DRAWS_PER_LINK

_PLACES, _LINKS = 0, 1


class Draws:
    """Uniform numbers from a counter-based generator that is keyed by the seed and the trial."""

    def __init__(self, seed: int, trial: int) -> None:
        self._bits = np.random.Philox(np.random.SeedSequence(seed, spawn_key=(trial,)))
        self._fresh_state = self._bits.state
        self._generator = np.random.Generator(self._bits)

    def _stream(self, purpose: int, frame: int = 0, satellite_id: int = 0) -> np.random.Generator:
        # The first word of the counter runs within a stream; the others name the stream.
        self._fresh_state["state"]["counter"][1:] = (purpose, frame % 2**63, satellite_id)
        self._bits.state = self._fresh_state
        return self._generator

    def places(self, users: int) -> Floats:
        """Return (U,2) numbers; more users only add rows."""
        return self._stream(_PLACES).random((users, 2))

    def links(self, frame: int, satellite_ids: Sequence[int], users: int) -> Floats:
        """Return (L,U,DRAWS_PER_LINK) numbers, fixed by the frame, the satellite's identifier and the user's place."""
        uniform = np.empty((len(satellite_ids), users, DRAWS_PER_LINK))
        for row, satellite_id in zip(uniform, satellite_ids, strict=True):
            self._stream(_LINKS, frame, satellite_id).random(out=row)
        return uniform
