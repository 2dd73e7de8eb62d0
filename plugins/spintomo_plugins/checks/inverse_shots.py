from spintomo.plugin import Cell, Plot, Study, Verdict

from ._coefficients import by_degree, mean_and_variance, parts
from ._scaling import power_law
from ._statistics import Running, StatisticalCheck


def _total_variance(cell: Cell, label: str) -> Running:
    k_max = cell.first(label).estimate.k_max
    mean, _ = mean_and_variance(cell, label, k_max)
    squares = (by_degree((parts(t.estimate.multipoles, k_max) - mean.mean) ** 2).sum() for t in cell.trials(label))
    return Running(square * mean.count / max(mean.count - 1, 1) for square in squares)


class InverseShots(StatisticalCheck):
    """The variance falls like 1/M. Needs a sweep over the number of shots."""

    name = "inverse-shots"
    applies_to = "a sweep over the number of shots"

    def evaluate(self, study: Study) -> Verdict:
        findings, series = power_law(self, study, _total_variance, -1.0, 1e-10)
        return Verdict(
            "The variance of the estimate falls like 1/M with the number of shots M.",
            f"Student's t on the scatter of the repeats, for {self.rate}.",
            findings,
            [Plot("Measured (points) and 1/M (lines)", "shots M", "variance, summed over k and q", series, "xy")],
        )
