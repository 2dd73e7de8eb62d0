"""The Gaussian effects behind the five fields of `Noise`."""

import numpy as np
from numpy.typing import ArrayLike

from spintomo.support.errors import InputError

from .contract import AtomNumberEffect, AxisEffect, CountEffect, CountMoments
from .true_axes import TrueAxes

_REACH = 7  # standard deviations; the rest of the Gaussian holds 3e-12
_FEWEST_SIGMAS_ABOVE_ZERO = 4


class AtomNumberNoise(AtomNumberEffect):
    """The atom number is Gaussian on the whole numbers, with the rms ``sigma_atoms``."""

    name = "sigma_atoms"

    sigma_atoms: float

    def draw(self, atoms: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        possible, chances = self.response(int(atoms[0]))  # it comes first in the chain, so all shots start alike
        return rng.choice(possible, atoms.size, p=chances)

    def response(self, atoms: int) -> tuple[np.ndarray, np.ndarray]:
        widest = atoms / _FEWEST_SIGMAS_ABOVE_ZERO
        if self.sigma_atoms > widest:
            raise InputError(
                f"sigma_atoms = {self.sigma_atoms:g} is too wide for {atoms} atoms: the Gaussian reaches below "
                f"zero. Keep it under a quarter of the atom number, {widest:g}."
            )
        if not self.sigma_atoms:
            return np.array([atoms]), np.ones(1)
        reach = int(_REACH * self.sigma_atoms)
        possible = np.arange(max(1, atoms - reach), atoms + reach + 1)
        weights = np.exp(-0.5 * ((possible - atoms) / self.sigma_atoms) ** 2)
        return possible, weights / weights.sum()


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
