from dataclasses import replace
from typing import ClassVar

from spintomo import Claim, InputError
from spintomo.host.roles import HasItsOwnWords
from spintomo.moments.evidence import require_one_state
from spintomo.plugin import DENSE_J, Evidence, SmoothedWigner, Witness, planar_wigner, smoothed_wigner, spin_deficit
from spintomo.support.notes import assumption

from ._common import COHERENT, in_degrees
from ._wordings import OF_NEGATIVITY

_MEANING = (
    "The Wigner function at one point, smoothed by the noise and by a positive kernel, in units of a coherent "
    "state's peak. Smoothing cannot make a positive function negative. The tiny negative values that a coherent spin "
    "state itself has are allowed for."
)
_LARGEST_J_WITHOUT_SYMMETRY = 30  # beyond it, atoms outside the symmetric subspace can mimic any dip
_AXES_PER_ROOT_OF_J = 5


def _on_the_sphere(evidence: Evidence) -> tuple[SmoothedWigner, float]:
    """And how far atoms outside the symmetric subspace might lower it."""
    moments = evidence.moments
    if evidence.premises.symmetric:
        return smoothed_wigner(moments), 0.0
    deficit = spin_deficit(moments) if moments.of_all_shots.measures_total else None
    if deficit is None:
        raise InputError(
            "A Wigner function describes one symmetric spin. If the atoms form one, give "
            + assumption("symmetric")
            + ". Otherwise, measure along axes over the whole sphere."
        )
    found = smoothed_wigner(moments)
    # The errors are added linearly, since the same shots give both.
    return found, min(found.per_deficit * max(deficit.upper(evidence.false_alarm), 0.0), 1e300)


def _suits_the_sphere(evidence: Evidence) -> bool:
    moments = evidence.moments
    if moments.j <= _LARGEST_J_WITHOUT_SYMMETRY:
        return True
    if evidence.premises.phase_symmetric:
        return False
    axes_for_a_coherent_state = min(2 * moments.j, _AXES_PER_ROOT_OF_J * moments.j**0.5)
    resolves_a_coherent_state = len(moments.of_all_shots.fit.axes) >= axes_for_a_coherent_state
    return evidence.premises.symmetric and moments.j <= DENSE_J and resolves_a_coherent_state


class Negativity(Witness, HasItsOwnWords):
    """Whether the Wigner function is negative somewhere. The point is chosen on other shots than it is tested on."""

    name = "negativity"
    _wording: ClassVar = OF_NEGATIVITY
    chooses_its_quantity = True
    false_for = (COHERENT,)

    def claim(self, evidence: Evidence) -> Claim:
        require_one_state(evidence)
        on_the_sphere = _suits_the_sphere(evidence)
        found, from_other_spins = _on_the_sphere(evidence) if on_the_sphere else (planar_wigner(evidence.moments), 0.0)
        is_assumed = on_the_sphere and evidence.premises.symmetric
        margin = replace(found.value, value=found.value.value - found.floor, bias=from_other_spins)
        p_value = margin.p_value_below(0)
        notes = [f"At {in_degrees(found.point, as_axis=False)}.", *found.notes]
        if not is_assumed and p_value < evidence.false_alarm:
            notes.append(
                "If the atoms are not one symmetric spin, the negativity belongs to the Wigner function of one of "
                "their total spins."
            )
        allowance = margin.bias - found.floor
        if allowance > found.value.error:
            notes.append(f"With these axes, a positive Wigner function could appear as low as {-allowance:.2g}.")
        return Claim(
            found.value.value,
            error=found.value.error,
            interval=found.value.interval(evidence.false_alarm),
            p_value=p_value,
            significant=p_value < evidence.false_alarm,
            assumes=(*(["symmetric"] if is_assumed else []), *evidence.premises.assumed_of_the_phase),
            meaning=_MEANING,
            notes=(*notes, *evidence.what_would_settle(margin)),
        )
