"""Conformance of estimators. One may refuse data with InputError, but never answer wrongly."""

import io
from collections.abc import Callable

import numpy as np

from spintomo.api import make_layout, simulate, state_function
from spintomo.host.contracts import Estimator
from spintomo.io.formats.estimate import dump_estimate, parse_estimate
from spintomo.model.chain.responses import gaussian_nodes
from spintomo.model.estimate import Estimate
from spintomo.model.layout import Layout
from spintomo.model.noise import Blur, Noise, describe_noise
from spintomo.model.shots import Shots
from spintomo.model.states.multipoles import Multipoles, degree_sums, mirror_even_part
from spintomo.support.errors import InputError, is_refusal

from .expect import generic_state, polarised_state, probabilities, require

_USUAL_J = 1.5  # small enough to be quick, and with every kind of multipole
_EXACT_SHOTS = 1e12  # on an axis; their rounding to whole shots is below any tolerance
_FEW_SHOTS = 100
_MANY_SHOTS = 400 * _FEW_SHOTS
_LEAST_IMPROVEMENT = 5  # of the error from few to many shots; shot noise alone falls 20-fold
_SEEDS = range(4)
_J_OF_THE_PAPER = 629.5
_J_WITH_HIGH_DEGREES = 8
_ERROR_OF_A_DEGREE = 0.01  # far above what an iteration leaves, and far below a wrong sign or factor
_NOISY_J = 4
_DEGREE_OF_THE_LAWS = 3  # up to which they hold at that spin
_NODES_ALONG_J, _NODES_ALONG_M = 3, 9
_SHARE_OF_THE_BLUR = 0.3  # by which an estimate may miss it; a noise that is off by sqrt 2 misses by 1
_BIASED_BY_DESIGN = 1e-3  # a larger tolerance says so


def _histogram(rho: np.ndarray, layout: Layout, draw: Callable[[np.ndarray], np.ndarray]) -> Shots:
    """A row for each axis and outcome. ``draw`` turns the probabilities of one axis into counts."""
    size = len(rho)
    j = (size - 1) / 2
    counts = np.array([draw(probabilities(rho, theta, phi)) for theta, phi in zip(layout.theta, layout.phi)])
    weight = None
    if layout.weight is not None:
        weight = np.repeat(layout.weight / counts.sum(axis=1), size)
    m = np.tile(j - np.arange(size), len(layout))
    return Shots(layout.theta.repeat(size), layout.phi.repeat(size), j, m, counts.ravel(), weight)


def _drawn(layout: Layout, shots: int, j: float = _USUAL_J, seed: int = 0) -> Shots:
    rng = np.random.default_rng(seed)
    return _histogram(generic_state(j), layout, lambda chances: rng.multinomial(shots, chances / chances.sum()))


def _attempt(plugin: Estimator, shots: Shots, noise: Noise | None = None) -> Estimate | None:
    try:
        return plugin(shots, noise or Noise())
    except InputError as error:
        require(is_refusal(error), f"The estimator returned something that cannot be right: {error}")
        return None


def _sphere_and_equator(j: float) -> tuple[Layout, Layout]:
    """Each with enough axes for every degree."""
    degree = round(2 * j) + 1
    return make_layout("gauss-legendre", degree=degree), make_layout("equator", axes=degree + 1, start=0.3)


def _layout(plugin: Estimator, j: float = _USUAL_J) -> Layout:
    """Over the sphere if the estimator takes that, else on the equator."""
    for layout in _sphere_and_equator(j):
        if _attempt(plugin, _drawn(layout, 50, j)) is not None:
            return layout
    raise AssertionError("The estimator refuses both a layout over the sphere and one on the equator.")


def _seen_by(layout: Layout, multipoles: Multipoles) -> np.ndarray:
    """On the equator only the mirror-even multipoles count."""
    if np.any(layout.theta != np.pi / 2):
        return multipoles.values
    return mirror_even_part(multipoles.values)


def _error(estimate: Estimate, layout: Layout, j: float) -> float:
    """Relative to the truth."""
    truth = Multipoles.from_state(generic_state(j), estimate.k_max)
    return Multipoles(_seen_by(layout, estimate.multipoles - truth)).norm() / truth.norm()


