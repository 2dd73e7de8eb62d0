"""Multipoles as real numbers that can be tested one by one."""

from collections.abc import Iterator

import numpy as np

from spintomo import Estimate, Layout, Multipoles
from spintomo.plugin import Cell

from ._statistics import Running

_ON_EQUATOR = 1e-9  # |cos theta|; what rounding leaves of a right angle, with room to spare


def parts(multipoles: Multipoles, k_max: int) -> np.ndarray:
    """Re and Im of rho_kq as [2, k, q]."""
    values = multipoles.resized(k_max).values
    return np.array([values.real, values.imag])


def estimated_parts(cell: Cell, label: str, k_max: int) -> Iterator[np.ndarray]:
    """The `parts` of the estimate of each repeat."""
    for trial in cell.trials(label):
        yield parts(trial.estimate.multipoles, k_max)


def testable(estimate: Estimate, k_max: int) -> np.ndarray:
    """A mask [2, k, q] of the parts that exist and that the estimate claims to determine."""
    exists = np.tri(k_max + 1, dtype=bool)
    mask = np.array([exists, exists])
    mask[1, :, 0] = False  # rho_k0 is real
    if estimate.determined is None:
        return mask
    return mask & estimate.determined[:, : k_max + 1, : k_max + 1]


def by_degree(terms: np.ndarray) -> np.ndarray:
    """Sum terms [2, k, q] over both parts and q = -k ... k. Each q > 0 stands for -q as well."""
    return 2 * terms.sum(axis=(0, 2)) - terms[:, :, 0].sum(axis=0)


def on_equator(layout: Layout) -> bool:
    """Whether all axes lie in the xy plane."""
    return bool(np.abs(np.cos(layout.theta)).max() < _ON_EQUATOR)


def can_tell_the_multipoles(cell: Cell, label: str) -> bool:
    """Axes in a plane cannot tell the total spins apart, so an estimator that fits them has no one answer there."""
    return cell.first(label).estimate.assumes_symmetric_spin or not on_equator(cell.layout)


def mirror_even(k_max: int) -> np.ndarray:
    """A mask [k, q] of the multipoles with k + q even."""
    k, q = np.ogrid[: k_max + 1, : k_max + 1]
    return (k + q) % 2 == 0


def squared_deviations(cell: Cell, label: str, k_max: int, mean: Running) -> Iterator[np.ndarray]:
    """For each repeat, its squared distance by degree from the ``mean`` of all. They average to the variance."""
    bessel_correction = mean.count / max(mean.count - 1, 1)
    for estimate in estimated_parts(cell, label, k_max):
        yield bessel_correction * by_degree((estimate - mean.mean) ** 2)


def mean_and_variance(cell: Cell, label: str, k_max: int) -> tuple[Running, Running]:
    """Over the repeats: the parts [2, k, q] of the estimate, and its squared scatter by degree."""
    mean = Running(estimated_parts(cell, label, k_max))
    return mean, Running(squared_deviations(cell, label, k_max, mean))
