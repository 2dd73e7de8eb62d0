"""States as arrays: reading them from users' objects, and the band form that the kernels take."""

from typing import TYPE_CHECKING, Any

import numpy as np

from spintomo.support.errors import InputError, NotFiniteError
from spintomo.support.matplotlib_import import import_matplotlib

if TYPE_CHECKING:
    from qutip import Qobj

SOLVER_ERROR = 1e-4  # what integrating a master equation may leave in the trace, the symmetry and the eigenvalues


def _complex_array(state: Any) -> np.ndarray:
    """The numbers of an array, or of a Qobj that is a ket or an operator of one spin."""
    if not getattr(state, "is_one_spin", True):
        raise InputError(
            "This needs a state of one symmetric spin, and these atoms have several total spins. "
            "Give the state before it decohered."
        )
    if hasattr(state, "full"):
        if not (state.isket or state.isoper) or len(state.dims[0]) != 1:
            raise InputError(
                f"The state must be a ket or density matrix of one spin, got a Qobj of type {state.type!r} "
                f"with dims {state.dims}. Use dag() on a bra. For N qubits give the symmetric block alone: the N + 1 "
                "Dicke states of j = N/2. Convert a matrix of qutip.piqs with spintomo.from_piqs."
            )
        state = state.full()
    elif callable(getattr(state, "dims", None)) and len(state.dims()) > 1:  # as Qiskit's states have
        raise InputError(
            f"The state must be that of one spin, got a {type(state).__name__} of {len(state.dims())} subsystems. "
            "For N qubits give the symmetric block alone: the N + 1 Dicke states of j = N/2."
        )
    try:
        return np.asarray(state, dtype=complex)
    except (TypeError, ValueError):
        raise InputError(f"The state must be a qutip.Qobj or an array, got {type(state).__name__}.") from None


def _check_trace(trace: float) -> None:
    if abs(trace - 1) > SOLVER_ERROR:
        raise InputError(f"The state must have trace one, got {trace:.8g}. Normalise it with unit().")


def state_array(state: Any) -> np.ndarray:
    """A normalised ket as a vector, or a Hermitian matrix of trace one, from a Qobj or an array."""
    array = _complex_array(state)
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim not in (1, 2) or len(array) < 2 or array.shape[0] != array.shape[-1]:
        raise InputError(f"The state must be a ket or a square matrix of 2j + 1 >= 2 rows, got {array.shape}.")
    if not np.isfinite(array).all():
        raise NotFiniteError("The state holds NaN or infinity. Check how it was computed.")
    if array.ndim == 1:
        squared_norm = np.vdot(array, array).real
        _check_trace(squared_norm)
        return array / np.sqrt(squared_norm)
    if np.abs(array - array.conj().T).max() > SOLVER_ERROR:
        raise InputError("The density matrix is not Hermitian. Pass a state, not a general operator.")
    trace = np.trace(array).real
    _check_trace(trace)
    return array / trace


def to_bands(matrix: np.ndarray, orders: int) -> np.ndarray:
    """bands[q, i] = matrix[i, i + q] for q < orders."""
    size = len(matrix)
    bands = np.zeros((min(orders, size), size), complex)
    for q, band in enumerate(bands):
        band[: size - q] = matrix.diagonal(q)
    return bands


def from_bands(bands: np.ndarray) -> np.ndarray:
    """The Hermitian matrix with these bands."""
    size = bands.shape[1]
    flat = np.zeros(size * size, complex)
    for q, band in enumerate(bands):
        above_diagonal = slice(q, size * (size - q), size + 1)  # the elements [i, i + q]
        below_diagonal = slice(q * size, None, size + 1)  # the elements [i + q, i]
        flat[above_diagonal] = band[: size - q]
        flat[below_diagonal] = band[: size - q].conj()
    return flat.reshape(size, size)


def to_qobj(array: np.ndarray) -> "Qobj":
    """A ket from a vector, an operator from a Hermitian matrix."""
    import_matplotlib()  # before QuTiP does
    import qutip

    return qutip.Qobj(array) if array.ndim == 1 else qutip.Qobj(array, isherm=True)
