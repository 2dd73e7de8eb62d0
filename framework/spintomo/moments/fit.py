"""The mean and covariance of the spin, fitted straight to the unrounded shots.

Along an axis n, m has the mean j n.s and the variance n.C.n, plus what the noise adds. `fit_moments`
finds the polarisation s and the covariance C in these steps:

1. Group the shots by axis, and have the measurement chain undo what it did to j and m.
2. Fit s to the mean of m on each axis, by least squares weighted by one over the variance.
3. Take the squared residuals of that fit, less what noise adds to them.
4. Fit C to those, weighted by one over the squared variance. If the axes differ in atom number, C is that at the mean
   one: up to the projection noise a variance grows as N, and beyond it as N^2.
5. The weights need the variance that step 4 gives, so repeat from step 2 a few times.
6. Take the errors from the scatter of the residuals (the sandwich form). So nothing assumes a
   Gaussian state, or more than one shot on an axis.
7. Fit again with each stated value moved by its error, and add the change to the errors.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from spintomo.model.chain.stated_errors import shifted_noises
from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.tomography.axes import Axes
from spintomo.tomography.corrected import CorrectedShots
from spintomo.tomography.determination import lies_in, visible_directions
from spintomo.tomography.geometry import Plane
from spintomo.tomography.unseen import UNSEEN_SHOTS

from .fitted_rows import AxisSums, FittedRows, Regression
from .geometry import AxisGeometry
from .premises import NO_PREMISES, SYMMETRIC, Premises, assumed_of_the_noise
from .tensors import outer, pack, square, unpack

__all__ = ["Fitted", "MomentFit", "fit_moments", "outer", "pack", "unpack"]

CONSUMER = "The fit of the moments"
# The weights only set the precision, not the mean, so they need not converge. A variance may halve in
# each refit, so 4 x 6 of them can follow it down by seven decades, from the widest axis to the narrowest.
_ROUNDS = 4
_REFITS_OF_THE_SPREAD = 6
# No axis is weighted as if its variance were below a floor: shots that all agree would outweigh all others.
VARIANCE_FLOOR = 0.02
_FLOOR_SHARE = 1e-3  # of the mean square of m
_WIDEST_FLOOR_SCALE = 30  # times j; a mean square above that comes from the mean spin, and says nothing of the variance
_LEAST_START = 1e-3  # keeps the first weights finite if m is zero in every shot
_ROUNDING = 1e-9
_MOST_LEVERAGE = 0.5  # up to which a residual is scaled up for the pull of its own shot on the fit
# Between these values of a χ² with at most five degrees of freedom, a difference in atom number is taken ever more
# seriously. Chance reaches the first once in a thousand runs.
_DIFFERENT_ATOM_NUMBERS = (20.0, 40.0)
_FEWEST_ATOMS = 0.05  # on an axis, relative to the mean
_USELESS_ERROR = 0.02  # of j, for the component of the mean spin that slightly tilted axes barely see


@dataclass(frozen=True, eq=False)
class Fitted:
    """Parameters with their covariance. They are zero outside the span of the columns of ``basis``."""

    value: np.ndarray
    covariance: np.ndarray
    basis: np.ndarray
    one_shot: np.ndarray  # [parameter, axis]: the change if one shot had given the neighbouring outcome

    def determines(self, direction: np.ndarray) -> bool:
        """Whether the axes determine ``direction @ value``."""
        return lies_in(self.basis, direction)

    def error(self, direction: np.ndarray) -> float:
        """The standard error of ``direction @ value``; never less than unseen outcomes allow for."""
        from_scatter = np.sqrt(max(direction @ self.covariance @ direction, 0))
        from_unseen = UNSEEN_SHOTS * np.abs(direction @ self.one_shot).max()
        return float(max(from_scatter, from_unseen))

    def allowing_for(self, sides: Sequence["Fitted"]) -> "Fitted":
        """With the errors widened by the larger of the changes that one stated error makes."""
        change = max((side.value - self.value for side in sides), key=lambda change: float(change @ change))
        return replace(self, covariance=self.covariance + np.outer(change, change))


@dataclass(frozen=True, eq=False)
class MovedFit:
    """What a fit gives if one stated value is off by its error. ``sums`` are over the axes of the unmoved one."""

    j: float
    mean: Fitted
    spread: Fitted
    parameters: np.ndarray
    sums: AxisSums


@dataclass(frozen=True, eq=False)
class MomentFit:
    """``mean`` is <J>, and ``spread`` the packed covariance of J at a fixed atom number, free of noise.

    ``variance`` is the fitted variance of m on each axis, noise included. ``means`` is the regression
    of m, and ``variances`` that of its squared residuals. If the axes ``scatter_into_the_unseen``, part of
    their noise is in proportion to a spin that they do not measure, and only the ``premises`` can remove it.
    ``exact`` is the fit without the errors of what was stated, and ``moved`` has the fits on both sides of each.
    """

    j: float
    mean: Fitted
    spread: Fitted
    plane: Plane | None
    shots: Shots
    axes: Axes
    variance: np.ndarray
    means: Regression
    variances: Regression
    noise: Noise
    premises: Premises
    scatter_into_the_unseen: bool
    rows: FittedRows
    exact: "MomentFit | None" = None
    moved: Sequence[Sequence["MovedFit"]] = ()

    @property
    def leans_on_symmetry(self) -> bool:
        """Whether an assumed symmetry has decided how much noise was removed."""
        axes_scatter = np.any(self.axes.sigma_omega) or self.scatter_into_the_unseen
        return self.premises.symmetric and bool(axes_scatter)

    @property
    def assumes(self) -> tuple[str, ...]:
        """What the covariance rests on."""
        assumed: tuple[str, ...] = ()
        if self.leans_on_symmetry:
            assumed = (SYMMETRIC,)
        elif self.scatter_into_the_unseen:
            assumed = self.premises.assumed_of_the_mean_spin
        return (*assumed, *assumed_of_the_noise(self.noise, self.shots))


class _Steps:
    """A method for each step of one fit."""

    def __init__(self, shots: Shots, noise: Noise, premises: Premises) -> None:
        self.premises = premises
        self.corrected = corrected = CorrectedShots.of(shots, noise, CONSUMER)
        self.axes = corrected.axes
        self.shots = self.axes.shots
        self.counted = corrected.counted
        self.j = corrected.mean_j
        self.geometry = AxisGeometry.of(self.axes)
        # Pointing noise adds a share of <J^2>. That is j(j+1) for a symmetric spin, and must else be fitted.
        self.second = self.geometry.second if premises.symmetric else self.geometry.whole_second
        self.mean_design = self.geometry.first @ self.geometry.mean_basis
        self.atom_ratio = self._atom_ratio()
        self.spread_design = self._spread_design(np.zeros(len(self.axes)))
        self.mean_square = max(float(np.average(self.counted.m**2, weights=self.shots.count)), _LEAST_START)
        self.floor = max(VARIANCE_FLOOR, _FLOOR_SHARE * min(self.mean_square, _WIDEST_FLOOR_SCALE * self.j))

    def _atom_ratio(self) -> np.ndarray:
        """The atom number of each axis over the mean one, as far as it differs in a way that could bias C."""
        excess = self.counted.j - self.j
        variance = np.average(excess**2, weights=self.shots.count)
        if variance < (_ROUNDING * self.j) ** 2:
            return np.ones(len(self.axes))
        root = np.sqrt(self.axes.count)
        design = root[:, None] * (self.geometry.whole_second @ self.geometry.second_basis)
        explained = design @ np.linalg.lstsq(design, self.axes.total(excess) / root)[0]
        trust = np.interp(explained @ explained / variance, _DIFFERENT_ATOM_NUMBERS, (0, 1))
        if self.shots.infinite:
            trust = np.float64(1)
        return np.maximum(1 + trust * self.axes.total(excess) / (self.axes.count * self.j), _FEWEST_ATOMS)

    def _spread_design(self, variance_of_the_state: np.ndarray) -> np.ndarray:
        """The variance on each axis, at its own atom number, for a unit of each parameter of C."""
        beyond_projection_noise = 1 - self.j / np.maximum(2 * variance_of_the_state, self.j)
        growth = self.atom_ratio * (1 + beyond_projection_noise * (self.atom_ratio - 1))
        return growth[:, None] * (self.second @ self.geometry.second_basis)

    def follow(self, variances: Regression) -> None:
        """Step 5: let the growth with the atom number follow the fitted variances."""
        self.spread_design = self._spread_design(self.second @ self.geometry.second_basis @ variances.parameters)

    def fit_mean(self, variance: np.ndarray) -> Regression:
        """Step 2. Regressing on each shot's miscounted j would shrink the slope, so sums of m meet sums of j."""
        sum_j = self.axes.total(self.counted.j)
        sum_j = np.where(sum_j > 0, sum_j, self.axes.count * self.j)
        design = sum_j[:, None] * self.mean_design
        weighted = self.mean_design.T / variance
        gain = np.linalg.solve(weighted @ design, weighted)
        polarisation = gain @ self.axes.total(self.counted.m)
        residual = self.counted.m - self.counted.j * (self.mean_design @ polarisation)[self.axes.of_row]
        return Regression(polarisation, design, gain, residual)

    def squared_residuals(self, means: Regression) -> np.ndarray:
        """Step 3, for each row."""
        return means.residual**2 / self._unexplained(self.j * self.mean_design, means.gain)[self.axes.of_row]

    def added_by_noise(self, means: Regression) -> np.ndarray:
        """Step 3: the part of each row's squared residual that is not the state's covariance."""
        mean_spin = self.j * self.geometry.mean_basis @ means.parameters
        polarisation = self.mean_design @ means.parameters
        from_the_mean_spin = self.second @ square(mean_spin) - (self.j * polarisation) ** 2
        from_axis_scatter = from_the_mean_spin + self._from_the_stated_spin(float(mean_spin @ mean_spin))
        from_counting = self.counted.variance_around(polarisation[self.axes.of_row])
        return from_counting + (from_axis_scatter * self.atom_ratio**2)[self.axes.of_row]

    def _from_the_stated_spin(self, seen_square: float) -> np.ndarray:
        """What scattering axes pick up of the spin that is not fitted, but given or assumed.

        Pointing noise adds sigma_omega^2 <J^2> / 2, and ``isotropic`` is that factor. An axis that is tipped
        out of its plane by a mean square angle ``tipping`` adds that times the square spin along the normal.
        """
        geometry = self.geometry
        if self.premises.symmetric:
            unseen_square = max(self.j**2 - seen_square, 0)
            return geometry.isotropic * self.j * (self.j + 1) + geometry.tipping * unseen_square
        given_square = (self.premises.mean_spin or 0.0) ** 2
        return geometry.leak_of_unseen_spin * max(given_square - seen_square, 0)

    def fit_spread(self, squares: np.ndarray, added: np.ndarray, variance: np.ndarray) -> tuple[Regression, np.ndarray]:
        """Step 4. Returns the regression, and the new variance on each axis."""
        signal = squares - added
        sum_signal = self.axes.total(signal)
        mean_added = self.axes.total(added) / self.axes.count
        design = self.axes.count[:, None] * self.spread_design
        for _ in range(_REFITS_OF_THE_SPREAD):
            weighted = self.spread_design.T / variance**2
            normal_matrix = weighted @ design
            spread = np.linalg.solve(normal_matrix, weighted @ sum_signal)
            fitted = self.spread_design @ spread + mean_added + self.floor
            variance = np.maximum(np.maximum(fitted, variance / 2), self.floor)
        gain = np.linalg.solve(normal_matrix, weighted)
        residual = signal - (self.spread_design @ spread)[self.axes.of_row]
        return Regression(spread, design, gain, residual), variance

    def mean_with_errors(self, means: Regression) -> Fitted:
        """Step 6 for <J>."""
        scatter = self.axes.total(self.squared_residuals(means))
        mean = self._sandwich(self.j * means.parameters, self.j * means.gain, scatter, self.geometry.mean_basis)
        return _without_guess_along(self.geometry.normal, mean, self.j)

    def spread_with_errors(self, variances: Regression) -> Fitted:
        """Step 6 for the covariance."""
        scatter = self.axes.total(variances.residual**2) / self._unexplained(self.spread_design, variances.gain) ** 2
        return self._sandwich(variances.parameters, variances.gain, scatter, self.geometry.second_basis)

    def _unexplained(self, design_of_one_shot: np.ndarray, gain: np.ndarray) -> np.ndarray:
        """One minus the leverage of a shot on each axis: the fit follows it a little, which shrinks its residual."""
        if self.shots.infinite:
            return np.ones(len(self.axes))
        leverage = np.einsum("ap,pa->a", design_of_one_shot, gain)
        return 1 - np.minimum(leverage, _MOST_LEVERAGE)

    def _sandwich(self, value: np.ndarray, gain: np.ndarray, scatter: np.ndarray, basis: np.ndarray) -> Fitted:
        one_shot = np.zeros_like(basis @ gain) if self.shots.infinite else basis @ gain
        return Fitted(basis @ value, (one_shot * scatter) @ one_shot.T, basis, one_shot)


