"""What an estimator concludes."""

import html
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from spintomo.support.errors import InputError, unknown
from spintomo.support.limits import require_memory
from spintomo.support.notes import note_from_outside
from spintomo.support.tables import data_frame

from .noise import Blur, Noise
from .shots import Shots
from .states.blocks import BlockState
from .states.decohered import Decohered, in_blocks
from .states.local_state import LocalState, as_cheap_to_hold
from .states.local_wigner import wigner_at
from .states.matrices import state_array, to_qobj
from .states.mixture import Mixture
from .states.moments import Moments
from .states.multipoles import Multipoles, held_degree, is_too_fine, resized
from .values import number, real_array, twice_j

# The side of a plane of axes on which the whole state is taken to lie.
Hemisphere = Literal["north", "south", "+x", "-x", "+y", "-y", "+z", "-z"]

# Which degrees are resolved:
#   "determined"  all that the axes determine
#   "partial"     the same, and what they leave open is set to zero, so that a picture must stop before it
#   "supported"   only those that the axes' weights integrate; the higher ones are aliased
Resolution = Literal["determined", "partial", "supported"]

# How the noisy high degrees were suppressed:
#   "none"    not at all
#   "paper"   by the paper's laws, which blur the state as much again as the noise did
#   "wiener"  by keeping the share of each multipole that is signal
Damping = Literal["paper", "none", "wiener"]

# The main cause of the bias:
#   "unstated"     the estimator does not say
#   "blur"         only the recorded blur, and any aliasing
#   "shrinkage"    multipoles that are mostly noise are pulled toward zero
#   "projection"   a blurred estimate was made positive, which turns shot noise into a background
#   "regulariser"  a pull toward the most mixed state with the measured moments
#   "overfitting"  shot noise is taken for structure
Bias = Literal["unstated", "blur", "shrinkage", "projection", "regulariser", "overfitting"]


if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.image import AxesImage
    from pandas import DataFrame
    from qutip import Qobj

