import numpy as np
from pydantic import Field

from spintomo import Estimate
from spintomo.plugin import Cell, Finding, Plot, Series, Study, Verdict

from ._coefficients import can_tell_the_multipoles, estimated_parts, mirror_even, on_equator, parts, testable
from ._statistics import FEWEST_REPEATS, ROUNDING, Judge, Running, StatisticalCheck, too_few
from ._truth import times_blurred

_BINS = 12  # ranges of the exponent, each of which gives a point of the plot
_FAINTEST = 2.5  # exponent beyond which too little signal is left to matter
# Of k / j. Beyond, detection noise damps less than the law says: at k = 0.8 j, by about half of its exponent.
_RANGE_OF_THE_NUMBER_LAW = 0.5
_NO_POWER = 1e-12  # multipoles with less, all together, hold nothing to damp
_EMPTY_BIN = 1e-4  # of the signal in the fullest bin; one with less would show only noise
_LOWEST_SCALE = -5  # the fitted exponent over the paper's is sought from here ...
_HIGHEST_SCALE = 20  # ... to here, both far from the 1 or 2 that would pass


def _law_exponents(cell: Cell, k_max: int) -> np.ndarray:
    """The exponent of the paper's laws, for each of the `parts` [2, k, q]."""
    noise = cell.noise
    per_degree = float(noise.counting_exponent(cell.j)) + noise.sigma_omega**2 / 4
    per_order = noise.sigma_phi**2 / 2
    _, k, q = np.indices((2, k_max + 1, k_max + 1))
    return per_degree * k * (k + 1) + per_order * q**2


class _Projection:
    """Reduces multipoles to their overlap with the truth: entry 0 for the fit, then one for each range of exponents.

    An entry of a range is one for the truth itself, and so is a damping factor. ``used`` selects among the `parts`,
    and all other arrays hold the selected ones. ``times`` is how often the estimate should have been blurred.
    """

    def __init__(self, truth: np.ndarray, exponent: np.ndarray, used: np.ndarray, times: float) -> None:
        self._truth = truth[used]
        self._exponent = exponent[used]
        _, k, _ = np.nonzero(used)
        self._template = self._truth / (2 * k + 1.0)  # the shot noise of a multipole grows like 2k + 1
        self._fit_weights = self._template * self._exponent * np.exp(-times * self._exponent)
        # How fast entry 0 falls as the exponent is scaled up.
        self.slope = self._fit_weights @ (self._truth * self._exponent * np.exp(-times * self._exponent))

        bins = (np.sqrt(self._exponent / self._exponent.max()) * _BINS).astype(int)  # about evenly spaced in k
        _, self._bin = np.unique(bins, return_inverse=True)
        self._signal = np.bincount(self._bin, self._template * self._truth)
        self._filled = self._signal > _EMPTY_BIN * self._signal.max()

    def of(self, values: np.ndarray) -> np.ndarray:
        overlaps = np.bincount(self._bin, self._template * values)
        return np.append(self._fit_weights @ values, overlaps[self._filled] / self._signal[self._filled])

    def of_damped_truth(self, scale: float) -> np.ndarray:
        """If the exponent were ``scale`` times the paper's."""
        return self.of(self._truth * np.exp(-scale * self._exponent))

    def mean_exponents(self) -> np.ndarray:
        """Of each range."""
        return self.of(self._truth * self._exponent)[1:]

    def fitted_scale(self, measured: float) -> float:
        """The multiple of the paper's exponent at which entry 0 has the measured value."""
        from scipy.optimize import brentq

        def overlap(scale: float) -> float:
            return self.of_damped_truth(scale)[0]

        target = np.clip(measured, overlap(_HIGHEST_SCALE), overlap(_LOWEST_SCALE))
        return brentq(lambda scale: overlap(scale) - target, _LOWEST_SCALE, _HIGHEST_SCALE)


def _worth_testing(estimate: Estimate, exponent: np.ndarray) -> np.ndarray:
    """A mask of the `parts` that are determined, and damped but not wiped out."""
    return testable(estimate, estimate.k_max) & (exponent > 0) & (exponent < _FAINTEST)


def _follows_the_laws(cell: Cell) -> bool:
    """Whether the cell has a noise that damps, and none for which the paper gives no law."""
    noise = cell.noise
    return bool((noise.sigma_n or noise.moves_axes) and not noise.phase_noise)


