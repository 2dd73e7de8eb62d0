"""States that are defined around +z and then turned."""

from abc import abstractmethod

import numpy as np
from pydantic import Field

from spintomo.plugin import DENSE_J, LocalState, Mixture, StateGenerator

_NEARLY_ZERO = 1e-300  # stands in for a sine or cosine of zero in a denominator
_NEGLIGIBLE = 1e-150  # an amplitude whose square would be among the slow subnormal numbers


def coherent_amplitudes(j: float, theta: float, phi: float) -> np.ndarray:
    """sqrt(binomial(2j, n)) cos(theta/2)^(2j-n) sin(theta/2)^n exp(i n phi) for n = j - m."""
    atoms = round(2 * j)
    n = np.arange(atoms + 1)
    cos, sin = np.cos(theta / 2), np.sin(theta / 2)
    # Ratios of neighbours, multiplied outward from the peak, neither overflow nor lose digits.
    peak = round(atoms * sin**2)
    ladder = np.sqrt((atoms - n[:-1]) / n[1:])  # the root of binomial(2j, n + 1) / binomial(2j, n)
    ratios_upward = ladder[peak:] * abs(sin) / max(abs(cos), _NEARLY_ZERO)
    ratios_downward = abs(cos) / (ladder[:peak][::-1] * max(abs(sin), _NEARLY_ZERO))
    size = np.ones(atoms + 1)
    size[peak + 1 :] = np.cumprod(ratios_upward)
    size[:peak] = np.cumprod(ratios_downward)[::-1]
    size[size < _NEGLIGIBLE] = 0
    signs = np.where(cos < 0, -1, 1) ** (atoms - n) * np.where(sin < 0, -1, 1) ** n
    return signs * size / np.linalg.norm(size) * np.exp(1j * n * phi)


class OrientedState(StateGenerator):
    """The shortest rotation takes the state's own +z to the direction (theta, phi)."""

    theta: float = Field(0.0, description="polar angle to which +z is turned")
    phi: float = Field(0.0, description="azimuth to which +z is turned")

    @abstractmethod
    def around_z(self, j: float) -> np.ndarray:
        """The ket, or the factor of a `Mixture`."""

    def on_few_levels(self, j: float) -> np.ndarray | None:
        """The first rows of `around_z`, if the rest are empty."""
        return None

    def make(self, j: float) -> Mixture:
        amplitudes = self.on_few_levels(j) if j > DENSE_J else None
        if amplitudes is not None:
            return LocalState(j, amplitudes, self.theta, self.phi)
        return Mixture(self.around_z(j)).rotated(self.theta, self.phi)
