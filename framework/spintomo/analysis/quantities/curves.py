"""The spectra, variances and projections of one estimate or of several, as data for plots."""

from collections.abc import Mapping

import numpy as np

from spintomo.host.verdict import Plot, Series
from spintomo.model.estimate import Estimate
from spintomo.model.states.moments import Moments
from spintomo.model.states.multipoles import Multipoles
from spintomo.model.units import DECIBELS_PER_E_FOLD
from spintomo.model.values import unit_vectors
from spintomo.moments.fit import MomentFit, outer, pack
from spintomo.moments.profiles import (
    circle_axes,
    fit_gaussian,
    gaussian,
    gaussian_variances,
    has_gaussian_fits,
    measured_variances,
    projections,
    transverse_plane,
)
from spintomo.support.errors import InputError
from spintomo.tomography.geometry import Plane

_ROUNDING_POWER = 1e-20  # relative to the peak; less is zero
_LOWEST_POWER_SHOWN = 1e-9  # relative to the peak
_OFF_THE_SCALE = 1e-30  # stands for a true power of zero, so that its line leaves the plot downward
_LOWEST_VARIANCE_SHOWN = 1e-6  # relative to j/2, which is -60 dB
_LONGEST_ERROR_BAR = 10  # dB
_DEGREES = np.linspace(-90, 90, 361)  # along the circle across the mean spin
_EVERY_TWO_DEGREES = slice(None, None, 4)  # each Gaussian fit is an optimisation
_EVERY_FIFTY_DEGREES = slice(None, None, 100)  # three directions determine the variance around a circle
_GAUSSIAN_WIDTHS_SHOWN = 8  # on each side


def spectrum_plot(states: Mapping[str, Multipoles], truth: Multipoles | None = None) -> Plot:
    """The truth does not set the scale."""
    curves = {label: state.spectrum() for label, state in states.items()}
    peak = max(power.max() for power in curves.values())
    if peak == 0:
        raise InputError("All these multipoles are zero, so there is no spectrum to draw. Give those of a state.")
    floor = _LOWEST_POWER_SHOWN * peak
    lowest = min(power[power > _ROUNDING_POWER * peak].min(initial=peak) for power in curves.values())
    last_degree = max(np.flatnonzero(power > floor).max(initial=0) for power in curves.values())
    series = []
    for label, power in curves.items():
        shown = np.ma.masked_less(power, _ROUNDING_POWER * peak)
        series.append(Series(label, np.arange(power.size), shown, style="points", group=label))
    if truth is not None:
        true_power = np.maximum(truth.spectrum()[: last_degree + 2], _OFF_THE_SCALE)
        series.append(Series("true", np.arange(true_power.size), true_power, style="truth"))
    margin = 0.03 * last_degree + 0.2
    ranges = (-margin, last_degree + margin), (max(lowest / 10, floor), 3 * peak)
    return Plot("Angular power spectrum", "degree k", "angular power", series, "y", *ranges)


def _decibels(variances: np.ndarray, j: float) -> np.ma.MaskedArray:
    """Relative to a coherent state's j/2, and masked where that is negative or tiny."""
    return 10 * np.ma.log10(np.ma.masked_less(variances / (j / 2), _LOWEST_VARIANCE_SHOWN))


def _measured_variances(fit: MomentFit, plane: Plane) -> list[Series]:
    measured = measured_variances(fit, plane)
    shown = measured.variance > _LOWEST_VARIANCE_SHOWN * fit.j / 2
    if not shown.any():
        return []
    variances = measured.variance[shown]
    errors = np.minimum(DECIBELS_PER_E_FOLD * measured.error[shown] / variances, _LONGEST_ERROR_BAR)
    return [Series("measured", np.degrees(measured.angle[shown]), _decibels(variances, fit.j), errors, "data")]


def _fitted_variances(fit: MomentFit, estimates: Mapping[str, Estimate], plane: Plane) -> list[Series]:
    """By each estimate and by the fit to the shots, if the axes determine the whole circle.

    A single estimate gets both of the paper's methods.
    """
    theta, phi = circle_axes(plane, np.radians(_DEGREES))
    directions = unit_vectors(theta, phi)
    squares = pack(outer(directions, directions))
    if not all(fit.spread.determines(square) for square in squares[_EVERY_FIFTY_DEGREES]):
        return []
    series = []
    is_alone = len(estimates) == 1
    for label, estimate in estimates.items():
        if estimate.has_moments:
            from_multipoles = _decibels(estimate.moments().variance(theta, phi), fit.j)
            series.append(Series("multipoles" if is_alone else label, _DEGREES, from_multipoles, None, "dashed", label))
        if is_alone and has_gaussian_fits(estimate):
            from_gaussians = gaussian_variances(estimate, theta[_EVERY_TWO_DEGREES], phi[_EVERY_TWO_DEGREES])
            series.append(Series("Gaussian fits", _DEGREES[_EVERY_TWO_DEGREES], _decibels(from_gaussians, fit.j)))
    return [*series, Series("fit to the shots", _DEGREES, _decibels(squares @ fit.spread.value, fit.j))]


def variance_plot(fit: MomentFit, estimates: Mapping[str, Estimate], truth: Multipoles | Moments | None = None) -> Plot:
    plane = transverse_plane(fit)
    series = [*_measured_variances(fit, plane), *_fitted_variances(fit, estimates, plane)]
    if truth is not None:
        moments = truth if isinstance(truth, Moments) else truth.moments(round(2 * fit.j) / 2)
        true_variances = moments.variance(*circle_axes(plane, np.radians(_DEGREES)))
        series.append(Series("true", _DEGREES, _decibels(true_variances, fit.j), style="truth"))
    along = "φ (°)" if plane.is_equator else "angle across the mean spin (°)"
    title = "Variance across the mean spin, with the noise removed"
    return Plot(title, along, "variance / (j/2), dB", series, x_range=(-90, 90))


def projection_plot(
    estimates: Mapping[str, Estimate], theta: float, phi: float, truth: Multipoles | None = None
) -> Plot:
    """With each estimate's blur left in. A single localised estimate also gets a Gaussian fit."""
    axis = np.array([theta]), np.array([phi])
    series = []
    shown = None
    for label, estimate in estimates.items():
        m, (probabilities,) = projections(estimate.multipoles, estimate.j, *axis)
        series.append(Series(label, m, probabilities, style="points", group=label))
        fit = fit_gaussian(m, probabilities) if has_gaussian_fits(estimate) else None
        if fit is not None:
            reach = _GAUSSIAN_WIDTHS_SHOWN * fit.width
            shown = shown or (max(m.min(), fit.centre - reach), min(m.max(), fit.centre + reach))
        if fit is not None and len(estimates) == 1:
            series.append(Series("Gaussian fit", m, gaussian(m, fit.height, fit.centre, fit.width)))
    if truth is not None:
        m, (probabilities,) = projections(truth, next(iter(estimates.values())).j, *axis)
        series.append(Series("true", m, probabilities, style="truth"))
    title = f"Along θ = {np.degrees(theta):.1f}°, φ = {np.degrees(phi):.1f}°"
    return Plot(title, "m", "probability", series, x_range=shown)
