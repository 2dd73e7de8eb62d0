"""The exact distribution of m along any axis, and draws from it."""

from collections.abc import Iterable, Iterator
from functools import lru_cache

import numpy as np

from .. import kernels, progress
from ..limits import check_matrix
from ..model.mixture import Mixture
from ..model.multipoles import Multipoles
from ..model.noise import Noise, pointing_factors
from ..model.values import frozen, twice_j

_BATCH = 2**18  # probabilities that are held at a time


def jx_eigenvectors(j: float) -> np.ndarray:
    """The real, symmetric, orthogonal matrix whose row a is the eigenvector of Jx for j - a."""
    check_matrix(twice_j(j), "The eigenbasis of Jx")
    return _recent_basis(twice_j(j)) if j <= 1000 else kernels.jx_eigenvectors(twice_j(j))


@lru_cache(maxsize=4)  # a state and its measurement need the same one, on each of a few threads
def _recent_basis(two_j: int) -> np.ndarray:
    return frozen(kernels.jx_eigenvectors(two_j))


def _batches(count: int, two_j: int) -> Iterable[slice]:
    size = max(64, _BATCH // (two_j + 1))
    batches = [slice(start, start + size) for start in range(0, count, size)]
    return progress.track(batches, "Measuring") if len(batches) > 8 else batches


@lru_cache(maxsize=1)  # the repeats of a study measure one state again and again
def _multipole_form(state: Mixture) -> tuple[np.ndarray, np.ndarray]:
    multipoles, two_j = Multipoles.from_state(state).trimmed(1e-28), state.two_j
    return multipoles.values, kernels.outcome_table(two_j, np.arange(two_j, -two_j - 1, -2), multipoles.k_max)


def _by_multipoles(
    state: Mixture, theta: np.ndarray, phi: np.ndarray, noise: Noise
) -> Iterator[tuple[slice, np.ndarray]]:
    two_j, (values, table) = state.two_j, _multipole_form(state)
    values = values * pointing_factors(noise.sigma_omega, len(values) - 1)[:, None]
    for part in _batches(theta.size, two_j):
        means = kernels.project(values, theta[part], phi[part], noise.azimuth_sigma(phi[part]))
        yield part, np.maximum(means @ table.T, 0)


def _by_rotation(
    state: Mixture, theta: np.ndarray, phi: np.ndarray, kets: np.ndarray | None = None
) -> Iterator[tuple[slice, np.ndarray]]:
    basis = jx_eigenvectors(state.two_j / 2)
    factor = state.factor[state.levels]
    for part in _batches(theta.size, state.two_j):
        chosen = factor if kets is None else factor[:, kets[part]]
        yield part, kernels.axis_probabilities(basis, chosen, state.levels.start, theta[part], phi[part])


def outcome_probabilities(state: Mixture, theta: np.ndarray, phi: np.ndarray, noise: Noise) -> np.ndarray:
    """p_m as [axis, m], averaged over the pointing and azimuth noise."""
    check_matrix(state.two_j, "Simulating shots")
    pure = state.factor.shape[1] == 1 and not noise.moves_axes
    parts = _by_rotation(state, theta, phi) if pure else _by_multipoles(state, theta, phi, noise)
    return np.concatenate([probabilities for _, probabilities in parts])


def draw_projections(state: Mixture, theta: np.ndarray, phi: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """One outcome m along each axis, from the exact quantum distribution."""
    check_matrix(state.two_j, "Simulating shots")
    labels, firsts = kernels.label_pairs(theta, phi)
    if state.factor.shape[1] == 1:
        parts = _by_rotation(state, theta[firsts], phi[firsts])
    elif theta.size > 2 * firsts.size + 4 * state.two_j or state.two_j < 64:
        parts = _by_multipoles(state, theta[firsts], phi[firsts], Noise())
    else:  # few shots on each axis: picking a ket for each shot is cheaper than the whole distribution
        weights = np.sum(np.abs(state.factor[state.levels]) ** 2, axis=0)
        kets = rng.choice(weights.size, theta.size, p=weights / weights.sum())
        labels = np.arange(theta.size)
        parts = _by_rotation(state, theta, phi, kets)
    bounds, rows = kernels.group_rows(labels)
    uniform, level = rng.random(theta.size), np.empty(theta.size)
    for part, probabilities in parts:
        cumulative = np.cumsum(probabilities, axis=1)
        cumulative /= cumulative[:, -1:]
        cumulative += np.arange(len(cumulative))[:, None]  # so that one search serves all axes
        shots = rows[bounds[part.start] : bounds[part.start + len(cumulative)]]
        axis = labels[shots] - part.start
        found = np.searchsorted(cumulative.ravel(), axis + uniform[shots], side="right")
        level[shots] = np.minimum(found - axis * cumulative.shape[1], state.two_j)
    return state.two_j / 2 - level
