"""Multipoles as real numbers that can be tested one by one."""

import numpy as np

from spintomo import Estimate, Layout, Multipoles
from spintomo.plugin import Cell

from ._statistics import Running


def parts(multipoles: Multipoles, k_max: int) -> np.ndarray:
    """Re and Im of rho_kq as [2, k, q]."""
    values = multipoles.resized(k_max).values
    return np.array([values.real, values.imag])


def testable(estimate: Estimate, k_max: int) -> np.ndarray:
    """A mask [2, k, q] of the parts that exist and that the estimate claims to determine."""
    mask = np.array(2 * [np.tri(k_max + 1, dtype=bool)])
    mask[1, :, 0] = False
    return mask if estimate.determined is None else mask & estimate.determined[:, : k_max + 1, : k_max + 1]


def by_degree(terms: np.ndarray) -> np.ndarray:
    """Sum terms [2, k, q] over both parts and q = -k ... k."""
    return 2 * terms.sum(axis=(0, 2)) - terms[:, :, 0].sum(axis=0)


def on_equator(layout: Layout) -> bool:
    return bool(np.abs(np.cos(layout.theta)).max() < 1e-9)


def mirror_even(k_max: int) -> np.ndarray:
    """A mask [k, q] of the multipoles with k + q even."""
    return np.add.outer(np.arange(k_max + 1), np.arange(k_max + 1)) % 2 == 0


def mean_and_variance(cell: Cell, label: str, k_max: int) -> tuple[Running, Running]:
    """Over the repeats: the parts [2, k, q] of the estimate, and its squared scatter by degree."""
    mean = Running(parts(trial.estimate.multipoles, k_max) for trial in cell.trials(label))
    unbias = mean.count / max(mean.count - 1, 1)
    deviations = (parts(trial.estimate.multipoles, k_max) - mean.mean for trial in cell.trials(label))
    return mean, Running(unbias * by_degree(deviation**2) for deviation in deviations)
