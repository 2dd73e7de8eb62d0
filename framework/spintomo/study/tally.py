"""The stored trials as rows of trials.csv, and summed up by cell."""

import csv
import io
from collections import Counter
from dataclasses import dataclass, field
from typing import IO, Any

from ..io.files import spreadsheet_text
from ..merit.accuracy import METRICS
from .plan import CellPlan, Method, PartPlan, Plan
from .store import Record, Store

_FIGURES = (*METRICS, "estimate_seconds")
_MOST_MESSAGES = 5


@dataclass
class Tally:
    """The trials of one estimator in one cell."""

    part: PartPlan
    cell: CellPlan
    method: Method
    statuses: Counter[str] = field(default_factory=Counter)
    messages: list[str] = field(default_factory=list)
    _sums: dict[str, tuple[float, int]] = field(default_factory=dict)

    def add(self, status: str, record: Record) -> None:
        self.statuses[status] += 1
        if record.failure and record.failure not in self.messages and len(self.messages) < _MOST_MESSAGES:
            self.messages.append(record.failure)
        for name, value in record.metrics.items():
            if value is not None:
                total, count = self._sums.get(name, (0.0, 0))
                self._sums[name] = total + value, count + 1

    @property
    def means(self) -> dict[str, float]:
        return {name: total / count for name, (total, count) in self._sums.items()}

    def to_dict(self) -> dict[str, Any]:
        return {
            "part": self.part.title,
            "parameters": self.cell.parameters,
            "estimator": self.method.label,
            "trials": dict(self.statuses),
            "messages": self.messages,
            "means": self.means,
        }


def write_trials(plan: Plan, store: Store, file: IO[bytes]) -> list[Tally]:
    """Write trials.csv, in the order of the cells, then of the labels, then of the repeats."""
    swept = list(dict.fromkeys(key for part in plan.parts for cell in part.cells for key in cell.parameters))
    text = io.TextIOWrapper(file, encoding="utf-8", errors="replace", newline="")
    writer = csv.writer(text, lineterminator="\n")
    fixed = ["part", "state_name", "j", "layout_name"]
    writer.writerow([*fixed, *swept, "estimator", "repeat", "status", *_FIGURES, "message"])
    tallies = []
    for part in plan.parts:
        for cell in part.cells:
            setup = cell.setup
            head = [part.title, setup.state.name, setup.j, setup.layout.name, *map(cell.parameters.get, swept)]
            for method in sorted(cell.methods, key=lambda method: method.label):
                tallies.append(tally := Tally(part, cell, method))
                for repeat in range(cell.repeats):
                    stored = store.get(setup.key, method.key, repeat)
                    status = "pending" if stored is None else "done" if stored.failure is None else "failed"
                    record = stored or Record()
                    tally.add(status, record)
                    row = [*head, method.label, repeat, status, *map(record.metrics.get, _FIGURES), record.failure]
                    writer.writerow(map(spreadsheet_text, row))
    text.detach()
    return tallies
