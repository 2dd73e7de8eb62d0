import numpy as np
from pydantic import Field

from spintomo import uncertainty
from spintomo.plugin import Cell, Degree, Plot, Series, Study, Verdict, blurred_truth

from ._coefficients import by_degree, parts, testable
from ._statistics import Running, StatisticalCheck

_ENOUGH_REPEATS = 20  # from which their scatter is the better error


class MatchesTruth(StatisticalCheck):
    """Every multipole agrees with the truth, blurred as the estimate records, within its statistical error."""

    name = "matches-truth"

    k_max: Degree | None = Field(None, description="highest degree tested; all by default")

    def _measure(self, cell: Cell, label: str, k_max: int) -> tuple[np.ndarray, np.ndarray, float]:
        """The mean estimate, its standard error and the degrees of freedom of that."""
        mean = Running(parts(trial.estimate.multipoles, k_max) for trial in cell.trials(label))
        if mean.count >= _ENOUGH_REPEATS or cell.infinite:
            return mean.mean, mean.error, max(mean.count - 1, 1)
        first = cell.first(label)
        errors = uncertainty(first.estimate, first.shots, estimator=cell.estimator(label))
        return mean.mean, errors.multipoles(k_max) / np.sqrt(mean.count), errors.dof

    def evaluate(self, study: Study) -> Verdict:
        judge, findings, series = self.judge(len(list(study))), [], []
        for cell, label, title in study:
            estimate = cell.first(label).estimate
            k_max = min(estimate.k_max, estimate.k_max if self.k_max is None else self.k_max)
            measured, error, dof = self._measure(cell, label, k_max)
            expected = parts(blurred_truth(cell.truth, estimate, cell.layout), k_max)
            featureless = expected * (np.arange(k_max + 1) == 0)[:, None]
            mask = testable(estimate, k_max)
            findings.append(
                judge.agree(title, measured[mask], expected[mask], error[mask], no_effect=featureless[mask], dof=dof)
            )
            noisy = mask & (error > 1e-12)
            squares = np.where(noisy, (measured - expected) / np.maximum(error, 1e-12), 0) ** 2
            degrees = np.flatnonzero(by_degree(noisy))
            rms = np.sqrt(by_degree(squares)[degrees] / by_degree(noisy)[degrees])
            series.append(Series(title, degrees, rms, style="points"))
        return Verdict(
            "Each multipole agrees with the truth, blurred as the estimate records, within its statistical error.",
            f"Student's t times the standard error, for {self.rate}. The errors come from the scatter of "
            f"{_ENOUGH_REPEATS} or more repeats, or else from the shots of the first.",
            findings,
            [Plot("Deviations; about 1 is expected", "degree k", "rms deviation / standard error", series)],
        )
