"""Wigner functions on the sphere and as flat maps, on a diverging scale centred on zero."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage

from ..error_bars.uncertainty import Uncertainty
from ..errors import InputError
from ..model.estimate import Estimate
from ..model.multipoles import Multipoles
from ..model.values import angles, expect, number, unit_vectors
from .arguments import check_axis, multipoles_of
from .view import View

_PIXELS = 360
_TESTED_POINTS = 41  # along the short side of a map


class Surface:
    """W on a fine global grid, from which pictures interpolate."""

    def __init__(self, state: Estimate | Multipoles) -> None:
        self.state = state
        multipoles = multipoles_of("state", state).trimmed(1e-11)
        visible = multipoles.k_max
        self._rings = int(np.clip(256 * np.ceil(visible / 64), 256, max(2048, visible + 1)))
        angle = np.arange(2 * self._rings) * np.pi / self._rings
        self._grid = multipoles.wigner(angle[: self._rings + 1], angle)
        self.peak = float(np.abs(self._grid).max()) or 1.0

    def at(self, theta: np.ndarray, phi: np.ndarray) -> np.ndarray:
        row, down = np.divmod(np.minimum(theta * self._rings / np.pi, self._rings - 1e-6), 1)
        column, right = np.divmod(phi * self._rings / np.pi, 1)
        row, column, width = row.astype(int), column.astype(int), 2 * self._rings
        left_side, right_side = (
            (1 - down) * self._grid[row, c % width] + down * self._grid[row + 1, c % width]
            for c in (column, column + 1)
        )
        return (1 - right) * left_side + right * right_side


State = Estimate | Multipoles | Surface


def _prepare(state: State, view: View | None, limit: float | None) -> tuple[Surface, View, dict[str, Any]]:
    if view is not None and not isinstance(view, View):
        raise InputError(f"view must be a spintomo.plots.View, got {type(view).__name__}.")
    if limit is not None:
        limit = number("limit", limit, 0)
    surface = state if isinstance(state, Surface) else Surface(state)
    limit = limit or surface.peak
    return surface, view or View.of(surface.state), {"cmap": "RdBu_r", "vmin": -limit, "vmax": limit}


def sphere(ax: Axes, state: State, *, view: View | None = None, limit: float | None = None) -> AxesImage:
    """The Wigner function of an estimate or of multipoles on the sphere, coloured from -limit to limit."""
    check_axis(ax)
    surface, view, scale = _prepare(state, view, limit)
    frame = view.frame
    right, up = np.meshgrid(*2 * [np.linspace(-1, 1, _PIXELS)])
    depth = 1 - right**2 - up**2
    vectors = np.stack([right, up, np.sqrt(np.maximum(depth, 0))], axis=-1) @ frame
    values = np.ma.array(surface.at(*angles(vectors)), mask=depth < 0)
    image = ax.imshow(values, origin="lower", extent=(-1, 1, -1, 1), interpolation="none", **scale)

    turn, gap = np.append(np.linspace(0, 2 * np.pi, 121), np.nan), np.arange(1, 7)[:, None] * np.pi / 6
    lines = np.concatenate([unit_vectors(gap[:5], turn), unit_vectors(turn, gap)]).reshape(-1, 3) @ frame.T
    ax.plot(*np.where(lines[:, 2] > -1e-9, lines[:, :2].T, np.nan), color="0.3", lw=0.4, alpha=0.35)
    ax.plot(np.cos(turn), np.sin(turn), color="0.3", lw=0.8)
    for name, (x, y, z) in zip("xyz", frame.T):
        if z < 0.9:  # a label in the middle would hide the state
            sign, reach = (1 if z > -0.05 else -1), (1.1 if abs(z) < 0.2 else 1.0)
            ax.text(sign * reach * x, sign * reach * y, name if sign > 0 else f"−{name}", ha="center", va="center")
    ax.set(xlim=(-1.15, 1.15), ylim=(-1.15, 1.15))
    ax.set_axis_off()
    return image


def negative_points(errors: Uncertainty, view: View | None = None) -> tuple[np.ndarray, int]:
    """The map coordinates [2, point] at which W is significantly negative, and how many were tested."""
    x, y, theta, phi = (view or View.of(errors.estimate)).grid(_TESTED_POINTS)
    rows, columns = np.nonzero(errors.negative(theta, phi))
    return np.array([x[columns], y[rows]]), theta.size


def mark_points(ax: Axes, points: np.ndarray) -> None:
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
    x, y, theta, phi = view.grid(_PIXELS if view.radius else 2 * _PIXELS // 3)
    image = ax.imshow(surface.at(theta, phi), origin="lower", extent=(x[0], x[-1], y[0], y[-1]), **scale)
    if errors is not None:
        mark_points(ax, negative_points(errors, view)[0])
    if view.radius is None:
        ax.set(xlabel="φ (°)", ylabel="θ (°)", ylim=(180, 0), xticks=range(-180, 181, 90), yticks=range(0, 181, 45))
    elif view.theta < 0.3:
        ax.set(xlabel="toward x (°)", ylabel="toward y (°)")
    else:
        ax.set(xlabel=f"east of φ = {np.degrees(view.phi):.0f}°", ylabel=f"north of θ = {np.degrees(view.theta):.0f}°")
    return image
