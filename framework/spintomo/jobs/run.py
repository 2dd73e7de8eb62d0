"""Running a scenario."""

import os
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..host.registry import Registry, installed
from ..io.files import OutputFolder
from ..study.catalogue import locate
from ..study.judging import judge
from ..study.plan import Plan
from ..study.runner import run_trials
from ..study.scenario import load_plan, try_states
from ..study.store import Store
from ..study.tally import write_trials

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


def run_scenario(
    scenario: str | os.PathLike[str], out: str | os.PathLike[str] | None = None, *, registry: Registry | None = None
) -> StudyResult:
    """Run a scenario, given by path or bundled name, into the folder ``out`` (results/NAME by default)."""
    registry = registry or installed()
    plan = load_plan(scenario, registry)
    try_states(plan, registry)
    with OutputFolder(out or Path("results", locate(scenario).stem), _FILES) as folder, Store(folder.path) as store:
        store.put_plan(plan)
        reused = run_trials(plan, store, registry)
        return StudyResult(folder.path, _conclude(plan, store, folder, registry), reused)
