"""Drawing the curves of a `Plot`."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from spintomo.host.verdict import Plot, Series
from spintomo.support.errors import InputError

from .arguments import on_any_axis

_STYLES: dict[str, dict[str, Any]] = {
    "line": {"linestyle": "-"},
    "dashed": {"linestyle": "--", "zorder": 2.5},
    "points": {"linestyle": "", "marker": "o"},
    "sweep": {"linestyle": "-", "marker": "o"},
    "truth": {"linestyle": "-", "color": "black", "linewidth": 0.9},
    "data": {"linestyle": "", "marker": "o", "color": "0.55", "markerfacecolor": "none", "zorder": 1},
}
_MOST_COLUMNS = 3
_PANEL_INCHES = (4.2, 3.2)
_COLOURS = 10  # in matplotlib's cycle
_MARKERS = "os^Dv<>pPX*"  # so that print in grey, and more groups than colours, can be told apart
_SIDESTEP = 0.3  # of the distance between two categories, over which their points are spread
_WIDTH_OF_ALL_NAMES = 60  # characters along the x axis
_OF_LINES = 2  # matplotlib's zorder
_CROWDED_POINTS = 80  # in a series, from which its markers are smaller
_WHOLE_NUMBERS_FROM = 1.5  # degrees and cells are whole numbers
_RANGE_OF_DECADES = {"x": 30, "y": 100}  # over which a logarithmic axis needs no labels between its powers of ten
_NEARLY_LINEAR_RANGE = 6  # of a logarithmic axis, below which it may hold only one of the ticks 1, 2 and 5
_STEPS_OF_A_LINEAR_RANGE = 5


def literal(text: str, width: int = 60) -> str:
    """Users' text, wrapped, and safe from being read as mathematics."""
    return textwrap.fill(text, width, max_lines=3).replace("$", r"\$").lstrip("_")


def _draw_series(ax: Axes, plot: Plot, series: Series, group_number: int, shift: float) -> None:
    y = np.ma.masked_less_equal(series.y, 0) if "y" in plot.log else np.ma.asarray(series.y)
    x = np.asarray(series.x) + shift
    style: dict[str, Any] = {"color": f"C{group_number % _COLOURS}", "linewidth": 1.1}
    style["markersize"] = 3 if y.size < _CROWDED_POINTS else 1.5
    style |= _STYLES[series.style]
    if plot.groups and series.style in ("sweep", "points"):
        style["marker"] = _MARKERS[group_number % len(_MARKERS)]
        style["zorder"] = _OF_LINES + 1 / (group_number + 2)  # where curves coincide, the first shows
    if series.style == "truth" and (plot.x_names or y.size == 1):
        style |= {"linestyle": "", "marker": "_", "markersize": 22}
    ax.plot(x, y, label=literal(series.label), **style)
    if series.error is not None:
        error: np.ndarray = np.ma.asarray(series.error)
        ax.vlines(x, y - error, y + error, style["color"], linewidth=0.6, zorder=1)


def _draw_all_series(ax: Axes, plot: Plot) -> None:
    groups = list(plot.groups)
    coloured = [series for series in plot.series if "color" not in _STYLES[series.style]]
    shifts = np.linspace(-_SIDESTEP / 2, _SIDESTEP / 2, len(coloured) + 2)[1:-1] * bool(plot.x_names)
    for index, series in enumerate(plot.series):
        if series not in coloured:
            _draw_series(ax, plot, series, 0, 0.0)
            continue
        group = series.group or (series.label if series.label in plot.groups else str(index))
        if group not in groups:
            groups.append(group)
        _draw_series(ax, plot, series, groups.index(group), shifts[coloured.index(series)])


def _name_the_categories(ax: Axes, names: Sequence[str]) -> None:
    width = max(_WIDTH_OF_ALL_NAMES // len(names), len("[...]") + 3)
    ax.set_xticks(range(len(names)), [literal(name, width) for name in names], fontsize="x-small")
    ax.set_xlim(-0.5, len(names) - 0.5)


def _label_logarithmic(axis: Any, plain_labels: bool) -> None:
    """A narrow range gets plain numbers at a few ticks, since matplotlib's own would overlap.

    With ``plain_labels`` a wide one does too, as 1e-05: typesetting the exponents takes longer than all the rest.
    """
    low, high = sorted(axis.get_view_interval())
    has_two_powers_of_ten = math.floor(math.log10(high)) > math.ceil(math.log10(low))
    is_wide = has_two_powers_of_ten and high > _RANGE_OF_DECADES[axis.axis_name] * low
    if high < _NEARLY_LINEAR_RANGE * low:
        axis.set_major_locator(MaxNLocator(_STEPS_OF_A_LINEAR_RANGE, steps=(1, 2, 5, 10)))
    elif not is_wide:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    if plain_labels or not is_wide:
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_locator(NullLocator())


def draw_plot(ax: Axes, plot: Plot, *, plain_labels: bool = False) -> None:
    """Without its title and legend."""
    _draw_all_series(ax, plot)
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
        if name in plot.log:
            _label_logarithmic(axis, plain_labels)
    if plot.x_names:
        _name_the_categories(ax, plot.x_names)
    elif "x" not in plot.log and ax.get_xlim()[1] > _WHOLE_NUMBERS_FROM:
        ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]


def grid_of(plots: Sequence[Plot]) -> Figure:
    """A figure of pyplot's with a panel for each plot, and one legend."""
    from matplotlib import pyplot

    columns = min(len(plots), _MOST_COLUMNS)
    rows = math.ceil(len(plots) / columns)
    width, height = _PANEL_INCHES
    figure = pyplot.figure(figsize=(width * max(columns, 1.4), height * rows + 0.5), layout="constrained")
    handles: dict[str, Any] = {}
    for number, plot in enumerate(plots, 1):
        ax = figure.add_subplot(rows, columns, number)
        draw_plot(ax, plot, plain_labels=True)
        ax.set_title(literal(plot.title, 45), fontsize="medium")
        handles |= {label: handle for handle, label in zip(*ax.get_legend_handles_labels())}
    figure.legend(handles=list(handles.values()), loc="outside upper center", ncols=max(columns + 1, 3))
    return figure


@on_any_axis
def panel(ax: Axes, plot: Plot) -> None:
    """Draw one ``plot`` from the ``plots`` of a calibration or a diagnosis on ``ax``."""
    if not isinstance(plot, Plot):
        raise InputError(f"plot must be one of the plots of a result, such as its plots[0], got {type(plot).__name__}.")
    draw_plot(ax, plot)
    ax.set_title(literal(plot.title))
    if any(series.label for series in plot.series):
        ax.legend()
