import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from spintomo import Claim
from spintomo.host.roles import HasItsOwnWords
from spintomo.moments.bounds import across_the_mean_spin, binomial_level, squared_contrast_across
from spintomo.moments.claim import ClaimFromTests
from spintomo.moments.narrow_variances import Bound
from spintomo.moments.tensors import pack
from spintomo.plugin import Evidence, Spin, Witness

from ._common import WINELAND, assumed_of, what_would_settle, where, wineland_test
from ._wordings import OF_BELL

_MEANING = (
    "W = -C sin θ + z cos²θ + sin²θ, for the contrast C and z = 4<Ja²>/N. Without Bell correlations it is not negative."
)
_AT_FULL_CONTRAST = "The fitted contrast exceeds 1, which no state has, so the witness takes it to be 1."
_LARGEST_LEVEL = 0.5  # no larger z can violate it
_LARGEST_SINE = 0.95  # beyond it no violation is worth having, and W would rest on the contrast alone


@dataclass(frozen=True, eq=False)
class _LeastLevel:
    """The z at which W is zero, as a `Bound`. W is cos²θ (z - this).

    The angle θ between the two settings is where W is least for the ``fitted`` spin, so its own error does not matter.
    """

    squared_contrast: Bound
    fitted: Spin

    def _contrast(self, spin: Spin, mixtures: np.ndarray) -> np.ndarray:
        return np.sqrt(np.maximum(self.squared_contrast(spin, mixtures), 0))

    def sine(self, mixtures: np.ndarray) -> np.ndarray:
        level = 2 * mixtures @ pack(self.fitted.second) / self.fitted.j
        room = 2 * (1 - np.minimum(level, _LARGEST_LEVEL))
        return np.minimum(self._contrast(self.fitted, mixtures) / room, _LARGEST_SINE)

    def __call__(self, spin: Spin, mixtures: np.ndarray) -> np.ndarray:
        sine = self.sine(mixtures)
        return (self._contrast(spin, mixtures) * sine - sine**2) / (1 - sine**2)


class Bell(Witness, HasItsOwnWords):
    """Bell correlations among the atoms, with trusted measurements (Schmied et al., arXiv:1604.06419)."""

    name = "bell"
    _wording: ClassVar = OF_BELL
    proves_entanglement = True
    chooses_its_quantity = True  # the two axes

    def claim(self, evidence: Evidence) -> Claim:
        weaker_test = wineland_test(evidence)  # which any violation passes too
        variances = evidence.moments.variances
        spin = variances.statistics.spin
        as_measured = _LeastLevel(squared_contrast_across, spin)
        at_full_contrast = _LeastLevel(binomial_level, spin)  # a mean spin that came out longer than j must not help

        # Each shot weighs as its atom number, which keeps the bound if that varies.
        test = variances.compare([as_measured, at_full_contrast], "mean square", across_the_mean_spin(variances))
        assert test is not None  # since there is a weaker test
        is_capped = test.against is at_full_contrast
        (sine,) = (at_full_contrast if is_capped else as_measured).sine(test.mixture[None])
        squared_cosine = 1 - sine**2
        margin = test.to_the_bound
        low, high = margin.interval(test.chance(evidence.false_alarm))
        second_axis = math.degrees(math.asin(sine))
        setting = (
            f"The witness uses {where(test)}, and the contrast stands in for a second axis {second_axis:.0f}° from it."
        )
        on_the_contrast = (_AT_FULL_CONTRAST,) if is_capped else ()
        return ClaimFromTests(
            squared_cosine * margin.value,
            error=squared_cosine * margin.error,
            interval=(squared_cosine * low, squared_cosine * high),
            p_value=test.p_value,
            significant=test.p_value < evidence.false_alarm,
            assumes=(*evidence.assumed_of_the_mean_spin, *assumed_of(test)),
            notes=(setting, *on_the_contrast, *what_would_settle(evidence, test)),
            meaning=_MEANING,
            tests={WINELAND: weaker_test.p_value},
        )