class DampingLaw(StatisticalCheck):
    """The damping that the sampler's noise leaves in the estimates has the exponent of the paper's laws."""

    name = "damping-law"
    applies_to = "counting, pointing or azimuth noise, with no phase_noise, and axes that determine the estimate"

    law_accuracy: float = Field(0.02, ge=0, description="relative error of the exponent that the laws are allowed")
    as_stated: bool = Field(
        False, description="expect the blur that the estimate records; with none recorded, none or that of the laws"
    )

    def _expected_scale(self, cell: Cell, label: str, used: np.ndarray, exponent: np.ndarray) -> float:
        """The multiple of the paper's exponent that the estimate should show."""
        if not self.as_stated:
            return times_blurred(cell, label)
        estimate = cell.first(label).estimate
        _, k, q = np.nonzero(used)
        recorded = estimate.blur.degree * k * (k + 1) + estimate.blur.order * q**2
        return float(recorded.sum() / exponent[used].sum())

    def _test(self, cell: Cell, label: str, title: str, judge: Judge) -> tuple[list[Finding], list[Series]]:
        estimate = cell.first(label).estimate
        exponent = _law_exponents(cell, estimate.k_max)
        used = _worth_testing(estimate, exponent)
        if self.as_stated and on_equator(cell.layout):
            used &= mirror_even(estimate.k_max)
        if self.as_stated and cell.noise.sigma_n:
            used[:, int(_RANGE_OF_THE_NUMBER_LAW * cell.j) + 1 :] = False
        truth = parts(cell.truth, estimate.k_max)
        if np.sum(truth[used] ** 2) < _NO_POWER:
            nothing = Finding(f"{title}: the state has nothing that this noise damps", None, 0, status="inconclusive")
            return [nothing], []

        times = self._expected_scale(cell, label, used, exponent)
        projection = _Projection(truth, exponent, used, times)
        found = Running(projection.of(values[used]) for values in estimated_parts(cell, label, estimate.k_max))
        if found.count < FEWEST_REPEATS and not cell.infinite:
            return [too_few(title, found.count)], []
        scale = projection.fitted_scale(found.mean[0])
        if not times and scale > 1 / 2:  # it has not removed the blur of the noise, and does not record it
            times = 1
            title += " (which records no blur)"

        dof = max(found.count - 1, 1)
        allowed = self.law_accuracy * (1 if self.as_stated else times)
        expected = projection.of_damped_truth(times)
        if_law_is_off = projection.of_damped_truth(times + allowed)
        # The number law leaves out terms of this size with no k in them.
        offset = float(cell.noise.counting_exponent(cell.j))
        exponent_agrees = judge.agree(
            f"{title}: fitted exponent over the paper's",
            scale,
            times,
            found.error[0] / projection.slope,
            no_effect=times - 1,
            dof=dof,
            allowance=allowed + offset * expected[0] / projection.slope,
        )
        factors_agree = judge.agree(
            f"{title}: damping factor",
            found.mean[1:],
            expected[1:],
            found.error[1:],
            no_effect=1.0 if times else projection.of_damped_truth(1)[1:],
            dof=dof,
            allowance=expected[1:] - if_law_is_off[1:] + offset + ROUNDING,
        )
        exponents = projection.mean_exponents()
        points = Series(title, exponents, found.mean[1:], found.error[1:], "points", title)
        line = Series("", exponents, expected[1:], group=title)
        return [exponent_agrees, factors_agree], [points, line]

    def evaluate(self, study: Study) -> Verdict:
        cases = [
            (cell, label, title)
            for cell, label, title in study
            if _follows_the_laws(cell) and can_tell_the_multipoles(cell, label)
        ]
        judge = self.judge(2 * len(cases))
        findings = []
        series = []
        for cell, label, title in cases:
            own_findings, own_series = self._test(cell, label, title, judge)
            findings += own_findings
            series += own_series
        if self.as_stated:
            expected = "The estimate shows the blur that it records. If it records none, it shows that law or no blur."
        else:
            expected = "An estimator that applies the paper's damping shows twice that exponent."
        return Verdict(
            "Noise damps rho_kq by exp(−α k(k+1) − q² σ_φ²/2), with α = σ_N²/(2j(2j−1)) + σ_Ω²/4. " + expected,
            f"The tolerance is from Student's t on the scatter of the repeats, for {self.rate}, plus "
            f"{self.law_accuracy:.0%} of the exponent and an offset of σ_N²/(2j(2j−1)), because the laws are of "
            "leading order. The alternative that it must rule out is one damping fewer.",
            findings,
            [Plot("Measured (points) and the laws (lines)", "the paper's exponent", "estimate / truth", series)],
        )
