"""Running a scenario."""

import os
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spintomo import kernels
from spintomo.app.folders import check_figure_format, claim_for_scenario, shows_other_kind_than_a_study, write_page
from spintomo.app.results import STUDY_FORMAT, results_json
from spintomo.host.registry import Registry, installed, using
from spintomo.io.write.files import OutputFolder
from spintomo.model.values import expect, whole
from spintomo.study.catalogue import Scenario, read_scenario
from spintomo.study.forecast import Forecast, forecast
from spintomo.study.plan import Plan
from spintomo.study.runner import run_trials
from spintomo.study.scenario import load_plan, try_states
from spintomo.study.store import FILE, Store, open_for_run
from spintomo.study.tally import write_trials
from spintomo.study.team import Team
from spintomo.support.errors import InputError
from spintomo.support.tables import PrintsAsTable, Rows, data_frame

from .summary import StudySummary

if TYPE_CHECKING:
    from pandas import DataFrame

_MOST_WORKERS = 1024
_FILES = ("report.html", "results.json", "trials.csv")


@dataclass(frozen=True, repr=False)
class StudyResult(PrintsAsTable):
    """``results`` is the content of results.json in ``folder``; ``reused`` trials were stored already."""

    folder: Path
    results: dict[str, Any]
    reused: int = 0

    @property
    def ok(self) -> bool:
        """Whether no check and no trial failed."""
        failed_checks = [check for check in self.results["checks"] if check["status"] == "failed"]
        return not failed_checks and not self.results["trials"]["failed"]

    def _table(self) -> tuple[Rows, list[str]]:
        rows = [[check["status"], check["name"], check["part"]] for check in self.results["checks"]]
        return [["verdict", "check", "part"], *rows], [f"{self.results['trials']['done']} trials are in {self.folder}."]

    def to_frame(self) -> "DataFrame":
        """A row for each estimator in each cell, with the means over its trials, as a pandas data frame."""
        records = []
        for cell in self.results["cells"]:
            records.append(
                {"part": cell["part"], **cell["parameters"], "estimator": cell["estimator"], **cell["means"]}
            )
        return data_frame(records)


def _results(study: StudySummary) -> dict[str, Any]:
    content = {
        "scenario": study.plan.name,
        "seed": study.plan.seed,
        "checks": [judgement.to_dict() for judgement in study.judgements],
        "trials": {status: study.statuses[status] for status in ("done", "failed", "pending")},
        "cells": [tally.to_dict() for tally in study.tallies],
    }
    return results_json(STUDY_FORMAT, content)


def _conclude(
    plan: Plan, store: Store, folder: OutputFolder, registry: Registry, team: Team, figures: str | None
) -> dict[str, Any]:
    """Write trials.csv, results.json and the report, and return the content of results.json."""
    from .page import study_page  # loads matplotlib, which an input error must not wait for

    with folder.open("trials.csv") as file:
        tallies = write_trials(plan, store, file)
    study = StudySummary(plan, tallies, store, registry, team)
    results = _results(study)
    folder.write_json("results.json", results)
    write_page(folder, study_page(study), figures)
    return results


def _folder(scenario: Scenario, out: str | os.PathLike[str] | None) -> Path:
    return Path(out or Path("results", read_scenario(scenario).name))


def _check_path(name: str, value: object, meaning: str) -> None:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{name} must be {meaning}, got {type(value).__name__}.")


def _check_scenario(scenario: object) -> None:
    if not isinstance(scenario, Mapping):
        _check_path("scenario", scenario, "the path of a TOML file, the name of a bundled scenario, or a dict")


def _check_executor(executor: object, workers: object) -> None:
    if not hasattr(executor, "submit"):
        raise InputError(f"executor must be a concurrent.futures.Executor, got {type(executor).__name__}.")
    if workers != 1:
        raise InputError("Give either workers or an executor, not both.")


def _given_or_installed(registry: Registry | None) -> Registry:
    return installed() if registry is None else expect("registry", registry, Registry)


@kernels.single_threaded_blas()
def run_scenario(
    scenario: Scenario,
    out: str | os.PathLike[str] | None = None,
    *,
    workers: int | None = 1,
    executor: Executor | None = None,
    registry: Registry | None = None,
    figures: str | None = None,
) -> StudyResult:
    """Run a scenario, given by path, by bundled name or as a dict, into ``out`` (results/NAME by default).

    Trials that the folder holds already are not run again. Another job's results are kept aside in a subfolder.

    workers: processes to use; None takes all cores if the study is long enough to repay that. As
        with any process pool, a script must then guard its call with ``if __name__ == "__main__":``.
    executor: any `concurrent.futures.Executor` to run the trials on instead, such as Dask's.
    registry: the plugins; by default the installed ones.
    figures: "pdf", "svg" or "png", to write each figure for a paper beside a CSV of its numbers.
    """
    _check_scenario(scenario)
    check_figure_format(figures)
    if out is not None:
        _check_path("out", out, "the path of a folder")
    if executor is not None:
        _check_executor(executor, workers)
    if workers is not None:
        workers = whole("workers", workers, 1, _MOST_WORKERS)
    registry = _given_or_installed(registry)
    with using(registry):
        plan = load_plan(scenario, registry)
        try_states(plan, registry)
    with using(registry), OutputFolder(_folder(scenario, out), _FILES) as folder:
        claim_for_scenario(folder, read_scenario(scenario).path, plan)
        with open_for_run(folder.path) as store, Team(workers) as team:
            store.put_plan(plan)
            reused = run_trials(plan, store, registry, team, executor)
            return StudyResult(folder.path, _conclude(plan, store, folder, registry, team, figures), reused)


@kernels.single_threaded_blas()
def rebuild_report(
    folder: str | os.PathLike[str], *, registry: Registry | None = None, figures: str | None = None
) -> StudyResult:
    """Make the checks, results.json, trials.csv and the report again from the trials stored in a folder."""
    _check_path("folder", folder, "the path of a results folder")
    check_figure_format(figures)
    registry = _given_or_installed(registry)
    if not Path(folder, FILE).is_file():
        raise InputError(f"{folder} holds no {FILE}. Name a folder that spintomo run has written.")
    with using(registry), OutputFolder(folder, _FILES) as output, Store(output.path) as store:
        if shows_other_kind_than_a_study(output.path):
            output.keep_results_aside()
        return StudyResult(output.path, _conclude(store.plan(), store, output, registry, Team(), figures))


def forecast_scenario(scenario: str, out: Path | None, registry: Registry) -> list[Forecast]:
    """The trials that a run would make. Nothing is written."""
    plan = load_plan(scenario, registry)
    folder = _folder(scenario, out)
    if not (folder / FILE).is_file():
        return forecast(plan, None, registry)
    with OutputFolder(folder, ()), Store(folder) as store:
        return forecast(plan, store, registry)
