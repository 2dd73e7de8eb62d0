"""Few axes, with positive weights, on which backprojection is exact through a degree.

The conditions are solved for a few axes more than they need, and then axes are taken away
for as long as they can be solved again.
"""

from typing import NamedTuple

import numpy as np

from spintomo.model.values import unit_vectors
from spintomo.support import budgets, progress
from spintomo.support.errors import InputError
from spintomo.support.notes import K_MAX
from spintomo.tomography.geometry import common_plane, merge_on_sphere
from spintomo.tomography.weights import gauss_legendre_rings

from .coordinates import Coordinates
from .exact_conditions import Conditions, best_weights, solve, sparse_weights
from .request import DesignRequest, Draft

_HIGHEST_SOLVED = 32  # degree on the sphere; a step costs its sixth power, so Gauss-Legendre rings serve above
_HIGHEST_RINGS = 300  # degree, at which the rings have 90,000 axes

_SPARE_FACTOR = 1.06  # with this many times the fewest axes ...
_SPARE_AXES = 2  # ... and these, a solution is usually found at once
_MOST_OVER_AMPLE = 3  # the factor beyond that number at which the search gives up
_MANY_AXES = 100  # from which a start is slow, and so fewer are tried
_STARTS_FOR_FEW_AXES = 12
_STARTS_FOR_MANY_AXES = 3
_RESTART_JITTER = 0.25  # of the spacing; the first start has none
_STEPS_FROM_SCRATCH = 400
_STEPS_AFTER_A_DROP = 200  # fewer, since the start is nearly a solution
_MOST_FAILED_DROPS = 6  # in a row, after which the number of axes is taken as the least

_CANDIDATES_PER_CONDITION = 5  # settings on a grid; enough that some of them have positive exact weights
_SAMPLED_POLAR_ANGLES = 2001  # to find how high and how low a range reaches, to a tenth of a degree
_PRINTING_MARGIN = 0.05  # degrees, so that a range still suffices once it is rounded for the message


class _Solution(NamedTuple):
    """Exact axes. x holds the free angles and then the logarithms of all weights."""

    coordinates: Coordinates
    x: np.ndarray

    @property
    def axes(self) -> int:
        return self.coordinates.axes


def _from_scratch(conditions: Conditions, request: DesignRequest, axes: int) -> _Solution | None:
    coordinates = Coordinates(request, axes, conditions.plane)
    default_starts = _STARTS_FOR_FEW_AXES if axes < _MANY_AXES else _STARTS_FOR_MANY_AXES
    for attempt in range(request.starts or default_starts):
        jitter = _RESTART_JITTER if attempt > 0 else 0.0
        start = np.append(coordinates.start(jitter), np.zeros(axes))
        x, _ = solve(conditions, coordinates, start, _STEPS_FROM_SCRATCH)
        if x is not None:
            return _Solution(coordinates, x)
    return None


def _without_a_light_axis(solution: _Solution, rank: int) -> np.ndarray:
    """x without the angles and the weight of one free axis: the lightest for rank 0, the next for rank 1."""
    coordinates, x = solution
    first_free_weight = coordinates.size + coordinates.fixed
    axis = np.argsort(x[first_free_weight:])[rank]
    its_angles = range(axis, coordinates.size, coordinates.free)
    return np.delete(x, [*its_angles, first_free_weight + axis])


def _thin_out(conditions: Conditions, request: DesignRequest, solution: _Solution, fewest: int) -> _Solution:
    """Drop one of the lightest axes and solve again, until that fails a few times or the budget is spent."""
    steps_left = budgets.thinning_steps(conditions.count)
    failures = 0
    with progress.task("Taking axes away", solution.axes - fewest) as advance:
        while steps_left > 0 and solution.axes > fewest:
            if failures >= min(_MOST_FAILED_DROPS, solution.coordinates.free):
                break
            smaller = Coordinates(request, solution.axes - 1, conditions.plane)
            x, steps = solve(conditions, smaller, _without_a_light_axis(solution, failures), _STEPS_AFTER_A_DROP)
            steps_left -= steps
            if x is None:
                failures += 1
            else:
                solution = _Solution(smaller, x)
                failures = 0
                advance(status=f"{solution.axes} axes")
    return solution


