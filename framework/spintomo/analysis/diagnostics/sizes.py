"""The size of a fault, from the coefficients of its regressors."""

import numpy as np


def length_of(vector: np.ndarray, covariance: np.ndarray) -> tuple[float, float]:
    """Of a fitted vector, less what its errors add on average; and the error along it."""
    square = float(vector @ vector)
    if not square:
        return 0.0, float(np.sqrt(covariance.trace()))
    along = float(vector @ covariance @ vector) / square
    across = covariance.trace() - along
    return float(np.sqrt(max(square - across, 0))), float(np.sqrt(along))
