"""The purity of a small spin, straight from the counts.

The purity is the sum of the squared multipoles, and a linear inversion gives those as a sum over the shots.

1. Undo the detector's response in each cell, and invert each degree over the axes. Each shot then adds a vector.
2. Square the sum, and take off each shot's product with itself. What is left has no bias (a U-statistic).
3. Its variance is 4 r.S.r + 2 tr S², for multipoles r whose estimate has the covariance S.
"""

from dataclasses import dataclass, replace

import numpy as np

from spintomo.model.chain.stated_errors import shifted_noises
from spintomo.model.effects.true_axes import scatter_factors
from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.moments.statistic import Statistic
from spintomo.support.errors import InputError
from spintomo.support.limits import LARGEST_J_OF_A_PURITY
from spintomo.support.notes import argument
from spintomo.tomography.corrected import CorrectedShots
from spintomo.tomography.design_matrix import design_matrices

from .cells import Cells, require_outcomes_of_the_spin
from .measured_operator import cell_coefficients, total_spins

CONSUMER = "The purity"
_MOST_OCCUPIED_CELLS = 50_000
_LEAST_SINGULAR_VALUE = 1e-4  # relative; below it, a direction is seen only through the rounding of angles
_ROUNDING = 1e-12
_RARE = 0.1  # least chance of a cell, relative to an even spread, in the weights that undo the response


@dataclass(frozen=True, eq=False)
class CountedPurity:
    """``purity`` holds for a symmetric spin.

    Other atoms can raise its root above that of their true purity by ``per_deficit`` for each unit of 1 - <J²>/j(j+1).
    """

    purity: Statistic
    per_deficit: float


def _left_inverse(matrix: np.ndarray, weights: np.ndarray, refusal: str) -> np.ndarray:
    """By least squares with these weights of the rows."""
    root = np.sqrt(weights)
    left, sizes, right = np.linalg.svd(root[:, None] * matrix, full_matrices=False)
    if sizes.size < matrix.shape[1] or sizes[-1] <= _LEAST_SINGULAR_VALUE * sizes[0]:
        raise InputError(refusal)
    return (right.T / sizes) @ left.T * root


class _Inversion:
    """Step 1. ``of_cell`` is [degree, cell], and ``of_setting`` holds a matrix [order, setting] for each degree."""

    def __init__(self, cells: Cells, shots_on_setting: np.ndarray) -> None:
        self.cells = cells
        two_j = cells.two_j
        chances = np.maximum(cells.response.mean(axis=1), _RARE / len(cells.response))
        coefficients = cell_coefficients(cells, two_j, two_j) / chances[:, None]
        too_blurred = "The detection noise hides the finest structure of the state, and with it the purity."
        self.of_cell = _left_inverse(coefficients, chances, too_blurred) / chances

        too_few_axes = f"It needs at least {2 * two_j + 1} axes, spread over the sphere."
        pointing = scatter_factors(cells.sigma_omega, two_j)
        self.designs = []
        for k, design in enumerate(design_matrices(cells.theta, cells.phi, two_j)):
            orders = np.concatenate([np.arange(k + 1), np.arange(1, k + 1)])
            blurred = design * np.exp(-0.5 * np.outer(orders, cells.sigma_phi) ** 2) * pointing[:, k]
            self.designs.append(blurred[:1] if cells.is_phase_averaged else blurred)
        self.of_setting = [_left_inverse(design.T, shots_on_setting, too_few_axes) for design in self.designs]

    def vectors(self, setting: np.ndarray, by_degree: np.ndarray) -> np.ndarray:
        """What these settings add to the multipoles [entry, multipole], given ``by_degree`` [entry, degree]."""
        return np.hstack([inverse.T[setting] * by_degree[:, [k]] for k, inverse in enumerate(self.of_setting)])

    def per_deficit(self) -> float:
        """The largest norm of what a state of another total spin adds, over what it takes from <J²>."""
        j, worst = self.cells.two_j / 2, 0.0
        for two_total in total_spins(self.cells.two_j, symmetric=False)[1:]:
            mixing = self.of_cell @ cell_coefficients(self.cells, two_total, two_total)
            designs = self.designs[: two_total + 1]
            of_its_degree = np.repeat(np.arange(two_total + 1), [len(design) for design in designs])
            seen = np.vstack(designs).T
            added = np.vstack([inverse @ seen * mixing[k, of_its_degree] for k, inverse in enumerate(self.of_setting)])
            deficit = 1 - two_total / 2 * (two_total / 2 + 1) / (j * (j + 1))
            worst = max(worst, np.sqrt(np.linalg.eigvalsh(added.T @ added)[-1]) / deficit)
        return float(worst)


