import numpy as np
from pydantic import Field

from spintomo.plugin import Degree, Finding, Plot, Series, Study, Table, Verdict

from ._coefficients import by_degree, mean_and_variance, parts
from ._statistics import FEWEST_REPEATS, Running, StatisticalCheck, too_few


class LowDegrees(StatisticalCheck):
    """A fluctuating atom number leaves an estimator's low degrees as good as at a fixed one."""

    name = "low-degrees"
    applies_to = "a sweep of sigma_atoms that includes 0"

    robust: tuple[str, ...] = Field(min_length=1, description="labels of the estimators that should be unaffected")
    k_max: Degree = Field(10, description="highest degree that counts as low")
    growth: float = Field(0.05, ge=0, description="relative growth of the rms error that still counts as none")

    def labels(self) -> tuple[str, ...]:
        return (*super().labels(), *self.robust)

    def evaluate(self, study: Study) -> Verdict:
        errors, rows, curves = {}, [], dict[float, dict[str, list[tuple[float, ...]]]]()
        for cell, label, _ in study:
            truth = parts(cell.truth, self.k_max)
            power = by_degree(truth**2).sum()
            misses = (parts(trial.estimate.multipoles, self.k_max) - truth for trial in cell.trials(label))
            squares = Running(by_degree(miss**2).sum() / power for miss in misses)
            noise = mean_and_variance(cell, label, self.k_max)[1].mean.sum() / power
            rms = np.sqrt(squares.mean)
            errors[label, cell.noise.sigma_n, cell.noise.sigma_atoms] = squares
            rows.append([cell.label, label, rms, np.sqrt(max(squares.mean - noise, 0)), np.sqrt(noise)])
            point = cell.noise.sigma_atoms, rms, squares.error / (2 * rms + 1e-300)
            curves.setdefault(cell.noise.sigma_n, {}).setdefault(label, []).append(point)

        cases = [key for key in errors if key[0] in self.robust and key[2] and (*key[:2], 0) in errors]
        judge, findings = self.judge(len(cases)), list[Finding]()
        for label, sigma_n, sigma_atoms in cases:
            moving, fixed = errors[label, sigma_n, sigma_atoms], errors[label, sigma_n, 0]
            title = f"{label}, σ_N = {sigma_n:g}: rms error at sigma_atoms = {sigma_atoms:g} over that at 0"
            if (repeats := min(moving.count, fixed.count)) < FEWEST_REPEATS:
                findings.append(too_few(title, repeats))
                continue
            ratio = np.sqrt(moving.mean / fixed.mean)
            error = np.hypot(moving.error / moving.mean, fixed.error / fixed.mean) / 2 * np.sqrt(ratio)
            findings.append(judge.agree(title, ratio, 1, error, no_effect=2.0, dof=repeats - 1, allowance=self.growth))
        plots = [
            Plot(
                f"σ_N = {sigma_n:g}",
                "rms of the atom number",
                f"relative error through k = {self.k_max}",
                [Series(label, *np.array(points).T) for label, points in lines.items()],
                "y",
            )
            for sigma_n, lines in curves.items()
        ]
        return Verdict(
            f"A fluctuating j does not raise the error of {', '.join(self.robust)} through degree {self.k_max}.",
            f"Student's t on the scatter of the repeats, for {self.rate}, plus {self.growth:.0%}. The data must "
            "be able to tell this from a doubled error. Needs a sweep of sigma_atoms that includes 0.",
            findings,
            plots,
            [
                Table(
                    f"Relative errors through degree {self.k_max}", ["cell", "estimator", "rms", "bias", "noise"], rows
                )
            ],
        )
