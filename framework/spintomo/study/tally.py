"""The stored trials as rows of trials.csv, and summed up by cell."""

import csv
import io
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO, Any

from spintomo.analysis.quantities.accuracy import METRICS
from spintomo.io.write.files import spreadsheet_text

from .plan import CellPlan, Method, PartPlan, Plan
from .store import Record, Store

_FIGURES = (*METRICS, "estimate_seconds")
_MOST_MESSAGES = 5  # distinct failures kept for the report; trials.csv has them all


@dataclass
class Tally:
    """The trials of one estimator in one cell."""

    part: PartPlan
    cell: CellPlan
    method: Method
    statuses: Counter[str] = field(default_factory=Counter)
    messages: list[str] = field(default_factory=list)
    _totals: dict[str, float] = field(default_factory=dict)
    _counts: Counter[str] = field(default_factory=Counter)

    def add(self, status: str, record: Record) -> None:
        self.statuses[status] += 1
        if record.failure and record.failure not in self.messages and len(self.messages) < _MOST_MESSAGES:
            self.messages.append(record.failure)
        for name, value in record.metrics.items():
            if value is not None:
                self._totals[name] = self._totals.get(name, 0.0) + value
                self._counts[name] += 1

    @property
    def means(self) -> dict[str, float]:
        """Of each figure, over the trials that have it."""
        return {name: total / self._counts[name] for name, total in self._totals.items()}

    def to_dict(self) -> dict[str, Any]:
        return {
            "part": self.part.title,
            "parameters": self.cell.parameters,
            "estimator": self.method.label,
            "trials": dict(self.statuses),
            "messages": self.messages,
            "means": self.means,
        }


def _empty_tallies(plan: Plan) -> list[Tally]:
    """In the order of the cells, then of the labels."""
    tallies = []
    for part in plan.parts:
        for cell in part.cells:
            for method in sorted(cell.methods, key=lambda method: method.label):
                tallies.append(Tally(part, cell, method))
    return tallies


def _swept_keys(plan: Plan) -> list[str]:
    """Each once, in the order in which they first appear."""
    keys: list[str] = []
    for part in plan.parts:
        for cell in part.cells:
            keys += [key for key in cell.parameters if key not in keys]
    return keys


def _trials(store: Store, cell: CellPlan, method: Method) -> Iterator[tuple[int, str, Record]]:
    """Each repeat, with its status and its record."""
    for repeat in range(cell.repeats):
        record = store.get(cell.setup.key, method.key, repeat)
        if record is None:
            yield repeat, "pending", Record()
        elif record.failure is None:
            yield repeat, "done", record
        else:
            yield repeat, "failed", record


def write_trials(plan: Plan, store: Store, file: IO[bytes]) -> list[Tally]:
    """Write trials.csv, in the order of the cells, then of the labels, then of the repeats."""
    swept_keys = _swept_keys(plan)
    text = io.TextIOWrapper(file, encoding="utf-8", errors="replace", newline="")
    writer = csv.writer(text, lineterminator="\n")
    cell_header = ["part", "state_name", "j", "layout_name", *swept_keys]
    writer.writerow([*cell_header, "estimator", "repeat", "status", *_FIGURES, "message"])
    tallies = _empty_tallies(plan)
    for tally in tallies:
        setup = tally.cell.setup
        swept_values = [tally.cell.parameters.get(key) for key in swept_keys]
        cell_columns = [tally.part.title, setup.state.name, setup.j, setup.layout.name, *swept_values]
        for repeat, status, record in _trials(store, tally.cell, tally.method):
            tally.add(status, record)
            figures = [record.metrics.get(name) for name in _FIGURES]
            row = [*cell_columns, tally.method.label, repeat, status, *figures, record.failure]
            writer.writerow([spreadsheet_text(value) for value in row])
    text.detach()  # the caller's file stays open
    return tallies