def _squared_length(inversion: _Inversion, histogram: np.ndarray, *, infinite: bool) -> Statistic:
    """Steps 2 and 3."""
    shots = histogram.sum(axis=1)
    used = np.flatnonzero(shots)
    means = histogram @ inversion.of_cell.T / np.where(shots > 0, shots, 1)[:, None]
    multipoles = inversion.vectors(used, means[used]).sum(axis=0)
    if infinite:
        return Statistic(float(multipoles @ multipoles), 0.0)

    # A lone shot's scatter is taken around the fully mixed state. That takes off a little too much.
    is_lone = shots < 2
    means[is_lone, 1:] = 0
    setting, cell = np.nonzero(histogram)
    share = histogram[setting, cell] / (shots * np.where(is_lone, 1.0, shots - 1))[setting]
    deviations = inversion.vectors(setting, inversion.of_cell.T[cell] - means[setting])
    weighted = np.sqrt(share)[:, None] * deviations
    covariance = weighted.T @ weighted
    purity = multipoles @ multipoles - np.trace(covariance)

    of_second_order = float(np.sum(covariance**2))
    along_the_estimate = multipoles @ covariance @ multipoles
    along_the_state = max(along_the_estimate - of_second_order, 0.0)
    lone_share = shots[is_lone].sum() / shots.sum() ** 2
    fully_mixed = 1 / (inversion.cells.two_j + 1)
    return Statistic(
        value=float(purity),
        variance=4 * along_the_state + 2 * of_second_order,
        slope=float(4 * along_the_estimate / max(multipoles[1:] @ multipoles[1:], _ROUNDING)),
        step=float(np.median(np.abs(2 * deviations @ multipoles) / shots[setting])),
        bias=float((2 * inversion.cells.two_j + 1) * lone_share * max(purity - fully_mixed, 0.0)),
    )


def _cells_of(shots: Shots, noise: Noise, phase_symmetric: bool) -> tuple[Cells, np.ndarray]:
    readings = CorrectedShots.of(shots, noise, CONSUMER, undo="counts")
    j = readings.commonest_j
    if j > LARGEST_J_OF_A_PURITY:
        raise InputError(
            f"The purity is measured only up to j = {LARGEST_J_OF_A_PURITY}. For a larger spin its statistical "
            "error is too large."
        )
    if readings.spin_varies:
        raise InputError("The purity is that of one atom number. Select one with " + argument("atoms") + ".")
    cells = Cells.of(readings, j, CONSUMER)
    if cells.is_bounded:
        require_outcomes_of_the_spin(readings.as_set.m, j)
    histogram = cells.histogram(readings.count)
    if np.count_nonzero(histogram) > _MOST_OCCUPIED_CELLS:
        raise InputError(
            f"The purity can be computed from at most {_MOST_OCCUPIED_CELLS:,} pairs of an axis and an outcome. "
            "Use fewer axes."
        )
    return cells.averaged_over_the_phase() if phase_symmetric else cells, histogram


def counted_purity(shots: Shots, noise: Noise, *, symmetric: bool, phase_symmetric: bool) -> CountedPurity:
    """The weights follow from the axes and the noise, and owe nothing to the outcomes."""

    def with_noise(stated: Noise) -> tuple[_Inversion, Statistic]:
        cells, histogram = _cells_of(shots, stated, phase_symmetric)
        inversion = _Inversion(cells, histogram.sum(axis=1))
        return inversion, _squared_length(inversion, histogram, infinite=shots.infinite)

    inversion, purity = with_noise(noise)
    shifts = [max(abs(with_noise(side)[1].value - purity.value) for side in sides) for sides in shifted_noises(noise)]
    purity = replace(purity, systematic=float(np.linalg.norm(shifts)))
    return CountedPurity(purity, 0.0 if symmetric else inversion.per_deficit())
