"""Moments for tests: whatever is chosen is chosen on some of the shots, and measured on the others.

The smallest of two equal variances is low. So the weights of the axes, the reference polarisation
and any direction that a witness picks come from the pilot shots alone.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from spintomo.model.chain.chain import Chain
from spintomo.model.chain.correction import true_spin_variance
from spintomo.model.chain.stated_errors import shifted_noises
from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.tomography.corrected import CorrectedShots
from spintomo.tomography.determination import each_lies_in, lies_in

from . import linear_fit as at
from .fit import CONSUMER
from .geometry import AxisGeometry
from .linear_fit import LinearMoments, Weighting
from .premises import Premises
from .split import split_shots
from .statistic import Statistic, tail_free_p_value
from .tensors import IDENTITY, square, unpack

_PILOT_ROUNDS = 10  # in each, the variance on an axis may fall to a third: five decades in all
_LEAST_VARIANCE = 0.05  # for the weights; shots that all agree would otherwise outweigh all others
_FEWEST_PILOT_SHOTS = 40  # below which all axes weigh the same
_TRUSTED_SHOTS = 50  # from which the shots' own scatter may undercut that of a Gaussian
_ATOM_RANGE = 4  # standard deviations
_COUNTING_RANGE = 5
_MOST_ITERATIONS = 12
_SETTLED = 1e-2  # standard errors
_RELATIVE_STEP = 1e-5  # for the gradient of a figure


@dataclass(frozen=True, eq=False)
class Spin:
    """The moments of a state, free of noise. What the axes do not determine is zero.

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
        """<j (j+1)>, which <J^2> reaches only for a symmetric state."""
        return self.j_squared + self.j

    @property
    def length_squared(self) -> float:
        """Of the mean spin: as given, or else as far as the axes see it."""
        return self.given_length**2 or float(np.trace(self.mean_outer))

    def variance(self, axis: np.ndarray) -> float:
        return float(axis @ self.covariance @ axis)

    def squared_mean_across(self, axis: np.ndarray) -> float:
        return self.length_squared - float(axis @ self.mean_outer @ axis)


Figure = Callable[[Spin], float]


def _spin_from(
    parameters: np.ndarray, reference: np.ndarray, given_length: float, shift_covariance: np.ndarray | float = 0.0
) -> Spin:
    """``reference`` is the polarisation around which the parameters were fitted."""
    j, j_squared = parameters[at.SPIN], parameters[at.SPIN_SQUARED]
    shift = parameters[at.SHIFT]
    mean = j * reference + shift
    spread = unpack(parameters[at.SPREAD])
    cross = np.outer(reference, parameters[at.SPIN_SHIFT])
    return Spin(
        j=float(j),
        j_squared=float(j_squared),
        mean=mean,
        mean_outer=np.outer(mean, mean) - shift_covariance,
        covariance=spread - np.outer(shift, shift) + shift_covariance,
        second=spread + cross + cross.T + j_squared * np.outer(reference, reference),
        given_length=given_length,
    )


