"""Figures of the true state."""

import numpy as np

from spintomo.plugin import Cell


def smallest_variance(cell: Cell) -> float:
    """Across the mean spin, averaged over the atom number."""
    moments = cell.truth.moments(cell.j)
    if np.linalg.norm(moments.mean) < 1e-9 * cell.j:
        return float(np.linalg.eigvalsh(moments.covariance)[0])
    across = np.linalg.svd(moments.mean[None])[2][1:]
    return float(np.linalg.eigvalsh(across @ moments.covariance @ across.T)[0])


def times_blurred(cell: Cell, label: str) -> int:
    """Once by the noise, and again if the estimator applies the paper's damping."""
    return 2 if getattr(cell.estimator(label), "damping", None) == "paper" else 1
