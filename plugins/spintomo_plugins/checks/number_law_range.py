from typing import NamedTuple

import numpy as np

from spintomo.plugin import Cell, Finding, Plot, Series, Study, Verdict, miscounted_coefficients

from ._statistics import FEWEST_REPEATS, Judge, Running, StatisticalCheck, count_estimates, too_few

_PURE = 1 - 1e-12  # the population of the one level of a Dicke state, to rounding
_SUM_ACCURACY = 1e-5  # of the largest |t|: the exact sum skips spins, and stops at six standard deviations
_AT_THE_POLE = 1e-9  # stands in for 1 - x^2 at |m| = j
_LARGEST_SHOWN = 0.6  # |m| / j of the cell that is plotted by degree, so that the extended law is seen to hold
_LAWS = ("paper's", "extended")


class _Miss(NamedTuple):
    """The largest error of a law at one |m| / j, over the largest |t|."""

    ratio: float
    measured: float
    error: float
    expected: float


def _dicke_level(cell: Cell) -> int | None:
    """j - m, if the state is a Dicke state along z."""
    populations = np.sum(np.abs(cell.source.at(cell.j).factor) ** 2, axis=1)
    return int(np.argmax(populations)) if populations.max() >= _PURE else None


def _mean_coefficients(cell: Cell, label: str, k: np.ndarray) -> Running:
    """The mean of t_k0 in each repeat. Along z alone, backprojection returns 2k + 1 times that."""
    return Running(trial.estimate.multipoles.values[:, 0].real / (2 * k + 1) for trial in cell.trials(label))


def _laws(cell: Cell, clean: np.ndarray, x: float) -> dict[str, np.ndarray]:
    """What each law makes of the coefficients t_k0 at m = x j."""
    k = np.arange(clean.size)
    exponent = cell.noise.counting_exponent(cell.j) * k * (k + 1)
    extended_exponent = exponent * (1 + x**2) / max(1 - x**2, _AT_THE_POLE)
    return {"paper's": clean * np.exp(-exponent), "extended": clean * np.exp(-extended_exponent)}


def _largest_miss(x: float, law: np.ndarray, exact: np.ndarray, found: Running, size: float) -> _Miss:
    """At the degree where the law is furthest from the exact sum, and signed so that it should be positive."""
    k = np.argmax(np.abs(exact - law))
    scale = np.sign(exact[k] - law[k]) / size
    return _Miss(abs(x), scale * (found.mean[k] - law[k]), found.error[k] / size, scale * (exact[k] - law[k]))


def _miss_agrees(text: str, miss: _Miss, judge: Judge, dof: int) -> Finding:
    return judge.agree(text, miss.measured, miss.expected, miss.error, no_effect=None, dof=dof, allowance=_SUM_ACCURACY)


def _plot_by_degree(x: float, found: Running, laws: dict[str, np.ndarray]) -> Plot:
    k = np.arange(found.mean.size)
    series = [Series("measured", k, found.mean, found.error, "points")]
    series += [Series(f"{name} law", k, law) for name, law in laws.items()]
    return Plot(f"m / j = {x:.2f}", "degree k", "mean of t_k0", series)


def _plot_of_misses(misses: dict[str, list[_Miss]]) -> Plot:
    series = []
    for law, own_misses in misses.items():
        name = f"{law} law"
        ratios, measured, errors, expected = np.reshape(own_misses, (-1, len(_Miss._fields))).T
        series.append(Series(name, ratios, measured, errors, "points", name))
        series.append(Series("", ratios, expected, group=name))
    return Plot("Measured (points) and exact (lines)", "|m| / j", "largest relative error", series, "y")


class NumberLawRange(StatisticalCheck):
    """The number law fails as |m|/j grows, where its extended form still holds. Needs Dicke states along z."""

    name = "number-law-range"
    applies_to = "Dicke states measured along z, with detection noise"

    def evaluate(self, study: Study) -> Verdict:
        judge = self.judge((1 + len(_LAWS)) * count_estimates(study))
        findings = []
        misses: dict[str, list[_Miss]] = {name: [] for name in _LAWS}
        example: list[Plot] = []  # of one cell at most
        exact_tables: dict[object, np.ndarray] = {}  # costly, and the same for every m
        for cell, label, title in study:
            level = _dicke_level(cell)
            if level is None or cell.layout.theta.any() or not cell.noise.sigma_n:
                continue
            k_max = cell.first(label).estimate.k_max
            found = _mean_coefficients(cell, label, np.arange(k_max + 1))
            if found.count < FEWEST_REPEATS:
                findings.append(too_few(title, found.count))
                continue

            key = (cell.j, cell.noise, k_max)
            if key not in exact_tables:
                exact_tables[key] = miscounted_coefficients(cell.j, cell.noise, k_max)
            exact = exact_tables[key][level]
            clean = cell.truth.resized(k_max).values[:, 0].real
            size = np.abs(clean).max()
            dof = found.count - 1
            text = f"{title}: mean t_k0"
            allowance = _SUM_ACCURACY * size
            findings.append(
                judge.agree(text, found.mean, exact, found.error, no_effect=clean, dof=dof, allowance=allowance)
            )

            x = 1 - level / cell.j
            laws = _laws(cell, clean, x)
            for name, law in laws.items():
                miss = _largest_miss(x, law, exact, found, size)
                misses[name].append(miss)
                text = f"{title}: largest error of the {name} law over the largest |t|"
                findings.append(_miss_agrees(text, miss, judge, dof))
            if abs(x) < _LARGEST_SHOWN or not example:
                example = [_plot_by_degree(x, found, laws)]
        return Verdict(
            "The number law holds only for |m| << j. With x = m/j, multiplying its exponent by (1 + x²)/(1 − x²) "
            "extends it. Both miss by what an exact sum over miscounted outcomes predicts.",
            f"The tolerance is from Student's t on the scatter of the repeats, for {self.rate}.",
            findings,
            [_plot_of_misses(misses), *example],
        )