class HeldOutMoments:
    """``pilot`` is the state as the choosing shots see it. `measure` gives any figure from the others."""

    def __init__(self, shots: Shots, noise: Noise, premises: Premises) -> None:
        self.noise = noise
        self.premises = premises
        self.split = split_shots(shots)
        self.rows = CorrectedShots.of(self.split.shots, noise, CONSUMER)
        self.geometry = AxisGeometry.of(self.rows.axes)
        self.j = self.rows.mean_j
        self._weighting, self._pilot_parameters = self._fit_pilot()
        self._samples: dict[bool, _Sample] = {}
        self._tested = self._sample(use_all=False).fit

    def _fit_pilot(self) -> tuple[Weighting, np.ndarray]:
        """The weighting that the choosing shots suggest, and their parameters with it."""
        count = self.split.choosing
        weighting = Weighting(np.zeros(3), np.full(len(self.rows.axes), self.j / 2), unseen_square=0.0)
        if not count.any():
            parameters = np.zeros(at.PARAMETERS)
            parameters[[at.SPIN, at.SPIN_SQUARED]] = self.j, self.j**2
            return weighting, parameters

        # 1. Move the reference polarisation to the fitted one, and let the weights follow the fitted variances.
        has_enough = self.split.shots.infinite or count.sum() >= _FEWEST_PILOT_SHOTS
        for round_number in range(_PILOT_ROUNDS if has_enough else 2):
            fit = LinearMoments(self.rows, count, weighting)
            polarisation = weighting.polarisation + fit.parameters[at.SHIFT] / self.j
            variance = weighting.variance
            if round_number > 0 and has_enough:
                fitted = fit.variance_on_axes().clip(_LEAST_VARIANCE)
                before = variance if round_number > 1 else fitted.max()
                variance = np.maximum(fitted, before / 3)
            weighting = Weighting(polarisation, variance, unseen_square=0.0)

        # 2. With what the axes see of <J^2> known, so is the part that they do not see.
        fit = LinearMoments(self.rows, count, weighting)
        seen = _spin_from(fit.parameters, weighting.polarisation, given_length=0.0)
        weighting = replace(weighting, unseen_square=self._known_unseen_square(seen, fit.second_basis))

        # 3. Fit once more, with the noise that this part adds taken off.
        return weighting, LinearMoments(self.rows, count, weighting).parameters

    def _known_unseen_square(self, spin: Spin, second_basis: np.ndarray) -> float:
        """The part of <J^2> that no axis sees: all that is missing if the spin is symmetric, else a lower bound."""
        if lies_in(second_basis, IDENTITY):
            return 0.0
        if self.premises.symmetric:
            return max(spin.largest_total - float(np.trace(spin.second)), 0.0)
        return max((self.premises.mean_spin or 0.0) ** 2 - float(spin.mean @ spin.mean), 0.0)

    def fit(self, rows: CorrectedShots, count: np.ndarray) -> LinearMoments:
        """With the pilot's weights. ``rows`` may be those of another noise, whose axes can differ."""
        variance = rows.axes.total(self._weighting.variance[self.rows.axes.of_row]) / rows.axes.count
        return LinearMoments(rows, count, replace(self._weighting, variance=variance))

    @cached_property
    def pilot(self) -> Spin:
        return _spin_from(self._pilot_parameters, self._weighting.polarisation, self.premises.mean_spin or 0.0)

    def determines_mean(self, direction: np.ndarray) -> bool:
        return lies_in(self._tested.mean_basis, direction)

    def determines_variance(self, axis: np.ndarray) -> bool:
        return lies_in(self._tested.second_basis, square(axis)) and self.determines_mean(axis)

    def determined_variances(self, axes: np.ndarray) -> np.ndarray:
        """The same for each of many unit vectors."""
        return each_lies_in(self._tested.second_basis, square(axes)) & each_lies_in(self._tested.mean_basis, axes)

    @property
    def measures_total(self) -> bool:
        """Whether the axes determine <J^2>."""
        return lies_in(self._tested.second_basis, IDENTITY)

    @property
    def knows_total(self) -> bool:
        """Whether <J^2> is measured or assumed."""
        return self.measures_total or self.premises.symmetric

    def total(self, spin: Spin) -> float:
        """<J^2>, where it is known."""
        return float(np.trace(spin.second)) if self.measures_total else spin.largest_total

    @cached_property
    def largest_j(self) -> float:
        """A bound on the true j of a shot."""
        counted, count = self.rows.counted, self.split.shots.count
        if not np.any(counted.j_variance):
            return float(counted.j.max())
        spin_variance, _ = true_spin_variance(counted, count)
        beyond_doubt = counted.j - _COUNTING_RANGE * np.sqrt(np.maximum(counted.j_variance, 0))
        return float(max(self.j + _ATOM_RANGE * np.sqrt(spin_variance), beyond_doubt.max()))

    def _sample(self, use_all: bool) -> "_Sample":
        if use_all not in self._samples:
            self._samples[use_all] = _Sample(self, self.split.shots.count if use_all else self.split.testing)
        return self._samples[use_all]

    def _gradient(self, figure: Figure, parameters: np.ndarray, bias: np.ndarray | float) -> tuple[float, np.ndarray]:
        """The figure, and its slopes by the parameters and, last, by the given mean spin."""

        def evaluate(values: np.ndarray) -> float:
            return figure(_spin_from(values[:-1], self._weighting.polarisation, values[-1], bias))

        centre = np.append(parameters, self.premises.mean_spin or 0.0)
        steps = _RELATIVE_STEP * (np.abs(centre) + self.j)
        slopes = [(evaluate(centre + step) - evaluate(centre - step)) / (2 * step.sum()) for step in np.diag(steps)]
        return evaluate(centre), np.array(slopes)

    def measure(self, figure: Figure, *, use_all: bool = False) -> Statistic:
        """A smooth figure of the moments. Only one that owes nothing to the pilot may ``use_all`` shots."""
        sample = self._sample(use_all)
        value, gradient = self._gradient(figure, sample.fit.parameters, sample.covariance[at.SHIFT, at.SHIFT])
        from_mean_spin = gradient[-1] * self.premises.mean_spin_error
        from_calibration = [np.abs(shifts @ gradient[:-1]).max() for shifts in sample.calibration_shifts]
        systematic = float(np.linalg.norm([from_mean_spin, *from_calibration]))
        if self.split.shots.infinite:
            return Statistic(value, 0.0, systematic=systematic)
        return sample.statistic(value, gradient[:-1], systematic)

    def promise(self, margin: Figure) -> float:
        """By how many standard errors the pilot expects a figure to be negative. It sees no held-out outcome."""
        value, gradient = self._gradient(margin, self._pilot_parameters, 0.0)
        linear, quadratic = _coefficients(self._tested, gradient[:-1], self.j)
        on_axes = self._weighting.variance
        variance = self._tested.on_axis @ (linear**2 * on_axes + 2 * (quadratic * on_axes) ** 2)
        return -value / float(np.sqrt(variance) + 1e-300)

    def ratio_interval(self, top: Figure, bottom: Figure, chance: float) -> tuple[float, float]:
        """Of top / bottom: the values r at which top - r bottom just differs from zero (Fieller)."""
        denominator = self.measure(bottom)
        if denominator.lower(chance) <= 0:
            return -math.inf, math.inf
        centre = self.measure(top).value / denominator.value

        def difference(ratio: float) -> Statistic:
            return self.measure(lambda spin: top(spin) - ratio * bottom(spin))

        def end(limit_of: Callable[[Statistic, float], float]) -> float:
            ratio = centre
            for _ in range(_MOST_ITERATIONS):
                at_ratio = difference(ratio)
                limit = limit_of(at_ratio, chance)
                ratio += limit / denominator.value
                if not math.isfinite(ratio) or abs(limit) <= _SETTLED * at_ratio.error:
                    break
            return ratio

        return end(Statistic.lower), end(Statistic.upper)

    def tail_free_p_value(self, linear_figure: Figure) -> float | None:
        """Against a figure that is linear in the state being zero or more, with nothing assumed but the range of m.

        None unless the outcomes are bounded counts of one exactly known spin.
        """
        chain = Chain.of(self.noise, self.split.shots)
        counted, fit = self.rows.counted, self._tested
        is_uncertain = self.premises.mean_spin_error or shifted_noises(self.noise)
        is_on_lattice = np.abs(counted.m).max() <= self.j and not np.any((counted.j - counted.m) % 1)
        if self.split.shots.infinite:
            return None
        if chain.atoms or chain.counts or is_uncertain or np.ptp(counted.j) or not is_on_lattice:
            return None
        value, gradient = self._gradient(linear_figure, fit.parameters, 0.0)
        linear, quadratic = _coefficients(fit, gradient[:-1], self.j)
        expected = self.j * (self.geometry.first @ self._weighting.polarisation)

        def term(residual: np.ndarray, axis: np.ndarray | slice) -> np.ndarray:
            return linear[axis] * residual + quadratic[axis] * (residual**2 - self._weighting.variance[axis])

        terms = term(fit.numbers[at.RESIDUAL], self.rows.axes.of_row)
        constant = (value - terms @ fit.count) / fit.count.sum()
        ends = np.array([-self.j - expected, self.j - expected])
        vertex = np.clip(-linear / np.where(quadratic == 0, 1, 2 * quadratic), *ends)
        largest = term(np.vstack([ends, vertex]), slice(None))[:, fit.on_axis > 0].max()
        return tail_free_p_value(terms + constant, fit.count, float(largest + constant))


