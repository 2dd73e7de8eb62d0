import numpy as np

from spintomo import predict
from spintomo.plugin import Finding, Plot, Series, Study, Verdict

from ._coefficients import by_degree, on_equator, parts
from ._statistics import FEWEST_REPEATS, Running, StatisticalCheck, too_few
from ._truth import times_blurred


class NumberLawSphere(StatisticalCheck):
    """Over the whole sphere counting noise damps far more than the number law says."""

    name = "number-law-sphere"
    applies_to = "axes over the sphere, with counting noise"

    def evaluate(self, study: Study) -> Verdict:
        judge, findings, series = self.judge(len(list(study))), [], []
        for cell, label, title in study:
            if on_equator(cell.layout) or not cell.noise.sigma_n:
                continue
            k_max = cell.first(label).estimate.k_max
            truth, k = parts(cell.truth, k_max), np.arange(k_max + 1)
            power = np.maximum(by_degree(truth**2), 1e-300)
            found = Running(by_degree(parts(t.estimate.multipoles, k_max) * truth) / power for t in cell.trials(label))
            if found.count < FEWEST_REPEATS:
                findings.append(too_few(title, found.count))
                continue
            expected = predict(cell.layout, cell.estimator(label), cell.j, state=cell.truth, noise=cell.noise).mean
            exact = by_degree(parts(expected, k_max) * truth) / power
            law = np.exp(-times_blurred(cell, label) * cell.noise.counting_exponent(cell.j) * k * (k + 1))
            seen = (k > 0) & (power > 1e-6 * power.max())
            mean, error = found.mean[seen], found.error[seen]
            text = f"{title}: damping factor"
            findings.append(
                judge.agree(text, mean, exact[seen], error, no_effect=law[seen], dof=found.count - 1, allowance=1e-4)
            )
            for degree in k[seen & (k % max(1, k_max // 3) == 0)]:
                text = f"degree {degree}, where the law says {law[degree]:.2f}"
                findings.append(Finding(text, exact[degree], found.mean[degree], found.error[degree]))
            series += [Series(title, k[seen], mean, error, "points"), Series("exact", k, exact), Series("law", k, law)]
        return Verdict(
            "Axes over the whole sphere see outcomes near m = ±j, where the number law fails. Each degree shrinks "
            "by the factor that an exact sum over miscounted outcomes predicts, and not by the law's.",
            f"Student's t on the scatter of the repeats, for {self.rate}. No effect would be the paper's law.",
            findings,
            [Plot("Damping over the sphere", "degree k", "estimate / truth", series)],
        )
