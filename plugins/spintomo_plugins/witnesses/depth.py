import math
from dataclasses import replace
from typing import ClassVar

from spintomo import Claim, InputError
from spintomo.host.roles import BoundsAQuantity, HasItsOwnWords, TestsOneValue
from spintomo.moments.claim import Quantity
from spintomo.moments.evidence import fidelity_to_the_target
from spintomo.plugin import CountedFidelity, Evidence, Witness, certified_depth
from spintomo.support.notes import MEAN_SPIN

from ._common import COHERENT, assumed_of, require_several_atoms, what_would_settle, where
from ._wordings import OF_DEPTH

_MEANING = "Lower confidence bound on the entanglement depth. It is 1 if no entanglement is certified."


def _from_the_moments(evidence: Evidence, only: float | None) -> Claim:
    depth = certified_depth(evidence.moments, evidence.false_alarm, only=only)
    if depth is None:
        raise InputError(
            (
                "A bound on the entanglement depth needs the smallest variance, and either the length of the mean spin "
                "or the second moments across that axis. Measure along three perpendicular axes, or give "
            )
            + MEAN_SPIN
            + "."
        )
    assumes = (*evidence.assumed_of_the_total, *evidence.premises.assumed_of_the_phase)
    if depth.uses_mean_spin:
        assumes = evidence.assumed_of_the_mean_spin
    note = (
        f"It comes from the criterion that is strongest near a {'coherent' if depth.uses_mean_spin else 'Dicke'} "
        f"state, and uses {where(depth.test)}."
    )
    return Claim(
        depth.atoms,
        interval=(depth.atoms, math.inf),
        p_value=depth.test.p_value,
        significant=depth.atoms > 1,
        assumes=(*assumes, *assumed_of(depth.test)),
        meaning=_MEANING,
        notes=(note, *what_would_settle(evidence, depth.test)),
    )


def _fidelity_that_could_show_all(evidence: Evidence) -> CountedFidelity | None:
    try:
        found = fidelity_to_the_target(evidence)
    except InputError:
        return None
    return None if found.is_impossible or found.biseparable is None else found


class Depth(Witness, HasItsOwnWords, BoundsAQuantity, TestsOneValue):
    """The depth of entanglement, near a coherent state (Sørensen and Mølmer), a Dicke state or a target."""

    name = "depth"
    _wording: ClassVar = OF_DEPTH
    false_for = (COHERENT,)
    quantity: ClassVar[Quantity] = "depth"
    # It does prove entanglement, but by the tests of other witnesses, which are counted already.
    proves_entanglement = False

    _only: float | None = None

    def testing_only(self, value: float) -> "Depth":
        quick = self.model_copy()
        quick._only = value
        return quick

    def claim(self, evidence: Evidence) -> Claim:
        require_several_atoms(evidence)
        if evidence.shots.infinite:
            raise InputError("A depth is a confidence bound, which needs counted shots.")
        fidelity = _fidelity_that_could_show_all(evidence)
        if fidelity is None or evidence.target is None:
            return _from_the_moments(evidence, self._only)

        # The fidelity and the moments each get half of the false-alarm rate.
        if fidelity.p_value_of_all_atoms < evidence.false_alarm:
            atoms = evidence.target.two_j
            return Claim(
                atoms,
                interval=(atoms, math.inf),
                p_value=fidelity.p_value_of_all_atoms,
                significant=True,
                assumes=fidelity.assumes,
                meaning=_MEANING,
                notes=(
                    (f"A fidelity above {fidelity.biseparable:.3g} needs all {atoms} atoms to be entangled together."),
                ),
            )
        claim = _from_the_moments(evidence.at_rate(evidence.false_alarm / 2), self._only)
        return replace(claim, p_value=min(1.0, 2 * (claim.p_value or 0.0)))
