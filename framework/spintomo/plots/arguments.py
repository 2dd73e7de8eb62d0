"""What the plots are given: an axis or none, and states in any form."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase
from matplotlib.image import AxesImage

from spintomo.model.estimate import multipoles_of
from spintomo.model.states.multipoles import Multipoles
from spintomo.support.errors import InputError

Drawn = TypeVar("Drawn")


def _require_an_axis(ax: object) -> None:
    if not isinstance(ax, Axes):
        raise InputError(
            f"The first argument, ax, must be one matplotlib axis, got {type(ax).__name__}. "
            "Leave it out, or make one with figure, ax = matplotlib.pyplot.subplots()."
        )


def _leaves_out_the_axis(arguments: tuple[Any, ...]) -> bool:
    """Not if one of them is meant for it, however wrongly."""
    return not any(isinstance(argument, Axes | FigureBase | np.ndarray) for argument in arguments)


def on_any_axis(draw: Callable[..., Drawn]) -> Callable[..., Drawn]:
    """Let a plot's first argument be left out, or given as ``ax=``. Without it the plot makes a figure of its own."""

    @wraps(draw)
    def plot(*arguments: Any, **options: Any) -> Drawn:
        ax = options.pop("ax", None)
        if ax is None and arguments and (arguments[0] is None or not _leaves_out_the_axis(arguments)):
            ax, *rest = arguments
            arguments = tuple(rest)
        if ax is not None:
            _require_an_axis(ax)
            return draw(ax, *arguments, **options)

        from matplotlib import pyplot

        figure, ax = pyplot.subplots(layout="constrained")
        try:
            drawn = draw(ax, *arguments, **options)
        except BaseException:
            pyplot.close(figure)
            raise
        if isinstance(drawn, AxesImage):
            figure.colorbar(drawn, label="W")
        return drawn

    return plot


def true_multipoles(truth: object) -> Multipoles | None:
    return None if truth is None else multipoles_of("truth", truth)
