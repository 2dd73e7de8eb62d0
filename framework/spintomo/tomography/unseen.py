"""Outcomes that did not show. Twenty shots that all agree have no scatter, and still prove no certainty.

If none of n shots differs, up to 3/n of all shots may, at 95% confidence. An error of 1.5 shots at
the neighbouring outcome reaches that at two standard errors.
"""

from dataclasses import dataclass

import numpy as np

from .axes import Axes

UNSEEN_SHOTS = 1.5
FEW_SHOTS = 8  # on an axis; fewer often agree by chance, and say little of their axis alone
_MOST_SPARSE_AXES = 256  # that stand for all those with few shots


@dataclass(frozen=True, eq=False)
class Unseen:
    """For each ``axis`` whose shots agree: one ``row`` of it, and the neighbouring outcome ``two_m``.

    ``count`` shots there have the variance that the axis is owed.
    """

    axis: np.ndarray
    row: np.ndarray
    two_m: np.ndarray
    count: np.ndarray


def unseen_outcomes(axes: Axes, two_j: np.ndarray, two_m: np.ndarray) -> Unseen:
    """From each row's outcome on the lattice. Outcomes of equal size agree too: no even degree tells them apart."""
    size = np.where(two_j > 1, np.abs(two_m), two_m)
    row = np.empty(len(axes), np.int64)
    row[axes.of_row] = np.arange(size.size)
    dissent = np.bincount(axes.of_row, size != size[row][axes.of_row])
    agrees = (dissent == 0) & (two_j[row] > 0)

    is_sparse = axes.count < FEW_SHOTS
    count = np.where(agrees & ~is_sparse, UNSEEN_SHOTS**2, 0.0)
    # All sparse axes together are owed what one crowded axis is, each in proportion to its shots.
    sparse = np.flatnonzero(agrees & is_sparse)
    stride = sparse.size // _MOST_SPARSE_AXES + 1
    sparse = sparse[::stride]
    count[sparse] = UNSEEN_SHOTS**2 * stride * axes.count[sparse] / max(axes.count[is_sparse].sum(), 1)

    axis = np.flatnonzero(count)
    seen = two_m[row[axis]]
    toward_centre = np.where(seen > 0, -2, 2)
    return Unseen(axis, row[axis], seen + toward_centre, count[axis])
