"""Whole figures for the reports, as PNG pictures."""

import io
import textwrap
import threading
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np

from .. import plots
from ..host.verdict import Plot, SpherePlot
from ..model.estimate import Estimate
from ..model.layout import Layout
from ..model.multipoles import Multipoles
from ..moments.fit import MomentFit
from ..moments.profiles import extreme_axes
from ..plots.wigner import Surface, mark_points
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


def wigner_picture(
    states: Mapping[str, Estimate | Multipoles],
    caption: str,
    marks: np.ndarray | None = None,
    view_of: Estimate | None = None,
) -> Picture:
    """Spheres and flat maps, with the first state's view and one colour scale."""
    view = plots.View.of(view_of or next(iter(states.values())))
    surfaces = [Surface(state) for state in states.values()]
    limit = min(max(surface.peak for surface in surfaces), 1.5 * surfaces[0].peak)
    columns = len(states)
    side = min(4.0, 10 / columns)
    size = (10.0, 4.2) if columns == 1 else (side * columns + 1, side * (2 if view.radius else 1.6))
    with _figure(*size) as figure:
        ratios = [1, 1 if view.radius else 0.55]
        if columns == 1:
            grid = figure.subplots(1, 2, squeeze=False, width_ratios=ratios[::-1]).T
        else:
            grid = figure.subplots(2, columns, squeeze=False, height_ratios=ratios)
        for label, surface, (top, bottom) in zip(states, surfaces, grid.T):
            plots.sphere(top, surface, view=view, limit=limit)
            top.set_title(_literal(label, int(11 * side)))
            image = plots.flat_map(bottom, surface, view=view, limit=limit)
            if marks is not None:
                mark_points(bottom, marks)
        figure.colorbar(image, ax=grid, shrink=0.6, aspect=30)
        return _picture(figure, caption)


def curves_picture(
    estimate: Estimate, spectra: Mapping[str, Estimate], fit: MomentFit, truth: Multipoles | None = None
) -> Picture:
    """The power spectrum, the variance against the angle, and p_m along the extreme axes."""
    with _figure(10.5, 6.2) as figure:
        (power, spread), narrow_and_wide = figure.subplots(2, 2)
        plots.spectrum(power, {_literal(label): state for label, state in spectra.items()}, truth=truth)
        plots.variance(spread, fit, estimate, truth=truth)
        for ax, theta, phi in zip(narrow_and_wide, *extreme_axes(fit)):
            plots.projection(ax, estimate, theta, phi, truth=truth)
        return _picture(
            figure,
            "Top: the angular power spectrum, and the variance around the circle across the mean spin, with the "
            "noise removed (a curve breaks off where it is negative). Bottom: the distribution of m along the axes "
            "of least and greatest variance, with the estimate's blur left in.",
        )


def _draw(ax: "Axes", plot: Plot) -> None:
    colours: dict[str, str] = {}
    for index, series in enumerate(plot.series):
        colour = colours.setdefault(series.group or str(index), f"C{len(colours) % 10}")
        y = np.ma.masked_less_equal(series.y, 0) if "y" in plot.log else np.asarray(series.y)
        form = {"line": "-", "dashed": "--", "points": "o"}[series.style]
        style = {"color": colour, "ms": 3 if y.size < 80 else 1.5, "lw": 1.1, "label": _literal(series.label)}
        ax.errorbar(series.x, y, series.error, fmt=form, elinewidth=0.6, **style)  # type: ignore[arg-type]
    ax.set(title=_literal(plot.title), xlabel=_literal(plot.x_label), ylabel=_literal(plot.y_label))
    ax.set(**{f"{axis}scale": "log" for axis in plot.log})
    if "x" not in plot.log and ax.get_xlim()[1] > 1.5:  # degrees and cells are whole numbers
        ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    if labels := ax.get_legend_handles_labels()[1]:
        ax.legend(fontsize=8 if len(labels) < 7 else 6.5)


def plots_picture(panels: Sequence[Plot | SpherePlot], caption: str = "") -> Picture:
    """The plots of a check, two in a row."""
    rows, columns = -(-len(panels) // 2), min(2, len(panels))
    with _figure(10.5 if columns == 2 else 7, 3.7 * rows) as figure:
        for index, panel in enumerate(panels, 1):
            ax = figure.add_subplot(rows, columns, index)
            if isinstance(panel, SpherePlot):
                figure.colorbar(plots.sphere(ax, Multipoles(panel.values), view=plots.View(0.9, 0.45)), shrink=0.8)
                ax.set_title(_literal(panel.title))
            else:
                _draw(ax, panel)
        return _picture(figure, caption)


def layout_picture(layouts: Mapping[str, Layout], caption: str) -> Picture:
    """The axes of each layout, four in a row."""
    columns = min(len(layouts), 4)
    side, rows = min(4.2, 10.5 / columns), -(-len(layouts) // columns)
    with _figure(side * columns, (side + 0.3) * rows) as figure:
        for index, (name, layout) in enumerate(layouts.items(), 1):
            ax = figure.add_subplot(rows, columns, index)
            plots.axes(ax, layout)
            ax.set_title(_literal(name, 30))
        return _picture(figure, caption)
