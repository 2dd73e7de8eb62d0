import numpy as np

from spintomo import predict
from spintomo.plugin import Finding, Plot, Series, Study, Verdict

from ._coefficients import by_degree, estimated_parts, on_equator, parts
from ._statistics import FEWEST_REPEATS, TINY, Running, StatisticalCheck, count_estimates, too_few
from ._truth import times_blurred

_FAINT_DEGREE = 1e-6  # of the power in the strongest degree; a fainter one has no damping factor to speak of
_SUM_ACCURACY = 1e-4  # of a damping factor from the exact sum, which skips spins and cuts off the Gaussian
_LISTED_DEGREES = 3  # that the table shows, evenly spaced


class NumberLawSphere(StatisticalCheck):
    """Over the whole sphere counting noise damps far more than the number law says."""

    name = "number-law-sphere"
    applies_to = "axes over the sphere, with detection noise"

    def evaluate(self, study: Study) -> Verdict:
        judge = self.judge(count_estimates(study))
        findings = []
        series = []
        for cell, label, title in study:
            if on_equator(cell.layout) or not cell.noise.sigma_n:
                continue
            k_max = cell.first(label).estimate.k_max
            k = np.arange(k_max + 1)
            truth = parts(cell.truth, k_max)
            power = np.maximum(by_degree(truth**2), TINY)
            found = Running(by_degree(estimate * truth) / power for estimate in estimated_parts(cell, label, k_max))
            if found.count < FEWEST_REPEATS:
                findings.append(too_few(title, found.count))
                continue
            expected = predict(cell.layout, cell.estimator(label), cell.j, state=cell.truth, noise=cell.noise).mean
            exact = by_degree(parts(expected, k_max) * truth) / power
            law = np.exp(-times_blurred(cell, label) * cell.noise.counting_exponent(cell.j) * k * (k + 1))
            seen = (k > 0) & (power > _FAINT_DEGREE * power.max())
            mean = found.mean[seen]
            error = found.error[seen]
            findings.append(
                judge.agree(
                    f"{title}: damping factor",
                    mean,
                    exact[seen],
                    error,
                    no_effect=law[seen],
                    dof=found.count - 1,
                    allowance=_SUM_ACCURACY,
                )
            )
            stride = max(1, k_max // _LISTED_DEGREES)
            for degree in k[seen & (k % stride == 0)]:
                text = f"degree {degree}, where the law says {law[degree]:.2f}"
                findings.append(Finding(text, exact[degree], found.mean[degree], found.error[degree]))
            series += [Series(title, k[seen], mean, error, "points"), Series("exact", k, exact), Series("law", k, law)]
        return Verdict(
            "Axes over the whole sphere see outcomes near m = ±j, where the number law fails. Each degree shrinks "
            "by the factor that an exact sum over miscounted outcomes predicts, and not by the law's.",
            f"The tolerance is from Student's t on the scatter of the repeats, for {self.rate}. The alternative that "
            "it must rule out is the paper's law.",
            findings,
            [Plot("Damping over the sphere", "degree k", "estimate / truth", series)],
        )
