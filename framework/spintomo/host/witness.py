"""What a witness must provide."""

from abc import abstractmethod
from dataclasses import replace
from typing import ClassVar

from spintomo.moments.claim import Claim
from spintomo.moments.evidence import Evidence
from spintomo.moments.premises import assumed_of_the_noise
from spintomo.support.errors import InputError
from spintomo.support.options import Plugin


class Witness(Plugin):
    """A test of one ordinary explanation, straight from the shots.

    ``proves_entanglement`` enters its p-value into the claim "entangled". One that ``needs_target`` runs only with one.
    """

    kind = "witness"
    proves_entanglement: ClassVar[bool] = False
    needs_target: ClassVar[bool] = False

    @abstractmethod
    def claim(self, evidence: Evidence) -> Claim:
        """Raise `InputError`, saying what to measure, if the shots do not determine it."""

    def __call__(self, evidence: Evidence) -> Claim:
        try:
            claim = self.claim(evidence)
        except InputError as error:
            return Claim(None, notes=(error.note,))
        if not isinstance(claim, Claim):
            raise InputError(f"The {self.subject()} returned {type(claim).__name__}, not a Claim.")
        if claim.value is not None:
            claim = replace(claim, assumes=(*claim.assumes, *assumed_of_the_noise(evidence.noise, evidence.shots)))
        if evidence.shots.infinite:
            return replace(claim, error=None, interval=None, p_value=None, tail_free_p_value=None, significant=False)
        return claim
