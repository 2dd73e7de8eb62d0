"""The exact distribution of m along any axis, and draws from it."""

from collections.abc import Iterable, Iterator
from functools import lru_cache

import numpy as np

from spintomo import kernels
from spintomo.model.chain.chain import Chain, require
from spintomo.model.chain.responses import atom_response
from spintomo.model.effects.true_axes import TrueAxes, scatter_factors
from spintomo.model.noise import Noise
from spintomo.model.states.local_state import LocalState, as_cheap_to_hold
from spintomo.model.states.local_wigner import own_angles
from spintomo.model.states.mixture import Mixture
from spintomo.model.states.multipoles import Multipoles
from spintomo.model.values import angles, twice_j, unit_vectors
from spintomo.support import progress
from spintomo.support.combinatorics import log_binomial
from spintomo.support.limits import check_matrix

_CONSUMER = "The exact distribution of m"
_BATCH = 2**16  # probabilities that are held at a time, which then stay in the processor's cache
_FEWEST_AXES_IN_A_BATCH = 256
_FEWEST_BATCHES_FOR_A_BAR = 9
_LARGEST_KEPT_J = 1000  # whose eigenvectors, 16 MB, stay in the cache
_NEGLIGIBLE_POWER = 1e-28
_NEVER = 1e-100  # a probability whose logarithm is still finite
_GAUSSIAN_REACH = 8  # standard deviations
_SMALL_TWO_J = 64  # below which the whole distribution is always cheap

Batches = Iterator[tuple[slice, np.ndarray]]  # some of the axes, and their probabilities as [axis, m]


def _half_basis(two_j: int) -> "kernels.HalfBasis":
    check_matrix(two_j, "The eigenbasis of Jx")
    return _recent_basis(two_j) if two_j <= 2 * _LARGEST_KEPT_J else kernels.half_basis(two_j)


def jx_eigenvectors(j: float, rows: slice = slice(None)) -> np.ndarray:
    """Return the real, symmetric, orthogonal matrix whose row a is the eigenvector of Jx for ``j`` - a.

    ``rows`` picks some of them.
    """
    return kernels.whole_basis(_half_basis(twice_j(j)), rows)


def kravchuk_functions(two_j: int, beta: float, x: np.ndarray, levels: int) -> np.ndarray:
    """Return <j - ``x``| exp(-i ``beta`` Jy) |j - n> as [n, x], for the first ``levels`` n. It works
    at any ``two_j``.
    """
    return kernels.kravchuk_functions(two_j, beta, x, levels)


@lru_cache(maxsize=4)  # a state and its measurement need the same one, on each of a few threads
def _recent_basis(two_j: int) -> "kernels.HalfBasis":
    return kernels.half_basis(two_j)


