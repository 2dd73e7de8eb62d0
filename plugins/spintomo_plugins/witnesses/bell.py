import math

import numpy as np

from spintomo import Claim
from spintomo.plugin import Evidence, Spin, Witness

from ._common import in_degrees, require_several_atoms

_MEANING = (
    "W = -C sin θ + z cos²θ + sin²θ, for the contrast C and z = 4<Ja²>/N. Without Bell correlations it is not negative."
)
_LARGEST_SINE = 0.95  # beyond it no violation is worth having, and W would rest on the contrast alone


def _contrast(spin: Spin, axis: np.ndarray) -> float:
    return math.sqrt(max(spin.squared_mean_across(axis), 0.0)) / spin.j


def _second_moment(spin: Spin, axis: np.ndarray) -> float:
    return 2 * float(axis @ spin.second @ axis) / spin.j


def _best_sine(spin: Spin, axis: np.ndarray) -> float:
    """Of the angle θ between the two settings at which W is least."""
    room = 2 * (1 - _second_moment(spin, axis))
    return min(_contrast(spin, axis) / room, _LARGEST_SINE) if room > 0 else _LARGEST_SINE


class Bell(Witness):
    """Bell correlations among the atoms, with trusted measurements (Schmied et al., arXiv:1604.06419)."""

    name = "bell"
    proves_entanglement = True

    def claim(self, evidence: Evidence) -> Claim:
        require_several_atoms(evidence)
        axis = evidence.squeezed_axis
        sine = _best_sine(evidence.moments.pilot, axis)

        def witness(spin: Spin) -> float:
            """Each shot weighs as its atom number, which keeps the bound if that varies."""
            return -sine * _contrast(spin, axis) + (1 - sine**2) * _second_moment(spin, axis) + sine**2

        margin = evidence.moments.measure(witness)
        p_value = margin.p_value_below(0)
        setting = f"With a along {in_degrees(axis)}, and θ = {math.degrees(math.asin(sine)):.0f}° from it."
        return Claim(
            margin.value,
            error=margin.error,
            interval=margin.interval(evidence.false_alarm),
            p_value=p_value,
            significant=p_value < evidence.false_alarm,
            assumes=evidence.assumed_of_the_mean_spin,
            notes=(setting, *evidence.what_would_settle(margin)),
            meaning=_MEANING,
        )
