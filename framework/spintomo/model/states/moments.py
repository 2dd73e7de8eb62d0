"""First and second moments of the spin."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from spintomo.model.values import unit_vectors


@dataclass(frozen=True, eq=False)
class Moments:
    """Moments holds ``mean[i]`` = <J_i> and ``second[i, l]`` = <J_i J_l + J_l J_i> / 2, for i and l in x, y, z."""

    mean: np.ndarray
    second: np.ndarray

    @classmethod
    def averaged(cls, parts: Sequence["Moments"], weights: Sequence[float] | np.ndarray) -> "Moments":
        """Return the moments of a mixture, from those of its ``parts`` and their ``weights``."""
        mean = np.average([part.mean for part in parts], axis=0, weights=weights)
        return cls(mean, np.average([part.second for part in parts], axis=0, weights=weights))

    @property
    def covariance(self) -> np.ndarray:
        """This is the symmetrised 3 x 3 covariance matrix of the spin."""
        return self.second - np.outer(self.mean, self.mean)

    def variance(self, theta: ArrayLike, phi: ArrayLike) -> np.ndarray:
        """Return the variance of m along the axes (``theta``, ``phi``)."""
        axes = unit_vectors(theta, phi)
        return np.einsum("...i,il,...l->...", axes, self.covariance, axes)


def moment_functionals(two_j: int) -> np.ndarray:
    """w[k, q, n] such that Re sum conj(w) rho_kq over 0 <= q <= k <= 2 gives the 3 + 9 moments.

    They are `Moments.mean`, and then `Moments.second` row by row. This is the paper's eq. for <m> and
    <m^2> along an axis, in Cartesian components.
    """
    j = two_j / 2
    dipole = np.sqrt(j * (j + 1) * (two_j + 1) / 3)  # Jz = dipole T_10
    mean = np.zeros((3, 3, 3), complex)  # [k, q, i]
    mean[1, 0] = dipole * np.array([0, 0, 1])
    mean[1, 1] = np.sqrt(2) * dipole * np.array([-1, 1j, 0])

    rising_factorial = np.prod(two_j - 1.0 + np.arange(5))  # (2j - 1) (2j) ... (2j + 3)
    quadrupole = np.sqrt(rising_factorial / 180)  # Jz^2 - j (j + 1) / 3 = quadrupole T_20
    second = np.zeros((3, 3, 3, 3), complex)  # [k, q, i, l]
    second[0, 0] = j * (j + 1) * np.sqrt(two_j + 1) / 3 * np.eye(3)
    second[2, 0] = quadrupole * np.diag([-0.5, -0.5, 1])
    second[2, 1] = quadrupole * np.sqrt(1.5) * np.array([[0, 0, -1], [0, 0, 1j], [-1, 1j, 0]])
    second[2, 2] = quadrupole * np.sqrt(1.5) * np.array([[1, -1j, 0], [-1j, -1, 0], [0, 0, 0]])
    return np.concatenate([mean, second.reshape(3, 3, 9)], axis=2)
