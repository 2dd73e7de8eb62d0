from dataclasses import replace

import numpy as np
from pydantic import Field

from spintomo import Noise, purity, reconstruct, squeezing
from spintomo.plugin import Cell, Finding, Study, Verdict

from ._reference import CalibratingCheck
from ._statistics import FEWEST_REPEATS, Judge, too_few
from ._truth import squeezing_db, with_cell

_ALLOWED = 1 / 3  # of the error of one run
_GROSS = 2.0  # errors; a pass must also rule out such a bias


def _bias(judge: Judge, label: str, values: np.ndarray, true: float, error: float) -> list[Finding]:
    """In units of the error of one run, and then as it is."""
    if values.size < FEWEST_REPEATS:
        return [too_few(label, values.size)]
    bias, bias_error = values.mean() - true, values.std(ddof=1) / np.sqrt(values.size)
    title = f"{label}: bias over error"
    relative = judge.agree(
        title, bias / error, 0.0, bias_error / error, no_effect=_GROSS, dof=values.size - 1, allowance=_ALLOWED
    )
    return [relative, Finding(label, true, float(values.mean()), float(bias_error))]


class Unbiased(CalibratingCheck):
    """With the effects stated or calibrated, the squeezing and the likelihood's purity are biased little."""

    name = "unbiased"
    applies_to = "counted shots"

    fits: int = Field(0, ge=0, description="repeats that the likelihood is fitted to, for the purity")
    likelihood: dict[str, float | str] = Field(default_factory=dict, description="its options")

    def _noise(self, cell: Cell, repeat: int) -> Noise:
        return self.calibration(cell, repeat).noise if self.fitted else cell.noise

    def _findings(self, judge: Judge, cell: Cell) -> list[Finding]:
        if cell.repeats < FEWEST_REPEATS:
            return [too_few(with_cell("squeezing", cell), cell.repeats)]
        results = []
        purities = []
        for repeat in range(cell.repeats):
            shots, noise = cell.shots(repeat), self._noise(cell, repeat)
            results.append(squeezing(shots, noise, assume=["symmetric"]))
            if repeat < self.fits:
                estimate = reconstruct(shots, "likelihood", noise=noise, **self.likelihood)
                purities.append(purity(replace(estimate, contradiction=None)))
        values, errors = np.transpose([(result.db, result.db_error) for result in results])
        findings = _bias(judge, with_cell("squeezing", cell), values, squeezing_db(cell), errors.mean())
        if purities:
            scatter = float(np.std(purities, ddof=1)) if len(purities) > 1 else 0.0
            true = purity(cell.source.at(cell.j))
            findings += _bias(judge, with_cell("purity", cell), np.array(purities), true, scatter)
        return findings

    def evaluate(self, study: Study) -> Verdict:
        cells = [cell for cell in study.cells if not cell.infinite]
        judge = self.judge(2 * len(cells))
        return Verdict(
            "The bias of the squeezing, and of the likelihood's purity, is under a third of the error of one run.",
            f"The scatter of the repeats, for {self.rate}. The error of the squeezing is its error bar, and that of "
            f"the purity is its scatter. A pass also rules out a bias of {_GROSS:g} errors.",
            [finding for cell in cells for finding in self._findings(judge, cell)],
        )
