import numpy as np

from spintomo import predict
from spintomo.plugin import LinearEstimator, Plot, Series, Study, Table, Verdict

from ._coefficients import by_degree, mean_and_variance, parts, testable
from ._statistics import FEWEST_REPEATS, StatisticalCheck, too_few


class ShotNoise(StatisticalCheck):
    """The bias and the variance of a linear estimator, degree by degree, are what the closed form predicts."""

    name = "shot-noise"
    applies_to = "a linear estimator on finite data, at a fixed atom number"

    def evaluate(self, study: Study) -> Verdict:
        judge = self.judge(2 * len(list(study)))
        findings, rows, curves = [], [], dict[str, tuple[list[Series], list[Series]]]()
        for cell, label, title in study:
            estimator = cell.estimator(label)
            if (
                cell.infinite
                or cell.noise.sigma_atoms
                or not (isinstance(estimator, LinearEstimator) and estimator.is_linear)
            ):
                continue
            expected = predict(cell.layout, estimator, cell.j, state=cell.truth, noise=cell.noise)
            k_max = expected.mean.k_max
            mean, scatter = mean_and_variance(cell, label, k_max)
            if mean.count < FEWEST_REPEATS:
                findings.append(too_few(title, mean.count))
                continue
            dof, k = mean.count - 1, np.flatnonzero(expected.variance > 1e-14)
            mask, centre = testable(cell.first(label).estimate, k_max), parts(expected.mean, k_max)
            findings += [
                judge.agree_in_scale(
                    f"{title}: variance", scatter.mean[k], expected.variance[k], scatter.error[k], dof
                ),
                judge.agree(
                    f"{title}: mean multipole",
                    mean.mean[mask],
                    centre[mask],
                    mean.error[mask],
                    no_effect=0 * centre[mask],
                    dof=dof,
                    allowance=1e-5 if cell.noise.sigma_n else 1e-10,
                ),
            ]
            bias = by_degree((mean.mean - parts(cell.truth, k_max)) ** 2) - scatter.mean / mean.count
            measured = np.sqrt((bias.sum() + scatter.mean.sum() + expected.cut_off) / expected.power)
            rows.append(
                [
                    title,
                    expected.bias.sum(),
                    bias.sum(),
                    expected.variance.sum(),
                    scatter.mean.sum(),
                    expected.error,
                    measured,
                ]
            )
            variances, biases = curves.setdefault(label, ([], []))
            variances += [
                Series(cell.label, k, scatter.mean[k], scatter.error[k], "points", title),
                Series("", k, expected.variance[k], group=title),
            ]
            spread = np.sqrt(
                (2 * scatter.mean / mean.count + 4 * expected.bias)
                * scatter.mean
                / mean.count
                / (np.arange(k_max + 1) + 1)
            )
            biases += [Series("", k, bias[k], spread[k], "points", title), Series("", k, expected.bias[k], group=title)]
        header = [
            "",
            "bias², predicted",
            "simulated",
            "variance, predicted",
            "simulated",
            "Wigner error, predicted",
            "simulated",
        ]
        return Verdict(
            "A linear estimator's mean and variance follow in closed form. For full backprojection the summed "
            "variance of degree k is (2k+1)² Σ c_n² Var t_k(m_n).",
            f"Student's t on the scatter of the repeats, for {self.rate}; variances are compared by their cube "
            "roots. No effect would be twice the variance, or no signal.",
            findings,
            [
                Plot(
                    f"{name} of {label}: simulated (points), predicted (lines)",
                    "degree k",
                    "summed over q",
                    series,
                    log,
                )
                for label, both in curves.items()
                for name, series, log in zip(("Variance", "Squared bias"), both, ("y", ""))
            ],
            [Table("Totals over all degrees", header, rows)],
        )
