"""The spherical-harmonic coefficients of a Wigner function."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from spintomo import kernels
from spintomo.model.values import frozen, paired_angles, real_array, twice_j
from spintomo.support.errors import InputError, NotFiniteError
from spintomo.support.limits import DENSE_J, MAX_DEGREE, MAX_MATRIX_J, check_degree, check_matrix, require_memory

from .local_state import LocalState
from .local_wigner import reach_of
from .matrices import from_bands, state_array, to_bands, to_qobj
from .mixture import Mixture
from .moments import Moments, moment_functionals
from .synthesis import on_a_grid

if TYPE_CHECKING:
    from qutip import Qobj

_QUICKLY_TURNED = 100  # degree
_DEGREE_OF_A_FINE_STATE = 40  # enough for its moments, and for the table of a report
_DOUBLE_BYTES = 8.0
_DOUBLES_FOR_AN_ORDER = 8  # on each ring of a grid: the kernel's four sums, the complex result, and its copy


def degree_sums(terms: np.ndarray) -> np.ndarray:
    """Sum real terms [k, q], given for q >= 0 and even in q, over q = -k ... k."""
    return 2 * terms.sum(axis=1) - terms[:, 0]


def resized(values: np.ndarray, k_max: int) -> np.ndarray:
    """An array [k, q] cut or padded with zeros to the degree ``k_max``."""
    extra = k_max + 1 - len(values)
    if extra > 0:
        return np.pad(values, (0, extra))
    return values[: k_max + 1, : k_max + 1]


def mirror_even_part(values: np.ndarray) -> np.ndarray:
    """Of an array [k, q]: the part that the mirror z -> -z leaves as it is, which has k + q even."""
    k, q = np.ogrid[: len(values), : len(values)]
    return np.where((k + q) % 2 == 0, values, 0)


def _mixture_or_matrix(state: Any) -> Mixture | np.ndarray:
    """A ket as a `Mixture`, and a matrix as an array, since it need not be positive."""
    if isinstance(state, Mixture):
        return state
    array = state_array(state)
    return Mixture(array) if array.ndim == 1 else array


def _of_a_local_state(state: LocalState, k_max: int) -> np.ndarray:
    """Turning multipoles takes k_max^3, and turning the kets is slow for a large spin."""
    if state.theta and k_max > _QUICKLY_TURNED and state.two_j <= 2 * MAX_MATRIX_J:
        return Multipoles.from_state(Mixture(state.factor), k_max).values
    bands = to_bands(state.amplitudes @ state.amplitudes.conj().T, k_max + 1)
    values = kernels.bands_to_multipoles(bands, state.two_j, 0, k_max)
    return kernels.rotate_multipoles(values, state.phi, state.theta, -state.phi) if state.theta else values


def finest_degree(state: LocalState) -> int:
    """Above it the state has no multipoles: it is twice the most angular momentum that its levels differ by."""
    return min(state.two_j, int(state.two_j * np.sin(min(reach_of(state), np.pi / 2))) + 1)


def held_degree(state: Mixture) -> int:
    """Through which the multipoles of a state are kept: all that it has, unless it is too fine for them."""
    if not isinstance(state, LocalState) or state.two_j <= 2 * DENSE_J:
        return min(state.two_j, MAX_DEGREE)
    return _DEGREE_OF_A_FINE_STATE if is_too_fine(state) else min(finest_degree(state), MAX_DEGREE)


def is_too_fine(state: object) -> TypeGuard[LocalState]:
    """Whether only its own levels can hold it."""
    return isinstance(state, LocalState) and state.two_j > 2 * MAX_MATRIX_J


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Multipoles:
    """Multipoles holds the coefficients of the Wigner function W = sum_kq rho_kq Y_kq, as in QuTiP's `spin_wigner`.

    ``values[k, q]`` holds rho_kq for 0 <= q <= k, and rho_k,-q = (-1)^q conj(rho_kq).

    >>> up = Multipoles.from_state([1, 0])
    >>> up.k_max, round(up[1, 0].real, 4)
    (1, 0.7071)
    >>> up.probabilities(np.pi / 3, 0.0, j=0.5).round(3)
    array([0.75, 0.25])
    """

    values: np.ndarray

    def __init__(self, values: ArrayLike) -> None:
        array = np.array(values, dtype=complex, order="F")
        if array.ndim != 2 or array.shape[0] != array.shape[1] or not array.size:
            raise InputError(f"Multipoles must be a square array indexed [k, q], got shape {array.shape}.")
        if not np.isfinite(array).all():
            raise NotFiniteError("The multipoles hold NaN or infinity.")
        order_above_degree = np.tri(len(array), k=-1, dtype=bool).T
        array[order_above_degree] = 0
        array[:, 0] = array[:, 0].real
        object.__setattr__(self, "values", frozen(array))

    @classmethod
    def from_state(cls, state: Any, k_max: int | None = None) -> "Multipoles":
        """Return rho_kq = sum_mm' rho_mm' t_kq^{jmm'} of a ket or density matrix, through ``k_max`` (2j by default)."""
        state = _mixture_or_matrix(state)
        two_j = state.two_j if isinstance(state, Mixture) else len(state) - 1
        k_max = check_degree(two_j if k_max is None else k_max)
        if isinstance(state, LocalState):
            return cls(resized(_of_a_local_state(state, min(k_max, two_j)), k_max))
        if isinstance(state, Mixture):
            bands = state.bands(k_max + 1)
            top = state.levels.start
        else:
            bands = to_bands(state, k_max + 1)
            top = 0
        values = kernels.bands_to_multipoles(bands, two_j, top, min(k_max, two_j))
        return cls(resized(values, k_max))

    def __repr__(self) -> str:
        return f"Multipoles(k_max = {self.k_max}, rho_00 = {self.values[0, 0].real:.6g})"

    def __getitem__(self, index: tuple[int, int]) -> complex:
        k, q = index
        if not abs(q) <= k <= self.k_max:
            raise InputError(f"A multipole needs |q| <= k <= {self.k_max}, got k = {k}, q = {q}.")
        value = complex(self.values[k, abs(q)])
        return value if q >= 0 else (-1) ** int(-q) * value.conjugate()

    def __sub__(self, other: "Multipoles") -> "Multipoles":
        k_max = max(self.k_max, other.k_max)
        return Multipoles(resized(self.values, k_max) - resized(other.values, k_max))

    @property
    def k_max(self) -> int:
        """This is the highest degree that is held."""
        return len(self.values) - 1

    def resized(self, k_max: int) -> "Multipoles":
        """Return the multipoles cut off at the degree ``k_max``, or padded to it with zeros."""
        return Multipoles(resized(self.values, check_degree(k_max)))

    @cached_property
    def _power(self) -> np.ndarray:
        return degree_sums(self.values.real**2 + self.values.imag**2)

    def trimmed(self, share: float) -> "Multipoles":
        """Return the multipoles without the top degrees that each hold less than ``share`` of the power."""
        strong_degrees = np.flatnonzero(self._power >= share * self._power.sum())
        return self.resized(int(strong_degrees.max(initial=0)))

    def norm(self) -> float:
        """Return the L2 norm of the Wigner function, which equals the square root of tr rho^2."""
        return float(np.sqrt(self._power.sum()))

    def spectrum(self) -> np.ndarray:
        """Return the angular power spectrum C_k = sum_q |rho_kq|^2 / (2k + 1)."""
        return self._power / (2 * np.arange(self.k_max + 1) + 1)

    def wigner(self, thetas: ArrayLike, phis: ArrayLike) -> np.ndarray:
        """Return the Wigner function on the grid of ``thetas`` and ``phis``, as an array [theta, phi]."""
        thetas, phis = real_array("thetas", thetas), real_array("phis", phis)
        doubles_on_a_ring = phis.size + _DOUBLES_FOR_AN_ORDER * self.k_max
        require_memory(_DOUBLE_BYTES * thetas.size * doubles_on_a_ring, "This grid", "Use fewer points.")
        return on_a_grid(self.values, thetas, phis)

    def husimi(self, j: float) -> "Multipoles":
        """Return the multipoles whose `wigner` is the Husimi function <theta, phi| rho |theta, phi> of a spin ``j``."""
        two_j = twice_j(j)
        coherent_state = kernels.outcome_table(two_j, np.array([two_j]), self.k_max)[0]  # t_k0 at m = j
        k = np.arange(self.k_max + 1)
        smoothing = coherent_state * np.sqrt(4 * np.pi / (2 * k + 1))
        return Multipoles(self.values * smoothing[:, None])

    def probabilities(self, theta: ArrayLike, phi: ArrayLike, j: float) -> np.ndarray:
        """Return the probabilities of m = +j ... -j along the axes (``theta``, ``phi``), with m as the last index."""
        two_j = twice_j(j)
        thetas, phis = paired_angles(theta, phi)
        values = resized(self.values, min(self.k_max, two_j))
        doubles = (two_j + 1) * (len(values) + thetas.size)  # the table of t_k0, and the result
        require_memory(_DOUBLE_BYTES * doubles, "p_m", "Use fewer axes or degrees.")
        means = kernels.project(values, real_array("theta", thetas.ravel()), real_array("phi", phis.ravel()))
        table = kernels.outcome_table(two_j, np.arange(two_j, -two_j - 1, -2), len(values) - 1)
        return (means @ table.T).reshape(*thetas.shape, two_j + 1)

    def moments(self, j: float) -> Moments:
        """Return the first and second moments of a spin ``j``. They depend only on the degrees up to 2."""
        two_j = twice_j(j)
        if self.k_max < min(2, two_j):
            raise InputError(f"Moments need the degrees through {min(2, two_j)}, and k_max is {self.k_max}.")
        moments = np.einsum("kqn,kq->n", moment_functionals(two_j).conj(), resized(self.values, 2)).real
        return Moments(moments[:3], moments[3:].reshape(3, 3))

    def to_matrix(self, j: float) -> np.ndarray:
        """Return the matrix rho_mm' = sum_kq rho_kq t_kq^{jmm'} of a spin ``j``, from the degrees up to 2j."""
        two_j = twice_j(j)
        check_matrix(two_j, "A density matrix")
        return from_bands(kernels.multipoles_to_bands(self.values, two_j, 0, two_j + 1))

    def to_qobj(self, j: float) -> "Qobj":
        """Return `to_matrix` as a `qutip.Qobj`. It is neither normalised nor made positive."""
        return to_qobj(self.to_matrix(j))


def shot_kernel(j: float, m: float, eta: ArrayLike) -> np.ndarray:
    """Return what one shot with the outcome (``j``, ``m``) adds to the Wigner function, at angles
    ``eta`` from its axis.

    That is the paper's Xi_jm(cos eta) = sum_k (2k+1)^(3/2) t_k0^{jmm} P_k(cos eta) / sqrt(4 pi).

    >>> shot_kernel(20, 16, np.linspace(0, np.pi, 2001)).max().round()
    np.float64(163.0)
    """
    two_j = check_degree(twice_j(j))
    if not abs(m) <= j or (j - m) % 1:
        raise InputError(f"m must be one of j, j - 1, ..., -j, got m = {m!r} for j = {j!r}.")
    eta = real_array("eta", eta)
    k = np.arange(two_j + 1)
    coefficients = kernels.outcome_table(two_j, np.array([round(2 * m)]), two_j)[0]
    terms = (2 * k + 1) ** 1.5 * coefficients
    return np.polynomial.legendre.legval(np.cos(eta), terms) / np.sqrt(4 * np.pi)
