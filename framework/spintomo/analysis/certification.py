"""Running every witness on one set of shots."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike

from spintomo import kernels
from spintomo.host.contracts import StateGenerator
from spintomo.host.registry import Registry, current, resolve
from spintomo.host.roles import (
    BoundsAQuantity,
)
from spintomo.host.witness import Witness
from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.model.states.mixture import Mixture
from spintomo.model.states.source import Source
from spintomo.model.values import expect, number
from spintomo.moments.claim import Claim, Claims
from spintomo.moments.evidence import Evidence
from spintomo.moments.examination import Examination
from spintomo.moments.goodness import goodness_of
from spintomo.moments.physicality import Impossibility
from spintomo.support.wording import listed
from spintomo.tomography.corrected import CorrectedShots

ENTANGLED = "entangled"
_LEAST_FALSE_ALARM = 1e-9  # the tails of the statistics are not known so far out anyway
_MOST_FALSE_ALARM = 0.25


def _entangled(claims: Mapping[str, Claim], witnesses: Sequence[Witness], false_alarm: float) -> Claim:
    """Bonferroni over the witnesses that the axes allow, which their tested outcomes had no say in."""
    p_values = {}
    for witness in witnesses:
        p_value = claims[witness.name].p_value
        if witness.proves_entanglement and p_value is not None:
            p_values[witness.name] = p_value
    meaning = "How many witnesses reject all separable states, with the false-alarm rate shared among them."
    if not p_values:
        note = "No witness of entanglement has a verdict. Their notes say what to measure."
        return Claim(None, meaning=meaning, notes=(note,))
    best = min(p_values, key=lambda name: p_values[name])
    rejecting = [name for name, p_value in p_values.items() if p_value * len(p_values) < false_alarm]
    if rejecting:
        fewest_assumptions = min((claims[name].assumes for name in rejecting), key=len)
        assumes, note = fewest_assumptions, f"Shown by {listed(rejecting)}."
    else:
        assumes, note = claims[best].assumes, f"The nearest is {best}; see how many shots that would take."
    p_value = min(1.0, p_values[best] * len(p_values))
    return Claim(
        len(rejecting), p_value=p_value, significant=bool(rejecting), assumes=assumes, notes=(note,), meaning=meaning
    )


def _withheld(impossibility: Impossibility, witnesses: Sequence[Witness], false_alarm: float) -> Claims:
    nothing = Claim(None, notes=(str(impossibility),))
    names = [ENTANGLED, *(witness.name for witness in witnesses)]
    return Claims(dict.fromkeys(names, nothing), false_alarm, nothing.notes, is_impossible=True)


def claims_of(examination: Examination, witnesses: Sequence[Witness], target: Mixture | None) -> Claims:
    witnesses = [witness for witness in witnesses if target is not None or not witness.needs_target]
    if examination.impossibility is not None:
        return _withheld(examination.impossibility, witnesses, examination.false_alarm)

    notes = []
    if examination.premises is not examination.stated:
        notes.append("The shots contradict a symmetric spin, so the claims do without that assumption.")
    if examination.shots.infinite:
        notes.append("Infinite data have no errors, so they certify nothing.")
    if goodness_of(examination.fit).rejected:
        notes.append("No one state fits all the axes. The claims assume that the state did not drift between them.")
    evidence = Evidence(examination, target)
    claims = {witness.name: witness(evidence) for witness in witnesses}
    entangled = _entangled(claims, witnesses, evidence.false_alarm)
    names = {witness.quantity: witness.name for witness in witnesses if isinstance(witness, BoundsAQuantity)}
    return Claims({ENTANGLED: entangled, **claims}, evidence.false_alarm, tuple(notes), _names_by_quantity=names)


def witnesses_in(registry: Registry) -> list[Witness]:
    """One of each, with its default options."""
    return [registry.create(Witness, name, {}) for name in registry.entries(Witness.kind)]


def _named_witnesses(witnesses: Sequence[str | Witness]) -> list[Witness]:
    if isinstance(witnesses, str | Witness):
        witnesses = [witnesses]
    return [resolve(Witness, witness, {}) for witness in witnesses]


def target_state(target: Any, shots: Shots, noise: Noise) -> Mixture | None:
    """A function of j is made at the commonest atom number of the shots."""
    if target is None:
        return None
    if isinstance(target, StateGenerator):
        j = CorrectedShots.of(shots, noise, "The fidelity", undo="counts").commonest_j
        return Source(target.make, j).at(j)
    return Mixture.from_state(target)


@kernels.single_threaded_blas()
def certify(
    shots: Shots,
    noise: Noise | None = None,
    target: Any = None,
    mean_spin: ArrayLike | None = None,
    mean_spin_error: float = 0.0,
    assume: Iterable[str] = (),
    false_alarm: float = 0.025,
    *,
    witnesses: Sequence[str | Witness] | None = None,
) -> Claims:
    """What the shots prove: a `Claim` from each installed witness, and "entangled" from all of them together.

    target: a pure state, or a `state_function`, for the claim "fidelity".
    mean_spin: the length or the vector <J> from another measurement, with the standard error ``mean_spin_error``.
    assume: ``["symmetric"]`` for a true single spin, such as a nucleus or a condensate.
    false_alarm: the chance that an ordinary state gives a significant claim.
    witnesses: names or instances, to run in place of the installed ones.

    >>> import spintomo as st
    >>> state = st.make_state("one-axis-twisted", j=50, twist=0.03)
    >>> shots = st.simulate(state, st.make_layout("equator", axes=30), 100, seed=1)
    >>> claims = certify(shots, mean_spin=47.8, mean_spin_error=0.2)
    >>> claims["wineland"].significant, claims["asymmetry"].value
    (True, None)
    """
    shots = expect("shots", shots, Shots)
    noise = expect("noise", noise or Noise(), Noise)
    false_alarm = number("false_alarm", false_alarm, _LEAST_FALSE_ALARM, _MOST_FALSE_ALARM)
    chosen = witnesses_in(current()) if witnesses is None else _named_witnesses(witnesses)
    examination = Examination.of(shots, noise, mean_spin, mean_spin_error, assume, false_alarm)
    return claims_of(examination, chosen, target_state(target, shots, noise))
