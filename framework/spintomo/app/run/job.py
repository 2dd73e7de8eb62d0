"""Running a scenario."""

import logging
import os
import tomllib
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

from spintomo import kernels
from spintomo.app.folders import check_figure_format, claim_for_scenario, shows_other_kind_than_a_study, write_page
from spintomo.host.contracts import Estimator
from spintomo.host.plugin_file import registry_with
from spintomo.host.registry import Registry, installed, resolve, using
from spintomo.io.write.files import OutputFolder
from spintomo.model.values import expect, whole
from spintomo.study.catalogue import Scenario, as_toml, read_scenario
from spintomo.study.changes import Changes
from spintomo.study.forecast import Forecast, forecast, foreseen_failures
from spintomo.study.judging import Judgement, judge
from spintomo.study.plan import Plan
from spintomo.study.runner import run_trials
from spintomo.study.scenario import load_plan, table_of, try_states
from spintomo.study.store import FILE, Store, open_for_run
from spintomo.study.team import Team
from spintomo.support.errors import InputError

from .result import StudyResult
from .summary import StudySummary

_MOST_WORKERS = 1024
FILES = ("report.html", "results.json", "trials.csv")


def _conclude(
    plan: Plan, judgements: list[Judgement], store: Store, folder: OutputFolder, registry: Registry, figures: str | None
) -> dict[str, Any]:
    """Write trials.csv, results.json and the report, and return the content of results.json."""
    from .page import study_page  # loads matplotlib, which an input error must not wait for

    study = StudySummary(plan, judgements, store, registry, folder)
    results = study.results()
    folder.write_json("results.json", results)
    write_page(folder, study_page(study), figures)
    return results


def _folder(scenario: Scenario, out: str | os.PathLike[str] | None) -> Path:
    return Path(out or Path("results", read_scenario(scenario).name))


def check_path(name: str, value: object, meaning: str) -> None:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{name} must be {meaning}, got {type(value).__name__}.")


def _check_scenario(scenario: object) -> None:
    if not isinstance(scenario, Mapping):
        check_path("scenario", scenario, "the path of a TOML file, the name of a bundled scenario, or a dict")


def _check_executor(executor: object, workers: object) -> None:
    if not hasattr(executor, "submit"):
        raise InputError(f"executor must be a concurrent.futures.Executor, got {type(executor).__name__}.")
    if workers != 1:
        raise InputError("Give either workers or an executor, not both.")


def checked_workers(workers: int | None) -> int | None:
    return None if workers is None else whole("workers", workers, 1, _MOST_WORKERS)


def given_or_installed(registry: Registry | None) -> Registry:
    return installed() if registry is None else expect("registry", registry, Registry)


def _planned(
    scenario: Scenario, registry: Registry, estimators: Sequence[str | Estimator], changes: Mapping[str, Any] | None
) -> tuple[Registry, Plan]:
    """The plan with its changes, and a registry that knows the added estimators."""
    if isinstance(estimators, str | Estimator):
        estimators = [estimators]
    if not isinstance(changes, Mapping | None) or not all(isinstance(key, str) for key in changes or ()):
        raise InputError(f'changes must map dotted keys to values, as in {{"noise.sigma_n": 3}}, got {changes!r}.')
    with using(registry):
        added = [resolve(Estimator, estimator, {}) for estimator in estimators]
    registry = registry_with([type(estimator) for estimator in added], registry)
    values = tomllib.loads(as_toml(changes or {}))
    with using(registry):
        return registry, load_plan(scenario, registry, Changes(values, tuple(map(table_of, added))))


@kernels.single_threaded_blas()
def run_scenario(
    scenario: Scenario,
    out: str | os.PathLike[str] | None = None,
    *,
    workers: int | None = 1,
    executor: Executor | None = None,
    registry: Registry | None = None,
    figures: str | None = None,
    estimators: Sequence[str | Estimator] = (),
    changes: Mapping[str, Any] | None = None,
) -> StudyResult:
    """Run the trials and checks of a ``scenario``, write a report, and return a `StudyResult`.

    The scenario is a path, a bundled name or a dict. The folder ``out`` is results/NAME by default.

    Trials that the folder holds already are not run again. Another job's results are kept aside in a subfolder.

    workers: processes to use; None takes all cores if the study is long enough to repay that. As
        with any process pool, a script must then guard its call with ``if __name__ == "__main__":``.
    executor: any `concurrent.futures.Executor` to run the trials on instead, such as Dask's.
    registry: the plugins; by default the installed ones.
    figures: "pdf", "svg" or "png", to write each figure for a paper beside a CSV of its numbers.
    estimators: names or instances, to add to every cell. What they refuse is listed, and is no failure.
    changes: values that replace the scenario's, by dotted key, such as ``{"repeats": 50, "noise.sigma_n": 3}``.
    """
    _check_scenario(scenario)
    check_figure_format(figures)
    if out is not None:
        check_path("out", out, "the path of a folder")
    if executor is not None:
        _check_executor(executor, workers)
    workers = checked_workers(workers)
    registry, plan = _planned(scenario, given_or_installed(registry), estimators, changes)
    with using(registry):
        try_states(plan, registry)
        for sentence in foreseen_failures(plan, registry):
            logging.getLogger("spintomo").warning("%s", sentence)
    with using(registry), OutputFolder(_folder(scenario, out), FILES) as folder:
        claim_for_scenario(folder, read_scenario(scenario), plan)
        with open_for_run(folder.path) as store:
            store.put_plan(plan)
            with Team(workers) as team:  # the workers give back their memory before the report is drawn
                reused = run_trials(plan, store, registry, team, executor)
                judgements = judge(plan, store, registry, team)
            return StudyResult(folder.path, _conclude(plan, judgements, store, folder, registry, figures), reused)


@kernels.single_threaded_blas()
def rebuild_report(
    folder: str | os.PathLike[str], *, registry: Registry | None = None, figures: str | None = None
) -> StudyResult:
    """Redo the checks and the report from the trials stored in ``folder``, and return a `StudyResult`.

    ``registry`` and ``figures`` are as for `run_scenario`.
    """
    check_path("folder", folder, "the path of a results folder")
    check_figure_format(figures)
    registry = given_or_installed(registry)
    if not Path(folder, FILE).is_file():
        raise InputError(f"{folder} holds no {FILE}. Name a folder that spintomo run has written.")
    with using(registry), OutputFolder(folder, FILES) as output, Store(output.path) as store:
        if shows_other_kind_than_a_study(output.path):
            output.keep_results_aside()
        plan = store.plan()
        judgements = judge(plan, store, registry)
        return StudyResult(output.path, _conclude(plan, judgements, store, output, registry, figures))


def forecast_scenario(
    scenario: str,
    out: Path | None,
    registry: Registry,
    estimators: Sequence[Estimator] = (),
    changes: Mapping[str, Any] | None = None,
) -> list[Forecast]:
    """The trials that a run would make. Nothing is written."""
    registry, plan = _planned(scenario, registry, estimators, changes)
    failures = foreseen_failures(plan, registry)
    if failures:
        raise InputError(" ".join(failures))
    folder = _folder(scenario, out)
    if not (folder / FILE).is_file():
        return forecast(plan, None, registry)
    with OutputFolder(folder, ()), Store(folder) as store:
        return forecast(plan, store, registry)
