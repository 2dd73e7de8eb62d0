"""Shots prepared for a linear estimator: on the lattice of (j, m), grouped by axis, weighted."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from spintomo import kernels
from spintomo.model.noise import Blur, Noise, counting_exponent
from spintomo.model.shots import Shots
from spintomo.support.errors import InputError
from spintomo.support.notes import SIGMA_N
from spintomo.support.wording import counted

from .axes import Axes
from .corrected import NO_SPIN, CorrectedShots, is_gaussian_on_the_counts
from .weights import cell_weights

# The paper's number law diverges at small j, where a badly miscounted shot would outweigh all the others.
LEAST_SPIN_FOR_THE_LAW = 0.75  # share of the mean
_COARSE_COUNTING = 0.15  # sigma_n over j, from which that law is rough
_MANY = 0.02  # share of the shots
_IRREGULAR = np.array([317, 541, 733])  # a sine of its product with an axis has no pattern over any layout
_LARGEST_TABLE = 2**24  # numbers of t_k0 that are held for all outcomes at once


def to_lattice(j: np.ndarray, m: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """2j and 2m of the nearest possible outcome, and whether m had to be clipped to +-j."""
    two_j = np.rint(2 * j)
    steps_from_pole = np.rint(two_j / 2 - np.abs(m))
    two_m = np.copysign(two_j - 2 * np.maximum(steps_from_pole, 0), m)
    is_clipped = np.abs(m) > two_j / 2 + 1e-9
    return two_j.astype(np.int64), two_m.astype(np.int64), is_clipped


def damping_exponent(
    sigma_n: np.ndarray | float, sigma_omega: np.ndarray | float, two_j: np.ndarray, mean_two_j: float
) -> np.ndarray:
    """alpha of the paper's laws exp(-alpha k (k+1)) for counting and pointing noise."""
    two_j = np.maximum(two_j, LEAST_SPIN_FOR_THE_LAW * mean_two_j)
    return counting_exponent(sigma_n, two_j) + np.square(sigma_omega) / 4


def _with_gains_undone(measured: Shots, noise: Noise) -> Shots:
    """The shots of the axes in atoms, with all Gaussian scatter of the counts as their column sigma_n."""
    shots = Axes.of(measured, noise).shots
    if not any(map(is_gaussian_on_the_counts, noise.effects)):
        return shots
    counted = CorrectedShots.of(measured, noise, "A linear estimate", undo="gaussian counts").counted
    variance = np.maximum(counted.m_variance, 0) * np.ones(len(shots))
    if shots.sigma_n is None:  # a damping that followed each outcome would bias the estimate
        variance = np.average(variance, weights=shots.count)
    return shots.replace(j=np.maximum(counted.j, 0), m=counted.m, sigma_n=np.sqrt(2 * variance))


