"""The depth of entanglement that the shots certify, near a coherent state or near a Dicke state.

Both bounds are convex in the squared polarisation, so they hold for a mixture of axes as they do for one.
"""

import math
from dataclasses import dataclass

import numpy as np

from .bounds import spin_inequality_test, squared_contrast_across
from .entanglement import dicke_depth, entanglement_depth
from .held_out import HeldOutMoments
from .narrow_variances import NarrowTest
from .spin_statistics import Spin, SpinStatistics
from .statistic import Statistic
from .tensors import IDENTITY, pack

_POLARISED = 0.5  # share of j, from which the mean spin serves better than the second moments across the axis


@dataclass(frozen=True, eq=False)
class CertifiedDepth:
    """At least so many ``atoms`` are entangled, by a ``test`` along an ``axis``. ``margin`` is negative if any are."""

    atoms: int
    axis: np.ndarray
    uses_mean_spin: bool
    margin: Statistic
    test: NarrowTest


def _most_variance(test: NarrowTest, j: float, chance: float) -> float:
    """Its upper limit. A value that came out negative counts as zero, and so earns no greater depth."""
    return j / 2 * (test.level.upper(chance) + max(-test.level.value, 0.0))


def _near_coherent(statistics: SpinStatistics, test: NarrowTest, false_alarm: float, only: float | None) -> int:
    chance = test.chance(false_alarm / 2)
    squared_contrast = statistics.measure(lambda spin: float(squared_contrast_across(spin, test.mixture)))
    mean_spin = statistics.j * math.sqrt(max(squared_contrast.lower(chance), 0))
    return entanglement_depth(_most_variance(test, statistics.j, chance), mean_spin, statistics.j, only)


def _near_dicke(statistics: SpinStatistics, test: NarrowTest, false_alarm: float, only: float | None) -> int:
    chance = test.chance(false_alarm / 2)

    def pairs(spin: Spin) -> float:
        return spin.j_squared - spin.j / 2

    def correlation_if_symmetric(spin: Spin) -> float:
        return float(spin.largest_total - test.mixture @ pack(spin.second) - spin.j) / pairs(spin)

    def measured_correlation(spin: Spin) -> float:
        return float((IDENTITY - test.mixture) @ pack(spin.second) - spin.j) / pairs(spin)

    figures = [correlation_if_symmetric]  # which no state exceeds, whatever noise was not stated
    if statistics.measures_total:
        figures.append(measured_correlation)
    correlation = min(statistics.measure(figure).lower(chance) for figure in figures)
    level = _most_variance(test, statistics.j, chance) / statistics.j
    return dicke_depth(level, correlation, statistics.j, pairs(statistics.spin), statistics.largest_j, only)


def certified_depth(moments: HeldOutMoments, false_alarm: float, *, only: float | None = None) -> CertifiedDepth | None:
    """Return a lower confidence bound on the entanglement depth, or None if the axes allow none.

    moments: the moments of the shots, all of which are used.
    false_alarm: the probability that the bound is too high. The variance and the spin across it each get half.
    only: a depth to test alone, which is faster than the search.
    """
    statistics = moments.of_all_shots
    if statistics.largest_j < 1:
        return None
    is_polarised = statistics.spin.length_squared > (_POLARISED * statistics.j) ** 2
    knows_total = statistics.measures_total or statistics.premises.symmetric
    test = moments.wineland_test if is_polarised or not knows_total else None
    uses_mean_spin = test is not None
    if test is None and knows_total:
        test = spin_inequality_test(moments.variances, only_local=True)
    if test is None:
        return None

    atoms = 1
    if test.p_value < false_alarm:  # which decides between one atom and more
        bound = _near_coherent if uses_mean_spin else _near_dicke
        atoms = max(2, min(bound(statistics, test, false_alarm, only), round(2 * statistics.largest_j)))
    return CertifiedDepth(atoms, test.axis, uses_mean_spin, test.to_the_bound, test)
