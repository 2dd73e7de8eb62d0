"""The probability of each observation as a linear function of the density matrix, and its adjoint.

No projector is ever formed. The matrix goes to multipoles, those go to the mean of each t_k0 along
each axis, and an observation's probability is the product of these with its noisy t_k0. Pointing
and azimuth noise are exact factors on the way.
"""

from typing import Protocol

import numpy as np

from spintomo import kernels
from spintomo.model.values import angles
from spintomo.support.limits import MAX_DEGREE, require_memory

from .block_transform import block_transform
from .observations import CONSUMER, Observations
from .outcome_table import outcome_table
from .small_measurement import MOST_ELEMENTS, StoredProjection, elements_of_the_matrix
from .window import Window

FLOOR = 1e-9  # added to every probability; it covers the degrees that are left out, and stray shots
_ROUNDING = 1e-12


def _table_through_needed_degree(data: Observations, window: Window) -> tuple[np.ndarray, np.ndarray]:
    """`outcome_table`, cut where the rest adds less than a quarter of the floor to any probability.

    A degree matters only if both the window and some noisy outcome reach it.
    """
    two_j = data.two_j
    of_the_window = kernels.outcome_table(two_j, two_j - 2 * np.arange(window.levels), min(two_j, MAX_DEGREE))
    largest_in_window = np.abs(of_the_window).max(axis=0)
    reach = int(np.flatnonzero(largest_in_window > 1e-3 * FLOOR)[-1])
    table, outcome = outcome_table(data, reach)
    largest_terms = np.abs(table).max(axis=0) * largest_in_window[: reach + 1]
    from_here_on = np.cumsum(largest_terms[::-1])[::-1]
    k_max = int(np.flatnonzero(from_here_on > FLOOR / 4)[-1])
    return np.ascontiguousarray(table[:, : k_max + 1]), outcome


class AnyMeasurement(Protocol):
    def probabilities(self, rho: np.ndarray) -> np.ndarray: ...

    def adjoint(self, weights: np.ndarray) -> np.ndarray: ...


class _ProjectionByMultipoles:
    """From the ``levels`` from ``top`` on to the means of t_k0 as [axis, k], and back."""

    def __init__(
        self, two_j: int, top: int, levels: int, k_max: int, theta: np.ndarray, phi: np.ndarray, sigma_phi: np.ndarray
    ) -> None:
        is_on_equator = np.abs(np.cos(theta)).max() < _ROUNDING
        self._transform = block_transform(two_j, top, levels, k_max, 2 if is_on_equator else 1)
        self._axes = theta, phi, sigma_phi

    def forward(self, rho: np.ndarray) -> np.ndarray:
        return kernels.project(self._transform.forward(rho), *self._axes)

    def adjoint(self, sums: np.ndarray) -> np.ndarray:
        return self._transform.adjoint(kernels.backproject(sums, *self._axes, self._transform.orders))


class Measurement:
    """For density matrices on the levels of a window. ``k_max`` is the highest degree that matters."""

    def __init__(self, data: Observations, window: Window) -> None:
        axes = data.axes
        self._axis = axes.of_row
        self._table, self._outcome = _table_through_needed_degree(data, window)
        self.k_max = self._table.shape[1] - 1
        require_memory(48.0 * len(axes) * (self.k_max + 1), CONSUMER, "Use fewer distinct axes.")

        # Azimuth noise is diagonal only about z, so a tilted window is then turned back into the lab's frame.
        self._embedding = None
        if axes.sigma_phi.any() and np.sin(window.theta) > _ROUNDING:
            turned = window.to_lab(np.eye(window.levels))
            self._embedding = turned.factor[turned.levels] * np.sqrt(window.levels)
            self._theta, self._phi = axes.theta, axes.phi
            top, rows = turned.levels.start, len(self._embedding)
        else:
            self._theta, self._phi = angles(axes.vectors @ window.frame.T)
            top, rows = 0, window.levels
        is_small = elements_of_the_matrix(len(axes), rows, self.k_max) <= MOST_ELEMENTS
        projection = StoredProjection if is_small else _ProjectionByMultipoles
        self._projection = projection(data.two_j, top, rows, self.k_max, self._theta, self._phi, axes.sigma_phi)

    def probabilities(self, rho: np.ndarray) -> np.ndarray:
        """Of each observation, up to a factor that does not depend on the state."""
        if self._embedding is not None:
            rho = self._embedding @ rho @ self._embedding.conj().T
        means = self._projection.forward(rho)
        probabilities = kernels.pair_products(means, self._axis, self._table, self._outcome)
        return np.maximum(probabilities, -FLOOR / 2) + FLOOR

    def adjoint(self, weights: np.ndarray) -> np.ndarray:
        """sum_n weights[n] E_n, where tr(E_n rho) is observation n's probability."""
        sums = kernels.pair_sums(weights, self._axis, self._table, self._outcome, self._theta.size)
        matrix = self._projection.adjoint(sums)
        if self._embedding is not None:
            matrix = self._embedding.conj().T @ matrix @ self._embedding
        matrix.flat[:: len(matrix) + 1] += FLOOR * weights.sum()
        return matrix
