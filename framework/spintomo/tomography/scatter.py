"""Standard errors of a linear estimator, in closed form from the scatter of its shots.

The estimate is a sum of independent terms, so its variance is sum_n c_n^2 Var(term_n). Each shot's
t_k0 is compared with the mean on its own axis. A shot that is alone on its axis is compared with
the nearest other axis instead, which errs on the large side where the axes are far apart.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from spintomo import kernels
from spintomo.support import budgets, progress
from spintomo.support.errors import InputError
from spintomo.support.limits import require_memory
from spintomo.support.notes import LOWER_K_MAX

from .axes import Axes
from .linear import LinearFit
from .plane_map import PlaneMap
from .unseen import unseen_outcomes

_BLOCK = 2**22  # numbers that are held at a time
_FEWEST_ROWS_IN_A_BLOCK = 1024  # enough to hide the cost of the calls from Python
_MOST_STORED = 8 * _BLOCK  # numbers of the residuals, 270 MB; more are computed anew at each use
_BYTES_FOR_A_SUM = 48.0  # for each axis and degree: six arrays, such as the means and their scatter
_ABOVE_ANY_SPAN_OF_M = 2.0**24  # so that 2j times this, plus 2m, is one exact double for each outcome

Residuals = tuple[np.ndarray, np.ndarray]  # axis[row], ascending, and R[row, k]


class Scatter:
    """The shot noise of one `LinearFit`; with ``allow_for_unseen``, also on axes whose shots all agree."""

    def __init__(self, fit: LinearFit, *, allow_for_unseen: bool = True) -> None:
        self.map = fit.map
        self.outcomes = fit.outcomes
        self.size = fit.map.k_max + 1
        self.axes = len(fit.outcomes.axes)
        self._allows_for_unseen = allow_for_unseen
        if self.outcomes.shots.infinite:
            raise InputError("Infinite data have no errors. Give numbers of shots, not probabilities.")
        what = f"The errors of {self.axes:,} axes through degree {self.size - 1}"
        require_memory(_BYTES_FOR_A_SUM * self.axes * self.size, what, LOWER_K_MAX)

    @cached_property
    def _baseline(self) -> tuple[np.ndarray, np.ndarray]:
        """What each axis's shots are compared with, [axis, k], and the factor that unbiases the squares."""
        axes = self.outcomes.axes
        axis_sums = self.outcomes.sums(self.size - 1)
        means = axis_sums(slice(None)) / self.outcomes.axis_weights[:, None]
        factor = axes.count / np.maximum(axes.count - 1, 1)
        alone = np.flatnonzero(axes.count < 2)
        if alone.size:
            nearest, is_opposite = _nearest_other_axes(axes, alone)
            borrowed = means[nearest]
            borrowed[is_opposite, 1::2] *= -1  # reversing an axis flips its odd degrees
            means[alone] = borrowed
            factor[alone] = 1 / (1 + 1 / axes.count[nearest])  # the borrowed mean adds its own scatter
        return means, factor

    def _distinct_outcomes(self) -> tuple[np.ndarray, np.ndarray]:
        """A row for each distinct axis, j, m and damping, sorted by axis, and the sum of its shots' c_n^2."""
        data = self.outcomes
        outcome = data.two_j * _ABOVE_ANY_SPAN_OF_M + data.two_m
        axis_and_outcome, _ = kernels.label_pairs(data.axes.of_row, outcome)
        labels, first_rows = kernels.label_pairs(axis_and_outcome, data.applied_alpha)
        squared_weights = np.bincount(labels, data.weight**2 / data.shots.count)
        order = np.argsort(data.axes.of_row[first_rows], kind="stable")
        return first_rows[order], squared_weights[order]

    def _coefficients(self, rows: np.ndarray, two_m: np.ndarray) -> np.ndarray:
        """t_k0 as [row, k] of these outcomes, with the spin and the damping of these rows."""
        data = self.outcomes
        return kernels.outcome_table(data.two_j[rows], two_m, self.size - 1, data.applied_alpha[rows])

    def _fresh_residuals(self) -> Iterator[Residuals]:
        data = self.outcomes
        means, factor = self._baseline
        distinct_rows, squared_weights = self._distinct_outcomes()
        rows_in_a_block = max(_FEWEST_ROWS_IN_A_BLOCK, _BLOCK // self.size)
        for start in range(0, distinct_rows.size, rows_in_a_block):
            block = slice(start, start + rows_in_a_block)
            rows = distinct_rows[block]
            axis = data.axes.of_row[rows]
            table = self._coefficients(rows, data.two_m[rows])
            table -= means[axis]
            table *= np.sqrt(squared_weights[block] * factor[axis])[:, None]
            yield _compress(axis, table)
        if self._allows_for_unseen:
            yield from self._unseen_residuals()

    def _unseen_residuals(self) -> Iterator[Residuals]:
        data = self.outcomes
        unseen = unseen_outcomes(data.axes, data.two_j, data.two_m)
        if not unseen.axis.size:
            return
        rows = unseen.row
        seen = self._coefficients(rows, data.two_m[rows])
        other = self._coefficients(rows, unseen.two_m)
        weight_of_one_shot = data.weight[rows] / data.shots.count[rows]
        yield unseen.axis, (other - seen) * (weight_of_one_shot * np.sqrt(unseen.count))[:, None]

    @cached_property
    def _rows(self) -> int:
        """About the most rows that the residuals have, after `_compress`."""
        return min(len(self.outcomes.shots), 2 * self.axes * self.size)

    @cached_property
    def _stored_residuals(self) -> list[Residuals]:
        return list(self._fresh_residuals())

    def _residuals(self) -> Iterator[Residuals]:
        """Blocks of (axis, R[row, k]), sorted by axis, with Cov g[a] = sum of R^T R over the rows of a."""
        if self._rows * self.size < _MOST_STORED:
            return iter(self._stored_residuals)
        return self._fresh_residuals()

    def unfinished_variances(self, k_max: int) -> np.ndarray:
        """Variances of Re and Im of the multipoles before the map's last step, as [2, k, q]."""
        scatter = np.zeros((self.axes, k_max + 1))
        for axis, rows in self._residuals():
            distinct, starts = np.unique(axis, return_index=True)
            scatter[distinct] += np.add.reduceat(rows[:, : k_max + 1] ** 2, starts)
        return self.map.variances(scatter)

    def variances(self, k_max: int) -> np.ndarray:
        """Variances of Re and Im of the multipoles through ``k_max``, as [2, k, q]."""
        if isinstance(self.map, PlaneMap) and not self.map.plane.is_equator:
            return self._variances_one_by_one(k_max)
        out = self.unfinished_variances(k_max)
        if isinstance(self.map, PlaneMap) and self.map.side:
            out += self._variances_of_completion(self.map, k_max)
        return out

    def _variances_of_completion(self, plane_map: PlaneMap, k_max: int) -> np.ndarray:
        """Those of the multipoles with odd k + q, each of which mixes all even ones of its order."""
        out = np.zeros((2, k_max + 1, k_max + 1))
        waves = plane_map.waves(k_max)
        for parity in (0, 1):
            orders = np.arange(parity, k_max, 2)
            for part in np.array_split(orders, orders.size * self.size**2 // (2 * _MOST_STORED) + 1):
                weights = np.concatenate([waves[part].real ** 2, waves[part].imag ** 2])
                of_real, of_imag = np.split(self._weighted_covariances(weights, parity), 2)
                for q, *covariances in zip(part, of_real, of_imag):
                    odd_degrees = (k_max - q + 1) // 2
                    mixing = kernels.overlap_block(self.size - 1, q)[:odd_degrees] * plane_map.filter[q::2, q]
                    from_q_on = np.array(covariances)[:, q // 2 :, q // 2 :]
                    out[:, q + 1 :: 2, q] = np.sum((mixing @ from_q_on) * mixing, axis=2)
        return np.maximum(out, 0)

    def _weighted_covariances(self, weights: np.ndarray, parity: int) -> np.ndarray:
        """sum_a weights[w, a] Cov g[a] among the degrees of one parity, as [w, degree, degree]."""
        degrees = len(range(parity, self.size, 2))
        total = np.zeros((len(weights), degrees**2))
        axes_at_a_time = max(1, _BLOCK // max(degrees, 1) ** 2)
        for axis, rows in self._residuals():
            distinct, starts = np.unique(axis, return_index=True)
            of_each_axis = np.split(np.ascontiguousarray(rows[:, parity::2]), starts[1:])
            for first in range(0, distinct.size, axes_at_a_time):
                some = slice(first, first + axes_at_a_time)
                covariances = np.array([(own.T @ own).ravel() for own in of_each_axis[some]])
                total += weights[:, distinct[some]] @ covariances
        return total.reshape(len(weights), degrees, degrees)

    def _variances_one_by_one(self, k_max: int) -> np.ndarray:
        out = np.zeros((2, k_max + 1, k_max + 1))
        for k in range(k_max + 1):
            functionals = np.zeros((k + 1, k + 1, 2 * k + 2), complex)
            functionals[k] = np.hstack([np.eye(k + 1), 1j * np.eye(k + 1)])  # Re of each order, then Im
            out[:, k, : k + 1] = self.functional_variances(functionals).reshape(2, -1)
        return out

    @property
    def affordable_points(self) -> int:
        """At how many points the variance of W takes a few seconds."""
        return budgets.points_with_closed_form_errors(self.axes, self._rows, self.map.k_max)

    @property
    def affordable_degree(self) -> int:
        """The degree through which `variances` takes a few seconds."""
        size = self.axes, self._rows, self.map.k_max
        if not isinstance(self.map, PlaneMap):
            return budgets.highest_degree_with_errors(*size, "sphere", is_completed=False)
        is_completed = bool(self.map.side)
        if self.map.plane.is_equator:
            return budgets.highest_degree_with_errors(*size, "equator", is_completed=is_completed)
        return budgets.highest_degree_with_errors(*size, "tilted plane", is_completed=is_completed)

    def _sensitivity(self, functionals: np.ndarray) -> np.ndarray:
        """The derivative of each functional p by g[a, k], as [a, k, p]."""
        if isinstance(self.map, PlaneMap) and self.map.side:  # completion draws on every degree
            extra = self.size - len(functionals)
            functionals = np.pad(functionals, ((0, extra), (0, extra), (0, 0)))
        # The functionals sum over q >= 0, but `finish_adjoint` over both signs of q.
        q = np.arange(len(functionals))
        signs_of_order = np.where(q == 0, 1.0, 2.0)[:, None]
        over_both_signs = functionals / signs_of_order
        over_both_signs[:, 0] = over_both_signs[:, 0].real
        return self.map.adjoint(self.map.finish_adjoint(over_both_signs) * signs_of_order)

    def _influences(self, functionals: np.ndarray) -> Iterator[np.ndarray]:
        """Blocks Z[row, p] whose Z^T Z add up to the covariance of the functionals."""
        sensitivity = self._sensitivity(functionals)
        degrees = sensitivity.shape[1]
        for axis, rows in self._residuals():
            yield _rows_times_matrix_of_axis(axis, rows[:, :degrees], sensitivity)

    @property
    def batch(self) -> int:
        """How many functionals fit in memory at a time."""
        numbers_of_sensitivity = self.size * self.axes
        numbers_of_functional = 4 * self.size**2  # complex, and held twice
        return max(1, 2 * _BLOCK // max(numbers_of_sensitivity, numbers_of_functional))

    def functional_variances(self, functionals: np.ndarray) -> np.ndarray:
        """The variance of Re sum_{q >= 0} conj(w[k, q, p]) rho_kq for each p."""
        batches = [functionals[..., p : p + self.batch] for p in range(0, functionals.shape[2], self.batch)]
        variances = []
        for batch in progress.track(batches, "Errors"):
            variances.append(sum((influence**2).sum(axis=0) for influence in self._influences(batch)))
        return np.concatenate(variances)

    def functional_covariance(self, functionals: np.ndarray) -> np.ndarray:
        """The covariance matrix of a few such functionals."""
        return np.sum([influence.T @ influence for influence in self._influences(functionals)], axis=0)


def _nearest_other_axes(axes: Axes, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The nearest other axis to each chosen one, and whether it is near by its opposite end."""
    from scipy.spatial import KDTree

    with_opposites = KDTree(np.concatenate([axes.vectors, -axes.vectors]))
    _, two_nearest = with_opposites.query(axes.vectors[chosen], 2)
    first, second = two_nearest.T
    nearest = np.where(first == chosen, second, first)
    return nearest % len(axes), nearest >= len(axes)


def _rows_times_matrix_of_axis(axis: np.ndarray, rows: np.ndarray, matrices: np.ndarray) -> np.ndarray:
    """rows[n] @ matrices[axis[n]] for each n; ``axis`` ascends."""
    distinct, starts = np.unique(axis, return_index=True)
    spanned = matrices[axis[0] : axis[-1] + 1]
    if distinct.size == axis.size == len(spanned):  # one row for each of a run of axes
        return np.einsum("nk,nkp->np", rows, spanned)
    rows_by_axis = np.split(rows, starts[1:])
    return np.concatenate([own_rows @ matrices[index] for index, own_rows in zip(distinct, rows_by_axis)])


def _compress(axis: np.ndarray, rows: np.ndarray) -> Residuals:
    """Replace the rows of each axis by a triangle with the same R^T R, if that halves their number."""
    distinct, starts, counts = np.unique(axis, return_index=True, return_counts=True)
    if counts.mean() < 2 * rows.shape[1]:
        return axis, rows
    triangles = [np.linalg.qr(part, mode="r") for part in np.split(rows, starts[1:])]
    heights = [len(triangle) for triangle in triangles]
    return np.repeat(distinct, heights), np.concatenate(triangles)
