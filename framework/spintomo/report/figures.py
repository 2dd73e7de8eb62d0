"""Whole figures for the reports, as PNG pictures."""

import io
import math
import textwrap
import threading
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np

from .. import plots
from ..host.verdict import Plot, Series, SpherePlot
from ..model.estimate import Estimate, Pictured
from ..model.layout import Layout
from ..model.multipoles import Multipoles
from ..plots.surface import Surface
from ..plots.wigner import mark_points
from ..summary.estimate_figures import Curves
from .page import Picture

if TYPE_CHECKING:  # `plots` must be the first to import matplotlib
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SETTINGS_LOCK = threading.RLock()  # matplotlib's settings belong to the whole process
_STYLE = {
    "font.size": 9,
    "axes.titlesize": 10,
    "legend.fontsize": 8,
    "legend.framealpha": 0.7,
    "axes.spines.top": False,
    "axes.spines.right": False,
}
_PAGE_WIDTH = 10.5  # inches, like all sizes here
_CHARACTERS_PER_INCH = 11  # of a title
_WIDEST_COLOUR_SCALE = 1.5  # times the first state's peak, so that a noisy estimate does not wash out the truth
_TOO_SMALL_FOR_A_SPHERE = 0.05  # radians; on the whole sphere such a state is a speck
_HEIGHT_OF_A_WHOLE_MAP = 0.55  # relative to its width; a zoomed map is square
_FORMATS = {"line": "-", "dashed": "--", "points": "o"}
_COLOURS = 10  # in matplotlib's cycle
_CROWDED_POINTS = 80  # in a series, from which its markers are smaller
_CROWDED_LEGEND = 7  # entries, from which its letters are smaller
_VIEW_OF_A_CHECK = plots.View(0.9, 0.45)


def _literal(text: str, width: int = 60) -> str:
    """Users' text, wrapped, and safe from being read as mathematics."""
    return textwrap.fill(text, width, max_lines=3).replace("$", r"\$").lstrip("_")


@contextmanager
def _figure(width: float, height: float) -> Iterator["Figure"]:
    """A figure in the reports' style. The user's own settings are off inside the block, and back after it."""
    from matplotlib import style
    from matplotlib.figure import Figure

    with _SETTINGS_LOCK, style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield Figure((width, height), dpi=100, layout="constrained")


def _picture(figure: "Figure", caption: str) -> Picture:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", metadata={"Software": None}, pil_kwargs={"compress_level": 4})
    return Picture(buffer.getvalue(), caption)


def _spheres_and_maps(figure: "Figure", columns: int, view: plots.View) -> np.ndarray:
    """Axes as [0, state] for the spheres and [1, state] for the maps. A single pair lies side by side."""
    map_height = 1 if view.radius else _HEIGHT_OF_A_WHOLE_MAP
    if columns == 1:
        return figure.subplots(1, 2, squeeze=False, width_ratios=[map_height, 1]).T
    return figure.subplots(2, columns, squeeze=False, height_ratios=[1, map_height])


def _size_of_wigner_picture(columns: int, side: float, view: plots.View) -> tuple[float, float]:
    if columns == 1:
        return 10.0, 4.2
    colour_bar = 1.0
    rows = 2 if view.radius else 1.6
    return side * columns + colour_bar, side * rows


def _maps_alone(
    surfaces: Mapping[str, Surface], view: plots.View, limit: float, caption: str, marks: np.ndarray | None
) -> Picture:
    side = min(5.0, 10 / len(surfaces))
    with _figure(side * len(surfaces) + 1, side) as figure:
        (row,) = figure.subplots(1, len(surfaces), squeeze=False)
        for (label, surface), ax in zip(surfaces.items(), row):
            image = plots.flat_map(ax, surface, view=view, limit=limit)
            ax.set_title(_literal(label, int(_CHARACTERS_PER_INCH * side)))
            if marks is not None:
                mark_points(ax, marks)
        figure.colorbar(image, ax=row, shrink=0.8, aspect=30)
        return _picture(figure, caption)


def wigner_picture(
    states: Mapping[str, Pictured],
    caption: str,
    marks: np.ndarray | None = None,
    view_of: Estimate | None = None,
) -> Picture:
    """Spheres and flat maps, with one colour scale and the view of ``view_of``, or else of the first state."""
    surfaces = [Surface(state) for state in states.values()]
    view = plots.View.of(view_of or surfaces[0].state)
    highest_peak = max(surface.peak for surface in surfaces)
    limit = min(highest_peak, _WIDEST_COLOUR_SCALE * surfaces[0].peak)
    columns = len(states)
    side = min(4.0, 10 / columns)
    if view.radius is not None and view.radius < _TOO_SMALL_FOR_A_SPHERE:
        return _maps_alone(dict(zip(states, surfaces)), view, limit, caption, marks)
    with _figure(*_size_of_wigner_picture(columns, side, view)) as figure:
        grid = _spheres_and_maps(figure, columns, view)
        for label, surface, sphere_ax, map_ax in zip(states, surfaces, grid[0], grid[1]):
            plots.sphere(sphere_ax, surface, view=view, limit=limit)
            sphere_ax.set_title(_literal(label, int(_CHARACTERS_PER_INCH * side)))
            image = plots.flat_map(map_ax, surface, view=view, limit=limit)
            if marks is not None:
                mark_points(map_ax, marks)
        figure.colorbar(image, ax=grid, shrink=0.6, aspect=30)
        return _picture(figure, caption)


