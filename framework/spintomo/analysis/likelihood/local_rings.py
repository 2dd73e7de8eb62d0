"""The distribution of m for a state on a few levels, on grids that do not grow with j.

Along an axis at the polar angle beta and azimuth alpha from the window's direction, the level x = j - m has

    P(x) = B_0(x) + 2 Re sum_q B_q(x) exp(i q (alpha + pi)),    B_q = sum_n rho[n, n + q] d_xn d_x,n+q.

A *ring* is one beta. Near the window's direction, P lives on few whole x. Elsewhere it is smooth, so a
coarse grid in y = (x - its mean in a coherent state) / (sqrt(j) sin beta) holds it exactly, and it changes
so slowly with cot beta that a few rings serve for all the axes between them.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from spintomo import kernels
from spintomo.support.limits import require_memory

from .observations import CONSUMER
from .outcome_table import gaussian_weights
from .window import Window

_STEEPEST = 0.9  # sin(reach) / sin(beta), up to which the fastest wave of P is longer than 2.8 levels
_REACH = 7.0  # standard deviations of a Gaussian, in y or in frequency
_INTERPOLATION_ERROR = (
    1e-3  # between rings, for the last level at the highest frequency; far less for the occupied ones
)
_LEAST_BLUR = 2.5  # over the highest frequency. It is taken out first, and so amplifies rounding by exp(2.5^2 / 2)
_MOST_SETTINGS = 1000  # from which nearly equal axes share their distribution
_ANGLES_PER_LEVEL = 16  # in a turn, to which they are then rounded
_PHASE_STEP = 0.05  # radians of the fastest wave, to which their cot beta is rounded


@dataclass(frozen=True, eq=False)
class Sights:
    """Axes with beta <= pi / 2, with the variance of their azimuths; and rows of a level x and its noise ``sigma``."""

    beta: np.ndarray
    alpha: np.ndarray
    alpha_variance: np.ndarray
    axis_of_row: np.ndarray
    x: np.ndarray
    sigma: np.ndarray

    def on(self, axes: np.ndarray) -> tuple["Sights", np.ndarray]:
        """Those on some of the axes, and their rows."""
        place = np.full(self.beta.size, -1)
        place[axes] = np.arange(axes.size)
        rows = np.flatnonzero(place[self.axis_of_row] >= 0)
        of_the_axes = self.beta[axes], self.alpha[axes], self.alpha_variance[axes]
        return Sights(*of_the_axes, place[self.axis_of_row[rows]], self.x[rows], self.sigma[rows]), rows


class Rings:
    """From a matrix to the probability of some rows, and back.

    ``waves`` [n, point] are those of each ring, ``shares`` [setting, ring] interpolate between the rings,
    and ``readout`` takes the distributions of all settings, laid end to end, to the rows.
    """

    def __init__(
        self, waves: list[np.ndarray], shares: np.ndarray, alpha: np.ndarray, alpha_variance: np.ndarray, readout: Any
    ) -> None:
        self._waves = waves
        self._by_point = [np.ascontiguousarray(wave.T) for wave in waves]
        q = np.arange(len(waves[0]))
        phases = np.exp(1j * np.outer(alpha + np.pi, q) - np.outer(alpha_variance, q**2) / 2) * np.where(q, 2, 1)
        of_the_parts = np.hstack([phases.real, -phases.imag])
        self._mixing = (shares[:, :, None] * of_the_parts[:, None]).reshape(alpha.size, -1)
        self._readout = readout
        self._readout_transposed = readout.T.tocsr()

    def _resampled(self, distributions: np.ndarray) -> np.ndarray:
        return distributions

    def _resampled_adjoint(self, weights: np.ndarray) -> np.ndarray:
        return weights

    def probabilities(self, rho: np.ndarray) -> np.ndarray:
        sums = np.array([kernels.band_sums(rho, wave) for wave in self._waves])
        distributions = self._mixing @ sums.reshape(-1, sums.shape[-1])
        return self._readout @ self._resampled(distributions).ravel()

    def adjoint_bands(self, weights: np.ndarray) -> np.ndarray:
        """The bands [q, n] of sum_rows weights E, where tr(E rho) is a row's probability; doubled for q > 0."""
        on_the_grid = self._resampled_adjoint((self._readout_transposed @ weights).reshape(len(self._mixing), -1))
        of_each_ring = (self._mixing.T @ on_the_grid).reshape(len(self._waves), 2, *self._waves[0].shape)
        return np.sum([kernels.band_products(own, wave) for own, wave in zip(of_each_ring, self._by_point)], axis=0)


