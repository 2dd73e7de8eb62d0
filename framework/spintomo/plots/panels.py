"""Drawing a `Plot`, which is plain data."""

import textwrap

import numpy as np
from matplotlib.axes import Axes

from ..errors import InputError
from ..host.verdict import Plot, Series
from .arguments import check_axis

_FORMATS = {"line": "-", "dashed": "--", "points": "o"}
_COLOURS = 10  # in matplotlib's cycle
_CROWDED_POINTS = 80  # in a series, from which its markers are smaller
_CROWDED_LEGEND = 7  # entries, from which its letters are smaller
_CLOUD_OF_POINTS = 1000  # from which they are pale, so that a curve shows on top


def literal(text: str, width: int = 60) -> str:
    """Users' text, wrapped, and safe from being read as mathematics."""
    return textwrap.fill(text, width, max_lines=3).replace("$", r"\$").lstrip("_")


def _draw_series(ax: Axes, series: Series, colour: str, is_logarithmic: bool) -> None:
    y = np.ma.masked_less_equal(series.y, 0) if is_logarithmic else np.asarray(series.y)
    is_a_cloud = series.style == "points" and y.size >= _CLOUD_OF_POINTS
    ax.errorbar(
        series.x,
        y,
        series.error,
        fmt=_FORMATS[series.style],
        color=colour,
        label=literal(series.label),
        markersize=3 if y.size < _CROWDED_POINTS else 1.5,
        linewidth=1.1,
        elinewidth=0.6,
        alpha=0.35 if is_a_cloud else None,
    )


def panel(ax: Axes, plot: Plot) -> None:
    """One of the ``plots`` of a calibration, a diagnosis or a check."""
    check_axis(ax)
    if not isinstance(plot, Plot):
        raise InputError(f"plot must be one of the plots of a result, such as its plots[0], got {type(plot).__name__}.")
    colours: dict[str, str] = {}
    for index, series in enumerate(plot.series):
        group = series.group or str(index)
        if group not in colours:
            colours[group] = f"C{len(colours) % _COLOURS}"
        _draw_series(ax, series, colours[group], is_logarithmic="y" in plot.log)
    ax.set(title=literal(plot.title), xlabel=literal(plot.x_label), ylabel=literal(plot.y_label))
    if "y" in plot.log:
        ax.set_yscale("log")
    if "x" in plot.log:
        ax.set_xscale("log")
    elif ax.get_xlim()[1] > 1.5:  # degrees and cells are whole numbers
        ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    _, labels = ax.get_legend_handles_labels()
    if labels:
        ax.legend(fontsize=8 if len(labels) < _CROWDED_LEGEND else 6.5)
