"""For a small spin: the way from the density matrix to the means of t_k0 along the axes, as one stored matrix.

The general transforms recompute their recurrences on every call, which then costs far more than the arithmetic.
"""

import numpy as np

from spintomo import kernels

MOST_ELEMENTS = 6e5  # of the matrix; a product with a larger one is no quicker than the transforms


def elements_of_the_matrix(axes: int, levels: int, k_max: int) -> int:
    return axes * (k_max + 1) * levels * (levels + 1)


class StoredProjection:
    """For the ``levels`` from ``top`` on. The matrix acts on the real and imaginary parts of the upper triangle."""

    def __init__(
        self, two_j: int, top: int, levels: int, k_max: int, theta: np.ndarray, phi: np.ndarray, sigma_phi: np.ndarray
    ) -> None:
        self._levels = levels
        self._shape = theta.size, k_max + 1
        blocks, places = [], []
        for q, table in enumerate(kernels.band_tables(two_j, top, levels, k_max)):  # [level, k - q]
            unit = np.zeros((k_max + 1, k_max + 1), complex)
            unit[q:, q] = 1
            of_the_parts = [kernels.project(part * unit, theta, phi, sigma_phi) for part in (1, 1j)]
            coefficients = np.pad(table.T, ((q, 0), (0, 0)))  # [k, level]
            blocks.append(np.stack(of_the_parts, axis=-1)[:, :, None, :] * coefficients[:, :, None])
            places.append(np.arange(len(table)) * (levels + 1) + q)
        self._places = np.concatenate(places)
        self._matrix = np.concatenate(blocks, axis=2).reshape(theta.size * (k_max + 1), -1)

    def forward(self, rho: np.ndarray) -> np.ndarray:
        """The means as [axis, k]."""
        return (self._matrix @ rho.ravel()[self._places].view(float)).reshape(self._shape)

    def adjoint(self, sums: np.ndarray) -> np.ndarray:
        upper = np.zeros((self._levels, self._levels), complex)
        upper.put(self._places, (sums.ravel() @ self._matrix).view(complex))
        return (upper + upper.conj().T) / 2
