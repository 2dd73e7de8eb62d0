"""The sum over the orders q for the settings on one ring of constant theta, and its adjoint."""

import numpy as np

from spintomo import kernels

_DECIMALS = 12  # of an azimuth; its mirror image is equal only to rounding


class Ring:
    """The azimuths phi and -phi share their cosines and sines, which halves the work on an evenly filled ring.

    ``members`` index the settings. The Fourier coefficients are [q, (part, level)], with Re before Im.
    """

    def __init__(self, members: np.ndarray, phi: np.ndarray, sigma_phi: np.ndarray, orders: int) -> None:
        phi = np.angle(np.exp(1j * phi))
        pair, firsts = kernels.label_pairs(np.abs(phi).round(_DECIMALS), sigma_phi)
        self._sides = [(members[side], pair[side]) for side in (phi >= 0, phi < 0)]
        q = np.arange(orders)
        damping = np.exp(-(np.outer(sigma_phi[firsts], q) ** 2) / 2)
        phases = np.outer(np.abs(phi[firsts]), q)
        self._cosines = damping * np.cos(phases)
        self._sines = damping * np.sin(phases)

    def fill(self, chances: np.ndarray, coefficients: np.ndarray) -> None:
        """Write this ring's rows of ``chances`` [setting, level]."""
        levels = chances.shape[1]
        even = self._cosines @ coefficients[:, :levels]
        odd = self._sines @ coefficients[:, levels:]
        for (settings, pairs), of_the_side in zip(self._sides, (even - odd, even + odd)):
            chances[settings] = of_the_side[pairs]

    def fill_adjoint(self, coefficients: np.ndarray, weights: np.ndarray) -> None:
        """Write the ``coefficients`` from this ring's rows of ``weights`` [setting, level]."""
        levels = weights.shape[1]
        positive, negative = by_side = np.zeros((2, len(self._cosines), levels))
        for (settings, pairs), of_the_side in zip(self._sides, by_side):
            of_the_side[pairs] = weights[settings]
        np.matmul(self._cosines.T, negative + positive, out=coefficients[:, :levels])
        np.matmul(self._sines.T, negative - positive, out=coefficients[:, levels:])
