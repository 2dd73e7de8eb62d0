"""The state that the regulariser pulls toward: the one of most entropy that has the measured moments.

It is exp(sum_i theta_i O_i) / Z, over those first and second moments O_i that the axes determine.
Each is matched only within its error, so noisy moments that no state has do no harm.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from spintomo.moments.fit import MomentFit, unpack

from .window import Window

_ADMIXTURE = 1e-6  # of the maximally mixed state, so that no part of the window is ruled out
_RIDGE = 1e-12  # share of the covariance's trace that keeps it invertible where a moment has no scatter
_MOST_NEWTON_STEPS = 100  # only a guard: the method converges quadratically
_OCCUPIED = 25  # a level more than exp(-25) = 1e-11 below the fullest counts as empty
_SMALLEST_GAP = 1e-12  # keeps 0 / 0 out of the Kubo product of equal levels
_NO_CURVATURE = 1e-300  # keeps 1 / 0 out of the scaling of the Hessian
_SINGULAR = 1e-13  # relative singular value of the scaled Hessian that is only rounding
_CLOSE_ENOUGH = 1e-2  # a gain over all shots together, in log-likelihood, that no data could tell
_ROUNDING = 1e-14  # a gain that the objective cannot show
_MOST_HALVINGS = 40  # of a step, which is then 1e-12 of Newton's
_SUFFICIENT_DECREASE = 0.1  # the share of the fall along the tangent that a step must reach


@dataclass(frozen=True, eq=False)
class ReferenceState:
    """Eigenvalues and eigenvectors of the state, and the multipliers that gave it."""

    weights: np.ndarray
    vectors: np.ndarray
    multipliers: np.ndarray

    def function(self, values: np.ndarray) -> np.ndarray:
        """The matrix with the state's eigenvectors and these eigenvalues."""
        return (self.vectors * values) @ self.vectors.conj().T


@lru_cache(maxsize=1)  # the folds and the resamples of a fit share it
def _spin_and_products(window: Window) -> tuple[tuple[np.ndarray, np.ndarray], np.ndarray]:
    """The places of the five central diagonals, and there the values of 1, of S and of its nine products.

    S is J less j along the window's axis, in lab components. Its elements are small, so centring it loses no digits.
    """
    from scipy.sparse import diags_array, eye_array

    j = window.two_j / 2
    size = min(window.levels + 1, window.two_j + 1)  # products reach one level beyond the window
    level = np.arange(size)
    raising = diags_array(np.sqrt(level[1:] * (2 * j + 1 - level[1:])), offsets=1)
    along_x = (raising + raising.T) / 2  # in the frame of the window
    along_y = (raising - raising.T) / 2j
    along_z = diags_array(-1.0 * level)
    spin = [x * along_x + y * along_y + z * along_z for x, y, z in window.frame.T]
    matrices = [eye_array(size), *spin, *(left @ right for left in spin for right in spin)]
    inside = slice(window.levels)
    places = np.nonzero(np.abs(np.subtract.outer(level[inside], level[inside])) <= 2)
    return (places[0], places[1]), np.array([matrix.toarray()[places] for matrix in matrices], complex)


def _operators(fit: MomentFit, window: Window) -> np.ndarray:
    """The determined combinations of J - <J> and of its symmetrised products, as [operator, level, level]."""
    (rows, columns), values = _spin_and_products(window)
    one, spin, products = values[0], values[1:4], values[4:]
    mean = fit.mean.value - window.two_j / 2 * window.frame[2]
    linear = fit.mean.basis.T @ (spin - np.outer(mean, one))
    tensors = unpack(fit.spread.basis.T)
    pulled = tensors @ mean
    quadratic = tensors.reshape(-1, 9) @ products - 2 * pulled @ spin + np.outer(pulled @ mean, one)
    operators = np.zeros((len(linear) + len(quadratic), window.levels, window.levels), complex)
    operators[:, rows, columns] = np.vstack([linear, quadratic])
    return operators


def _measured_moments(fit: MomentFit) -> tuple[np.ndarray, np.ndarray]:
    """The measured means of `_operators`, and their covariance."""
    from scipy.linalg import block_diag

    linear = np.zeros(fit.mean.basis.shape[1])  # the operators are centred
    target = np.concatenate([linear, fit.spread.value @ fit.spread.basis])
    blocks = [part.basis.T @ part.covariance @ part.basis for part in (fit.mean, fit.spread)]
    covariance = block_diag(*blocks)
    least_variance = 1 / fit.shots.total**2 + _RIDGE * covariance.trace()  # one more shot could move a mean by 1 / M
    return target, covariance + least_variance * np.eye(len(target))


