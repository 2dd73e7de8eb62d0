"""The probability of each observation as a linear function of the blocks, and its adjoint."""

from collections.abc import Callable, Sequence

import numpy as np

from spintomo import kernels
from spintomo.analysis.likelihood.observations import Observations
from spintomo.analysis.likelihood.outcome_table import level_table
from spintomo.model.states.matrices import from_bands, to_bands

from .projection import ByBlock, Settings, projection_for
from .readout import readout_for

FLOOR = 1e-12  # added to every probability, so that rounding cannot make one negative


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


def _of_each_block(transform: Callable[[np.ndarray], np.ndarray], blocks: ByBlock) -> dict[int, np.ndarray]:
    steps = sum((two_j + 1) ** 3 for two_j in blocks) / 4
    return dict(zip(blocks, kernels.thread_map(transform, blocks.values(), steps)))


class BlockMeasurement:
    """For shots of one atom number. Blocks go by twice their total spin, and those left out are empty."""

    def __init__(self, data: Observations) -> None:
        self.atoms = data.two_j
        settings, setting = settings_of(data)
        self._projection = projection_for(settings, self.atoms)
        self._readout = readout_for(*level_table(data), setting)

    def probabilities(self, blocks: ByBlock) -> np.ndarray:
        """Of each observation, up to a factor that does not depend on the state."""
        of_levels = self._projection.forward(_of_each_block(_multipoles, blocks))
        return np.maximum(self._readout.forward(of_levels), -FLOOR / 2) + FLOOR

    def adjoint(self, weights: np.ndarray, spins: Sequence[int]) -> dict[int, np.ndarray]:
        """These blocks of sum_n weights[n] E_n, where tr(E_n rho) is observation n's probability."""
        of_levels = self._readout.adjoint(weights)
        of_levels += FLOOR * weights.sum() / len(of_levels)  # the levels of any setting add up to the identity
        return _of_each_block(_matrix, self._projection.adjoint(of_levels, spins))
