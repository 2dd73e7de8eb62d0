import math

from spintomo import Claim, InputError
from spintomo.plugin import Evidence, Witness, certified_depth
from spintomo.support.notes import MEAN_SPIN

from ._common import in_degrees, require_several_atoms

_MEANING = "At least so many atoms are entangled with each other. It is 1 if none are certified."


class Depth(Witness):
    """The depth of entanglement, near a coherent state (Sørensen and Mølmer) or a Dicke state (Vitagliano et al.)."""

    name = "depth"
    # It does prove entanglement, but by the tests of "wineland" and "spin-inequalities", which are counted already.
    proves_entanglement = False

    def claim(self, evidence: Evidence) -> Claim:
        require_several_atoms(evidence)
        if evidence.shots.infinite:
            raise InputError("A depth is a confidence bound, which needs counted shots.")
        depth = certified_depth(evidence.moments, evidence.false_alarm)
        if depth is None:
            raise InputError(
                "It needs the smallest variance, and either the length of the mean spin or the second moments "
                "across that axis. Measure along three perpendicular axes, or give " + MEAN_SPIN + "."
            )
        return Claim(
            depth.atoms,
            interval=(depth.atoms, math.inf),
            p_value=depth.margin.p_value_below(0),
            significant=depth.atoms > 1,
            assumes=evidence.assumed_of_the_mean_spin if depth.uses_mean_spin else evidence.assumed_of_the_total,
            meaning=_MEANING,
            notes=(
                f"Near a {'coherent' if depth.uses_mean_spin else 'Dicke'} state, along {in_degrees(depth.axis)}.",
                *evidence.what_would_settle(depth.margin),
            ),
        )
