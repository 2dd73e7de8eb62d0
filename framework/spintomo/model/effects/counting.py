"""The effect behind `Noise.sigma_n`."""

import numpy as np

from .contract import CountEffect, CountMoments


class CountingNoise(CountEffect):
    """An independent Gaussian error of rms ``sigma_n`` on each population."""

    name = "sigma_n"
    is_gaussian = True

    sigma_n: float | np.ndarray

    def draw(self, up: np.ndarray, down: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        up_error, down_error = rng.normal(scale=self.sigma_n, size=(2, up.size))
        return up + up_error, down + down_error

    def moments(self, up: np.ndarray, down: np.ndarray) -> CountMoments:
        return CountMoments(up, down, up_variance=self.sigma_n**2, down_variance=self.sigma_n**2)
