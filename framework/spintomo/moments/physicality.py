"""Whether any state of any atoms has the measured moments. If none has, the noise or the counts are wrong."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from spintomo.model.values import angles, tangents

from .bounds import across_the_mean_spin, squared_contrast_across
from .entanglement import is_below_every_curve
from .held_out import HeldOutMoments
from .narrow_variances import Bound, NarrowVariances
from .spin_statistics import Figure, Spin, SpinStatistics
from .tensors import pack

_FALSE_ALARM = 1e-3  # of each test; pure states lie on the edge of several
_ROUNDING = 1e-7  # relative to j^2, for infinite data
_IN_THE_PLANE = 1 - 1e-4  # share of a mixture
_TOO_NARROW = "The stated noise may be too large, the detector's gain below one, or any given mean spin too long."
_TOO_LONG = "Check the atom number, the angles and the detector's gain, and any given mean spin."


@dataclass(frozen=True)
class Impossibility:
    finding: str
    likely_cause: str

    def __str__(self) -> str:
        return f"No state gives these data: {self.finding}. {self.likely_cause}"


_NEGATIVE = Impossibility("with the stated noise removed, a variance is negative", _TOO_NARROW)
_TOO_CERTAIN = Impossibility("the variances across the mean spin break the uncertainty relation", _TOO_NARROW)
_TOO_SQUEEZED = Impossibility("the variance is smaller than any state with this mean spin has", _TOO_NARROW)
_LONGER_THAN_J = Impossibility("the mean spin is longer than j", _TOO_LONG)
_TOO_LARGE = Impossibility("<J²> exceeds j(j+1)", f"The stated noise may be too small. {_TOO_LONG}")
_OTHER_MEAN_SPIN = Impossibility("the axes measure another mean spin than the given one", "Check it, or leave it out.")


def _is_negative(statistics: SpinStatistics, margin: Figure) -> bool:
    return statistics.measure(margin).upper(_FALSE_ALARM) < -_ROUNDING * statistics.j**2


def _lies_below(variances: NarrowVariances, bound: Bound, is_tested: np.ndarray) -> bool:
    """Only measured variances count: noise that nobody stated can push a fitted one anywhere."""
    test = variances.measured([bound], "variance", is_tested)
    if test is None or test.to_the_bound.value >= -_ROUNDING * variances.statistics.j:
        return False
    return test.to_the_bound.upper(test.chance(_FALSE_ALARM)) < -_ROUNDING * variances.statistics.j


def _measured_length_squared(spin: Spin) -> float:
    return float(np.trace(spin.mean_outer))


def exceeds_the_largest_total(statistics: SpinStatistics) -> bool:
    """Whether <J^2> is beyond j(j+1). A single atom has m^2 = 1/4 along any axis, so its angles would be to blame."""
    if statistics.largest_j < 1 or not (statistics.measures_total or statistics.geometry.sees_whole_plane):
        return False

    def margin(spin: Spin) -> float:
        unseen = 0.0 if statistics.measures_total else spin.length_squared - _measured_length_squared(spin)
        return spin.largest_total - float(np.trace(spin.second)) - unseen

    return _is_negative(statistics, margin)


def _faults_of_the_length(statistics: SpinStatistics) -> Iterator[Impossibility]:
    if _is_negative(statistics, lambda spin: spin.j**2 - _measured_length_squared(spin)):
        yield _LONGER_THAN_J
    if exceeds_the_largest_total(statistics):
        yield _TOO_LARGE
    if not statistics.premises.mean_spin:
        return
    if _is_negative(statistics, lambda spin: spin.length_squared - _measured_length_squared(spin)):
        yield _OTHER_MEAN_SPIN
    sees_all_of_it = statistics.geometry.plane is None and statistics.mean_basis.shape[1] == 3
    if sees_all_of_it and _is_negative(statistics, lambda spin: _measured_length_squared(spin) - spin.length_squared):
        yield _OTHER_MEAN_SPIN


def _directions_across(statistics: SpinStatistics) -> np.ndarray | None:
    """Two perpendicular ones, if the mean spin along the third is known, and every variance between them."""
    plane = statistics.geometry.plane
    if plane is not None and statistics.premises.mean_spin is None:
        return None
    across = np.array(tangents(*angles(statistics.spin.mean))) if plane is None else plane.frame[:2]
    between = across.sum(axis=0) / math.sqrt(2)
    return across if statistics.determined_variances(np.array([*across, between])).all() else None


def _breaks_the_uncertainty_relation(variances: NarrowVariances) -> bool:
    """V1 + V2 >= |<J3>| for three perpendicular axes; and V V' >= |<J across the axis>|^2 / 4 for some other V'."""
    statistics = variances.statistics
    across = _directions_across(statistics)
    if across is None or statistics.largest_j < 1:
        return False

    def along_the_normal(spin: Spin) -> float:
        return max(spin.length_squared - float(np.trace(across @ spin.mean_outer @ across.T)), 0.0)

    def sum_less_the_bound(spin: Spin) -> float:
        return float(np.trace(across @ spin.covariance @ across.T)) - math.sqrt(along_the_normal(spin))

    if _is_negative(statistics, sum_less_the_bound):
        return True

    _, directions = np.linalg.eigh(across @ statistics.spin.covariance @ across.T)
    wide = directions[:, -1] @ across
    widest_level = 2 * statistics.measure(lambda spin: spin.variance(wide)).upper(_FALSE_ALARM) / statistics.j
    if not 1 < widest_level < math.inf:
        return False
    in_the_plane = pack(across.T @ across)

    def bound(spin: Spin, mixtures: np.ndarray) -> np.ndarray:
        return np.full(len(mixtures), along_the_normal(spin) / spin.j**2 / widest_level)

    lies_in_the_plane = variances.levels("variance").mixtures @ in_the_plane > _IN_THE_PLANE
    return _lies_below(variances, bound, variances.windows.is_local & lies_in_the_plane)


def _is_too_squeezed(variances: NarrowVariances, false_alarm: float) -> bool:
    """Whether even the limits on which a claim would rest lie below Sørensen and Mølmer's curve for all the atoms."""
    statistics = variances.statistics
    test = variances.measured([squared_contrast_across], "variance", across_the_mean_spin(variances))
    if test is None or statistics.fit.shots.infinite or test.p_value >= false_alarm:
        return False
    chance = test.chance(false_alarm)
    variance = statistics.j / 2 * test.level.upper(chance)
    squared_contrast = statistics.measure(lambda spin: float(squared_contrast_across(spin, test.mixture))).lower(chance)
    mean_spin = statistics.j * math.sqrt(max(squared_contrast, 0))
    return is_below_every_curve(variance, mean_spin, statistics.j, statistics.largest_j)


def _faults(moments: HeldOutMoments, false_alarm: float) -> Iterator[Impossibility]:
    variances = moments.variances
    if _lies_below(variances, lambda _, mixtures: np.zeros(len(mixtures)), variances.windows.is_local):
        yield _NEGATIVE
    yield from _faults_of_the_length(moments.of_all_shots)
    if _breaks_the_uncertainty_relation(variances):
        yield _TOO_CERTAIN
    if moments.largest_j >= 1 and _is_too_squeezed(variances, false_alarm):
        yield _TOO_SQUEEZED


def find_impossibility(moments: HeldOutMoments, false_alarm: float) -> Impossibility | None:
    """The first law of all states that the shots break, if there is one."""
    return next(_faults(moments, false_alarm), None)
