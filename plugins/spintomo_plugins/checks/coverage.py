from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from pydantic import Field

from spintomo import Estimate, InputError, Shots, predict, uncertainty
from spintomo.plugin import Cell, Finding, LinearEstimator, Plot, Series, Study, Table, Verdict

from ._bootstrap_size import FIGURES, bootstrap_findings, highest_point, tested_degree
from ._statistics import ROUNDING, Running, StatisticalCheck
from ._truth import DECIBELS_PER_E_FOLD, smallest_variance, squeezings

_LEVELS = np.array([0.68, 0.95])
_WIDTHS = np.array([0.99446, 1.95996])  # in standard errors
_IF_HALVED = np.array([0.381, 0.673])  # what error bars of half the right size would cover
_LEAST_GROWTH = 1.5  # of the repeats that is worth advising


def _estimate_pulls(cell: Cell, label: str) -> Iterator[dict[str, float]]:
    """(estimate - its expectation) / standard error, for one figure of each kind in each repeat."""
    estimator = cell.estimator(label)
    expected = predict(cell.layout, estimator, cell.j, state=cell.truth, noise=cell.noise).mean
    peak = highest_point(expected)
    k = tested_degree(expected.k_max)
    j = cell.j

    def pulls(shots: Shots, estimate: Estimate) -> dict[str, float]:
        errors = uncertainty(estimate, shots, estimator=estimator)
        miss = estimate.multipoles - expected
        mean_miss = miss.moments(j).mean[0] / estimate.blur.factors(1)[1, 1]
        return {
            f"Re ρ_{k},{k}": miss[k, k].real / errors.multipoles(k)[0, k, k],
            "W at its peak": miss.wigner(*peak)[0, 0] / errors.wigner(*peak)[0, 0],
            "<Jx>": mean_miss / errors.moments().mean[0],
        }

    return cell.map_trials(label, pulls)


class Coverage(StatisticalCheck):
    """The 68% and 95% intervals of the squeezing, and of linear estimates, cover as often as they say.

    A nonlinear estimator is biased, so its error bars are held only to the scatter of its estimates.
    """

    name = "coverage"
    applies_to = "finite data"
    needs_shots = True

    squeezing: bool = Field(True, description="whether to test the squeezing, which does not depend on the estimator")

    def _squeezing_pulls(self, cell: Cell, rows: list[list[object]]) -> Iterator[dict[str, float]]:
        true, misses = DECIBELS_PER_E_FOLD * np.log(2 * smallest_variance(cell) / cell.j), Running()
        for result in squeezings(cell):
            if isinstance(result, InputError):  # no interval at all, which counts as a miss
                yield {"squeezing in dB": np.inf}
                continue
            misses.add([result.db - true, (result.db - true) ** 2, result.db_error])
            yield {"squeezing in dB": (result.db - true) / result.db_error}
        if misses.count:
            rows.append(
                [
                    cell.label,
                    round(true, 3) + 0.0,
                    misses.mean[0],
                    misses.error[0],
                    np.sqrt(misses.mean[1]),
                    misses.mean[2],
                ]
            )

    def evaluate(self, study: Study) -> Verdict:
        from scipy.stats import binom

        rows: list[list[object]] = []
        squeezed_cells = [cell for cell in study.cells if self.squeezing and not cell.infinite]
        streams = [(cell.label, self._squeezing_pulls(cell, rows)) for cell in squeezed_cells]
        nonlinear = []
        for cell, label, title in study:
            if cell.infinite:
                continue
            estimator = cell.estimator(label)
            if not (isinstance(estimator, LinearEstimator) and estimator.is_linear):
                nonlinear.append((cell, label, title))
            elif not cell.noise.sigma_atoms:
                streams.append((title, _estimate_pulls(cell, label)))
        covered: dict[str, Running] = {}
        for title, stream in streams:
            for pulls in stream:
                for name, pull in pulls.items():
                    covered.setdefault(f"{name}, {title}".rstrip(", "), Running()).add(1.0 * (abs(pull) <= _WIDTHS))

        judge = self.judge(_LEVELS.size * len(covered) + FIGURES * len(nonlinear))
        tail = judge.false_alarm / 2
        findings = []
        for name, found in covered.items():
            for level, share, halved in zip(_LEVELS, found.mean, _IF_HALVED):
                low, high = binom.ppf([tail, 1 - tail], found.count, level) / found.count
                resolved = binom.ppf(1 - tail, found.count, halved) / found.count < low
                error, text = np.sqrt(level * (1 - level) / found.count), f"{name}: {level:.0%} interval"
                tolerance = level - low if share < level else high - level
                finding = Finding(text, level, share, error, tolerance, "passed")
                if not low - ROUNDING <= share <= high + ROUNDING:
                    finding = replace(finding, status="failed")
                elif not resolved:
                    scatter = error + np.sqrt(halved * (1 - halved) / found.count)
                    factor = max((judge.threshold() * scatter / (level - halved)) ** 2, _LEAST_GROWTH)
                    finding = replace(finding, status="inconclusive", repeats_factor=factor)
                findings.append(finding)
        series, index = [], np.arange(1, len(covered) + 1)
        for at, level in enumerate(_LEVELS):
            own = findings[at::2]
            series.append(
                Series(f"{level:.0%}", index, [f.measured for f in own], [f.error or 0 for f in own], "points", str(at))
            )
            series.append(Series("", [0, index.size + 1], [level, level], group=str(at)))
        for cell, label, title in nonlinear:
            findings.extend(bootstrap_findings(cell, label, title, judge))
        held = "the expectation of a linear estimate"
        if self.squeezing:
            held = f"the true squeezing, and {held},"
        plot = Plot("Coverage", "quantity, in the order of the table", "share of the repeats covered", series)
        table = Table(
            "The squeezing, in dB", ["cell", "true", "bias", "its error", "rms error", "mean error bar"], rows
        )
        return Verdict(
            f"Intervals of 68% and 95% hold {held} about that often: a pass rules out error bars of half the right "
            "size. The error bars of a nonlinear estimate are between half and three times its scatter over the "
            "repeats. They leave out its bias, and so are no intervals for the true state.",
            f"Exact binomial limits, and Student's t for a scatter, for {self.rate}. The alternative that it must "
            "rule out is error bars of half the right size.",
            findings,
            [plot] if covered else [],
            [table] if self.squeezing else [],
        )