def _fewest_axes(conditions: Conditions, fixed: int) -> int:
    """As many as give an unknown for each equation, with at least one new axis."""
    if conditions.plane:
        return max(fixed + 1, conditions.k_max + 1)
    # An axis brings three unknowns, but a measured one only its weight. The weights must also add up to one.
    equations = conditions.count + 1
    return max(fixed + 1, int(np.ceil((equations + 2 * fixed) / 3)))


def _first_solution(conditions: Conditions, request: DesignRequest, fewest: int, ample: int) -> _Solution | None:
    """With the number of axes that was asked for, if possible, and else with more."""
    if request.axes is None:
        axes = ample
        while axes <= _MOST_OVER_AMPLE * ample:
            solution = _from_scratch(conditions, request, axes)
            if solution is not None:
                return solution
            axes += axes // 10 + 1
        return None
    if request.axes < fewest:
        return None
    solution = _from_scratch(conditions, request, request.axes)
    if solution is None and request.axes < ample:  # tight counts are easier to reach from above
        return _from_scratch(conditions, request, ample)
    return solution


def _not_found(request: DesignRequest, k_max: int, remedy: str) -> InputError:
    return InputError(
        f"No layout of {request.axes or 'a reasonable number of'} axes was found that is exact through degree "
        f"{k_max}. Allow {remedy}, or lower " + K_MAX + "."
    )


def _free_axes(conditions: Conditions, request: DesignRequest) -> tuple[np.ndarray, np.ndarray]:
    """The axes and their weights, where any angle can be set."""
    k_max = conditions.k_max
    if conditions.plane and not request.fixed:
        equally_spaced = Coordinates(request, request.axes or k_max + 1, conditions.plane)
        if equally_spaced.axes > k_max:
            return equally_spaced.vectors(equally_spaced.start(jitter=0)), np.ones(equally_spaced.axes)

    fewest = _fewest_axes(conditions, request.fixed)
    ample = int(_SPARE_FACTOR * fewest) + _SPARE_AXES
    with progress.task("Solving for exact axes"):
        solution = _first_solution(conditions, request, fewest, ample)
    if solution is None:
        raise _not_found(request, k_max, f"about {ample} axes or more")
    if solution.axes != request.axes:
        solution = _thin_out(conditions, request, solution, request.axes or fewest)
    if request.axes and solution.axes > request.axes:
        raise _not_found(request, k_max, f"{solution.axes} axes")
    coordinates, x = solution
    return coordinates.vectors(x), np.exp(x[coordinates.size :])


def _number_of_candidates(conditions: Conditions, request: DesignRequest) -> int:
    """In an empty plane, the fewest equally spaced axes that are exact and fall on the grid. Otherwise plenty."""
    if conditions.plane and not request.fixed:
        slots = round(np.pi / request.apparatus.step)
        for count in range(conditions.k_max + 1, slots + 1):
            if slots % count == 0:
                return count
    return _CANDIDATES_PER_CONDITION * conditions.count


def _grid_candidates(conditions: Conditions, request: DesignRequest) -> np.ndarray:
    """The measured axes, and then evenly spread settings of the grid."""
    spread = Coordinates(request, request.fixed + _number_of_candidates(conditions, request), conditions.plane)
    new_axes = spread.vectors(spread.start(jitter=0))[request.fixed :]
    settings = unit_vectors(*request.apparatus.settable(new_axes))
    candidates, _ = merge_on_sphere(np.concatenate([request.measured_axes, settings]))
    return candidates


