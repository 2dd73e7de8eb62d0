"""What the fit of the moments leaves of each shot, and the sums and parameters that the tests are built from.

With the polarisation s, let D = J - j s. The fourteen parameters are s, <j D>, the covariance C = <D D^T>, <j> and
<j^2>. They give every first and second moment of the spin, also if the atom number fluctuates.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from spintomo.tomography.axes import Axes
from spintomo.tomography.corrected import CorrectedShots

from .geometry import AxisGeometry
from .tensors import square

POLARISATION, SPIN_SHIFT, SPREAD, SPIN, SPIN_SQUARED = slice(0, 3), slice(3, 6), slice(6, 12), 12, 13
PARAMETERS = 14

# What is averaged over the shots of some axes, in units of the projection noise j/2 of each shot:
#   "variance"       the squared residual
#   "pair variance"  the same, with each shot weighted by N - 1, as the bounds on pairs of atoms need it
#   "mean square"    m^2 itself
Scatter = Literal["variance", "pair variance", "mean square"]


@dataclass(frozen=True, eq=False)
class Regression:
    """``gain`` takes sums over each axis to the ``parameters``, and ``design`` takes those back to sums."""

    parameters: np.ndarray
    design: np.ndarray  # [axis, parameter]
    gain: np.ndarray  # [parameter, axis]
    residual: np.ndarray  # of each row


class Sums(NamedTuple):
    """Over each axis: ``signal / unit`` is the scatter, from which the stated ``noise`` has been removed."""

    signal: np.ndarray
    unit: np.ndarray
    noise: np.ndarray


AxisSums = dict[Scatter, Sums]


@dataclass(frozen=True, eq=False)
class FittedRows:
    """``squares`` are the squared residuals of each row, of which the stated noise has ``added`` a part.

    The rest has the mean ``second[axis] . C``, at an axis whose atom number is ``atom_ratio`` times the mean one.
    """

    corrected: CorrectedShots
    geometry: AxisGeometry
    second: np.ndarray
    atom_ratio: np.ndarray
    means: Regression
    variances: Regression
    squares: np.ndarray
    added: np.ndarray

    @property
    def polarisation(self) -> np.ndarray:
        return self.geometry.mean_basis @ self.means.parameters

    def terms(self, scatter: Scatter) -> Sums:
        """Those of each row."""
        counted = self.corrected.counted
        signal = self.squares - self.added
        if scatter == "mean square":
            signal = counted.m**2 - self.added
        if scatter == "pair variance" and self.corrected.spin_varies:
            partners = np.maximum(2 * counted.j - 1, 0)
            return Sums(partners * signal, partners * counted.j / 2 - counted.j_variance, partners * self.added)
        return Sums(signal, counted.j / 2, self.added)

    def sums_over(self, axes: Axes) -> AxisSums:
        """``axes`` may be those of the same rows under another noise."""
        kinds: tuple[Scatter, ...] = ("variance", "pair variance", "mean square")
        return {scatter: Sums(*map(axes.total, self.terms(scatter))) for scatter in kinds}

    @property
    def spin_at_the_mean_atom_number(self) -> np.ndarray:
        """Each row's j, without what its axis differs from the others."""
        return self.corrected.counted.j / self.atom_ratio[self.corrected.axes.of_row]

    @property
    def spin_times_residual(self) -> np.ndarray:
        """Of each row, less what counting adds. Its mean along an axis n is n.<j D>."""
        counted = self.corrected.counted
        along_the_axis = (self.geometry.first @ self.polarisation)[self.corrected.axes.of_row]
        from_counting = counted.covariance - along_the_axis * counted.j_variance
        return (self.spin_at_the_mean_atom_number - self.corrected.mean_j) * self.means.residual - from_counting

    @cached_property
    def parameters(self) -> np.ndarray:
        axes, counted, j = self.corrected.axes, self.corrected.counted, self.corrected.mean_j
        j_squared = np.average(self.spin_at_the_mean_atom_number**2 - counted.j_variance, weights=axes.shots.count)

        # The fit removes the scatter of the axes at the mean atom number, which leaves that of its fluctuation.
        scatter_of_the_axes = (self.geometry.whole_second - square(self.geometry.first)) @ square(self.polarisation)
        left_over = self.variances.gain @ (axes.count * scatter_of_the_axes) * (j_squared - j**2)

        parameters = np.empty(PARAMETERS)
        parameters[POLARISATION] = self.polarisation
        parameters[SPIN_SHIFT] = j * self.geometry.mean_basis @ self.means.gain @ axes.total(self.spin_times_residual)
        parameters[SPREAD] = self.geometry.second_basis @ (self.variances.parameters - left_over)
        parameters[SPIN] = j
        parameters[SPIN_SQUARED] = j_squared
        return parameters
