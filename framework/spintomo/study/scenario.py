"""Validating a scenario file and turning it into a plan. Nothing here simulates or compiles."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pydantic import Field

from spintomo.host.contracts import Check, Estimator, LayoutGenerator, Plugin, Sampler, StateGenerator
from spintomo.host.registry import Registry
from spintomo.io.formats.archive import check_version
from spintomo.io.formats.noise import read_noise_table, split_noise_table
from spintomo.model.effects.contract import Effect
from spintomo.model.noise import stated_fields
from spintomo.model.states.local_state import LocalState
from spintomo.model.values import twice_j
from spintomo.moments.claim import ENTANGLED
from spintomo.support.errors import InputError, unknown
from spintomo.support.limits import DENSE_J, check_matrix, check_rows
from spintomo.support.options import Options, stored_options

from .catalogue import Scenario, read_scenario
from .changes import BUDGETS, NO_CHANGES, Changes, Table
from .fingerprint import Fingerprinter
from .metrics import METRICS
from .plan import CellPlan, Choice, Method, PartPlan, Plan, Setup
from .sweep import expand

VERSION = 1
_MOST_PICTURED_CELLS = 3


class _Part(Options):
    title: str = ""
    description: str = ""
    seed: int = Field(0, ge=0, strict=True)
    repeats: int = Field(1, ge=1, le=10_000_000, strict=True)
    shots_per_axis: int | None = Field(None, ge=1, le=10**15)
    shots: int | None = Field(None, ge=1, le=10**15)
    state: Table = Field(default_factory=dict)
    layout: Table = Field(default_factory=dict)
    sampler: Table = Field(default_factory=lambda: {"name": "stern-gerlach"})
    noise: Table = Field(default_factory=dict)
    estimators: list[Table] = Field(default_factory=list)
    checks: list[Table] = Field(default_factory=list)
    sweep: Table = Field(default_factory=dict)
    pictures: bool | None = None
    metrics: list[str] | None = None

    @classmethod
    def subject(cls) -> str:
        return "settings"


class _File(_Part):
    format_version: int = VERSION
    parts: list[Table] = Field(default_factory=list)


def table_of(plugin: Plugin) -> dict[str, Any]:
    """A plugin as a scenario names it."""
    return {"name": plugin.name, **stored_options(plugin, only_changed=True)}


@contextmanager
def _within(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}" if place else str(error)) from None


class _Planner:
    def __init__(self, registry: Registry, folder: Path, added_estimators: tuple[Table, ...]) -> None:
        self.added_estimators = added_estimators
        self.registry = registry
        self.folder = folder
        self.fingerprinter = Fingerprinter(registry)

    def choose(self, base: type[Plugin], table: Table, *reserved: str) -> Choice:
        if "name" not in table:
            known = ", ".join(self.registry.entries(base.kind))
            raise InputError(f'The {base.kind} needs a table with name = "...", one of: {known}.')
        options = {key: value for key, value in table.items() if key not in ("name", *reserved)}
        plugin = self.registry.create(base, table["name"], options).self_contained(self.folder)
        return Choice.of(plugin, self.registry, self.fingerprinter)

    def noise(self, table: Any) -> Table:
        """A noise table as the fields that a setup and a method share."""
        if isinstance(table, dict) and "file" in table:
            table = self._with_noise_file(table)
        plain, effects = split_noise_table(table)
        choices = [self.choose(Effect, effect) for effect in effects]
        return {
            "noise": stated_fields(plain),
            "noise_errors": plain.errors,
            "noise_correlations": plain.correlations,
            "effects": choices,
        }

    def _with_noise_file(self, table: Table) -> Table:
        """Effects are added to those of the file, and any other key replaces the file's."""
        own = {key: value for key, value in table.items() if key != "file"}
        _, own_effects = split_noise_table(own)
        stored = read_noise_table(self.folder / str(table["file"]))
        _, stored_effects = split_noise_table(stored)
        return stored | own | {"effects": [*stored_effects, *own_effects]}

    def setup(self, part: _Part) -> Setup:
        state = self.choose(StateGenerator, part.state, "j")
        if "j" not in part.state:
            raise InputError("The state needs its spin: add j = ... to its table.")
        noise = self.noise(part.noise)
        effects = [choice.create(Effect, self.registry) for choice in noise["effects"]]
        setup = Setup(
            state=state,
            j=twice_j(part.state["j"]) / 2,
            layout=self.choose(LayoutGenerator, part.layout),
            sampler=self.choose(Sampler, part.sampler),
            shots_per_axis=part.shots_per_axis,
            shots=part.shots,
            seed=part.seed,
            changes_atom_number=[effect.name for effect in effects if effect.stage == "atom-number"],
            **noise,
        )
        self.check_sizes(setup)
        return setup

    def check_sizes(self, setup: Setup) -> None:
        noise = setup.make_noise(self.registry)
        sampler = setup.sampler.create(Sampler, self.registry)
        sampler.check_noise(noise)
        atoms, _ = noise.atom_numbers(setup.j)
        if atoms[-1] > 2 * DENSE_J and not isinstance(setup.source(self.registry).at(setup.j), LocalState):
            check_matrix(int(atoms[-1]), "A scenario whose state is not localised")
        _, counts = setup.axes(self.registry)
        if not sampler.infinite:
            check_rows(counts.sum(dtype=float), "The shots", "Ask for fewer shots.")
        elif setup.shots or setup.shots_per_axis:
            raise InputError(f"The sampler {setup.sampler.name!r} gives infinite data. Remove the number of shots.")
        else:
            check_rows(counts.size * (atoms + 1.0).sum(), "The probabilities", "Use fewer axes or a smaller j.")

    def _added(self, part: _Part, parameters: Table) -> list[Table]:
        """They take those options that are swept for all estimators and that they have, and may refuse a cell."""
        labels = {table.get("label", table.get("name")) for table in part.estimators}
        added = []
        for table in self.added_estimators:
            options = self.registry.entry(Estimator.kind, table["name"]).plugin.model_fields
            swept = {name: parameters[f"estimators.{name}"] for name in options if f"estimators.{name}" in parameters}
            label = str(table.get("label", table["name"]))
            while label in labels:
                label += " (added)"
            labels.add(label)
            added.append(swept | {"may_refuse": True} | table | {"label": label})
        return added

    def methods(self, part: _Part, parameters: Table) -> list[Method]:
        methods: dict[str, Method] = {}
        for table in [*part.estimators, *self._added(part, parameters)]:
            choice = self.choose(Estimator, table, "label", "noise", "may_refuse")
            may_refuse = table.get("may_refuse", False)
            if not isinstance(may_refuse, bool):
                raise InputError(f"may_refuse must be true or false, got {may_refuse!r}.")
            label = str(table.get("label", choice.name))
            if label in methods:
                raise InputError(f'Two estimators are labelled {label!r}. Give each its own label = "...".')
            noise = self.noise(table.get("noise", part.noise))
            methods[label] = Method(label=label, estimator=choice, may_refuse=may_refuse, **noise)
        return list(methods.values())

    def cell(self, parameters: Table, settings: Table) -> CellPlan:
        with _within(", ".join(f"{key} = {value}" for key, value in parameters.items())):
            point = _Part(**settings)
            setup = self.setup(point)
            methods = self.methods(point, parameters)
            return CellPlan(parameters=parameters, setup=setup, methods=methods, repeats=point.repeats)

    def part(self, settings: Table) -> PartPlan:
        part = _Part(**settings)
        for metric in set(part.metrics or ()) - METRICS.keys():
            raise InputError(unknown("metric", metric, METRICS))
        cells = [self.cell(parameters, changed) for parameters, changed in expand(settings, part.sweep)]
        choices = [self.choose(Check, table) for table in part.checks]
        checks = [choice.create(Check, self.registry) for choice in choices]
        labels = {method.label for cell in cells for method in cell.methods}
        claims = {ENTANGLED, *self.registry.entries("witness")}
        for check in checks:
            for name in set(check.claim_names()) - claims:
                raise InputError(f"{check.subject()}: {unknown('claim', name, claims)}")
            for label in set(check.labels()) - labels:
                raise InputError(f"{check.subject()}: {unknown('estimator label', label, labels)}")
        return PartPlan(
            title=part.title,
            description=part.description,
            cells=cells,
            checks=choices,
            pictures=len(cells) <= _MOST_PICTURED_CELLS if part.pictures is None else part.pictures,
            keeps_shots=any(check.needs_shots for check in checks),
            metrics=part.metrics,
        )


