import numpy as np
from pydantic import Field

from spintomo.plugin import Cell, Check, Finding, Study, Verdict

from ._statistics import FEWEST_REPEATS, too_few


def _rms_and_relative_error(cell: Cell, label: str) -> tuple[float, float]:
    squares = np.array([trial.metrics["wigner_error"] for trial in cell.trials(label)]) ** 2
    return float(np.sqrt(squares.mean())), float(squares.std(ddof=1) / (2 * squares.mean() * np.sqrt(squares.size)))


class BetterLayout(Check):
    """The last layout of a sweep gives each estimator a smaller rms Wigner error than the first does."""

    name = "better-layout"
    applies_to = "a sweep over two layouts or more"

    ratio: float = Field(1.0, gt=0, description="the most that its error may be, over that of the first")

    def evaluate(self, study: Study) -> Verdict:
        findings = self._findings(study.cells[0], study.cells[-1]) if len(study.cells) > 1 else []
        return Verdict(
            f"The Wigner error on the last layout is at most {self.ratio:g} of that on the first.",
            "A fixed bound, on the rms over the repeats.",
            findings,
        )

    def _findings(self, first: Cell, last: Cell) -> list[Finding]:
        if first.repeats < FEWEST_REPEATS:
            return [too_few(last.label, first.repeats)]
        findings = []
        for label in [label for label in last.estimators if label in first.estimators]:
            (usual, of_the_usual), (own, of_its_own) = (_rms_and_relative_error(cell, label) for cell in (first, last))
            error = own / usual * float(np.hypot(of_the_usual, of_its_own))
            text = f"{label}: {own:.3g} over {usual:.3g}"
            findings.append(
                Finding(
                    text, self.ratio, own / usual, error, status="passed" if own <= self.ratio * usual else "failed"
                )
            )
        return findings
