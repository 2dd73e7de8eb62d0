"""Validating a plugin."""

import inspect
import os
from pathlib import Path
from typing import Any

from spintomo import kernels
from spintomo.app.folders import check_figure_format, claim_for_trials, job_identity, write_page
from spintomo.app.run.job import FILES, check_path, checked_workers, given_or_installed
from spintomo.app.run.summary import StudySummary
from spintomo.host.contracts import KINDS, Estimator, Plugin
from spintomo.host.plugin_file import registry_with
from spintomo.host.registry import Registry, using
from spintomo.io.write.files import OutputFolder
from spintomo.model.values import number
from spintomo.study.catalogue import as_toml
from spintomo.study.judging import Judgement, judge
from spintomo.study.plan import PartPlan, Plan
from spintomo.study.runner import run_trials
from spintomo.study.scenario import load_plan, table_of
from spintomo.study.store import Record, Store, open_for_run
from spintomo.study.team import Team
from spintomo.support import progress
from spintomo.support.errors import InputError, unknown
from spintomo.testing.scenarios import SPINS, Table, parts_for
from spintomo.testing.suite import Case, conformance_cases

from .outcomes import Outcome, outcome_of_case
from .result import Validation
from .summary import ValidationSummary
from .timing import Timing, time_against_j

_SHARED = {"seed": 1, "pictures": False}  # by all parts
TOLERANCE = 1e-3
_LEAST_TOLERANCE = 1e-14
_LOOSER_AT_LOW_RANK = 5  # an iteration nears a pure state slowly


def named_plugin(name: str, options: dict[str, Any], registry: Registry) -> Plugin:
    """From NAME or KIND/NAME. Where two kinds share a name, the one that comes first in a simulation is meant."""
    kind, _, name = name.rpartition("/")
    if kind and kind not in KINDS:
        raise InputError(f"{unknown('kind of plugin', kind, KINDS)} The name of a file must end in .py.")
    kinds = [kind] if kind else [each for each in KINDS if name.lower() in registry.entries(each)]
    if not kinds:
        known = {known for each in KINDS for known in registry.entries(each)}
        raise InputError(f"{unknown('plugin', name, known)} Or give a Python file that defines one.")
    return registry.create(KINDS[kinds[0]], name, options)


def _instance(plugin: object, registry: Registry) -> Plugin:
    if isinstance(plugin, str):
        return named_plugin(plugin, {}, registry)
    if inspect.isclass(plugin) and issubclass(plugin, Plugin) and not inspect.isabstract(plugin):
        return plugin()
    if not isinstance(plugin, Plugin):
        raise InputError(f"validate takes a plugin or its name, got {plugin!r}.")
    return plugin


class _Run:
    """The tests of one plugin. Its scenario runs part by part, so that it can stop at a failure or at a budget."""

    def __init__(self, store: Store, registry: Registry, team: Team, fail_fast: bool) -> None:
        self._store = store
        self._registry = registry
        self._team = team
        self._fail_fast = fail_fast
        self._tables: list[Table] = []
        self._parts: list[PartPlan] = []
        self.cases: list[Outcome] = []
        self.judgements: list[Judgement] = []
        self.reused = 0

    @property
    def should_stop(self) -> bool:
        statuses = {case.status for case in self.cases} | {judgement.status for judgement in self.judgements}
        return self._fail_fast and "failed" in statuses

    def try_cases(self, cases: list[Case], plugin: Plugin) -> None:
        for case in progress.track(cases, "Conformance"):
            if not self.should_stop:
                self.cases.append(outcome_of_case(case, plugin))

    def try_parts(self, tables: list[Table]) -> None:
        if not tables or self.should_stop:
            return
        plan = load_plan(_SHARED | {"parts": tables}, self._registry)
        batches = [[index] for index in range(len(tables))] if self._fail_fast else [list(range(len(tables)))]
        for batch in batches:
            if self.should_stop:
                return
            some = plan.model_copy(update={"parts": [plan.parts[index] for index in batch]})
            self.reused += run_trials(some, self._store, self._registry, self._team)
            self.judgements += judge(some, self._store, self._registry, self._team)
            self._tables += [tables[index] for index in batch]
            self._parts += some.parts

    def time(self, estimator: Estimator) -> Timing:
        """In this process, with no other trial beside it."""
        last: list[Any] = []

        def run_last_cell(table: Table) -> Record:
            plan = load_plan(_SHARED | {"parts": [table]}, self._registry)
            cell = plan.parts[0].cells[-1]
            self.reused += self._store.count_settled(cell.setup.key, cell.methods[0], 1)
            run_trials(plan, self._store, self._registry)
            last[:] = plan.parts
            return self._store.get(cell.setup.key, cell.methods[0].key, 0) or Record("The trial did not run.")

        timing = time_against_j(estimator, run_last_cell)
        self._tables.append(timing.part)
        self._parts += last
        return timing

    def plan(self, name: str) -> Plan:
        """Of the parts that have run, those with plots first."""
        order = sorted(range(len(self._parts)), key=lambda index: not self._parts[index].metrics)
        text = as_toml(_SHARED | {"title": name, "parts": [self._tables[index] for index in order]})
        parts = [self._parts[index] for index in order]
        return Plan(name=name, description="", seed=_SHARED["seed"], text=text, parts=parts)


