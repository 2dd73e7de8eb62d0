"""Weights of the cells whose sum estimates the projector on a pure state, with the narrowest interval.

The weights minimise variance + kappa x |O - projector|^2 over all blocks. A large kappa gives the unbiased
weights of least variance, where the axes allow any. Where noise makes those explode, or the axes do not
suffice, a smaller one trades variance for a bias, which the eigenvalues of O - projector then bound.
The variance is that of a guess at the state, which must owe nothing to the shots that are summed.
A poor guess only widens the interval.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spintomo import kernels
from spintomo.model.effects.true_axes import scatter_factors
from spintomo.model.states.multipoles import Multipoles
from spintomo.support.errors import InputError
from spintomo.support.limits import require_memory
from spintomo.tomography.design_matrix import design_matrices, to_real

from .cells import Cells
from .measured_operator import cell_coefficients, eigenvalue_range, measured_multipoles, total_spins

_MOST_ENTRIES = 6e7  # of the matrix from cells to multipoles; its Gram matrix then takes some seconds
_LARGEST_SYSTEM = 3000  # rows of a Gram matrix that is diagonalised in some seconds
_FEWEST_USEFUL_AXES = 3
MIXED_SHARE = 0.3  # of the guess at the state; the rest is the target
_RARE = 0.1  # least chance of a cell in the guess, relative to an even spread; rarer ones would get huge weights
_MOST_PILOT_SHARE = 0.7  # of a guess; with more, outcomes that the pilot missed get huge weights
_PILOT_SHOTS_PER_CELL = 2.0  # at which a pilot's histogram counts as much as the first guess
_KAPPAS = 10.0 ** np.arange(4, -5.1, -0.5)
_NEGLIGIBLE_SINGULAR_VALUE = 1e-7  # relative to the largest; the Gram matrix resolves no smaller one
_WORTH_NO_BIAS = 1.1  # factor by which an unbiased interval may be wider than the narrowest, and still be taken
_NO_BIAS = 1e-5
_WORTH_A_TRY = 0.95  # factor by which a smaller kappa must lower the error, for its bias to be worked out


class OutOfReachError(InputError):
    """The atoms, or the axes, are too many for weights on every multipole."""


@dataclass(frozen=True, eq=False)
class ProjectorWeights:
    """The fidelity lies within ``bias`` of ``offset`` + the mean of the sum with these ``weights`` [setting, cell]."""

    weights: np.ndarray
    offset: float
    bias: float
    expected_error: float

    def half_width(self, sigmas: float) -> float:
        return self.bias + sigmas * self.expected_error


def multipole_count(two_j: int, symmetric: bool) -> int:
    return sum((two_total + 1) ** 2 for two_total in total_spins(two_j, symmetric))


def most_settings(two_j: int, cell_count: int, symmetric: bool) -> int:
    """How many distinct axes weights can be found for."""
    multipoles = multipole_count(two_j, symmetric)
    unknowns = _MOST_ENTRIES / multipoles
    if multipoles > _LARGEST_SYSTEM:
        unknowns = min(unknowns, _LARGEST_SYSTEM)
    return int(unknowns / cell_count)


def check_reach(two_j: int, symmetric: bool) -> None:
    """Refuse a spin so large that no useful number of axes would fit."""
    if most_settings(two_j, two_j + 1, symmetric) >= _FEWEST_USEFUL_AXES:
        return
    remedy = "A reconstructed state gives a fidelity, but no confidence interval."
    if most_settings(two_j, two_j + 1, True) >= _FEWEST_USEFUL_AXES:
        remedy = "If the spin is truly symmetric, certify it with that assumption."
    raise OutOfReachError(f"The fidelity from the counts is out of reach for {two_j:,} atoms. {remedy}")


def _check_size(cells: Cells, symmetric: bool) -> None:
    most = most_settings(cells.two_j, len(cells.response), symmetric)
    if cells.theta.size > most:
        raise OutOfReachError(
            f"The fidelity of {cells.two_j} atoms can use at most {most:,} distinct axes, got {cells.theta.size:,}. "
            "Select the shots of so many axes."
        )
    entries = multipole_count(cells.two_j, symmetric) * cells.theta.size * len(cells.response)
    require_memory(32.0 * entries, "The fidelity", "Use fewer distinct axes.")


def expected_chances(cells: Cells, state: Multipoles, mixed_share: float, symmetric: bool) -> np.ndarray:
    """The chances [setting, cell] if that share of the state gives way to the maximally mixed one.

    That is an even mixture of the levels for a ``symmetric`` spin, and of all patterns of the atoms otherwise.
    """
    from scipy.special import binom

    means = kernels.project(state.values, cells.theta, cells.phi, cells.sigma_phi)
    means *= scatter_factors(cells.sigma_omega, cells.two_j)
    of_the_state = np.maximum(means @ cell_coefficients(cells, cells.two_j, cells.two_j).T, 0)
    copies = np.ones(cells.two_j + 1) if symmetric else binom(cells.two_j, np.arange(cells.two_j + 1))
    of_the_mixed = cells.response @ copies / copies.sum()
    return (1 - mixed_share) * of_the_state + mixed_share * of_the_mixed


def _linear_system(cells: Cells, target: Multipoles, symmetric: bool) -> tuple[np.ndarray, np.ndarray]:
    """The real multipoles of all blocks for a unit weight in each (setting, cell), and those of the projector.

    A multiple of the identity is free, since it is only a constant: that direction is removed from both.
    """
    factors = scatter_factors(cells.sigma_omega, cells.two_j)
    by_axis = []
    for k, design in enumerate(design_matrices(cells.theta, cells.phi, cells.two_j)):
        orders = np.concatenate([np.arange(k + 1), np.arange(1, k + 1)])
        by_axis.append(design * np.exp(-0.5 * np.outer(orders, cells.sigma_phi) ** 2) * factors[:, k])

    rows, wanted, identity = [], [], []
    for two_total in total_spins(cells.two_j, symmetric):
        coefficients = cell_coefficients(cells, two_total, two_total)
        for k in range(two_total + 1):
            rows.append((by_axis[k][:, :, None] * coefficients[:, k]).reshape(2 * k + 1, -1))
            wanted.append(to_real(target.values[k, : k + 1]) if two_total == cells.two_j else np.zeros(2 * k + 1))
            identity.append(np.zeros(2 * k + 1) if k else [np.sqrt(two_total + 1)])
    matrix, projector, unit = np.concatenate(rows), np.concatenate(wanted), np.concatenate(identity)
    unit /= np.linalg.norm(unit)
    own = np.flatnonzero(unit)
    matrix[own] -= np.outer(unit[own], unit[own] @ matrix[own])
    return matrix, projector - unit * (unit @ projector)


def _ridge_solutions(matrix: np.ndarray, wanted: np.ndarray) -> Iterator[np.ndarray]:
    """The x that minimise |x|^2 + kappa |matrix x - wanted|^2, for an infinite kappa and then for ever smaller ones."""
    has_fewer_rows = matrix.shape[0] <= matrix.shape[1]
    gram = matrix @ matrix.T if has_fewer_rows else matrix.T @ matrix
    squares, vectors = np.linalg.eigh(gram)
    keep = squares > _NEGLIGIBLE_SINGULAR_VALUE**2 * max(squares[-1], 1e-300)
    squares, vectors = squares[keep], vectors[:, keep]
    components = (wanted if has_fewer_rows else wanted @ matrix) @ vectors
    for ridge in (0.0, *(1 / _KAPPAS)):
        solution = vectors @ (components / (squares + ridge))
        yield solution @ matrix if has_fewer_rows else solution


def bias_range(cells: Cells, weights: np.ndarray, target: Multipoles, symmetric: bool) -> tuple[float, float]:
    """The least and the greatest amount by which the weighted sum can exceed the fidelity, over all states."""
    ranges = []
    for two_total in total_spins(cells.two_j, symmetric):
        excess = measured_multipoles(cells, weights, two_total)
        if two_total == cells.two_j:
            excess = excess - target.values
        ranges.append(eigenvalue_range(excess, two_total))
    return float(np.min(ranges)), float(np.max(ranges))


def centred(weights: np.ndarray, guess: np.ndarray) -> np.ndarray:
    """With a mean of zero on each setting, for the guessed chances."""
    return weights - np.sum(guess * weights, axis=1, keepdims=True)


@dataclass(frozen=True, eq=False)
class Projector:
    """The projector on a ``target``, to be measured by these cells. If ``symmetric``, only the top block is there."""

    cells: Cells
    target: Multipoles
    symmetric: bool

    def __post_init__(self) -> None:
        _check_size(self.cells, self.symmetric)

    @cached_property
    def guess(self) -> np.ndarray:
        """The chances [setting, cell] to expect before any shot."""
        chances = expected_chances(self.cells, self.target, MIXED_SHARE, self.symmetric)
        chances = np.maximum(chances, _RARE / len(self.cells.response))
        return chances / chances.sum(axis=1, keepdims=True)

    @cached_property
    def system(self) -> tuple[np.ndarray, np.ndarray]:
        """The matrix from weights to multipoles, and the multipoles that are wanted."""
        return _linear_system(self.cells, self.target, self.symmetric)

    def guess_after(self, pilot: np.ndarray) -> np.ndarray:
        """The chances to expect once the histogram ``pilot`` has been seen."""
        shots = pilot.sum(axis=1, keepdims=True)
        frequencies = pilot / np.where(shots > 0, shots, 1)
        share = np.minimum(shots / (shots + _PILOT_SHOTS_PER_CELL * pilot.shape[1]), _MOST_PILOT_SHARE)
        return share * frequencies + (1 - share) * self.guess

    def weights(self, shots_on_setting: np.ndarray, guess: np.ndarray, sigmas: float) -> ProjectorWeights:
        """For an interval that reaches ``sigmas`` standard errors beyond the bias."""
        scale = np.sqrt(shots_on_setting[:, None] / guess)  # of the weights, so that |x|^2 is their variance
        matrix, wanted = self.system
        found: list[ProjectorWeights] = []
        for solution in _ridge_solutions(matrix * scale.ravel(), wanted):
            error = float(np.linalg.norm(solution))
            if found and error > _WORTH_A_TRY * found[-1].expected_error:
                continue
            weights = centred(solution.reshape(scale.shape) * scale, guess)
            least, most = bias_range(self.cells, weights, self.target, self.symmetric)
            found.append(ProjectorWeights(weights, -(least + most) / 2, (most - least) / 2, error))
            narrowest = min(found, key=lambda candidate: candidate.half_width(sigmas))
            if found[-1].bias > narrowest.half_width(sigmas):  # and a smaller kappa would only add to it
                break
        unbiased = found[0]
        if unbiased.bias < _NO_BIAS and unbiased.half_width(sigmas) <= _WORTH_NO_BIAS * narrowest.half_width(sigmas):
            return unbiased
        return narrowest
