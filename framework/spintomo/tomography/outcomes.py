"""Shots prepared for a linear estimator: on the lattice of (j, m), grouped by axis, weighted."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from .. import kernels
from ..errors import InputError
from ..model.noise import Blur, Noise, counting_exponent
from ..model.shots import Shots
from ..wording import counted
from .axes import Axes
from .weights import cell_weights


def to_lattice(j: np.ndarray, m: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """2j and 2m of the nearest possible outcome, and whether m had to be clipped to +-j."""
    two_j = np.rint(2 * j)
    steps = np.rint(two_j / 2 - np.abs(m))
    two_m = np.copysign(two_j - 2 * np.maximum(steps, 0), m)
    return two_j.astype(np.int64), two_m.astype(np.int64), np.abs(m) > two_j / 2 + 1e-9


class Outcomes:
    """Shots with the weights c_n and the damping exponents that a linear estimator applies.

    ``damped`` applies the paper's laws to each shot.
    """

    def __init__(self, shots: Shots, noise: Noise, *, damped: bool = False) -> None:
        if shots.weight is not None and not shots.weight.all():
            shots = shots.select(shots.weight > 0)
        self.axes = Axes.of(shots, noise)
        self.shots = shots = self.axes.shots
        self.damped = self.damps_orders = damped
        self.two_j, self.two_m, clipped = to_lattice(shots.j, shots.m)
        # m = 0 lies midway between two outcomes of a half-integer spin. The axis decides, in no regular way.
        tied = np.flatnonzero((shots.m == 0) & (self.two_m != 0))
        if tied.size:
            self.two_m[tied] = np.where(np.sin(self.axes.vectors @ [317, 541, 733]) < 0, -1, 1)[self.axes.of_row[tied]]
        self.clipped = float(shots.count[clipped].sum())
        if not self.two_j.any():
            raise InputError("Every shot has j = 0, so there is no spin. Check the j column or the populations.")
        sigma_n = noise.sigma_n if shots.sigma_n is None else shots.sigma_n
        sigma_omega = noise.sigma_omega if shots.sigma_omega is None else shots.sigma_omega
        # The law diverges at small j, where a badly miscounted shot would outweigh all the others.
        self.alpha = counting_exponent(sigma_n, np.maximum(self.two_j, 1.5 * self.j)) + np.square(sigma_omega) / 4
        self._is_coarse = np.mean(sigma_n) > 0.15 * self.j
        self._check_projections(sigma_n)

    def _check_projections(self, sigma_n: np.ndarray | float) -> None:
        if self.clipped < 0.02 * self.shots.total:
            return
        excess = np.abs(self.shots.m) - 1.25 * self.shots.j - 5 * sigma_n - 2
        if self.shots.count[excess > 0].sum() > 0.02 * self.shots.total:
            row = np.argmax(excess)
            raise InputError(
                f"Many outcomes lie far beyond ±j, such as m = {self.shots.m[row]:g} at j = "
                f"{self.shots.j[row]:g}. Check that m = (n_up - n_down)/2, or give the counting noise sigma_n."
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
        return Blur(float((1 + self.damped) * degree), float((1 + self.damps_orders) * order))

    @property
    def notes(self) -> list[str]:
        notes = []
        if self.clipped:
            notes.append(f"m was clipped to ±j in {self.clipped:,.10g} of {counted(self.shots.total, 'shot')}.")
        if empty := self.shots.count[self.two_j == 0].sum():
            notes.append(
                f"{counted(empty, 'shot has', 'shots have')} j = 0, which adds a uniform background. "
                "Failed runs can be left out with --atoms 1:."
            )
        if self._is_coarse:
            notes.append(
                "The counting noise is not small against j, so the paper's number law and the recorded blur are "
                "rough. Take moments from spintomo.squeezing or the estimator 'likelihood'."
            )
        return notes

    @cached_property
    def _groups(self) -> tuple[np.ndarray, np.ndarray]:
        return kernels.group_rows(self.axes.of_row)

    @cached_property
    def _histogram(self) -> np.ndarray | None:
        """The weights as [axis, m], if all rows share their t_k0 and fill much of that table."""
        size, axes = int(self.two_j[0]) + 1, len(self.axes)
        if size * max(axes, 8) > 4 * self.two_j.size or np.ptp(self.two_j) or np.ptp(self.applied_alpha):
            return None
        cell = self.axes.of_row * size + ((size - 1 - self.two_m) >> 1)
        return np.bincount(cell, self.weight, axes * size).reshape(axes, size)

    def sums(self, k_max: int) -> Callable[[slice], np.ndarray]:
        """What gives sum_n c_n t_k0(j_n, m_n) over the shots of each axis, as [axis, k], for a range of axes."""
        two_j, weight, alpha = self.two_j, self.weight, self.applied_alpha
        if (two_j[0] + 1) * k_max < 2**24 and (histogram := self._histogram) is not None:
            table = kernels.outcome_table(two_j[0], np.arange(two_j[0], -two_j[0] - 1, -2), k_max, alpha[0])
            return lambda axes: histogram[axes] @ table
        bounds, rows = self._groups

        def by_rows(axes: slice) -> np.ndarray:
            start, stop, _ = axes.indices(len(self.axes))
            return kernels.outcome_sums(bounds[start : stop + 1], rows, two_j, self.two_m, weight, alpha, k_max)

        return by_rows
