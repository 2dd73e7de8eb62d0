import numpy as np

from spintomo.plugin import Plot, Series, Study, Verdict, miscounted_coefficients

from ._statistics import FEWEST_REPEATS, Running, StatisticalCheck, too_few


class NumberLawRange(StatisticalCheck):
    """The number law fails as |m|/j grows, where its extended form still holds. Needs Dicke states along z."""

    name = "number-law-range"
    applies_to = "Dicke states measured along z, with counting noise"

    def evaluate(self, study: Study) -> Verdict:
        judge, findings, points, last = self.judge(3 * len(list(study))), [], [], list[Plot]()
        exact_means: dict[object, np.ndarray] = {}
        for cell, label, title in study:
            populations = np.sum(np.abs(cell.source.at(cell.j).factor) ** 2, axis=1)
            if populations.max() < 1 - 1e-12 or cell.layout.theta.any() or not cell.noise.sigma_n:
                continue
            level, k_max = int(np.argmax(populations)), cell.first(label).estimate.k_max
            k, x = np.arange(k_max + 1), 1 - level / cell.j
            # Along z alone, backprojection returns 2k + 1 times the mean of t_k0.
            found = Running(trial.estimate.multipoles.values[:, 0].real / (2 * k + 1) for trial in cell.trials(label))
            if found.count < FEWEST_REPEATS:
                findings.append(too_few(title, found.count))
                continue
            if (key := (cell.j, cell.noise, k_max)) not in exact_means:
                exact_means[key] = miscounted_coefficients(*key)
            exact, clean, dof = exact_means[key][level], cell.truth.resized(k_max).values[:, 0].real, found.count - 1
            exponent = cell.noise.counting_exponent(cell.j) * k * (k + 1)
            laws = {"paper's": clean * np.exp(-exponent)}
            laws["extended"] = clean * np.exp(-exponent * (1 + x**2) / max(1 - x**2, 1e-9))
            size = np.abs(clean).max()
            rounding = 1e-5 * size  # the sum over the lattice skips spins, and stops at six standard deviations
            findings.append(
                judge.agree(
                    f"{title}: mean t_k0", found.mean, exact, found.error, no_effect=clean, dof=dof, allowance=rounding
                )
            )
            point = [abs(x)]
            for name, law in laws.items():
                at = np.argmax(np.abs(exact - law))
                sign = np.sign(exact[at] - law[at]) / size
                miss, expected, error = sign * (found.mean - law)[at], sign * (exact - law)[at], found.error[at] / size
                text = f"{title}: largest error of the {name} law over the largest |t|"
                findings.append(judge.agree(text, miss, expected, error, no_effect=None, dof=dof, allowance=1e-5))
                point += [miss, error, expected]
            points.append(point)
            if abs(x) < 0.6 or not last:
                curves = [Series(f"{name} law", k, law) for name, law in laws.items()]
                measured = Series("measured", k, found.mean, found.error, "points")
                last = [Plot(f"m / j = {x:.2f}", "degree k", "mean of t_k0", [measured, *curves])]
        ratios, *columns = np.reshape(points, (-1, 7)).T
        series = []
        for name, (miss, error, expected) in zip(("paper's law", "extended law"), (columns[:3], columns[3:])):
            series += [Series(name, ratios, miss, error, "points", name), Series("", ratios, expected, group=name)]
        return Verdict(
            "The number law holds only for |m| << j. With x = m/j, multiplying its exponent by (1 + x²)/(1 − x²) "
            "extends it. Both miss by what an exact sum over miscounted outcomes predicts.",
            f"Student's t on the scatter of the repeats, for {self.rate}.",
            findings,
            [Plot("Measured (points) and exact (lines)", "|m| / j", "largest relative error", series, "y"), *last],
        )
