"""What a weighted sum of frequencies measures: one operator for each total spin J of the atoms.

Collective measurements see a state as one block for each J = j, j - 1, ..., and the sum has the mean
sum_J tr(rho_J O_J). Knowing each O_J bounds the bias of any weights, however they were found.
"""

import numpy as np

from spintomo import kernels
from spintomo.model.effects.true_axes import scatter_factors
from spintomo.model.states.matrices import from_bands

from .cells import Cells


def total_spins(two_j: int, symmetric: bool) -> range:
    """Twice each total spin that the atoms may have, from the top down."""
    return range(two_j, two_j - 1 if symmetric else -1, -2)


def cell_coefficients(cells: Cells, two_total: int, k_max: int) -> np.ndarray:
    """The mean of each cell's indicator for a unit of t_k0 in the block of this total spin, as [cell, k]."""
    first_level = (cells.two_j - two_total) // 2
    coefficients = kernels.outcome_table(two_total, np.arange(two_total, -two_total - 1, -2), k_max)
    return cells.response[:, first_level : first_level + two_total + 1] @ coefficients


def measured_multipoles(cells: Cells, weights: np.ndarray, two_total: int, k_max: int | None = None) -> np.ndarray:
    """The multipoles [k, q] of O_J, for weights [setting, cell]."""
    k_max = two_total if k_max is None else min(k_max, two_total)
    by_degree = weights @ cell_coefficients(cells, two_total, k_max) * scatter_factors(cells.sigma_omega, k_max)
    return kernels.backproject(by_degree, cells.theta, cells.phi, cells.sigma_phi)


def block_matrix(multipoles: np.ndarray, two_total: int) -> np.ndarray:
    """The operator with these multipoles, in the block of this total spin."""
    if not two_total:
        return multipoles[:1, :1]
    return from_bands(kernels.multipoles_to_bands(multipoles, two_total, 0, two_total + 1))


def eigenvalue_range(multipoles: np.ndarray, two_total: int) -> tuple[float, float]:
    """The least and the greatest mean that an operator with these multipoles can have in its block."""
    eigenvalues = np.linalg.eigvalsh(block_matrix(multipoles, two_total))
    return float(eigenvalues[0]), float(eigenvalues[-1])
