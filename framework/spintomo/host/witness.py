"""What a witness must provide."""

from abc import abstractmethod
from dataclasses import replace
from typing import Any, ClassVar

from spintomo.moments.claim import Claim
from spintomo.moments.evidence import Evidence
from spintomo.moments.premises import assumed_of_the_noise
from spintomo.support.errors import FaultError, InputError
from spintomo.support.options import Plugin


class Witness(Plugin):
    """A Witness tests one null hypothesis about the state, directly on the shots.

    ``proves_entanglement`` enters its p-value into the claim "entangled". One that ``needs_target`` runs only with one.

    `validate` tries it on states, given as in a scenario, such as ``{"name": "dicke", "m": 0}``. Its claim must be
    false for those in ``false_for``, and for separable ones if it proves entanglement. It must make its claim for one
    of ``true_for``, or by default for one of a few well-known entangled states. If it ``chooses_its_quantity``
    from the shots, such as the point of a Wigner function, its error is not compared with the scatter of its value.
    """

    kind = "witness"
    proves_entanglement: ClassVar[bool] = False
    needs_target: ClassVar[bool] = False
    chooses_its_quantity: ClassVar[bool] = False
    false_for: ClassVar[tuple[dict[str, Any], ...]] = ()
    true_for: ClassVar[tuple[dict[str, Any], ...]] = ()

    @abstractmethod
    def claim(self, evidence: Evidence) -> Claim:
        """Return the `Claim` for this ``evidence``. If the shots do not determine it, raise
        `InputError` with what to measure.
        """

    def __call__(self, evidence: Evidence) -> Claim:
        try:
            claim = self.claim(evidence)
        except InputError as error:
            return Claim(None, notes=(error.note,))
        if not isinstance(claim, Claim):
            raise FaultError(f"The {self.subject()} returned {type(claim).__name__}, not a Claim.")
        if claim.value is not None:
            claim = replace(claim, assumes=(*claim.assumes, *assumed_of_the_noise(evidence.noise, evidence.shots)))
        if evidence.shots.infinite:
            return replace(claim, error=None, interval=None, p_value=None, tail_free_p_value=None, significant=False)
        return claim
