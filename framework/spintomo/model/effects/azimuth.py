"""The effect behind `Noise.sigma_phi` and `Noise.phase_noise`."""

import numpy as np
from numpy.typing import ArrayLike

from .contract import AxisEffect
from .true_axes import TrueAxes


class AzimuthNoise(AxisEffect):
    """A Gaussian turn about z. The paper's phase noise adds phase_noise^2 |sin phi| / sqrt 2 in quadrature."""

    name = "sigma_phi"

    sigma_phi: float | np.ndarray
    phase_noise: float = 0.0

    def sigma(self, phi: ArrayLike) -> np.ndarray:
        return np.hypot(self.sigma_phi, self.phase_noise**2 * np.sin(phi) / np.sqrt(2))

    def draw(
        self, theta: np.ndarray, phi: np.ndarray, atoms: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        return theta, phi + self.sigma(phi) * rng.normal(size=phi.size)

    def response(self, axes: TrueAxes) -> TrueAxes:
        return axes.scattered(sigma_phi=self.sigma(axes.phi))
