import numpy as np

from spintomo import InputError, squeezing
from spintomo.plugin import Finding, Plot, Series, Study, Verdict

from ._statistics import Running, StatisticalCheck
from ._truth import smallest_variance


class SqueezingAgrees(StatisticalCheck):
    """The smallest variance that spintomo.squeezing finds in the shots is the true one."""

    name = "squeezing"
    needs_shots = True

    def evaluate(self, study: Study) -> Verdict:
        judge, findings = self.judge(len(study.cells)), []
        for cell in study.cells:
            title = f"smallest variance, {cell.label}".rstrip(", ")
            results = (squeezing(cell.shots(repeat), cell.noise) for repeat in range(cell.repeats))
            try:
                found = Running([result.variance, result.variance_error**2] for result in results)
            except InputError as error:
                findings.append(Finding(f"{title}: {error}", None, cell.total_shots, status="inconclusive"))
                continue
            true, error_of_mean = smallest_variance(cell), np.sqrt(found.mean[1] / found.count)
            # The fitted error grows with the fitted variance, so it is taken at the true one.
            error_of_mean *= max(1, (true + cell.noise.sigma_n**2 / 2) / (found.mean[0] + cell.noise.sigma_n**2 / 2))
            findings.append(
                judge.agree(title, found.mean[0], true, error_of_mean, no_effect=cell.j / 2, allowance=1e-6 * true)
            )
        tested = [finding for finding in findings if finding.error is not None]
        index = np.arange(1, len(tested) + 1)
        ratios, errors = (
            np.array([[f.measured / (f.predicted or 1), (f.error or 0) / (f.predicted or 1)] for f in tested]).reshape(
                -1, 2
            )
        ).T
        series = [Series("measured", index, ratios, errors, "points"), Series("true", [0, index.size + 1], [1, 1])]
        return Verdict(
            "The smallest variance across the mean spin, fitted to the shots, is the true one.",
            f"The fit's own standard error, for {self.rate}. No effect would be the coherent state's j/2.",
            findings,
            [Plot("Smallest variance", "cell", "measured / true", series)],
        )
