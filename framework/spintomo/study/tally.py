"""The stored trials as rows of trials.csv, and summed up by cell."""

import csv
import io
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO

import numpy as np

from spintomo.io.write.files import spreadsheet_text

from .metrics import METRICS
from .plan import CellPlan, Method, PartPlan, Plan
from .store import Record, Store

_MOST_MESSAGES = 5  # distinct failures kept for the report; trials.csv has them all


@dataclass(frozen=True)
class Mean:
    """With its standard error, which is None for a single value."""

    value: float
    error: float | None

    @classmethod
    def of(cls, values: np.ndarray) -> "Mean":
        error = float(values.std(ddof=1) / np.sqrt(values.size)) if values.size > 1 else None
        return cls(float(values.mean()), error)


@dataclass
class Tally:
    """The trials of one estimator in one cell."""

    part: PartPlan
    cell: CellPlan
    method: Method
    statuses: Counter[str] = field(default_factory=Counter)
    messages: list[str] = field(default_factory=list)
    refusals: list[str] = field(default_factory=list)
    _values: dict[str, np.ndarray] = field(default_factory=dict)  # for each repeat; NaN where it has none

    def add(self, repeat: int, status: str, record: Record) -> None:
        self.statuses[status] += 1
        messages = self.refusals if status == "refused" else self.messages
        if record.failure and record.failure not in messages and len(messages) < _MOST_MESSAGES:
            messages.append(record.failure)
        for name, value in record.metrics.items():
            if value is None:
                continue
            if name not in self._values:
                self._values[name] = np.full(self.cell.repeats, np.nan)
            self._values[name][repeat] = value

    def values(self, name: str) -> np.ndarray:
        """One metric of the trials that have it."""
        values = self._values.get(name, np.zeros(0))
        return values[~np.isnan(values)]

    @property
    def means(self) -> dict[str, Mean]:
        return {name: Mean.of(self.values(name)) for name in self._values}

    def difference_from(self, other: "Tally", name: str) -> Mean | None:
        """Repeat by repeat, so that the luck of the shots, which both saw, cancels."""
        if name not in self._values or name not in other._values:
            return None
        differences = self._values[name] - other._values[name]
        paired = differences[~np.isnan(differences)]
        return Mean.of(paired) if paired.size else None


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
        elif record.is_refusal and method.may_refuse:
            yield repeat, "refused", record
        else:
            yield repeat, "failed", record


def write_trials(plan: Plan, store: Store, file: IO[bytes]) -> list[Tally]:
    """Write trials.csv, in the order of the cells, then of the labels, then of the repeats."""
    swept_keys = _swept_keys(plan)
    text = io.TextIOWrapper(file, encoding="utf-8", errors="replace", newline="")
    writer = csv.writer(text, lineterminator="\n")
    cell_header = ["part", "state_name", "j", "layout_name", *swept_keys]
    writer.writerow([*cell_header, "estimator", "repeat", "status", *METRICS, "message"])
    tallies = _empty_tallies(plan)
    for tally in tallies:
        setup = tally.cell.setup
        swept_values = [tally.cell.parameters.get(key) for key in swept_keys]
        cell_columns = [tally.part.title, setup.state.name, setup.j, setup.layout.name, *swept_values]
        for repeat, status, record in _trials(store, tally.cell, tally.method):
            tally.add(repeat, status, record)
            metrics = [record.metrics.get(name) for name in METRICS]
            row = [*cell_columns, tally.method.label, repeat, status, *metrics, record.failure]
            writer.writerow([spreadsheet_text(value) for value in row])
    text.detach()  # the caller's file stays open
    return tallies
