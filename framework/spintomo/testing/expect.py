"""Truth for the conformance suite, from plain matrices and none of spintomo's kernels."""

import numpy as np


def require(condition: object, message: str) -> None:
    """An assertion that survives ``python -O``."""
    if not condition:
        raise AssertionError(message)


def generic_state(j: float) -> np.ndarray:
    """A complex, full-rank density matrix with no symmetry to hide a convention error."""
    size = round(2 * j) + 1
    # With twice as many columns as rows, no eigenvalue comes near zero.
    draws = np.random.default_rng(size).normal(size=(size, 2 * size, 2))
    factor = draws[..., 0] + 1j * draws[..., 1]
    return factor @ factor.conj().T / np.sum(np.abs(factor) ** 2)


def _spin_along(j: float, theta: float, phi: float) -> np.ndarray:
    """The matrix of n.J, in the basis m = +j ... -j."""
    m = j - np.arange(round(2 * j) + 1)
    raising = np.diag(np.sqrt(j * (j + 1) - m[1:] * (m[1:] + 1)), 1)
    above_diagonal = raising * np.sin(theta) * np.exp(-1j * phi) / 2
    return above_diagonal + above_diagonal.conj().T + np.diag(np.cos(theta) * m)


def polarised_state(j: float) -> np.ndarray:
    """Also of full rank, but with strong multipoles of low degree: half of it is a tilted coherent state."""
    _, ascending = np.linalg.eigh(_spin_along(j, theta=1.2, phi=0.5))
    coherent = ascending[:, -1]
    return (generic_state(j) + np.outer(coherent, coherent.conj())) / 2


def probabilities(rho: np.ndarray, theta: float, phi: float) -> np.ndarray:
    """p_m for m = +j ... -j, from the eigenvectors of n.J."""
    j = (len(rho) - 1) / 2
    _, ascending = np.linalg.eigh(_spin_along(j, theta, phi))
    vectors = ascending[:, ::-1]
    diagonal = np.sum(vectors.conj() * (rho @ vectors), axis=0).real
    return np.maximum(diagonal, 0)
