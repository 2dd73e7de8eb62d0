"""What a check sees of the trials of a scenario. Everything is read on demand, one trial at a time."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from spintomo.model.estimate import Estimate
from spintomo.model.layout import Layout
from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.model.states.decohered import moments_of_any
from spintomo.model.states.moments import Moments
from spintomo.model.states.multipoles import Multipoles
from spintomo.model.states.source import Source

from .estimator import Estimator
from .witness import Witness

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Trial:
    """A Trial is the run of one estimator on the shots of one repeat. ``metrics`` are its columns in trials.csv."""

    repeat: int
    metrics: dict[str, Any]
    _cell: "Cell" = field(repr=False)
    _method: str = field(repr=False)  # the estimator's label

    @cached_property
    def estimate(self) -> Estimate:
        """This is the estimate that the trial gave."""
        return self._cell._read_estimate(self._method, self.repeat)

    @property
    def shots(self) -> Shots:
        """These are the shots that the estimator saw."""
        return self._cell.shots(self.repeat)


class Cell(ABC):
    """A Cell is one simulated experiment of a scenario: a state, a layout and a noise, with ``repeats`` sets of shots.

    ``parameters`` are its swept values, ``label`` the same in words, and ``estimators`` the labels
    of those that finished a trial.
    """

    parameters: dict[str, Any]
    label: str
    repeats: int
    j: float
    noise: Noise
    estimators: list[str]

    @property
    @abstractmethod
    def source(self) -> Source:
        """This is the true state as a function of j."""

    @property
    @abstractmethod
    def truth(self) -> Multipoles:
        """These are the true multipoles, averaged over the atom number."""

    @cached_property
    def true_moments(self) -> Moments:
        """These are the true moments of the spin, averaged over the atom number. They hold for several
        total spins too.
        """
        if self.source.is_one_spin:
            return self.truth.moments(self.j)
        atoms, chances = self.noise.atom_numbers(self.j)
        return Moments.averaged(self.source.each(atoms, lambda _, state: moments_of_any(state)), chances)

    @property
    @abstractmethod
    def layout(self) -> Layout:
        """These are the axes, with the number of shots on each."""

    @property
    def total_shots(self) -> int:
        """This is the number of shots in one repeat."""
        return int(np.sum(self.layout.allocate()))

    @property
    @abstractmethod
    def infinite(self) -> bool:
        """This is True if the shots are exact probabilities."""

    @abstractmethod
    def estimator(self, label: str) -> Estimator:
        """Return the estimator that has this ``label``."""

    @abstractmethod
    def witnesses(self, options: Mapping[str, Mapping[str, Any]] | None = None) -> list[Witness]:
        """Return each known witness, with the ``options`` under its name or else its default ones."""

    @abstractmethod
    def shots(self, repeat: int) -> Shots:
        """Return the shots that all estimators saw in this ``repeat``."""

    @abstractmethod
    def trials(self, label: str) -> Iterator[Trial]:
        """Return the finished trials of the estimator with this ``label``."""

    @abstractmethod
    def map_shots(self, figure: Callable[[Shots, int], T]) -> Iterator[T]:
        """Yield ``figure(shots, repeat)`` for each repeat. It may run on the workers, so it must not use the cell."""

    @abstractmethod
    def map_trials(self, label: str, figure: Callable[[Shots, Estimate], T]) -> Iterator[T]:
        """Yield ``figure(shots, estimate)`` for each finished trial of one estimator, as `map_shots` does."""

    def map_repeats(self, work: Callable[[int], T], count: int) -> Iterator[T]:
        """Yield ``work(number)`` for ``count`` numbers from zero, as `map_shots` does."""
        return map(work, range(count))

    def first(self, label: str) -> Trial:
        """Return the first finished trial of the estimator with this ``label``."""
        return next(self.trials(label))

    @abstractmethod
    def _read_estimate(self, label: str, repeat: int) -> Estimate: ...


@dataclass(frozen=True, eq=False)
class Study:
    """A Study holds the cells of one part of a scenario, as a check receives them."""

    cells: Sequence[Cell]

    def __iter__(self) -> Iterator[tuple[Cell, str, str]]:
        """Each cell with each of its estimators' labels, and a title for the two."""
        for cell in self.cells:
            for label in cell.estimators:
                title = f"{label}, {cell.label}" if cell.label else label
                yield cell, label, title