def _coefficients(fit: LinearMoments, gradient: np.ndarray, j: float) -> tuple[np.ndarray, np.ndarray]:
    """What one shot on each axis adds to a figure for a unit of its residual, and of its squared residual."""
    by_number = gradient @ fit.gain
    return by_number[at.RESIDUAL] + j * by_number[at.SPIN_RESIDUAL], by_number[at.SQUARED_RESIDUAL]


class _Sample:
    """The fit to some of the shots, with all that the errors of its figures need."""

    def __init__(self, moments: HeldOutMoments, count: np.ndarray) -> None:
        self._j = moments.j
        self.fit = moments.fit(moments.rows, count)
        shots = moments.split.shots
        self.covariance = np.zeros((at.PARAMETERS, at.PARAMETERS)) if shots.infinite else self.fit.covariance()
        self._variance = self.fit.variance_on_axes().clip(0)
        self.calibration_shifts = [
            np.array(
                [
                    moments.fit(CorrectedShots.of(shots, noise, CONSUMER), count).parameters - self.fit.parameters
                    for noise in sides
                ]
            )
            for sides in shifted_noises(moments.noise)
        ]

    def statistic(self, value: float, gradient: np.ndarray, systematic: float) -> Statistic:
        """Gaussian outcomes show how the scatter grows with the value. The shots' own scatter sets its size."""
        fit, variance = self.fit, self._variance
        count = fit.on_axis
        linear, quadratic = _coefficients(fit, gradient, self._j)
        step = float(np.max(np.abs(linear) + np.abs(quadratic)))
        observed = max(float(gradient @ self.covariance @ gradient), 0.0)
        of_one_shot = linear**2 * variance + 2 * (quadratic * variance) ** 2
        gaussian = float(count @ of_one_shot)
        if gaussian <= 1e-12 * step**2:
            return Statistic(value, observed, step=step, systematic=systematic)

        effective_shots = gaussian**2 / (count @ of_one_shot**2)
        trust = effective_shots / (effective_shots + _TRUSTED_SHOTS)
        expected = max(observed, trust * observed + (1 - trust) * gaussian)
        scale = min(expected / gaussian, 1 + effective_shots)
        # How the variance on each axis would most likely differ, if the figure did by one.
        pull = fit.gain[at.SQUARED_RESIDUAL] @ (count * quadratic * 2 * variance**2) / gaussian
        growth = fit.design[at.SQUARED_RESIDUAL] @ pull
        slope = scale * count @ (growth * (linear**2 + 4 * quadratic**2 * variance))
        curvature = scale * count @ (2 * (quadratic * growth) ** 2)
        return Statistic(value, expected, float(slope), float(curvature), step, systematic)
