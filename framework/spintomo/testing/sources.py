"""Conformance of states, layouts and samplers."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from spintomo.api import simulate, state_function
from spintomo.host.contracts import LayoutGenerator, Sampler, StateGenerator
from spintomo.model.layout import Layout
from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.model.states.decohered import AnyState, Decohered, any_state, in_blocks
from spintomo.support.errors import InputError

from .expect import generic_state, probabilities, require

_FALSE_ALARM = 1e-7
_NOISY_J = 12
_NOISY_SHOTS = 20_000  # which measure the variance of a noise to a few percent
_ALLOWANCE = 0.02  # of that variance, for a sampler that rounds its counts or integrates on a grid
_ALONG_Z = Layout(0.0, 0.0)


def _are_the_same(one: AnyState, other: AnyState) -> bool:
    if isinstance(one, Decohered) and isinstance(other, Decohered):
        return one.channel == other.channel and _are_the_same(one.undisturbed, other.undisturbed)
    ones, others = in_blocks(one).blocks, in_blocks(other).blocks
    return len(ones) == len(others) and all(np.array_equal(a.factor, b.factor) for a, b in zip(ones, others))


def gives_the_same_valid_state_at_each_spin(plugin: StateGenerator) -> None:
    made = 0
    sizes = set()  # of the states that do not have the spin that was asked for
    for j in (0.5, 1, 1.5, 10, 629.5, 630):
        try:
            raw = plugin.make(j)
        except InputError:  # a state need not exist at every spin
            continue
        state, again = any_state(raw), any_state(plugin.make(j))
        if _are_the_same(state, again) and state.two_j == 2 * j:
            made += 1
        else:  # only one fixed state may ignore j
            require(state.two_j != 2 * j, f"Two calls at j = {j} give different states.")
            sizes.add(state.two_j)
    require(made, "The plugin gives a state of the right size at none of the spins tried.")
    require(len(sizes) < 2, "The state has the wrong size at some spins. Check half-integer j: it needs 2j + 1 rows.")


def gives_the_same_layout_each_time(plugin: LayoutGenerator) -> None:
    one, other = plugin.make(), plugin.make()
    require(isinstance(one, Layout), f"make returned {type(one).__name__}, not a Layout.")
    require(all(np.array_equal(a, b) for a, b in zip(vars(one).values(), vars(other).values())), "Two calls differ.")


def follows_the_quantum_distribution(plugin: Sampler) -> None:
    from scipy.stats import chi2

    layout = Layout([0.0, 0.7, np.pi / 2, np.pi], [0.1, 1.1, -2.0, 0.4])
    for j in (0.5, 2, 3.5):
        shots = simulate(generic_state(j), layout, 20_000, seed=0, sampler=plugin)
        for theta, phi in zip(layout.theta, layout.phi):
            own = shots.select(shots.phi == phi)
            found = np.bincount(np.rint(j - own.m).astype(int), own.count, round(2 * j) + 1) / own.total
            expected = probabilities(generic_state(j), theta, phi)
            statistic = (1e18 if plugin.infinite else 20_000) * np.sum((found - expected) ** 2 / expected)
            require(statistic < chi2.isf(_FALSE_ALARM, 2 * j), f"Wrong distribution at j = {j}, theta = {theta:.2f}.")


def keeps_the_layouts_counts_and_weights(plugin: Sampler) -> None:
    layout, counts = Layout(1.0, [0.0, 1.0, 2.0], weight=[0.2, 0.3, 0.5]), [1, 5, 40]
    shots = simulate(generic_state(1), layout, counts, seed=0, sampler=plugin)
    axis = np.rint(shots.phi).astype(int)
    require(plugin.infinite or np.array_equal(np.bincount(axis, shots.count), counts), "Wrong numbers of shots.")
    weights = np.bincount(axis, shots.count * (0 if shots.weight is None else shots.weight))
    require(
        weights.any() and np.allclose(weights / weights.sum(), [0.2, 0.3, 0.5]),
        "The layout's weights are lost. If it has any, give each shot along axis a the weight "
        "layout.weight[a] / counts[a].",
    )


def draws_only_from_the_generator(plugin: Sampler) -> None:
    one, same, other = (simulate(generic_state(2), Layout(1.0, 0.0), 99, seed=s, sampler=plugin).m for s in (1, 1, 2))
    require(np.array_equal(one, same), "The same seed gives different shots.")
    require(plugin.infinite or not np.array_equal(one, other), "Different seeds give the same shots.")


def every_noise_acts_or_is_refused(plugin: Sampler) -> None:
    # Along its own axis a coherent state always gives m = j, so any noise shows.
    state, layout = state_function("coherent", theta=1.0, phi=1.0), Layout(1.0, 1.0)
    for name in ("", "sigma_n", "sigma_omega", "sigma_phi", "phase_noise", "sigma_atoms"):
        with suppress(InputError):
            fields: dict[str, Any] = {name: 0.5} if name else {}
            noise = Noise(**fields)
            shots = simulate(state, layout, 500, noise, seed=0, j=30, sampler=plugin)
            moved = shots.count[shots.m != 30].sum() / shots.total
            require((moved > 1e-6) == bool(name), f"{name} changes nothing." if name else "Noise-free shots are noisy.")


def _noisy_shots(plugin: Sampler, state: StateGenerator, axis: Layout, noise: Noise) -> Shots | None:
    """None if the sampler refuses this noise."""
    try:
        return simulate(state, axis, _NOISY_SHOTS, noise, seed=0, j=_NOISY_J, sampler=plugin)
    except InputError:
        return None


def _require_mean(shots: Shots, values: np.ndarray, expected: float, noise_name: str, figure: str) -> None:
    """``values`` holds the figure for each row of the shots."""
    from scipy.stats import norm

    mean = np.average(values, weights=shots.count)
    tolerance = _ALLOWANCE * expected
    if not shots.infinite:
        variance = np.average((values - mean) ** 2, weights=shots.count)
        tolerance += norm.isf(_FALSE_ALARM / 2) * np.sqrt(variance / shots.total)
    message = f"{noise_name} has the wrong size: the mean of {figure} is {mean:.3g}, and should be {expected:.3g}."
    require(abs(mean - expected) <= tolerance, message)


def counting_noise_has_the_stated_size(plugin: Sampler) -> None:
    noise = Noise(sigma_n=3)
    shots = _noisy_shots(plugin, state_function("dicke", m=0), _ALONG_Z, noise)
    if shots is not None:
        variance = noise.sigma_n**2 / 2
        _require_mean(shots, shots.m**2, variance, "sigma_n", "the squared error of m")
        _require_mean(shots, (shots.j - _NOISY_J) ** 2, variance, "sigma_n", "the squared error of j")


def pointing_noise_has_the_stated_size(plugin: Sampler) -> None:
    # At an angle to its axis, the Dicke state m = 0 has <m^2> = sin^2(angle) j (j + 1) / 2.
    noise = Noise(sigma_omega=0.15)
    shots = _noisy_shots(plugin, state_function("dicke", m=0), _ALONG_Z, noise)
    if shots is not None:
        expected = noise.sigma_omega**2 * _NOISY_J * (_NOISY_J + 1) / 2
        _require_mean(shots, shots.m**2, expected, "sigma_omega", "m^2 of a Dicke state")


def azimuth_noise_has_the_stated_size(plugin: Sampler) -> None:
    # At an angle to its axis, a coherent state has <m> = j cos(angle).
    state = state_function("coherent", theta=np.pi / 2, phi=np.pi / 2)
    along_y = Layout(np.pi / 2, np.pi / 2)
    sigma = 0.3
    noises = {"sigma_phi": Noise(sigma_phi=sigma), "phase_noise": Noise(phase_noise=np.sqrt(sigma * np.sqrt(2)))}
    expected = _NOISY_J * (1 - np.exp(-(sigma**2) / 2))
    for name, noise in noises.items():
        shots = _noisy_shots(plugin, state, along_y, noise)
        if shots is not None:
            _require_mean(shots, _NOISY_J - shots.m, expected, name, "j - m of a coherent state")


def atom_number_noise_has_the_stated_size(plugin: Sampler) -> None:
    noise = Noise(sigma_atoms=3)
    shots = _noisy_shots(plugin, state_function("coherent"), _ALONG_Z, noise)
    if shots is not None:
        deviations = 2 * (shots.j - _NOISY_J)
        _require_mean(shots, deviations**2, noise.sigma_atoms**2, "sigma_atoms", "the squared deviation of 2j")


STATE_CASES: list[Callable[..., None]] = [gives_the_same_valid_state_at_each_spin]
LAYOUT_CASES: list[Callable[..., None]] = [gives_the_same_layout_each_time]
SAMPLER_CASES: list[Callable[..., None]] = [
    follows_the_quantum_distribution,
    keeps_the_layouts_counts_and_weights,
    draws_only_from_the_generator,
    every_noise_acts_or_is_refused,
    counting_noise_has_the_stated_size,
    pointing_noise_has_the_stated_size,
    azimuth_noise_has_the_stated_size,
    atom_number_noise_has_the_stated_size,
]
