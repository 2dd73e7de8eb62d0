"""Conformance of estimators. One may refuse data with InputError, but never answer wrongly."""

import io
import itertools
from collections.abc import Callable

import numpy as np

from spintomo.api import simulate, state_function
from spintomo.host.contracts import Estimator
from spintomo.io.formats.estimate import dump_estimate, parse_estimate
from spintomo.model.estimate import Estimate
from spintomo.model.layout import Layout
from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.model.states.multipoles import Multipoles, degree_sums

from .estimator_noise import (
    is_barely_moved_by_a_slight_detection_noise,
    survives_noisy_spins_of_both_parities,
    takes_each_noise_at_its_stated_size,
)
from .estimator_shots import (
    EXACT_SHOTS,
    USUAL_J,
    answers_on_the_sphere_and_the_equator,
    attempt,
    drawn_shots,
    error_of,
    exact_shots,
    growth_of_the_error,
    histogram_of,
    kept_to_the_equator,
    layout_for,
    seen_by,
    sphere_and_equator,
)
from .expect import generic_state, require

_FEW_SHOTS = 100
_MANY_SHOTS = 400 * _FEW_SHOTS
_LEAST_IMPROVEMENT = 5  # of the error from few to many shots; shot noise alone falls 20-fold
_SEEDS = range(4)
_J_OF_THE_PAPER = 629.5
_J_WITH_HIGH_DEGREES = 8
_SPINS_ON_THE_EQUATOR = (USUAL_J, 2.5, 4)  # at which the cases that are repeated there need an answer
_ERROR_OF_A_DEGREE = 0.01  # far above what an iteration leaves, and far below a wrong sign or factor
_UNEQUAL_SHOTS = (1, 3, 2)  # in proportion, on the axes in turn
_BIASED_BY_DESIGN = 1e-3  # a larger tolerance says so


def _hint_at_a_mirror(estimate: Estimate, layout: Layout, j: float) -> str:
    """A sentence if the estimate is a mirror image of the truth, which is what a wrong convention gives."""
    values = estimate.multipoles.values
    k, q = np.indices(values.shape)
    images = {
        "y is mirrored, as in the transposed matrix. Check the sign of phi": values.conj(),
        "z is mirrored. Check that theta is measured from +z": (-1) ** (k + q) * values,
        "every direction is reversed. Check the sign of m, and that rows run from +j to -j": (-1) ** k * values,
    }
    for words, image in images.items():
        if error_of(Estimate(Multipoles(image), j), layout, j) < _ERROR_OF_A_DEGREE < error_of(estimate, layout, j):
            return f" In the estimate, {words}."
    return ""


def recovers_generic_states(plugin: Estimator, tolerance: float) -> None:
    for j in (0.5, 1, 2.5):
        layout = layout_for(plugin, j)
        estimate = plugin(exact_shots(layout, j), Noise())
        error = error_of(estimate, layout, j)
        require(
            estimate.k_max > 0 and error <= tolerance,
            f"At j = {j} the error on exact data is {error:.2g}, and {tolerance:g} is allowed."
            + _hint_at_a_mirror(estimate, layout, j),
        )
        require(estimate.j == j, f"The estimate says j = {estimate.j} for shots of j = {j}.")


def _require_each_degree(estimate: Estimate, layout: Layout, j: float, allowed: float) -> None:
    k_max = min(estimate.k_max, round(2 * j))
    truth = Multipoles.from_state(generic_state(j), k_max)
    miss = seen_by(layout, estimate.multipoles.resized(k_max) - truth)
    errors = np.sqrt(degree_sums(np.abs(miss) ** 2) / degree_sums(np.abs(truth.values) ** 2))
    for k, error in enumerate(errors):
        require(error <= allowed, f"At j = {j} the relative error on exact data is {error:.2g} in degree {k}.")


def recovers_each_degree_of_a_larger_spin(plugin: Estimator, tolerance: float) -> None:
    allowed = _ERROR_OF_A_DEGREE
    if tolerance > _BIASED_BY_DESIGN:
        allowed += 1  # it may damp a degree away, but not do worse than that
    for layout in sphere_and_equator(_J_WITH_HIGH_DEGREES):
        estimate = attempt(plugin, exact_shots(layout, _J_WITH_HIGH_DEGREES))
        if estimate is not None:
            _require_each_degree(estimate, layout, _J_WITH_HIGH_DEGREES, allowed)
            return


def allows_for_unequal_shots_on_the_axes(plugin: Estimator, tolerance: float) -> None:
    layout, shares = layout_for(plugin), itertools.cycle(_UNEQUAL_SHOTS)
    shots = histogram_of(generic_state(USUAL_J), layout, lambda chances: np.rint(next(shares) * EXACT_SHOTS * chances))
    estimate = attempt(plugin, shots)
    if estimate is not None:
        growth = growth_of_the_error(plugin, estimate, layout, USUAL_J)
        require(
            growth <= tolerance + _ERROR_OF_A_DEGREE,
            f"With unequal numbers of shots on the axes, the error on exact data grows by {growth:.2g}. "
            "Divide the counts of each axis by its own number of shots.",
        )