def _test(plugin: Plugin, run: _Run, tolerance: float) -> Timing | None:
    cases = conformance_cases(plugin, tolerance=tolerance)
    run.try_cases([case for case in cases if not case.is_large], plugin)
    run.try_parts(parts_for(plugin, _LOOSER_AT_LOW_RANK * tolerance))
    if not isinstance(plugin, Estimator) or run.should_stop:
        return None
    timing = run.time(plugin)
    large = [case for case in cases if case.is_large]
    if timing.allows_the_papers_size:
        run.try_cases(large, plugin)
    else:
        reason = f"The times at smaller spins suggest that j = {SPINS[-1]} could take very long."
        run.cases += [Outcome("skipped", case.title, reason) for case in large]
    return timing


@kernels.single_threaded_blas()
def validate(
    plugin: str | Plugin | type[Plugin],
    out: str | os.PathLike[str] | None = None,
    *,
    tolerance: float = TOLERANCE,
    fail_fast: bool = False,
    workers: int | None = 1,
    registry: Registry | None = None,
    figures: str | None = None,
) -> Validation:
    """Test a plugin of any kind, write a report, and return what passed and what failed.

    Every plugin goes through the conformance suite. An estimator is also tried on infinite data and under each
    noise, compared with the built-in ones and the Cramér–Rao bound, and timed. A witness is tried for its false
    alarms, power and errors, and a sampler or an effect against the exact distributions.

    plugin: an instance, a class, or the name of an installed one. "check/negativity" also names its kind.
    out: the folder; results/validate-NAME by default. Trials that it holds already are not run again.
    tolerance: the relative error that an estimator is allowed on infinite data.
    fail_fast: whether to stop at the first failure.
    workers, registry, figures: as for `run_scenario`.
    """
    from .page import validation_page  # loads matplotlib, which an input error must not wait for

    check_figure_format(figures)
    if out is not None:
        check_path("out", out, "the path of a folder")
    workers = checked_workers(workers)
    tolerance = number("tolerance", tolerance, _LEAST_TOLERANCE, 1)
    registry = given_or_installed(registry)
    instance = _instance(plugin, registry)
    registry = registry_with([type(instance)], registry)
    path = Path(out or Path("results", f"validate-{instance.name}"))
    with using(registry), OutputFolder(path, FILES) as folder:
        claim_for_trials(folder, job_identity("validate", instance.kind, table_of(instance)))
        with open_for_run(folder.path) as store:
            with Team(workers) as team:  # the workers give back their memory before the report is drawn
                run = _Run(store, registry, team, fail_fast)
                timing = _test(instance, run, tolerance)
            plan = run.plan(f"Validation of the {instance.subject()}")
            store.put_plan(plan)
            study = StudySummary(plan, run.judgements, store, registry, folder)
            summary = ValidationSummary(instance, run.cases, study, timing, was_stopped=run.should_stop)
            results = summary.results()
            folder.write_json("results.json", results)
            write_page(folder, validation_page(summary), figures)
            return Validation(folder.path, results, run.reused)
