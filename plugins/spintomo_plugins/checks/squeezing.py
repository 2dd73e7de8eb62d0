import numpy as np

from spintomo import InputError
from spintomo.plugin import Cell, Finding, Plot, Series, Study, Verdict

from ._statistics import Judge, Running, StatisticalCheck
from ._truth import smallest_variance, squeezings, with_cell

_FIT_ACCURACY = 1e-6  # relative; it is the whole tolerance on infinite data


def _variance_agrees(cell: Cell, judge: Judge) -> Finding:
    title = with_cell("smallest variance", cell)
    variances = Running()
    squared_errors = Running()
    for result in squeezings(cell):
        if isinstance(result, InputError):
            return Finding(f"{title}: {result}", None, cell.total_shots, status="inconclusive")
        variances.add(result.variance)
        squared_errors.add(result.variance_error**2)

    true = smallest_variance(cell)
    error_of_mean = np.sqrt(squared_errors.mean / squared_errors.count)
    # The fitted error grows with the fitted variance, so it is taken at the true one.
    miscounting = cell.noise.sigma_n**2 / 2
    error_of_mean *= max(1, (true + miscounting) / (variances.mean + miscounting))
    return judge.agree(title, variances.mean, true, error_of_mean, no_effect=cell.j / 2, allowance=_FIT_ACCURACY * true)


def _ratios_to_the_truth(findings: list[Finding]) -> list[Series]:
    ratios = []
    errors = []
    for finding in findings:
        if finding.error is None:  # the fit was refused
            continue
        true = finding.predicted or 1  # a true variance of zero is plotted unscaled
        ratios.append(finding.measured / true)
        errors.append(finding.error / true)
    numbers = np.arange(1, len(ratios) + 1)
    return [Series("measured", numbers, ratios, errors, "points"), Series("true", [0, numbers.size + 1], [1, 1])]


class SqueezingAgrees(StatisticalCheck):
    """The smallest variance that spintomo.squeezing finds in the shots is the true one."""

    name = "squeezing"
    needs_shots = True

    def evaluate(self, study: Study) -> Verdict:
        judge = self.judge(len(study.cells))
        findings = [_variance_agrees(cell, judge) for cell in study.cells]
        return Verdict(
            "The smallest variance across the mean spin, fitted to the shots, is the true one.",
            f"The fit's own standard error, for {self.rate}. The alternative that it must rule out is the coherent "
            "state's j/2.",
            findings,
            [Plot("Smallest variance", "cell", "measured / true", _ratios_to_the_truth(findings))],
        )
