"""Checks of what the plots are given, made before anything is drawn."""

from matplotlib.axes import Axes

from ..errors import InputError
from ..model.estimate import not_a_state
from ..model.multipoles import Multipoles


def check_axis(ax: object) -> None:
    if not isinstance(ax, Axes):
        raise InputError(
            f"The first argument, ax, must be one matplotlib axis, got {type(ax).__name__}. "
            "Make one with figure, ax = matplotlib.pyplot.subplots()."
        )


def check_truth(truth: object) -> None:
    if truth is not None and not isinstance(truth, Multipoles):
        raise not_a_state("truth", truth, "a spintomo.Multipoles")
