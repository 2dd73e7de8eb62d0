"""Fitting the unknowns to the means and variances of the reference shots, by Fisher scoring.

1. Bin the shots by setting and atom number. The counted number shares its noise with m, and binning
   by it would bias the fit. So the part that goes with the residual of m is taken out of it first.
2. Work out each bin's mean and variance, and their slopes by every unknown.
3. Leave out shots that are far off, and hold the unknowns that the rest do not determine.
4. Take a least-squares step, within the ranges of the options. Repeat until it is small.
5. Take the errors from the scatter of the shots (the sandwich form), which assumes no Gaussian.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spintomo.model.noise import Noise

from .expectation import Expectation, does_not_settle, expectation_of
from .identifiability import covariance_of, determined
from .reference import Bins, ReferenceShots
from .unknowns import Unknowns

_MOST_ROUNDS = 60
_ROUNDS_OF_CHOICES = 30  # after which the held unknowns and the stray shots stay as they are, lest they alternate
_SETTLED = 0.1  # standard errors
_ROUGH_STEP = 3  # standard errors; after a larger step the expected variances still mean little
_TOWARD_A_LIMIT = 0.5  # the share of the way that one step may go, unless the limit is a plain zero
_LEAST_VARIANCE = 0.02  # for the weights: at a pole, an ideal detector has none
_STRAY_SIGMAS = 6.5  # that a Gaussian exceeds once in 1e10 shots
_STRAY_ATOMS = 8  # further, for the long tail of a few miscounted atoms
_FIRST_NUDGE = 1e-6
_AIMED_CHANGE = 1e-3  # standard errors, by which a nudge should move the fit: linear, yet far above rounding
_NO_CHANGE = 1e-7
_LARGEST_NUDGE = 1e-2  # of the value, or of one


@dataclass(frozen=True, eq=False)
class ShotsAgainstNoise:
    """The shots against one noise. ``residuals`` are [channel, row]; ``scale`` is the variance that weighs a bin."""

    reference: ReferenceShots
    bins: Bins
    expected: Expectation
    residuals: np.ndarray
    scale: np.ndarray

    def in_errors(self, of_means: np.ndarray, of_variances: np.ndarray) -> np.ndarray:
        """Changes [channel, bin] over the errors that the bins have, as [kind, channel, bin]."""
        count = self.bins.count
        return np.array([of_means * np.sqrt(count / self.scale), of_variances * np.sqrt(count / 2) / self.scale])

    def change_to(self, noise: Noise, technical: float) -> np.ndarray:
        """What another noise would change, `in_errors`."""
        other = expectation_of(noise, technical, self.reference, self.bins, near=self.expected)
        return self.in_errors(other.mean - self.expected.mean, other.variance - self.expected.variance)

    def misfit(self, slopes: np.ndarray) -> np.ndarray:
        """Measured less expected, `in_errors`. Variances are taken around the means that the next step can reach."""
        means = self.bins.mean(self.residuals)
        root_weight = np.sqrt(self.bins.count / self.scale)
        of_means = slopes[0].reshape(means.size, -1)
        unit_columns = of_means / np.maximum(np.linalg.norm(slopes.reshape(2 * means.size, -1), axis=0), 1e-300)
        step, *_ = np.linalg.lstsq(unit_columns, (means * root_weight).ravel(), rcond=1e-6)
        reached = (unit_columns @ step).reshape(means.shape) / np.maximum(root_weight, 1e-300)
        variances = self.bins.mean((self.residuals - reached[:, self.bins.of_row]) ** 2)
        return self.in_errors(means, variances - self.expected.variance)

    @cached_property
    def deviations(self) -> np.ndarray:
        """Of each row and its square from what is expected, as [kind, channel, row]. Each has a variance near one."""
        scale = self.scale[:, self.bins.of_row]
        excess = self.residuals**2 - self.expected.variance[:, self.bins.of_row]
        return np.array([self.residuals / np.sqrt(scale), excess / (np.sqrt(2) * scale)])

    def spins_free_of_the_residual(self) -> np.ndarray:
        """Step 1."""
        if self.reference.known_j is not None:
            return self.reference.known_j
        return self.reference.j - (self.expected.shared / self.scale[0])[self.bins.of_row] * self.residuals[0]

    def strays(self) -> np.ndarray:
        """Step 3. If the model misses the scatter of most shots, that is a misfit, and they are no strays."""
        sigma = np.sqrt(self.scale)[:, self.bins.of_row]
        typical = np.quantile(np.abs(self.residuals) / sigma, 0.68, axis=1, keepdims=True)
        return np.any(np.abs(self.residuals) > _STRAY_SIGMAS * sigma * np.maximum(typical, 1) + _STRAY_ATOMS, axis=0)


def _compare(
    unknowns: Unknowns, vector: np.ndarray, reference: ReferenceShots, bins: Bins, is_rough: bool
) -> ShotsAgainstNoise:
    """While the fit ``is_rough``, the mean square residual is added to the variances that give the weights."""
    noise, technical = unknowns.noise_at(vector)
    expected = expectation_of(noise, technical, reference, bins)
    expected = expectation_of(noise, technical, reference, bins, near=expected)  # as every nudged one is found
    residuals = expected.residuals(reference, bins)
    scale = np.maximum(expected.variance, _LEAST_VARIANCE)
    if is_rough:
        scale = scale + np.average(residuals**2, axis=1, weights=bins.row_count)[:, None]
    return ShotsAgainstNoise(reference, bins, expected, residuals, scale)


class _Slopes:
    """Step 2, by differences. Each unknown has a scale of its own, so the size of its nudge is learnt."""

    def __init__(self, unknowns: Unknowns) -> None:
        self._unknowns = unknowns
        self._nudges = np.full(len(unknowns.each), _FIRST_NUDGE)
        _, self._highest = unknowns.ranges()

    def _change(self, comparison: ShotsAgainstNoise, vector: np.ndarray, index: int) -> np.ndarray:
        sign = 1 if vector[index] + self._nudges[index] <= self._highest[index] else -1
        nudged = vector.copy()
        nudged[index] += sign * self._nudges[index]
        return sign * comparison.change_to(*self._unknowns.noise_at(nudged))

    def _by(self, comparison: ShotsAgainstNoise, vector: np.ndarray, index: int) -> np.ndarray:
        change = self._change(comparison, vector, index)
        size = max(float(np.linalg.norm(change)), 1e-300)
        largest = _LARGEST_NUDGE * max(abs(vector[index]), 1)
        if self._unknowns.each[index].rules.rms:
            largest = min(float(comparison.scale.max()), self._highest[index] / 2)
        better = min(self._nudges[index] * _AIMED_CHANGE / size, largest)
        if not 0.1 < better / self._nudges[index] < 10:
            self._nudges[index] = better
            change = self._change(comparison, vector, index)
        return change / self._nudges[index] if np.linalg.norm(change) > _NO_CHANGE else np.zeros_like(change)

    def at(self, comparison: ShotsAgainstNoise, vector: np.ndarray) -> np.ndarray:
        """As [kind, channel, bin, unknown]."""
        return np.stack([self._by(comparison, vector, index) for index in range(vector.size)], axis=-1)


def _step(
    unknowns: Unknowns, vector: np.ndarray, free: list[int], design: np.ndarray, misfit: np.ndarray
) -> np.ndarray:
    """Step 4. Those that are held go back to their start."""
    from scipy.optimize import lsq_linear

    step = unknowns.start() - vector
    if not free:
        return step
    step[free] = 0
    lengths = np.linalg.norm(design[:, free], axis=0)
    reach = [np.where(end == 0, 1.0, _TOWARD_A_LIMIT) * (end - vector) for end in unknowns.ranges()]
    limits = [each[free] * lengths for each in reach]
    orthogonal, triangle = np.linalg.qr(design[:, free] / lengths)
    solution = lsq_linear(triangle, orthogonal.T @ (misfit - design @ step), limits, method="bvls")
    step[free] = solution.x / lengths
    return step


@dataclass(frozen=True, eq=False)
class ReferenceFit:
    """``free`` indexes the unknowns that were fitted. ``slopes`` are [kind, channel, bin, unknown]."""

    unknowns: Unknowns
    vector: np.ndarray
    free: list[int]
    comparison: ShotsAgainstNoise
    slopes: np.ndarray

    @property
    def design(self) -> np.ndarray:
        return self.slopes.reshape(-1, self.vector.size)

    @cached_property
    def _inverse_information(self) -> np.ndarray:
        return covariance_of(self.design[:, self.free])[0]

    def covariance(self) -> np.ndarray:
        """Step 5, of the free unknowns. One shot more, of the expected scatter, stands for what was never seen."""
        bins = self.comparison.bins
        of_one_shot = self.slopes[..., self.free] / np.sqrt(np.maximum(bins.count, 1e-300))[:, None]
        pulls = np.einsum(
            "kcr,kcru->ru", self.comparison.deviations, (of_one_shot @ self._inverse_information)[:, :, bins.of_row]
        )
        return (pulls.T * bins.row_count) @ pulls + self._inverse_information / bins.count.sum()

    def shift_by(self, noise: Noise) -> np.ndarray:
        """How the free unknowns would move, had the stated values been those of this noise."""
        _, technical = self.unknowns.noise_at(self.vector)
        change = self.comparison.change_to(noise, technical).ravel()
        return -self._inverse_information @ self.design[:, self.free].T @ change


def fit_reference(reference: ReferenceShots, unknowns: Unknowns) -> ReferenceFit:
    vector = unknowns.start()
    spins = reference.j if reference.known_j is None else reference.known_j
    is_empty = reference.empty_rows()
    is_stray = is_empty | reference.rows_far_from_their_like()
    free: list[int] = []
    is_rough = True
    differences = _Slopes(unknowns)
    for round_number in range(_MOST_ROUNDS):
        bins = Bins.of(reference, spins).without(is_stray)
        comparison = _compare(unknowns, vector, reference, bins, is_rough)
        slopes = differences.at(comparison, vector)
        design, misfit = slopes.reshape(-1, vector.size), comparison.misfit(slopes).ravel()
        earlier_choices = (free, is_stray.sum())
        if round_number < _ROUNDS_OF_CHOICES:
            free = determined(unknowns, vector, design, misfit)
            spins = comparison.spins_free_of_the_residual()
            if not is_rough:
                is_stray = is_empty | comparison.strays()
        if not free and not is_rough:
            return ReferenceFit(unknowns, unknowns.start(), free, comparison, slopes)

        step = _step(unknowns, vector, free, design, misfit)
        vector = vector + step
        size = np.linalg.norm(design @ step)
        if size < _SETTLED and not is_rough and earlier_choices == (free, is_stray.sum()):
            final = _compare(unknowns, vector, reference, bins, is_rough=False)
            return ReferenceFit(unknowns, vector, free, final, slopes)
        is_rough = is_rough and bool(size > _ROUGH_STEP)
    raise does_not_settle()
