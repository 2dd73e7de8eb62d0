"""The moments as a fixed linear function of the shots, which is unbiased for any state of any atoms.

With a reference polarisation s, let D = J - j s. The fourteen parameters are <D>, <j D>, <D D^T>, <j> and
<j^2>. Each shot gives five numbers whose means are linear in them: its residual r = m - j n.s, j r, r^2, j
and j^2, all less what counting adds. s and the weights of the axes come from outside, and not from these shots.
"""

from dataclasses import dataclass

import numpy as np

from spintomo.tomography.corrected import CorrectedShots

from .geometry import AxisGeometry
from .tensors import square

SHIFT, SPIN_SHIFT, SPREAD, SPIN, SPIN_SQUARED = slice(0, 3), slice(3, 6), slice(6, 12), 12, 13
PARAMETERS = 14
RESIDUAL, SPIN_RESIDUAL, SQUARED_RESIDUAL, OWN_SPIN, OWN_SPIN_SQUARED = range(5)  # each shot's five numbers
_MOST_LEVERAGE = 0.75


@dataclass(frozen=True, eq=False)
class Weighting:
    """The reference ``polarisation``, the ``variance`` that weighs each axis, and the known, unseen part of <J^2>."""

    polarisation: np.ndarray
    variance: np.ndarray
    unseen_square: float


def _numbers(rows: CorrectedShots, geometry: AxisGeometry, polarisation: np.ndarray) -> np.ndarray:
    """The five numbers of each row, as [number, row]."""
    counted = rows.counted
    along_axis = (geometry.first @ polarisation)[rows.axes.of_row]
    residual = counted.m - counted.j * along_axis
    return np.array(
        [
            residual,
            counted.j * residual - (counted.covariance - along_axis * counted.j_variance),
            residual**2 - counted.variance_around(along_axis),
            counted.j,
            counted.j**2 - counted.j_variance,
        ]
    )


def _design(geometry: AxisGeometry, polarisation: np.ndarray) -> np.ndarray:
    """The mean of each number on each axis for a unit of each parameter, as [number, axis, parameter]."""
    first = geometry.first
    wobble = geometry.whole_second - square(first)  # the covariance of the true axis
    design = np.zeros((5, len(first), PARAMETERS))
    design[RESIDUAL, :, SHIFT] = first
    design[SPIN_RESIDUAL, :, SPIN_SHIFT] = first
    design[SQUARED_RESIDUAL, :, SPREAD] = geometry.whole_second
    for component, unit in enumerate(np.eye(3)):
        cross_term = square(unit + polarisation) - square(unit) - square(polarisation)
        design[SQUARED_RESIDUAL, :, SPIN_SHIFT.start + component] = wobble @ cross_term
    design[SQUARED_RESIDUAL, :, SPIN_SQUARED] = wobble @ square(polarisation)
    design[OWN_SPIN, :, SPIN] = 1
    design[OWN_SPIN_SQUARED, :, SPIN_SQUARED] = 1
    return design


def least_squares_gain(design: np.ndarray, basis: np.ndarray, count: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """What takes sums over each axis to the parameters within ``basis``, as [parameter, axis]."""
    root = np.sqrt(count * weight)
    inverse = np.linalg.pinv(root[:, None] * (design @ basis), rcond=1e-12)
    return basis @ inverse * np.where(count > 0, np.sqrt(weight / np.maximum(count, 1e-300)), 0.0)


class LinearMoments:
    """The parameters from the given counts of the rows.

    ``gain`` is [number, parameter, axis].
    """

    def __init__(self, rows: CorrectedShots, count: np.ndarray, weighting: Weighting) -> None:
        polarisation, unseen_square = weighting.polarisation, weighting.unseen_square
        self.rows = rows
        self.geometry = geometry = AxisGeometry.of(rows.axes)
        self.count = count
        self.on_axis = np.bincount(rows.axes.of_row, count, len(rows.axes))
        self.mean_basis, self.second_basis = geometry.bases_of(self.on_axis > 0)
        self.design = _design(geometry, polarisation)
        self.gain = self._gain(weighting.variance)
        self.numbers = _numbers(rows, geometry, polarisation)
        self.numbers[SQUARED_RESIDUAL] -= unseen_square * geometry.leak_of_unseen_spin[rows.axes.of_row]
        sums = np.array([self.total(number) for number in self.numbers])
        self.parameters = np.einsum("npa,na->p", self.gain, sums)
        counting = rows.counted.variance_around((geometry.first @ polarisation)[rows.axes.of_row])
        mean_counting = rows.axes.total(counting) / rows.axes.count
        self.added_variance = mean_counting + unseen_square * geometry.leak_of_unseen_spin

    def total(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.rows.axes.of_row, self.count * values, len(self.on_axis))

    def _gain(self, variance: np.ndarray) -> np.ndarray:
        first = self.geometry.first
        gain = np.zeros((5, PARAMETERS, len(self.on_axis)))
        gain[RESIDUAL, SHIFT] = least_squares_gain(first, self.mean_basis, self.on_axis, 1 / variance)
        gain[SPIN_RESIDUAL, SPIN_SHIFT] = gain[RESIDUAL, SHIFT]
        gain[OWN_SPIN, SPIN] = 1 / self.on_axis.sum()
        gain[OWN_SPIN_SQUARED, SPIN_SQUARED] = 1 / self.on_axis.sum()
        spread_gain = least_squares_gain(self.geometry.whole_second, self.second_basis, self.on_axis, variance**-2)
        # The squares also hold <j D> and <j^2>, through the scatter of the axes. Take those out as they are estimated.
        of_the_others = spread_gain @ (self.on_axis[:, None] * self.design[SQUARED_RESIDUAL])
        gain[:, SPREAD] = -np.einsum("sp,npa->nsa", of_the_others, gain)
        gain[SQUARED_RESIDUAL, SPREAD] = spread_gain
        return gain

    def variance_on_axes(self) -> np.ndarray:
        """The fitted variance of the residual on each axis, with the noise in it."""
        mean, _, mean_square, _, _ = self.design @ self.parameters
        return mean_square - mean**2 + self.added_variance

    def covariance(self) -> np.ndarray:
        """Of the parameters, from each shot's own deviation, which is scaled up for its pull on the fit."""
        axis = self.rows.axes.of_row
        leverage = np.einsum("nap,npa->na", self.design, self.gain).clip(0, _MOST_LEVERAGE)
        deviations = (self.numbers - (self.design @ self.parameters)[:, axis]) / np.sqrt(1 - leverage)[:, axis]
        products = np.array([[self.total(one * other) for other in deviations] for one in deviations])
        weighted = np.einsum("npa,nma->mpa", self.gain, products)
        return np.einsum("mpa,mqa->pq", weighted, self.gain)
