"""The mean and covariance of the spin, fitted straight to the unrounded shots.

Along an axis n, m has mean j n.s and variance n.C.n plus what the noise adds. Both are fitted by
least squares, weighted by the fitted variance. The errors come from the scatter of the residuals
(the sandwich form), so nothing assumes a Gaussian state or more than one shot on an axis.
"""

from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..model.noise import Noise
from ..model.shots import Shots
from ..tomography.axes import Axes
from ..tomography.design_matrix import visible_directions
from ..tomography.geometry import NEAR_PLANE, Plane, common_plane
from ..tomography.unseen import UNSEEN_SHOTS

_ROWS, _COLUMNS = np.triu_indices(3)
_SCALE = np.where(_ROWS == _COLUMNS, 1, np.sqrt(2))


def pack(matrix: np.ndarray) -> np.ndarray:
    """The symmetric part of 3 x 3 matrices as six numbers, so that pack(A).pack(B) = tr AB."""
    return (matrix[..., _ROWS, _COLUMNS] + matrix[..., _COLUMNS, _ROWS]) / 2 * _SCALE


def unpack(packed: np.ndarray) -> np.ndarray:
    matrix = np.zeros((3, 3))
    matrix[_ROWS, _COLUMNS] = matrix[_COLUMNS, _ROWS] = packed / _SCALE
    return matrix


