"""How far an estimate is from the truth, and from being a state."""

from functools import lru_cache

import numpy as np

from spintomo.model.estimate import Estimate
from spintomo.model.states.matrices import to_bands
from spintomo.model.states.mixture import Mixture
from spintomo.model.states.multipoles import Multipoles, is_too_fine, mirror_even_part
from spintomo.model.states.source import Source

from .physical import NEARLY_THE_SAME_SPIN, fidelity, overlaps_of, purity

_QUICK_J = 100  # up to which a diagonalisation is cheap enough for every repeat
_EIGENVALUE_J = 1000  # above this the diagonalisation would outlast the estimate many times


_NARROW_BAND = 40  # levels for each band, from which a banded solver beats a dense one
_LANCZOS_VECTORS = 30
_LANCZOS_RESTARTS = 8  # some 240 products in all, so that a failure costs less than the dense solver after it
_LANCZOS_TOLERANCE = 1e-8  # relative; more digits than are ever shown


def _smallest_of_mixture(state: Mixture) -> float:
    singular_values = np.linalg.svd(state.own_factor, compute_uv=False)
    if singular_values.size < state.two_j + 1:  # fewer kets than levels
        return 0.0
    return float(singular_values[-1] ** 2)


def _smallest_of_large_matrix(matrix: np.ndarray, k_max: int) -> float:
    """By the quickest method that works, for a matrix with no elements beyond the band ``k_max``."""
    from scipy.linalg import eigvals_banded
    from scipy.sparse.linalg import ArpackError, eigsh

    if _NARROW_BAND * k_max < len(matrix):
        bands = to_bands(matrix, k_max + 1)
        return float(eigvals_banded(bands, lower=True, select="i", select_range=(0, 0))[0])
    start = np.random.default_rng(0).normal(size=len(matrix))
    try:  # Lanczos is quick when noise sets the smallest eigenvalue apart
        eigenvalues = eigsh(
            matrix,
            k=1,
            which="SA",
            v0=start,
            ncv=_LANCZOS_VECTORS,
            maxiter=_LANCZOS_RESTARTS,
            tol=_LANCZOS_TOLERANCE,
            return_eigenvectors=False,
        )
    except ArpackError:
        eigenvalues = np.linalg.eigvalsh(matrix)
    return float(eigenvalues[0])


def smallest_eigenvalue(estimate: Estimate) -> float | None:
    """Of the density matrix at the nominal spin; None if that is too large to diagonalise, or there are blocks."""
    if estimate.blocks is not None:
        return None
    if estimate.state is not None:
        return _smallest_of_mixture(estimate.state)
    if estimate.j > _EIGENVALUE_J:
        return None
    matrix = estimate.multipoles.to_matrix(estimate.j)
    if estimate.j > _QUICK_J:
        return _smallest_of_large_matrix(matrix, estimate.k_max)
    return float(np.linalg.eigvalsh(matrix)[0])


def _fidelity_to_the_source(estimate: Estimate, source: Source) -> float | None:
    """At the mean atom number. None if the estimate is for another, and cannot be carried there."""
    truth = source.prepared(source.j)
    if estimate.blocks is not None:
        has_that_number = truth.two_j in estimate.blocks.atom_numbers
        return fidelity(estimate.blocks.given(truth.two_j), truth) if has_that_number else None
    allowed = NEARLY_THE_SAME_SPIN if isinstance(truth, Mixture) else 0
    return fidelity(estimate, truth) if abs(estimate.j / source.j - 1) <= allowed else None


def _power_by_degree(multipoles: Multipoles) -> np.ndarray:
    return multipoles.spectrum() * (2 * np.arange(multipoles.k_max + 1) + 1)


@lru_cache(maxsize=1)  # every trial of a cell has the same truth
def _powers_of(truth: Multipoles) -> tuple[np.ndarray, np.ndarray]:
    """By degree: of the whole, and of its mirror-even part."""
    return _power_by_degree(truth), _power_by_degree(Multipoles(mirror_even_part(truth.values)))


def even_wigner_error(estimate: Estimate, truth: Multipoles) -> float:
    """The relative error of the mirror-even part: all that axes on the equator see, whichever side holds the state."""
    _, even_power = _powers_of(truth)
    miss = Multipoles(mirror_even_part((estimate.multipoles - truth.resized(estimate.k_max)).values))
    return float(np.sqrt((miss.norm() ** 2 + even_power[estimate.k_max + 1 :].sum()) / even_power.sum()))


def accuracy(
    estimate: Estimate, truth: Multipoles, source: Source, *, thorough: bool = True
) -> dict[str, float | None]:
    """The figures that every trial records; those that are slow at large j only if ``thorough``.

    ``wigner_error`` is the L2 distance of the Wigner functions over the norm of the true one.
    ``multipole_error`` is the same through the estimate's own degree, without the cut-off part.
    A truth that is too fine for multipoles is the state at the mean spin. A physical estimate adds its purity,
    and its fidelity to the state at the mean spin.
    """
    fine_truth = source.fine_state
    true_power, _ = _powers_of(truth)
    if fine_truth is None:
        within = truth.resized(estimate.k_max)
        power = float(true_power.sum())
    else:
        within = Multipoles.from_state(fine_truth, estimate.k_max)
        power = purity(fine_truth)
    distance = (estimate.multipoles - within).norm()
    squared_error = distance**2 + float(true_power[estimate.k_max + 1 :].sum())
    if fine_truth is not None and is_too_fine(estimate.state):
        overlap = np.linalg.norm(overlaps_of(estimate.state, fine_truth)) ** 2
        squared_error = max(purity(estimate.state) + power - 2 * overlap, 0.0)
    elif fine_truth is not None:
        squared_error = distance**2 + max(power - within.norm() ** 2, 0.0)
    physical: dict[str, float | None] = {}
    if estimate.state is not None or estimate.blocks is not None:
        physical = {"fidelity": _fidelity_to_the_source(estimate, source), "purity": purity(estimate)}
    return physical | {
        "k_max": estimate.k_max,
        "wigner_error": float(np.sqrt(squared_error / power)),
        "multipole_error": distance / within.norm(),
        "smallest_eigenvalue": smallest_eigenvalue(estimate) if thorough or estimate.j <= _QUICK_J else None,
    }
