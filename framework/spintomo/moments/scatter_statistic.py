"""A measured variance, with limits from the χ² distribution.

A sum of squares seldom comes out very low, so a Gaussian of the same width would waste much of the evidence in a few
shots. The cube root of the sum is nearly Gaussian (Wilson and Hilferty, PNAS 17, 684, 1931), and errs on the safe side.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .statistic import Statistic, sigmas_for

_TINY = 1e-300
_DOUBLINGS = 60  # of a shift, after which no limit exists


def sigmas_of_a_shift(shift: Any, total: Any, dof: Any, other_variance: Any, step: Any) -> Any:
    """By how many standard deviations a measured sum of squares lies below a true one of ``total + shift``.

    ``other_variance`` is that of whatever it is compared with, and ``step`` what one rare outcome changes.
    """
    truth = np.maximum(total + shift, _TINY)
    cube_root_variance = 2 / (9 * dof)
    from_one = np.abs(1 - np.cbrt(np.maximum(total, 0) / truth)) / np.sqrt(cube_root_variance)
    # The cube root has its mean a little below one. Near there, half the distance keeps the sigmas' sign.
    of_the_squares = np.maximum(from_one - np.sign(shift) * np.sqrt(cube_root_variance), from_one / 2)
    of_the_squares = np.minimum(of_the_squares, 2 * from_one)
    equivalent_variance = (shift / np.maximum(of_the_squares, 1e-100)) ** 2
    return shift / np.sqrt(equivalent_variance + other_variance + step * np.abs(shift) + _TINY)


@dataclass(frozen=True)
class ScatterStatistic(Statistic):
    """A sum of squares with ``dof`` degrees of freedom, less an ``offset`` that has the ``other_variance``."""

    offset: float = 0.0
    dof: float = math.inf
    other_variance: float = 0.0

    @classmethod
    def of(
        cls, value: float, total: float, dof: float, other_variance: float, step: float, systematic: float
    ) -> "ScatterStatistic":
        curvature = 2 / dof
        variance = curvature * total**2 + other_variance
        slope = 2 * curvature * total + _TINY
        return cls(value, variance, slope, curvature, step, systematic, 0.0, total - value, dof, other_variance)

    def _sigmas_below(self, truth: float) -> float:
        other_variance = self.other_variance + self.systematic**2
        return float(
            sigmas_of_a_shift(truth - self.value, self.value + self.offset, self.dof, other_variance, self.step)
        )

    def _limit(self, chance: float, side: int) -> float:
        from scipy.optimize import brentq

        def excess(distance: float) -> float:
            return side * self._sigmas_below(self.value + side * distance) - sigmas_for(chance)

        distance = self.error
        for _ in range(_DOUBLINGS):
            if excess(distance) > 0:
                return self.value + side * brentq(excess, 0, distance, xtol=1e-9 * distance)
            distance *= 2
        return side * math.inf

    def upper(self, chance: float) -> float:
        return self._limit(chance, 1)

    def lower(self, chance: float) -> float:
        return self._limit(chance, -1)

    def p_value_below(self, bound: float) -> float:
        return math.erfc(self._sigmas_below(bound) / math.sqrt(2)) / 2

    def p_value_above(self, bound: float) -> float:
        return math.erfc(-self._sigmas_below(bound) / math.sqrt(2)) / 2

    def negated(self) -> Statistic:
        return Statistic(-self.value, self.variance, -self.slope, self.curvature, self.step, self.systematic)