def _mean_error(plugin: Estimator, layout: Layout, shots: int) -> float:
    estimates = [plugin(drawn_shots(layout, shots, seed=seed), Noise()) for seed in _SEEDS]
    return float(np.mean([error_of(estimate, layout, USUAL_J) for estimate in estimates]))


def improves_with_more_shots(plugin: Estimator, tolerance: float) -> None:
    layout = layout_for(plugin)
    few = _mean_error(plugin, layout, _FEW_SHOTS)
    many = _mean_error(plugin, layout, _MANY_SHOTS)
    require(
        many < few / _LEAST_IMPROVEMENT + tolerance,
        f"{_MANY_SHOTS // _FEW_SHOTS} times the shots took the error only from {few:.2g} to {many:.2g}.",
    )


def _require_same(plugin: Estimator, shots: Shots, others: Shots, tolerance: float, change: str) -> None:
    difference = (plugin(shots, Noise()).multipoles - plugin(others, Noise()).multipoles).norm()
    require(difference <= tolerance, f"The estimate moves by {difference:.2g} when {change}.")


def lists_and_histograms_agree(plugin: Estimator, tolerance: float) -> None:
    histogram = drawn_shots(layout_for(plugin), 8)
    row_of_shot = np.repeat(np.arange(len(histogram)), histogram.count.astype(int))
    shuffled = np.random.default_rng(0).permutation(row_of_shot)
    listed = histogram.select(shuffled).replace(count=1)
    _require_same(plugin, histogram, listed, tolerance, "shots are listed one by one")
    _require_same(plugin, histogram, histogram.occupied(), tolerance, "rows with a count of zero are left out")


def opposite_axes_agree(plugin: Estimator, tolerance: float) -> None:
    shots = drawn_shots(layout_for(plugin), 50)
    opposite = shots.replace(theta=np.pi - shots.theta, phi=shots.phi + np.pi, m=-shots.m)
    _require_same(plugin, shots, opposite, tolerance, "each axis is reversed and m negated")


def is_repeatable_and_storable(plugin: Estimator, tolerance: float) -> None:
    shots = drawn_shots(layout_for(plugin), 50)
    file = io.BytesIO()
    dump_estimate(plugin(shots, Noise()), file)
    stored = parse_estimate(io.BytesIO(file.getvalue()))
    require((stored.multipoles - plugin(shots, Noise()).multipoles).norm() == 0, "Two runs on the same shots differ.")


def is_right_in_each_geometry_that_it_takes(plugin: Estimator, tolerance: float) -> str:
    """The other cases stay on the sphere if the estimator takes it, and so would miss a branch for the plane."""
    if not all(answers_on_the_sphere_and_the_equator(plugin, j) for j in _SPINS_ON_THE_EQUATOR):
        return ""
    planar = kept_to_the_equator(plugin)
    loose_tolerance = max(tolerance, _ERROR_OF_A_DEGREE)  # an iteration converges more slowly in a plane
    try:
        recovers_each_degree_of_a_larger_spin(planar, tolerance)
        allows_for_unequal_shots_on_the_axes(planar, tolerance)
        lists_and_histograms_agree(planar, loose_tolerance)
        opposite_axes_agree(planar, loose_tolerance)
        is_barely_moved_by_a_slight_detection_noise(planar, tolerance)
        takes_each_noise_at_its_stated_size(planar, tolerance)
    except AssertionError as error:
        raise AssertionError(f"{error} This was with axes on the equator.") from None
    return "It was tried both over the sphere and on the equator."


def survives_awkward_axes(plugin: Estimator, tolerance: float) -> None:
    one_axis = Layout(0.0, 0.0)
    both_poles = Layout([0, np.pi, np.pi / 2], 0.0)
    one_axis_three_times = Layout(np.pi / 2, [0.5, 0.5, 0.5 + np.pi])
    for layout in (one_axis, both_poles, one_axis_three_times):
        attempt(plugin, drawn_shots(layout, 30))


def survives_the_papers_size(plugin: Estimator, tolerance: float) -> str:
    shots = simulate(state_function("coherent"), layout_for(plugin), 5, seed=0, j=_J_OF_THE_PAPER)
    is_refused = attempt(plugin, shots) is None
    return f"It refuses j = {_J_OF_THE_PAPER}, which is no failure." if is_refused else ""


CASES: list[Callable[..., str | None]] = [
    recovers_generic_states,
    recovers_each_degree_of_a_larger_spin,
    allows_for_unequal_shots_on_the_axes,
    improves_with_more_shots,
    lists_and_histograms_agree,
    opposite_axes_agree,
    is_repeatable_and_storable,
    survives_awkward_axes,
    survives_noisy_spins_of_both_parities,
    is_barely_moved_by_a_slight_detection_noise,
    takes_each_noise_at_its_stated_size,
    is_right_in_each_geometry_that_it_takes,
    survives_the_papers_size,
]
