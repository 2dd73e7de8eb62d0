import numpy as np
from pydantic import Field

from spintomo import uncertainty
from spintomo.plugin import DENSE_J, Cell, Degree, Plot, Series, Study, Verdict, blurred_truth

from ._coefficients import by_degree, estimated_parts, parts, testable
from ._statistics import Running, StatisticalCheck, count_estimates

_ENOUGH_REPEATS = 20  # from which their scatter is the better error
_NO_SCATTER = 1e-12  # a standard error below this is rounding, as that of rho_00 is


def _deviations(title: str, miss: np.ndarray, error: np.ndarray, tested: np.ndarray) -> Series:
    """For each degree that scatters, the rms of the misses in units of their standard errors."""
    scatters = tested & (error > _NO_SCATTER)
    pulls = np.divide(miss, error, out=np.zeros_like(miss), where=scatters)
    counts = by_degree(scatters)
    degrees = np.flatnonzero(counts)
    rms = np.sqrt(by_degree(pulls**2)[degrees] / counts[degrees])
    return Series(title, degrees, rms, style="points")


class MatchesTruth(StatisticalCheck):
    """Every multipole agrees with the truth, blurred as the estimate records, within its statistical error."""

    name = "matches-truth"

    k_max: Degree | None = Field(None, description="highest degree tested; all by default")

    def _measure(self, cell: Cell, label: str, k_max: int) -> tuple[np.ndarray, np.ndarray, float]:
        """The mean estimate, its standard error and the degrees of freedom of that."""
        mean = Running(estimated_parts(cell, label, k_max))
        if mean.count >= _ENOUGH_REPEATS or cell.infinite:
            return mean.mean, mean.error, max(mean.count - 1, 1)
        first = cell.first(label)
        errors = uncertainty(first.estimate, first.shots, estimator=cell.estimator(label))
        return mean.mean, errors.multipoles(k_max) / np.sqrt(mean.count), errors.dof

    def evaluate(self, study: Study) -> Verdict:
        judge = self.judge(count_estimates(study))
        findings = []
        series = []
        for cell, label, title in study:
            estimate = cell.first(label).estimate
            k_max = estimate.k_max if self.k_max is None else min(estimate.k_max, self.k_max)
            if cell.j > DENSE_J and cell.source.fine_state is not None:
                k_max = min(k_max, cell.truth.k_max)
            measured, error, dof = self._measure(cell, label, k_max)
            expected = parts(blurred_truth(cell.truth, estimate, cell.layout), k_max)
            featureless = np.zeros_like(expected)  # the maximally mixed state, which has only degree 0
            featureless[:, 0] = expected[:, 0]
            mask = testable(estimate, k_max)
            findings.append(
                judge.agree(title, measured[mask], expected[mask], error[mask], no_effect=featureless[mask], dof=dof)
            )
            series.append(_deviations(title, measured - expected, error, mask))
        return Verdict(
            "Each multipole agrees with the truth, blurred as the estimate records, within its statistical error.",
            f"Student's t times the standard error, for {self.rate}. The errors come from the scatter of "
            f"{_ENOUGH_REPEATS} or more repeats, or else from the shots of the first.",
            findings,
            [Plot("Deviations; about 1 is expected", "degree k", "rms deviation / standard error", series)],
        )
