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
    """One estimator on the shots of one repeat. ``metrics`` are its columns in trials.csv."""

    repeat: int
    metrics: dict[str, Any]
    _cell: "Cell" = field(repr=False)
    _method: str = field(repr=False)  # the estimator's label

    @cached_property
    def estimate(self) -> Estimate:
        return self._cell._read_estimate(self._method, self.repeat)

    @property
    def shots(self) -> Shots:
        return self._cell.shots(self.repeat)


class Cell(ABC):
    """One point of a sweep: a state, a layout and a noise, with ``repeats`` independent sets of shots.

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
        """The true state as a function of j."""

    @property
    @abstractmethod
    def truth(self) -> Multipoles:
        """The true multipoles, averaged over the atom number."""

    @cached_property
    def true_moments(self) -> Moments:
        """Those of the spin, averaged over the atom number. Of several total spins, `truth` does not hold them."""
        if self.source.is_one_spin:
            return self.truth.moments(self.j)
        atoms, chances = self.noise.atom_numbers(self.j)
        return Moments.averaged(self.source.each(atoms, lambda _, state: moments_of_any(state)), chances)

    @property
    @abstractmethod
    def layout(self) -> Layout:
        """The axes, with the number of shots on each."""

    @property
    def total_shots(self) -> int:
        """In one repeat."""
        return int(np.sum(self.layout.allocate()))

    @property
    @abstractmethod
    def infinite(self) -> bool:
        """Whether the shots are exact probabilities."""

    @abstractmethod
    def estimator(self, label: str) -> Estimator:
        """The plugin behind a label."""

    @abstractmethod
    def witnesses(self, options: Mapping[str, Mapping[str, Any]] | None = None) -> list[Witness]:
        """One of each that the study knows, with the ``options`` under its name, or else its default ones."""

    @abstractmethod
    def shots(self, repeat: int) -> Shots:
        """The shots that all estimators saw in this repeat."""

    @abstractmethod
    def trials(self, label: str) -> Iterator[Trial]:
        """The finished trials of one estimator."""

    @abstractmethod
    def map_shots(self, figure: Callable[[Shots, int], T]) -> Iterator[T]:
        """``figure(shots, repeat)`` for each repeat in turn, on the workers if that pays. It must not use the cell."""

    @abstractmethod
    def map_trials(self, label: str, figure: Callable[[Shots, Estimate], T]) -> Iterator[T]:
        """The same with ``figure(shots, estimate)``, for the finished trials of one estimator."""

    def map_repeats(self, work: Callable[[int], T], count: int) -> Iterator[T]:
        """``work(number)`` for so many numbers from zero, on the workers if that pays. It must not use the cell."""
        return map(work, range(count))

    def first(self, label: str) -> Trial:
        """The first finished trial of one estimator."""
        return next(self.trials(label))

    @abstractmethod
    def _read_estimate(self, label: str, repeat: int) -> Estimate: ...


@dataclass(frozen=True, eq=False)
class Study:
    """The cells of one part of a scenario."""

    cells: Sequence[Cell]

    def __iter__(self) -> Iterator[tuple[Cell, str, str]]:
        """Each cell with each of its estimators' labels, and a title for the two."""
        for cell in self.cells:
            for label in cell.estimators:
                title = f"{label}, {cell.label}" if cell.label else label
                yield cell, label, title
