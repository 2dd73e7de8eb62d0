from typing import NamedTuple

import numpy as np
from pydantic import Field

from spintomo.plugin import Cell, Degree, Finding, Plot, Series, Study, Table, Verdict

from ._coefficients import by_degree, estimated_parts, mean_and_variance, parts
from ._statistics import FEWEST_REPEATS, TINY, Judge, Running, StatisticalCheck, too_few


class _Errors(NamedTuple):
    """Of one estimator in one cell, relative to the power of the truth in the low degrees."""

    cell: Cell
    label: str
    squared: Running  # the squared error of each repeat
    variance: float  # the part of its mean that is scatter

    @property
    def rms(self) -> float:
        return np.sqrt(self.squared.mean)

    @property
    def rms_error(self) -> float:
        return self.squared.error / (2 * self.rms + TINY)

    @property
    def bias(self) -> float:
        return np.sqrt(max(self.squared.mean - self.variance, 0))


class LowDegrees(StatisticalCheck):
    """A fluctuating atom number leaves an estimator's low degrees as good as at a fixed one."""

    name = "low-degrees"
    applies_to = "a sweep of sigma_atoms that includes 0"

    robust: tuple[str, ...] = Field(min_length=1, description="labels of the estimators that should be unaffected")
    k_max: Degree = Field(10, description="highest degree that counts as low")
    growth: float = Field(0.05, ge=0, description="relative growth of the rms error that still counts as none")

    def labels(self) -> tuple[str, ...]:
        return (*super().labels(), *self.robust)

    def _errors(self, cell: Cell, label: str) -> _Errors:
        truth = parts(cell.truth, self.k_max)
        power = by_degree(truth**2).sum()
        squared = Running()
        for estimate in estimated_parts(cell, label, self.k_max):
            squared.add(by_degree((estimate - truth) ** 2).sum() / power)
        _, variance = mean_and_variance(cell, label, self.k_max)
        return _Errors(cell, label, squared, variance.mean.sum() / power)

    def _compare(self, title: str, fluctuating: Running, fixed: Running, judge: Judge) -> Finding:
        """Whether two mean squared errors have the same root."""
        repeats = min(fluctuating.count, fixed.count)
        if repeats < FEWEST_REPEATS:
            return too_few(title, repeats)
        ratio = np.sqrt(fluctuating.mean / fixed.mean)
        relative_error = np.hypot(fluctuating.error / fluctuating.mean, fixed.error / fixed.mean) / 2
        error = relative_error * np.sqrt(ratio)  # taken between the measured ratio and the predicted 1
        return judge.agree(title, ratio, 1, error, no_effect=2.0, dof=repeats - 1, allowance=self.growth)

    def _findings(self, errors: list[_Errors]) -> list[Finding]:
        """For each robust estimator, each fluctuating atom number against the fixed one at the same counting noise."""
        squared = {(own.label, own.cell.noise.sigma_n, own.cell.noise.sigma_atoms): own.squared for own in errors}
        cases = []
        for (label, sigma_n, sigma_atoms), fluctuating in squared.items():
            fixed = squared.get((label, sigma_n, 0))
            if label in self.robust and sigma_atoms and fixed is not None:
                title = f"{label}, σ_N = {sigma_n:g}: rms error at sigma_atoms = {sigma_atoms:g} over that at 0"
                cases.append((title, fluctuating, fixed))
        judge = self.judge(len(cases))
        return [self._compare(title, fluctuating, fixed, judge) for title, fluctuating, fixed in cases]

    def _plots(self, errors: list[_Errors]) -> list[Plot]:
        """One for each counting noise, with a curve for each estimator."""
        curves: dict[float, dict[str, list[tuple[float, float, float]]]] = {}
        for own in errors:
            points_by_label = curves.setdefault(own.cell.noise.sigma_n, {})
            points_by_label.setdefault(own.label, []).append((own.cell.noise.sigma_atoms, own.rms, own.rms_error))
        plots = []
        for sigma_n, points_by_label in curves.items():
            series = [Series(label, *np.array(points).T) for label, points in points_by_label.items()]
            y_label = f"relative error through k = {self.k_max}"
            plots.append(Plot(f"σ_N = {sigma_n:g}", "rms of the atom number", y_label, series, "y"))
        return plots

    def evaluate(self, study: Study) -> Verdict:
        errors = [self._errors(cell, label) for cell, label, _ in study]
        header = ["cell", "estimator", "rms", "bias", "noise"]
        rows = [[own.cell.label, own.label, own.rms, own.bias, np.sqrt(own.variance)] for own in errors]
        return Verdict(
            f"A fluctuating j does not raise the error of {', '.join(self.robust)} through degree {self.k_max}.",
            f"The tolerance is from Student's t on the scatter of the repeats, for {self.rate}, plus "
            f"{self.growth:.0%}. The data must be able to tell this from a doubled error. Needs a sweep of "
            "sigma_atoms that includes 0.",
            self._findings(errors),
            self._plots(errors),
            [Table(f"Relative errors through degree {self.k_max}", header, rows)],
        )