def _without_guess_along(normal: np.ndarray, mean: Fitted, j: float) -> Fitted:
    """Drop the component along the normal if the axes' slight tilts give it with no useful precision."""
    if mean.basis.shape[1] < 3 or mean.error(normal) < _USELESS_ERROR * j:
        return mean
    keep = np.eye(3) - np.outer(normal, normal)
    _, basis = visible_directions(keep, tolerance=0.5)
    return Fitted(keep @ mean.value, keep @ mean.covariance @ keep, basis, keep @ mean.one_shot)


def fit_with_exact_statements(shots: Shots, noise: Noise, premises: Premises) -> MomentFit:
    """Steps 1 to 6."""
    steps = _Steps(shots, noise, premises)
    variance = np.full(len(steps.axes), steps.mean_square)
    for round_number in range(1, _ROUNDS + 1):
        means = steps.fit_mean(variance)
        squares = steps.squared_residuals(means)
        added = steps.added_by_noise(means)
        variances, variance = steps.fit_spread(squares, added, variance)
        if round_number < _ROUNDS:
            steps.follow(variances)
    return MomentFit(
        j=steps.j,
        mean=steps.mean_with_errors(means),
        spread=steps.spread_with_errors(variances),
        plane=steps.geometry.plane,
        shots=steps.shots,
        axes=steps.axes,
        variance=variance,
        means=means,
        variances=variances,
        noise=noise,
        premises=premises,
        scatter_into_the_unseen=bool(steps.geometry.leak_of_unseen_spin.any()),
        rows=FittedRows(
            steps.corrected, steps.geometry, steps.second, steps.atom_ratio, means, variances, squares, added
        ),
    )


