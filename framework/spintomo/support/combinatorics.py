"""Counting, for numbers of atoms whose binomial coefficients overflow."""

import numpy as np


def log_binomial(atoms: int, chosen: np.ndarray) -> np.ndarray:
    """The logarithm of the number of ways to choose so many of the atoms."""
    from scipy.special import gammaln

    return gammaln(atoms + 1) - gammaln(chosen + 1) - gammaln(atoms - chosen + 1)
