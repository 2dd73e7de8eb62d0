import numpy as np

from spintomo.plugin import Plot, Series, Study, Verdict

from ._coefficients import on_equator
from ._statistics import FEWEST_REPEATS, Running, StatisticalCheck, count_estimates, too_few

_NO_POWER = 1e-20  # above degree 0, in a state that is maximally mixed to rounding


class NoiseFloor(StatisticalCheck):
    """The spectrum that full backprojection finds in the maximally mixed state is (2k+1) / (M (2j+1))."""

    name = "noise-floor"
    applies_to = "finite data of the maximally mixed state, over the sphere"

    def evaluate(self, study: Study) -> Verdict:
        judge = self.judge(count_estimates(study))
        findings = []
        series = []
        for cell, label, title in study:
            has_structure = cell.truth.spectrum()[1:].sum() > _NO_POWER
            if cell.infinite or has_structure or on_equator(cell.layout):
                continue
            found = Running(trial.estimate.multipoles.spectrum()[1:] for trial in cell.trials(label))
            if found.count < FEWEST_REPEATS:
                findings.append(too_few(title, found.count))
                continue
            k = np.arange(1, found.mean.size + 1)
            floor = (2 * k + 1) / (cell.total_shots * (2 * cell.j + 1))
            findings.append(judge.agree_in_scale(f"{title}: C_k", found.mean, floor, found.error, found.count - 1))
            series += [Series(title, k, found.mean, found.error, "points", title), Series("", k, floor, group=title)]
        return Verdict(
            "For the maximally mixed state and M equally weighted shots, the power spectrum is the noise floor "
            "(2k+1) / (M (2j+1)).",
            f"Student's t on the cube roots, for {self.rate}. The alternative that it must rule out is twice the "
            "floor.",
            findings,
            [Plot("Measured (points) and predicted (lines)", "degree k", "C_k", series, "y")],
        )
