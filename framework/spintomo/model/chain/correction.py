"""Undoing what the atoms and the counts went through, from the effects' moments.

Each effect maps the true (j, m) to a mean and adds a scatter. Going backward through them inverts
the means and carries the scatter along. That is unbiased where means and variances are linear in
the populations, as they are for anything that treats each atom alike, and holds to first order otherwise.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from spintomo.model.effects.contract import Effect
from spintomo.model.shots import Shots

from .chain import Chain, cannot_honour, require
from .cuts import noise_left_by_a_cut

Values = Any  # an array with one value for each row, or one number for all
_STEP = 0.5  # in j or m, for the slopes of a mean
_MOST_NEWTON_STEPS = 30
_SOLVED = 1e-10  # relative to j
_SMALLEST_DETERMINANT = 1e-9
_EXCESS_SIGMAS = 4  # by which the scatter of j must exceed its counting noise to count as real


@dataclass(frozen=True, eq=False)
class Counted:
    """j and m of each row, with the variances and the covariance that the effects have put into them."""

    j: np.ndarray
    m: np.ndarray
    j_variance: Values = 0.0
    m_variance: Values = 0.0
    covariance: Values = 0.0

    def reversed_where(self, sign: Values) -> "Counted":
        """As seen along the opposite axis, in the rows whose sign is -1."""
        return Counted(self.j, sign * self.m, self.j_variance, self.m_variance, sign * self.covariance)

    def variance_around(self, polarisation: Values) -> Values:
        """Of m - polarisation * j."""
        return self.m_variance - 2 * polarisation * self.covariance + polarisation**2 * self.j_variance


def seen_through(effect: Any, j: Values, m: Values) -> Counted:
    """The mean and scatter behind one effect, given the true j and m."""
    moments = effect.moments(j + m, j - m)
    up, down = np.asarray(moments.up), np.asarray(moments.down)
    both = np.asarray(moments.up_variance) + moments.down_variance
    return Counted(
        j=(up + down) / 2,
        m=(up - down) / 2,
        j_variance=(both + 2 * np.asarray(moments.covariance)) / 4,
        m_variance=(both - 2 * np.asarray(moments.covariance)) / 4,
        covariance=(np.asarray(moments.up_variance) - moments.down_variance) / 4,
    )


def passed_through(effect: Effect, before: Counted) -> Counted:
    """The mean and scatter behind one more effect, given those before it."""
    own = seen_through(effect, before.j, before.m)
    more_j, more_m = seen_through(effect, before.j + _STEP, before.m), seen_through(effect, before.j, before.m + _STEP)
    slopes = np.array([[more_j.j - own.j, more_m.j - own.j], [more_j.m - own.m, more_m.m - own.m]]) / _STEP
    carried = _carried(slopes, before)
    return Counted(
        own.j,
        own.m,
        j_variance=carried.j_variance + own.j_variance,
        m_variance=carried.m_variance + own.m_variance,
        covariance=carried.covariance + own.covariance,
    )


def _carried(slopes: np.ndarray, counted: Counted) -> Counted:
    """With the scatter taken through a linear map [2, 2, row] of (j, m)."""
    (a, b), (c, d) = slopes
    j_variance, m_variance, covariance = counted.j_variance, counted.m_variance, counted.covariance
    return Counted(
        counted.j,
        counted.m,
        j_variance=a * a * j_variance + 2 * a * b * covariance + b * b * m_variance,
        m_variance=c * c * j_variance + 2 * c * d * covariance + d * d * m_variance,
        covariance=a * c * j_variance + (a * d + b * c) * covariance + b * d * m_variance,
    )


def _inverse_slopes(effect: Effect, j: np.ndarray, m: np.ndarray, consumer: str) -> np.ndarray:
    """d(true j, m) / d(seen j, m) as [2, 2, row]."""
    more_j, less_j = seen_through(effect, j + _STEP, m), seen_through(effect, j - _STEP, m)
    more_m, less_m = seen_through(effect, j, m + _STEP), seen_through(effect, j, m - _STEP)
    j_by_j, m_by_j = (more_j.j - less_j.j) / (2 * _STEP), (more_j.m - less_j.m) / (2 * _STEP)
    j_by_m, m_by_m = (more_m.j - less_m.j) / (2 * _STEP), (more_m.m - less_m.m) / (2 * _STEP)
    determinant = j_by_j * m_by_m - j_by_m * m_by_j
    if not np.all(np.abs(determinant) > _SMALLEST_DETERMINANT):
        raise cannot_honour(
            consumer, effect, "for some shots, the true populations cannot be recovered from the mean counts"
        )
    return np.array([[m_by_m, -j_by_m], [-m_by_j, j_by_j]]) / determinant


def _invert_mean(effect: Effect, seen: Counted, consumer: str) -> tuple[np.ndarray, np.ndarray, Counted]:
    """The j and m whose mean is what was seen, by Newton's method, and the effect's moments there."""
    j, m = seen.j, seen.m
    tolerance = _SOLVED * (1 + np.abs(seen.j).max())
    for _ in range(_MOST_NEWTON_STEPS):
        expected = seen_through(effect, j, m)
        miss_j, miss_m = seen.j - expected.j, seen.m - expected.m
        if max(np.abs(miss_j).max(), np.abs(miss_m).max()) <= tolerance:
            return j, m, expected
        slopes = _inverse_slopes(effect, j, m, consumer)
        j = j + slopes[0, 0] * miss_j + slopes[0, 1] * miss_m
        m = m + slopes[1, 0] * miss_j + slopes[1, 1] * miss_m
    raise cannot_honour(
        consumer, effect, "for some shots, no true populations would give the measured counts on average"
    )


def _undo_one(effect: Effect, seen: Counted, consumer: str) -> Counted:
    j, m, own = _invert_mean(effect, seen, consumer)
    undone = Counted(
        j, m, seen.j_variance + own.j_variance, seen.m_variance + own.m_variance, seen.covariance + own.covariance
    )
    if j is seen.j and _keeps_means(effect, j, m):
        return undone
    return _carried(_inverse_slopes(effect, j, m, consumer), undone)


def _keeps_means(effect: Effect, j: np.ndarray, m: np.ndarray) -> bool:
    """Whether the effect only adds scatter, also next to these values."""
    for nearby_j, nearby_m in ((j[:1] + _STEP, m[:1]), (j[:1], m[:1] + _STEP)):
        seen = seen_through(effect, nearby_j, nearby_m)
        if not np.allclose([seen.j, seen.m], [nearby_j, nearby_m], rtol=_SOLVED, atol=_SOLVED):
            return False
    return True


def undo(effects: Sequence[Effect], counted: Counted, consumer: str) -> Counted:
    """Each row's j and m before these effects, as far as they can be told, and their scatter."""
    require(effects, "moments", consumer)
    for effect in reversed(effects):
        counted = _undo_one(effect, counted, consumer)
    return counted


