"""Scoring beams by the model, in the caller's units and apart from the solver."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from leofast import _checks
from leofast._checks import Complexes, Flags, Floats
from leofast._immutable import HoldsArrays
from leofast.planning.frame import Frame, Previous
from leofast.planning.limits import Limits
from leofast.radio._kernels import score_beams
from leofast.radio.channel import Channel

TOLERANCE = 1e-7  # the relative slack that rounding may take from a rate or a budget


@dataclass(frozen=True, eq=False, repr=False)
class Metrics(HoldsArrays):
    """What a set of beams delivers and spends."""

    rates: Floats
    """(U,) hardening-bound rates over the whole frame, in bit/s/Hz."""
    served: Flags
    """(U,): who gets at least its `min_rate`."""
    links: Flags
    """(L,U): the beams that are not zero."""
    satellite_power_w: Floats
    """(L,): what counts against each budget."""
    radiated_power_w: float
    total_power_w: float
    handovers: int
    within_limits: bool
    """No budget or capacity is exceeded, and every link is usable."""

    @property
    def feasible(self) -> bool:
        """Every user is served, within every limit."""
        return self.within_limits and False not in self.served.tolist()

    def __repr__(self) -> str:
        return (
            f"Metrics(feasible={self.feasible}, {self.served.sum()} of {self.served.size} users, "
            f"{self.total_power_w:.6g} W, {self.handovers} handovers)"
        )


def score(frame: Frame, beams: Complexes) -> Metrics:
    """Score contiguous beams of the channel's shape."""
    rates, served, links, loads_w, radiated_w, handovers, within_limits = score_beams(
        frame.core_fields(), beams, TOLERANCE
    )
    total_w = radiated_w + frame.limits.handover_power_w * handovers
    return Metrics(rates, served, links, loads_w, radiated_w, total_w, handovers, within_limits)


def evaluate(channel: Channel, limits: Limits, beams: ArrayLike, previous: Previous = None) -> Metrics:
    """Return the rates and powers of anyone's (L,U,N) beams, given in square-root watts.

    A user's rate is ``tau R_kept + (1 - tau) R``, where R is the hardening bound with all beams and R_kept is the same
    with new links silent. `previous` is an (L,U) boolean array or an earlier plan.
    """
    frame = Frame.checked(channel, limits, previous)
    return score(frame, _checks.complex_array("beams", beams, channel.response.shape))
