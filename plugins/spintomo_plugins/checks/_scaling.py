"""A figure that should follow a power of the number of shots."""

from collections.abc import Callable

import numpy as np

from spintomo.plugin import Cell, Finding, Series, Study

from ._statistics import FEWEST_REPEATS, Running, StatisticalCheck, log_slope, too_few


def power_law(
    check: StatisticalCheck, study: Study, figure: Callable[[Cell, str], Running], power: float, allowance: float
) -> tuple[list[Finding], list[Series]]:
    """For each estimator, the fitted power across the cells, which must differ only in their shots."""
    cells: dict[str, list[Cell]] = {}
    for cell, label, _ in study:
        cells.setdefault(label, []).append(cell)
    judge, findings, series = check.judge(len(cells)), [], []
    for label, own in cells.items():
        shots = np.array([cell.total_shots for cell in own])
        if np.ptp(shots) == 0:
            continue
        found = [figure(cell, label) for cell in own]
        if (repeats := min(each.count for each in found)) < FEWEST_REPEATS:
            findings.append(too_few(label, repeats))
            continue
        mean, error = np.array([[each.mean, each.error] for each in found]).T
        if mean.min() <= 0:
            findings.append(Finding(f"{label}: the figure must be positive", None, mean.min(), status="failed"))
            continue
        slope, spread = log_slope(shots, mean, error)
        text = f"{label}: power of the number of shots"
        findings.append(judge.agree(text, slope, power, spread, no_effect=0.0, dof=repeats - 1, allowance=allowance))
        line = np.exp(np.mean(np.log(mean / shots**power))) * shots**power
        series += [Series(label, shots, mean, error, "points", label), Series("", shots, line, group=label)]
    return findings, series
