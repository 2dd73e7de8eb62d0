"""Standard errors of a linear estimator, in closed form from the scatter of its shots.

The estimate is a sum of independent terms, so its variance is sum_n c_n^2 Var(term_n). Each shot's
t_k0 is compared with the mean on its own axis. A shot that is alone on its axis is compared with
the nearest other axis instead, which errs on the large side where the axes are far apart.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from .. import kernels, progress
from ..errors import InputError
from ..limits import require_memory
from .linear import LinearFit
from .plane_map import PlaneMap
from .unseen import unseen_outcomes

_BLOCK = 2**22  # numbers that are held at a time


class Scatter:
    """The shot noise of one `LinearFit`; with ``allow_for_unseen``, also on axes whose shots all agree."""

    def __init__(self, fit: LinearFit, *, allow_for_unseen: bool = True) -> None:
        self.map, self.outcomes = fit.map, fit.outcomes
        self.size, self.axes = fit.map.k_max + 1, len(fit.outcomes.axes)
        self._allows_for_unseen = allow_for_unseen
        if self.outcomes.shots.infinite:
            raise InputError("Infinite data have no errors. Give numbers of shots, not probabilities.")
        what = f"The errors of {self.axes:,} axes through degree {self.size - 1}"
        require_memory(48.0 * self.axes * self.size, what, "Choose a smaller k_max.")

    @cached_property
    def _baseline(self) -> tuple[np.ndarray, np.ndarray]:
        """What each axis's shots are compared with, [axis, k], and the factor that unbiases the squares."""
        axes = self.outcomes.axes
        means = self.outcomes.sums(self.size - 1)(slice(None)) / self.outcomes.axis_weights[:, None]
        factor = axes.count / np.maximum(axes.count - 1, 1)
        alone = np.flatnonzero(axes.count < 2)
        if alone.size:
            from scipy.spatial import KDTree

            found = KDTree(np.concatenate([axes.vectors, -axes.vectors])).query(axes.vectors[alone], 2)[1]
            nearest = np.where(found[:, 0] == alone, found[:, 1], found[:, 0])
            borrowed = means[nearest % self.axes]
            borrowed[nearest >= self.axes, 1::2] *= -1
            means[alone] = borrowed
            factor[alone] = 1 / (1 + 1 / axes.count[nearest % self.axes])
        return means, factor

    def _fresh_residuals(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        data, (means, factor) = self.outcomes, self._baseline
        labels, _ = kernels.label_pairs(data.axes.of_row, data.two_j * 2.0**24 + data.two_m)
        labels, firsts = kernels.label_pairs(labels, data.applied_alpha)
        squares = np.bincount(labels, data.weight**2 / data.shots.count)
        order = np.argsort(data.axes.of_row[firsts], kind="stable")
        step = max(1024, _BLOCK // self.size)
        for start in range(0, order.size, step):
            picked = order[start : start + step]
            rows = firsts[picked]
            axis = data.axes.of_row[rows]
            table = kernels.outcome_table(data.two_j[rows], data.two_m[rows], self.size - 1, data.applied_alpha[rows])
            table -= means[axis]
            table *= np.sqrt(squares[picked] * factor[axis])[:, None]
            yield _compress(axis, table)
        if self._allows_for_unseen:
            yield from self._unseen_residuals()

    def _unseen_residuals(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        data = self.outcomes
        unseen = unseen_outcomes(data.axes, data.two_j, data.two_m)
        if not unseen.axis.size:
            return
        rows = unseen.row
        seen = kernels.outcome_table(data.two_j[rows], data.two_m[rows], self.size - 1, data.applied_alpha[rows])
        other = kernels.outcome_table(data.two_j[rows], unseen.two_m, self.size - 1, data.applied_alpha[rows])
        weight_of_one_shot = data.weight[rows] / data.shots.count[rows]
        yield unseen.axis, (other - seen) * (weight_of_one_shot * np.sqrt(unseen.count))[:, None]

    @cached_property
    def _rows(self) -> int:
        return min(len(self.outcomes.shots), 2 * self.axes * self.size)

    @cached_property
    def _stored_residuals(self) -> list[tuple[np.ndarray, np.ndarray]]:
        return list(self._fresh_residuals())

    def _residuals(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Blocks of (axis, R[row, k]), sorted by axis, with Cov g[a] = sum of R^T R over the rows of a."""
        return iter(self._stored_residuals) if self._rows * self.size < 8 * _BLOCK else self._fresh_residuals()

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
            waves = self.map.waves(k_max)
            for q in range(k_max):
                mixing = kernels.overlap_block(self.size - 1, q)[: (k_max - q + 1) // 2] * self.map.filter[q::2, q]
                for axis, rows in self._residuals():
                    squares = (np.ascontiguousarray(rows[:, q::2]) @ mixing.T) ** 2
                    out[:, q + 1 :: 2, q] += np.array([waves[q].real[axis], waves[q].imag[axis]]) ** 2 @ squares
        return out

    def _variances_one_by_one(self, k_max: int) -> np.ndarray:
        out = np.zeros((2, k_max + 1, k_max + 1))
        for k in range(k_max + 1):
            functionals = np.zeros((k + 1, k + 1, 2 * k + 2), complex)
            functionals[k] = np.hstack([np.eye(k + 1), 1j * np.eye(k + 1)])
            out[:, k, : k + 1] = self.functional_variances(functionals).reshape(2, -1)
        return out

    @property
    def functional_cost(self) -> float:
        """Roughly the operations that the variance of one functional takes."""
        return (self.axes + 1000.0) * self.size**2 + 10.0 * self._rows * self.size

    def affordable_degree(self, operations: float) -> int:
        """The degree through which `variances` takes about this many operations."""
        each = 200.0 * self.axes
        if isinstance(self.map, PlaneMap):
            completion = self._rows * (self.size / 4 + 20) * abs(self.map.side)
            each = 4.0 * self.axes + completion if self.map.plane.is_equator else 4 * self.functional_cost
        return min(self.size - 1, max(2, int(np.sqrt(operations / each))))

    def _influences(self, functionals: np.ndarray) -> Iterator[np.ndarray]:
        """Blocks Z[row, p] whose Z^T Z add up to the covariance of the functionals."""
        if isinstance(self.map, PlaneMap) and self.map.side:  # completion draws on every degree
            extra = self.size - len(functionals)
            functionals = np.pad(functionals, ((0, extra), (0, extra), (0, 0)))
        both_signs = np.where(np.arange(len(functionals)), 2.0, 1.0)[:, None]
        halved = functionals / both_signs
        halved[:, 0] = halved[:, 0].real
        sensitivity = self.map.adjoint(self.map.finish_adjoint(halved) * both_signs)
        for axis, block in self._residuals():
            rows = block[:, : len(functionals)]
            distinct, starts = np.unique(axis, return_index=True)
            if distinct.size == axis.size == axis[-1] + 1 - axis[0]:
                yield np.einsum("nk,nkp->np", rows, sensitivity[axis[0] : axis[-1] + 1])
            else:
                yield np.concatenate([r @ sensitivity[a] for a, r in zip(distinct, np.split(rows, starts[1:]))])

    @property
    def batch(self) -> int:
        """How many functionals fit in memory at a time."""
        return max(1, 2 * _BLOCK // (self.size * max(self.axes, 4 * self.size)))

    def functional_variances(self, functionals: np.ndarray) -> np.ndarray:
        """The variance of Re sum_{q >= 0} conj(w[k, q, p]) rho_kq for each p."""
        batches = [functionals[..., p : p + self.batch] for p in range(0, functionals.shape[2], self.batch)]
        parts = [sum((z**2).sum(axis=0) for z in self._influences(w)) for w in progress.track(batches, "Errors")]
        return np.concatenate(parts)

    def functional_covariance(self, functionals: np.ndarray) -> np.ndarray:
        """The covariance matrix of a few such functionals."""
        return np.sum([z.T @ z for z in self._influences(functionals)], axis=0)


def _compress(axis: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Replace the rows of a crowded axis by a triangle with the same R^T R."""
    distinct, starts, counts = np.unique(axis, return_index=True, return_counts=True)
    if counts.mean() < 2 * rows.shape[1]:
        return axis, rows
    triangles = [np.linalg.qr(part, mode="r") for part in np.split(rows, starts[1:])]
    return np.repeat(distinct, [len(triangle) for triangle in triangles]), np.concatenate(triangles)
