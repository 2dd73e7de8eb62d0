from dataclasses import replace

from spintomo import Claim, InputError
from spintomo.plugin import Evidence, Witness, smoothed_wigner, spin_deficit

from ._common import in_degrees

_MEANING = (
    "The Wigner function at one point, smoothed by the noise and by a positive kernel, in units of a coherent "
    "state's peak. Smoothing cannot make a positive function negative."
)
_LARGEST_J_WITHOUT_SYMMETRY = 30  # beyond it, atoms outside the symmetric subspace can mimic any dip


class Negativity(Witness):
    """Whether the Wigner function is negative somewhere. The point is chosen on other shots than it is tested on."""

    name = "negativity"

    def claim(self, evidence: Evidence) -> Claim:
        moments = evidence.moments
        is_assumed = evidence.premises.symmetric
        deficit = spin_deficit(moments) if moments.measures_total else None
        if not is_assumed and (deficit is None or moments.j > _LARGEST_J_WITHOUT_SYMMETRY):
            raise InputError(
                'A Wigner function describes one symmetric spin. If the atoms are that, give assume=["symmetric"]. '
                f"Up to j = {_LARGEST_J_WITHOUT_SYMMETRY}, axes over the whole sphere do instead."
            )
        found = smoothed_wigner(moments)
        margin = replace(found.value, value=found.value.value - found.floor)
        if not is_assumed and deficit is not None:
            # The errors are added linearly, since the same shots give both.
            from_other_spins = found.per_deficit * max(deficit.upper(evidence.false_alarm), 0.0)
            margin = replace(margin, bias=min(from_other_spins, 1e300))
        p_value = margin.p_value_below(0)
        notes = [f"At {in_degrees(found.point, as_axis=False)}.", *found.notes]
        allowance = margin.bias - found.floor
        if allowance > found.value.error:
            notes.append(f"Only a value below {-allowance:.2g} counts: a positive function might give as much.")
        return Claim(
            found.value.value,
            error=found.value.error,
            interval=found.value.interval(evidence.false_alarm),
            p_value=p_value,
            significant=p_value < evidence.false_alarm,
            assumes=("symmetric",) if is_assumed else (),
            meaning=_MEANING,
            notes=(*notes, *evidence.what_would_settle(margin)),
        )