def _with_one_statement_moved(fit: MomentFit, shots: Shots) -> list[list[MovedFit]]:
    """For each stated value with an error, the fits with that value raised and lowered."""

    def moved(noise: Noise, premises: Premises) -> MovedFit:
        other = fit_with_exact_statements(shots, noise, premises)
        return MovedFit(other.j, other.mean, other.spread, other.rows.parameters, other.rows.sums_over(fit.axes))

    premises = fit.premises
    found = [[moved(noise, premises) for noise in sides] for sides in shifted_noises(fit.noise)]
    if premises.mean_spin and premises.mean_spin_error and fit.scatter_into_the_unseen:
        longer = replace(premises, mean_spin=premises.mean_spin + premises.mean_spin_error)
        found.append([moved(fit.noise, longer)])
    return found


def fit_moments(shots: Shots, noise: Noise, premises: Premises = NO_PREMISES) -> MomentFit:
    """Fit the moments that the axes determine. The weights c_n of backprojection play no part."""
    fit = fit_with_exact_statements(shots, noise, premises)
    mean, spread = fit.mean, fit.spread
    moved = _with_one_statement_moved(fit, shots)
    for sides in moved:
        mean = mean.allowing_for([side.mean for side in sides])
        spread = spread.allowing_for([side.spread for side in sides])
    return replace(fit, mean=mean, spread=spread, exact=fit, moved=moved)
