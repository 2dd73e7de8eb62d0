import numpy as np
from pydantic import Field

from spintomo import Blur
from spintomo.plugin import Cell, Finding, Plot, Series, Study, Verdict

from ._coefficients import parts, testable
from ._statistics import FEWEST_REPEATS, Judge, Running, StatisticalCheck, too_few
from ._truth import times_blurred

_BINS = 12
_FAINTEST = 2.5  # exponent beyond which too little signal is left to matter


class DampingLaw(StatisticalCheck):
    """The damping that the sampler's noise leaves in the estimates has the exponent of the paper's laws."""

    name = "damping-law"
    applies_to = "counting, pointing or azimuth noise, with no phase_noise"

    law_accuracy: float = Field(0.02, ge=0, description="relative error of the exponent that the laws are allowed")

    def _test(self, cell: Cell, label: str, title: str, judge: Judge) -> tuple[list[Finding], list[Series]]:
        from scipy.optimize import brentq

        estimate, noise, times = cell.first(label).estimate, cell.noise, times_blurred(cell, label)
        k_max = estimate.k_max
        law = Blur(float(noise.counting_exponent(cell.j)) + noise.sigma_omega**2 / 4, noise.sigma_phi**2 / 2)
        k, q = np.ogrid[: k_max + 1, : k_max + 1]
        exponent = np.broadcast_to(law.degree * k * (k + 1) + law.order * q**2, (2, k_max + 1, k_max + 1))
        used = testable(estimate, k_max) & (exponent > 0) & (exponent < _FAINTEST)
        truth, exponent = parts(cell.truth, k_max)[used], exponent[used]
        if np.sum(truth**2) < 1e-12:
            return [
                Finding(f"{title}: the state has nothing that this noise damps", None, 0, status="inconclusive")
            ], []

        # Each repeat is projected on the truth: once for the fit, and once for each range of exponents.
        template = truth / np.broadcast_to(2 * k + 1.0, used.shape)[used]
        fitter = template * exponent * np.exp(-times * exponent)
        group = np.unique((np.sqrt(exponent / exponent.max()) * _BINS).astype(int), return_inverse=True)[1]
        norms = np.bincount(group, template * truth)
        seen = norms > 1e-4 * norms.max()

        def project(values: np.ndarray) -> np.ndarray:
            return np.append(fitter @ values, np.bincount(group, template * values)[seen] / norms[seen])

        found = Running(project(parts(trial.estimate.multipoles, k_max)[used]) for trial in cell.trials(label))
        if found.count < FEWEST_REPEATS:
            return [too_few(title, found.count)], []

        def model(scale: float) -> np.ndarray:
            return project(truth * np.exp(-scale * exponent))

        target = np.clip(found.mean[0], model(20)[0], model(-5)[0])
        scale = brentq(lambda s: model(s)[0] - target, -5, 20)
        slope = fitter @ (truth * exponent * np.exp(-times * exponent))
        dof, expected = found.count - 1, model(times)[1:]
        offset = float(
            noise.counting_exponent(cell.j)
        )  # the number law leaves out terms of this size with no k in them
        findings = [
            judge.agree(
                f"{title}: fitted exponent over the paper's",
                scale,
                times,
                found.error[0] / slope,
                no_effect=times - 1,
                dof=dof,
                allowance=self.law_accuracy * times + offset * model(times)[0] / slope,
            ),
            judge.agree(
                f"{title}: damping factor",
                found.mean[1:],
                expected,
                found.error[1:],
                no_effect=1.0,
                dof=dof,
                allowance=expected - model(times * (1 + self.law_accuracy))[1:] + offset + 1e-10,
            ),
        ]
        x = project(truth * exponent)[1:]
        return findings, [
            Series(title, x, found.mean[1:], found.error[1:], "points", title),
            Series("", x, expected, group=title),
        ]

    def evaluate(self, study: Study) -> Verdict:
        cases = [
            (cell, label, title)
            for cell, label, title in study
            if (cell.noise.sigma_n or cell.noise.moves_axes) and not cell.noise.phase_noise
        ]
        results = [self._test(*case, self.judge(2 * len(cases))) for case in cases]
        series = [curve for _, curves in results for curve in curves]
        return Verdict(
            "Noise damps rho_kq by exp(−α k(k+1) − q² σ_φ²/2), with α = σ_N²/(2j(2j−1)) + σ_Ω²/4. "
            "An estimator that applies the paper's damping shows twice that exponent.",
            f"Student's t on the scatter of the repeats, for {self.rate}, plus {self.law_accuracy:.0%} of the "
            "exponent and an offset of σ_N²/(2j(2j−1)), because the laws are of leading order. No effect would be one "
            "damping fewer.",
            [finding for findings, _ in results for finding in findings],
            [Plot("Measured (points) and the laws (lines)", "the paper's exponent", "estimate / truth", series)],
        )
