"""Bootstrap replicas of an experiment."""

from collections.abc import Iterator

import numpy as np

from .. import kernels
from ..errors import InputError
from ..model.noise import Noise
from ..model.shots import Shots
from ..tomography.outcomes import Axes

_FEW = 8  # shots on an axis below which resampling it alone understates the scatter


def resample(shots: Shots, count: int, rng: np.random.Generator) -> Iterator[Shots]:
    """Yield replicas with the same axes and numbers of shots.

    Each axis redraws from its own outcomes. One with few shots draws from its nearest neighbours too.
    """
    if not shots.is_counted:
        raise InputError("A bootstrap needs whole numbers of shots. Give counts, not probabilities.")
    shots = shots.occupied()
    axes = Axes.of(shots, Noise())
    bounds, rows = kernels.group_rows(axes.of_row)
    if axes.count.min() >= _FEW:
        for _ in range(count):
            counts = np.empty(len(shots))
            for total, own in zip(axes.count, np.split(rows, bounds[1:-1])):
                counts[own] = rng.multinomial(int(total), shots.count[own] / total)
            yield shots.replace(count=counts)
        return

    from scipy.spatial import KDTree

    tree = KDTree(np.concatenate([axes.vectors, -axes.vectors]))
    neighbours = tree.query(axes.vectors, list(range(1, min(_FEW, len(axes)) + 1)))[1]
    pool = np.minimum(np.ceil(_FEW / axes.count), neighbours.shape[1]).astype(int)
    single = shots.select(np.repeat(rows, shots.count[rows].astype(int))).replace(count=1.0)
    axis = np.repeat(np.arange(len(axes)), axes.count.astype(int))
    starts = np.cumsum(axes.count) - axes.count
    for _ in range(count):
        donor = neighbours[axis, rng.integers(pool[axis])]
        sign, donor = np.where(donor < len(axes), 1, -1), donor % len(axes)
        picked = (starts[donor] + rng.integers(axes.count[donor].astype(int))).astype(int)
        yield single.replace(j=single.j[picked], m=sign * single.m[picked])