def whole_level_ring(sights: Sights, window: Window) -> Rings:
    """For axes of one beta, on every level that the window reaches."""
    from scipy.sparse import csr_array

    beta = float(sights.beta[0])
    first, last = kernels.reached_levels(window.two_j, beta, window.levels)
    x = np.arange(first, last + 1)
    weights = gaussian_weights(window.two_j, window.two_j / 2 - sights.x, sights.sigma).tocoo()
    is_reached = (weights.col >= first) & (weights.col <= last)
    rows = weights.row[is_reached]
    columns = sights.axis_of_row[rows] * x.size + weights.col[is_reached] - first
    readout = csr_array((weights.data[is_reached], (rows, columns)), (sights.x.size, sights.beta.size * x.size))
    waves = [kernels.kravchuk_functions(window.two_j, beta, x, window.levels)]
    return Rings(waves, np.ones((sights.beta.size, 1)), sights.alpha, sights.alpha_variance, readout)


def is_smooth(beta: np.ndarray, window: Window) -> np.ndarray:
    reach = kernels.angular_reach(window.two_j, window.levels)
    return (beta > reach) & (np.sin(reach) < _STEEPEST * np.sin(beta))


def _scale(two_j: int, beta: Any) -> Any:
    return np.sqrt(two_j / 2) * np.sin(beta)


def _in_y(two_j: int, beta: Any, x: Any) -> Any:
    return (x - two_j * np.sin(beta / 2) ** 2) / _scale(two_j, beta)


def _bandwidth(window: Window, beta: float) -> float:
    """The highest frequency in y of the product of two waves."""
    reach = kernels.angular_reach(window.two_j, window.levels)
    return 2 * math.asin(math.sin(reach) / math.sin(beta)) * _scale(window.two_j, beta)


def _phase_per_cotangent(window: Window, frequency: float) -> float:
    """Level n is shifted by n cot(beta) / sqrt(j) in y."""
    return window.levels / math.sqrt(window.two_j / 2) * frequency


def rings_needed(window: Window, beta: np.ndarray) -> int:
    """For Chebyshev interpolation over these smooth axes, or one for each distinct beta if those are fewer."""
    phase = float(np.ptp(1 / np.tan(beta))) * _phase_per_cotangent(window, _bandwidth(window, beta.min()))
    distinct = np.unique(beta).size
    rings, error = 1, phase / 2
    while error > _INTERPOLATION_ERROR and rings < distinct:
        rings += 1
        error *= phase / (4 * rings)
    return rings


