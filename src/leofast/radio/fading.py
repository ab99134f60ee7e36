"""Rician fading."""

import numpy as np

from leofast._checks import Complexes, Floats


def rician_moments(gain: Floats, factor_db: Floats) -> tuple[Floats, Floats]:
    """Return the mean and the variance of alpha, given E|alpha|^2 (gamma) and the Rician factor (kappa)."""
    factor = 10 ** (factor_db / 10)
    variance = gain / (1 + factor)
    return np.sqrt(factor * variance), variance


def draw_fading(mean: Floats, variance: Floats, draws: int, generator: "np.random.Generator") -> Complexes:
    """Return `draws` samples of alpha on a new first axis: the mean plus circular Gaussian scatter."""
    scatter = generator.standard_normal((draws, *mean.shape, 2)).view(np.complex128)[..., 0]
    return np.asarray(mean + np.sqrt(variance / 2) * scatter)