def _batches(count: int, two_j: int) -> Iterable[slice]:
    size = max(_FEWEST_AXES_IN_A_BATCH, _BATCH // (two_j + 1))
    batches = [slice(start, start + size) for start in range(0, count, size)]
    return progress.track(batches, "Measuring") if len(batches) >= _FEWEST_BATCHES_FOR_A_BAR else batches


@lru_cache(maxsize=1)  # the repeats of a study measure one state again and again
def _multipole_form(state: Mixture) -> tuple[np.ndarray, np.ndarray]:
    """The state's multipoles, and t_k0 as [m, k] through their degree."""
    multipoles = Multipoles.from_state(state).trimmed(_NEGLIGIBLE_POWER)
    two_m = np.arange(state.two_j, -state.two_j - 1, -2)
    return multipoles.values, kernels.outcome_table(state.two_j, two_m, multipoles.k_max)


def _gaussian_steps(frequency: float) -> Iterable[tuple[float, float]]:
    """Even nodes and their chances, which average waves up to this frequency over a standard Gaussian."""
    spacing = 2 * np.pi / (_GAUSSIAN_REACH + frequency)
    steps = np.ceil(_GAUSSIAN_REACH / spacing)
    nodes = spacing * np.arange(-steps, steps + 1)
    chances = np.exp(-0.5 * nodes**2)
    return zip(nodes, chances / chances.sum())


def project_on(values: np.ndarray, axes: TrueAxes) -> np.ndarray:
    """The mean of t_k0 as [axis, k] for these multipoles, averaged over the scatter of the axes."""
    theta, phi, sigma_phi = np.broadcast_arrays(axes.theta, axes.phi, axes.sigma_phi)
    if np.any(axes.sigma_theta):
        means = np.zeros((theta.size, len(values)))
        for node, chance in _gaussian_steps(len(values) * np.max(axes.sigma_theta)):
            moved = angles(unit_vectors(theta + node * axes.sigma_theta, phi))
            means += chance * kernels.project(values, *moved, sigma_phi)
    else:
        means = kernels.project(values, theta.copy(), phi, sigma_phi)
    if np.any(axes.sigma_omega):
        means *= scatter_factors(axes.sigma_omega, len(values) - 1)
    return means


def _by_multipoles(state: Mixture, theta: np.ndarray, phi: np.ndarray, chain: Chain) -> Batches:
    values, table = _multipole_form(state)
    for part in _batches(theta.size, state.two_j):
        means = project_on(values, chain.true_axes(theta[part], phi[part], float(state.two_j)))
        yield part, np.maximum(kernels.matrix_product(means, table.T), 0)


def _by_rotation(state: Mixture, theta: np.ndarray, phi: np.ndarray, kets: np.ndarray | None = None) -> Batches:
    """Of a pure state, or of one of a mixture's kets along each axis."""
    basis = _half_basis(state.two_j)
    factor = state.factor[state.levels]
    for part in _batches(theta.size, state.two_j):
        chosen = factor if kets is None else factor[:, kets[part]]
        yield part, kernels.axis_probabilities(basis, chosen, state.levels.start, theta[part], phi[part])


def _of_all_atoms_up(two_j: int, theta: np.ndarray) -> Batches:
    """Of the coherent state along +z, each of whose atoms is found down with the probability sin²(theta / 2)."""
    down = np.arange(two_j + 1)
    log_ways = log_binomial(two_j, down)
    for part in _batches(theta.size, two_j):
        half_angle = theta[part, None] / 2
        log_down = np.log(np.sin(half_angle) ** 2 + _NEVER)
        log_up = np.log(np.cos(half_angle) ** 2 + _NEVER)
        log_probabilities = log_ways + down * log_down + (two_j - down) * log_up
        yield part, np.exp(np.maximum(log_probabilities, np.log(_NEVER)))


def quantum_probabilities(state: Mixture, theta: np.ndarray, phi: np.ndarray, noise: Noise) -> np.ndarray:
    """p_m as [axis, m], averaged over the true axis, before anything happens to the atoms or the counts."""
    check_matrix(state.two_j, "Listing every outcome")
    chain = Chain.of(noise)
    require(chain.axis, "response", _CONSUMER, takes_sigma_theta=True)
    if state.factor.shape[1] == 1 and not chain.axis:
        batches = _by_rotation(state, theta, phi)
    else:
        batches = _by_multipoles(state, theta, phi, chain)
    probabilities = np.empty((theta.size, state.two_j + 1))
    for part, of_the_batch in batches:
        probabilities[part] = of_the_batch
    return probabilities


def outcome_probabilities(state: Mixture, theta: np.ndarray, phi: np.ndarray, noise: Noise) -> np.ndarray:
    """p_m as [axis, m], with the effects on the axis and on each atom, and before those on the counts."""
    probabilities = quantum_probabilities(state, theta, phi, noise)
    on_each_atom = atom_response(Chain.of(noise).atoms, state.two_j, _CONSUMER)
    return probabilities if on_each_atom is None else probabilities @ on_each_atom.T


def _distributions(
    state: Mixture, theta: np.ndarray, phi: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, Batches]:
    """The cheapest set of distributions to draw from, and the index of each shot's."""
    if state.levels.stop - state.levels.start == 1:  # one Dicke level looks the same from every azimuth
        phi = np.zeros(phi.size)
    labels, firsts = kernels.label_pairs(theta, phi)
    if state.factor.shape[1] == 1 and state.levels == slice(0, 1) and state.two_j >= _SMALL_TWO_J:
        return labels, _of_all_atoms_up(state.two_j, theta[firsts])
    if state.factor.shape[1] == 1:
        return labels, _by_rotation(state, theta[firsts], phi[firsts])
    has_crowded_axes = theta.size > 2 * firsts.size + 4 * state.two_j
    if has_crowded_axes or state.two_j < _SMALL_TWO_J:
        return labels, _by_multipoles(state, theta[firsts], phi[firsts], Chain.of(Noise()))
    weights = np.sum(np.abs(state.factor[state.levels]) ** 2, axis=0)
    ket_of_shot = rng.choice(weights.size, theta.size, p=weights / weights.sum())
    return np.arange(theta.size), _by_rotation(state, theta, phi, ket_of_shot)


def _draw_from_own_levels(
    state: LocalState, theta: np.ndarray, phi: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    polar, azimuth = own_angles(state, theta, phi)
    weights = np.sum(np.abs(state.amplitudes) ** 2, axis=0)
    ket_of_shot = rng.choice(weights.size, theta.size, p=weights / weights.sum())
    level = np.empty(theta.size)
    for part in _batches(theta.size, len(state.amplitudes)):
        kets = state.amplitudes.T[ket_of_shot[part]]
        level[part] = kernels.draw_levels(state.two_j, kets, polar[part], azimuth[part], rng)
    return state.two_j / 2 - level


def draw_projections(state: Mixture, theta: np.ndarray, phi: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """One outcome m along each axis, from the exact quantum distribution."""
    state = as_cheap_to_hold(state)
    if isinstance(state, LocalState):
        return _draw_from_own_levels(state, theta, phi, rng)
    check_matrix(state.two_j, "Sampling a state that is not localised")
    labels, batches = _distributions(state, theta, phi, rng)
    bounds, rows = kernels.group_rows(labels)
    uniform = rng.random(theta.size)
    level = np.empty(theta.size)
    for part, probabilities in batches:
        shots = rows[bounds[part.start] : bounds[part.start + len(probabilities)]]
        level[shots] = kernels.quantiles_of_levels(probabilities, labels[shots] - part.start, uniform[shots])
    return state.two_j / 2 - level
