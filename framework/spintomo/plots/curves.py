"""Spectra, variances, projections and layouts."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from spintomo.analysis.quantities.curves import projection_plot, spectrum_plot, variance_plot
from spintomo.host.verdict import Plot
from spintomo.model.estimate import Estimate, Pictured, fine_state_of, multipoles_of
from spintomo.model.layout import Layout
from spintomo.model.shots import Shots
from spintomo.model.values import angles, expect, number
from spintomo.moments.fit import MomentFit, fit_moments
from spintomo.moments.premises import Premises
from spintomo.support.errors import InputError

from .arguments import on_any_axis, true_multipoles
from .series import draw_plot

_LARGEST_DOT = 50  # in square points
_AREA_OF_ALL_DOTS = 2500


def _draw_with_a_legend(ax: Axes, plot: Plot) -> None:
    draw_plot(ax, plot)
    if plot.series:
        ax.legend()


@on_any_axis
def spectrum(ax: Axes, states: Mapping[str, Pictured], *, truth: Pictured | None = None) -> None:
    """Draw on ``ax`` the angular power spectrum C_k of ``states``, a dict of labelled estimates,
    beside any ``truth``.
    """
    if not isinstance(states, Mapping) or not states:
        raise InputError('states must be a dict of at least one labelled estimate, as in {"fbp": estimate}.')
    multipoles = {label: multipoles_of(f"states[{label!r}]", state) for label, state in states.items()}
    _draw_with_a_legend(ax, spectrum_plot(multipoles, true_multipoles(truth)))


@on_any_axis
def variance(ax: Axes, shots: Shots | MomentFit, estimate: Estimate, *, truth: Pictured | None = None) -> None:
    """Draw on ``ax`` the variance of m against the angle across the mean spin, relative to the projection noise.

    It is shown as measured on each axis of the ``shots``, as fitted to them, and from the ``estimate`` by the paper's
    two methods, all with the noise subtracted. ``truth`` is a state to draw beside them.
    """
    expect("estimate", estimate, Estimate)
    if isinstance(shots, MomentFit):
        fit = shots
    else:
        premises = Premises(symmetric=estimate.assumes_symmetric_spin)
        fit = fit_moments(expect("shots", shots, Shots), estimate.noise, premises)
    _draw_with_a_legend(ax, variance_plot(fit, {"estimate": estimate}, true_multipoles(truth)))


@on_any_axis
def projection(ax: Axes, estimate: Estimate, theta: float, phi: float, *, truth: Pictured | None = None) -> None:
    """Draw on ``ax`` the distribution of m that an ``estimate`` gives along the axis (``theta``, ``phi``).

    A localised state gets a Gaussian fit. ``truth`` is a state to draw beside it.
    """
    expect("estimate", estimate, Estimate)
    axis = number("theta (in radians)", theta), number("phi (in radians)", phi)
    if estimate.blocks is not None:
        raise InputError("p_m is drawn from the multipoles of one spin, and this estimate has several. Draw W instead.")
    if fine_state_of(estimate) is not None:
        raise InputError("This estimate is too fine for multipoles, which p_m is drawn from. Draw its flat_map.")
    plot = projection_plot({"estimate": estimate}, *axis, true_multipoles(truth))
    _draw_with_a_legend(ax, plot)
    ax.set_xlabel(f"m {plot.title[0].lower()}{plot.title[1:]}")


def _equal_area_radius(theta: Any) -> Any:
    """Lambert's projection from +z, which puts the equator at 1."""
    return np.sqrt(2) * np.sin(theta / 2)


def _dot_areas(layout: Layout) -> np.ndarray | float:
    share = layout.shots if layout.shots is not None else layout.weight
    relative = 1.0 if share is None else share / share.max()
    least = 0.15  # so that an axis with few shots still shows
    return (least + relative) * min(_LARGEST_DOT, _AREA_OF_ALL_DOTS / len(layout))


@on_any_axis
def axes(ax: Axes, layout: Layout) -> None:
    """Draw the axes of a ``layout`` on ``ax``, seen from +z on an equal-area map. A dot's area shows its shots."""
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
