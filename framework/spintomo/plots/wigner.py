"""Wigner functions on the sphere and as flat maps, on a diverging scale centred on zero."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage

from ..error_bars.negativity import find_negativity
from ..error_bars.uncertainty import Uncertainty
from ..errors import InputError
from ..model.estimate import Pictured
from ..model.values import angles, expect, number, unit_vectors
from ..tomography.view import NEAR_THE_POLE, View
from .arguments import check_axis
from .surface import Surface

_PIXELS = 360  # across a sphere or a zoomed map
_PIXELS_OF_A_WHOLE_MAP = 240  # from pole to pole
_GRATICULE_STEP = np.pi / 6


State = Pictured | Surface


def _prepare(state: State, view: View | None, limit: float | None) -> tuple[Surface, View, dict[str, Any]]:
    """The surface, the view, and the colour scale as arguments of ``imshow``."""
    if view is not None and not isinstance(view, View):
        raise InputError(f"view must be a spintomo.plots.View, got {type(view).__name__}.")
    if limit is not None:
        limit = number("limit", limit, 0)
    surface = state if isinstance(state, Surface) else Surface(state)
    limit = limit or surface.peak
    return surface, view or View.of(surface.state), {"cmap": "RdBu_r", "vmin": -limit, "vmax": limit}


def _draw_graticule(ax: Axes, frame: np.ndarray) -> None:
    """The near halves of the parallels and meridians, and the rim."""
    turn = np.append(np.linspace(0, 2 * np.pi, 121), np.nan)  # NaN lifts the pen between two circles
    parallels = unit_vectors(np.arange(1, 6)[:, None] * _GRATICULE_STEP, turn)
    meridians = unit_vectors(turn, np.arange(1, 7)[:, None] * _GRATICULE_STEP)
    points = np.concatenate([parallels, meridians]).reshape(-1, 3) @ frame.T
    is_in_front = points[:, 2] > -1e-9
    right, up = np.where(is_in_front, points[:, :2].T, np.nan)
    ax.plot(right, up, color="0.3", lw=0.4, alpha=0.35)
    ax.plot(np.cos(turn), np.sin(turn), color="0.3", lw=0.8)


def _label_directions(ax: Axes, frame: np.ndarray) -> None:
    """x, y and z, each at the end that faces the viewer."""
    for name, (right, up, toward_the_viewer) in zip("xyz", frame.T):
        if toward_the_viewer >= 0.9:  # a label in the middle would hide the state
            continue
        is_on_the_rim = abs(toward_the_viewer) < 0.2
        reach = 1.1 if is_on_the_rim else 1.0
        is_behind = toward_the_viewer <= -0.05
        if is_behind:
            ax.text(-reach * right, -reach * up, f"−{name}", ha="center", va="center")
        else:
            ax.text(reach * right, reach * up, name, ha="center", va="center")


def sphere(ax: Axes, state: State, *, view: View | None = None, limit: float | None = None) -> AxesImage:
    """The Wigner function of an estimate or of multipoles on the sphere, coloured from -limit to limit."""
    check_axis(ax)
    surface, view, scale = _prepare(state, view, limit)
    frame = view.frame
    side = np.linspace(-1, 1, _PIXELS)
    right, up = np.meshgrid(side, side)
    squared_depth = 1 - right**2 - up**2
    vectors = np.stack([right, up, np.sqrt(np.maximum(squared_depth, 0))], axis=-1) @ frame
    values = np.ma.array(surface.at(*angles(vectors)), mask=squared_depth < 0)
    image = ax.imshow(values, origin="lower", extent=(-1, 1, -1, 1), interpolation="none", **scale)
    _draw_graticule(ax, frame)
    _label_directions(ax, frame)
    ax.set(xlim=(-1.15, 1.15), ylim=(-1.15, 1.15))
    ax.set_axis_off()
    return image


def mark_points(ax: Axes, points: np.ndarray) -> None:
    """Crosses at the map coordinates [2, point]."""
    ax.plot(*points, "x", color="black", ms=2.5, mew=0.6, scalex=False, scaley=False)


def flat_map(
    ax: Axes, state: State, *, view: View | None = None, limit: float | None = None, errors: Uncertainty | None = None
) -> AxesImage:
    """The Wigner function as a flat map, zoomed to the state if it is localised.

    With ``errors``, crosses mark significant negativity, at 5% false alarms over the whole map.
    """
    check_axis(ax)
    if errors is not None:
        expect("errors", errors, Uncertainty)
    surface, view, scale = _prepare(state, view, limit)
    x, y, theta, phi = view.grid(_PIXELS if view.radius else _PIXELS_OF_A_WHOLE_MAP)
    image = ax.imshow(surface.at(theta, phi), origin="lower", extent=(x[0], x[-1], y[0], y[-1]), **scale)
    if errors is not None:
        mark_points(ax, find_negativity(errors, view).marks)
    if view.radius is None:
        ax.set(xlabel="φ (°)", ylabel="θ (°)", ylim=(180, 0), xticks=range(-180, 181, 90), yticks=range(0, 181, 45))
    elif view.theta < NEAR_THE_POLE:
        ax.set(xlabel="toward x (°)", ylabel="toward y (°)")
    else:
        ax.set(xlabel=f"east of φ = {np.degrees(view.phi):.0f}°", ylabel=f"north of θ = {np.degrees(view.theta):.0f}°")
    return image
