"""Spectra, variances, projections and layouts."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from ..errors import InputError
from ..model.estimate import Estimate
from ..model.layout import Layout
from ..model.multipoles import Multipoles
from ..model.shots import Shots
from ..model.values import angles, expect, number, unit_vectors
from ..moments.fit import MomentFit, fit_moments, outer, pack
from ..moments.profiles import (
    circle_axes,
    fit_gaussian,
    gaussian,
    gaussian_variances,
    measured_variances,
    projections,
    transverse_plane,
)
from .arguments import check_axis, check_truth, multipoles_of
from .view import View

_TRUE = {"color": "black", "lw": 1.0, "label": "true"}


def spectrum(ax: Axes, states: Mapping[str, Estimate | Multipoles], *, truth: Multipoles | None = None) -> None:
    """The angular power C_k of each labelled estimate or set of multipoles."""
    check_axis(ax)
    check_truth(truth)
    if not isinstance(states, Mapping) or not states:
        raise InputError('states must be a dict of at least one labelled estimate, as in {"fbp": estimate}.')
    curves = {label: multipoles_of(f"states[{label!r}]", state).spectrum() for label, state in states.items()}
    size = max(map(len, curves.values()))
    peak = max(power.max() for power in curves.values())
    if peak == 0:
        raise InputError("All these multipoles are zero, so there is no spectrum to draw. Give those of a state.")
    for label, power in curves.items():
        ax.semilogy(np.ma.masked_less(power, 1e-20 * peak), "o", ms=2 if size > 50 else 3.5, label=label)
    low, high = ax.get_ylim()
    if truth is not None:
        ax.semilogy(np.maximum(truth.spectrum()[:size], 1e-30), **_TRUE)  # type: ignore[arg-type]
    ax.set(xlabel="degree k", ylabel="angular power $C_k$", ylim=(max(low / 10, 1e-9 * peak), high))
    shown = max(np.flatnonzero(power > 1e-9 * peak).max(initial=0) for power in curves.values())
    ax.set_xlim(-0.03 * shown - 0.2, 1.03 * shown + 0.2)
    ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    ax.legend()


def variance(ax: Axes, shots: Shots | MomentFit, estimate: Estimate, *, truth: Multipoles | None = None) -> None:
    """The variance of m around the circle across the mean spin, less the noise, relative to <j>/2.

    It is shown as measured on each axis, as fitted to the shots, and by the paper's two methods.
    """
    check_axis(ax)
    check_truth(truth)
    expect("estimate", estimate, Estimate)
    fit = shots if isinstance(shots, MomentFit) else fit_moments(expect("shots", shots, Shots), estimate.noise)
    plane = transverse_plane(fit)
    coherent = fit.j / 2
    degrees = np.linspace(-90, 90, 361)
    theta, phi = circle_axes(plane, np.radians(degrees))

    def decibels(values: np.ndarray) -> np.ma.MaskedArray:
        return 10 * np.ma.log10(np.ma.masked_less(values / coherent, 1e-6))

    measured = measured_variances(fit, plane)
    shown = measured.variance > 1e-6 * coherent
    if shown.any():
        bars = np.minimum(10 / np.log(10) * measured.error[shown] / measured.variance[shown], 10)
        points = np.degrees(measured.angle[shown]), decibels(measured.variance[shown]), bars
        ax.errorbar(*points, fmt="o", ms=3, mfc="none", color="0.55", lw=0.5, label="measured", zorder=1)
    squares = pack(outer(*2 * [unit_vectors(theta, phi)]))
    if all(fit.spread.determines(row) for row in squares[::100]):
        ax.plot(degrees, decibels(squares @ fit.spread.value), color="C2", label="fit to the shots")
        if estimate.has_moments:
            ax.plot(degrees, decibels(estimate.moments().variance(theta, phi)), "--", color="C0", label="multipoles")
        if View.of(estimate).radius:
            fitted = gaussian_variances(estimate, theta[::4], phi[::4])
            ax.plot(degrees[::4], decibels(fitted), color="C1", label="Gaussian fits")
    if truth is not None:
        ax.plot(degrees, decibels(truth.moments(estimate.j).variance(theta, phi)), **_TRUE)  # type: ignore[arg-type]
    ax.axhline(0, color="0.6", lw=0.6, ls=":")
    along = "φ (°)" if plane.is_equator else "angle across the mean spin (°)"
    ax.set(xlabel=along, ylabel="variance / (j/2), dB", xlim=(-90, 90), xticks=range(-90, 91, 45))
    if ax.get_legend_handles_labels()[0]:
        ax.legend()


def projection(ax: Axes, estimate: Estimate, theta: float, phi: float, *, truth: Multipoles | None = None) -> None:
    """p_m along one axis, with a Gaussian fit if the state is localised."""
    check_axis(ax)
    check_truth(truth)
    expect("estimate", estimate, Estimate)
    axis = np.array([number("theta (in radians)", theta)]), np.array([number("phi (in radians)", phi)])
    m, (probabilities,) = projections(estimate.multipoles, estimate.j, *axis)
    ax.plot(m, probabilities, "o", ms=1.5 if m.size > 100 else 3.5, color="C0", label="estimate")
    fit = fit_gaussian(m, probabilities) if View.of(estimate).radius else None
    if fit is not None:
        ax.plot(m, gaussian(m, *fit), color="C1", label="Gaussian fit")
        ax.set_xlim(max(m[-1], fit[1] - 8 * fit[2]), min(m[0], fit[1] + 8 * fit[2]))
    if truth is not None:
        ax.plot(m, projections(truth, estimate.j, *axis)[1][0], **_TRUE)  # type: ignore[arg-type]
    ax.axhline(0, color="0.6", lw=0.6, ls=":")
    ax.set(xlabel=f"m along θ = {np.degrees(theta):.1f}°, φ = {np.degrees(phi):.1f}°", ylabel="$p_m$")
    ax.legend()


def axes(ax: Axes, layout: Layout) -> None:
    """The axes, seen from +z on an equal-area map of the northern hemisphere. Areas show their shots."""
    check_axis(ax)
    vectors = expect("layout", layout, Layout).vectors
    theta, phi = angles(vectors * np.where(vectors[:, 2:] < -1e-9, -1, 1))
    share = layout.shots if layout.shots is not None else layout.weight
    area = 1.0 if share is None else share / share.max()
    turn = np.linspace(0, 2 * np.pi, 181)
    for degrees in (30, 60, 90):
        ring = np.sqrt(2) * np.sin(np.radians(degrees) / 2)
        ax.plot(ring * np.cos(turn), ring * np.sin(turn), color="0.75", lw=0.6, zorder=0)
        ax.text(0, -ring, f"θ = {degrees}°", color="0.4", size="x-small", ha="center", va="bottom")
    radius = np.sqrt(2) * np.sin(theta / 2)
    ax.scatter(radius * np.cos(phi), radius * np.sin(phi), (0.15 + area) * min(50, 2500 / len(layout)), lw=0, alpha=0.8)
    ax.text(1.12, 0, "x", ha="center", va="center")
    ax.text(0, 1.12, "y", ha="center", va="center")
    ax.set(xlim=(-1.2, 1.2), ylim=(-1.2, 1.2), aspect="equal")
    ax.set_axis_off()
