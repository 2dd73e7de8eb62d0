import numpy as np

from spintomo.plugin import Cell, Plot, Series, Study, Verdict

from ._statistics import FEWEST_REPEATS, Running, StatisticalCheck, count_estimates, too_few
from ._truth import times_blurred

_ALONG_Z = 1 - 1e-9  # |<Jz>| / j of a coherent state along z, to rounding
_ROUNDING_VARIANCE = 1 / 12  # what rounding m to a whole step adds


def _applies(cell: Cell) -> bool:
    is_coherent_along_z = abs(cell.true_moments.mean[2]) >= _ALONG_Z * cell.j
    return bool(is_coherent_along_z and cell.noise.sigma_n and not cell.noise.moves_axes)


def _measured_variance(cell: Cell, label: str) -> Running:
    """The mean of <Jx^2> and <Jy^2>, over the repeats."""
    variance = Running()
    for trial in cell.trials(label):
        second = trial.estimate.multipoles.moments(cell.j).second
        variance.add((second[0, 0] + second[1, 1]) / 2)
    return variance


def _predicted_variance(cell: Cell, blurs: np.ndarray) -> np.ndarray:
    """After each of these numbers of blurs. Only degree 2 is damped, where k (k + 1) = 6."""
    j = cell.j
    return j * (j + 1) / 3 - j * (2 * j - 1) / 6 * np.exp(-6 * blurs * cell.noise.counting_exponent(j))


class CoherentVariance(StatisticalCheck):
    """A miscounted coherent state along z shows the variance (j + sigma_N^2)/2, and more once damped."""

    name = "coherent-variance"
    applies_to = "a coherent state along z, with detection noise and no axis noise"

    def evaluate(self, study: Study) -> Verdict:
        judge = self.judge(count_estimates(study))
        findings = []
        series = []
        for cell, label, title in study:
            if not _applies(cell):
                continue
            found = _measured_variance(cell, label)
            if found.count < FEWEST_REPEATS:
                findings.append(too_few(title, found.count))
                continue
            times = times_blurred(cell, label)
            blurs = np.arange(3)
            law = _predicted_variance(cell, blurs)
            next_order = 6 * (times * cell.noise.sigma_n**2 / cell.j) ** 2
            findings.append(
                judge.agree(
                    f"{title}: <m²> across the mean spin",
                    found.mean,
                    law[times],
                    found.error,
                    no_effect=law[times - 1],
                    dof=found.count - 1,
                    allowance=_ROUNDING_VARIANCE + next_order,
                )
            )
            series += [
                Series("", blurs, law, group="law"),
                Series(title, [times], [found.mean], [found.error], "points"),
            ]
        return Verdict(
            "From its multipoles, a miscounted coherent state has the variance j(j+1)/3 − j(2j−1)/6 "
            "exp(−6σ_N²/(2j(2j−1))), about j/2 + σ_N²/2. A damped estimate is blurred twice, and has j/2 + σ_N².",
            f"The tolerance is from Student's t on the scatter of the repeats, for {self.rate}, plus 1/12 for "
            "rounding m and the formula's next order. The alternative that it must rule out is one blur fewer.",
            findings,
            [Plot("Measured (points) and the formula (line)", "times blurred", "variance", series)],
        )
