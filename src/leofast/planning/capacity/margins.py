"""What the multipliers of a plan say about raising all its rates together."""

import math
from dataclasses import dataclass

import numpy as np

from leofast._checks import Floats
from leofast.planning.algorithms.task_and_outcome import Outcome
from leofast.planning.model.frame import Frame


@dataclass(frozen=True)
class Margins:
    """First-order estimates from one plan. They steer the search and explain its end, but prove nothing."""

    slopes_w: Floats
    """The (U,) derivatives of the power by the logarithm of each user's rate."""
    noise_rise: float
    """Noise plus interference over noise, as a mean over the users that is weighted by their multipliers."""
    headroom: float
    """The logarithm of the factor by which the rates would rise if all spare power could be used. It falls to 0
    at the edge of feasibility."""


@np.errstate(all="ignore")
def margins_of(frame: Frame, plan: Outcome) -> Margins:
    metrics, prices, budget_prices = plan.metrics, plan.rate_prices_w, plan.budget_prices
    assert metrics is not None and prices is not None and budget_prices is not None
    wanted, loads_w = frame.min_rate > 0, metrics.satellite_power_w
    slopes_w, nats = prices * frame.min_rate, (metrics.rates / metrics.shares)[wanted] * math.log(2)
    # By duality, the priced power is what the noise alone costs, and the slopes give that of noise plus interference.
    priced_w = metrics.radiated_power_w + budget_prices @ loads_w
    noise_rise = max(float(slopes_w[wanted] @ (-np.expm1(-nats) / nats) / priced_w), 1.0)
    can_send = frame.per_satellite((frame.link_gains().ravel() > 0) & wanted[frame.index.user]) > 0
    spare_w = np.maximum(frame.power_budget_w - loads_w, 0)[can_send].sum()
    power_factor = 1 + spare_w / loads_w.sum() * (metrics.radiated_power_w / priced_w)
    sinr_factor = noise_rise / (1 / power_factor + (noise_rise - 1))
    headroom = float(np.log(slopes_w[wanted] @ (np.log1p(sinr_factor * np.expm1(nats)) / nats) / slopes_w.sum()))
    return Margins(slopes_w, noise_rise, math.inf if math.isnan(headroom) else max(headroom, 0))
