"""The chance of each outcome that is seen, given each true level m = +j ... -j of one spin."""

from functools import lru_cache
from typing import Any

import numpy as np

from spintomo.model.effects.contract import Effect
from spintomo.model.noise import Noise
from spintomo.model.values import frozen
from spintomo.support.limits import require_memory

from .chain import Chain, cannot_honour, require
from .correction import Counted, passed_through, seen_through

_LOST_CHANCE = 1e-8  # that rounding may take from a column of chances
_BYTES_FOR_A_PAIR = 64.0  # of levels: an effect's response holds several such tables at once

_NODES_ALONG_M = 32  # of a Gaussian around each level; the Fisher information is then good to 0.1%
_NODES_ALONG_J = 8
_LEAST_VARIANCE = 1e-12  # of a count that is exact, so that it has a density


def atom_response(effects: tuple[Effect, ...], two_j: int, consumer: str) -> np.ndarray | None:
    """The effects on each atom as chances [seen level, true level]; None if there are none."""
    if not effects:
        return None
    require(effects, "response", consumer)
    require_memory(_BYTES_FOR_A_PAIR * (two_j + 1) ** 2, consumer, "Choose a smaller j.")
    total = None
    for effect in effects:
        own = _level_response(effect, two_j)
        if np.abs(own.sum(axis=0) - 1).max() > _LOST_CHANCE:
            raise cannot_honour(consumer, effect, "it changes the atom number, or its response does not add up to one")
        total = own if total is None else own @ total
    return total


@lru_cache(maxsize=2)  # a bootstrap asks for the same one again
def _level_response(effect: Any, two_j: int) -> np.ndarray:
    down = np.arange(two_j + 1)
    up = two_j - down
    return frozen(np.asarray(effect.response(up[:, None], down[:, None], up[None, :], down[None, :]), float))


def is_gaussian(effects: tuple[Effect, ...]) -> bool:
    """Whether the moments of these effects on the counts say all about them."""
    return all(getattr(effect, "is_gaussian", False) for effect in effects)


def count_response(effects: tuple[Effect, ...], j: np.ndarray, m: np.ndarray, two_j: int, consumer: str) -> np.ndarray:
    """The density of each seen (j, m) as [row, true level], behind counts that are not Gaussian."""
    culprit: Any = next(effect for effect in effects if not is_gaussian((effect,)))
    require([culprit], "response", consumer)
    if len(effects) > 1:
        remedy = "Let its response include all the noise of the counts, and set sigma_n = 0."
        raise cannot_honour(consumer, culprit, "it is not Gaussian, and another effect acts on the counts too", remedy)
    require_memory(_BYTES_FOR_A_PAIR * j.size * (two_j + 1), consumer, "Use fewer shots.")
    down = np.arange(two_j + 1)[None, :]
    return np.asarray(culprit.response((j + m)[:, None], (j - m)[:, None], two_j - down, down), float)


def gaussian_nodes(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Values of a standard Gaussian and their chances, which have its moments below the order 2 * count."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(count)
    return nodes, weights / weights.sum()


def count_channel(effects: tuple[Effect, ...], two_j: int, consumer: str) -> np.ndarray:
    """Gaussian counts as chances [outcome, true level]. The outcomes are quadrature nodes around each level."""
    if not effects:
        return np.eye(two_j + 1)
    require(effects, "moments", consumer)
    true_m = two_j / 2 - np.arange(two_j + 1)
    seen = Counted(np.full(true_m.size, two_j / 2), true_m)
    for effect in effects:
        if not is_gaussian((effect,)):
            raise cannot_honour(consumer, effect, "it is not Gaussian")
        seen = passed_through(effect, seen)

    # At each level, j is Gaussian, and m is Gaussian around a line in j.
    each = np.ones(true_m.size)
    mean_j, mean_m = seen.j * each, seen.m * each
    sigma_j = np.sqrt(np.maximum(seen.j_variance * each, _LEAST_VARIANCE))
    slope = seen.covariance / sigma_j
    sigma_m = np.sqrt(np.maximum(seen.m_variance - slope**2, _LEAST_VARIANCE))
    j_says_nothing = np.allclose(mean_j, mean_j[0]) and np.allclose(sigma_j, sigma_j[0]) and np.allclose(slope, 0)
    j_nodes, j_weights = gaussian_nodes(1 if j_says_nothing else _NODES_ALONG_J)
    m_nodes, m_weights = gaussian_nodes(_NODES_ALONG_M)
    along_j, along_m = j_nodes[:, None, None], m_nodes[None, :, None]
    j, m = np.broadcast_arrays(mean_j + sigma_j * along_j, mean_m + slope * along_j + sigma_m * along_m)
    weights = np.outer(j_weights, m_weights).repeat(true_m.size)

    j_pulls = (j.reshape(-1, 1) - mean_j) / sigma_j
    m_pulls = (m.reshape(-1, 1) - mean_m - slope * j_pulls) / sigma_m
    density = np.exp(-0.5 * (j_pulls**2 + m_pulls**2)) / (sigma_j * sigma_m)
    chances = weights[:, None] * density / density.sum(axis=1, keepdims=True)
    return chances / chances.sum(axis=0)


def _plain_variance(effect: Effect, j: float, consumer: str) -> float:
    """Of each population, for an effect that only adds the same Gaussian error to both."""
    require([effect], "moments", consumer)
    m = np.array([j, 0.0, -j])
    seen = seen_through(effect, np.full(3, float(j)), m)
    variance = float(np.mean(seen.m_variance))
    keeps_means = np.allclose(seen.j, j) and np.allclose(seen.m, m)
    is_even = np.allclose(seen.m_variance, variance) and np.allclose(seen.j_variance, variance)
    if not (is_gaussian((effect,)) and keeps_means and is_even and np.allclose(seen.covariance, 0)):
        raise cannot_honour(consumer, effect, "it is not one Gaussian error on both populations", "Run a scenario.")
    return 2 * variance


def plain_counting_sigma(noise: Noise, j: float, consumer: str) -> float:
    """The rms error of each population, for those who can take the counts' effects only as plain counting noise."""
    return float(np.sqrt(sum(_plain_variance(effect, j, consumer) for effect in Chain.of(noise).counts)))
