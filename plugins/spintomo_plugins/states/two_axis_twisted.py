import numpy as np
from pydantic import Field

from spintomo.plugin import check_matrix, on_enough_levels

from ._oriented import OrientedState

_POWERS_OF_I = np.array([1, 1j, -1, -1j])  # exact, which 1j**n is not for large n
_LEVELS_PER_VARIANCE = 16  # of the wide axis, over j/2: the populations fall by e in half a level for each
_LARGEST_EXPONENT = 20  # far beyond any state that a few levels hold


class TwoAxisTwisted(OrientedState):
    """exp(-i twist (Jx Jy + Jy Jx)) |j, j>, which squeezes Jy for a positive twist."""

    name = "two-axis-twisted"

    twist: float = Field(description="the product chi t; the variance falls like exp(-4 j twist)")

    def around_z(self, j: float) -> np.ndarray:
        check_matrix(round(2 * j), "Such strong two-axis twisting")
        return self._on_levels(j, round(2 * j) + 1)

    def on_few_levels(self, j: float) -> np.ndarray | None:
        wide_variance = np.exp(min(4 * j * abs(self.twist), _LARGEST_EXPONENT))
        levels = _LEVELS_PER_VARIANCE * (wide_variance + 1)
        return on_enough_levels(round(2 * j), lambda levels: self._on_levels(j, levels)[:, None], levels)

    def _on_levels(self, j: float, levels: int) -> np.ndarray:
        from scipy.linalg import eigh_tridiagonal

        # The Hamiltonian couples every second level, and is real once level 2n carries the phase i^n.
        n = np.arange(0, levels - 2, 2)
        coupling = np.sqrt((n + 1.0) * (2 * j - n) * (n + 2) * (2 * j - n - 1)) / 2
        energies, vectors = eigh_tridiagonal(np.zeros(n.size + 1), coupling)
        evolved = vectors @ (np.exp(-1j * self.twist * energies) * vectors[0])
        phases = _POWERS_OF_I[np.arange(evolved.size) % 4]
        ket = np.zeros(levels, complex)
        ket[::2] = phases * evolved
        return ket
