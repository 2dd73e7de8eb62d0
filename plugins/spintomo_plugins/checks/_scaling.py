"""A figure that should follow a power of the number of shots."""

from collections.abc import Callable

import numpy as np

from spintomo.plugin import Cell, Finding, Series, Study

from ._statistics import FEWEST_REPEATS, Running, StatisticalCheck, log_slope, too_few


def power_law(
    check: StatisticalCheck, study: Study, figure: Callable[[Cell, str], Running], power: float, allowance: float
) -> tuple[list[Finding], list[Series]]:
    """For each estimator, the fitted power across the cells, which must differ only in their shots."""
    cells_by_label: dict[str, list[Cell]] = {}
    for cell, label, _ in study:
        cells_by_label.setdefault(label, []).append(cell)
    judge = check.judge(len(cells_by_label))
    findings = []
    series = []
    for label, cells in cells_by_label.items():
        shots = np.array([cell.total_shots for cell in cells])
        if shots.min() == shots.max():
            continue
        figures = [figure(cell, label) for cell in cells]
        repeats = min(found.count for found in figures)
        if repeats < FEWEST_REPEATS:
            findings.append(too_few(label, repeats))
            continue
        mean = np.array([found.mean for found in figures])
        error = np.array([found.error for found in figures])
        if mean.min() <= 0:
            findings.append(Finding(f"{label}: the quantity must be positive", None, mean.min(), status="failed"))
            continue

        slope, slope_error = log_slope(shots, mean, error)
        text = f"{label}: power of the number of shots"
        finding = judge.agree(text, slope, power, slope_error, no_effect=0.0, dof=repeats - 1, allowance=allowance)
        findings.append(finding)
        prefactor = np.exp(np.mean(np.log(mean / shots**power)))
        series.append(Series(label, shots, mean, error, "points", label))
        series.append(Series("", shots, prefactor * shots**power, group=label))
    return findings, series
