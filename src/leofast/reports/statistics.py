"""Means, shares and ratios over independent trials, with 95% confidence intervals."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

_UPPER_QUANTILE = 0.975


class Estimate(NamedTuple):
    """A value and its interval; None where there are too few trials."""

    value: float | None
    low: float | None = None
    high: float | None = None
    trials: int = 0

    def columns(self, name: str) -> dict[str, float | None]:
        """Return the table columns `name`, `name_low` and `name_high`."""
        return {name: self.value, f"{name}_low": self.low, f"{name}_high": self.high}


def mean(samples: Sequence[float]) -> Estimate:
    """Return the mean of samples that cannot be negative, with Student's interval."""
    if not samples:
        return Estimate(None)
    return _around(float(np.mean(samples)), samples)


def ratio_of_means(numerators: Sequence[float], denominators: Sequence[float]) -> Estimate:
    """Return the ratio of the means of paired samples, with the interval of the delta method."""
    scale = float(np.mean(denominators)) if denominators else 0.0
    if scale == 0:
        return Estimate(None, trials=len(denominators))
    ratio = float(np.mean(numerators)) / scale
    return _around(
        ratio, [(above - ratio * below) / scale for above, below in zip(numerators, denominators, strict=True)]
    )


def share(successes: int, trials: int) -> Estimate:
    """Return a share with Wilson's interval, which is not empty at 0 or 1."""
    from scipy.special import ndtri

    z = float(ndtri(_UPPER_QUANTILE))
    centre = (successes + z**2 / 2) / (trials + z**2)
    half = z * math.sqrt(successes * (trials - successes) / trials + z**2 / 4) / (trials + z**2)
    low = centre - half if successes > 0 else 0.0
    high = centre + half if successes < trials else 1.0
    return Estimate(successes / trials, low, high, trials)


def _around(value: float, scatter: Sequence[float]) -> Estimate:
    from scipy.special import stdtrit

    trials = len(scatter)
    if trials < 2:
        return Estimate(value, trials=trials)
    half = float(stdtrit(trials - 1, _UPPER_QUANTILE) * np.std(scatter, ddof=1)) / math.sqrt(trials)
    return Estimate(value, max(value - half, 0.0), value + half, trials)