def settings_of_part(tables: Table, own: Table) -> Table:
    """A part inherits the file's settings, but no number of shots if it gives one of its own."""
    not_inherited = {"format_version", "parts", "title", "description"}
    if own.keys() & BUDGETS:
        not_inherited |= BUDGETS
    return {key: value for key, value in tables.items() if key not in not_inherited} | own


def load_plan(scenario: Scenario, registry: Registry, changes: Changes = NO_CHANGES) -> Plan:
    """Read a scenario, given by path, by bundled name or as a dict, and check all that can be checked cheaply."""
    source = read_scenario(scenario)
    planner = _Planner(registry, Path() if source.path is None else source.path.parent, changes.estimators)
    with _within("" if source.path is None else source.path.name):
        check_version(source.tables.get("format_version", VERSION), VERSION, "The scenario")
        file = _File(**changes.of_the_file(source.tables))
        settings = changes.of_the_parts([settings_of_part(source.tables, own) for own in file.parts or [{}]])
        parts = []
        for number, own in enumerate(settings, 1):
            with _within(f"part {number}" if file.parts else ""):
                parts.append(planner.part(own))
    text = source.text + changes.comment
    return Plan(name=file.title or source.name, description=file.description, seed=file.seed, text=text, parts=parts)


def try_states(plan: Plan, registry: Registry) -> None:
    """Make each distinct state once, so that an impossible one is an error before any trial runs."""
    setups = {cell.setup.truth_key: cell.setup for part in plan.parts for cell in part.cells}
    for setup in setups.values():
        source = setup.source(registry)
        spins = [setup.j]
        if "sigma_atoms" in setup.noise:
            spins.append(setup.j + 0.5)
        for j in spins:
            with _within(f"state {setup.state.name!r}"):
                try:
                    source.prepared(j)
                except InputError:
                    raise
                except Exception:  # a plugin's own fault is reported by the trials that it fails
                    break
