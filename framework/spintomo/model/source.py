"""The true state of a simulated experiment, as a function of its atom number."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from .. import kernels, progress
from ..errors import InputError
from ..limits import MAX_DEGREE
from .mixture import Mixture
from .multipoles import Multipoles
from .noise import Noise
from .values import twice_j

T = TypeVar("T")
_AGREEMENT = 1e-9


@dataclass(frozen=True)
class Source:
    """A state that can be prepared at any spin: ``make(j)`` returns it, and ``j`` is the mean."""

    make: Callable[[float], Any]
    j: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "j", twice_j(self.j) / 2)

    def at(self, j: float) -> Mixture:
        """The state at one spin."""
        return self._mean_state if j == self.j else self._prepare(j)

    @cached_property
    def _mean_state(self) -> Mixture:
        return self._prepare(self.j)

    def _prepare(self, j: float) -> Mixture:
        state = Mixture.from_state(self.make(j))
        if state.two_j != twice_j(j):
            raise InputError(
                f"The state has j = {state.two_j / 2:g} where j = {j:g} is needed. If the atom number fluctuates, "
                "give a function of j, such as spintomo.state_function(name), in place of one fixed state."
            )
        return state

    def each(self, atoms: np.ndarray, use: Callable[[int, Mixture], T]) -> list[T]:
        """``use(index, state)`` for the state at each of these atom numbers; large spins share the threads."""
        with progress.task("Preparing the state at each atom number", atoms.size) as advance:

            def one(index: int) -> T:
                result = use(index, self.at(atoms[index] / 2))
                advance()
                return result

            if atoms.size == 1 or not 100 <= self.j <= 2000:
                return [one(index) for index in range(atoms.size)]
            with kernels.single_threaded_blas():
                return kernels.thread_map(one, range(atoms.size))

    def multipoles(self, noise: Noise, k_max: int | None = None) -> Multipoles:
        """The true multipoles: rho_kq averaged over the atom number.

        Without ``k_max`` they stop where the rest is negligible.
        """
        atoms, weights = noise.atom_numbers(self.j)
        if atoms.size == 1:
            whole = Multipoles.from_state(self.at(self.j), min(atoms[0], MAX_DEGREE) if k_max is None else k_max)
            return whole.trimmed(1e-26) if k_max is None else whole
        if k_max is None:
            upper = min(atoms[-1], int(2 * self.j + 4 * noise.sigma_atoms)) / 2
            reach = Multipoles.from_state(self.at(upper), min(round(2 * upper), MAX_DEGREE)).trimmed(1e-20).k_max
            k_max = min(int(1.1 * reach) + 2, atoms[-1], MAX_DEGREE)

        def average(picked: slice) -> np.ndarray:
            total, chosen = np.zeros((k_max + 1, k_max + 1), complex), atoms[picked]
            for start in range(0, chosen.size, 8):
                terms = self.each(
                    chosen[start : start + 8], lambda _, state: Multipoles.from_state(state, k_max).values
                )
                total += sum(weight * term for weight, term in zip(weights[picked][start:], terms))
            return total / weights[picked].sum()

        # A Gaussian average of a function that is smooth in j needs few points. Two grids of
        # opposite parity that agree show that it is; anything else gets every atom number.
        stride = 2 * int(noise.sigma_atoms / 2.6)
        if stride > 4:
            one, other = (average(slice(start, None, stride)) for start in (0, stride // 2 | 1))
            if np.abs(one - other).max() < _AGREEMENT:
                return Multipoles((one + other) / 2)
        return Multipoles(average(slice(None)))
