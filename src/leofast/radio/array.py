"""A satellite's planar array."""

from dataclasses import dataclass

import numpy as np

from leofast._checks import Complexes, Floats
from leofast.radio._kernels import steering_vectors

PAPER_ELEMENT_GAIN = 3 / (2 * np.pi)


@dataclass(frozen=True)
class PlanarArray:
    """A uniform planar array, whose row number grows along track."""

    rows: int
    columns: int
    spacing_wavelengths: float
    element_gain: float = PAPER_ELEMENT_GAIN  # This is the power gain on the boresight.

    def element_amplitude(self, direction: Floats) -> Floats:
        """Return G(theta) = sqrt(element_gain) cos(theta).

        `direction` holds (...,3) unit vectors on the body axes: along track, across it, and the boresight.
        """
        return np.asarray(np.sqrt(self.element_gain) * np.maximum(direction[..., 2], 0))

    def response(self, direction: Floats) -> Complexes:
        """Return (...,N) G(theta) a, with the steering vector a not normalised."""
        along, across, amplitude = direction[..., 0], direction[..., 1], self.element_amplitude(direction)
        return steering_vectors(along, across, self.rows, self.columns, self.spacing_wavelengths, amplitude)