def husimi_picture(functions: Mapping[str, Multipoles], view_of: Estimate) -> Picture:
    caption = "The Husimi function: the overlap with the coherent state in each direction."
    return wigner_picture(functions, caption, view_of=view_of)


def curves_picture(curves: Curves, truth: Multipoles | None = None) -> Picture:
    """The power spectrum, the variance against the angle, and p_m along the extreme axes."""
    if not curves.extreme_axes:
        with _figure(7, 3.7) as figure:
            plots.variance(figure.subplots(), curves.fit, curves.estimate, truth=truth)
            return _picture(figure, "The variance around the circle across the mean spin, with the noise removed.")
    spectra = {_literal(label): state for label, state in curves.spectra.items()}
    with _figure(_PAGE_WIDTH, 6.2) as figure:
        top_row, bottom_row = figure.subplots(2, 2)
        plots.spectrum(top_row[0], spectra, truth=truth)
        plots.variance(top_row[1], curves.fit, curves.estimate, truth=truth)
        for ax, (theta, phi) in zip(bottom_row, curves.extreme_axes):
            plots.projection(ax, curves.estimate, theta, phi, truth=truth)
        return _picture(
            figure,
            "Top: the angular power spectrum, and the variance around the circle across the mean spin, with the "
            "noise removed (a curve breaks off where it is negative). Bottom: the distribution of m along the axes "
            "of least and greatest variance, with the estimate's blur left in.",
        )


def _draw_series(ax: "Axes", series: Series, colour: str, is_logarithmic: bool) -> None:
    y = np.ma.masked_less_equal(series.y, 0) if is_logarithmic else np.asarray(series.y)
    ax.errorbar(
        series.x,
        y,
        series.error,
        fmt=_FORMATS[series.style],
        color=colour,
        label=_literal(series.label),
        markersize=3 if y.size < _CROWDED_POINTS else 1.5,
        linewidth=1.1,
        elinewidth=0.6,
    )


def _draw_plot(ax: "Axes", plot: Plot) -> None:
    colours: dict[str, str] = {}
    for index, series in enumerate(plot.series):
        group = series.group or str(index)
        if group not in colours:
            colours[group] = f"C{len(colours) % _COLOURS}"
        _draw_series(ax, series, colours[group], is_logarithmic="y" in plot.log)
    ax.set(title=_literal(plot.title), xlabel=_literal(plot.x_label), ylabel=_literal(plot.y_label))
    if "y" in plot.log:
        ax.set_yscale("log")
    if "x" in plot.log:
        ax.set_xscale("log")
    elif ax.get_xlim()[1] > 1.5:  # degrees and cells are whole numbers
        ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    _, labels = ax.get_legend_handles_labels()
    if labels:
        ax.legend(fontsize=8 if len(labels) < _CROWDED_LEGEND else 6.5)


def plots_picture(panels: Sequence[Plot | SpherePlot], caption: str = "") -> Picture:
    """The plots of a check, two in a row."""
    columns = min(2, len(panels))
    rows = math.ceil(len(panels) / 2)
    with _figure(_PAGE_WIDTH if columns == 2 else 7, 3.7 * rows) as figure:
        for index, panel in enumerate(panels, 1):
            ax = figure.add_subplot(rows, columns, index)
            if isinstance(panel, SpherePlot):
                image = plots.sphere(ax, Multipoles(panel.values), view=_VIEW_OF_A_CHECK)
                figure.colorbar(image, shrink=0.8)
                ax.set_title(_literal(panel.title))
            else:
                _draw_plot(ax, panel)
        return _picture(figure, caption)


def layout_picture(layouts: Mapping[str, Layout], caption: str) -> Picture:
    """The axes of each layout, four in a row."""
    columns = min(len(layouts), 4)
    rows = math.ceil(len(layouts) / columns)
    side = min(4.2, _PAGE_WIDTH / columns)
    title_height = 0.3
    with _figure(side * columns, (side + title_height) * rows) as figure:
        for index, (name, layout) in enumerate(layouts.items(), 1):
            ax = figure.add_subplot(rows, columns, index)
            plots.axes(ax, layout)
            ax.set_title(_literal(name, 30))
        return _picture(figure, caption)
