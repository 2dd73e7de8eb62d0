"""Conformance of estimators. One may refuse data with InputError, but never answer wrongly."""

import io
from collections.abc import Callable

import numpy as np

from ..api import make_layout, simulate, state_function
from ..errors import InputError
from ..host.contracts import Estimator
from ..io.estimate_file import dump_estimate, parse_estimate
from ..model.estimate import Estimate
from ..model.layout import Layout
from ..model.multipoles import Multipoles
from ..model.noise import Noise
from ..model.shots import Shots
from .expect import generic_state, probabilities, require


def _histogram(rho: np.ndarray, layout: Layout, draw: Callable[[np.ndarray], np.ndarray]) -> Shots:
    size = len(rho)
    counts = np.array([draw(probabilities(rho, *axis)) for axis in zip(layout.theta, layout.phi)])
    weight = None if layout.weight is None else np.repeat(layout.weight / counts.sum(axis=1), size)
    m = np.tile((size - 1) / 2 - np.arange(size), len(layout))
    return Shots(layout.theta.repeat(size), layout.phi.repeat(size), (size - 1) / 2, m, counts.ravel(), weight)


def _drawn(layout: Layout, shots: int, j: float = 1.5, seed: int = 0) -> Shots:
    rng = np.random.default_rng(seed)
    return _histogram(generic_state(j), layout, lambda p: rng.multinomial(shots, p / p.sum()))


def _attempt(plugin: Estimator, shots: Shots, noise: Noise | None = None) -> Estimate | None:
    try:
        return plugin(shots, noise or Noise())
    except InputError as error:
        require("NaN" not in str(error), f"The estimator computed something that is not finite: {error}")
        return None


def _layout(plugin: Estimator, j: float = 1.5) -> Layout:
    """Over the sphere if the estimator takes that, else on the equator."""
    degree = round(2 * j) + 1
    for layout in (make_layout("gauss-legendre", degree=degree), make_layout("equator", axes=degree + 1, start=0.3)):
        if _attempt(plugin, _drawn(layout, 50, j)):
            return layout
    raise AssertionError("The estimator refuses both a layout over the sphere and one on the equator.")


def _error(estimate: Estimate, layout: Layout, j: float) -> float:
    truth = Multipoles.from_state(generic_state(j), estimate.k_max)
    difference = (estimate.multipoles - truth).values
    if np.all(layout.theta == np.pi / 2):
        difference = difference * (np.indices(difference.shape).sum(axis=0) % 2 == 0)
    return Multipoles(difference).norm() / truth.norm()


def recovers_generic_states(plugin: Estimator, tolerance: float) -> None:
    for j in (0.5, 1, 2.5):
        layout = _layout(plugin, j)
        estimate = plugin(_histogram(generic_state(j), layout, lambda p: np.rint(1e12 * p)), Noise())
        error = _error(estimate, layout, j)
        require(estimate.k_max > 0 and error <= tolerance, f"At j = {j} the error on exact data is {error:.2g}.")
        require(estimate.j == j, f"The estimate says j = {estimate.j} for shots of j = {j}.")


def improves_with_more_shots(plugin: Estimator, tolerance: float) -> None:
    layout = _layout(plugin)
    few, many = (
        np.mean([_error(plugin(_drawn(layout, shots, seed=seed), Noise()), layout, 1.5) for seed in range(4)])
        for shots in (100, 40_000)
    )
    require(many < few / 5 + tolerance, f"400 times the shots took the error only from {few:.2g} to {many:.2g}.")


def _require_same(plugin: Estimator, shots: Shots, others: Shots, tolerance: float, change: str) -> None:
    difference = (plugin(shots, Noise()).multipoles - plugin(others, Noise()).multipoles).norm()
    require(difference <= tolerance, f"The estimate moves by {difference:.2g} when {change}.")


def lists_and_histograms_agree(plugin: Estimator, tolerance: float) -> None:
    histogram = _drawn(_layout(plugin), 8)
    rows = np.random.default_rng(0).permutation(np.repeat(np.arange(len(histogram)), histogram.count.astype(int)))
    _require_same(plugin, histogram, histogram.select(rows).replace(count=1), tolerance, "shots are listed one by one")
    _require_same(plugin, histogram, histogram.occupied(), tolerance, "rows with a count of zero are left out")


def opposite_axes_agree(plugin: Estimator, tolerance: float) -> None:
    shots = _drawn(_layout(plugin), 50)
    opposite = shots.replace(theta=np.pi - shots.theta, phi=shots.phi + np.pi, m=-shots.m)
    _require_same(plugin, shots, opposite, tolerance, "each axis is reversed and m negated")


def is_repeatable_and_storable(plugin: Estimator, tolerance: float) -> None:
    shots, file = _drawn(_layout(plugin), 50), io.BytesIO()
    dump_estimate(plugin(shots, Noise()), file)
    stored = parse_estimate(io.BytesIO(file.getvalue()))
    require((stored.multipoles - plugin(shots, Noise()).multipoles).norm() == 0, "Two runs on the same shots differ.")


def survives_awkward_axes(plugin: Estimator, tolerance: float) -> None:
    awkward = [Layout(0.0, 0.0), Layout([0, np.pi, np.pi / 2], 0.0), Layout(np.pi / 2, [0.5, 0.5, 0.5 + np.pi])]
    for layout in awkward:
        _attempt(plugin, _drawn(layout, 30))


def survives_noisy_spins_of_both_parities(plugin: Estimator, tolerance: float) -> None:
    noise = Noise(sigma_n=0.7, sigma_omega=0.05, sigma_atoms=1)
    _attempt(plugin, simulate(state_function("coherent", theta=0.2), _layout(plugin, 4), 6, noise, seed=0, j=4), noise)


def survives_the_papers_size(plugin: Estimator, tolerance: float) -> None:
    _attempt(plugin, simulate(state_function("coherent"), _layout(plugin), 5, seed=0, j=629.5))


CASES: list[Callable[..., None]] = [
    recovers_generic_states,
    improves_with_more_shots,
    lists_and_histograms_agree,
    opposite_axes_agree,
    is_repeatable_and_storable,
    survives_awkward_axes,
    survives_noisy_spins_of_both_parities,
    survives_the_papers_size,
]
