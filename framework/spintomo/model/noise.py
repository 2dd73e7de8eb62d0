"""What goes wrong in a shot, and the blur that it leaves in an estimate."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import kernels
from ..errors import InputError
from ..limits import MAX_J
from .values import number

MAX_POINTING = 0.5
_ATOM_RANGE = 7  # standard deviations; the rest of the Gaussian holds 3e-12


@dataclass(frozen=True)
class Noise:
    """Independent Gaussian noises, each off by default.

    sigma_n: counting noise on each population, so that j and m each get variance sigma_n^2 / 2.
    sigma_omega: pointing noise, the rms of the sine of the error angle.
    sigma_phi: azimuth noise in radians.
    phase_noise: the paper's sigma_ph in radians. It adds an azimuth noise of
        phase_noise^2 |sin phi| / sqrt 2, in quadrature.
    sigma_atoms: rms fluctuation of the true atom number 2j from shot to shot.

    >>> Noise(sigma_n=11).counting_exponent(630).round(8)
    np.float64(7.628e-05)
    """

    sigma_n: float = 0.0
    sigma_omega: float = 0.0
    sigma_phi: float = 0.0
    phase_noise: float = 0.0
    sigma_atoms: float = 0.0

    def __post_init__(self) -> None:
        radians = {"sigma_omega": MAX_POINTING, "sigma_phi": np.pi, "phase_noise": np.pi / 2}
        for name, value in vars(self).items():
            label = f"{name} (in radians)" if name in radians else name
            object.__setattr__(self, name, number(label, value, 0, radians.get(name, MAX_J)))

    @property
    def moves_axes(self) -> bool:
        """Whether the true axis of a shot can differ from the nominal one."""
        return bool(self.sigma_omega or self.sigma_phi or self.phase_noise)

    def azimuth_sigma(self, phi: ArrayLike) -> np.ndarray:
        """The rms azimuth error of axes at ``phi``."""
        return np.hypot(self.sigma_phi, self.phase_noise**2 * np.sin(phi) / np.sqrt(2))

    def counting_exponent(self, j: ArrayLike) -> np.ndarray:
        """alpha of the paper's number law exp(-alpha k (k+1)): sigma_n^2 / (2j (2j - 1))."""
        return counting_exponent(self.sigma_n, 2 * np.asarray(j))

    def atom_numbers(self, j: float) -> tuple[np.ndarray, np.ndarray]:
        """The possible true atom numbers around 2j, and their probabilities."""
        mean = round(2 * j)
        if 4 * self.sigma_atoms > mean:
            raise InputError(
                f"sigma_atoms = {self.sigma_atoms:g} is too wide for {mean} atoms: the Gaussian reaches below "
                f"zero. Keep it under a quarter of the atom number, {mean / 4:g}."
            )
        if not self.sigma_atoms:
            return np.array([mean]), np.ones(1)
        reach = int(_ATOM_RANGE * self.sigma_atoms)
        atoms = np.arange(max(1, mean - reach), mean + reach + 1)
        weights = np.exp(-0.5 * ((atoms - mean) / self.sigma_atoms) ** 2)
        return atoms, weights / weights.sum()


def counting_exponent(sigma_n: ArrayLike, two_j: np.ndarray) -> np.ndarray:
    """The number law's exponent; zero for j <= 1/2, where t_k0 is linear in m and nothing is damped."""
    return np.square(sigma_n) * (two_j > 1) / np.maximum(two_j * (two_j - 1.0), 1.0)


def pointing_factors(sigma_omega: float, k_max: int) -> np.ndarray:
    """The mean of P_k(cos eta) over the pointing error, of which the paper's law is the small-angle form."""
    if not sigma_omega:
        return np.ones(k_max + 1)
    from scipy.special import roots_legendre

    reach = np.arcsin(min(1.0, 6 * sigma_omega))
    nodes, weights = roots_legendre(int(40 + k_max * reach))
    eta = reach * (nodes + 1) / 2
    weights = weights * reach / 2 * np.sin(2 * eta) / sigma_omega**2 * np.exp(-((np.sin(eta) / sigma_omega) ** 2))
    eta, weights = np.append(eta, reach), np.append(weights, 1 - weights.sum())  # errors stop at 90 degrees
    sums = np.repeat(weights[:, None], k_max + 1, axis=1)
    return kernels.backproject(sums, eta, np.zeros(eta.size), orders=1)[:, 0].real


@dataclass(frozen=True)
class Blur:
    """The blur that an estimate carries: rho_kq is damped by exp(-degree k (k+1) - order q^2).

    Noisy shots are blurred once, and the paper's damping blurs them again. Where the noise differs
    from shot to shot, the exponents are its weighted means.
    """

    degree: float = 0.0
    order: float = 0.0

    def factors(self, k_max: int) -> np.ndarray:
        """The damping as [k, q]."""
        k = np.arange(k_max + 1)
        return np.outer(np.exp(-self.degree * k * (k + 1)), np.exp(-self.order * k**2))

    def variance(self, j: float) -> float:
        """What the blur adds to the variance of m along an axis across the mean spin."""
        return self.degree * j * (2 * j - 1)
