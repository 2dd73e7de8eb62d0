"""How far an estimate is from the truth, and from being a state."""

from contextlib import suppress

import numpy as np

from ..model.estimate import Estimate
from ..model.matrices import to_bands
from ..model.multipoles import Multipoles
from ..model.source import Source
from .physical import fidelity, purity

METRICS = ("k_max", "wigner_error", "multipole_error", "smallest_eigenvalue", "fidelity", "purity")
_QUICK_J = 100  # up to which a diagonalisation is cheap enough for every repeat
_EIGENVALUE_J = 1000  # above this the diagonalisation would outlast the estimate many times


def smallest_eigenvalue(estimate: Estimate) -> float | None:
    """Of the density matrix at the nominal spin; None if that is too large to diagonalise."""
    if estimate.state is not None:
        singular = np.linalg.svd(estimate.state.factor, compute_uv=False)
        return float(singular[-1] ** 2) if singular.size > estimate.state.two_j else 0.0
    if estimate.j > _EIGENVALUE_J:
        return None
    matrix = estimate.multipoles.to_matrix(estimate.j)
    if estimate.j > _QUICK_J:
        from scipy.linalg import eigvals_banded
        from scipy.sparse.linalg import ArpackError, eigsh

        if 40 * estimate.k_max < len(matrix):
            return float(eigvals_banded(to_bands(matrix, estimate.k_max + 1), True, select="i", select_range=(0, 0))[0])
        with suppress(ArpackError):  # Lanczos is quick when noise sets the smallest eigenvalue apart
            start = np.random.default_rng(0).normal(size=len(matrix))
            return float(
                eigsh(matrix, 1, which="SA", v0=start, ncv=30, maxiter=8, tol=1e-8, return_eigenvectors=False)[0]
            )
    return float(np.linalg.eigvalsh(matrix)[0])


def accuracy(
    estimate: Estimate, truth: Multipoles, source: Source, *, thorough: bool = True
) -> dict[str, float | None]:
    """The figures that every trial records; those that are slow at large j only if ``thorough``.

    ``wigner_error`` is the L2 distance of the Wigner functions over the norm of the true one.
    ``multipole_error`` is the same through the estimate's own degree, without the cut-off part.
    A physical estimate adds its purity, and its fidelity to the state at the mean spin.
    """
    within = truth.resized(estimate.k_max)
    distance = (estimate.multipoles - within).norm()
    cut_off = (truth.spectrum() * (2 * np.arange(truth.k_max + 1) + 1))[estimate.k_max + 1 :].sum()
    physical: dict[str, float | None] = {}
    if estimate.state is not None:
        comparable = abs(estimate.j / source.j - 1) <= 0.02
        physical = {
            "fidelity": fidelity(estimate, source.at(source.j)) if comparable else None,
            "purity": purity(estimate),
        }
    return physical | {
        "k_max": estimate.k_max,
        "wigner_error": float(np.sqrt(distance**2 + cut_off)) / truth.norm(),
        "multipole_error": distance / within.norm(),
        "smallest_eigenvalue": smallest_eigenvalue(estimate) if thorough or estimate.j <= _QUICK_J else None,
    }
