"""How much counting noise is left in j after the shots were selected by their counted atom number.

Let a share t of the uncut variance of j be real. For Gaussians, the noise of a shot that was counted at j has the mean
(1 - t) (j - centre), and the variance t times the stated one. So a cut leaves the variance

    (1 - t)^2 observed + t stated.

`read_shots` remembers the shots before its cut, which give t. After any other cut, t is taken to be the one that
leaves the least noise, so that too little is removed and never too much.
"""

from typing import NamedTuple

import numpy as np

from spintomo.model.shots import Shots

_CROWDED_END = 40  # shots within half the noise of the extreme j; a Gaussian tail has about five
_CROWDED_SHARE = 0.002  # a cut that leaves fewer there has changed nothing
_NARROW_SIGMAS = 3  # by which j must scatter less than its noise alone would
_HIDES_WHOLE_ATOMS = 0.1  # variance of j; with less, whole counts may all sit on the extreme j
_NEARBY = 2  # standard deviations of the noise beyond the cut, from which shots could have been counted into it
_FEWEST_NEARBY_SHOTS = 200
_SAME_ORDER = 0.95  # correlation of the counted and the corrected j, from which a cut on one is a cut on the other
_NEWTON_STEPS = 20
_GRID = np.linspace(-1, 1, 201)


class NoiseLeft(NamedTuple):
    """The ``share`` of the stated variance of j that is left, and the ``mean`` that the cut has given the noise."""

    share: float
    mean: float = 0.0


def _log_density_near(positions: np.ndarray, count: np.ndarray) -> tuple[float, float]:
    """a and b of the density exp(a x + b x^2) on -1 to 1 that has the mean and the mean square of these positions."""
    powers = np.array([_GRID, _GRID**2])
    wanted = np.array([positions, positions**2]) @ count / count.sum()
    coefficients = np.zeros(2)
    for _ in range(_NEWTON_STEPS):
        exponents = coefficients @ powers
        density = np.exp(exponents - exponents.max())
        miss = wanted - np.average(powers, axis=1, weights=density)
        coefficients += np.linalg.lstsq(np.cov(powers, aweights=density, ddof=0), miss)[0]
    return coefficients[0], coefficients[1]


def _from_the_uncut_shots(shots: Shots, j: np.ndarray, observed: float, stated: float) -> NoiseLeft | None:
    """Only those near the cut count, so that failed shots far from it do no harm."""
    if shots._history.before_the_cut is None or not observed:
        return None
    uncut_j, uncut_count = shots._history.before_the_cut
    (raw_variance, covariance), _ = np.cov([shots.j, j], aweights=shots.count, ddof=0)
    if covariance < _SAME_ORDER * np.sqrt(raw_variance * observed):
        return None
    atoms_per_count = covariance / raw_variance
    middle = (shots.j.max() + shots.j.min()) / 2
    half_width = atoms_per_count * np.ptp(shots.j) / 2 + _NEARBY * np.sqrt(stated)
    positions = atoms_per_count * (uncut_j - middle) / half_width
    is_nearby = np.abs(positions) <= 1
    nearby_shots = uncut_count[is_nearby].sum()
    if nearby_shots < _FEWEST_NEARBY_SHOTS or nearby_shots <= (1 + _CROWDED_SHARE) * shots.total:
        return None
    linear, quadratic = _log_density_near(positions[is_nearby], uncut_count[is_nearby])

    miscounted_share = float(np.clip(-2 * quadratic * stated / half_width**2, 0, 1))  # which is 1 - t
    share = miscounted_share**2 * observed / stated + 1 - miscounted_share
    mean_position = atoms_per_count * (shots.mean_j - middle) / half_width
    slope_of_the_log_density = (linear + 2 * quadratic * mean_position) / half_width
    return NoiseLeft(min(share, 1.0), mean=-stated * slope_of_the_log_density)


def _looks_cut(j: np.ndarray, count: np.ndarray, observed: float, stated: float) -> bool:
    """Whether j ends more abruptly, or scatters less, than its counting noise allows."""
    half_the_noise = np.sqrt(stated) / 2
    at_the_ends = count[j < j.min() + half_the_noise].sum(), count[j > j.max() - half_the_noise].sum()
    ends_abruptly = max(at_the_ends) > max(_CROWDED_END, _CROWDED_SHARE * count.sum())
    is_too_narrow = observed < stated * np.exp(-_NARROW_SIGMAS * np.sqrt(2 / count.sum()))
    return bool(ends_abruptly or is_too_narrow)


def noise_left_by_a_cut(shots: Shots, j: np.ndarray, stated: float) -> NoiseLeft | None:
    """``j`` is the corrected one, and ``stated`` the variance of its noise. None if there was no cut."""
    if stated < _HIDES_WHOLE_ATOMS:
        return None
    observed = float(np.cov(j, aweights=shots.count, ddof=0))
    known = _from_the_uncut_shots(shots, j, observed, stated)
    if known is not None:
        return known
    is_occupied = shots.count > 0
    if not _looks_cut(j[is_occupied], shots.count[is_occupied], observed, stated):
        return None
    least_share = observed / stated if observed < stated / 2 else 1 - stated / (4 * observed)
    return NoiseLeft(least_share)
