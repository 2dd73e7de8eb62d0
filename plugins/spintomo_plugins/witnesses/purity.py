import math
from dataclasses import replace
from typing import ClassVar

import numpy as np

from spintomo import Claim, InputError
from spintomo.host.roles import BoundsAQuantity, HasItsOwnWords
from spintomo.moments.claim import Quantity
from spintomo.moments.evidence import require_one_state
from spintomo.moments.histograms.purity import CountedPurity, counted_purity
from spintomo.moments.premises import SYMMETRIC
from spintomo.plugin import Evidence, Witness, spin_deficit
from spintomo.support.notes import assumption

from ._wordings import OF_PURITY

_MEANING = "tr ρ². It is 1 for a pure state, and 1/(2j+1) for a fully mixed spin."
_IMPOSSIBLE = 1e-4  # the chance that shots of a true state are called impossible
_USELESS_ERROR = 0.25
_ROUNDING = 1e-6
_IF_SYMMETRIC = "If the atoms are one symmetric spin, give " + assumption(SYMMETRIC) + "."


def _of_one_spin(found: CountedPurity, evidence: Evidence) -> Claim:
    purity = found.purity
    if purity.lower(_IMPOSSIBLE) > 1 + _ROUNDING:
        raise InputError(
            f"No state gives these data: the purity comes to {purity.value:.3f}. The stated noise is probably too "
            "large, or the axes are mislabelled, or the spin is not symmetric."
        )
    fully_mixed = 1 / (round(2 * evidence.moments.j) + 1)
    # A value beyond the range is moved there first, so that luck does not narrow the interval to nothing.
    possible = replace(purity, value=float(np.clip(purity.value, fully_mixed, 1)))
    low, high = np.clip(possible.interval(evidence.false_alarm), fully_mixed, 1)
    notes = []
    if abs(possible.value - purity.value) > _ROUNDING:
        notes.append("The value lies outside the range of a purity, as that of an unbiased estimate may by chance.")
    return Claim(purity.value, error=purity.error, interval=(low, high), notes=tuple(notes))


def _of_any_atoms(found: CountedPurity, evidence: Evidence) -> Claim:
    """A lower bound. The purity and <J²> share the false-alarm rate."""
    chance = evidence.false_alarm / 2
    deficit = spin_deficit(evidence.moments)
    if deficit is None or not evidence.moments.of_all_shots.measures_total:
        raise InputError("These axes cannot show that the spin is symmetric. " + _IF_SYMMETRIC)
    root = math.sqrt(np.clip(found.purity.lower(chance), 0, 1)) - found.per_deficit * max(deficit.upper(chance), 0)
    if root <= 0:
        raise InputError("Atoms outside the symmetric subspace could give these counts at any purity. " + _IF_SYMMETRIC)
    note = "The value is a lower bound, which allows for atoms outside the symmetric subspace. " + _IF_SYMMETRIC
    return Claim(root**2, interval=(root**2, 1.0), notes=(note,))


class Purity(Witness, HasItsOwnWords, BoundsAQuantity):
    """The purity of a spin up to j = 10, from the counts and without bias."""

    name = "purity"
    _wording: ClassVar = OF_PURITY
    quantity: ClassVar[Quantity] = "purity"

    def claim(self, evidence: Evidence) -> Claim:
        premises = evidence.premises
        is_one_atom = evidence.moments.largest_j < 1
        is_one_spin = premises.symmetric or is_one_atom
        found = counted_purity(
            evidence.shots, evidence.noise, symmetric=is_one_spin, phase_symmetric=premises.phase_symmetric
        )
        require_one_state(evidence)
        if found.purity.error > _USELESS_ERROR:
            raise InputError(
                f"The purity would have a standard error of {found.purity.error:.2g}. Take more shots, on more axes "
                "over the whole sphere."
            )
        claim = _of_one_spin(found, evidence) if is_one_spin else _of_any_atoms(found, evidence)
        assumes = [SYMMETRIC] if premises.symmetric and not is_one_atom else []
        return replace(claim, assumes=(*assumes, *premises.assumed_of_the_phase), meaning=_MEANING)