def _interpolation(window: Window, beta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """beta of the rings, and their shares [axis, ring]."""
    from numpy.polynomial.chebyshev import chebpts1, chebvander

    rings = rings_needed(window, beta)
    distinct, ring_of_axis = np.unique(beta, return_inverse=True)
    if rings == distinct.size:
        return distinct, np.eye(rings)[ring_of_axis]
    cotangents = 1 / np.tan(beta)
    middle, half_width = (cotangents.max() + cotangents.min()) / 2, np.ptp(cotangents) / 2
    nodes = chebpts1(rings)
    shares = chebvander((cotangents - middle) / half_width, rings - 1) @ np.linalg.inv(chebvander(nodes, rings - 1))
    return np.arctan2(1, middle + half_width * nodes), shares


def _settings(sights: Sights, window: Window, frequency: float) -> tuple[np.ndarray, np.ndarray]:
    """The axes that get a distribution of their own, and which of them each axis uses."""
    if sights.beta.size <= _MOST_SETTINGS:
        return np.arange(sights.beta.size), np.arange(sights.beta.size)
    angle_step = 2 * np.pi / (_ANGLES_PER_LEVEL * window.levels)
    content = [
        sights.alpha / angle_step,
        np.sqrt(sights.alpha_variance) / angle_step,
        _phase_per_cotangent(window, frequency) / np.tan(sights.beta) / _PHASE_STEP,
    ]
    _, axes, setting_of_axis = np.unique(np.rint(content), axis=1, return_index=True, return_inverse=True)
    return axes, setting_of_axis.ravel()


def _gaussian_readout(position: np.ndarray, sigma: np.ndarray, setting: np.ndarray, points: int) -> Any:
    """Unit Gaussians on the grids of the rows' settings. ``position`` and ``sigma`` count grid points."""
    from scipy.sparse import csr_array

    first = np.clip(np.ceil(position - _REACH * sigma), 0, points).astype(np.int64)
    taps = np.clip(np.floor(position + _REACH * sigma) + 1, first, points).astype(np.int64) - first
    require_memory(64.0 * taps.sum(), CONSUMER, "Use backprojection.")
    starts = np.concatenate([[0], np.cumsum(taps)])
    row = np.repeat(np.arange(position.size), taps)
    point = first[row] + np.arange(row.size) - starts[row]
    weights = np.exp(-0.5 * ((point - position[row]) / sigma[row]) ** 2) / (np.sqrt(2 * np.pi) * sigma[row])
    return csr_array((weights, setting[row] * points + point, starts), (position.size, (setting.max() + 1) * points))


class SmoothRings(Rings):
    """For axes on which P is smooth.

    Each row is a Gaussian sum over a periodic grid. Where the noise is too small for that to be exact, the
    Gaussians are widened, and P is sharpened by as much beforehand.
    """

    def __init__(self, sights: Sights, window: Window) -> None:
        from scipy.fft import next_fast_len

        two_j = window.two_j
        beta_of_row = sights.beta[sights.axis_of_row]
        sigma = sights.sigma / _scale(two_j, beta_of_row)
        bandwidth = _bandwidth(window, sights.beta.min())
        frequency = min(bandwidth, _REACH / max(sigma.min(), 1e-300))  # the highest that the noise lets through
        added_variance = max((_LEAST_BLUR / frequency) ** 2 - sigma.min() ** 2, 0.0)
        sigma = np.sqrt(sigma**2 + added_variance)

        extremes = (sights.beta.min(), sights.beta.max())
        ends = [_in_y(two_j, beta, x) for beta in extremes for x in kernels.reached_levels(two_j, beta, window.levels)]
        lowest, extent = min(ends), max(ends) - min(ends)
        period = extent + 2 * _REACH * math.sqrt(added_variance)
        self._coarse = next_fast_len(int(period * (bandwidth + frequency) / (2 * np.pi)) + 4, real=True)
        self._fine = next_fast_len(int(period * (frequency + _REACH / sigma.min()) / (2 * np.pi)) + 4, real=True)
        frequencies = 2 * np.pi / period * np.arange(int(frequency * period / (2 * np.pi)) + 1)
        self._gain = np.exp(added_variance * frequencies**2 / 2)
        step = period / self._coarse
        start = lowest - (period - extent) / 2

        axes, setting_of_axis = _settings(sights, window, frequency)
        betas, shares = _interpolation(window, sights.beta[axes])
        y = start + step * np.arange(self._coarse)
        waves = []
        for beta in betas:
            x = two_j * np.sin(beta / 2) ** 2 + _scale(two_j, beta) * y
            wave = kernels.kravchuk_functions(two_j, beta, x, window.levels) * (x >= 0)
            waves.append(wave * np.sqrt(_scale(two_j, beta)))

        fine_step = period / self._fine
        position = (_in_y(two_j, beta_of_row, sights.x) - start) / fine_step
        readout = _gaussian_readout(position, sigma / fine_step, setting_of_axis[sights.axis_of_row], self._fine)
        readout.resize(position.size, axes.size * self._fine)
        per_level = readout.multiply(1 / _scale(two_j, beta_of_row)[:, None]).tocsr()
        super().__init__(waves, shares, sights.alpha[axes], sights.alpha_variance[axes], per_level)

    def _filtered(self, values: np.ndarray, points: int) -> np.ndarray:
        from scipy.fft import irfft, rfft

        return irfft(rfft(values)[:, : self._gain.size] * self._gain, points) * (points / self._coarse)

    def _resampled(self, distributions: np.ndarray) -> np.ndarray:
        return self._filtered(distributions, self._fine)

    def _resampled_adjoint(self, weights: np.ndarray) -> np.ndarray:
        return self._filtered(weights, self._coarse)
