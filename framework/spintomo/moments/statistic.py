"""A measured number with limits that hold for few shots too.

The scatter of a variance, or of a rare outcome, shrinks with the value itself: a sample that comes out
low also looks precise. So a limit asks how the shots would scatter if the truth lay at that limit, as
Wilson's interval does for a proportion.
"""

import math
from dataclasses import dataclass, replace
from statistics import NormalDist

from spintomo.tomography.unseen import UNSEEN_SHOTS

_GAUSSIAN = NormalDist()
_SPARE_SIGMAS = 1.0  # beyond the threshold, so that the shots that are asked for succeed five times in six


def sigmas_for(chance: float) -> float:
    """The multiple of a standard error that is exceeded, on one side, with this chance."""
    return -_GAUSSIAN.inv_cdf(chance)


@dataclass(frozen=True)
class Statistic:
    """A Statistic is a measured ``value`` together with a model of its sampling variance.

    If the true value were ``value + s``, that variance would be ``variance + slope s + curvature s^2``.

    It is never taken as less than ``variance``. Rare outcomes add ``step |s|``, where ``step`` is what one
    of them changes. ``systematic`` is a standard error that more shots do not shrink, and ``bias`` a bound.
    """

    value: float
    variance: float
    slope: float = 0.0
    curvature: float = 0.0
    step: float = 0.0
    systematic: float = 0.0
    bias: float = 0.0

    @property
    def error(self) -> float:
        """This is the standard error, which allows for rare outcomes that were not seen."""
        return math.hypot(max(math.sqrt(self.variance), UNSEEN_SHOTS * self.step), self.systematic)

    def negated(self) -> "Statistic":
        """Return the statistic of minus the quantity."""
        return replace(self, value=-self.value, slope=-self.slope)

    def upper(self, chance: float) -> float:
        """Return the upper confidence limit that fails with the probability ``chance``; infinite for too few shots."""
        squared_sigmas = sigmas_for(chance) ** 2
        at_the_value = self.variance + self.systematic**2

        def shift(slope: float, curvature: float) -> float:
            """The root of s^2 = sigmas^2 (at_the_value + slope s + curvature s^2)."""
            leading = 1 / squared_sigmas - curvature
            if leading <= 0:
                return math.inf
            return (slope + math.sqrt(slope**2 + 4 * leading * at_the_value)) / (2 * leading)

        growing = shift(self.slope + self.step, self.curvature) if self.slope > 0 else 0.0
        return self.value + self.bias + max(growing, shift(self.step, 0.0))

    def lower(self, chance: float) -> float:
        """Return the lower confidence limit that fails with the probability ``chance``."""
        return -self.negated().upper(chance)

    def interval(self, chance: float) -> tuple[float, float]:
        """Return the confidence interval whose two ends each fail with the probability ``chance``."""
        return self.lower(chance), self.upper(chance)

    def p_value_below(self, bound: float) -> float:
        """Return the p-value for the null hypothesis that the true value is at least ``bound``."""
        shift = bound - self.value - self.bias
        variance = self.variance + self.systematic**2 + self.step * abs(shift)
        if shift > 0 and self.slope > 0:
            variance += self.slope * shift + self.curvature * shift**2
        if not variance:
            return 1.0
        return math.erfc(shift / math.sqrt(2 * variance)) / 2

    def p_value_above(self, bound: float) -> float:
        """Return the p-value for the null hypothesis that the true value is at most ``bound``."""
        return self.negated().p_value_below(-bound)

    def factor_for_showing_below(self, bound: float, chance: float) -> float:
        """Return how many times the shots would show that this value is below ``bound``; infinite if none would."""
        margin = bound - self.value - self.bias
        allowed_variance = (margin / (sigmas_for(chance) + _SPARE_SIGMAS)) ** 2 - self.systematic**2
        if margin <= 0 or allowed_variance <= 0:
            return math.inf
        growth = self.slope * margin + self.curvature * margin**2 if self.slope > 0 else 0.0
        return (self.variance + self.step * margin + growth) / allowed_variance