def mean_seen(effects: Sequence[Effect], j: np.ndarray, m: np.ndarray, consumer: str) -> tuple[np.ndarray, np.ndarray]:
    """The means of j and m behind these effects."""
    require(effects, "moments", consumer)
    for effect in effects:
        seen = seen_through(effect, j, m)
        j, m = seen.j, seen.m
    return j, m


def scatter_at(chain: Chain, j: np.ndarray, m: np.ndarray, consumer: str) -> Counted:
    """What is left in a corrected shot whose true values are j and m."""
    effects = (*chain.atoms, *chain.counts)
    return undo(effects, Counted(*mean_seen(effects, j, m, consumer)), consumer)


def _allowing_for_a_cut(counted: Counted, shots: Shots) -> Counted:
    """A cut on the counted j narrows its noise, and with it the part of the noise of m that follows it."""
    stated = float(np.average(np.broadcast_to(counted.j_variance, len(shots)), weights=shots.count))
    left = noise_left_by_a_cut(shots, counted.j, stated)
    if left is None:
        return counted
    m_per_j = counted.covariance / np.maximum(counted.j_variance, _SOLVED)
    return Counted(
        j=counted.j - left.mean,
        m=counted.m - m_per_j * left.mean,
        j_variance=left.share * counted.j_variance,
        m_variance=counted.m_variance - (1 - left.share) * m_per_j * counted.covariance,
        covariance=left.share * counted.covariance,
    )


def correct(shots: Shots, effects: Sequence[Effect], consumer: str) -> Counted:
    """`undo` for measured shots. If j is the same in every row though counting scatters it, it is nominal and exact."""
    counted = undo(effects, Counted(shots.j, shots.m), consumer)
    is_nominal = not np.ptp(shots.j) and np.any(counted.j_variance > _SOLVED)
    if not is_nominal:
        return _allowing_for_a_cut(counted, shots)
    expected_j, _ = mean_seen(effects, shots.j, counted.m, consumer)
    counted = undo(effects, Counted(expected_j, shots.m), consumer)
    return Counted(shots.j, counted.m, m_variance=counted.m_variance)


def true_spin_variance(counted: Counted, count: np.ndarray) -> tuple[float, float]:
    """The variance of j that miscounting does not explain, or zero; and its share of the whole."""
    mean = np.average(counted.j, weights=count)
    whole = np.average((counted.j - mean) ** 2, weights=count)
    miscount = np.average(np.broadcast_to(counted.j_variance, count.shape), weights=count)
    if whole <= miscount * (1 + _EXCESS_SIGMAS * np.sqrt(2 / count.sum())) + 1e-12:
        return 0.0, 0.0
    return float(whole - miscount), float(1 - miscount / whole)
