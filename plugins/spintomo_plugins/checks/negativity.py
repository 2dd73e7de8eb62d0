from spintomo.plugin import Cell, Plot, Study, Verdict

from ._scaling import power_law
from ._statistics import Running, StatisticalCheck

_SECOND_ORDER = 0.02  # by which the second order in the noise may shift the power


def _depth(cell: Cell, label: str) -> Running:
    """How far the smallest eigenvalue lies below zero."""
    eigenvalues = (trial.metrics["smallest_eigenvalue"] for trial in cell.trials(label))
    return Running(-value for value in eigenvalues if value is not None)


class NegativityCheck(StatisticalCheck):
    """A linear estimate of a pure state is not positive. Needs a sweep over the number of shots."""

    name = "negativity"
    applies_to = "a sweep over the number of shots"

    def evaluate(self, study: Study) -> Verdict:
        findings, series = power_law(self, study, _depth, power=-0.5, allowance=_SECOND_ORDER)
        return Verdict(
            "The estimate of a pure state is not positive. Its most negative eigenvalue shrinks only like 1/√M.",
            f"The tolerance is from Student's t on the scatter of the repeats, for {self.rate}, plus {_SECOND_ORDER} "
            "for the second order in the noise.",
            findings,
            [Plot("Measured (points) and 1/√M (lines)", "shots M", "− smallest eigenvalue", series, "xy")],
        )
