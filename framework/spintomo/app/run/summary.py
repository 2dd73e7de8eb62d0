"""Everything that is concluded from the stored trials of a scenario."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

from spintomo.app.results import STUDY_FORMAT, results_json
from spintomo.host.registry import Registry
from spintomo.io.write.files import OutputFolder
from spintomo.study.comparison import Performance, compare
from spintomo.study.judging import Judgement
from spintomo.study.plan import PartPlan, Plan
from spintomo.study.store import Store
from spintomo.study.tally import write_trials
from spintomo.study.view import StoredCell

from .cell_summary import CellSummary


class StudySummary:
    """The verdicts of the checks, the performance of the estimators, and how many trials have each status.

    Making it writes trials.csv. ``labels`` are those of the estimators, in the order of their colours.
    """

    def __init__(
        self, plan: Plan, judgements: Sequence[Judgement], store: Store, registry: Registry, folder: OutputFolder
    ) -> None:
        with folder.open("trials.csv") as file:
            tallies = write_trials(plan, store, file)
        self.plan = plan
        self.judgements = judgements
        self.performances = compare(plan, tallies, store, registry)
        cells = [cell for part in plan.parts for cell in part.cells]
        self.labels = list(dict.fromkeys(method.label for cell in cells for method in cell.methods))
        self.statuses: Counter[str] = Counter()
        for tally in tallies:
            self.statuses += tally.statuses
        self._store = store
        self._registry = registry

    def performances_in(self, part: PartPlan) -> list[Performance]:
        return [each for each in self.performances if self.plan.parts[each.part_number - 1] is part]

    def pictured_cells(self, part: PartPlan) -> Iterator[CellSummary]:
        """One at a time, since each reads its estimates and shots from the store, which must still be open."""
        if not part.pictures:
            return
        for plan in part.cells:
            cell = StoredCell(plan, self._store, self._registry)
            if cell.estimators:
                yield CellSummary(cell)

    def results(self) -> dict[str, Any]:
        """The content of results.json."""
        content = {
            "scenario": self.plan.name,
            "seed": self.plan.seed,
            "checks": [judgement.to_dict() for judgement in self.judgements],
            "trials": dict.fromkeys(("done", "failed", "pending"), 0) | self.statuses,
            "estimators": self.labels,
            "cells": [asdict(performance) for performance in self.performances],
        }
        return results_json(STUDY_FORMAT, content)
