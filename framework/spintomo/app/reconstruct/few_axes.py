"""What too few axes for a picture still show: the coherences that they determine, and the outcomes themselves."""

from collections.abc import Sequence

import numpy as np

from spintomo.analysis.quantities.measured import Measured, measured_multipole
from spintomo.host.verdict import Plot, Series
from spintomo.model.estimate import Estimate
from spintomo.model.shots import Shots
from spintomo.tomography.survey import Survey
from spintomo.tomography.unseen import UNSEEN_SHOTS

from .axis_table import MeasuredAxis

_MOST_PLOTS = 6  # fill one figure
_MOST_BINS = 60
_ON_THE_EQUATOR = 1e-3  # |cos theta|; covers angles that were saved with four digits
_FEWEST_PARITIES = 5  # fewer points show no fringe


def _determined_series(label: str, by_order: dict[int, Measured]) -> Series | None:
    known = {q: part for q, part in by_order.items() if part.value is not None}
    if not known:
        return None
    values = np.array([part.value for part in known.values()])
    errors = np.array([part.error or 0 for part in known.values()])
    return Series(label, list(known), values, errors, "points")


def _top_multipoles_plot(estimate: Estimate, survey: Survey) -> Plot | None:
    top = min(estimate.k_max, survey.two_j)
    multipoles = [measured_multipole(estimate, top, q) for q in range(top + 1)]
    real = _determined_series("real part", {each.q: each.real for each in multipoles})
    imaginary = _determined_series("imaginary part", {each.q: each.imag for each in multipoles if each.q > 0})
    series = [each for each in (real, imaginary) if each is not None]
    if not series:
        return None
    return Plot(f"The determined multipoles of degree {top}", "order q", "ρ_kq", series)


def _parity(shots: Shots) -> float:
    return np.average((-1.0) ** (shots.j - shots.m), weights=shots.count)


def _parity_plot(shots: Shots, survey: Survey, axes: Sequence[MeasuredAxis]) -> Plot | None:
    equator = [axis for axis in axes if abs(np.cos(axis.statistics.theta)) < _ON_THE_EQUATOR]
    counts_whole_atoms = not np.any((shots.j - shots.m) % 1)
    if not survey.fixed_j or not counts_whole_atoms or len(equator) < _FEWEST_PARITIES:
        return None
    parity = np.array([_parity(axis.shots) for axis in equator])
    count = np.array([axis.statistics.shots for axis in equator])
    from_scatter = np.sqrt((1 - parity**2) / count)
    from_unseen = 2 * UNSEEN_SHOTS / count  # one flipped shot moves the sum of the parities by two
    phi = np.degrees([axis.statistics.phi for axis in equator])
    curve = Series("", phi, parity, np.maximum(from_scatter, from_unseen), "points")
    return Plot("Parity on the equator", "φ (°)", "<(−1)^(j−m)>", [curve])


def _histogram_plot(axis: MeasuredAxis, j: float) -> Plot:
    m = axis.shots.m
    step = max(1.0, np.ceil(np.ptp(m) / _MOST_BINS))
    origin = j + step * np.floor((m.min() - j) / step)  # so that the bins are centred on possible outcomes
    bins = np.rint((m - origin) / step).astype(int)
    counts = np.bincount(bins, axis.shots.count)
    curve = Series("", origin + step * np.arange(counts.size), counts, np.sqrt(counts), "points")
    title = f"θ = {np.degrees(axis.statistics.theta):.1f}°, φ = {np.degrees(axis.statistics.phi):.1f}°"
    return Plot(title, "m", "shots", [curve])


def plots_for_few_axes(
    estimate: Estimate | None, shots: Shots, survey: Survey, axes: Sequence[MeasuredAxis]
) -> list[Plot]:
    """Histograms of the axes with the most shots fill the places that are left."""
    overviews = [_parity_plot(shots, survey, axes)]
    if estimate is not None:
        overviews.insert(0, _top_multipoles_plot(estimate, survey))
    plots = [plot for plot in overviews if plot is not None]
    most_shots_first = sorted(axes, key=lambda axis: -axis.statistics.shots)
    for axis in most_shots_first[: _MOST_PLOTS - len(plots)]:
        plots.append(_histogram_plot(axis, survey.two_j / 2))
    return plots
