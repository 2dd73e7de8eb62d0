"""Truth for the conformance suite, from plain matrices and none of spintomo's kernels."""

import numpy as np


def require(condition: object, message: str) -> None:
    """An assertion that survives ``python -O``."""
    if not condition:
        raise AssertionError(message)


def generic_state(j: float) -> np.ndarray:
    """A complex, full-rank density matrix with no symmetry to hide a convention error."""
    size = round(2 * j) + 1
    factor = np.random.default_rng(size).normal(size=(size, 4 * size)).view(complex)
    return factor @ factor.conj().T / np.sum(np.abs(factor) ** 2)


def probabilities(rho: np.ndarray, theta: float, phi: float) -> np.ndarray:
    """p_m for m = +j ... -j, from the eigenvectors of n.J."""
    j = (len(rho) - 1) / 2
    m = j - np.arange(len(rho))
    raising = np.diag(np.sqrt(j * (j + 1) - m[1:] * (m[1:] + 1)), 1) * np.sin(theta) * np.exp(-1j * phi) / 2
    vectors = np.linalg.eigh(raising + raising.conj().T + np.diag(np.cos(theta) * m))[1][:, ::-1]
    return np.sum(vectors.conj() * (rho @ vectors), axis=0).real.clip(0)
