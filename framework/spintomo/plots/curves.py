"""Spectra, variances, projections and layouts."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..errors import InputError
from ..model.estimate import Estimate, fine_state_of, multipoles_of
from ..model.layout import Layout
from ..model.multipoles import Multipoles
from ..model.shots import Shots
from ..model.values import angles, expect, number, unit_vectors
from ..moments.fit import MomentFit, fit_moments, outer, pack
from ..moments.premises import Premises
from ..moments.profiles import (
    circle_axes,
    fit_gaussian,
    gaussian,
    gaussian_variances,
    has_gaussian_fits,
    measured_variances,
    projections,
    transverse_plane,
)
from ..tomography.geometry import Plane
from ..tomography.view import View
from .arguments import check_axis, check_truth

_TRUE: dict[str, Any] = {"color": "black", "lw": 1.0, "label": "true"}
_ZERO_LINE: dict[str, Any] = {"color": "0.6", "lw": 0.6, "ls": ":"}
_ROUNDING_POWER = 1e-20  # relative to the peak; less is zero
_LOWEST_POWER_SHOWN = 1e-9  # relative to the peak
_OFF_THE_SCALE = 1e-30  # stands for a true power of zero, so that its line leaves the plot downward
_LOWEST_VARIANCE_SHOWN = 1e-6  # relative to j/2, which is -60 dB
_LONGEST_ERROR_BAR = 10  # dB
_DEGREES = np.linspace(-90, 90, 361)  # along the circle across the mean spin
_EVERY_TWO_DEGREES = slice(None, None, 4)  # each Gaussian fit is an optimisation
_EVERY_FIFTY_DEGREES = slice(None, None, 100)  # three directions determine the variance around a circle
_GAUSSIAN_WIDTHS_SHOWN = 8  # on each side
_LARGEST_DOT = 50  # in square points
_AREA_OF_ALL_DOTS = 2500


def spectrum(ax: Axes, states: Mapping[str, Estimate | Multipoles], *, truth: Multipoles | None = None) -> None:
    """The angular power C_k of each labelled estimate or set of multipoles."""
    check_axis(ax)
    check_truth(truth)
    if not isinstance(states, Mapping) or not states:
        raise InputError('states must be a dict of at least one labelled estimate, as in {"fbp": estimate}.')
    curves = {label: multipoles_of(f"states[{label!r}]", state).spectrum() for label, state in states.items()}
    size = max(len(power) for power in curves.values())
    peak = max(power.max() for power in curves.values())
    if peak == 0:
        raise InputError("All these multipoles are zero, so there is no spectrum to draw. Give those of a state.")
    for label, power in curves.items():
        ax.semilogy(np.ma.masked_less(power, _ROUNDING_POWER * peak), "o", ms=2 if size > 50 else 3.5, label=label)
    low, high = ax.get_ylim()  # before the truth, which must not set the scale
    if truth is not None:
        ax.semilogy(np.maximum(truth.spectrum()[:size], _OFF_THE_SCALE), **_TRUE)
    floor = _LOWEST_POWER_SHOWN * peak
    ax.set(xlabel="degree k", ylabel="angular power $C_k$", ylim=(max(low / 10, floor), high))
    last_degree = max(np.flatnonzero(power > floor).max(initial=0) for power in curves.values())
    margin = 0.03 * last_degree + 0.2
    ax.set_xlim(-margin, last_degree + margin)
    ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    ax.legend()


def _decibels(variances: np.ndarray, j: float) -> np.ma.MaskedArray:
    """Relative to a coherent state's j/2, and masked where that is negative or tiny."""
    return 10 * np.ma.log10(np.ma.masked_less(variances / (j / 2), _LOWEST_VARIANCE_SHOWN))


def _draw_measured_variances(ax: Axes, fit: MomentFit, plane: Plane) -> None:
    measured = measured_variances(fit, plane)
    shown = measured.variance > _LOWEST_VARIANCE_SHOWN * fit.j / 2
    if not shown.any():
        return
    variances = measured.variance[shown]
    errors_in_decibels = 10 / np.log(10) * measured.error[shown] / variances
    ax.errorbar(
        np.degrees(measured.angle[shown]),
        _decibels(variances, fit.j),
        np.minimum(errors_in_decibels, _LONGEST_ERROR_BAR),
        fmt="o",
        ms=3,
        mfc="none",
        color="0.55",
        lw=0.5,
        label="measured",
        zorder=1,
    )


def _draw_fitted_variances(ax: Axes, fit: MomentFit, estimate: Estimate, theta: np.ndarray, phi: np.ndarray) -> None:
    """By the fit to the shots and the paper's two methods, if the axes determine the whole circle."""
    directions = unit_vectors(theta, phi)
    squares = pack(outer(directions, directions))
    if not all(fit.spread.determines(square) for square in squares[_EVERY_FIFTY_DEGREES]):
        return
    ax.plot(_DEGREES, _decibels(squares @ fit.spread.value, fit.j), color="C2", label="fit to the shots")
    if estimate.has_moments:
        from_multipoles = estimate.moments().variance(theta, phi)
        ax.plot(_DEGREES, _decibels(from_multipoles, fit.j), "--", color="C0", label="multipoles")
    if has_gaussian_fits(estimate):
        from_gaussians = gaussian_variances(estimate, theta[_EVERY_TWO_DEGREES], phi[_EVERY_TWO_DEGREES])
        ax.plot(_DEGREES[_EVERY_TWO_DEGREES], _decibels(from_gaussians, fit.j), color="C1", label="Gaussian fits")


