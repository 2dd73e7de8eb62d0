"""Bootstrap replicas of an experiment."""

from collections.abc import Callable, Iterator

import numpy as np

from spintomo import kernels
from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.support.errors import InputError
from spintomo.tomography.axes import Axes
from spintomo.tomography.outcomes import to_lattice
from spintomo.tomography.unseen import FEW_SHOTS, unseen_outcomes


def _axes_of(shots: Shots, merge: bool) -> Axes:
    return Axes.of(shots, Noise()) if merge else Axes.as_set(shots)


def _with_unseen_outcomes(axes: Axes, merge: bool) -> Axes:
    """Where all shots of an axis agree, a few of them go to the neighbouring outcome, so that replicas differ."""
    shots = axes.shots
    two_j, two_m, _ = to_lattice(shots.j, shots.m)
    unseen = unseen_outcomes(axes, two_j, two_m)
    if not unseen.axis.size:
        return axes
    added = np.bincount(unseen.axis, unseen.count, len(axes))
    shrinkage = axes.count / (axes.count + added)  # so that each axis keeps its number of shots
    counts = np.append(shots.count * shrinkage[axes.of_row], unseen.count * shrinkage[unseen.axis])
    widened = shots.select(np.append(np.arange(len(shots)), unseen.row))
    m = np.append(shots.m, unseen.two_m / 2)
    return _axes_of(widened.replace(m=m, count=counts, infinite=False), merge)


def _whole_shots(axes: Axes) -> np.ndarray:
    return np.maximum(np.rint(axes.count), 1).astype(np.int64)


def _redraw_on_each_axis(axes: Axes, rng: np.random.Generator) -> Callable[[], Shots]:
    shots = axes.shots
    rows_by_axis = axes.rows_by_axis()
    totals = _whole_shots(axes)

    def draw() -> Shots:
        counts = np.empty(len(shots))
        for total, rows in zip(totals, rows_by_axis):
            counts[rows] = rng.multinomial(total, shots.count[rows] / shots.count[rows].sum())
        return shots.replace(count=counts)

    return draw


def _nearest_axes(axes: Axes, how_many: int, merge: bool) -> np.ndarray:
    """As [axis, rank], with the axis itself first. len(axes) + a stands for the opposite of axis a."""
    from scipy.spatial import KDTree

    tree = KDTree(np.concatenate([axes.vectors, -axes.vectors]) if merge else axes.vectors)
    _, neighbours = tree.query(axes.vectors, list(range(1, how_many + 1)))
    return neighbours


def _redraw_among_neighbours(axes: Axes, rng: np.random.Generator, merge: bool) -> Callable[[], Shots]:
    """Each shot keeps its axis, and takes the outcome of a random shot of a random axis nearby."""
    shots = axes.shots
    most_neighbours = min(FEW_SHOTS, len(axes))
    neighbours = _nearest_axes(axes, most_neighbours, merge)
    totals = _whole_shots(axes)
    neighbours_needed = np.minimum(np.ceil(FEW_SHOTS / totals), most_neighbours).astype(int)

    bounds, rows = kernels.group_rows(axes.of_row)  # axis a has the rows rows[bounds[a] : bounds[a + 1]]
    shots_through_row = np.cumsum(shots.count[rows])
    shots_before_axis = np.cumsum(axes.count) - axes.count
    axis_of_shot = np.repeat(np.arange(len(axes)), totals)
    single_shots = shots.select(rows[bounds[axis_of_shot]]).replace(count=1.0)

    def random_row_of(donor: np.ndarray) -> np.ndarray:
        shot = shots_before_axis[donor] + rng.random(donor.size) * axes.count[donor]
        position = np.searchsorted(shots_through_row, shot)
        return rows[np.clip(position, bounds[donor], bounds[donor + 1] - 1)]  # rounding may step over an end

    def draw() -> Shots:
        neighbour = neighbours[axis_of_shot, rng.integers(neighbours_needed[axis_of_shot])]
        sign = np.where(neighbour < len(axes), 1, -1)
        picked = random_row_of(neighbour % len(axes))
        time = None if shots.time is None else shots.time[picked]
        return single_shots.replace(j=shots.j[picked], m=sign * shots.m[picked], time=time)

    return draw


def resample(shots: Shots, count: int, rng: np.random.Generator, *, merge: bool = True) -> Iterator[Shots]:
    """Yield replicas with the same axes and numbers of shots.

    Each axis redraws from its own outcomes. One with few shots draws from its nearest neighbours too.
    Opposite axes must not ``merge`` if an effect may treat them unalike, as unequal gains do.
    """
    if shots.infinite:
        raise InputError("Infinite data have no errors. Give numbers of shots, not probabilities.")
    axes = _with_unseen_outcomes(_axes_of(shots, merge), merge)
    if _whole_shots(axes).min() >= FEW_SHOTS:
        draw = _redraw_on_each_axis(axes, rng)
    else:
        draw = _redraw_among_neighbours(axes, rng, merge)
    for _ in range(count):
        yield draw()
