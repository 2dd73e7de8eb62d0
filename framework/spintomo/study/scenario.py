"""Validating a scenario file and turning it into a plan. Nothing here simulates or compiles."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

from pydantic import Field

from ..errors import InputError, unknown
from ..host.contracts import Check, Estimator, LayoutGenerator, Plugin, Sampler, StateGenerator
from ..host.registry import Registry
from ..io.archive import check_version
from ..limits import check_matrix, check_rows
from ..model.noise import Noise
from ..model.values import twice_j
from ..options.settings import Options
from .catalogue import locate, read_toml
from .fingerprint import Fingerprinter
from .plan import CellPlan, Choice, Method, PartPlan, Plan, Setup
from .sweep import expand

VERSION = 1
Table = dict[str, Any]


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

    @classmethod
    def subject(cls) -> str:
        return "settings"


class _File(_Part):
    format_version: int = VERSION
    parts: list[Table] = Field(default_factory=list)


@contextmanager
def _within(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}" if place else str(error)) from None


def _noise(table: Any) -> dict[str, float]:
    known = [field.name for field in fields(Noise)]
    if not isinstance(table, dict):
        raise InputError(f"noise must be a table, got {table!r}.")
    for key in table:
        if key not in known:
            raise InputError("noise: " + unknown("key", key, known))
    return {name: value for name, value in asdict(Noise(**table)).items() if value}


class _Planner:
    def __init__(self, registry: Registry, folder: Path) -> None:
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

    def setup(self, part: _Part) -> Setup:
        state = self.choose(StateGenerator, part.state, "j")
        if "j" not in part.state:
            raise InputError("The state needs its spin: add j = ... to its table.")
        setup = Setup(
            state=state,
            j=twice_j(part.state["j"]) / 2,
            layout=self.choose(LayoutGenerator, part.layout),
            sampler=self.choose(Sampler, part.sampler),
            noise=_noise(part.noise),
            shots_per_axis=part.shots_per_axis,
            shots=part.shots,
            seed=part.seed,
        )
        atoms, _ = Noise(**setup.noise).atom_numbers(setup.j)
        check_matrix(int(atoms[-1]), "A scenario")
        _, counts = setup.axes(self.registry)
        if not setup.sampler.create(Sampler, self.registry).infinite:
            check_rows(counts.sum(dtype=float), "The shots", "Ask for fewer shots.")
        elif part.shots or part.shots_per_axis:
            raise InputError(f"The sampler {setup.sampler.name!r} gives infinite data. Remove the number of shots.")
        else:
            check_rows(counts.size * (atoms + 1.0).sum(), "The probabilities", "Use fewer axes or a smaller j.")
        return setup

    def methods(self, part: _Part) -> list[Method]:
        methods: dict[str, Method] = {}
        for table in part.estimators:
            choice = self.choose(Estimator, table, "label", "noise")
            label = str(table.get("label", choice.name))
            if label in methods:
                raise InputError(f'Two estimators are labelled {label!r}. Give each its own label = "...".')
            methods[label] = Method(label=label, estimator=choice, noise=_noise(table.get("noise", part.noise)))
        return list(methods.values())

    def part(self, settings: Table) -> PartPlan:
        part, cells = _Part(**settings), []
        for parameters, changed in expand(settings, part.sweep):
            with _within(", ".join(f"{key} = {value}" for key, value in parameters.items())):
                point = _Part(**changed)
                setup, methods = self.setup(point), self.methods(point)
            cells.append(CellPlan(parameters=parameters, setup=setup, methods=methods, repeats=point.repeats))
        choices = [self.choose(Check, table) for table in part.checks]
        checks = [choice.create(Check, self.registry) for choice in choices]
        labels = {method.label for cell in cells for method in cell.methods}
        for check in checks:
            for label in set(check.labels()) - labels:
                raise InputError(f"{check.subject()}: {unknown('estimator label', label, labels)}")
        return PartPlan(
            title=part.title,
            description=part.description,
            cells=cells,
            checks=choices,
            pictures=len(cells) <= 3 if part.pictures is None else part.pictures,
            keeps_shots=any(check.needs_shots for check in checks),
        )


def load_plan(scenario: str | os.PathLike[str], registry: Registry) -> Plan:
    """Read a scenario, given by path or bundled name, and check everything that can be checked cheaply."""
    path = locate(scenario)
    text, tables = read_toml(path)
    planner = _Planner(registry, path.parent)
    with _within(path.name):
        check_version(tables.get("format_version", VERSION), VERSION, "The scenario")
        file = _File(**tables)
        shared = {k: v for k, v in tables.items() if k not in ("format_version", "parts", "title", "description")}
        parts = []
        for number, own in enumerate(file.parts or [{}], 1):
            with _within(f"part {number}" if file.parts else ""):
                has_budget = own.keys() & {"shots", "shots_per_axis"}
                inherited = {k: v for k, v in shared.items() if not (has_budget and k.startswith("shots"))}
                parts.append(planner.part(inherited | own))
    return Plan(name=file.title or path.stem, description=file.description, seed=file.seed, text=text, parts=parts)


def try_states(plan: Plan, registry: Registry) -> None:
    """Make each distinct state once, so that an impossible one is an error before any trial runs."""
    for setup in {cell.setup.truth_key: cell.setup for part in plan.parts for cell in part.cells}.values():
        source = setup.source(registry)
        for j in (setup.j, setup.j + 0.5) if "sigma_atoms" in setup.noise else (setup.j,):
            with _within(f"state {setup.state.name!r}"):
                try:
                    source.at(j)
                except InputError:
                    raise
                except Exception:  # a plugin's own fault is reported by the trials that it fails
                    break
