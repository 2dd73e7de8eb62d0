"""The distribution of the axis that a shot really measures, and averages over it."""

from dataclasses import dataclass, replace

import numpy as np

from spintomo import kernels
from spintomo.model.values import unit_vectors

_POINTING_REACH = 6  # standard deviations
_FEWEST_NODES = 40  # of the quadrature; each half wave of P_k within the reach adds about three


@dataclass(frozen=True, eq=False)
class TrueAxes:
    """TrueAxes describes the random axes that shots of so many ``atoms`` really measure, around (``theta``, ``phi``).

    All its arrays broadcast.

    Each is moved along its meridian by a Gaussian angle of rms ``sigma_theta``, turned about z by one of rms
    ``sigma_phi``, and then tilted in a random direction by an angle whose sine has the rms ``sigma_omega``.
    ``progress`` runs from 0 at the first shot to 1 at the last, and is None if their times are not known.
    """

    theta: np.ndarray
    phi: np.ndarray
    atoms: np.ndarray | float
    sigma_phi: np.ndarray | float = 0.0
    sigma_omega: np.ndarray | float = 0.0
    progress: np.ndarray | None = None
    sigma_theta: np.ndarray | float = 0.0

    def moved(self, theta: np.ndarray, phi: np.ndarray) -> "TrueAxes":
        """Return the same scatter around the centres (``theta``, ``phi``)."""
        return replace(self, theta=theta, phi=phi)

    def scattered(
        self,
        *,
        sigma_phi: np.ndarray | float = 0.0,
        sigma_omega: np.ndarray | float = 0.0,
        sigma_theta: np.ndarray | float = 0.0,
    ) -> "TrueAxes":
        """Return the axes with further, independent scatter."""
        return replace(
            self,
            sigma_phi=np.hypot(self.sigma_phi, sigma_phi),
            sigma_omega=np.hypot(self.sigma_omega, sigma_omega),
            sigma_theta=np.hypot(self.sigma_theta, sigma_theta),
        )

    @property
    def polar_scatter(self) -> np.ndarray | None:
        """This is the mean outer product [axis, 3, 3] of the step that ``sigma_theta`` makes; None without any."""
        if not np.any(self.sigma_theta):
            return None
        theta, phi, sigma_theta = np.broadcast_arrays(self.theta, self.phi, self.sigma_theta)
        southward = unit_vectors(theta + np.pi / 2, phi)
        mean_sin_squared = (1 - np.exp(-2 * sigma_theta**2)) / 2
        return mean_sin_squared[:, None, None] * _outer(southward, southward)

    def moments(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the mean of each true axis n, as [axis, 3], and the mean of n n^T, as [axis, 3, 3]."""
        theta, phi, sigma_phi, sigma_omega = np.broadcast_arrays(self.theta, self.phi, self.sigma_phi, self.sigma_omega)
        return axis_moments(unit_vectors(theta, phi), sigma_phi, sigma_omega, self.polar_scatter)


def pointing_factors(sigma_omega: float, k_max: int) -> np.ndarray:
    """The mean of P_k(cos eta) over the tilt eta, of which the paper's law is the small-angle form."""
    if not sigma_omega:
        return np.ones(k_max + 1)
    from scipy.special import roots_legendre

    reach = np.arcsin(min(1.0, _POINTING_REACH * sigma_omega))
    nodes, node_weights = roots_legendre(int(_FEWEST_NODES + k_max * reach))
    eta = reach * (nodes + 1) / 2
    density = np.sin(2 * eta) / sigma_omega**2 * np.exp(-((np.sin(eta) / sigma_omega) ** 2))
    chances = node_weights * reach / 2 * density
    eta = np.append(eta, reach)
    chances = np.append(chances, 1 - chances.sum())  # larger tilts stop at the reach, which is at most 90 degrees
    sums = np.repeat(chances[:, None], k_max + 1, axis=1)
    return kernels.backproject(sums, eta, np.zeros(eta.size), orders=1)[:, 0].real


def scatter_factors(sigma_omega: np.ndarray | float, k_max: int) -> np.ndarray:
    """`pointing_factors` as [axis, k], for one tilt or for one on each axis."""
    distinct, index = np.unique(sigma_omega, return_inverse=True)
    factors = np.array([pointing_factors(float(sigma), k_max) for sigma in distinct])
    return factors if distinct.size == 1 else factors[index]


def _outer(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    return left[:, :, None] * right[:, None, :]


def _turned_about_z(first: np.ndarray, second: np.ndarray, sigma_phi: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A part that changes as exp(i q phi) shrinks by exp(-q^2 sigma^2 / 2)."""
    once = np.exp(-0.5 * sigma_phi**2)[:, None]
    twice = np.exp(-2 * sigma_phi**2)[:, None, None]
    first = np.hstack([once * first[:, :2], first[:, 2:]])
    second = second.copy()
    second[:, :2, 2] *= once
    second[:, 2, :2] *= once
    round_part = (second[:, 0, 0] + second[:, 1, 1])[:, None, None] * np.eye(2) / 2
    second[:, :2, :2] = twice * second[:, :2, :2] + (1 - twice) * round_part
    return first, second


def axis_moments(
    centres: np.ndarray, sigma_phi: np.ndarray, sigma_omega: np.ndarray, polar_scatter: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The means of the true axis n, as [axis, 3], and of n n^T, as [axis, 3, 3], around these unit vectors."""
    first, second = centres, _outer(centres, centres)
    if polar_scatter is not None:
        mean_sin_squared = np.trace(polar_scatter, axis1=1, axis2=2)
        mean_cos = np.maximum(1 - 2 * mean_sin_squared, 0) ** (1 / 4)  # of a Gaussian angle
        first = mean_cos[:, None] * first
        second = (1 - mean_sin_squared)[:, None, None] * second + polar_scatter
    if np.any(sigma_phi):
        first, second = _turned_about_z(first, second, sigma_phi)

    tilt = sigma_omega**2 / 2  # the variance in each of the two tangent directions
    mean_cos_of_tilt = 1 - tilt - tilt**2 / 2
    tilt = tilt[:, None, None]
    return first * mean_cos_of_tilt[:, None], (1 - 3 * tilt) * second + tilt * np.eye(3)