def _on_the_grid(conditions: Conditions, request: DesignRequest) -> tuple[np.ndarray, np.ndarray]:
    """With a fixed step only the weights are free, and non-negative least squares picks the axes."""
    k_max = conditions.k_max
    candidates = _grid_candidates(conditions, request)
    weights, is_exact = best_weights(conditions, candidates)
    if not is_exact:
        spacing = np.degrees(np.pi / (k_max + 1))
        fine_enough = spacing if conditions.plane else spacing / 2
        raise InputError(
            f"No exact layout of degree {k_max} was found on this grid. Use a step of {fine_enough:.2g}° or less."
        )
    if len(candidates) > conditions.count + 1:
        weights = sparse_weights(conditions, candidates)
    keep = weights > 0
    keep[: request.fixed] = True
    if request.axes and keep.sum() > request.axes:
        raise InputError(f"On this grid, degree {k_max} takes {keep.sum()} axes. Allow as many, or leave out the step.")
    return candidates[keep], weights[keep]


def _gauss_heights(count: int) -> np.ndarray:
    """|cos theta| of the nodes of a Gauss-Legendre rule."""
    nodes, _ = np.polynomial.legendre.leggauss(count)
    return np.abs(nodes)


def _check_reach(request: DesignRequest, k_max: int) -> None:
    """Exact weights integrate even polynomials in cos(theta), so they must reach as far as Gauss's nodes."""
    apparatus = request.apparatus
    if not apparatus.limits_theta or apparatus.measured is not None:
        return
    reachable = np.abs(np.cos(np.linspace(apparatus.theta_min, apparatus.theta_max, _SAMPLED_POLAR_ANGLES)))
    necessary = _gauss_heights((k_max + 1) // 2 * 2)
    if reachable.max() < necessary.max() or reachable.min() > necessary.min():
        sufficient = _gauss_heights(k_max + 1)
        low = np.degrees(np.arccos(sufficient.max())) - _PRINTING_MARGIN
        high = np.degrees(np.arccos(sufficient.min())) + _PRINTING_MARGIN
        raise InputError(
            f"No positive weights are exact through degree {k_max} within this range of polar angles. "
            f"Allow {low:.1f}° to {min(high, 90):.1f}°, or lower " + K_MAX + "."
        )


def _rings(request: DesignRequest, k_max: int) -> tuple[np.ndarray, np.ndarray]:
    """Gauss-Legendre rings, which can respect no limit of the apparatus."""
    apparatus = request.apparatus
    is_constrained = request.axes or request.fixed or apparatus.step or apparatus.limits_theta
    if is_constrained or k_max > _HIGHEST_RINGS:
        raise InputError(
            f"Exact layouts over the sphere are optimised through degree {_HIGHEST_SOLVED}, and are unconstrained "
            f"rings through {_HIGHEST_RINGS}; the degree is {k_max}. Lower " + K_MAX + ", or use a plane."
        )
    rings = gauss_legendre_rings(k_max)
    return rings.vectors, np.asarray(rings.weight)


def design_exact(request: DesignRequest) -> Draft:
    """Axes and weights on which backprojection is exact. The shots follow the weights."""
    k_max = request.k_max_or_2j
    plane = request.apparatus.circle
    notes = []
    if request.adds_no_axes:
        vectors = request.measured_axes
        plane = common_plane(vectors)
        weights, is_exact = best_weights(Conditions(k_max, plane), vectors)
        if not is_exact:
            notes.append(
                f"No weights make these axes exact through degree {k_max}; these weights give the least aliasing."
            )
    elif plane is None and k_max > _HIGHEST_SOLVED:
        vectors, weights = _rings(request, k_max)
        notes.append(
            f"Above degree {_HIGHEST_SOLVED} the axes are Gauss-Legendre rings, 1.5 times as many as the fewest "
            "possible."
        )
    else:
        if plane is None:
            _check_reach(request, k_max)
        find_axes = _on_the_grid if request.apparatus.step else _free_axes
        vectors, weights = find_axes(Conditions(k_max, plane), request)
    estimator = "fbp-plane" if plane else "fbp"
    return Draft(
        vectors,
        weight=weights,
        shares=weights,
        notes=notes,
        estimator=(estimator, {"k_max": k_max}),
        k_max=k_max,
        is_for_a_plane=plane is not None,
    )
