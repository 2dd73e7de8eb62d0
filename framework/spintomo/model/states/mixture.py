"""A physical state as a weighted set of kets."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from spintomo import kernels
from spintomo.model.values import frozen
from spintomo.support.errors import InputError
from spintomo.support.limits import check_matrix

from .matrices import SOLVER_ERROR, state_array, to_bands, to_qobj

if TYPE_CHECKING:
    from qutip import Qobj

_EMPTY_LEVEL = 1e-28  # an amplitude of 1e-14 is rounding error
_ROUNDING = 1e-14  # of a norm or an eigenvalue, relative to one


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Mixture:
    """A Mixture holds a state rho = F F^dagger by its ``factor`` F, with the rows m = +j ... -j, scaled to trace one.

    The columns of F are kets times the roots of their probabilities, and need not be orthogonal.
    Sampling from this form needs no density matrix and no diagonalisation.

    >>> Mixture([[1, 0], [0, 1]]).matrix().real
    array([[0.5, 0. ],
           [0. , 0.5]])
    """

    factor: np.ndarray

    def __init__(self, factor: ArrayLike) -> None:
        array = np.asarray(factor, dtype=complex)
        norm = np.linalg.norm(array)
        if array.ndim not in (1, 2) or len(array) < 2 or not 0 < norm < np.inf:
            raise InputError(f"A mixture needs finite, non-zero kets of 2j + 1 >= 2 rows, got {array.shape}.")
        is_normalised = abs(norm - 1) < _ROUNDING  # then it stays as it is, to the last bit
        scale = 1.0 if is_normalised else 1 / norm
        object.__setattr__(self, "factor", frozen(array.reshape(len(array), -1) * scale))

    @classmethod
    def from_state(cls, state: Any) -> "Mixture":
        """Return the mixture for a ket or a positive density matrix, given as a Qobj or an array."""
        if isinstance(state, Mixture):
            return state
        array = state_array(state)
        if array.ndim == 1:
            return cls(array)
        weights, kets = np.linalg.eigh(array)
        if weights[weights < 0].sum() < -SOLVER_ERROR:
            raise InputError(
                f"The density matrix has the negative eigenvalue {weights[0]:.3g}, so it is not a state. "
                "Project it with spintomo.nearest_state first."
            )
        keep = weights > _ROUNDING * weights[-1]
        return cls(kets[:, keep] * np.sqrt(weights[keep]))

    def __repr__(self) -> str:
        return f"Mixture(j = {self.two_j / 2:g}, {self.factor.shape[1]} kets)"

    @property
    def two_j(self) -> int:
        """This is twice the spin."""
        return len(self.factor) - 1

    @property
    def own_factor(self) -> np.ndarray:
        """This is a factor in whichever basis the state is held, for quantities that no rotation changes."""
        return self.factor

    @cached_property
    def levels(self) -> slice:
        """The range of Dicke levels outside which the state vanishes."""
        parts = np.ascontiguousarray(self.factor).view(float)
        populations = np.einsum("ik,ik->i", parts, parts)
        occupied = np.flatnonzero(populations > _EMPTY_LEVEL)
        return slice(int(occupied[0]), int(occupied[-1]) + 1)

    def bands(self, orders: int) -> np.ndarray:
        """The first diagonals of rho within `levels`."""
        factor = self.factor[self.levels]
        if factor.shape[1] > 1:
            return to_bands(factor @ factor.conj().T, orders)
        ket = factor[:, 0]
        bra = np.pad(ket.conj(), (0, ket.size - 1))
        shifted = np.lib.stride_tricks.sliding_window_view(bra, ket.size)  # shifted[q, i] = bra[i + q]
        return ket * shifted[:orders]

    def matrix(self) -> np.ndarray:
        """Return the density matrix."""
        check_matrix(self.two_j, "A density matrix")
        return self.factor @ self.factor.conj().T

    def to_qobj(self) -> "Qobj":
        """Return the state as a `qutip.Qobj`: a ket if the factor has one column, and else a density matrix."""
        if self.own_factor.shape[1] == 1:
            return to_qobj(self.factor[:, 0])
        return to_qobj(self.matrix())

    def rotated(self, theta: float, phi: float) -> "Mixture":
        """Return the state after the shortest rotation that takes +z to (``theta``, ``phi``)."""
        if theta == 0:
            return self
        check_matrix(self.two_j, "Rotating a state")
        return Mixture(kernels.rotate_kets(self.factor, phi, theta, -phi))