def _exact(layout: Layout, j: float) -> Shots:
    return _histogram(generic_state(j), layout, lambda chances: np.rint(_EXACT_SHOTS * chances))


def recovers_generic_states(plugin: Estimator, tolerance: float) -> None:
    for j in (0.5, 1, 2.5):
        layout = _layout(plugin, j)
        estimate = plugin(_exact(layout, j), Noise())
        error = _error(estimate, layout, j)
        require(estimate.k_max > 0 and error <= tolerance, f"At j = {j} the error on exact data is {error:.2g}.")
        require(estimate.j == j, f"The estimate says j = {estimate.j} for shots of j = {j}.")


def _require_each_degree(estimate: Estimate, layout: Layout, j: float, allowed: float) -> None:
    k_max = min(estimate.k_max, round(2 * j))
    truth = Multipoles.from_state(generic_state(j), k_max)
    miss = _seen_by(layout, estimate.multipoles.resized(k_max) - truth)
    errors = np.sqrt(degree_sums(np.abs(miss) ** 2) / degree_sums(np.abs(truth.values) ** 2))
    for k, error in enumerate(errors):
        require(error <= allowed, f"At j = {j} the relative error on exact data is {error:.2g} in degree {k}.")


def recovers_each_degree_of_a_larger_spin(plugin: Estimator, tolerance: float) -> None:
    allowed = _ERROR_OF_A_DEGREE
    if tolerance > _BIASED_BY_DESIGN:
        allowed += 1  # it may damp a degree away, but not do worse than that
    for layout in _sphere_and_equator(_J_WITH_HIGH_DEGREES):
        estimate = _attempt(plugin, _exact(layout, _J_WITH_HIGH_DEGREES))
        if estimate is not None:
            _require_each_degree(estimate, layout, _J_WITH_HIGH_DEGREES, allowed)
            return


def _mean_error(plugin: Estimator, layout: Layout, shots: int) -> float:
    estimates = [plugin(_drawn(layout, shots, seed=seed), Noise()) for seed in _SEEDS]
    return float(np.mean([_error(estimate, layout, _USUAL_J) for estimate in estimates]))


def improves_with_more_shots(plugin: Estimator, tolerance: float) -> None:
    layout = _layout(plugin)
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
    histogram = _drawn(_layout(plugin), 8)
    row_of_shot = np.repeat(np.arange(len(histogram)), histogram.count.astype(int))
    shuffled = np.random.default_rng(0).permutation(row_of_shot)
    listed = histogram.select(shuffled).replace(count=1)
    _require_same(plugin, histogram, listed, tolerance, "shots are listed one by one")
    _require_same(plugin, histogram, histogram.occupied(), tolerance, "rows with a count of zero are left out")


def opposite_axes_agree(plugin: Estimator, tolerance: float) -> None:
    shots = _drawn(_layout(plugin), 50)
    opposite = shots.replace(theta=np.pi - shots.theta, phi=shots.phi + np.pi, m=-shots.m)
    _require_same(plugin, shots, opposite, tolerance, "each axis is reversed and m negated")


def is_repeatable_and_storable(plugin: Estimator, tolerance: float) -> None:
    shots = _drawn(_layout(plugin), 50)
    file = io.BytesIO()
    dump_estimate(plugin(shots, Noise()), file)
    stored = parse_estimate(io.BytesIO(file.getvalue()))
    require((stored.multipoles - plugin(shots, Noise()).multipoles).norm() == 0, "Two runs on the same shots differ.")


def survives_awkward_axes(plugin: Estimator, tolerance: float) -> None:
    one_axis = Layout(0.0, 0.0)
    both_poles = Layout([0, np.pi, np.pi / 2], 0.0)
    one_axis_three_times = Layout(np.pi / 2, [0.5, 0.5, 0.5 + np.pi])
    for layout in (one_axis, both_poles, one_axis_three_times):
        _attempt(plugin, _drawn(layout, 30))