def outer(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    return left[..., :, None] * right[..., None, :]


@dataclass(frozen=True, eq=False)
class Fitted:
    """Parameters with their covariance. They are zero outside the span of the columns of ``basis``."""

    value: np.ndarray
    covariance: np.ndarray
    basis: np.ndarray
    one_shot: np.ndarray  # [parameter, axis]: the change if one shot had given the neighbouring outcome

    def determines(self, direction: np.ndarray) -> bool:
        """Whether the axes determine ``direction @ value``."""
        return bool(np.sum((direction @ self.basis) ** 2) > (1 - 1e-6) * np.sum(direction**2))

    def error(self, direction: np.ndarray) -> float:
        """The standard error of ``direction @ value``; never less than unseen outcomes allow for."""
        from_scatter = np.sqrt(max(direction @ self.covariance @ direction, 0))
        from_unseen = UNSEEN_SHOTS * np.abs(direction @ self.one_shot).max()
        return float(max(from_scatter, from_unseen))


@dataclass(frozen=True, eq=False)
class Regression:
    """``gain`` takes sums over each axis to the parameters, and ``design`` takes those back to sums."""

    design: np.ndarray
    gain: np.ndarray
    residual: np.ndarray  # of each row


@dataclass(frozen=True, eq=False)
class MomentFit:
    """``mean`` is <J>, and ``spread`` the packed covariance of J at a fixed atom number, free of noise.

    ``variance`` is the fitted variance of m on each axis, noise included. ``means`` is the regression
    of m, and ``variances`` that of its squared residuals.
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


def _blurred_axes(vectors: np.ndarray, sigma: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The means of n and of n n^T under Gaussian rotations about z."""
    polar, level = vectors * [0, 0, 1], vectors * [1, 1, 0]
    turned = np.cross([0, 0, 1], level)
    once, twice = np.exp(-0.5 * sigma**2)[:, None], np.exp(-2 * sigma**2)[:, None]
    second = (1 + twice) / 2 * pack(outer(level, level)) + (1 - twice) / 2 * pack(outer(turned, turned))
    return polar + once * level, second + pack(outer(polar, polar)) + 2 * once * pack(outer(level, polar))


def _sandwich(value: np.ndarray, gain: np.ndarray, squares: np.ndarray, basis: np.ndarray, exact: bool) -> Fitted:
    one_shot = np.zeros((len(basis), 1)) if exact else basis @ gain
    covariance = np.zeros((len(basis), len(basis))) if exact else (one_shot * squares) @ one_shot.T
    return Fitted(basis @ value, covariance, basis, one_shot)


def _without_guesses(mean: Fitted, normal: np.ndarray, j: float) -> Fitted:
    """Drop the component along the normal if the axes' slight tilts give it with no useful precision."""
    if mean.basis.shape[1] < 3 or mean.error(normal) < 0.02 * j:
        return mean
    keep = np.eye(3) - np.outer(normal, normal)
    return Fitted(
        keep @ mean.value, keep @ mean.covariance @ keep, visible_directions(keep, 0.5)[1], keep @ mean.one_shot
    )


def fit_moments(shots: Shots, noise: Noise) -> MomentFit:
    """Fit the moments that the axes determine. The weights c_n of backprojection play no part."""
    axes = Axes.of(shots, noise)
    shots = axes.shots
    j, axis, count = shots.mean_j, axes.of_row, axes.count
    if j <= 0:
        raise InputError("Every shot has j = 0, so there is no spin. Check the j column or the populations.")

    def per_axis(values: np.ndarray | float) -> np.ndarray:
        return np.bincount(axis, shots.count * values)

    # Axes near a plane have their means fitted as they are, but say nothing of the variance off it.
    plane = common_plane(axes.vectors, NEAR_PLANE)
    normal, flat = (np.zeros(3), axes.vectors) if plane is None else (plane.frame[2], plane.flatten(axes.vectors))
    is_flat = np.abs(axes.vectors @ normal).max() < 1e-4
    vectors = flat if is_flat else axes.vectors
    mean_basis, spread_basis = (visible_directions(x.T @ x, 1e-5)[1] for x in (vectors, pack(outer(flat, flat))))

    sigma_omega = noise.sigma_omega if shots.sigma_omega is None else shots.sigma_omega
    pointing = per_axis(np.square(sigma_omega) / 2) / count
    counting = np.square(noise.sigma_n if shots.sigma_n is None else shots.sigma_n) / 2 * np.ones(len(shots))
    mean_axis, second_axis = _blurred_axes(vectors, axes.sigma_phi)
    mean_axis *= (1 - pointing - 0.5 * pointing**2)[:, None]
    second_axis *= (1 - 3 * pointing)[:, None]
    mean_design, spread_design = mean_axis @ mean_basis, second_axis @ spread_basis

    # Regressing on a miscounted j would shrink the slope, so the mean is fitted to the sums of m and j.
    sum_m, sum_j = per_axis(shots.m), per_axis(shots.j)
    sum_j = np.where(sum_j > 0, sum_j, count * j)
    j_is_counted = np.ptp(shots.j) > 0
    exact = not shots.is_counted
    variance = np.full(len(axes), max(np.sum(shots.count * shots.m**2) / shots.total, 1e-3))
    floor = max(0.02, 1e-3 * min(variance[0], 30 * j))
    for _ in range(4):
        mean_gain = np.linalg.solve((mean_design.T * (sum_j / variance)) @ mean_design, mean_design.T / variance)
        slope = mean_gain @ sum_m
        mean, polarisation = j * mean_basis @ slope, mean_design @ slope
        residual = shots.m - shots.j * polarisation[axis]
        leverage = 0.0 if exact else j * np.einsum("ap,pa->a", mean_design, mean_gain)[axis]
        corrected = residual**2 / np.maximum(1 - leverage, 0.5)
        offset = second_axis @ pack(np.outer(mean, mean)) - (j * polarisation) ** 2 + pointing * j * (j + 1)
        offset += second_axis @ pack(np.outer(normal, normal)) * max(j * j - mean @ mean, 0) * is_flat
        added = counting * (1 + j_is_counted * polarisation[axis] ** 2) + offset[axis]
        sum_added, sum_signal = per_axis(added), per_axis(corrected - added)
        for _ in range(6):
            weighted = spread_design.T / variance**2
            spread_gain = np.linalg.solve((weighted * count) @ spread_design, weighted)
            spread = spread_gain @ sum_signal
            variance = np.maximum(spread_design @ spread + sum_added / count + floor, variance / 2).clip(floor)

    excess = corrected - added - (spread_design @ spread)[axis]
    leverage = 0.0 if exact else np.einsum("ap,pa->a", spread_design, spread_gain)
    scatter = per_axis(excess**2) / np.maximum(1 - leverage, 0.5) ** 2
    return MomentFit(
        j,
        _without_guesses(_sandwich(j * slope, j * mean_gain, per_axis(corrected), mean_basis, exact), normal, j),
        _sandwich(spread, spread_gain, scatter, spread_basis, exact),
        plane,
        shots,
        axes,
        variance,
        Regression(sum_j[:, None] * mean_design, mean_gain, residual),
        Regression(count[:, None] * spread_design, spread_gain, excess),
    )
