from functools import cached_property

import numpy as np

from spintomo import predict
from spintomo.plugin import Cell, Finding, LinearEstimator, Plot, Series, Study, Table, Verdict

from ._coefficients import by_degree, mean_and_variance, parts, testable
from ._statistics import FEWEST_REPEATS, ROUNDING, Judge, StatisticalCheck, count_estimates, too_few

_NO_VARIANCE = 1e-14  # a degree with less does not scatter, as degree 0 does not
_SUM_ACCURACY = 1e-5  # of a mean under counting noise, whose sum skips spins and cuts off the Gaussian
_HEADER = [
    "",
    "bias², predicted",
    "simulated",
    "variance, predicted",
    "simulated",
    "Wigner error, predicted",
    "simulated",
]


def _can_be_predicted(cell: Cell, label: str) -> bool:
    estimator = cell.estimator(label)
    is_linear = isinstance(estimator, LinearEstimator) and estimator.is_linear
    return is_linear and not cell.infinite and not cell.noise.sigma_atoms


class _Comparison:
    """The repeats of one estimator in one cell, beside the prediction for them."""

    def __init__(self, cell: Cell, label: str, title: str) -> None:
        self._cell = cell
        self._label = label
        self._title = title
        self._expected = predict(cell.layout, cell.estimator(label), cell.j, state=cell.truth, noise=cell.noise)
        self._k_max = self._expected.mean.k_max
        self._estimates, self._variance = mean_and_variance(cell, label, self._k_max)
        self._degrees = np.flatnonzero(self._expected.variance > _NO_VARIANCE)
        self.repeats = self._estimates.count

    def variance_agrees(self, judge: Judge) -> Finding:
        k = self._degrees
        return judge.agree_in_scale(
            f"{self._title}: variance",
            self._variance.mean[k],
            self._expected.variance[k],
            self._variance.error[k],
            dof=self.repeats - 1,
        )

    def mean_agrees(self, judge: Judge) -> Finding:
        tested = testable(self._cell.first(self._label).estimate, self._k_max)
        return judge.agree(
            f"{self._title}: mean multipole",
            self._estimates.mean[tested],
            parts(self._expected.mean, self._k_max)[tested],
            self._estimates.error[tested],
            no_effect=0.0,
            dof=self.repeats - 1,
            allowance=_SUM_ACCURACY if self._cell.noise.sigma_n else ROUNDING,
        )

    @property
    def _variance_of_mean(self) -> np.ndarray:
        return self._variance.mean / self.repeats

    @cached_property
    def _squared_bias(self) -> np.ndarray:
        """By degree, less what the scatter of the mean adds."""
        miss = self._estimates.mean - parts(self._cell.truth, self._k_max)
        return by_degree(miss**2) - self._variance_of_mean

    def totals(self) -> list[object]:
        """A row of the table."""
        expected = self._expected
        bias = self._squared_bias.sum()
        variance = self._variance.mean.sum()
        error = np.sqrt((bias + variance + expected.cut_off) / expected.power)
        return [self._title, expected.bias.sum(), bias, expected.variance.sum(), variance, expected.error, error]

    def variance_series(self) -> list[Series]:
        k = self._degrees
        return [
            Series(self._cell.label, k, self._variance.mean[k], self._variance.error[k], "points", self._title),
            Series("", k, self._expected.variance[k], group=self._title),
        ]

    def bias_series(self) -> list[Series]:
        k = self._degrees
        noise = self._variance_of_mean[k]
        # The error of a squared length, if the noise is shared evenly among k + 1 components.
        error = np.sqrt((2 * noise + 4 * self._expected.bias[k]) * noise / (k + 1))
        return [
            Series("", k, self._squared_bias[k], error, "points", self._title),
            Series("", k, self._expected.bias[k], group=self._title),
        ]


def _plots(label: str, variances: list[Series], biases: list[Series]) -> list[Plot]:
    legend = "simulated (points), predicted (lines)"
    return [
        Plot(f"Variance of {label}: {legend}", "degree k", "summed over q", variances, "y"),
        Plot(f"Squared bias of {label}: {legend}", "degree k", "summed over q", biases),
    ]


class ShotNoise(StatisticalCheck):
    """The bias and the variance of a linear estimator, degree by degree, are what the closed form predicts."""

    name = "shot-noise"
    applies_to = "a linear estimator on finite data, at a fixed atom number"

    def evaluate(self, study: Study) -> Verdict:
        judge = self.judge(2 * count_estimates(study))
        findings = []
        rows = []
        variances: dict[str, list[Series]] = {}
        biases: dict[str, list[Series]] = {}
        for cell, label, title in study:
            if not _can_be_predicted(cell, label):
                continue
            comparison = _Comparison(cell, label, title)
            if comparison.repeats < FEWEST_REPEATS:
                findings.append(too_few(title, comparison.repeats))
                continue
            findings.append(comparison.variance_agrees(judge))
            findings.append(comparison.mean_agrees(judge))
            rows.append(comparison.totals())
            variances.setdefault(label, []).extend(comparison.variance_series())
            biases.setdefault(label, []).extend(comparison.bias_series())
        plots = []
        for label in variances:
            plots += _plots(label, variances[label], biases[label])
        return Verdict(
            "A linear estimator's mean and variance follow in closed form. For full backprojection the summed "
            "variance of degree k is (2k+1)² Σ c_n² Var t_k(m_n).",
            f"The tolerance is from Student's t on the scatter of the repeats, for {self.rate}; variances are "
            "compared by their cube roots. The alternative that it must rule out is twice the variance, or no signal.",
            findings,
            plots,
            [Table("Totals over all degrees", _HEADER, rows)],
        )
