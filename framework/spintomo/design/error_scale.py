"""Minimising the error scale of Perlin, Barberena and Rey (arXiv:2012.06464), sqrt(sum_k gamma_k^2 tr G_k^-1).

The landscape has very many local minima. The search hops between them: it moves a few axes to the
places where one would help most, descends again, and keeps the result if it is not much worse.
"""

from typing import Any

import numpy as np

from spintomo.support import budgets, progress
from spintomo.support.errors import InputError
from spintomo.support.notes import K_MAX, setting
from spintomo.tomography.geometry import Plane, common_plane

from .coordinates import Coordinates
from .descent import descend, lowest
from .harmonics import HarmonicTable
from .request import DesignRequest, Draft
from .score import half_ranges

_RIDGE = 1e-11  # on the diagonal of each Gram matrix, so that a singular layout is merely very bad
_LEAST_DENOMINATOR = 1e-9  # of Sherman-Morrison, which is zero for an axis that cannot be spared
_AXES_PER_DEGREE = 3  # by default; half as many again as the 2 k_max + 1 that the sphere needs

# The search. These trade its time against how low it gets; none bears on whether the result is valid.
_FEWEST_EVALUATIONS = 40  # however large the problem, so that the start is improved at all
_EVALUATIONS_PER_SQUARED_AXIS = 4  # few axes have few minima, and need not use up the budget
_EVALUATIONS_PER_START = 4000  # of the budget, for each independent start
_MOST_STARTS = 6  # so that most of a large budget goes into hops
_START_JITTER = 0.5  # of the spacing of the axes, so that the starts end in different minima
_STEPS_OF_A_START = 600  # that each start may take, even beyond its share
_STEPS_AFTER_A_HOP = 1000
_STEPS_OF_THE_POLISH = 2000
_ROUGH_TOLERANCE = 3e-7  # enough to tell minima apart
_POLISHED_TOLERANCE = 1e-13  # near rounding, for the one minimum that is returned

# A hop.
_MOST_AXES_MOVED = 2  # so that the new minimum keeps most of what was good in the old
_TRIAL_LAYOUTS = 4  # random layouts, whose axes are the places on offer
_BEST_PLACES = 6  # one of which is drawn, so that hops from one minimum differ
_EVALUATIONS_PER_HOP = 10  # what choosing the places costs
_TEMPERATURE = 1e-3  # the mean rise of the logarithm that is accepted


