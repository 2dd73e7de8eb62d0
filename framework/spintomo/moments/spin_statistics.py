"""Any smooth function of the fitted moments, with its error."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

import numpy as np

from spintomo.model.chain.correction import true_spin_variance
from spintomo.tomography.determination import each_lies_in, lies_in

from .fit import MomentFit
from .fitted_rows import PARAMETERS, POLARISATION, SPIN, SPIN_SHIFT, SPIN_SQUARED, SPREAD, Regression
from .goodness import GoodnessOfFit, goodness_of
from .phase_symmetry import PhaseAverage
from .statistic import Statistic
from .tensors import IDENTITY, outer, square, unpack

# Each shot gives five numbers, in which the parameters are linear.
RESIDUAL, SPIN_RESIDUAL, SQUARED_RESIDUAL, OWN_SPIN, OWN_SPIN_SQUARED = range(5)

_TRUSTED_SHOTS = 50  # from which the shots' own scatter may undercut that of a Gaussian
_MOST_LEVERAGE = 0.75
_RELATIVE_STEP = 1e-5  # for the gradient of a figure
_ATOM_RANGE = 4  # standard deviations
_COUNTING_RANGE = 5
_NO_SCATTER = 1e-12


@dataclass(frozen=True, eq=False)
class Spin:
    """A Spin holds the moments of a state, with the noise subtracted. What the axes do not determine is zero.

    ``covariance`` leaves out what a fluctuating atom number adds along the mean spin, and ``second`` is the
    whole <J J>. ``mean_outer`` is <J><J>^T without the bias of squaring an estimate. ``given_length`` is
    the user's |<J>|, or zero.
    """

    j: float
    j_squared: float
    mean: np.ndarray
    mean_outer: np.ndarray
    covariance: np.ndarray
    second: np.ndarray
    given_length: float

    @property
    def largest_total(self) -> float:
        """This is <j (j+1)>, which <J^2> reaches only for a symmetric state."""
        return self.j_squared + self.j

    @cached_property
    def length_squared(self) -> float:
        """This is the squared length of the mean spin: as given, or else as far as the axes measure it."""
        return self.given_length**2 or float(np.trace(self.mean_outer))

    def variance(self, axis: np.ndarray) -> float:
        """Return the variance along the unit vector ``axis``."""
        return float(axis @ self.covariance @ axis)

    def squared_mean_across(self, axis: np.ndarray) -> float:
        """Return the squared length of the part of the mean spin that is perpendicular to ``axis``."""
        return self.length_squared - float(axis @ self.mean_outer @ axis)


Figure = Callable[[Spin], float]


def spin_from(parameters: np.ndarray, given_length: float, polarisation_covariance: np.ndarray | float = 0.0) -> Spin:
    polarisation = parameters[POLARISATION]
    j, j_squared = float(parameters[SPIN]), float(parameters[SPIN_SQUARED])
    unbiased_square = outer(polarisation, polarisation) - polarisation_covariance
    covariance = unpack(parameters[SPREAD])
    cross = outer(polarisation, parameters[SPIN_SHIFT])
    return Spin(
        j=j,
        j_squared=j_squared,
        mean=j * polarisation,
        mean_outer=j**2 * unbiased_square,
        covariance=covariance,
        second=covariance + cross + cross.T + j_squared * unbiased_square,
        given_length=given_length,
    )


class Linearised(NamedTuple):
    """A figure, or an array of them along the last axis.

    ``gradient`` is by the parameters, ``from_mean_spin`` is the error that a given mean spin causes, and ``shifts``
    holds for each stated error its changes as [side, ...].
    """

    value: Any
    gradient: np.ndarray
    from_mean_spin: Any
    shifts: list[np.ndarray]


def systematic_error(from_mean_spin: Any, shifts: list[np.ndarray]) -> Any:
    """Each stated error counts with the larger of its two sides."""
    return np.sqrt(from_mean_spin**2 + sum(np.abs(sides).max(axis=0) ** 2 for sides in shifts))


class SpinStatistics:
    """The moments of one fit, with all that the errors of their functions need.

    ``mean_basis`` and ``second_basis`` span what is known, and ``gain`` [number, parameter, axis] takes the sums of
    each shot's numbers to the parameters.
    """

    def __init__(self, fit: MomentFit) -> None:
        self.fit = fit
        self.premises = fit.premises
        self.geometry = fit.rows.geometry
        self.j = fit.j
        self.mean_basis = fit.mean.basis
        self.second_basis = fit.spread.basis

        self._to_known = np.eye(PARAMETERS)
        of_the_mean = self.mean_basis @ self.mean_basis.T
        of_the_spread = np.eye(len(IDENTITY))
        if self.premises.phase_symmetric:
            average = PhaseAverage.of(fit)
            of_the_mean, of_the_spread = average.of_the_mean, average.of_the_spread
            self.mean_basis, self.second_basis = average.mean_basis, average.second_basis
        self._to_known[POLARISATION, POLARISATION] = of_the_mean
        self._to_known[SPIN_SHIFT, SPIN_SHIFT] = of_the_mean
        self._to_known[SPREAD, SPREAD] = of_the_spread
        self.parameters = self._to_known @ fit.rows.parameters

    def determines_mean(self, direction: np.ndarray) -> bool:
        return lies_in(self.mean_basis, direction)

    def determined_variances(self, axes: np.ndarray) -> np.ndarray:
        """For each of some unit vectors."""
        return each_lies_in(self.second_basis, square(axes)) & each_lies_in(self.mean_basis, axes)

    @property
    def measures_total(self) -> bool:
        """Whether the axes determine <J^2>."""
        return lies_in(self.second_basis, IDENTITY)

    @cached_property
    def largest_j(self) -> float:
        """A bound on the true j of a shot."""
        corrected = self.fit.rows.corrected
        counted = corrected.as_set
        if not np.any(counted.j_variance):
            return float(counted.j.max())
        spin_variance, _ = true_spin_variance(counted, corrected.count)
        beyond_doubt = counted.j - _COUNTING_RANGE * np.sqrt(np.maximum(counted.j_variance, 0))
        return float(max(self.j + _ATOM_RANGE * np.sqrt(spin_variance), beyond_doubt.max()))

    @cached_property
    def goodness(self) -> GoodnessOfFit:
        return goodness_of(self.fit)

    @property
    def misfit(self) -> float:
        """If the axes contradict each other, every variance is scaled up by χ² over its degrees of freedom (Birge)."""
        return self.goodness.chi_squared / self.goodness.dof if self.goodness.rejected else 1.0

    @cached_property
    def gain(self) -> np.ndarray:
        fit = self.fit
        gain = np.zeros((5, PARAMETERS, len(fit.axes)))
        gain[RESIDUAL, POLARISATION] = self.geometry.mean_basis @ fit.means.gain
        gain[SPIN_RESIDUAL, SPIN_SHIFT] = self.j * gain[RESIDUAL, POLARISATION]
        gain[SQUARED_RESIDUAL, SPREAD] = self.geometry.second_basis @ fit.variances.gain
        gain[OWN_SPIN, SPIN] = 1 / fit.shots.total
        gain[OWN_SPIN_SQUARED, SPIN_SQUARED] = 1 / fit.shots.total
        return self._to_known @ gain

    def _deviations(self) -> np.ndarray:
        """Of each row's numbers from their fitted means, scaled up for its pull on the fit, as [number, row]."""
        fit, rows = self.fit, self.fit.rows
        axis = fit.axes.of_row

        def unshrunk(residual: np.ndarray, regression: Regression) -> np.ndarray:
            leverage = np.einsum("ap,pa->a", regression.design, regression.gain) / fit.axes.count
            return residual / np.sqrt(1 - leverage.clip(0, _MOST_LEVERAGE))[axis]

        fitted_shift = (self.geometry.first @ rows.parameters[SPIN_SHIFT])[axis]
        own_spin = rows.spin_at_the_mean_atom_number
        return np.array(
            [
                unshrunk(fit.means.residual, fit.means),
                unshrunk(rows.spin_times_residual - fitted_shift, fit.means),
                unshrunk(fit.variances.residual, fit.variances),
                own_spin - self.j,
                own_spin**2 - rows.corrected.counted.j_variance - rows.parameters[SPIN_SQUARED],
            ]
        )

    @cached_property
    def _products(self) -> np.ndarray:
        """The sums over each axis of the products of two deviations, as [number, number, axis]."""
        deviations = self._deviations()
        products = np.empty((len(deviations), len(deviations), len(self.fit.axes)))
        for one, other in combinations_with_replacement(range(len(deviations)), 2):
            products[one, other] = products[other, one] = self.fit.axes.total(deviations[one] * deviations[other])
        return products

    @cached_property
    def covariance(self) -> np.ndarray:
        """Of the parameters, from the scatter of the shots."""
        if self.fit.shots.infinite:
            return np.zeros((PARAMETERS, PARAMETERS))
        weighted = np.einsum("npa,nma->mpa", self.gain, self._products)
        return np.einsum("mpa,mqa->pq", weighted, self.gain)

    def _scatter_of_the_outcomes(self, linear: np.ndarray, quadratic: np.ndarray) -> float:
        """The variance that a figure has from the residuals alone, without that from the atom number."""
        products = self._products
        cross = 2 * (linear * quadratic) @ products[RESIDUAL, SQUARED_RESIDUAL]
        squares = linear**2 @ products[RESIDUAL, RESIDUAL] + quadratic**2 @ products[SQUARED_RESIDUAL, SQUARED_RESIDUAL]
        return max(float(squares + cross), 0.0)

    def _spin_at(self, values: np.ndarray) -> Spin:
        """``values`` are the parameters and, last, the given mean spin."""
        return spin_from(values[:-1], values[-1], self.covariance[POLARISATION, POLARISATION])

    @cached_property
    def spin(self) -> Spin:
        return self._spin_at(np.append(self.parameters, self.premises.mean_spin or 0.0))

    @cached_property
    def _neighbours(self) -> list[tuple[Spin, Spin, float]]:
        """For each parameter, the spins a step above and below, and the step. All gradients share them."""
        centre = np.append(self.parameters, self.premises.mean_spin or 0.0)
        scales = np.abs(centre) + self.j
        scales[POLARISATION] = 1
        steps = np.diag(_RELATIVE_STEP * scales)
        return [(self._spin_at(centre + step), self._spin_at(centre - step), step.sum()) for step in steps]

    def linearised(self, figure: Callable[[Spin], Any]) -> Linearised:
        slopes = np.array([(figure(above) - figure(below)) / (2 * step) for above, below, step in self._neighbours])
        gradient = slopes[:-1]
        shifts = []
        for sides in self.fit.moved:
            changes = np.array([self._to_known @ side.parameters - self.parameters for side in sides])
            shifts.append(changes @ gradient)
        return Linearised(figure(self.spin), gradient, slopes[-1] * self.premises.mean_spin_error, shifts)

    def measure(self, figure: Figure) -> Statistic:
        """Gaussian outcomes show how the scatter grows with the value. The shots' own scatter sets its size."""
        value, gradient, from_mean_spin, shifts = self.linearised(figure)
        value = float(value)
        systematic = float(systematic_error(from_mean_spin, shifts))
        if self.fit.shots.infinite:
            return Statistic(value, 0.0, systematic=systematic)

        # What one shot on each axis adds to the figure, for a unit of its residual and of its squared residual.
        linear = gradient @ self.gain[RESIDUAL]
        quadratic = gradient @ self.gain[SQUARED_RESIDUAL]
        step = float(np.max(np.abs(linear) + np.abs(quadratic)))

        fit = self.fit
        count = fit.axes.count
        variance = (
            np.maximum(fit.variances.design @ fit.variances.parameters + fit.axes.total(fit.rows.added), 0) / count
        )
        observed = max(float(gradient @ self.covariance @ gradient), 0.0)
        of_one_shot = linear**2 * variance + 2 * (quadratic * variance) ** 2
        gaussian = float(count @ of_one_shot)
        if gaussian <= _NO_SCATTER * step**2:
            return Statistic(value, self.misfit * observed, step=step, systematic=systematic)

        effective_shots = gaussian**2 / (count @ of_one_shot**2)
        trust = effective_shots / (effective_shots + _TRUSTED_SHOTS)
        of_the_outcomes = self._scatter_of_the_outcomes(linear, quadratic)
        expected = self.misfit * (observed + (1 - trust) * max(gaussian - observed, 0))
        scale = min(expected, self.misfit * max(of_the_outcomes, gaussian)) / gaussian
        scale = min(scale, 1 + effective_shots)

        # How the variance on each axis would most likely differ, if the figure did by one.
        pull = fit.variances.gain @ (count * quadratic * 2 * variance**2) / gaussian
        growth = fit.variances.design @ pull / count
        slope = scale * count @ (growth * (linear**2 + 4 * quadratic**2 * variance))
        curvature = scale * count @ (2 * (quadratic * growth) ** 2)
        return Statistic(value, expected, float(slope), float(curvature), step, systematic)
