"""The probability of each observation as a linear function of the density matrix, and its adjoint.

No projector is ever formed. The matrix goes to multipoles, those go to the mean of each t_k0 along
each axis, and an observation's probability is the product of these with its noisy t_k0. Pointing
and azimuth noise are exact factors on the way.
"""

from functools import lru_cache

import numpy as np

from .. import kernels
from ..limits import MAX_DEGREE, require_memory
from ..model.matrices import from_bands, to_bands
from ..model.mixture import Mixture
from ..model.noise import pointing_factors
from ..model.values import angles
from .observations import Observations
from .window import Window

FLOOR = 1e-9  # added to every probability; it covers the degrees that are left out, and stray shots
_TABLE_BYTES = 5e8


class _Transform:
    """Between a block of the matrix and its multipoles; ``stride`` 2 keeps only even k + q."""

    def __init__(self, two_j: int, top: int, rows: int, k_max: int, stride: int) -> None:
        self.two_j, self.top, self.rows, self.k_max, self.stride = two_j, top, rows, k_max, stride
        self.orders = min(rows, k_max + 1)
        self._tables = None
        if rows > 64 and 4.0 * rows * self.orders * k_max / stride < _TABLE_BYTES:
            self._tables = [np.ascontiguousarray(t[:, ::stride]) for t in kernels.band_tables(two_j, top, rows, k_max)]

    def forward(self, matrix: np.ndarray) -> np.ndarray:
        bands = to_bands(matrix, self.orders)
        if self._tables is None:
            return kernels.bands_to_multipoles(bands, self.two_j, self.top, self.k_max)[:, : self.orders]
        values = np.zeros((self.k_max + 1, self.orders), complex, order="F")
        for q, table in enumerate(self._tables):
            values[q :: self.stride, q] = kernels.real_product(table.T, bands[q, : len(table), None])[:, 0]
        return values

    def adjoint(self, values: np.ndarray) -> np.ndarray:
        if self._tables is None:
            square = np.pad(values, ((0, 0), (0, self.k_max + 1 - self.orders)))
            return from_bands(kernels.multipoles_to_bands(square, self.two_j, self.top, self.rows))
        bands = np.zeros((self.orders, self.rows), complex)
        for q, table in enumerate(self._tables):
            bands[q, : len(table)] = kernels.real_product(table, values[q :: self.stride, q, None])[:, 0]
        return from_bands(bands)


_transform = lru_cache(maxsize=1)(_Transform)  # a bootstrap asks for the same one again


def _responses(two_j: int, m: np.ndarray, sigma_n: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each outcome, the levels that can cause it and their weights, as [outcome, neighbour].

    They are Gaussian, scaled to peak near one. With no noise, an m between two levels is shared by both.
    """
    sigma = sigma_n[:, None] / np.sqrt(2)
    position = two_j / 2 - m[:, None]
    reach = min(int(7 * sigma.max()) + 1, two_j + 1)
    levels = np.floor(np.clip(position, 0, two_j)).astype(int) + np.arange(-reach + 1, reach + 1)
    squares = np.where((levels >= 0) & (levels <= two_j), (levels - position) ** 2, np.inf)
    gaussian = np.exp(-(squares - squares.min(axis=1, keepdims=True)) / (2 * np.maximum(sigma, 1e-3) ** 2))
    shared = np.maximum(1 - np.abs(levels - np.clip(position, 0, two_j)), 0)
    return levels.clip(0, two_j), np.where(sigma > 0, gaussian / np.maximum(np.sqrt(2 * np.pi) * sigma, 1), shared)


def _outcome_table(data: Observations, k_max: int) -> tuple[np.ndarray, np.ndarray]:
    """The noisy t_k0 of each distinct outcome as [outcome, k], and each observation's outcome."""
    from scipy.sparse import csr_array

    columns, two_j = data.shots.to_dict(), data.two_j
    keys, outcome = np.unique([columns[name] for name in ("m", "sigma_n", "sigma_omega")], axis=1, return_inverse=True)
    require_memory(24.0 * (keys.shape[1] + two_j) * (k_max + 1), "The likelihood", "Use backprojection.")
    levels, weights = _responses(two_j, keys[0], keys[1])
    used, column = np.unique(levels, return_inverse=True)
    rows = np.arange(len(levels)).repeat(levels.shape[1])
    table = csr_array((weights.ravel(), (rows, column.ravel()))) @ kernels.outcome_table(two_j, two_j - 2 * used, k_max)
    for sigma in np.unique(keys[2]):
        table[keys[2] == sigma] *= pointing_factors(sigma, k_max)
    return table, outcome.ravel()


class Measurement:
    """For density matrices on the levels of a window. ``k_max`` is the highest degree that matters."""

    def __init__(self, data: Observations, window: Window) -> None:
        two_j, axes = data.two_j, data.axes
        self._axis, self._sigma = axes.of_row, axes.sigma_phi
        # Azimuth noise is diagonal only about z, so a tilted window is then turned back into the lab's frame.
        self._embedding, top, rows = None, 0, window.levels
        if axes.sigma_phi.any() and np.sin(window.theta) > 1e-12:
            turned: Mixture = window.to_lab(np.eye(window.levels))
            self._embedding, top = turned.factor[turned.levels] * np.sqrt(window.levels), turned.levels.start
            self._theta, self._phi, rows = axes.theta, axes.phi, len(self._embedding)
        else:
            self._theta, self._phi = angles(axes.vectors @ window.frame.T)

        # A degree matters only if both the window and some noisy outcome reach it.
        size = np.abs(kernels.outcome_table(two_j, two_j - 2 * np.arange(window.levels), min(two_j, MAX_DEGREE))).max(
            axis=0
        )
        table, self._outcome = _outcome_table(data, int(np.flatnonzero(size > 1e-3 * FLOOR)[-1]))
        tail = np.cumsum((np.abs(table).max(axis=0) * size[: table.shape[1]])[::-1])[::-1]
        self.k_max = int(np.flatnonzero(tail > FLOOR / 4)[-1])
        require_memory(48.0 * len(axes) * (self.k_max + 1), "The likelihood", "Use fewer distinct axes.")
        self._table = np.ascontiguousarray(table[:, : self.k_max + 1])
        stride = 2 if np.abs(np.cos(self._theta)).max() < 1e-12 else 1
        self._transform = _transform(two_j, top, rows, self.k_max, stride)

    def probabilities(self, rho: np.ndarray) -> np.ndarray:
        """Of each observation, up to a factor that does not depend on the state."""
        if self._embedding is not None:
            rho = self._embedding @ rho @ self._embedding.conj().T
        means = kernels.project(self._transform.forward(rho), self._theta, self._phi, self._sigma)
        return np.maximum(kernels.pair_products(means, self._axis, self._table, self._outcome), -FLOOR / 2) + FLOOR

    def adjoint(self, weights: np.ndarray) -> np.ndarray:
        """sum_n weights[n] E_n, where tr(E_n rho) is observation n's probability."""
        sums = kernels.pair_sums(weights, self._axis, self._table, self._outcome, self._theta.size)
        values = kernels.backproject(sums, self._theta, self._phi, self._sigma, self._transform.orders)
        matrix = self._transform.adjoint(values)
        if self._embedding is not None:
            matrix = self._embedding.conj().T @ matrix @ self._embedding
        matrix[np.diag_indices(len(matrix))] += FLOOR * weights.sum()
        return matrix
