"""What running a scenario returns."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spintomo.study.comparison import Performance
from spintomo.study.metrics import METRICS
from spintomo.study.sweep_plots import MOST_PANELS, Sweep
from spintomo.support.errors import InputError, unknown
from spintomo.support.tables import PrintsAsTable, Rows, data_frame

from .briefing import briefing_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


@dataclass(frozen=True, repr=False)
class StudyResult(PrintsAsTable):
    """A StudyResult is the outcome of a scenario: the verdict of each check, and the performance of each estimator.

    ``results`` is the content of results.json in ``folder``; ``reused`` trials were stored already.
    """

    folder: Path
    results: dict[str, Any]
    reused: int = 0

    @property
    def ok(self) -> bool:
        """This is True if no check and no trial failed."""
        failed_checks = [check for check in self.results["checks"] if check["status"] == "failed"]
        return not failed_checks and not self.results["trials"]["failed"]

    def _answer(self) -> list[str]:
        return briefing_of(self.results, self.reused).lines(width=None)

    def _table(self) -> tuple[Rows, list[str]]:
        rows = [[check["status"], check["name"], check["part"]] for check in self.results["checks"]]
        notes = [f"{self.results['trials']['done']} trials are in {self.folder}."]
        return [["verdict", "check", "part"], *rows], notes

    def to_frame(self) -> "DataFrame":
        """Return a pandas data frame with a row for each estimator in each cell, holding the means over its trials."""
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
