"""Wigner functions on the sphere and as flat maps, on a diverging scale centred on zero."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage

from spintomo.analysis.error_bars.negativity import find_negativity
from spintomo.analysis.error_bars.uncertainty import Uncertainty
from spintomo.model.estimate import Pictured, as_pictured
from spintomo.model.values import angles, expect, number, unit_vectors
from spintomo.support.errors import InputError
from spintomo.tomography.view import NEAR_THE_POLE, View

from .arguments import on_any_axis
from .surface import Surface

COLOURS = "RdBu_r"
_PIXELS = 300  # across a sphere or a zoomed map
_PIXELS_OF_A_WHOLE_MAP = 220  # from pole to pole
_GRATICULE_STEP = np.pi / 6


def _show(ax: Axes, values: np.ndarray, extent: Any, limit: float, **options: Any) -> AxesImage:
    return ax.imshow(values, COLOURS, origin="lower", extent=extent, vmin=-limit, vmax=limit, **options)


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


@dataclass(frozen=True, eq=False)
class SphereImage:
    """W at the pixels [up, right] of a sphere, seen in the ``view``; masked outside it."""

    values: np.ma.MaskedArray
    view: View
    limit: float

    @staticmethod
    def pixels(view: View) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """theta and phi of each, and whether it misses the sphere."""
        side = np.linspace(-1, 1, _PIXELS)
        right, up = np.meshgrid(side, side)
        squared_depth = 1 - right**2 - up**2
        vectors = np.stack([right, up, np.sqrt(np.maximum(squared_depth, 0))], axis=-1) @ view.frame
        return *angles(vectors), squared_depth < 0

    @classmethod
    def of(cls, surface: Surface, view: View, limit: float) -> "SphereImage":
        theta, phi, is_outside = cls.pixels(view)
        return cls(np.ma.array(surface.at(theta, phi), mask=is_outside), view, limit)

    def draw(self, ax: Axes) -> AxesImage:
        image = _show(ax, self.values, (-1, 1, -1, 1), self.limit, interpolation="none")
        _draw_graticule(ax, self.view.frame)
        _label_directions(ax, self.view.frame)
        ax.set(xlim=(-1.15, 1.15), ylim=(-1.15, 1.15))
        ax.set_axis_off()
        return image

    def columns(self) -> dict[str, np.ndarray]:
        theta, phi, is_outside = self.pixels(self.view)
        columns = {"theta_deg": np.degrees(theta), "phi_deg": np.degrees(phi), "value": self.values.data}
        return {name: column[~is_outside] for name, column in columns.items()}


@dataclass(frozen=True, eq=False)
class MapImage:
    """W at the points [y, x] of the ``view``'s grid. ``marks`` are map coordinates [2, point]."""

    values: np.ndarray
    view: View
    limit: float
    marks: np.ndarray | None = None

    @classmethod
    def of(cls, surface: Surface, view: View, limit: float, marks: np.ndarray | None = None) -> "MapImage":
        _, _, theta, phi = view.grid(_PIXELS if view.radius else _PIXELS_OF_A_WHOLE_MAP)
        return cls(surface.at(theta, phi), view, limit, marks)

    def draw(self, ax: Axes) -> AxesImage:
        view = self.view
        if view.radius is None:
            image = _show(ax, self.values, (-180, 180, 0, 180), self.limit)
            ax.set(xlabel="φ (°)", ylabel="θ (°)", ylim=(180, 0))
            ax.set(xticks=range(-180, 181, 90), yticks=range(0, 181, 45))
        else:
            radius = np.degrees(view.radius)
            image = _show(ax, self.values, (-radius, radius, -radius, radius), self.limit)
            if view.theta < NEAR_THE_POLE:
                centre = "" if view.theta == 0 else " from the state"
                ax.set(xlabel=f"toward x{centre} (°)", ylabel=f"toward y{centre} (°)")
            else:
                ax.set_xlabel(f"east of φ = {np.degrees(view.phi):.1f}° (°)")
                ax.set_ylabel(f"north of θ = {np.degrees(view.theta):.1f}° (°)")
        if self.marks is not None:
            ax.plot(*self.marks, "x", color="black", ms=2.5, mew=0.6, scalex=False, scaley=False)
        return image

    def columns(self) -> dict[str, np.ndarray]:
        x, y, theta, phi = self.view.grid(len(self.values))
        across, up = np.meshgrid(x, y)
        columns = {"x_deg": across, "y_deg": up, "theta_deg": np.degrees(theta), "phi_deg": np.degrees(phi)}
        return {name: column.ravel() for name, column in (columns | {"value": self.values}).items()}


def _prepare(state: Pictured, view: View | None, limit: float | None) -> tuple[Surface, View, float]:
    if view is not None and not isinstance(view, View):
        raise InputError(f"view must be a spintomo.plots.View, got {type(view).__name__}.")
    if limit is not None:
        limit = number("limit", limit, 0)
    surface = Surface(as_pictured("state", state))
    return surface, view or View.of(surface.state), limit or surface.peak


@on_any_axis
def sphere(ax: Axes, state: Pictured, *, view: View | None = None, limit: float | None = None) -> AxesImage:
    """Draw the Wigner function of a ``state`` or an estimate on the sphere, on ``ax``.

    ``view`` and ``limit`` are as for `flat_map`.
    """
    return SphereImage.of(*_prepare(state, view, limit)).draw(ax)


@on_any_axis
def flat_map(
    ax: Axes,
    state: Pictured,
    *,
    view: View | None = None,
    limit: float | None = None,
    errors: Uncertainty | None = None,
) -> AxesImage:
    """Draw the Wigner function of a ``state`` or an estimate on ``ax`` as a flat map.

    view: the part of the sphere to show; by default it zooms to a localised state.
    limit: the colours run from -limit to limit.
    errors: an `Uncertainty`. Crosses then mark significant negativity, at the level 5% for the whole map.
    """
    if errors is not None:
        expect("errors", errors, Uncertainty)
    image = MapImage.of(*_prepare(state, view, limit))
    if errors is not None:
        image = replace(image, marks=find_negativity(errors, image.view).marks)
    return image.draw(ax)