_BYTES_FOR_A_POINT = 200.0
_FAINTEST = 1e-3  # blur factor that can still be undone
_LIKELY_RANK = 128  # of a projected estimate; so few eigenvectors of a large matrix take a quarter of the time


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """An Estimate is a reconstructed state: its ``multipoles``, and what is needed to interpret them correctly.

    j: the nominal spin.
    blur: the damping that the multipoles carry, from the noise and from the estimator.
    state: the positive density matrix, if the estimator gives one. Above j = 5,000 it is too fine for
        multipoles, which then stop at degree 40; `wigner` shows all of it.
    blocks: in its place, one positive block for each total spin. The multipoles are then the sum of theirs.
    determined: [0, k, q] and [1, k, q] say whether the axes determine Re and Im of rho_kq;
        None means all of them.
    undetermined_share: if they do not, the share of the shots at whose atom number that is so.
    errors: standard errors of Re and Im in the same arrangement, once they have been computed.
    assumes_symmetric_spin: whether the atoms were taken to form one spin, of the largest j that they can.
    contradiction: how the shots refute that assumption, if they were found to.
    assumed_hemisphere: the side of the plane of the axes on which the state was taken to lie, if any.
    resolution: "determined" if it resolves every degree that the axes determine; "partial" if it
        also sets the rest to zero; "supported" if, as in backprojection, higher degrees are aliased.
    damping: "none", "paper" or "wiener".
    bias: its main cause: "blur", "shrinkage", "projection", "regulariser", "overfitting" or "unstated".
    shots_used: how many shots entered it, if the estimator says.
    ignored_effects: the names of the stated effects that are still in it, beyond ``blur``.
    notes: what the estimator chose, dropped or assumed, in sentences.
    diagnostics: further numbers, as JSON values.
    estimator, options, noise: how it was made; `reconstruct` fills these in.
    """

    multipoles: Multipoles
    j: float
    _: KW_ONLY
    blur: Blur = field(default_factory=Blur)
    state: Mixture | None = None
    blocks: BlockState | None = None
    determined: np.ndarray | None = None
    undetermined_share: float = 1.0
    errors: np.ndarray | None = None
    assumes_symmetric_spin: bool = True
    contradiction: str | None = None
    assumed_hemisphere: Hemisphere | None = None
    resolution: Resolution = "determined"
    damping: Damping = "none"
    bias: Bias = "unstated"
    shots_used: float | None = None
    ignored_effects: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    diagnostics: Mapping[str, Any] = field(default_factory=dict)
    estimator: str = ""
    options: Mapping[str, Any] = field(default_factory=dict)
    noise: Noise = field(default_factory=Noise)
    _checksum_of_shots: tuple[float, ...] | None = None  # by which `uncertainty` knows them again
    _untested_shots: Shots | None = None  # held until they have been tested for a ``contradiction``

    def __post_init__(self) -> None:
        if not isinstance(self.multipoles, Multipoles):
            raise InputError(f"An estimate needs Multipoles, got {type(self.multipoles).__name__}.")
        object.__setattr__(self, "j", twice_j(self.j) / 2)
        object.__setattr__(self, "notes", tuple(map(note_from_outside, self.notes)))
        object.__setattr__(self, "ignored_effects", tuple(self.ignored_effects))
        if not isinstance(self.assumes_symmetric_spin, bool):
            raise InputError(f"assumes_symmetric_spin must be True or False, got {self.assumes_symmetric_spin!r}.")
        if self.assumed_hemisphere is not None:
            _check_word("assumed_hemisphere", self.assumed_hemisphere, Hemisphere)
        _check_word("resolution", self.resolution, Resolution)
        _check_word("damping", self.damping, Damping)
        _check_word("bias", self.bias, Bias)
        if self.shots_used is not None:
            object.__setattr__(self, "shots_used", number("shots_used", self.shots_used, 0))

    def _headline(self) -> str:
        return f"Estimate({self.estimator or 'unnamed'}, j = {self.j:g}, k_max = {self.k_max})"

    def __repr__(self) -> str:
        return "\n  ".join([self._headline(), *self.notes])

    def _repr_html_(self) -> str:
        items = "".join(f"<li>{html.escape(note)}</li>" for note in self.notes)
        return f"<b>{html.escape(self._headline())}</b><ul>{items}</ul>"

    @property
    def k_max(self) -> int:
        """This is the highest degree of the multipoles."""
        return self.multipoles.k_max

    def wigner(self, thetas: ArrayLike, phis: ArrayLike) -> np.ndarray:
        """Return the Wigner function on the grid of ``thetas`` and ``phis``, as an array [theta, phi]."""
        if not is_too_fine(self.state):
            return self.multipoles.wigner(thetas, phis)
        thetas, phis = real_array("thetas", thetas), real_array("phis", phis)
        require_memory(_BYTES_FOR_A_POINT * thetas.size * phis.size, "This grid", "Use fewer points.")
        theta, phi = np.meshgrid(thetas, phis, indexing="ij")
        return wigner_at(self.state, theta.ravel(), phi.ravel()).reshape(theta.shape)

    def plot(self, ax: "Axes | None" = None) -> "AxesImage":
        """Draw the Wigner function as a flat map around the state, on ``ax`` or else in a new figure."""
        from spintomo.plots import flat_map

        return flat_map(ax, self)

    def to_frame(self) -> "DataFrame":
        """Return a pandas data frame of the multipoles with q >= 0, with their errors where those are known."""
        k, q = np.tril_indices(self.k_max + 1)
        values = self.multipoles.values[k, q]
        columns = {"k": k, "q": q, "real": values.real, "imag": values.imag}
        if self.errors is not None:
            missing = self.k_max + 1 - self.errors.shape[1]
            errors = np.pad(self.errors, ((0, 0), (0, missing), (0, missing)), constant_values=np.nan)
            columns["real_error"], columns["imag_error"] = errors[:, k, q]
        return data_frame(columns)

    def to_matrix(self, j: float | None = None) -> np.ndarray:
        """Return the density matrix with trace one, for the estimate's own spin or for ``j``.

        It carries the estimate's blur, and is positive only if the estimate is physical.
        """
        if self.blocks is not None:
            raise InputError("This estimate has a matrix for each total spin, and none for one. Use to_piqs().")
        j = self.j if j is None else j
        if self.state is not None and twice_j(j) == self.state.two_j:
            return self.state.matrix()
        matrix = self.multipoles.to_matrix(j)
        trace = np.trace(matrix).real
        if trace <= 0:
            raise InputError("This estimate has no positive trace. Use estimate.multipoles.to_qobj(j).")
        if self.state is None:
            return matrix / trace
        return nearest_mixture(matrix / trace).matrix()

    def to_qobj(self, j: float | None = None) -> "Qobj":
        """Return the density matrix of `to_matrix` as a `qutip.Qobj`."""
        return to_qobj(self.to_matrix(j))

    @property
    def spin_weights(self) -> dict[float, float] | None:
        """This maps each total spin J to its probability. It is None if the estimator does not fit them."""
        return None if self.blocks is None else self.blocks.spin_weights

    def to_piqs(self, atoms: int | None = None) -> "Qobj":
        """Return the density matrix in the Dicke basis of `qutip.piqs`. If the atom number varies, give ``atoms``."""
        if self.blocks is not None:
            return self.blocks.to_piqs(atoms)
        if self.state is None:
            raise InputError("This estimate is not positive. Use the estimator 'permutation-invariant'.")
        return BlockState.of_one_spin(self.state).to_piqs(atoms)

    @property
    def has_moments(self) -> bool:
        """This is True if the estimate reaches degree 2 and is sharp enough for `moments`."""
        return bool(self.k_max >= min(2, 2 * self.j) and self.blur.factors(2).min() >= _FAINTEST)

    def moments(self) -> Moments:
        """Return the first and second moments of the spin, corrected for the recorded blur.

        A component that the axes leave undetermined (see ``determined``) is not a measurement.
        """
        if self.blocks is not None:
            return self.blocks.moments()
        k_max = min(2, self.k_max)
        factors = self.blur.factors(k_max)
        if factors.min() < _FAINTEST:
            raise InputError(
                "The stated noise blurs the estimate so strongly that its moments cannot be recovered. Check the "
                "size and units of the noise."
            )
        return Multipoles(resized(self.multipoles.values, k_max) / factors).moments(self.j)


