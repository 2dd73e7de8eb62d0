"""What each observation makes of the multipoles along its axis: t_k0, averaged over the levels that can cause it."""

from typing import Any

import numpy as np

from spintomo import kernels
from spintomo.model.effects.true_axes import pointing_factors
from spintomo.support.limits import require_memory

from .observations import CONSUMER, Observations

_REACH = 7  # standard deviations of the counting noise
_NARROWEST = 1e-3  # rms that stands in for a smaller one, to avoid dividing by zero


def gaussian_weights(two_j: int, m: np.ndarray, sigma: np.ndarray) -> Any:
    """The levels that can cause each outcome, as a sparse matrix [outcome, level].

    The weights are scaled to peak near one. With no noise, an m between two levels is shared by both.
    """
    from scipy.sparse import csr_array

    sigma = sigma[:, None]
    position = two_j / 2 - m[:, None]
    within_range = np.clip(position, 0, two_j)
    reach = min(int(_REACH * sigma.max()) + 1, two_j + 1)
    levels = np.floor(within_range).astype(int) + np.arange(-reach + 1, reach + 1)
    exists = (levels >= 0) & (levels <= two_j)

    squares = np.where(exists, (levels - position) ** 2, np.inf)
    beyond_nearest = squares - squares.min(axis=1, keepdims=True)
    gaussian = np.exp(-beyond_nearest / (2 * np.maximum(sigma, _NARROWEST) ** 2))
    gaussian /= np.maximum(np.sqrt(2 * np.pi) * sigma, 1)
    shared = np.maximum(1 - np.abs(levels - within_range), 0)
    weights = np.where(sigma > 0, gaussian, shared)
    outcome = np.broadcast_to(np.arange(m.size)[:, None], levels.shape)
    return csr_array((weights[exists], (outcome[exists], levels[exists])), (m.size, two_j + 1))


def _distinct_outcomes(data: Observations, sigma_omega: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One row for each outcome that has a table of its own, and each row's outcome."""
    if data.count_response is not None:
        return np.arange(len(data.shots)), np.arange(len(data.shots))
    keys = [data.seen_m, data.seen_sigma, sigma_omega]
    if data.atom_response is not None:
        keys.append(data.sign)
    _, rows, outcome = np.unique(keys, axis=1, return_index=True, return_inverse=True)
    return rows, outcome.ravel()


def _counted_levels(data: Observations, rows: np.ndarray) -> Any:
    """The levels that the counts of these rows can come from, as [row, level]; sparse for Gaussian noise."""
    if data.count_response is None:
        return gaussian_weights(data.two_j, data.seen_m[rows], data.seen_sigma[rows])
    weights = data.count_response[rows]
    return weights / np.maximum(weights.sum(axis=1, keepdims=True), np.finfo(float).tiny)


def level_table(data: Observations) -> tuple[np.ndarray, np.ndarray]:
    """The chance of each distinct outcome as [outcome, true level], up to a factor; and each observation's outcome."""
    rows, outcome = _distinct_outcomes(data, np.zeros(len(data.shots)))
    require_memory(24.0 * rows.size * (data.two_j + 1), CONSUMER, "Use backprojection.")
    weights = _counted_levels(data, rows)
    table = weights.toarray() if data.count_response is None else weights
    if data.atom_response is not None:
        for sign in np.unique(data.sign[rows]):
            own = data.sign[rows] == sign
            table[own] = table[own] @ data.atom_response_along(sign)
    return table, outcome


def _averaged_coefficients(data: Observations, rows: np.ndarray, k_max: int) -> np.ndarray:
    two_j = data.two_j
    weights = _counted_levels(data, rows)
    if data.atom_response is None:
        used = np.flatnonzero(weights.sum(axis=0))
        return weights[:, used] @ kernels.outcome_table(two_j, two_j - 2 * used, k_max)
    coefficients = kernels.outcome_table(two_j, np.arange(two_j, -two_j - 1, -2), k_max)
    table = np.empty((rows.size, k_max + 1))
    for sign in np.unique(data.sign[rows]):
        own = np.flatnonzero(data.sign[rows] == sign)
        table[own] = weights[own] @ (data.atom_response_along(sign) @ coefficients)
    return table


def outcome_table(data: Observations, k_max: int) -> tuple[np.ndarray, np.ndarray]:
    """The noisy t_k0 of each distinct outcome as [outcome, k], and each observation's outcome."""
    sigma_omega = data.shots.to_dict()["sigma_omega"]
    rows, outcome = _distinct_outcomes(data, sigma_omega)
    require_memory(24.0 * (rows.size + data.two_j) * (k_max + 1), CONSUMER, "Use backprojection.")
    table = _averaged_coefficients(data, rows, k_max)
    for sigma in np.unique(sigma_omega[rows]):
        table[sigma_omega[rows] == sigma] *= pointing_factors(sigma, k_max)
    return table, outcome
