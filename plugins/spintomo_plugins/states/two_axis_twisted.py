import numpy as np
from pydantic import Field

from spintomo.plugin import check_matrix

from ._oriented import OrientedState

_POWERS_OF_I = np.array([1, 1j, -1, -1j])  # exact, which 1j**n is not for large n


class TwoAxisTwisted(OrientedState):
    """exp(-i twist (Jx Jy + Jy Jx)) |j, j>, which squeezes Jy for a positive twist."""

    name = "two-axis-twisted"

    twist: float = Field(description="the product chi t; the variance falls like exp(-4 j twist)")

    def around_z(self, j: float) -> np.ndarray:
        from scipy.linalg import eigh_tridiagonal

        check_matrix(round(2 * j), "Two-axis twisting")
        # The Hamiltonian couples every second level, and is real once level 2n carries the phase i^n.
        n = np.arange(0, round(2 * j) - 1, 2)
        coupling = np.sqrt((n + 1.0) * (2 * j - n) * (n + 2) * (2 * j - n - 1)) / 2
        energies, vectors = eigh_tridiagonal(np.zeros(n.size + 1), coupling)
        evolved = vectors @ (np.exp(-1j * self.twist * energies) * vectors[0])
        phases = _POWERS_OF_I[np.arange(evolved.size) % 4]
        ket = np.zeros(round(2 * j) + 1, complex)
        ket[::2] = phases * evolved
        return ket
