import math
from typing import ClassVar

import numpy as np

from spintomo import Claim, InputError
from spintomo.host.roles import HasItsOwnWords
from spintomo.moments.bounds import across_the_mean_spin, squared_contrast_across
from spintomo.moments.claim import ClaimFromTests
from spintomo.moments.tensors import pack
from spintomo.plugin import Evidence, Spin, Witness

from ._common import WINELAND, assumed_of, what_would_settle, where, wineland_test
from ._wordings import OF_BELL

_MEANING = (
    "W = -C sin θ + z cos²θ + sin²θ, for the contrast C and z = 4<Ja²>/N. Without Bell correlations it is not negative."
)
_WITHOUT_SQUEEZING = (
    "Bell correlations imply spin squeezing, and the shots show none, so the fitted contrast must be too high. "
    "Measure along the mean spin."
)
_LARGEST_LEVEL = 0.5  # no larger z can violate it
_LARGEST_SINE = 0.95  # beyond it no violation is worth having, and W would rest on the contrast alone


def _contrast(spin: Spin, mixtures: np.ndarray) -> np.ndarray:
    return np.sqrt(np.maximum(squared_contrast_across(spin, mixtures), 0))


def _least_level(sine: np.ndarray, spin: Spin, mixtures: np.ndarray) -> np.ndarray:
    """The z at which W is zero, for settings that are an angle of this sine apart."""
    return (_contrast(spin, mixtures) * sine - sine**2) / (1 - sine**2)


def _best_sine(contrast: np.ndarray, level: np.ndarray) -> np.ndarray:
    """Of the angle θ between the two settings at which W is least, for z = ``level``."""
    room = 2 * (1 - np.minimum(level, _LARGEST_LEVEL))
    return np.minimum(contrast / room, _LARGEST_SINE)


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

        def sine_for(mixtures: np.ndarray) -> np.ndarray:
            return _best_sine(_contrast(spin, mixtures), 2 * mixtures @ pack(spin.second) / spin.j)

        def bound(moved: Spin, mixtures: np.ndarray) -> np.ndarray:
            """W is cos²θ (z - this). The angle is where W is least, so its own error does not matter."""
            return _least_level(sine_for(mixtures), moved, mixtures)

        # Each shot weighs as its atom number, which keeps the bound if that varies.
        test = variances.compare([bound], "mean square", across_the_mean_spin(variances))
        assert test is not None  # since there is a weaker test
        if test.p_value < evidence.false_alarm <= weaker_test.p_value:
            raise InputError(_WITHOUT_SQUEEZING)
        (sine,) = sine_for(test.mixture[None])
        squared_cosine = 1 - sine**2
        margin = test.to_the_bound
        low, high = margin.interval(test.chance(evidence.false_alarm))
        second_axis = math.degrees(math.asin(sine))
        setting = (
            f"The witness uses {where(test)}, and the contrast stands in for a second axis {second_axis:.0f}° from it."
        )
        return ClaimFromTests(
            squared_cosine * margin.value,
            error=squared_cosine * margin.error,
            interval=(squared_cosine * low, squared_cosine * high),
            p_value=test.p_value,
            significant=test.p_value < evidence.false_alarm,
            assumes=(*evidence.assumed_of_the_mean_spin, *assumed_of(test)),
            notes=(setting, *what_would_settle(evidence, test)),
            meaning=_MEANING,
            tests={WINELAND: weaker_test.p_value},
        )
