"""Figures that only a positive density matrix has."""

from dataclasses import replace
from typing import Any

import numpy as np

from .. import kernels
from ..errors import InputError
from ..limits import MAX_DEGREE
from ..model.estimate import Estimate, nearest_mixture
from ..model.matrices import state_array, to_qobj
from ..model.mixture import Mixture
from ..model.multipoles import Multipoles


@kernels.single_threaded_blas()
def nearest_state(estimate: Any) -> Any:
    """The physical estimate closest to a linear one in Hilbert-Schmidt distance.

    It is never farther from the blurred truth than the linear one. It keeps that blur, and turns
    the noise that it cannot remove into a background of small populations. A Hermitian Qobj or
    array of trace one gives the nearest state as a Qobj.

    >>> import spintomo as st
    >>> shots = st.simulate(st.make_state("cat", j=1), st.make_layout("fibonacci", axes=20), 500, seed=1)
    >>> fidelity(nearest_state(st.reconstruct(shots)), st.make_state("cat", j=1)) > 0.95
    True
    """
    if not isinstance(estimate, Estimate):
        array = state_array(estimate)
        return to_qobj(array if array.ndim == 1 else nearest_mixture(array).matrix())
    if estimate.state is not None:
        return estimate
    state = nearest_mixture(estimate.to_matrix())
    note = f"Projected onto the nearest state, which has rank {state.factor.shape[1]}."
    multipoles = Multipoles.from_state(state, min(state.two_j, MAX_DEGREE))
    determined = estimate.determined
    if determined is not None:
        extra = max(0, multipoles.k_max - estimate.k_max)
        determined = np.pad(determined, ((0, 0), (0, extra), (0, extra)))
    options = {"of": estimate.estimator, "options": dict(estimate.options)}
    changes: dict[str, Any] = {"estimator": "projected", "options": options, "errors": None, "determined": determined}
    return replace(estimate, multipoles=multipoles, state=state, notes=(*estimate.notes, note), **changes)


def _mixture(state: Any, two_j: int | None = None) -> Mixture:
    if not isinstance(state, Estimate):
        return Mixture.from_state(state)
    if state.state is None:
        raise InputError("This estimate is not positive. Use the estimator 'likelihood', or spintomo.nearest_state.")
    if two_j in (None, state.state.two_j):
        return state.state
    return nearest_mixture(state.multipoles.to_matrix(two_j / 2) * np.sqrt((state.state.two_j + 1) / (two_j + 1)))


@kernels.single_threaded_blas()
def fidelity(state: Any, target: Any) -> float:
    """The squared (Uhlmann) fidelity of a physical estimate, or any state, to a target.

    An estimate is carried to the target's spin, with its Wigner function kept, if that is within 2%.
    """
    other, own = _mixture(target), _mixture(state)
    if own.two_j != other.two_j and not (isinstance(state, Estimate) and abs(own.two_j / other.two_j - 1) <= 0.02):
        raise InputError(
            f"The state has j = {own.two_j / 2:g} and the target j = {other.two_j / 2:g}. Make them agree."
        )
    overlaps = _mixture(state, other.two_j).factor.conj().T @ other.factor
    return min(1.0, float(np.linalg.svd(overlaps, compute_uv=False).sum() ** 2))


def purity(state: Any) -> float:
    """tr rho^2 of a physical estimate, or any state."""
    factor = _mixture(state).factor
    return min(1.0, float(np.sum(np.abs(factor.conj().T @ factor) ** 2)))


@kernels.single_threaded_blas()
def fisher_information(state: Any) -> np.ndarray:
    """The 3 x 3 quantum Fisher information for rotations about x, y and z.

    Its largest eigenvalue is at most 2j without entanglement, and (2j)^2 with it.

    >>> import spintomo as st
    >>> fisher_information(st.make_state("cat", j=3)).diagonal().round(9)
    array([ 6.,  6., 36.])
    """
    mixture = _mixture(state)
    vectors, singular, _ = np.linalg.svd(mixture.factor, full_matrices=False)
    j, weights = mixture.two_j / 2, singular**2
    m = j - np.arange(mixture.two_j + 1)[:, None]
    ladder = np.sqrt(j * (j + 1) - m[1:] * (m[1:] + 1))
    raised, lowered = np.pad(ladder * vectors[1:], ((0, 1), (0, 0))), np.pad(ladder * vectors[:-1], ((1, 0), (0, 0)))
    moved = np.array([(raised + lowered) / 2, (raised - lowered) / 2j, m * vectors])
    harmonic = np.outer(weights, weights) / np.maximum(np.add.outer(weights, weights), 1e-300)
    whole, inside = (moved * singular).reshape(3, -1), (vectors.conj().T @ moved * np.sqrt(harmonic)).reshape(3, -1)
    return (4 * whole @ whole.conj().T - 8 * inside @ inside.conj().T).real
