"""A satellite's planar array."""

from dataclasses import dataclass

import numpy as np

from leofast._checks import Complexes, Floats
from leofast.radio._kernels import steering_vectors

_BORESIGHT_AMPLITUDE = np.sqrt(3 / (2 * np.pi))


@dataclass(frozen=True)
class PlanarArray:
    """A uniform planar array, whose row number grows along track."""

    rows: int
    columns: int
    spacing_wavelengths: float

    def response(self, direction: Floats) -> Complexes:
        """Return (...,N) G(theta) a, with G = sqrt(3 / 2 pi) cos(theta) and a not normalised.

        `direction` holds (...,3) unit vectors on the body axes: along track, across it, and the boresight.
        """
        steering = steering_vectors(
            direction[..., 0], direction[..., 1], self.rows, self.columns, self.spacing_wavelengths
        )
        steering *= _BORESIGHT_AMPLITUDE * np.maximum(direction[..., 2:], 0)
        return steering
