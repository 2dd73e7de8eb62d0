"""The true state of a simulated experiment, as a function of its atom number."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from spintomo import kernels
from spintomo.model.noise import Noise
from spintomo.model.values import number, twice_j
from spintomo.support import progress
from spintomo.support.errors import InputError
from spintomo.support.limits import MAX_DEGREE, MAX_J

from .averaging import pairs_of_rules
from .decohered import AnyState, any_state, multipoles_of_any, undisturbed
from .local_state import LocalState
from .mixture import Mixture
from .multipoles import Multipoles, held_degree, is_too_fine

T = TypeVar("T")
_AGREEMENT = 1e-9  # between the multipoles from two sets of atom numbers, far below any shot noise
_SMALLEST_THREADED_J = 100  # a smaller state spends its time in Python, which threads cannot share
_LARGEST_THREADED_J = 2000  # a larger one may take too much memory to be held once for each thread
_STATES_AT_A_TIME = 8  # whose multipoles are held before they are added up
_AMPLITUDES_OF_A_SMALL_STATE = 10_000
_MOST_KEPT_STATES = 400  # of such states, which take 64 MB at most
_ROUNDING_POWER = 1e-26  # share of the power in a degree that holds only rounding error
_NEGLIGIBLE_POWER = 1e-20  # the same for an average, which is only as good as _AGREEMENT
_LARGE_ATOM_NUMBER = 4  # standard deviations above the mean, where the state's finest detail is looked up
_DEGREE_MARGIN = 1.1  # for the states at other atom numbers
_NEGLIGIBLE_WEIGHT = 1e-12  # of an atom number
_POINTS_FOR_A_FINE_STATE = 40  # over all likely atom numbers, which is several for each standard deviation
_DEGREE_OF_A_FINE_TRUTH = 100


@dataclass(frozen=True)
class Source:
    """A Source is a state that can be prepared at any spin: ``make(j)`` returns it, and ``j`` is the mean spin."""

    make: Callable[[float], Any]
    j: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "j", twice_j(number("j", self.j, 0.5, MAX_J)) / 2)

    def at(self, j: float) -> Mixture:
        """Return the state at the spin ``j``, which must be one symmetric spin."""
        return Mixture.from_state(self.prepared(j))

    def prepared(self, j: float) -> AnyState:
        """Return the state of 2j atoms, which need not be one symmetric spin."""
        if j == self.j:
            return self._mean_state
        state = self._small_states.get(j) or self._prepare(j)
        is_small = isinstance(state, Mixture) and state.own_factor.size <= _AMPLITUDES_OF_A_SMALL_STATE
        if is_small and not isinstance(state, LocalState) and len(self._small_states) < _MOST_KEPT_STATES:
            self._small_states[j] = state
        return state

    @cached_property
    def _small_states(self) -> dict[float, AnyState]:
        """Every repeat of a study needs them again, at each atom number."""
        return {}

    @cached_property
    def _mean_state(self) -> AnyState:
        return self._prepare(self.j)

    def _prepare(self, j: float) -> AnyState:
        state = any_state(self.make(j))
        if state.two_j != twice_j(j):
            raise InputError(
                f"The state has j = {state.two_j / 2:g} where j = {j:g} is needed. If the atom number fluctuates, "
                "give a function of j, such as spintomo.state_function(name), in place of one fixed state."
            )
        return state

    @property
    def is_one_spin(self) -> bool:
        """This is False for atoms that have several total spins."""
        return isinstance(self._mean_state, Mixture)

    @property
    def fine_state(self) -> LocalState | None:
        """This is the state at the mean spin if its features are too small for multipoles, and else None."""
        state = self.prepared(self.j)
        return state if isinstance(state, Mixture) and is_too_fine(state) else None

    def each(self, atoms: np.ndarray, use: Callable[[int, AnyState], T]) -> list[T]:
        """Return ``use(index, state)`` for the state at each number of ``atoms``. Large spins share the threads."""
        with progress.task("Preparing the state at each atom number", atoms.size) as advance:

            def one(index: int) -> T:
                result = use(index, self.prepared(atoms[index] / 2))
                advance()
                return result

            is_light = self.j <= _LARGEST_THREADED_J or isinstance(undisturbed(self._mean_state), LocalState)
            if atoms.size == 1 or self.j < _SMALLEST_THREADED_J or not is_light:
                return [one(index) for index in range(atoms.size)]
            with kernels.single_threaded_blas():
                return kernels.thread_map(one, range(atoms.size))

    def multipoles(self, noise: Noise, k_max: int | None = None) -> Multipoles:
        """Return the true multipoles, averaged over the atom number that the ``noise`` gives.

        Without ``k_max`` they stop where the rest is negligible, or for a `fine_state` at degree 100.
        """
        atoms, weights = noise.atom_numbers(self.j)
        if self.fine_state is not None:
            return self._low_multipoles(atoms, weights, k_max)
        if atoms.size == 1:
            if k_max is not None:
                return multipoles_of_any(self.prepared(self.j), k_max)
            return self._trimmed_multipoles(self.j, _ROUNDING_POWER)
        if k_max is None:
            k_max = self._degree_needed(atoms[-1], noise.sigma_atoms)

        for rule, other_rule in pairs_of_rules(atoms, weights):
            one, other = self._average(*rule, k_max), self._average(*other_rule, k_max)
            if np.abs(one - other).max() < _AGREEMENT:
                return Multipoles((one + other) / 2)
        return Multipoles(self._average(atoms, weights, k_max))

    def _low_multipoles(self, atoms: np.ndarray, weights: np.ndarray, k_max: int | None) -> Multipoles:
        """Of a state that is too fine for more. Its few levels change smoothly over the atom numbers."""
        stride = max(1, atoms.size // _POINTS_FOR_A_FINE_STATE)
        degree = _DEGREE_OF_A_FINE_TRUTH if k_max is None else k_max
        return Multipoles(self._average(atoms[::stride], weights[::stride], degree))

    def _trimmed_multipoles(self, j: float, share: float) -> Multipoles:
        state = self.prepared(j)
        whole = multipoles_of_any(state, held_degree(state) if isinstance(state, Mixture) else None)
        return whole.trimmed(share)

    def _degree_needed(self, most_atoms: int, sigma_atoms: float) -> int:
        """The degree above which the states at all likely atom numbers are negligible."""
        many_atoms = min(most_atoms, int(2 * self.j + _LARGE_ATOM_NUMBER * sigma_atoms))
        reach = self._trimmed_multipoles(many_atoms / 2, _NEGLIGIBLE_POWER).k_max
        return min(int(_DEGREE_MARGIN * reach) + 2, most_atoms, MAX_DEGREE)

    def _average(self, atoms: np.ndarray, weights: np.ndarray, k_max: int) -> np.ndarray:
        """The weighted mean of rho_kq over these atom numbers, as [k, q]."""

        def multipoles_of(_index: int, state: AnyState) -> np.ndarray:
            return multipoles_of_any(state, k_max).values

        matters = np.abs(weights) > _NEGLIGIBLE_WEIGHT * weights.sum()
        atoms, weights = atoms[matters], weights[matters]
        total = np.zeros((k_max + 1, k_max + 1), complex)
        for start in range(0, atoms.size, _STATES_AT_A_TIME):
            batch = slice(start, start + _STATES_AT_A_TIME)
            terms = self.each(atoms[batch], multipoles_of)
            total += sum(weight * term for weight, term in zip(weights[batch], terms))
        return total / weights.sum()
