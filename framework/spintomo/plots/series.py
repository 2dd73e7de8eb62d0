"""Drawing the curves of a `Plot`."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, NullLocator

from spintomo.host.verdict import Plot, Series
from spintomo.support.errors import InputError

from .arguments import on_any_axis

_STYLES: dict[str, dict[str, Any]] = {
    "line": {"linestyle": "-"},
    "dashed": {"linestyle": "--", "zorder": 2.5},
    "points": {"linestyle": "", "marker": "o"},
    "truth": {"linestyle": "-", "color": "black", "linewidth": 0.9},
    "data": {"linestyle": "", "marker": "o", "color": "0.55", "markerfacecolor": "none", "zorder": 1},
}
_COLOURS = 10  # in matplotlib's cycle
_CROWDED_POINTS = 80  # in a series, from which its markers are smaller
_WHOLE_NUMBERS_FROM = 1.5  # degrees and cells are whole numbers
_RANGE_OF_DECADES = 30  # over which a logarithmic axis needs no labels between its powers of ten


def literal(text: str, width: int = 60) -> str:
    """Users' text, wrapped, and safe from being read as mathematics."""
    return textwrap.fill(text, width, max_lines=3).replace("$", r"\$").lstrip("_")


def _draw_series(ax: Axes, series: Series, colour: str, is_logarithmic: bool) -> None:
    y = np.ma.masked_less_equal(series.y, 0) if is_logarithmic else np.ma.asarray(series.y)
    style: dict[str, Any] = {"color": colour, "linewidth": 1.1, "markersize": 3 if y.size < _CROWDED_POINTS else 1.5}
    style |= _STYLES[series.style]
    ax.plot(series.x, y, label=literal(series.label), **style)
    if series.error is not None:
        error = np.asarray(series.error)
        ax.vlines(series.x, y - error, y + error, style["color"], linewidth=0.6, zorder=1)


def _label_plainly(axis: Any) -> None:
    """As 1e-05: typesetting the exponents would take longer than all the rest of the plot."""
    plain = FuncFormatter(lambda value, _: f"{value:g}")
    axis.set_major_formatter(plain)
    low, high = axis.get_view_interval()
    is_wide = high > _RANGE_OF_DECADES * low
    axis.set_minor_formatter(NullFormatter() if is_wide else plain)
    axis.set_minor_locator(NullLocator() if is_wide else LogLocator(subs=(2, 3, 5)))


def draw_plot(ax: Axes, plot: Plot, *, plain_labels: bool = False) -> None:
    """Without its title and legend."""
    colours: dict[str, str] = {}
    for index, series in enumerate(plot.series):
        group = series.group or str(index)
        if group not in colours and "color" not in _STYLES[series.style]:
            colours[group] = f"C{len(colours) % _COLOURS}"
        _draw_series(ax, series, colours.get(group, ""), is_logarithmic="y" in plot.log)
    ax.set(xlabel=literal(plot.x_label), ylabel=literal(plot.y_label, 40))
    if "y" in plot.log:
        ax.set_yscale("log")
    if "x" in plot.log:
        ax.set_xscale("log")
    if plot.x_range is not None:
        ax.set_xlim(plot.x_range)
    if plot.y_range is not None:
        ax.set_ylim(plot.y_range)
    for name, axis in (("x", ax.xaxis), ("y", ax.yaxis)):
        if plain_labels and name in plot.log:
            _label_plainly(axis)
    if "x" not in plot.log and ax.get_xlim()[1] > _WHOLE_NUMBERS_FROM:
        ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]


@on_any_axis
def panel(ax: Axes, plot: Plot) -> None:
    """One of the ``plots`` of a calibration or a diagnosis."""
    if not isinstance(plot, Plot):
        raise InputError(f"plot must be one of the plots of a result, such as its plots[0], got {type(plot).__name__}.")
    draw_plot(ax, plot)
    ax.set_title(literal(plot.title))
    if any(series.label for series in plot.series):
        ax.legend()
