"""The probability of each observation as a linear function of the blocks, and its adjoint."""

from collections.abc import Sequence

import numpy as np

from .. import kernels
from ..likelihood.observations import Observations
from ..likelihood.outcome_table import level_table
from ..model.matrices import from_bands, to_bands
from .projection import ByBlock, Settings, projection_for

FLOOR = 1e-12  # added to every probability, so that rounding cannot make one negative
_SPEED_OF_A_MATRIX_PRODUCT = 20  # over that of products between single rows


def settings_of(data: Observations) -> tuple[Settings, np.ndarray]:
    """The distinct axes and noises of some observations, and which of them each one has."""
    sigma_omega = data.shots.to_dict()["sigma_omega"]
    setting, first_rows = kernels.label_pairs(data.axes.of_row, sigma_omega)
    axis = data.axes.of_row[first_rows]
    axes = data.axes
    return Settings(axes.theta[axis], axes.phi[axis], axes.sigma_phi[axis], sigma_omega[first_rows]), setting


def _multipoles(matrix: np.ndarray) -> np.ndarray:
    two_j = len(matrix) - 1
    if not two_j:
        return matrix
    return kernels.bands_to_multipoles(to_bands(matrix, two_j + 1), two_j, 0, two_j)


def _matrix(multipoles: np.ndarray) -> np.ndarray:
    two_j = len(multipoles) - 1
    if not two_j:
        return multipoles.real.astype(complex)
    return from_bands(kernels.multipoles_to_bands(multipoles, two_j, 0, two_j + 1))


class BlockMeasurement:
    """For shots of one atom number. Blocks go by twice their total spin, and those left out are empty."""

    def __init__(self, data: Observations) -> None:
        self.atoms = data.two_j
        settings, self._setting = settings_of(data)
        self._settings = len(settings)
        self._projection = projection_for(settings, self.atoms)
        self._table, self._outcome = level_table(data)
        # Where a fair share of all pairs of a setting and an outcome was seen, it is quicker to work out every pair.
        pairs = self._settings * len(self._table)
        self._is_crowded = pairs < _SPEED_OF_A_MATRIX_PRODUCT * self._setting.size
        self._pair = self._setting * len(self._table) + self._outcome

    def probabilities(self, blocks: ByBlock) -> np.ndarray:
        """Of each observation, up to a factor that does not depend on the state."""
        of_levels = self._projection.forward({two_j: _multipoles(matrix) for two_j, matrix in blocks.items()})
        if self._is_crowded:
            probabilities = kernels.matrix_product(of_levels, self._table.T).ravel()[self._pair]
        else:
            probabilities = kernels.pair_products(of_levels, self._setting, self._table, self._outcome)
        return np.maximum(probabilities, -FLOOR / 2) + FLOOR

    def adjoint(self, weights: np.ndarray, spins: Sequence[int]) -> dict[int, np.ndarray]:
        """These blocks of sum_n weights[n] E_n, where tr(E_n rho) is observation n's probability."""
        if self._is_crowded:
            of_pairs = np.bincount(self._pair, weights, self._settings * len(self._table))
            of_levels = kernels.matrix_product(of_pairs.reshape(self._settings, -1), self._table)
        else:
            of_levels = kernels.pair_sums(weights, self._setting, self._table, self._outcome, self._settings)
        of_levels += FLOOR * weights.sum() / self._settings  # the levels of any setting add up to the identity
        return {two_j: _matrix(values) for two_j, values in self._projection.adjoint(of_levels, spins).items()}
