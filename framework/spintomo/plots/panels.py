"""One panel of a report: as a picture for the page, as a figure for a paper, and as its numbers."""

import io
import math
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import rc_context, rcParamsDefault
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from spintomo.host.verdict import Plot, PointsOfCells
from spintomo.model.layout import Layout

from .curves import axes
from .series import draw_plot
from .wigner import MapImage, SphereImage

_SETTINGS_LOCK = threading.RLock()  # matplotlib's settings belong to the whole process
_NOT_A_STYLE = ("backend", "interactive")
_STYLE = {
    "font.size": 9,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "pdf.fonttype": 42,  # journals refuse the default Type 3
    "svg.hashsalt": "spintomo",
}
_STYLE_OF_A_PAPER = {"font.size": 8, "legend.fontsize": 7}
_COLUMN_WIDTH = 3.375  # inches, like all sizes here: 86 mm
_DOTS_ON_PAPER = 600
_DOTS_ON_A_PAGE = 100
_LEGEND_ROW = 0.19
_CHARACTERS_PER_INCH = 15  # of a legend
_HANDLE = 7  # characters


@dataclass(frozen=True)
class _Frame:
    """The size of a picture, and the margins around its axes. Finding them would double the time of drawing."""

    width: float
    height: float
    left: float = 0.0
    right: float = 0.0
    bottom: float = 0.0
    top: float = 0.08


_OF_CURVES = _Frame(5.0, 3.2, left=0.8, right=0.15, bottom=0.5)
_OF_CATEGORIES = _Frame(5.0, 3.4, left=0.8, right=0.15, bottom=0.7)
_OF_A_ZOOMED_MAP = _Frame(4.5, 3.6, left=0.7, right=0.8, bottom=0.5, top=0.1)
_OF_A_WHOLE_MAP = _Frame(6.7, 3.2, left=0.6, right=0.9, bottom=0.5, top=0.1)
_OF_A_DISC = _Frame(3.6, 3.6, top=0.0)


@contextmanager
def _own_style(**changes: Any) -> Iterator[None]:
    """The user's own settings are off inside the block, and back after it."""
    defaults = {key: value for key, value in dict.items(rcParamsDefault) if key not in _NOT_A_STYLE}
    with _SETTINGS_LOCK, rc_context(defaults | _STYLE | changes), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def _legend_columns(labels: list[str], width: float) -> int:
    longest = max(len(line) for label in labels for line in label.splitlines())
    return int(np.clip(width * _CHARACTERS_PER_INCH // (longest + _HANDLE), 1, len(labels)))


def _legend_height(labels: list[str], columns: int) -> float:
    lines = sum(label.count("\n") + 1 for label in labels)
    return _LEGEND_ROW * math.ceil(lines / columns) + 0.05


@dataclass(frozen=True, eq=False)
class Panel:
    """``name`` goes into the names of its files, and ``quantity`` labels a colour bar."""

    name: str
    content: Plot | MapImage | SphereImage | Layout
    quantity: str = "W"

    @property
    def _frame(self) -> _Frame:
        if isinstance(self.content, Plot):
            return _OF_CATEGORIES if self.content.x_names else _OF_CURVES
        if isinstance(self.content, MapImage):
            return _OF_A_ZOOMED_MAP if self.content.view.radius else _OF_A_WHOLE_MAP
        return _OF_A_DISC

    def _draw(self, ax: Axes, *, plain_labels: bool = False) -> Any:
        """Returns the image, if it is one."""
        if isinstance(self.content, Plot):
            return draw_plot(ax, self.content, plain_labels=plain_labels)
        if isinstance(self.content, Layout):
            return axes(ax, self.content)
        return self.content.draw(ax)

    def for_a_page(self) -> bytes:
        """As PNG, with any legend above the axes. A sphere shares the colour bar of the map beside it."""
        frame = self._frame
        with _own_style():
            figure = Figure(dpi=_DOTS_ON_A_PAGE)
            ax = figure.add_axes((0, 0, 1, 1))
            image = self._draw(ax, plain_labels=True)
            height = frame.height
            handles, labels = ax.get_legend_handles_labels()
            if labels:
                columns = _legend_columns(labels, frame.width)
                figure.legend(handles, labels, loc="upper center", ncols=columns, borderaxespad=0)
                height += _legend_height(labels, columns)
            figure.set_size_inches(frame.width, height)
            bottom, tall = frame.bottom / height, (frame.height - frame.bottom - frame.top) / height
            right = 1 - frame.right / frame.width
            ax.set_position((frame.left / frame.width, bottom, right - frame.left / frame.width, tall))
            if isinstance(self.content, MapImage):
                bar = figure.add_axes((right + 0.1 / frame.width, bottom, 0.12 / frame.width, tall))
                figure.colorbar(image, bar)
            return _saved(figure, format="png", metadata={"Software": None}, pil_kwargs={"compress_level": 3})

    def for_a_paper(self, file_format: str) -> bytes:
        """One column wide, with its legend above the axes and a colour bar."""
        frame = self._frame
        with _own_style(**_STYLE_OF_A_PAPER):
            size = _COLUMN_WIDTH, _COLUMN_WIDTH * min(1.1 * frame.height / frame.width, 0.85)
            figure = Figure(size, dpi=_DOTS_ON_PAPER, layout="constrained")
            ax = figure.add_subplot()
            image = self._draw(ax)
            if image is not None:
                figure.colorbar(image, label=self.quantity, shrink=0.85)
            handles, labels = ax.get_legend_handles_labels()
            if labels:
                columns = _legend_columns(labels, _COLUMN_WIDTH)
                figure.legend(handles, labels, loc="outside upper center", ncols=columns)
                figure.set_figheight(size[1] + _legend_height(labels, columns))
            undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(file_format)
            return _saved(figure, format=file_format, metadata=undated)

    def rows(self) -> list[list[Any]]:
        """A header, and the numbers that are drawn."""
        content = self.content
        if isinstance(content, Plot):
            return _rows_of_curves(content)
        if isinstance(content, Layout):
            columns = {name: column for name, column in vars(content).items() if column is not None}
        else:
            columns = content.columns()
            columns[self.quantity] = columns.pop("value")
        return [list(columns), *np.column_stack(list(columns.values())).tolist()]


def _with_blanks(values: Any, size: int) -> list[Any]:
    """None stands for a number that is missing."""
    numbers: np.ndarray = np.ma.filled(np.ma.asarray(np.nan if values is None else values, float), np.nan)
    return [number if math.isfinite(number) else None for number in np.broadcast_to(numbers, size).tolist()]


def _rows_of_curves(plot: Plot) -> list[list[Any]]:
    header = ["series", plot.x_label, plot.y_label, "error"]
    if any(isinstance(series, PointsOfCells) for series in plot.series):
        header.append("cell")
    rows: list[list[Any]] = [header]
    for series in plot.series:
        x = np.asarray(series.x).tolist()
        if plot.x_names:
            x = [plot.x_names[round(place)] for place in x]
        columns = [x, _with_blanks(series.y, len(x)), _with_blanks(series.error, len(x))]
        if isinstance(series, PointsOfCells):
            columns.append(series.cells)
        rows += [[series.label, *point] for point in zip(*columns)]
    return rows


def _saved(figure: Figure, **options: Any) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, **options)
    return buffer.getvalue()
