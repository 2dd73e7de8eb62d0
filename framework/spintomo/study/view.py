"""What a check sees of the stored trials. Everything is read on demand, one trial at a time."""

import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..host.contracts import Estimator, Sampler
from ..host.registry import Registry
from ..io.estimate_file import parse_estimate
from ..io.shots_file import parse_shots
from ..model.estimate import Estimate
from ..model.layout import Layout
from ..model.multipoles import Multipoles
from ..model.noise import Noise
from ..model.shots import Shots
from ..model.source import Source
from .plan import CellPlan, Method
from .store import Store, shots_name, truth_name
from .worker import parse_truth


@dataclass(frozen=True, eq=False)
class Trial:
    """One estimator on the shots of one repeat. ``metrics`` are its columns in trials.csv."""

    repeat: int
    metrics: dict[str, Any]
    _cell: "Cell" = field(repr=False)
    _method: Method = field(repr=False)

    @cached_property
    def estimate(self) -> Estimate:
        content = self._cell._store.estimate(self._cell._plan.setup.key, self._method.key, self.repeat)
        return parse_estimate(io.BytesIO(content))

    @property
    def shots(self) -> Shots:
        return self._cell.shots(self.repeat)


class Cell:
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

    def __init__(self, plan: CellPlan, store: Store, registry: Registry, only: Sequence[str] | None = None) -> None:
        self._plan, self._store, self._registry = plan, store, registry
        self.parameters, self.label, self.repeats = plan.parameters, plan.label, plan.repeats
        self.j, self.noise = plan.setup.j, Noise(**plan.setup.noise)
        self._methods = {method.label: method for method in plan.methods if only is None or method.label in only}
        done = {k: store.count_done(plan.setup.key, m.key, plan.repeats) for k, m in self._methods.items()}
        self.estimators = [label for label, count in done.items() if count]
        self._missing = len(done) * plan.repeats - sum(done.values())

    @cached_property
    def source(self) -> Source:
        """The true state as a function of j."""
        return self._plan.setup.source(self._registry)

    @property
    def truth(self) -> Multipoles:
        """The true multipoles, averaged over the atom number."""
        stored = self._store.blob(truth_name(self._plan.setup.truth_key))
        return self.source.multipoles(self.noise) if stored is None else parse_truth(stored)

    @cached_property
    def layout(self) -> Layout:
        """The axes, with the number of shots on each."""
        layout, counts = self._plan.setup.axes(self._registry)
        return Layout(layout.theta, layout.phi, layout.weight, counts)

    @property
    def total_shots(self) -> int:
        """In one repeat."""
        return int(np.sum(self.layout.allocate()))

    @property
    def infinite(self) -> bool:
        """Whether the shots are exact probabilities."""
        return self._plan.setup.sampler.create(Sampler, self._registry).infinite

    def estimator(self, label: str) -> Estimator:
        """The plugin behind a label."""
        return self._methods[label].estimator.create(Estimator, self._registry)

    def shots(self, repeat: int) -> Shots:
        """The shots that all estimators saw in this repeat."""
        stored = self._store.blob(shots_name(self._plan.setup.key, repeat))
        if stored is None:
            return self._plan.setup.simulate(repeat, self._registry, self.source)
        return parse_shots(io.BytesIO(stored))

    def trials(self, label: str) -> Iterator[Trial]:
        """The finished trials of one estimator."""
        method = self._methods[label]
        for repeat in range(self.repeats):
            record = self._store.get(self._plan.setup.key, method.key, repeat)
            if record is not None and record.failure is None:
                yield Trial(repeat, record.metrics, self, method)

    def first(self, label: str) -> Trial:
        """The first finished trial of one estimator."""
        return next(self.trials(label))


@dataclass(frozen=True, eq=False)
class Study:
    """The cells of one part of a scenario."""

    cells: Sequence[Cell]

    def __iter__(self) -> Iterator[tuple[Cell, str, str]]:
        """Each cell with each of its estimators' labels, and a title for the two."""
        for cell in self.cells:
            for label in cell.estimators:
                yield cell, label, f"{label}, {cell.label}" if cell.label else label
