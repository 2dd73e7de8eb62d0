"""How far an estimate is from the truth, and from being a state."""

import numpy as np

from ..model.estimate import Estimate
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
    return float(np.linalg.eigvalsh(estimate.multipoles.to_matrix(estimate.j))[0])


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
