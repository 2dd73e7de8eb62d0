"""First and second moments of the spin."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .values import unit_vectors


@dataclass(frozen=True, eq=False)
class Moments:
    """``mean[i]`` = <J_i> and ``second[i, l]`` = <J_i J_l + J_l J_i> / 2, for i, l in x, y, z."""

    mean: np.ndarray
    second: np.ndarray

    @property
    def covariance(self) -> np.ndarray:
        return self.second - np.outer(self.mean, self.mean)

    def variance(self, theta: ArrayLike, phi: ArrayLike) -> np.ndarray:
        """The variance of m along the axes (theta, phi)."""
        axes = unit_vectors(theta, phi)
        return np.einsum("...i,il,...l->...", axes, self.covariance, axes)


def moment_functionals(two_j: int) -> np.ndarray:
    """w[k, q, n] such that Re sum conj(w) rho_kq over 0 <= q <= k <= 2 gives the 3 + 9 moments."""
    j = two_j / 2
    first = np.sqrt(j * (j + 1) * (two_j + 1) / 3)
    second = np.sqrt(np.prod(two_j - 1.0 + np.arange(5)) / 180)
    w = np.zeros((3, 3, 4, 3), complex)
    w[1, 0, 0] = 0, 0, first
    w[1, 1, 0] = np.sqrt(2) * first * np.array([-1, 1j, 0])
    w[0, 0, 1:] = j * (j + 1) * np.sqrt(two_j + 1) / 3 * np.eye(3)
    w[2, 0, 1:] = second * np.diag([-0.5, -0.5, 1])
    w[2, 1, 1:] = second * np.sqrt(1.5) * np.array([[0, 0, -1], [0, 0, 1j], [-1, 1j, 0]])
    w[2, 2, 1:] = second * np.sqrt(1.5) * np.array([[1, -1j, 0], [-1j, -1, 0], [0, 0, 0]])
    return w.reshape(3, 3, 12)
