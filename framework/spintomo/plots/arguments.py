"""Checks of what the plots are given, made before anything is drawn."""

from matplotlib.axes import Axes

from ..errors import InputError
from ..model.estimate import Estimate
from ..model.multipoles import Multipoles


def check_axis(ax: object) -> None:
    if not isinstance(ax, Axes):
        raise InputError(
            f"The first argument, ax, must be one matplotlib axis, got {type(ax).__name__}. "
            "Make one with figure, ax = matplotlib.pyplot.subplots()."
        )


def _not_a_state(name: str, value: object, expected: str) -> InputError:
    return InputError(
        f"{name} must be {expected}, got {type(value).__name__}. "
        "Convert a ket or a density matrix with spintomo.Multipoles.from_state(state)."
    )


def multipoles_of(name: str, state: object) -> Multipoles:
    """The multipoles of an argument that must be an estimate or multipoles."""
    if isinstance(state, Estimate):
        return state.multipoles
    if isinstance(state, Multipoles):
        return state
    raise _not_a_state(name, state, "a spintomo.Estimate or Multipoles")


def check_truth(truth: object) -> None:
    if truth is not None and not isinstance(truth, Multipoles):
        raise _not_a_state("truth", truth, "a spintomo.Multipoles")
