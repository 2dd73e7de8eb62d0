"""How much work is done by default, where more would still improve the answer.

A budget counts rough operations and never reads the clock, so that a result is the same on every machine. Each has its
own cost formula, which only follows how the work grows, so the units of two budgets cannot be compared.

The seconds are CPU time on one core of a small server, good to a factor of two. They were found by timing the step
that the formula counts, at the sizes named, and multiplying by the number of steps that the budget allows.
"""

from typing import Literal

# The search of the objective "error-scale". About 80 s: 50 to 110 s at degrees 10, 30, 100 and 200, each
# with 3 (k_max + 1) axes. Small problems stop sooner.
_ERROR_SCALE_SEARCH = 5e11

# One evaluation of the error scale; a costlier one is refused. About 30 s, scaled up from the same timings. A search
# makes at least 40, which is then 20 minutes.
_ERROR_SCALE_EVALUATION = 2e11

# Taking axes away from an exact layout. About 40 s: 37 to 47 s at degrees 10, 20 and 32.
_THINNING = 6e11

# The search of the objective "state", for each geometry. About 30 s, at degree 80 on 2000 axes over the sphere.
_STATE_SEARCH = 1e11

# The search of the objective "fidelity", from each start. About 10 s; from 20 atoms on, its fewest steps take longer.
_FIDELITY_SEARCH = 2e11

# Scoring a layout on the sphere. About 4 s, timed whole for 5000 axes, where it allows degree 181.
_SCORING = 3e10

# Finding the degrees that the axes of some shots determine, at a cost of axes x degree^3. Under a second.
_SURVEY = 4e9
_LEAST_SURVEYED_DEGREE = 8  # those of the simplest picture
_HIGHEST_SURVEYED_DEGREE = 200  # however few the axes, the eigenvectors of higher degrees take too long

# Marking each multipole of a likelihood fit as determined or not: a small part of the time of the fit.
_MARKING_MULTIPOLES = 2e9

# Finding how much of one state the axes see. A few seconds.
_POWER_SEEN = 2e10

# Finding which degrees backprojection aliases when k_max is given, at a cost of axes x degree^2. A few milliseconds.
_ALIASING = 1e7

# The error bars that a report shows: those of the multipoles, and those of the points of a map. A few seconds each.
_ERROR_BARS = 4e10
_FEWEST_POINTS_WITH_ERRORS = 4  # however long they take
HIGHEST_BOOTSTRAPPED_DEGREE = 400

# Finding the correlations that axes off any rings determine, at a cost of axes x coefficients^2. About 10 s, which
# reaches 100 atoms, where that decides whether they determine the whole state; else about 0.1 s.
_DECISIVE_CORRELATIONS = 3e11
_CORRELATIONS = 3e9


def _error_scale_cost(axes: int, k_max: int) -> float:
    """Operations for one value of the error scale and its gradient."""
    gram_matrices = (4 * axes + 4 * k_max) * k_max**3
    harmonics = 200 * axes * (k_max + 5) ** 2
    python_overhead = 1e5 * (k_max + 10)
    return gram_matrices + harmonics + python_overhead


def can_optimise_error_scale(axes: int, k_max: int) -> bool:
    """Whether a single evaluation is cheap enough for any search."""
    return _error_scale_cost(axes, k_max) <= _ERROR_SCALE_EVALUATION


def error_scale_evaluations(axes: int, k_max: int) -> float:
    """How many evaluations the search for the least error scale can afford."""
    return _ERROR_SCALE_SEARCH / _error_scale_cost(axes, k_max)


def thinning_steps(conditions: int) -> float:
    """How many Levenberg-Marquardt steps on this many equations may go into taking axes away."""
    normal_equations = conditions**3
    python_overhead = 3e7
    return _THINNING / (normal_equations + python_overhead)


def fidelity_evaluations(multipoles: int, weights: int) -> float:
    """How many evaluations the search for the least error of a fidelity can afford, from one start."""
    gram_matrix = multipoles * weights * min(multipoles, weights)
    five_matrices = 500 * multipoles * weights
    python_overhead = 2e8
    return _FIDELITY_SEARCH / (gram_matrix + five_matrices + python_overhead)


