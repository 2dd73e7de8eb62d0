"""The fitted distribution, drawn over the measured histograms."""

from collections.abc import Sequence

import numpy as np

from spintomo.analysis.likelihood.histograms import Histogram
from spintomo.host.verdict import Plot, Series

_MOST_PLOTS = 4
_MOST_BINS = 45
_SHOTS_PER_BIN = 6  # on average, where the outcomes are too many to show singly
_VISIBLE = 0.02  # expected shots in a cell, below which it is left off the ends


def _excess(histogram: Histogram) -> float:
    """Of χ² over its mean, in standard deviations."""
    return (histogram.chi_squared - histogram.dof) / np.sqrt(2 * max(histogram.dof, 1))


def _plot(histogram: Histogram, remark: str) -> Plot:
    occupied = np.flatnonzero(np.maximum(histogram.measured, histogram.expected) > _VISIBLE)
    cells = np.arange(occupied[0], occupied[-1] + 1)
    width = 1
    if cells.size > _MOST_BINS:
        width = int(np.ceil(cells.size / min(_MOST_BINS, histogram.measured.sum() / _SHOTS_PER_BIN + 1)))
    bins = (cells - cells[0]) // width
    m = np.bincount(bins, histogram.m[cells]) / np.bincount(bins)
    measured = np.bincount(bins, histogram.measured[cells])
    expected = np.bincount(bins, histogram.expected[cells])
    place = f"θ = {np.degrees(histogram.theta):.1f}°, φ = {np.degrees(histogram.phi):.1f}°"
    if histogram.axes > 1:
        place = f"{histogram.axes} axes near {place}"
    if histogram.atoms is not None:
        place = f"N = {histogram.atoms}, {place}"
    series = [Series("measured", m, measured, np.sqrt(measured), "points"), Series("fitted", m, expected)]
    return Plot(place + remark, "m", "shots", series)


def histogram_plots(histograms: Sequence[Histogram]) -> list[Plot]:
    """The one that fits worst, and an even sample of the others."""
    if not histograms:
        return []
    worst = max(histograms, key=_excess)
    others = [histogram for histogram in histograms if histogram is not worst]
    picked = np.linspace(0, len(others), min(_MOST_PLOTS - 1, len(others)), endpoint=False).astype(int)
    return [_plot(worst, " (fits worst)"), *(_plot(others[index], "") for index in picked)]