def survives_noisy_spins_of_both_parities(plugin: Estimator, tolerance: float) -> None:
    noise = Noise(sigma_n=0.7, sigma_omega=0.05, sigma_atoms=1)
    shots = simulate(state_function("coherent", theta=0.2), _layout(plugin, 4), 6, noise, seed=0, j=4)
    _attempt(plugin, shots, noise)


def _with_counting_noise(shots: Shots, sigma_n: float) -> Shots:
    """Each row is spread over a few values of j and m, which have the moments of the Gaussian error."""
    j_nodes, j_chances = gaussian_nodes(_NODES_ALONG_J)
    m_nodes, m_chances = gaussian_nodes(_NODES_ALONG_M)
    row, along_j, along_m = np.indices((len(shots), j_nodes.size, m_nodes.size)).reshape(3, -1)
    spread = shots.select(row)
    sigma = sigma_n / np.sqrt(2)
    count = np.rint(spread.count * j_chances[along_j] * m_chances[along_m])
    return spread.replace(j=spread.j + sigma * j_nodes[along_j], m=spread.m + sigma * m_nodes[along_m], count=count)


def _require_the_stated_blur(plugin: Estimator, shots: Shots, layout: Layout, noise: Noise, law: Blur) -> None:
    """The estimate is the truth with its recorded blur; or telling the noise changes it as that record says."""
    told = _attempt(plugin, shots, noise)
    if told is None:
        return
    k_max = min(told.k_max, _DEGREE_OF_THE_LAWS)
    truth = Multipoles.from_state(polarised_state(_NOISY_J), k_max).values
    recorded, by_the_law = told.blur.factors(k_max), law.factors(k_max)
    explanations = [truth * recorded]
    untold = _attempt(plugin, shots)
    if untold is not None:
        ignoring_the_noise = untold.multipoles.resized(k_max).values
        explanations.append(ignoring_the_noise * recorded / by_the_law)
        if told.blur == Blur():
            explanations.append(ignoring_the_noise)

    def size(values: np.ndarray) -> float:
        return Multipoles(_seen_by(layout, Multipoles(values))).norm()

    miss = min(size(told.multipoles.resized(k_max).values - explanation) for explanation in explanations)
    effect = max(size(explanation * (1 - by_the_law)) for explanation in explanations)
    require(
        miss <= _SHARE_OF_THE_BLUR * effect,
        f"With {describe_noise(noise)}, the estimate does not have the blur that it records: it is off by "
        f"{miss / effect:.2g} times the effect of the noise. Check the noise that it assumes, and its blur.",
    )


def takes_each_noise_at_its_stated_size(plugin: Estimator, tolerance: float) -> None:
    layout = _layout(plugin, _NOISY_J)
    state = polarised_state(_NOISY_J)
    pointing, azimuth, counting = Noise(sigma_omega=0.15), Noise(sigma_phi=0.15), Noise(sigma_n=0.8)
    laws = {pointing: Blur(degree=pointing.sigma_omega**2 / 4), azimuth: Blur(order=azimuth.sigma_phi**2 / 2)}
    for noise, law in laws.items():
        exact = simulate(state, layout, noise=noise, sampler="exact")
        shots = exact.replace(count=np.rint(_EXACT_SHOTS * exact.count), infinite=False)
        _require_the_stated_blur(plugin, shots, layout, noise, law)
    well_counted = _histogram(state, layout, lambda chances: np.rint(_EXACT_SHOTS * chances))
    miscounted = _with_counting_noise(well_counted, counting.sigma_n)
    _require_the_stated_blur(plugin, miscounted, layout, counting, Blur(float(counting.counting_exponent(_NOISY_J))))


def survives_the_papers_size(plugin: Estimator, tolerance: float) -> None:
    shots = simulate(state_function("coherent"), _layout(plugin), 5, seed=0, j=_J_OF_THE_PAPER)
    _attempt(plugin, shots)


CASES: list[Callable[..., None]] = [
    recovers_generic_states,
    recovers_each_degree_of_a_larger_spin,
    improves_with_more_shots,
    lists_and_histograms_agree,
    opposite_axes_agree,
    is_repeatable_and_storable,
    survives_awkward_axes,
    survives_noisy_spins_of_both_parities,
    takes_each_noise_at_its_stated_size,
    survives_the_papers_size,
]
