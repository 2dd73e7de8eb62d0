from dataclasses import replace

import numpy as np
from pydantic import Field

from spintomo.plugin import Check, Finding, Study, Verdict

_FEWEST_SHOTS = 100  # from fewer no estimator could make a picture


class Resolves(Check):
    """The estimate shows the state: the relative error of its Wigner function is small. It works at any j."""

    name = "resolves"
    honours_effects = True

    wigner_error: float = Field(0.15, gt=0, description="the most that the mean relative error may be")

    def evaluate(self, study: Study) -> Verdict:
        findings = []
        for cell, label, title in study:
            if not cell.infinite and cell.total_shots < _FEWEST_SHOTS:
                findings.append(
                    Finding(f"{title}: too few shots", _FEWEST_SHOTS, cell.total_shots, status="inconclusive")
                )
                continue
            mean = float(np.mean([trial.metrics["wigner_error"] for trial in cell.trials(label)]))
            finding = Finding(title, 0.0, mean, tolerance=self.wigner_error, status="passed")
            findings.append(finding if mean <= self.wigner_error else replace(finding, status="failed"))
        return Verdict(
            f"The Wigner function differs from the true one by at most {self.wigner_error:.0%} of its norm.",
            "The limit is a requirement on the picture, not a statistical prediction.",
            findings,
        )