class ErrorScale:
    """The objective, through degree ``k_max``. In a plane only the orders with k + q even count."""

    def __init__(self, j: float, k_max: int, coordinates: Coordinates) -> None:
        stride = 2 if coordinates.plane else 1
        self._table = HarmonicTable({k: range(k % stride, k + 1, stride) for k in range(1, k_max + 1)})
        self._gamma_squared = half_ranges(j, k_max)[1:] ** 2
        self._coordinates = coordinates

    def _inverses(self, table: np.ndarray) -> list[np.ndarray]:
        """G_k^-1 for each degree, by Cholesky. LAPACK is called directly, since most of the matrices are small."""
        from scipy.linalg.lapack import dpotrf, dtrtri

        inverses = []
        for block in self._table.blocks:
            gram = table[block] @ table[block].T
            diagonal = slice(None, None, len(gram) + 1)
            gram.flat[diagonal] += _RIDGE
            root, _ = dpotrf(gram, overwrite_a=True)
            inverse_root, _ = dtrtri(root, overwrite_c=True)
            inverses.append(inverse_root @ inverse_root.T)
        return inverses

    def __call__(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        """The logarithm of the squared scale, and its gradient."""
        table, table_by_theta, table_by_phi = self._table.at(*self._coordinates.angles(x))
        total = 0.0
        pull = np.empty_like(table)  # the derivative of the total by the table is -2 pull
        for block, weight, inverse in zip(self._table.blocks, self._gamma_squared, self._inverses(table)):
            total += weight * inverse.trace()
            np.matmul(weight * inverse @ inverse, table[block], out=pull[block])
        by_theta = np.einsum("ra,ra->a", pull, table_by_theta) * (-2 / total)
        by_phi = np.einsum("ra,ra->a", pull, table_by_phi) * (-2 / total)
        return float(np.log(total)), self._coordinates.pull_back(x, by_theta, by_phi)

    def _changes(self, x: np.ndarray, others: np.ndarray, *, sign: int) -> np.ndarray:
        """What adding (+1) or removing (-1) each free axis of ``others`` would change, by Sherman-Morrison."""
        own_table = self._table.at(*self._coordinates.angles(x)).values
        table = self._table.at(*self._coordinates.angles(others)).values
        change = np.zeros(table.shape[1])
        for block, weight, inverse in zip(self._table.blocks, self._gamma_squared, self._inverses(own_table)):
            solved = inverse @ table[block]
            leverage = np.sum(solved * table[block], axis=0)
            change += weight * np.sum(solved**2, axis=0) / np.maximum(1 + sign * leverage, _LEAST_DENOMINATOR)
        return change[self._coordinates.fixed :]

    def _move_one_axis(self, x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Take an axis from the least useful quarter, and put it where one would help most."""
        free = self._coordinates.free
        trials = [self._coordinates.start(jitter=1.0) for _ in range(_TRIAL_LAYOUTS)]
        gains = np.concatenate([self._changes(x, trial, sign=+1) for trial in trials])
        losses = self._changes(x, x, sign=-1)
        idle_axis = rng.choice(np.argsort(losses)[: free // 4 + 1])
        place = rng.choice(np.argsort(-gains)[:_BEST_PLACES])
        trial, useful_axis = divmod(place, free)
        moved = x.reshape(-1, free).copy()  # [angle, axis]
        moved[:, idle_axis] = trials[trial].reshape(-1, free)[:, useful_axis]
        return moved.ravel()

    def hop(self, x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """A start near another local minimum."""
        for _ in range(rng.integers(1, _MOST_AXES_MOVED + 1)):
            x = self._move_one_axis(x, rng)
        return x


def _search(objective: ErrorScale, coordinates: Coordinates, request: DesignRequest, evaluations: int) -> np.ndarray:
    """Descend from a few starts, hop on from the best until the evaluations are spent, and polish the lowest."""
    starts = request.starts or int(np.clip(evaluations // _EVALUATIONS_PER_START, 1, _MOST_STARTS))
    quarter = evaluations // 4  # for the starts together, and as much again for the polish
    steps_of_a_start = max(quarter // starts, min(evaluations, _STEPS_OF_A_START))
    with progress.task("Optimising the axes", evaluations + quarter) as advance:
        minima = []
        for _ in range(starts):
            found = descend(objective, coordinates.start(_START_JITTER), steps_of_a_start, _ROUGH_TOLERANCE)
            minima.append(found)
            advance(found.evaluations)

        best = lowest(minima)
        current = best
        spent = sum(minimum.evaluations for minimum in minima)
        while spent < evaluations and coordinates.free:
            found = descend(objective, objective.hop(current.x, request.rng), _STEPS_AFTER_A_HOP, _ROUGH_TOLERANCE)
            if found.value < current.value + _TEMPERATURE * request.rng.exponential():
                current = found
            best = lowest([best, current])
            cost = found.evaluations + _EVALUATIONS_PER_HOP
            spent += cost
            advance(cost, status=f"error scale {np.exp(best.value / 2):.6f}")

        return descend(objective, best.x, min(quarter, _STEPS_OF_THE_POLISH), _POLISHED_TOLERANCE).x


def _check_enough_axes(axes: int, k_max: int, plane: Plane | None) -> None:
    if plane:
        needed = k_max + 1
        reachable_degree = axes - 1
    else:
        needed = 2 * k_max + 1
        reachable_degree = (axes - 1) // 2
    if axes < needed:
        raise InputError(
            f"Degree {k_max} needs at least {needed} axes, and there are {axes}. Add more, or set "
            + setting("k_max", reachable_degree)
            + "."
        )


def _equally_spaced(coordinates: Coordinates, k_max: int) -> Draft:
    return Draft(
        vectors=coordinates.vectors(coordinates.start(jitter=0)),
        weight=np.ones(coordinates.axes),
        shares=np.ones(coordinates.axes),
        notes=["In a plane equal spacing is optimal, since the score is convex and has no preferred angle."],
        estimator=("fbp-plane", {"k_max": k_max}),
        k_max=k_max,
        is_for_a_plane=True,
    )


def _affordable_evaluations(coordinates: Coordinates, k_max: int) -> int:
    axes = coordinates.axes
    if not budgets.can_optimise_error_scale(axes, k_max):
        raise InputError(
            f"Optimising {axes} axes through degree {k_max} would take days. Set "
            + K_MAX
            + " to 200 or less, or use a plane, or the objective 'state' or 'squeezing'."
        )
    most_of_use = _EVALUATIONS_PER_SQUARED_AXIS * coordinates.free**2 + _FEWEST_EVALUATIONS
    return int(np.clip(budgets.error_scale_evaluations(axes, k_max), _FEWEST_EVALUATIONS, most_of_use))


def design_error_scale(request: DesignRequest) -> Draft:
    """Axes with equal shots, on which least squares has the smallest error scale."""
    plane = common_plane(request.measured_axes) if request.adds_no_axes else request.apparatus.circle
    k_max = request.k_max_or_2j
    axes = request.axes or request.fixed + _AXES_PER_DEGREE * (k_max + 1)
    _check_enough_axes(axes, k_max, plane)
    coordinates = Coordinates(request, axes, plane)
    if plane and not coordinates.fixed:
        return _equally_spaced(coordinates, k_max)

    evaluations = _affordable_evaluations(coordinates, k_max)
    x = _search(ErrorScale(request.j, k_max, coordinates), coordinates, request, evaluations)
    options: dict[str, Any] = {"k_max": k_max}
    if plane:
        options["partial"] = True
    return Draft(
        coordinates.vectors(x),
        weight=None,
        shares=np.ones(axes),
        notes=[],
        estimator=("direct", options),
        k_max=k_max,
        is_for_a_plane=plane is not None,
    )