def _check_word(name: str, word: object, literal: Any) -> None:
    if not isinstance(word, str) or word not in get_args(literal):
        raise InputError(unknown(name, word, get_args(literal)))


Pictured = Estimate | Multipoles | Mixture  # whatever has a Wigner function


def fine_state_of(state: object) -> LocalState | None:
    """That of an estimate, or the state itself, if it is too fine for multipoles."""
    own = state.state if isinstance(state, Estimate) else state
    return own if is_too_fine(own) else None


def multipoles_of(name: str, state: object) -> Multipoles:
    """The multipoles of an argument that must be an estimate, multipoles, or a state."""
    if isinstance(state, Estimate):
        return state.multipoles
    if isinstance(state, Multipoles):
        return state
    state = as_pictured(name, state)
    if isinstance(state, Mixture):
        return Multipoles.from_state(state, held_degree(state))
    return multipoles_of(name, state)


def as_pictured(name: str, state: object) -> Pictured:
    """From a Qobj too."""
    if isinstance(state, Estimate | Multipoles | Mixture):
        return state
    if isinstance(state, BlockState | Decohered):
        return in_blocks(state).multipoles()
    if not hasattr(state, "full"):
        raise InputError(f"{name} must be an Estimate, Multipoles or a qutip.Qobj, got {type(state).__name__}.")
    array = state_array(state)
    return as_cheap_to_hold(Mixture(array)) if array.ndim == 1 else Multipoles.from_state(array)


def nearest_mixture(matrix: np.ndarray) -> Mixture:
    """The state closest to a Hermitian matrix in Hilbert-Schmidt distance.

    It has the same eigenvectors, and the eigenvalues projected onto the simplex.
    """
    if len(matrix) > 2 * _LIKELY_RANK:
        from scipy.linalg import eigh

        values, vectors = eigh(matrix, subset_by_index=(len(matrix) - _LIKELY_RANK, len(matrix) - 1))
        if values[0] > _shift_onto_simplex(values):  # the rank is higher
            values, vectors = eigh(matrix)
    else:
        values, vectors = np.linalg.eigh(matrix)
    shift = _shift_onto_simplex(values)
    keep = values > shift
    return Mixture(vectors[:, keep] * np.sqrt(values[keep] - shift))


def _shift_onto_simplex(ascending: np.ndarray) -> float:
    """Keeping the n largest eigenvalues, each must be lowered by an nth of their excess over a trace of one."""
    excess = np.cumsum(ascending[::-1]) - 1
    return float(np.max(excess / np.arange(1, ascending.size + 1)))
