"""The local optimiser that the objectives share."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

Objective = Callable[[np.ndarray], tuple[float, np.ndarray]]  # a value and its gradient

_FLAT_GRADIENT = 1e-12  # so small that the tolerance on the value is what ends a descent
_REMEMBERED_STEPS = 20  # twice SciPy's default; an evaluation costs far more than this memory does


class Minimum(NamedTuple):
    """The lowest value that a descent found, where, and how many evaluations it took."""

    value: float
    x: np.ndarray
    evaluations: int


def descend(objective: Objective, start: np.ndarray, steps: int, tolerance: float = 1e-10) -> Minimum:
    """L-BFGS, until a step lowers the value by less than the relative ``tolerance``."""
    from scipy.optimize import minimize

    if not start.size:
        value, _ = objective(start)
        return Minimum(value, start, 1)
    options = {
        "maxfun": steps,
        "maxiter": steps,
        "ftol": tolerance,
        "gtol": _FLAT_GRADIENT,
        "maxcor": _REMEMBERED_STEPS,
    }
    result = minimize(objective, start, jac=True, method="L-BFGS-B", options=options)
    return Minimum(float(result.fun), result.x, result.nfev)


def lowest(minima: Iterable[Minimum]) -> Minimum:
    """The one with the lowest value; of equals, the first."""
    return min(minima, key=lambda minimum: minimum.value)


def relative_weights(logarithms: np.ndarray) -> np.ndarray:
    """Positive weights, of which the largest is one. Optimising their logarithms needs no constraint."""
    return np.exp(logarithms - logarithms.max())


def normalised_weights(logarithms: np.ndarray) -> np.ndarray:
    """Positive weights that add up to one."""
    weights = relative_weights(logarithms)
    return weights / weights.sum()
