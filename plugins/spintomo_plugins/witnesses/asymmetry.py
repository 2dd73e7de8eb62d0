import math

from spintomo import Claim, InputError
from spintomo.plugin import Evidence, Witness, spin_deficit

_MEANING = "1 - <J²>/j(j+1). It is 0 exactly if the atoms form one symmetric spin."
_WHAT_TO_MEASURE = "These axes cannot show that the spin is symmetric. Measure along three perpendicular ones."


class Asymmetry(Witness):
    """Whether the atoms are outside the symmetric subspace, from <J²>."""

    name = "asymmetry"

    def claim(self, evidence: Evidence) -> Claim:
        if evidence.moments.largest_j < 1:
            raise InputError("A single atom is always one symmetric spin.")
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
        return Claim(
            deficit.value,
            error=deficit.error,
            interval=(low, high),
            p_value=p_value,
            significant=significant,
            assumes=evidence.premises.assumed_of_the_phase,
            notes=notes,
            meaning=_MEANING,
        )
