"""Running a scenario."""

import os
from collections import Counter
from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .. import kernels
from ..errors import InputError
from ..host.registry import Registry, installed
from ..io.files import OutputFolder
from ..model.values import whole
from ..study.catalogue import locate
from ..study.forecast import Forecast, forecast
from ..study.judging import judge
from ..study.plan import Plan
from ..study.runner import run_trials
from ..study.scenario import load_plan, try_states
from ..study.store import FILE, Store, open_for_run
from ..study.tally import write_trials

_MOST_WORKERS = 1024
_FILES = ("report.html", "results.json", "trials.csv")


@dataclass(frozen=True)
class StudyResult:
    """``results`` is the content of results.json in ``folder``; ``reused`` trials were stored already."""

    folder: Path
    results: dict[str, Any]
    reused: int = 0

    @property
    def ok(self) -> bool:
        """Whether no check and no trial failed."""
        failed_checks = [check for check in self.results["checks"] if check["status"] == "failed"]
        return not failed_checks and not self.results["trials"]["failed"]

    def __repr__(self) -> str:
        checks = ", ".join(f"{check['name']} {check['status']}" for check in self.results["checks"])
        return f"StudyResult({self.folder}: {self.results['trials']['done']} trials; {checks or 'no checks'})"


def _conclude(plan: Plan, store: Store, folder: OutputFolder, registry: Registry) -> dict[str, Any]:
    from ..report.page import versions
    from ..report.study_page import study_page

    with folder.open("trials.csv") as file:
        tallies = write_trials(plan, store, file)
    with kernels.single_threaded_blas():
        judgements = judge(plan, store, registry)
    statuses = sum((tally.statuses for tally in tallies), Counter[str]())
    results = {
        "format": "spintomo-study",
        "format_version": 1,
        "scenario": plan.name,
        "seed": plan.seed,
        "versions": versions(),
        "checks": [judgement.to_dict() for judgement in judgements],
        "trials": {status: statuses[status] for status in ("done", "failed", "pending")},
        "cells": [tally.to_dict() for tally in tallies],
    }
    folder.write_json("results.json", results)
    folder.write_text("report.html", study_page(plan, judgements, tallies, store, registry).render())
    return results


def _folder(scenario: str | os.PathLike[str], out: str | os.PathLike[str] | None) -> Path:
    return Path(out or Path("results", locate(scenario).stem))


def run_scenario(
    scenario: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    workers: int | None = 1,
    executor: Executor | None = None,
    registry: Registry | None = None,
) -> StudyResult:
    """Run a scenario, given by path or bundled name, into the folder ``out`` (results/NAME by default).

    Trials that the folder holds already are not run again.

    workers: processes to use; None takes all cores if the study is long enough to repay that. As
        with any process pool, a script must then guard its call with ``if __name__ == "__main__":``.
    executor: any `concurrent.futures.Executor` to run the trials on instead, such as Dask's.
    registry: the plugins; by default the installed ones.
    """
    if executor is not None and workers != 1:
        raise InputError("Give either workers or an executor, not both.")
    workers = None if workers is None else whole("workers", workers, 1, _MOST_WORKERS)
    registry = registry or installed()
    plan = load_plan(scenario, registry)
    try_states(plan, registry)
    with OutputFolder(_folder(scenario, out), _FILES) as folder, open_for_run(folder.path) as store:
        store.put_plan(plan)
        reused = run_trials(plan, store, registry, workers, executor)
        return StudyResult(folder.path, _conclude(plan, store, folder, registry), reused)


def rebuild_report(folder: str | os.PathLike[str], *, registry: Registry | None = None) -> StudyResult:
    """Make the checks, results.json, trials.csv and the report again from the trials stored in a folder."""
    if not Path(folder, FILE).is_file():
        raise InputError(f"{folder} holds no {FILE}. Name a folder that spintomo run has written.")
    with OutputFolder(folder, _FILES) as output, Store(output.path) as store:
        return StudyResult(output.path, _conclude(store.plan(), store, output, registry or installed()))


def forecast_scenario(scenario: str, out: Path | None, registry: Registry) -> list[Forecast]:
    """The trials that a run would make. Nothing is written."""
    plan, folder = load_plan(scenario, registry), _folder(scenario, out)
    if not (folder / FILE).is_file():
        return forecast(plan, None, registry)
    with OutputFolder(folder, ()), Store(folder) as store:
        return forecast(plan, store, registry)
