import math
from typing import ClassVar

import numpy as np

from spintomo import Claim, InputError
from spintomo.host.roles import HasItsOwnWords
from spintomo.moments.evidence import require_one_state
from spintomo.plugin import Evidence, Witness, spin_deficit

from ._common import COHERENT
from ._wordings import OF_ASYMMETRY

_MEANING = "1 - <J²>/j(j+1). It is 0 exactly if the atoms form one symmetric spin."
_LIKELY_ANGLE_ERROR = math.radians(3)
_WHAT_TO_MEASURE = "To test whether the atoms form one symmetric spin, measure along three perpendicular axes."


def _angle_error_that_explains(deficit: float, evidence: Evidence) -> float:
    """To first order, in radians. A second moment does not change along its own principal axes."""
    statistics = evidence.moments.of_all_shots
    axes = statistics.fit.axes.vectors
    steepest = 2 * np.linalg.norm(np.cross(axes, axes @ statistics.spin.second), axis=1).max()
    return deficit * statistics.spin.largest_total / steepest if steepest else math.inf


class Asymmetry(Witness, HasItsOwnWords):
    """Whether the atoms are outside the symmetric subspace, from <J²>."""

    name = "asymmetry"
    _wording: ClassVar = OF_ASYMMETRY
    false_for = (COHERENT,)

    def claim(self, evidence: Evidence) -> Claim:
        if evidence.moments.largest_j < 1:
            raise InputError("A single atom is always one symmetric spin.")
        require_one_state(evidence)
        deficit = spin_deficit(evidence.moments)
        if deficit is None:
            raise InputError(_WHAT_TO_MEASURE)
        p_value = deficit.p_value_above(0)
        significant = p_value < evidence.false_alarm
        low, high = deficit.interval(evidence.false_alarm)
        notes = evidence.what_would_settle(deficit.negated())
        if not evidence.moments.of_all_shots.measures_total:
            if not significant:
                raise InputError(_WHAT_TO_MEASURE)
            high = math.inf
            notes = ("This is a lower bound, since the axes lie in one plane.",)
        assumes = evidence.premises.assumed_of_the_phase
        angle = _angle_error_that_explains(deficit.value, evidence) if significant else math.inf
        if angle < _LIKELY_ANGLE_ERROR:
            assumes = (*assumes, "exact angles")
            notes = (*notes, f"Axes that are off by {math.degrees(angle):.2g}°, or a drift that large, could fake it.")
        if high < 0:
            notes = ("No state has a negative value. There may be noise that is not stated.",)
        return Claim(
            deficit.value,
            error=deficit.error,
            interval=(low, high),
            p_value=p_value,
            significant=significant,
            assumes=assumes,
            notes=notes,
            meaning=_MEANING,
        )
