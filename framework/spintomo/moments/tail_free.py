"""P-values that assume nothing of the outcomes but their range."""

from dataclasses import replace

import numpy as np

from spintomo.model.chain.stated_errors import shifted_noises
from spintomo.tomography.corrected import CorrectedShots
from spintomo.tomography.determination import span_of

from .geometry import AxisGeometry
from .spin_statistics import Figure, Spin, SpinStatistics
from .tensors import pack, unpack

_LEAST_VARIANCE = 0.05  # for the weights; shots that all agree would otherwise outweigh all others
_LEAST_SHARE = 0.02  # of the largest variance, likewise; a pilot's ellipse may dip too far
_RELATIVE_STEP = 1e-3
_STAKES = 0.9 * 0.5 ** np.arange(20)  # shares of the largest safe bet; the best one is within a factor of two


def tail_free_p_value(terms: np.ndarray, count: np.ndarray, largest: float) -> float:
    """For independent terms of at most ``largest``, whose means add up to zero or more under the null.

    The product of 1 - stake x term / largest then has a mean of at most one, for any stake below one,
    however the terms are distributed. So has its average over stakes, and Markov's inequality does the rest.
    """
    from scipy.special import logsumexp

    if largest <= 0:
        return 0.0 if count @ terms < 0 else 1.0
    log_winnings = [count @ np.log1p(-stake * np.minimum(terms / largest, 1)) for stake in _STAKES]
    return float(np.exp(-max(logsumexp(log_winnings) - np.log(_STAKES.size), 0.0)))


def are_exact_counts(statistics: SpinStatistics) -> bool:
    """Whether every outcome is a level of one spin, and nothing that was stated has an error."""
    corrected = statistics.fit.rows.corrected
    counted, chain = corrected.as_set, corrected.chain
    premises = statistics.premises
    if statistics.fit.shots.infinite or chain.atoms or chain.counts or np.ptp(counted.j) or premises.phase_symmetric:
        return False
    is_on_the_lattice = np.abs(counted.m).max() <= statistics.j and not np.any((counted.j - counted.m) % 1)
    return bool(is_on_the_lattice and not premises.mean_spin_error and not shifted_noises(corrected.noise))


def _slopes(figure: Figure, pilot: Spin) -> tuple[np.ndarray, np.ndarray]:
    """Of a linear figure at the pilot: by <J>, and by the packed second moments around the pilot's mean spin."""
    step = _RELATIVE_STEP * pilot.j

    def change(shift: np.ndarray, spread: np.ndarray) -> float:
        mean = pilot.mean + shift
        second = pilot.second + unpack(spread) + np.outer(pilot.mean, shift) + np.outer(shift, pilot.mean)
        mean_outer = np.outer(mean, mean)
        moved = replace(pilot, mean=mean, mean_outer=mean_outer, covariance=second - mean_outer, second=second)
        return figure(moved) - figure(pilot)

    by_mean = [change(step * unit, np.zeros(6)) for unit in np.eye(3)]
    by_spread = [change(np.zeros(3), step * unit) for unit in np.eye(6)]
    return np.array(by_mean) / step, np.array(by_spread) / step


def _unbiased_weights(design: np.ndarray, shots: np.ndarray, variance: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Of one shot on each axis, with the least variance, for ``wanted . x`` from shots of the means ``design @ x``."""
    basis = span_of(design[shots > 0])
    within = design @ basis
    information = within.T @ ((shots / variance)[:, None] * within)
    return within @ np.linalg.lstsq(information, wanted @ basis)[0] / variance


def tail_free_p_value_of(figure: Figure, pilot: Spin, rows: CorrectedShots, count: np.ndarray) -> float:
    """From one bounded term for each of the ``count`` shots of the rows. The pilot sets their centres and weights."""
    axes = rows.axes
    geometry = AxisGeometry.of(axes)
    shots = np.bincount(axes.of_row, count, len(axes))
    variance = geometry.whole_second @ pack(pilot.covariance)
    variance = variance.clip(max(_LEAST_VARIANCE, _LEAST_SHARE * variance.max()))
    centre = geometry.first @ pilot.mean

    # The squares are taken around the centre of each axis, which leaves a part that is linear in <J>.
    by_mean, by_spread = _slopes(figure, pilot)
    quadratic = _unbiased_weights(geometry.whole_second, shots, variance**2, by_spread)
    covariance_of_the_axes = unpack(geometry.whole_second) - geometry.first[:, :, None] * geometry.first[:, None, :]
    in_the_squares = 2 * (shots * quadratic) @ (covariance_of_the_axes @ pilot.mean)
    linear = _unbiased_weights(geometry.first, shots, variance, by_mean - in_the_squares)
    expected_square = geometry.whole_second @ pack(pilot.second) - centre**2

    def term(residual: np.ndarray, axis: np.ndarray | slice) -> np.ndarray:
        deviation = linear[axis] * residual + quadratic[axis] * (residual**2 - expected_square[axis])
        return figure(pilot) / count.sum() + deviation

    ends = np.array([-pilot.j - centre, pilot.j - centre])
    vertex = np.clip(-linear / np.where(quadratic == 0, 1, 2 * quadratic), *ends)
    largest = term(np.vstack([ends, vertex]), slice(None))[:, shots > 0].max()
    terms = term(rows.counted.m - centre[axes.of_row], axes.of_row)
    return tail_free_p_value(terms, count, float(largest))