def state_error_evaluations(axes: int, state_degree: int) -> float:
    """How many evaluations the search for the least Wigner error can afford."""
    projections = 10 * axes * (state_degree + 30) ** 2
    python_overhead = 5e7
    return _STATE_SEARCH / (projections + python_overhead)


def highest_scored_degree(axes: int) -> int:
    """The degree through which axes on the sphere are scored when no k_max is given. The cost is axes k_max^3."""
    return int((_SCORING / axes) ** (1 / 3))


def can_predict_least_squares(axes: int, k_max: int) -> bool:
    """Whether a score can afford to predict the errors of a least-squares inversion as well."""
    return axes * k_max**3 <= _SCORING


def highest_tested_correlation(axes: int, possible: int, *, is_decisive: bool) -> int:
    """The number of atoms, at most ``possible``, through which the correlations that axes determine are tested."""

    def affordable(budget: float) -> int:
        coefficients = (budget / axes) ** 0.5
        return int((2 * coefficients) ** 0.5 - 1.5)

    if is_decisive and possible <= affordable(_DECISIVE_CORRELATIONS):
        return possible
    return min(possible, affordable(_CORRELATIONS))


def can_find_span(axes: int, coefficients: int) -> bool:
    """Whether there is time to find exactly which of these coefficients the axes determine."""
    return axes * coefficients * min(axes, coefficients) <= _CORRELATIONS


def highest_surveyed_degree(axes: int) -> int:
    """The degree through which it is tested what these axes determine."""
    affordable = max(_LEAST_SURVEYED_DEGREE, int((_SURVEY / axes) ** (1 / 3)))
    return min(axes, _HIGHEST_SURVEYED_DEGREE, affordable)


def _determination_cost(axes: int, k_max: int) -> float:
    gram_matrices = axes * (k_max + 1) ** 3
    eigenvectors = 10 * (k_max + 1) ** 4
    return gram_matrices + eigenvectors


def can_mark_determined_multipoles(axes: int, k_max: int) -> bool:
    return _determination_cost(axes, k_max) <= _MARKING_MULTIPOLES


def can_find_power_seen(axes: int, k_max: int) -> bool:
    return _determination_cost(axes, k_max) < _POWER_SEEN


def can_find_aliasing(axes: int, k_max: int) -> bool:
    overhead_in_degrees = 20
    return axes * (k_max + overhead_in_degrees) ** 2 < _ALIASING


def _functional_cost(axes: int, rows: int, k_max: int) -> float:
    """Operations for the closed-form variance of one linear function of the multipoles."""
    setup_in_axes = 1000
    sensitivities = (axes + setup_in_axes) * (k_max + 1) ** 2
    residuals = 10 * rows * (k_max + 1)
    return sensitivities + residuals


def points_with_closed_form_errors(axes: int, rows: int, k_max: int) -> int:
    """At how many points the error of a linear estimate's Wigner function is worked out."""
    return max(_FEWEST_POINTS_WITH_ERRORS, int(_ERROR_BARS / _functional_cost(axes, rows, k_max)))


def points_with_bootstrap_errors(replicas: int, k_max: int) -> int:
    """The same for a bootstrap, whose kernel does ten operations in the time of one."""
    cost_of_a_point = replicas * (k_max + 1) ** 2 / 10
    return max(_FEWEST_POINTS_WITH_ERRORS, int(_ERROR_BARS / cost_of_a_point))


def highest_degree_with_errors(
    axes: int, rows: int, k_max: int, geometry: Literal["sphere", "equator", "tilted plane"], *, is_completed: bool
) -> int:
    """The degree through which a linear estimate's multipoles get errors. Those of the moments always do."""
    cost_of_a_multipole = {
        "sphere": 200 * axes,
        "equator": 4 * axes,  # there it is one matrix product
        "tilted plane": 4 * _functional_cost(axes, rows, k_max),  # there they are taken one by one
    }
    degree = int((_ERROR_BARS / cost_of_a_multipole[geometry]) ** 0.5)
    if is_completed:  # to a hemisphere: each order then takes a covariance of all the degrees
        cost_of_an_order = (k_max + 1) ** 2 * (axes + (k_max + 1) / 2)
        degree = min(degree, int(_ERROR_BARS / cost_of_an_order))
    return min(k_max, max(2, degree))