def variance(ax: Axes, shots: Shots | MomentFit, estimate: Estimate, *, truth: Multipoles | None = None) -> None:
    """The variance of m around the circle across the mean spin, less the noise, relative to <j>/2.

    It is shown as measured on each axis, as fitted to the shots, and by the paper's two methods.
    """
    check_axis(ax)
    check_truth(truth)
    expect("estimate", estimate, Estimate)
    if isinstance(shots, MomentFit):
        fit = shots
    else:
        premises = Premises(symmetric=estimate.assumes_symmetric_spin)
        fit = fit_moments(expect("shots", shots, Shots), estimate.noise, premises)
    plane = transverse_plane(fit)
    theta, phi = circle_axes(plane, np.radians(_DEGREES))
    _draw_measured_variances(ax, fit, plane)
    _draw_fitted_variances(ax, fit, estimate, theta, phi)
    if truth is not None:
        ax.plot(_DEGREES, _decibels(truth.moments(estimate.j).variance(theta, phi), fit.j), **_TRUE)
    ax.axhline(0, **_ZERO_LINE)
    along = "φ (°)" if plane.is_equator else "angle across the mean spin (°)"
    ax.set(xlabel=along, ylabel="variance / (j/2), dB", xlim=(-90, 90), xticks=range(-90, 91, 45))
    _, labels = ax.get_legend_handles_labels()
    if labels:
        ax.legend()


def projection(ax: Axes, estimate: Estimate, theta: float, phi: float, *, truth: Multipoles | None = None) -> None:
    """p_m along one axis, with a Gaussian fit if the state is localised."""
    check_axis(ax)
    check_truth(truth)
    expect("estimate", estimate, Estimate)
    thetas = np.array([number("theta (in radians)", theta)])
    phis = np.array([number("phi (in radians)", phi)])
    if estimate.blocks is not None:
        raise InputError(
            "p_m is drawn from the multipoles of one spin, and this estimate has several. Draw its sphere."
        )
    if fine_state_of(estimate) is not None:
        raise InputError("This estimate is too fine for multipoles, which p_m is drawn from. Draw its flat_map.")
    m, probabilities = projections(estimate.multipoles, estimate.j, thetas, phis)
    ax.plot(m, probabilities[0], "o", ms=1.5 if m.size > 100 else 3.5, color="C0", label="estimate")
    fit = fit_gaussian(m, probabilities[0]) if View.of(estimate).radius else None
    if fit is not None:
        ax.plot(m, gaussian(m, fit.height, fit.centre, fit.width), color="C1", label="Gaussian fit")
        reach = _GAUSSIAN_WIDTHS_SHOWN * fit.width
        ax.set_xlim(max(m.min(), fit.centre - reach), min(m.max(), fit.centre + reach))
    if truth is not None:
        _, true_probabilities = projections(truth, estimate.j, thetas, phis)
        ax.plot(m, true_probabilities[0], **_TRUE)
    ax.axhline(0, **_ZERO_LINE)
    ax.set(xlabel=f"m along θ = {np.degrees(theta):.1f}°, φ = {np.degrees(phi):.1f}°", ylabel="$p_m$")
    ax.legend()


def _equal_area_radius(theta: Any) -> Any:
    """Lambert's projection from +z, which puts the equator at 1."""
    return np.sqrt(2) * np.sin(theta / 2)


def _dot_areas(layout: Layout) -> np.ndarray | float:
    share = layout.shots if layout.shots is not None else layout.weight
    relative = 1.0 if share is None else share / share.max()
    least = 0.15  # so that an axis with few shots still shows
    return (least + relative) * min(_LARGEST_DOT, _AREA_OF_ALL_DOTS / len(layout))


def axes(ax: Axes, layout: Layout) -> None:
    """The axes, seen from +z on an equal-area map of the northern hemisphere. Areas show their shots."""
    check_axis(ax)
    vectors = expect("layout", layout, Layout).vectors
    points_south = vectors[:, 2:] < -1e-9
    theta, phi = angles(np.where(points_south, -vectors, vectors))
    turn = np.linspace(0, 2 * np.pi, 181)
    for degrees in (30, 60, 90):
        ring = _equal_area_radius(np.radians(degrees))
        ax.plot(ring * np.cos(turn), ring * np.sin(turn), color="0.75", lw=0.6, zorder=0)
        ax.text(0, -ring, f"θ = {degrees}°", color="0.4", size="x-small", ha="center", va="bottom")
    radius = _equal_area_radius(theta)
    ax.scatter(radius * np.cos(phi), radius * np.sin(phi), _dot_areas(layout), lw=0, alpha=0.8)
    ax.text(1.12, 0, "x", ha="center", va="center")
    ax.text(0, 1.12, "y", ha="center", va="center")
    ax.set(xlim=(-1.2, 1.2), ylim=(-1.2, 1.2), aspect="equal")
    ax.set_axis_off()
