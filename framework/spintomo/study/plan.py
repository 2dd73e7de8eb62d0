"""A scenario with its sweeps expanded and its options validated: plain data that can travel and be stored."""

import hashlib
import json
from collections.abc import Iterator
from functools import cached_property
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from spintomo import __version__
from spintomo.host.contracts import LayoutGenerator, Plugin, Sampler, StateGenerator
from spintomo.host.registry import Registry
from spintomo.model.effects.contract import Effect
from spintomo.model.layout import Layout
from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.model.states.source import Source
from spintomo.support.options import stored_options

from .fingerprint import Fingerprinter

P = TypeVar("P", bound=Plugin)


def content_hash(*content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:32]


class _Data(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)


class Choice(_Data):
    """A plugin, its version, and the options that differ from their defaults.

    The last word of ``version`` is the fingerprint of its code. The fingerprint's ``sources`` and ``doubt`` travel to
    the workers, but are neither stored nor part of any key.
    """

    kind: str
    name: str
    options: dict[str, Any]
    version: str
    sources: dict[str, str] = Field(default_factory=dict, exclude=True)
    doubt: str = Field("", exclude=True)

    @classmethod
    def of(cls, plugin: Plugin, registry: Registry, fingerprinter: Fingerprinter) -> "Choice":
        options = stored_options(plugin, only_changed=True)
        entry = registry.entry(plugin.kind, plugin.name)
        fingerprint = fingerprinter.of(entry, options)
        return cls(
            kind=plugin.kind,
            name=plugin.name,
            options=options,
            version=f"{entry.version} {fingerprint.digest}",
            sources=fingerprint.sources,
            doubt=fingerprint.doubt,
        )

    @property
    def declared_version(self) -> str:
        """The version without the fingerprint."""
        return self.version.rpartition(" ")[0]

    def create(self, base: type[P], registry: Registry) -> P:
        return registry.create(base, self.name, self.options)


class _WithNoise(_Data):
    """``noise`` lists those of the five noises that are on."""

    noise: dict[str, float]
    noise_errors: dict[str, float] = Field(default_factory=dict)
    noise_correlations: dict[str, dict[str, float]] = Field(default_factory=dict)
    effects: list[Choice] = Field(default_factory=list)

    def make_noise(self, registry: Registry) -> Noise:
        effects = [choice.create(Effect, registry) for choice in self.effects]
        fields: dict[str, Any] = self.noise
        return Noise(**fields, errors=self.noise_errors, effects=effects, correlations=self.noise_correlations)


_RECENT_SOURCE: WeakKeyDictionary[Registry, tuple[tuple[str, float], Source]] = WeakKeyDictionary()


class Setup(_WithNoise):
    """Everything that decides the shots of one cell."""

    state: Choice
    j: float
    layout: Choice
    sampler: Choice
    shots_per_axis: int | None
    shots: int | None
    seed: int
    changes_atom_number: list[str] = Field(default_factory=list)  # the effects that do

    @property
    def choices(self) -> tuple[Choice, ...]:
        return self.state, self.layout, self.sampler, *self.effects

    @cached_property
    def entropy(self) -> int:
        """The seed of the shots. It leaves out versions, so that an upgrade draws the same numbers."""
        plugins = [(choice.name, choice.options) for choice in self.choices]
        return int(content_hash(plugins, self.j, self.noise, self.shots_per_axis, self.shots, self.seed), 16)

    @cached_property
    def key(self) -> str:
        return content_hash(self.entropy, [choice.version for choice in self.choices])

    @cached_property
    def truth_key(self) -> str:
        on_atom_number = [choice.model_dump() for choice in self.effects if choice.name in self.changes_atom_number]
        return content_hash(self.state.model_dump(), self.j, self.noise.get("sigma_atoms"), *on_atom_number)

    def source(self, registry: Registry) -> Source:
        """Cells in a row often share their state, which is then prepared once."""
        key = self.state.model_dump_json(), self.j
        recent = _RECENT_SOURCE.get(registry)
        if recent is None or recent[0] != key:
            recent = _RECENT_SOURCE[registry] = key, Source(self.state.create(StateGenerator, registry).make, self.j)
        return recent[1]

    def axes(self, registry: Registry) -> tuple[Layout, np.ndarray]:
        """The layout, and the shots on each of its axes."""
        layout = self.layout.create(LayoutGenerator, registry).make()
        if self.sampler.create(Sampler, registry).infinite:
            return layout, layout.allocate(1)
        return layout, layout.allocate(self.shots_per_axis, self.shots)

    def planned_layout(self, registry: Registry) -> Layout:
        """The two in one."""
        layout, counts = self.axes(registry)
        return Layout(layout.theta, layout.phi, layout.weight, counts)

    def simulate(self, repeat: int, registry: Registry, source: Source | None = None) -> Shots:
        rng = np.random.default_rng([self.entropy, repeat])
        sampler = self.sampler.create(Sampler, registry)
        return sampler(source or self.source(registry), *self.axes(registry), self.make_noise(registry), rng)


class Method(_WithNoise):
    """An estimator under its label, and the noise that it assumes. If it ``may_refuse``, a refusal is no failure."""

    label: str
    estimator: Choice
    host: str = __version__
    may_refuse: bool = False

    @property
    def choices(self) -> tuple[Choice, ...]:
        return self.estimator, *self.effects

    @cached_property
    def key(self) -> str:
        """What a noise without effects or errors lacks is left out, so that the keys of stored trials hold."""
        further = [choice.model_dump() for choice in self.effects]
        if self.noise_errors:
            further.append(self.noise_errors)
        if self.noise_correlations:
            further.append(self.noise_correlations)
        return content_hash(self.estimator.model_dump(), self.noise, self.host, *further)


def in_words(parameters: dict[str, Any]) -> str:
    """Swept values, as a title."""
    shown = {key: value for key, value in parameters.items() if key != "estimators"}
    return ", ".join(f"{key.split('.')[-1]} = {value}" for key, value in shown.items())


class CellPlan(_Data):
    """One point of a sweep."""

    parameters: dict[str, Any]
    setup: Setup
    methods: list[Method]
    repeats: int

    @property
    def label(self) -> str:
        """The swept values in a few words."""
        return in_words(self.parameters)


class PartPlan(_Data):
    """Cells, and the checks that judge them together. ``metrics`` are those to plot, if the scenario names any."""

    title: str
    description: str
    cells: list[CellPlan]
    checks: list[Choice]
    pictures: bool
    keeps_shots: bool
    metrics: list[str] | None = None


class Plan(_Data):
    """A whole scenario; ``text`` is its file."""

    name: str
    description: str
    seed: int
    text: str
    parts: list[PartPlan]

    def trial_choices(self) -> Iterator[Choice]:
        """Every use of a plugin in a trial."""
        for part in self.parts:
            for cell in part.cells:
                yield from cell.setup.choices
                for method in cell.methods:
                    yield from method.choices

    def choices(self) -> Iterator[Choice]:
        """Every use of a plugin."""
        yield from self.trial_choices()
        for part in self.parts:
            yield from part.checks
