"""The local optimiser that the objectives share."""

from collections.abc import Callable

import numpy as np

Objective = Callable[[np.ndarray], tuple[float, np.ndarray]]  # a value and its gradient


def descend(
    objective: Objective, start: np.ndarray, steps: int, tolerance: float = 1e-10
) -> tuple[float, np.ndarray, int]:
    """L-BFGS: the lowest value found, where, and how many evaluations it took."""
    from scipy.optimize import minimize

    if not start.size:
        return objective(start)[0], start, 1
    options = {"maxfun": steps, "maxiter": steps, "ftol": tolerance, "gtol": 1e-12, "maxcor": 20}
    result = minimize(objective, start, jac=True, method="L-BFGS-B", options=options)
    return float(result.fun), result.x, result.nfev
