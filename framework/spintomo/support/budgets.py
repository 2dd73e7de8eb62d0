"""How much work is done by default, where more would still improve the answer.

A budget counts rough operations and never reads the clock, so that a result is the same on every machine. Each has its
own cost formula, which only follows how the work grows, so the units of two budgets cannot be compared.

The seconds are CPU time on one core of a small server, good to a factor of two. They were found by timing the step
that the formula counts, at the sizes named, and multiplying by the number of steps that the budget allows.
"""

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
SURVEY = 4e9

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
    """Whether a score can afford to predict the errors of the estimator "direct" as well."""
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
