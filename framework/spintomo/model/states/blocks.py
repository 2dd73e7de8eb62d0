"""A permutation-invariant state of atoms: one positive block for each total spin J.

N atoms hold d_J equal copies of each spin J = N/2, N/2 - 1, ..., and collective measurements cannot tell the copies
apart. A block here is the sum over its copies, so its trace is the chance p_J. `qutip.piqs` has the same convention.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from spintomo.model.values import frozen, whole
from spintomo.support.errors import InputError
from spintomo.support.limits import MAX_DEGREE, require_memory
from spintomo.support.matplotlib_import import import_matplotlib
from spintomo.support.wording import listed

from .matrices import SOLVER_ERROR
from .mixture import Mixture
from .moments import Moments
from .multipoles import Multipoles

if TYPE_CHECKING:
    from qutip import Qobj

_ROUNDING = 1e-16  # an eigenvalue below it, in a state of trace one, is rounding error
_MOST_ATOMS_FROM_PIQS = 10_000
_BYTES_FOR_A_SPARSE_ELEMENT = 80.0  # with its indices, and the copies on the way to a Qobj


def total_spins(atoms: int) -> range:
    """Twice each total spin that the atoms may have, from the top down."""
    return range(atoms, -1, -2)


def copies(atoms: int, two_j: int) -> int:
    """d_J = C(N, N/2 - J) - C(N, N/2 - J - 1)."""
    singlets = (atoms - two_j) // 2
    return math.comb(atoms, singlets) * (two_j + 1) // (atoms - singlets + 1)


def factor_of(matrix: np.ndarray) -> np.ndarray:
    """F with F F^dagger = matrix, without the eigenvalues that are negative or rounding error."""
    weights, kets = np.linalg.eigh(matrix)
    keep = weights > _ROUNDING
    return kets[:, keep] * np.sqrt(weights[keep])


@dataclass(frozen=True, eq=False)
class Block:
    """A Block is the part p_J rho_J = F F^dagger of a state of so many ``atoms`` that has the total spin J.

    The ``factor`` F has the rows m = +J ... -J.
    """

    atoms: int
    factor: np.ndarray

    @property
    def two_j(self) -> int:
        """This is twice the total spin J."""
        return len(self.factor) - 1

    @cached_property
    def weight(self) -> float:
        """This is the probability p_J of the total spin."""
        return float(np.vdot(self.factor, self.factor).real)

    @cached_property
    def state(self) -> Mixture:
        """This is rho_J, with trace one. A block with J = 0 has none."""
        return Mixture(self.factor)

    def matrix(self) -> np.ndarray:
        """Return the matrix p_J rho_J."""
        return self.factor @ self.factor.conj().T

    def multipoles(self, k_max: int) -> Multipoles:
        """Return the multipoles of rho_J, with trace one, through the degree ``k_max``."""
        if not self.two_j:
            return Multipoles([[1.0]]).resized(k_max)
        return Multipoles.from_state(self.state, k_max)

    def moments(self) -> Moments:
        """Return the first and second moments of rho_J, with trace one."""
        if not self.two_j:
            return Moments(np.zeros(3), np.zeros((3, 3)))
        return self.multipoles(2).moments(self.two_j / 2)


@dataclass(frozen=True, init=False, eq=False, repr=False)
class BlockState:
    """A BlockState is a permutation-invariant state, held as one `Block` for each total spin and atom number.

    The weights of the blocks are scaled to add up to one.
    """

    is_one_spin: ClassVar[bool] = False

    blocks: tuple[Block, ...]

    def __init__(self, blocks: Iterable[Block]) -> None:
        occupied = [block for block in blocks if block.weight > 0]
        occupied.sort(key=lambda block: (-block.atoms, -block.two_j))
        norm = math.sqrt(sum(block.weight for block in occupied))
        scaled = tuple(Block(block.atoms, frozen(block.factor.astype(complex) / norm)) for block in occupied)
        object.__setattr__(self, "blocks", scaled)

    @classmethod
    def of_one_spin(cls, state: Mixture) -> "BlockState":
        """Return the symmetric ``state`` as a single block."""
        return cls([Block(state.two_j, state.factor)])

    def __repr__(self) -> str:
        return f"BlockState({listed([str(atoms) for atoms in self.atom_numbers])} atoms, {len(self.blocks)} blocks)"

    @property
    def atom_numbers(self) -> dict[int, float]:
        """This maps each atom number to its probability, from the largest number down."""
        chances: dict[int, float] = defaultdict(float)
        for block in self.blocks:
            chances[block.atoms] += block.weight
        return dict(chances)

    @property
    def two_j(self) -> int:
        """This is the commonest atom number."""
        chances = self.atom_numbers
        return max(chances, key=lambda atoms: chances[atoms])

    @property
    def spin_weights(self) -> dict[float, float]:
        """This maps each possible total spin J to its probability, summed over the atom numbers."""
        possible = {two_j for atoms in self.atom_numbers for two_j in total_spins(atoms)}
        weights = {two_j / 2: 0.0 for two_j in sorted(possible, reverse=True)}
        for block in self.blocks:
            weights[block.two_j / 2] += block.weight
        return weights

    def given(self, atoms: int) -> "BlockState":
        """Return the state post-selected on so many ``atoms``."""
        if atoms not in self.atom_numbers:
            raise InputError(f"atoms must be one of those of the state, {list(self.atom_numbers)}, got {atoms!r}.")
        return BlockState(block for block in self.blocks if block.atoms == atoms)

    def multipoles(self, k_max: int | None = None) -> Multipoles:
        """Return the weighted sum of the blocks' multipoles, which is the paper's Wigner function for several spins."""
        if k_max is None:
            k_max = min(max(self.atom_numbers), MAX_DEGREE)
        return Multipoles(sum(block.weight * block.multipoles(k_max).values for block in self.blocks))

    def moments(self) -> Moments:
        """Return the first and second moments of the total spin."""
        return Moments.averaged([block.moments() for block in self.blocks], [block.weight for block in self.blocks])

    def to_piqs(self, atoms: int | None = None) -> "Qobj":
        """Return the density matrix in the Dicke basis of `qutip.piqs`. If the atom number varies, give ``atoms``."""
        from scipy.sparse import block_diag, csr_matrix

        if atoms is None and len(self.atom_numbers) > 1:
            raise InputError(f"The state has the atom numbers {list(self.atom_numbers)}. Choose one with atoms.")
        state = self.given(self.two_j if atoms is None else atoms)
        elements = sum((block.two_j + 1) ** 2 for block in state.blocks)
        require_memory(_BYTES_FOR_A_SPARSE_ELEMENT * elements, "A matrix of qutip.piqs", "Use fewer atoms.")
        matrices = {two_j: csr_matrix((two_j + 1, two_j + 1)) for two_j in total_spins(state.two_j)}
        for block in state.blocks:
            matrices[block.two_j] = csr_matrix(block.matrix())
        import_matplotlib()  # before QuTiP does
        import qutip

        return qutip.Qobj(block_diag(list(matrices.values()), format="csr"), isherm=True)


def _sparse_matrix(rho: Any) -> Any:
    from scipy.sparse import csr_array, issparse

    if hasattr(rho, "data_as"):
        rho = rho.to("csr").data_as("csr_matrix")
    try:
        return csr_array(rho if issparse(rho) else np.asarray(rho, complex), dtype=complex)
    except (TypeError, ValueError):
        raise InputError(f"rho must be a qutip.Qobj or a square array, got {type(rho).__name__}.") from None


def _require_a_state(matrices: list[np.ndarray]) -> None:
    trace = sum(np.trace(matrix).real for matrix in matrices)
    if abs(trace - 1) > SOLVER_ERROR:
        raise InputError(f"rho must have trace one, got {trace:.8g}. Normalise it with unit().")
    if max(np.abs(matrix - matrix.conj().T).max() for matrix in matrices) > SOLVER_ERROR:
        raise InputError("rho is not Hermitian. Pass a state, not a general operator.")
    eigenvalues = np.concatenate([np.linalg.eigvalsh(matrix) for matrix in matrices])
    if eigenvalues[eigenvalues < 0].sum() < -SOLVER_ERROR:
        raise InputError(
            f"rho has the negative eigenvalue {eigenvalues.min():.3g}, so it is not a state. "
            "Tighten the tolerances of the solver that gave it."
        )


def from_piqs(rho: Any, atoms: int) -> BlockState:
    """Return a state that can be simulated, from a density matrix ``rho`` of so many ``atoms`` in `qutip.piqs` form.

    Its blocks run from J = N/2 down, each with the rows m = +J ... -J and the trace p_J.

    >>> from qutip.piqs import piqs
    >>> from_piqs(piqs.dicke(4, 1, 0), atoms=4).spin_weights
    {2.0: 0.0, 1.0: 1.0, 0.0: 0.0}
    """
    atoms = whole("atoms", atoms, 1, _MOST_ATOMS_FROM_PIQS)
    matrix = _sparse_matrix(rho)
    edges = np.cumsum([0, *(two_j + 1 for two_j in total_spins(atoms))])
    if matrix.shape != (edges[-1], edges[-1]):
        raise InputError(
            f"In the Dicke basis of qutip.piqs, a density matrix of {atoms} atoms has {edges[-1]} rows and columns, "
            f"got {matrix.shape}. Check atoms. A state of one spin needs no conversion."
        )
    if not np.isfinite(matrix.data).all():
        raise InputError("rho holds NaN or infinity. Check how it was computed.")
    elements = matrix.tocoo()
    is_between_blocks = np.searchsorted(edges, elements.row, "right") != np.searchsorted(edges, elements.col, "right")
    if np.abs(elements.data[is_between_blocks]).max(initial=0) > SOLVER_ERROR:
        raise InputError(
            f"rho has elements between different total spins of {atoms} atoms, which no permutation-invariant "
            "state has. Check atoms, and that it is in the Dicke basis of qutip.piqs."
        )
    matrices = [matrix[start:end, start:end].toarray() for start, end in pairwise(edges)]
    _require_a_state(matrices)
    return BlockState(Block(atoms, factor_of(block)) for block in matrices)
