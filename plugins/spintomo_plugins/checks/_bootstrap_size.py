"""The error bars of a nonlinear estimator, against the scatter of its estimates over the repeats."""

import zlib
from itertools import islice

import numpy as np

from spintomo import Estimate, Multipoles, Shots, Uncertainty, uncertainty
from spintomo.plugin import Cell, Finding

from ._statistics import FEWEST_REPEATS, ROUNDING, Judge, too_few

FIGURES = 3  # a multipole, W at its peak, and <Jx>
_HIGHEST_DEGREE = 6  # of the multipole that is tested
_SMALLEST_RATIO = 0.5  # a sound bootstrap of a nonlinear estimator can be a third too small
_LARGEST_RATIO = 3.0  # and near the edge of the states, twice too large
_FEWEST_BOOTSTRAPS = 30
_REPEATS_PER_BOOTSTRAP = 4  # so that more repeats settle an inconclusive finding
_RESAMPLES = 8  # few, since the variances of all bootstrapped repeats are averaged


def highest_point(multipoles: Multipoles) -> tuple[float, float]:
    """theta and phi of the largest W on a grid of 3 degrees."""
    thetas = np.linspace(0, np.pi, 61)
    phis = np.linspace(0, 2 * np.pi, 120, endpoint=False)
    wigner = multipoles.wigner(thetas, phis)
    row, column = np.unravel_index(np.argmax(wigner), wigner.shape)
    return thetas[row], phis[column]


def tested_degree(k_max: int) -> int:
    return min(k_max, _HIGHEST_DEGREE)


def _figures(estimate: Estimate, k: int, peak: tuple[float, float]) -> dict[str, float]:
    found = {f"Re ρ_{k},{k}": estimate.multipoles[k, k].real, "W at its peak": estimate.multipoles.wigner(*peak)[0, 0]}
    if estimate.has_moments:
        found["<Jx>"] = estimate.moments().mean[0]
    return found


def _error_bars(errors: Uncertainty, k: int, peak: tuple[float, float]) -> dict[str, float]:
    """Those of `_figures`, under the same names."""
    found = {f"Re ρ_{k},{k}": errors.multipoles(k)[0, k, k], "W at its peak": errors.wigner(*peak)[0, 0]}
    if errors.estimate.has_moments:
        found["<Jx>"] = errors.moments().mean[0]
    return found


def _relative_error_of_root(squares: np.ndarray) -> float:
    """The relative standard error of the root of their mean."""
    return float(0.5 * squares.std(ddof=1) / (squares.mean() * np.sqrt(squares.size)))


def _finding(label: str, values: np.ndarray, bars: np.ndarray, judge: Judge) -> Finding:
    squared_deviations = (values - values.mean()) ** 2
    squared_bars = bars**2 + ROUNDING**2
    log_ratio = 0.5 * np.log(squared_bars.mean() / values.var(ddof=1))
    error = np.hypot(_relative_error_of_root(squared_deviations), _relative_error_of_root(squared_bars))
    text = f"{label}: log of the error bar over the scatter"
    return judge.within(text, log_ratio, (np.log(_SMALLEST_RATIO), np.log(_LARGEST_RATIO)), error, dof=bars.size - 1)


def bootstrap_findings(cell: Cell, label: str, title: str, judge: Judge) -> list[Finding]:
    """Whether the rms error bar of each figure is between half and three times its scatter."""
    degrees = [trial.estimate.k_max for trial in cell.trials(label)]
    if len(degrees) < FEWEST_REPEATS:
        return [too_few(title, len(degrees))]
    k = tested_degree(min(degrees))
    peak = highest_point(cell.truth)
    values = [_figures(trial.estimate, k, peak) for trial in cell.trials(label)]

    estimator = cell.estimator(label)
    bootstraps = max(_FEWEST_BOOTSTRAPS, len(degrees) // _REPEATS_PER_BOOTSTRAP)

    def error_bars(shots: Shots, estimate: Estimate) -> dict[str, float]:
        seed = zlib.crc32(shots.m.tobytes())  # another for each repeat
        return _error_bars(uncertainty(estimate, shots, estimator=estimator, resamples=_RESAMPLES, seed=seed), k, peak)

    bars = list(islice(cell.map_trials(label, error_bars), bootstraps))

    findings = []
    for name in values[0]:
        own_values = np.array([repeat[name] for repeat in values if name in repeat])
        own_bars = np.array([repeat[name] for repeat in bars if name in repeat])
        if own_values.std() > ROUNDING:  # an estimator may fix a figure, and then it needs no error bar
            findings.append(_finding(f"{name}, {title}", own_values, own_bars, judge))
    return findings
