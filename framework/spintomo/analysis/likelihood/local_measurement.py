"""The probability of each observation for a localised state, at a cost that does not grow with j.

Counting noise, and azimuth noise about the state's own direction, are exact. Any other effect enters as a
Gaussian with its own mean and variance, in m and in the azimuth around the state.
"""

import numpy as np

from spintomo.model.effects.true_axes import axis_moments
from spintomo.model.states.matrices import from_bands
from spintomo.model.values import angles

from .local_rings import Rings, Sights, SmoothRings, is_smooth, rings_needed, whole_level_ring
from .measurement import FLOOR
from .observations import Observations
from .window import Window

_J_OF_THE_FLOOR = 630  # a larger spin spreads its probabilities thinner, so they are scaled up before it is added
_DECIMALS = 10  # to which the polar angles of one ring agree
_NEAREST_TO_THE_POLE = 1e-12  # sin^2 beta; there the azimuth means nothing
_CUTS_TRIED = 20
_COST_OF_WHOLE_LEVELS = 2  # rings of the coarse grid


def sights_of(data: Observations, window: Window, axis_of_row: np.ndarray, m: np.ndarray, sigma: np.ndarray) -> Sights:
    """Rows with these corrected outcomes and counting noises, on the axes of the data."""
    axes = data.axes
    j = window.two_j / 2
    direction = window.frame[2]
    sigma_omega = np.sqrt(axes.total(data.shots.to_dict()["sigma_omega"] ** 2) / axes.count)
    first, second = axis_moments(axes.vectors, axes.sigma_phi, sigma_omega)
    cos = axes.vectors @ direction
    shift = j * (first @ direction - cos)
    from_the_tilt = j**2 * np.maximum(second @ direction @ direction - (first @ direction) ** 2, 0)

    sin_squared = np.maximum(1 - cos**2, _NEAREST_TO_THE_POLE)
    turn_per_azimuth = (direction[2] - axes.vectors[:, 2] * cos) / sin_squared
    alpha_variance = (axes.sigma_phi * turn_per_azimuth) ** 2 + sigma_omega**2 / (2 * sin_squared)

    sign = np.where(cos < 0, -1.0, 1.0)
    beta, alpha = angles(sign[:, None] * axes.vectors @ window.frame.T)
    x = j - sign[axis_of_row] * (m - shift[axis_of_row])
    sigma = np.sqrt(sigma**2 + from_the_tilt[axis_of_row].round(2))
    return Sights(beta.round(_DECIMALS), alpha, alpha_variance, axis_of_row, x, sigma)


def observed_sights(data: Observations, window: Window) -> Sights:
    return sights_of(data, window, data.axes.of_row, data.shots.m, data.shots.to_dict()["sigma_n"] / np.sqrt(2))


def _interpolated_axes(beta: np.ndarray, window: Window) -> np.ndarray:
    """Those nearest to the window's equator share their rings, as many as makes the rings fewest."""
    smooth = np.unique(beta[is_smooth(beta, window)])
    if not smooth.size:
        return np.zeros(beta.size, bool)
    cuts = np.unique(np.geomspace(1, smooth.size, _CUTS_TRIED).astype(int)) - 1
    best = min(cuts, key=lambda cut: cut + rings_needed(window, smooth[cut:]))
    return beta >= smooth[best]


def cost_in_rings(sights: Sights, window: Window) -> int:
    shared = _interpolated_axes(sights.beta, window)
    single = _COST_OF_WHOLE_LEVELS * np.unique(sights.beta[~shared]).size
    return single + (rings_needed(window, sights.beta[shared]) if shared.any() else 0)


class LocalMeasurement:
    """As `Measurement`."""

    def __init__(self, sights: Sights, window: Window) -> None:
        self._levels = window.levels
        self._rows = sights.x.size
        self._enlargement = max(1.0, np.sqrt(window.two_j / 2 / _J_OF_THE_FLOOR))
        shared = _interpolated_axes(sights.beta, window)
        groups = [np.flatnonzero(sights.beta == beta) for beta in np.unique(sights.beta[~shared])]
        if shared.any():
            groups.append(np.flatnonzero(shared))
        self._parts: list[tuple[Rings, np.ndarray]] = []
        for axes in groups:
            own, rows = sights.on(axes)
            rings = SmoothRings(own, window) if is_smooth(own.beta, window).all() else whole_level_ring(own, window)
            self._parts.append((rings, rows))

    def probabilities(self, rho: np.ndarray) -> np.ndarray:
        probabilities = np.empty(self._rows)
        for rings, rows in self._parts:
            probabilities[rows] = rings.probabilities(rho)
        return np.maximum(self._enlargement * probabilities, -FLOOR / 2) + FLOOR

    def adjoint(self, weights: np.ndarray) -> np.ndarray:
        bands = self._enlargement * np.sum([rings.adjoint_bands(weights[rows]) for rings, rows in self._parts], axis=0)
        bands[1:] /= 2
        bands[0] = bands[0].real + FLOOR * weights.sum()
        return from_bands(bands)
