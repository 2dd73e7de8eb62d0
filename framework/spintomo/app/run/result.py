"""What running a scenario returns."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spintomo.study.comparison import Performance
from spintomo.study.metrics import METRICS
from spintomo.study.sweep_plots import MOST_PANELS, Sweep
from spintomo.support.errors import InputError, unknown
from spintomo.support.tables import PrintsAsTable, Rows, data_frame

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


def reasons_of(checks: list[dict[str, Any]]) -> list[str]:
    """A line for each check of results.json that did not pass."""
    lines = []
    for check in checks:
        if check["reason"]:
            place = f" ({check['part']})" if check["part"] else ""
            lines.append(f"{check['status'].capitalize()}: {check['name']}{place}. {check['reason']}")
    return lines


@dataclass(frozen=True, repr=False)
class StudyResult(PrintsAsTable):
    """The outcome of a scenario: the verdict of each check, and the performance of each estimator.

    ``results`` is the content of results.json in ``folder``; ``reused`` trials were stored already.
    """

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
        notes = [*reasons_of(self.results["checks"]), f"{self.results['trials']['done']} trials are in {self.folder}."]
        return [["verdict", "check", "part"], *rows], notes

    def to_frame(self) -> "DataFrame":
        """A row for each estimator in each cell, with the means over its trials, as a pandas data frame."""
        records = []
        for cell in self.results["cells"]:
            records.append(
                {"part": cell["part"], **cell["parameters"], "estimator": cell["estimator"], **cell["means"]}
            )
        return data_frame(records)

    def plot(self, metric: str | None = None, part: int | None = None) -> "Figure":
        """Draw a metric against what was swept, as the report does, and return the matplotlib figure.

        metric: a column of trials.csv, such as "fidelity"; by default the error by which the estimators are ranked.
        part: the number of a part of the scenario, from 1; by default the first that has such a plot.

        Where nothing was swept, it draws the error of each estimator against its time.
        """
        from spintomo.plots.series import grid_of

        if metric is not None and metric not in METRICS:
            raise InputError(unknown("metric", metric, METRICS))
        parts: dict[int, list[Performance]] = {}
        for performance in map(Performance.from_json, self.results["cells"]):
            parts.setdefault(performance.part_number, []).append(performance)
        if part is not None and part not in parts:
            raise InputError(f"part must be one of those that have estimators, {list(parts)}, got {part!r}.")
        for number in parts if part is None else [part]:
            sweep = Sweep(parts[number], self.results["estimators"])
            plots = sweep.plots(metric or parts[number][0].compared)
            if metric is None and not plots:
                plots = sweep.error_against_time()
            if plots:
                return grid_of(plots[:MOST_PANELS])
        raise InputError("There is nothing to plot. That needs a [sweep] and estimators that have this metric.")
