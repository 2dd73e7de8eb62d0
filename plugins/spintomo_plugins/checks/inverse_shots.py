from spintomo.plugin import Cell, Plot, Study, Verdict

from ._coefficients import estimated_parts, squared_deviations
from ._scaling import power_law
from ._statistics import ROUNDING, Running, StatisticalCheck


def _total_variance(cell: Cell, label: str) -> Running:
    k_max = cell.first(label).estimate.k_max
    mean = Running(estimated_parts(cell, label, k_max))
    return Running(squares.sum() for squares in squared_deviations(cell, label, k_max, mean))


class InverseShots(StatisticalCheck):
    """The variance falls like 1/M. Needs a sweep over the number of shots."""

    name = "inverse-shots"
    applies_to = "a sweep over the number of shots"

    def evaluate(self, study: Study) -> Verdict:
        findings, series = power_law(self, study, _total_variance, power=-1.0, allowance=ROUNDING)
        return Verdict(
            "The variance of the estimate falls like 1/M with the number of shots M.",
            f"The tolerance is from Student's t on the scatter of the repeats, for {self.rate}.",
            findings,
            [Plot("Measured (points) and 1/M (lines)", "shots M", "variance, summed over k and q", series, "xy")],
        )
