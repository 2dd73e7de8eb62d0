from collections.abc import Iterator
from typing import Literal

import numpy as np
from pydantic import Field

from spintomo.plugin import Cell, Plot, Series, Study, Verdict

from ._statistics import FEWEST_REPEATS, Running, StatisticalCheck, too_few
from ._truth import with_cell


class SmallerError(StatisticalCheck):
    """One estimator has a smaller mean squared error than others."""

    name = "smaller-error"

    better: str = Field(description="label of the estimator that should win")
    worse: tuple[str, ...] = Field(min_length=1, description="labels of its rivals, in its own cell or else in others")
    metric: Literal["wigner_error", "multipole_error"] = Field("wigner_error", description="a column of trials.csv")

    def labels(self) -> tuple[str, ...]:
        return (*super().labels(), self.better, *self.worse)

    def _pairs(self, study: Study) -> Iterator[tuple[Cell, Cell, str]]:
        """Each cell of the better estimator, with the cell and the label of each rival that it must beat."""
        for cell in study.cells:
            if self.better not in cell.estimators:
                continue
            for rival in self.worse:
                if rival in cell.estimators:
                    yield cell, cell, rival
                    continue
                for other in study.cells:
                    if rival in other.estimators:
                        yield cell, other, rival

    def _squares(self, cell: Cell, label: str) -> Running:
        return Running(trial.metrics[self.metric] ** 2 for trial in cell.trials(label))

    def evaluate(self, study: Study) -> Verdict:
        pairs = list(self._pairs(study))
        judge = self.judge(len(pairs))
        findings = []
        points_by_rival: dict[str, list[tuple[int, float, float]]] = {}
        for number, (cell, other, rival) in enumerate(pairs, 1):
            ours = self._squares(cell, self.better)
            theirs = self._squares(other, rival)
            title = with_cell(f"rms error of {rival} over that of {self.better}", other)
            repeats = min(ours.count, theirs.count)
            if repeats < FEWEST_REPEATS:
                findings.append(too_few(title, repeats))
                continue
            ratio = np.sqrt(theirs.mean / ours.mean)
            relative_error = np.hypot(ours.error / ours.mean, theirs.error / theirs.mean) / 2
            # Above the bound of 1, the error is taken between that and the measured ratio.
            error = relative_error * min(ratio, np.sqrt(ratio))
            findings.append(judge.exceeds(title, ratio, 1.0, error, dof=repeats - 1))
            points_by_rival.setdefault(rival, []).append((number, ratio, ratio * relative_error))
        series = [Series("equal", [0.5, len(findings) + 0.5], [1, 1], style="dashed")]
        for rival, points in points_by_rival.items():
            numbers, ratios, errors = np.array(points).T
            series.append(Series(rival, numbers, ratios, errors, "points"))
        return Verdict(
            f"{self.better} has a smaller {self.metric.replace('_', ' ')} than {', '.join(self.worse)}.",
            f"The tolerance is from Student's t on the scatter of the repeats, for {self.rate}. A ratio within it of "
            "1 is inconclusive.",
            findings,
            [Plot("Ratio of the rms errors", "comparison", f"rival / {self.better}", series)],
        )
