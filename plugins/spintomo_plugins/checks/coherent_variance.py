import numpy as np

from spintomo.plugin import Plot, Series, Study, Verdict

from ._statistics import FEWEST_REPEATS, Running, StatisticalCheck, too_few
from ._truth import times_blurred


class CoherentVariance(StatisticalCheck):
    """A miscounted coherent state along z shows the variance (j + sigma_N^2)/2, and more once damped."""

    name = "coherent-variance"
    applies_to = "a coherent state along z, with counting noise and no axis noise"

    def evaluate(self, study: Study) -> Verdict:
        judge, findings, series = self.judge(len(list(study))), [], []
        for cell, label, title in study:
            j, sigma, times = cell.j, cell.noise.sigma_n, times_blurred(cell, label)
            if abs(cell.truth.moments(j).mean[2]) < j * (1 - 1e-9) or not sigma or cell.noise.moves_axes:
                continue
            seconds = (trial.estimate.multipoles.moments(j).second for trial in cell.trials(label))
            found = Running((second[0, 0] + second[1, 1]) / 2 for second in seconds)
            if found.count < FEWEST_REPEATS:
                findings.append(too_few(title, found.count))
                continue
            passes = np.arange(3)
            law = j * (j + 1) / 3 - j * (2 * j - 1) / 6 * np.exp(-6 * passes * cell.noise.counting_exponent(j))
            findings.append(
                judge.agree(
                    f"{title}: <m²> across the mean spin",
                    found.mean,
                    law[times],
                    found.error,
                    no_effect=law[times - 1],
                    dof=found.count - 1,
                    allowance=1 / 12 + 6 * (times * sigma**2 / j) ** 2,
                )
            )
            series += [
                Series("", passes, law, group="law"),
                Series(title, [times], [found.mean], [found.error], "points"),
            ]
        return Verdict(
            "From its multipoles, a miscounted coherent state has the variance j(j+1)/3 − j(2j−1)/6 "
            "exp(−6σ_N²/(2j(2j−1))), about j/2 + σ_N²/2. A damped estimate is blurred twice, and has j/2 + σ_N².",
            f"Student's t on the scatter of the repeats, for {self.rate}, plus 1/12 for rounding m and the "
            "formula's next order. No effect would be one blur fewer.",
            findings,
            [Plot("Measured (points) and the formula (line)", "times blurred", "variance", series)],
        )
