import numpy as np
from pydantic import Field

from spintomo.plugin import jx_eigenvectors

from ._oriented import OrientedState

_REACH = 7.5  # standard deviations after which a Gaussian is below 1e-12


class OneAxisTwisted(OrientedState):
    """exp(-i twist Jx^2) |j, j>, then rotated about x by a Gaussian angle of rms dephasing."""

    name = "one-axis-twisted"

    twist: float = Field(description="the product chi t")
    dephasing: float = Field(0.0, ge=0, le=100, description="rms of the random rotation about x, in radians")

    def around_z(self, j: float) -> np.ndarray:
        basis = jx_eigenvectors(j)
        occupied = np.flatnonzero(basis[0] > 1e-15)
        rows = slice(occupied[0], occupied[-1] + 1)
        m = j - occupied
        angles, weights = self._rotations(min(2 * j, _REACH * np.sqrt(2 * j)))
        twisted = basis[0, rows] * np.exp(-1j * self.twist * m**2)
        kets = twisted[:, None] * np.exp(-1j * np.outer(m, angles)) * np.sqrt(weights)
        return (basis[rows].T @ kets.view(float)).view(complex)

    def _rotations(self, bandwidth: float) -> tuple[np.ndarray, np.ndarray]:
        """Equally spaced angles, and weights that average exp(i n angle) exactly for n <= bandwidth."""
        if self.dephasing * bandwidth < 1e-8:
            return np.zeros(1), np.ones(1)
        step = 2 * np.pi / np.ceil(bandwidth + _REACH / self.dephasing + 1)
        count = int(_REACH * self.dephasing / step) + 1
        index = np.arange(-count, count + 1)
        _, first, wrapped = np.unique(index % round(2 * np.pi / step), return_index=True, return_inverse=True)
        weights = np.bincount(wrapped, np.exp(-0.5 * (index * step / self.dephasing) ** 2))
        return index[first] * step, weights / weights.sum()
