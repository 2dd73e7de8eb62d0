"""The state that the regulariser pulls toward: the one of most entropy that has the measured moments.

It is exp(sum_i theta_i O_i) / Z, over those first and second moments O_i that the axes determine.
Each is matched only within its error, so noisy moments that no state has do no harm.
"""

from dataclasses import dataclass

import numpy as np

from ..moments.fit import MomentFit, unpack
from .window import Window

_ADMIXTURE = 1e-6  # of the maximally mixed state, so that no part of the window is ruled out


@dataclass(frozen=True, eq=False)
class Reference:
    """Eigenvalues and eigenvectors of the state, and the multipliers that gave it."""

    weights: np.ndarray
    vectors: np.ndarray
    multipliers: np.ndarray

    def function(self, values: np.ndarray) -> np.ndarray:
        return (self.vectors * values) @ self.vectors.conj().T


def _operators(fit: MomentFit, window: Window) -> np.ndarray:
    """The determined combinations of J - <J> and of its symmetrised products, on the window."""
    from scipy.sparse import diags_array, eye_array

    j, size = window.two_j / 2, min(window.levels + 1, window.two_j + 1)
    m = j - np.arange(size)
    raising = diags_array(np.sqrt(j * (j + 1) - m[1:] * (m[1:] + 1)), offsets=1)
    own = [(raising + raising.T) / 2, (raising - raising.T) / 2j, diags_array(m)]
    spin = [
        sum(c * part for c, part in zip(row, own)) - mean * eye_array(size)
        for row, mean in zip(window.frame.T, fit.mean.value)
    ]
    products = [a @ b for a in spin for b in spin]
    linear = [sum(c * part for c, part in zip(column, spin)) for column in fit.mean.basis.T]
    quadratic = [sum(c * part for c, part in zip(unpack(column).ravel(), products)) for column in fit.spread.basis.T]
    return np.array([operator.toarray()[: window.levels, : window.levels] for operator in linear + quadratic], complex)


def maximum_entropy(fit: MomentFit, window: Window, start: np.ndarray | None = None) -> Reference:
    """Newton's method on log Z - theta.target + theta.covariance.theta / 2, which is convex."""
    from scipy.linalg import block_diag

    operators = _operators(fit, window)
    target = np.concatenate([np.zeros(fit.mean.basis.shape[1]), fit.spread.value @ fit.spread.basis])
    covariance = block_diag(*(part.basis.T @ part.covariance @ part.basis for part in (fit.mean, fit.spread)))
    covariance += np.eye(len(target)) * (1 / fit.shots.total**2 + 1e-12 * covariance.trace())

    def evaluate(theta: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        exponents, vectors = np.linalg.eigh(np.tensordot(theta, operators, 1))
        log_z = exponents[-1] + np.log(np.exp(exponents - exponents[-1]).sum())
        return log_z - theta @ target + theta @ covariance @ theta / 2, exponents - log_z, vectors

    theta = start if start is not None and start.size == target.size else np.zeros(target.size)
    value, logs, vectors = evaluate(theta)
    for _ in range(100):
        held = logs > logs[-1] - 25  # the curvature needs only pairs in which one level is occupied
        weights = np.exp(logs)
        elements = (operators @ vectors[:, held]).swapaxes(1, 2) @ vectors.conj()
        means = np.einsum("oii,i->o", elements[:, :, held], weights[held]).real
        gaps = np.abs(logs[held, None] - logs) + 1e-12
        kubo = np.maximum(weights[held, None], weights) * -np.expm1(-gaps) / gaps * np.where(held, 1, 2)
        flat = (elements * np.sqrt(kubo)).reshape(len(target), -1)
        hessian = (flat @ flat.conj().T).real - np.outer(means, means) + covariance
        gradient = means - target + covariance @ theta
        scale = 1 / np.sqrt(np.abs(hessian.diagonal()) + 1e-300)
        step = -scale * np.linalg.lstsq(hessian * np.outer(scale, scale), scale * gradient, rcond=1e-13)[0]
        if -gradient @ step < max(1e-2 / fit.shots.total, 1e-14):
            break
        for length in 0.5 ** np.arange(40):
            trial = evaluate(theta + length * step)
            if trial[0] <= value + 0.1 * length * (gradient @ step):
                theta, (value, logs, vectors) = theta + length * step, trial
                break
        else:
            break
    return Reference((1 - _ADMIXTURE) * np.exp(logs) + _ADMIXTURE / logs.size, vectors, theta)