class Outcomes:
    """Shots with the weights c_n and the damping exponents that a linear estimator applies.

    ``damped`` applies the paper's laws to each shot. They know counting noise, and the scatter of the axes.
    """

    def __init__(self, shots: Shots, noise: Noise, *, damped: bool = False) -> None:
        if shots.weight is not None and not shots.weight.all():
            shots = shots.select(shots.weight > 0)
        self.axes = Axes.of(shots, noise)
        self.shots = _with_gains_undone(shots, noise)
        self.damped = damped
        self.damps_orders = damped
        self.two_j, self.two_m, is_clipped = to_lattice(self.shots.j, self.shots.m)
        self.clipped = float(self.shots.count[is_clipped].sum())
        if not self.two_j.any():
            raise InputError(NO_SPIN)
        self._break_ties()

        sigma_n = noise.sigma_n if self.shots.sigma_n is None else self.shots.sigma_n
        self.alpha = damping_exponent(sigma_n, self.axes.sigma_omega, self.two_j, 2 * self.j)
        self._is_coarse = np.mean(sigma_n) > _COARSE_COUNTING * self.j
        if not any(effect.stage == "counts" for effect in noise.effects):
            self._refuse_outcomes_far_beyond_j(sigma_n)

    def _break_ties(self) -> None:
        """m = 0 lies midway between two outcomes of a half-integer spin. The axis decides, in no regular way."""
        tied = np.flatnonzero((self.shots.m == 0) & (self.two_m != 0))
        if tied.size:
            choice_of_axis = np.where(np.sin(self.axes.vectors @ _IRREGULAR) < 0, -1, 1)
            self.two_m[tied] = choice_of_axis[self.axes.of_row[tied]]

    def _refuse_outcomes_far_beyond_j(self, sigma_n: np.ndarray | float) -> None:
        if self.clipped < _MANY * self.shots.total:
            return
        plausible = 1.25 * self.shots.j + 5 * sigma_n + 2
        excess = np.abs(self.shots.m) - plausible
        if self.shots.count[excess > 0].sum() > _MANY * self.shots.total:
            row = np.argmax(excess)
            raise InputError(
                (
                    f"Many outcomes lie far beyond ±j, such as m = {self.shots.m[row]:g} at j = {self.shots.j[row]:g}. "
                    "Check that m = (n_up - n_down)/2, or give the detection noise "
                )
                + SIGMA_N
                + "."
            )

    @cached_property
    def weight(self) -> np.ndarray:
        """The sum of c_n over each row; they add up to one."""
        if self.shots.weight is None:
            return self.share(cell_weights(self.axes.vectors, self.axes.count))
        weight = self.shots.weight * self.shots.count
        return weight / weight.sum()

    def share(self, axis_weights: np.ndarray) -> np.ndarray:
        """Row weights that spread each axis's weight evenly over its shots."""
        return (axis_weights / self.axes.count)[self.axes.of_row] * self.shots.count

    @property
    def axis_weights(self) -> np.ndarray:
        return np.bincount(self.axes.of_row, self.weight)

    @cached_property
    def j(self) -> float:
        """The multiple of 1/2 nearest to the mean spin."""
        return max(1, round(2 * self.shots.mean_j)) / 2

    @cached_property
    def applied_alpha(self) -> np.ndarray:
        """The exponent by which each row's degrees are damped."""
        return self.alpha if self.damped else np.zeros(self.alpha.size)

    @property
    def blur(self) -> Blur:
        """The blur in the data, and once more if they are damped."""
        degree = np.sum(self.weight * self.alpha)
        order = np.sum(self.axis_weights * self.axes.sigma_phi**2) / 2
        return Blur(float(2 * degree if self.damped else degree), float(2 * order if self.damps_orders else order))

    @property
    def notes(self) -> list[str]:
        notes = []
        if self.clipped:
            notes.append(f"m was clipped to ±j in {self.clipped:,.10g} of {counted(self.shots.total, 'shot')}.")
        empty = self.shots.count[self.two_j == 0].sum()
        if empty:
            notes.append(
                f"{counted(empty, 'shot has', 'shots have')} j = 0, which adds a uniform background. "
                "Failed runs can be left out with --atoms 1:."
            )
        if self._is_coarse:
            notes.append(
                "The detection noise is not small against j, so the paper's number law and the recorded blur are "
                "rough. Take moments from spintomo.squeezing or the estimator 'likelihood'."
            )
        return notes

    @cached_property
    def _groups(self) -> tuple[np.ndarray, np.ndarray]:
        return kernels.group_rows(self.axes.of_row)

    @cached_property
    def _histogram(self) -> np.ndarray | None:
        """The weights as [axis, m], if all rows share their t_k0 and fill much of that table."""
        levels = int(self.two_j[0]) + 1
        axes = len(self.axes)
        is_sparse = levels * max(axes, 8) > 4 * self.two_j.size
        if is_sparse or np.ptp(self.two_j) or np.ptp(self.applied_alpha):
            return None
        cell = self.axes.of_row * levels + ((levels - 1 - self.two_m) >> 1)  # a shift, since dividing is slow
        return np.bincount(cell, self.weight, axes * levels).reshape(axes, levels)

    def sums(self, k_max: int) -> Callable[[slice], np.ndarray]:
        """What gives sum_n c_n t_k0(j_n, m_n) over the shots of each axis, as [axis, k], for a range of axes."""
        two_j, weight, alpha = self.two_j, self.weight, self.applied_alpha
        histogram = self._histogram if (two_j[0] + 1) * k_max < _LARGEST_TABLE else None
        if histogram is not None:
            table = kernels.outcome_table(two_j[0], np.arange(two_j[0], -two_j[0] - 1, -2), k_max, alpha[0])
            return lambda axes: histogram[axes] @ table
        bounds, rows = self._groups

        def by_rows(axes: slice) -> np.ndarray:
            start, stop, _ = axes.indices(len(self.axes))
            return kernels.outcome_sums(bounds[start : stop + 1], rows, two_j, self.two_m, weight, alpha, k_max)

        return by_rows
