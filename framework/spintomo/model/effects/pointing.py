"""The effect behind `Noise.sigma_omega`."""

import numpy as np

from .contract import AxisEffect
from .true_axes import TrueAxes


class PointingNoise(AxisEffect):
    """A Gaussian tilt of sigma_omega / sqrt 2 in each of the two tangent directions."""

    name = "sigma_omega"

    sigma_omega: float | np.ndarray

    def draw(
        self, theta: np.ndarray, phi: np.ndarray, atoms: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        south, east = rng.normal(scale=self.sigma_omega / np.sqrt(2), size=(2, phi.size))
        along = np.sqrt(np.maximum(1 - south**2 - east**2, 0))
        outward = along * np.sin(theta) + south * np.cos(theta)
        upward = along * np.cos(theta) - south * np.sin(theta)
        return np.arctan2(np.hypot(outward, east), upward), phi + np.arctan2(east, outward)

    def response(self, axes: TrueAxes) -> TrueAxes:
        return axes.scattered(sigma_omega=self.sigma_omega)
