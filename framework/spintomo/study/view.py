"""A cell whose trials are read from the store."""

import io
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, TypeVar

from spintomo.analysis.certification import witnesses_in
from spintomo.host import study
from spintomo.host.contracts import Estimator, Sampler
from spintomo.host.registry import Registry
from spintomo.host.study import Study, Trial
from spintomo.host.witness import Witness
from spintomo.io.formats.estimate import parse_estimate
from spintomo.io.formats.shots import parse_shots
from spintomo.model.estimate import Estimate
from spintomo.model.layout import Layout
from spintomo.model.shots import Shots
from spintomo.model.states.multipoles import Multipoles
from spintomo.model.states.source import Source

from .errands import Errand, Stored, figures_of
from .parcel import Parcel
from .plan import CellPlan
from .store import Store, shots_name, truth_name
from .team import Team
from .worker import parse_truth

__all__ = ["StoredCell", "Study"]

T = TypeVar("T")


class StoredCell(study.Cell):
    """``only`` names the labels of the estimators to show; all by default.

    ``missing_trials`` counts their trials that failed or have not run.
    """

    def __init__(
        self,
        plan: CellPlan,
        store: Store,
        registry: Registry,
        only: Sequence[str] | None = None,
        team: Team | None = None,
        parcel: Parcel | None = None,
    ) -> None:
        self._setup = plan.setup
        self._store = store
        self._team = team or Team()
        self._parcel = parcel or Parcel()
        self._registry = registry
        self._methods = {method.label: method for method in plan.methods if only is None or method.label in only}
        self.parameters = plan.parameters
        self.label = plan.label
        self.repeats = plan.repeats
        self.j = plan.setup.j
        self.noise = plan.setup.make_noise(registry)
        self.estimators = []
        self.missing_trials = 0
        for label, method in self._methods.items():
            self.missing_trials += plan.repeats - store.count_settled(plan.setup.key, method, plan.repeats)
            if store.count_done(plan.setup.key, method.key, plan.repeats):
                self.estimators.append(label)

    @property
    def refusal(self) -> str | None:
        """Why an estimator refused the first repeat, if one did."""
        records = (self._store.get(self._setup.key, method.key, 0) for method in self._methods.values())
        return next((record.failure for record in records if record is not None and record.is_refusal), None)

    @cached_property
    def source(self) -> Source:
        return self._setup.source(self._registry)

    @property
    def truth(self) -> Multipoles:
        stored = self._store.blob(truth_name(self._setup.truth_key))
        if stored is None:
            return self.source.multipoles(self.noise)
        return parse_truth(stored)

    @cached_property
    def layout(self) -> Layout:
        return self._setup.planned_layout(self._registry)

    @property
    def infinite(self) -> bool:
        return self._setup.sampler.create(Sampler, self._registry).infinite

    def estimator(self, label: str) -> Estimator:
        return self._methods[label].estimator.create(Estimator, self._registry)

    def witnesses(self, options: Mapping[str, Mapping[str, Any]] | None = None) -> list[Witness]:
        return witnesses_in(self._registry, options)

    def shots(self, repeat: int) -> Shots:
        stored = self._store.blob(shots_name(self._setup.key, repeat))
        if stored is None:
            return self._setup.simulate(repeat, self._registry, self.source)
        return parse_shots(io.BytesIO(stored))

    def trials(self, label: str) -> Iterator[Trial]:
        method = self._methods[label]
        for repeat in range(self.repeats):
            record = self._store.get(self._setup.key, method.key, repeat)
            if record is not None and record.failure is None:
                yield Trial(repeat, record.metrics, self, label)

    def _figures(self, figure: Callable[..., T], repeats: Iterator[Stored]) -> Iterator[T]:
        errand = Errand(figure, self._setup, self._parcel)
        return figures_of(errand, repeats, self.repeats, self._registry, self.source, self._team)

    def map_repeats(self, work: Callable[[int], T], count: int) -> Iterator[T]:
        errand = Errand(work, self._setup, self._parcel, needs_shots=False)
        numbers = (Stored(number, None) for number in range(count))
        return figures_of(errand, numbers, count, self._registry, self.source, self._team)

    def _stored(self, repeat: int, label: str | None = None) -> Stored:
        shots = self._store.blob(shots_name(self._setup.key, repeat))
        if label is None:
            return Stored(repeat, shots)
        return Stored(repeat, shots, self._store.estimate(self._setup.key, self._methods[label].key, repeat))

    def map_shots(self, figure: Callable[[Shots, int], T]) -> Iterator[T]:
        return self._figures(figure, (self._stored(repeat) for repeat in range(self.repeats)))

    def map_trials(self, label: str, figure: Callable[[Shots, Estimate], T]) -> Iterator[T]:
        return self._figures(figure, (self._stored(trial.repeat, label) for trial in self.trials(label)))

    def _read_estimate(self, label: str, repeat: int) -> Estimate:
        content = self._store.estimate(self._setup.key, self._methods[label].key, repeat)
        return parse_estimate(io.BytesIO(content), self._registry)
