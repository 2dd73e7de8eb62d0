from collections.abc import Iterator
from typing import Literal

import numpy as np
from pydantic import Field

from spintomo.plugin import Cell, Plot, Series, Study, Verdict

from ._statistics import FEWEST_REPEATS, Running, StatisticalCheck, too_few


class SmallerError(StatisticalCheck):
    """One estimator has a smaller mean squared error than others."""

    name = "smaller-error"

    better: str = Field(description="label of the estimator that should win")
    worse: tuple[str, ...] = Field(min_length=1, description="labels of its rivals, in its own cell or else in others")
    metric: Literal["wigner_error", "multipole_error"] = Field("wigner_error", description="a column of trials.csv")

    def labels(self) -> tuple[str, ...]:
        return (*super().labels(), self.better, *self.worse)

    def _pairs(self, study: Study) -> Iterator[tuple[Cell, Cell, str]]:
        for cell in study.cells:
            for rival in self.worse if self.better in cell.estimators else ():
                others = [other for other in study.cells if rival in other.estimators]
                yield from ((cell, other, rival) for other in ([cell] if cell in others else others))

    def _squares(self, cell: Cell, label: str) -> Running:
        return Running(trial.metrics[self.metric] ** 2 for trial in cell.trials(label))

    def evaluate(self, study: Study) -> Verdict:
        pairs = list(self._pairs(study))
        judge, findings, ratios = self.judge(len(pairs)), [], []
        for cell, other, rival in pairs:
            ours, theirs = self._squares(cell, self.better), self._squares(other, rival)
            title = f"rms error of {rival} over that of {self.better}, {other.label}".rstrip(", ")
            if (repeats := min(ours.count, theirs.count)) < FEWEST_REPEATS:
                findings.append(too_few(title, repeats))
                continue
            ratio = np.sqrt(theirs.mean / ours.mean)
            relative = np.hypot(ours.error / ours.mean, theirs.error / theirs.mean) / 2
            findings.append(judge.exceeds(title, ratio, 1.0, relative * min(ratio, np.sqrt(ratio)), repeats - 1))
            ratios.append((rival, len(findings), ratio, ratio * relative))
        series = [Series("equal", [0.5, len(findings) + 0.5], [1, 1], style="dashed")]
        for rival in dict.fromkeys(name for name, *_ in ratios):
            x, y, error = np.array([row[1:] for row in ratios if row[0] == rival]).T
            series.append(Series(rival, x, y, error, "points"))
        return Verdict(
            f"{self.better} has a smaller {self.metric.replace('_', ' ')} than {', '.join(self.worse)}.",
            f"Student's t on the scatter of the repeats, for {self.rate}. A ratio within it of 1 is inconclusive.",
            findings,
            [Plot("Ratio of the rms errors", "comparison", f"rival / {self.better}", series)],
        )
