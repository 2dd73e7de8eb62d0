"""Running every witness on one set of shots."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spintomo import kernels
from spintomo.host.contracts import StateGenerator
from spintomo.host.registry import Registry, current, resolve
from spintomo.host.roles import BoundsAQuantity, HasItsOwnWords
from spintomo.host.witness import Witness
from spintomo.model.chain.chain import Chain
from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.model.states.mixture import Mixture
from spintomo.model.states.source import Source
from spintomo.model.values import expect, number
from spintomo.moments.claim import ENTANGLED, Claim, ClaimFromTests, value_text
from spintomo.moments.claims import Claims
from spintomo.moments.claims_in_words import ENTANGLEMENT, Wording, with_p_value
from spintomo.moments.evidence import Evidence
from spintomo.moments.examination import Examination
from spintomo.support.notes import Note, joined_notes
from spintomo.support.wording import capitalised, listed
from spintomo.tomography.corrected import CorrectedShots

from .diagnostics.diagnose import diagnosis_of
from .diagnostics.order import order_of

_LEAST_FALSE_ALARM = 1e-9  # the tails of the statistics are not known so far out anyway
_MOST_FALSE_ALARM = 0.25
_ROUNDING = 1e-3  # of a count
_CLEAR_DRIFT = 1e-3  # p-value


def _tests_of(name: str, claim: Claim) -> Mapping[str, float]:
    if claim.p_value is None:
        return {}
    return claim.tests if isinstance(claim, ClaimFromTests) else {f"witness {name}": claim.p_value}


def _entangled(
    claims: Mapping[str, Claim], witnesses: Sequence[Witness], false_alarm: float
) -> tuple[Claim, list[str]]:
    """With the witnesses that show it. Bonferroni over the distinct tests, which the outcomes had no say in."""
    tests_by_witness = {
        each.name: _tests_of(each.name, claims[each.name]) for each in witnesses if each.proves_entanglement
    }
    distinct_tests = {test for tests in tests_by_witness.values() for test in tests}
    meaning = (
        "The number of witnesses that reject the null hypothesis of a separable state, after a Bonferroni correction."
    )
    if not distinct_tests:
        note = "No entanglement witness can be tested. Measure along the mean spin, and along several axes across it."
        return Claim(None, meaning=meaning, notes=(note,)), []

    p_values = {name: len(distinct_tests) * min(tests.values()) for name, tests in tests_by_witness.items() if tests}
    best = min(p_values, key=lambda name: (p_values[name], claims[name].p_value))
    p_value = min(1.0, p_values[best])
    if p_value >= false_alarm:
        notes = (f"The witness that comes nearest is {best}. " + joined_notes(claims[best].notes),)
        return Claim(0, p_value=p_value, assumes=claims[best].assumes, notes=notes, meaning=meaning), []
    rejecting = [name for name in p_values if p_values[name] < false_alarm and claims[name].significant] or [best]
    assumes = min((claims[name].assumes for name in rejecting), key=len)
    notes = (Note(f"Shown by {listed(rejecting)}."),)
    claim = Claim(len(rejecting), p_value=p_value, significant=True, assumes=assumes, notes=notes, meaning=meaning)
    return claim, rejecting


def _depth_agreeing_with(entangled: Claim, depth: Claim) -> Claim:
    """Entangled atoms have a depth of at least two, whichever witness showed it."""
    if not entangled.significant or depth.significant:
        return depth
    note = "The atoms are entangled, but the bounds on the depth show no more than that."
    return replace(entangled, value=2, interval=(2, math.inf), notes=(note,), meaning=depth.meaning)


def _withheld(reason: str, witnesses: Sequence[Witness], false_alarm: float, *, is_impossible: bool) -> Claims:
    nothing = Claim(None, notes=(reason,))
    names = [ENTANGLED, *(witness.name for witness in witnesses)]
    return Claims(
        dict.fromkeys(names, nothing), false_alarm, nothing.notes, is_impossible=is_impossible, is_withheld=True
    )


def _looks_uncalibrated(examination: Examination) -> bool:
    shots = examination.shots
    is_noiseless = not Chain.of(examination.noise, shots).blurs and not examination.noise.effects
    return is_noiseless and not np.allclose(shots.j + shots.m, np.rint(shots.j + shots.m), rtol=0, atol=_ROUNDING)


def _common_notes(examination: Examination) -> list[str]:
    notes = []
    for name in examination.refuted_assumptions:
        notes.append(f"The shots contradict the assumption {name!r}, so the claims do not use it.")
    if examination.shots.infinite:
        notes.append("Exact probabilities (infinite data) have no error bars, so nothing can be certified.")
    elif _looks_uncalibrated(examination):
        notes.append(
            "The counts are not whole numbers, and no noise is stated. Check that they are in units of atoms, "
            "because a detector gain below one fakes squeezing."
        )
    if examination.disagreement is not None:
        notes.append(f"{examination.disagreement} The tests that need the same state on every axis are left out.")
    return notes


def _by_name(name: str, claim: Claim) -> str:
    return f"the witness {name!r} gives {value_text(claim)}"


def _sentence_by_name(name: str, claim: Claim) -> str:
    return f"{capitalised(with_p_value(_by_name(name, claim), claim))}. {claim.meaning}".strip()


def _wording_of(witness: Witness) -> Wording:
    if isinstance(witness, HasItsOwnWords):
        return witness._wording
    subject, sentence = f"the witness {witness.name!r}", partial(_sentence_by_name, witness.name)
    if witness.proves_entanglement:
        return Wording(subject, ENTANGLEMENT, sentence, partial(_by_name, witness.name))
    return Wording(subject, capitalised(witness.name), sentence, is_a_measurement=True)


def claims_of(examination: Examination, witnesses: Sequence[Witness], target: Mixture | None) -> Claims:
    witnesses = [witness for witness in witnesses if target is not None or not witness.needs_target]
    false_alarm = examination.false_alarm
    if examination.noise.rejection:
        reason = (
            f"Every claim is withheld, since the calibration of the noise was rejected. {examination.noise.rejection}"
        )
        return _withheld(reason, witnesses, false_alarm, is_impossible=False)
    if examination.doubts:
        reason = joined_notes([*examination.doubts, "Until then, every claim is withheld."])
        return _withheld(reason, witnesses, false_alarm, is_impossible=False)
    if examination.impossibility is not None:
        return _withheld(str(examination.impossibility), witnesses, false_alarm, is_impossible=True)

    evidence = Evidence(examination, target)
    claims = {witness.name: witness(evidence) for witness in witnesses}
    entangled, rejecting = _entangled(claims, witnesses, false_alarm)
    names = {witness.quantity: witness.name for witness in witnesses if isinstance(witness, BoundsAQuantity)}
    if "depth" in names:
        claims[names["depth"]] = _depth_agreeing_with(entangled, claims[names["depth"]])
    notes = tuple(_common_notes(examination))
    wordings = {witness.name: _wording_of(witness) for witness in witnesses}
    claims = {ENTANGLED: entangled, **claims}
    return Claims(claims, false_alarm, notes, _names_by_quantity=names, _wordings=wordings, _rejecting=rejecting)


def with_any_drift(examination: Examination) -> Examination:
    """With a drift that the times of a scan show. Interleaved axes all see the same mixture, so there it does no harm.

    Without times, the order of the rows must not decide a claim.
    """
    if examination.shots.time is None:
        return examination
    order = order_of(examination.shots.occupied())
    if not (order.is_timed and order.scan):
        return examination
    p_value = diagnosis_of(examination)["drift"].p_value
    if p_value is None or p_value >= _CLEAR_DRIFT:
        return examination
    return replace(examination, drift="The state drifts while the axes are measured in turn.")


def witnesses_in(registry: Registry, options: Mapping[str, Mapping[str, Any]] | None = None) -> list[Witness]:
    """One of each, with the ``options`` under its name, or else its default ones."""
    return [registry.create(Witness, name, (options or {}).get(name, {})) for name in registry.entries(Witness.kind)]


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
    hemisphere: str | None = None,
) -> Claims:
    """Test the shots for entanglement and other properties of the state, and return the `Claims`.

    There is one `Claim` from each installed witness, and the claim "entangled" from all of them together.

    shots: the measured outcomes.
    noise: the noise of the apparatus, which is subtracted; none by default.
    target: a pure state, or a `state_function`, for the claim "fidelity".
    mean_spin: the length or the vector <J> from another measurement.
    mean_spin_error: its standard error.
    assume: any of "symmetric" (the atoms form one spin, as a nucleus or a condensate does), "phase-symmetric" (the
        state is unchanged by rotations about z), "uniform-noise" (no axis has noise that is not stated, so a variance
        may be extrapolated between axes), "stable" (nothing drifts between one axis and the next) and "counts-are-
        atoms" (the scale of the outcomes is right, even if they are as quiet as a singlet's).
    false_alarm: the significance level: the probability of a significant claim under its null hypothesis.
    witnesses: names or instances, to run in place of the installed ones.
    hemisphere: for the fidelity from axes in one plane, the side of that plane on which the state lies.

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
    examination = Examination.of(shots, noise, mean_spin, mean_spin_error, assume, false_alarm, hemisphere)
    return claims_of(with_any_drift(examination), chosen, target_state(target, shots, noise))