@dataclass(frozen=True, eq=False)
class _Trial:
    """The objective at some multipliers, and their state: ascending log eigenvalues, and eigenvectors."""

    theta: np.ndarray
    value: float
    log_weights: np.ndarray
    vectors: np.ndarray


@dataclass(frozen=True, eq=False)
class _Objective:
    """log Z - theta.target + theta.covariance.theta / 2, which is convex in the multipliers theta."""

    operators: np.ndarray
    target: np.ndarray
    covariance: np.ndarray

    def at(self, theta: np.ndarray) -> _Trial:
        exponents, vectors = np.linalg.eigh(np.tensordot(theta, self.operators, 1))
        log_z = exponents[-1] + np.log(np.exp(exponents - exponents[-1]).sum())
        value = log_z - theta @ self.target + theta @ self.covariance @ theta / 2
        return _Trial(theta, value, exponents - log_z, vectors)

    def gradient_and_hessian(self, trial: _Trial) -> tuple[np.ndarray, np.ndarray]:
        """Those of log Z are the operators' means and their Kubo-Mori covariance."""
        weights = np.exp(trial.log_weights)
        occupied = trial.log_weights > trial.log_weights[-1] - _OCCUPIED
        # The curvature needs only pairs in which one level is occupied: [operator, occupied level, level].
        elements = (self.operators @ trial.vectors[:, occupied]).swapaxes(1, 2) @ trial.vectors.conj()
        means = np.einsum("oii,i->o", elements[:, :, occupied], weights[occupied]).real

        gaps = np.abs(trial.log_weights[occupied, None] - trial.log_weights) + _SMALLEST_GAP
        logarithmic_means = np.maximum(weights[occupied, None], weights) * -np.expm1(-gaps) / gaps
        pairs_stood_for = np.where(occupied, 1, 2)  # a pair with an empty level is listed one way round only
        weighted = (elements * np.sqrt(logarithmic_means * pairs_stood_for)).reshape(len(self.target), -1)

        gradient = means - self.target + self.covariance @ trial.theta
        hessian = (weighted @ weighted.conj().T).real - np.outer(means, means) + self.covariance
        return gradient, hessian

    def search(self, trial: _Trial, step: np.ndarray, slope: float) -> _Trial | None:
        """The first of the step, its half, its quarter, ... that lowers the objective enough."""
        for halvings in range(_MOST_HALVINGS):
            length = 0.5**halvings
            moved = self.at(trial.theta + length * step)
            if moved.value <= trial.value + _SUFFICIENT_DECREASE * length * slope:
                return moved
        return None


def _newton_step(gradient: np.ndarray, hessian: np.ndarray) -> np.ndarray:
    """Solved with the Hessian scaled to a unit diagonal, since the operators differ in size by powers of j."""
    scale = 1 / np.sqrt(np.abs(hessian.diagonal()) + _NO_CURVATURE)
    scaled_step = np.linalg.lstsq(hessian * np.outer(scale, scale), scale * gradient, rcond=_SINGULAR)[0]
    return -scale * scaled_step


def maximum_entropy(fit: MomentFit, window: Window, start: np.ndarray | None = None) -> ReferenceState:
    """By Newton's method on the multipliers, from ``start`` if that has one for each determined moment."""
    target, covariance = _measured_moments(fit)
    objective = _Objective(_operators(fit, window), target, covariance)
    if start is None or start.size != target.size:
        start = np.zeros(target.size)
    negligible_gain = max(_CLOSE_ENOUGH / fit.shots.total, _ROUNDING)

    best = objective.at(start)
    for _ in range(_MOST_NEWTON_STEPS):
        gradient, hessian = objective.gradient_and_hessian(best)
        step = _newton_step(gradient, hessian)
        slope = gradient @ step
        if -slope < negligible_gain:
            break
        better = objective.search(best, step, slope)
        if better is None:
            break
        best = better

    weights = (1 - _ADMIXTURE) * np.exp(best.log_weights) + _ADMIXTURE / best.log_weights.size
    return ReferenceState(weights, best.vectors, best.theta)
