from dataclasses import replace
from typing import ClassVar

import numpy as np

from spintomo import Claim, InputError
from spintomo.host.roles import BoundsAQuantity, HasItsOwnWords
from spintomo.moments.claim import Quantity
from spintomo.moments.evidence import fidelity_to_the_target
from spintomo.plugin import CountedFidelity, Evidence, Mixture, Statistic, Witness
from spintomo.support.wording import p_value_text

from ._wordings import OF_FIDELITY

_USELESS_RANGE = 0.9  # of the fidelities that fit the same probabilities
_NEGLIGIBLE = 1e-4  # of a fidelity


def _note_on_all_atoms(found: CountedFidelity, target: Mixture, false_alarm: float) -> list[str]:
    if found.p_value_of_all_atoms >= false_alarm:
        return []
    return [f"It is significantly above {found.biseparable:.3g}, so all {target.two_j} atoms are entangled together."]


def _within_range(fidelity: Statistic, false_alarm: float) -> tuple[float, float]:
    """The interval. A value beyond 0 or 1 is moved there first, so that luck does not narrow it to nothing."""
    possible = replace(fidelity, value=float(np.clip(fidelity.value, 0, 1)))
    low, high = np.clip(possible.interval(false_alarm), 0, 1)
    return float(low), float(high)


def _is_only_bounded(fidelity: Statistic) -> bool:
    """Whether the bias is so wide that a value with a standard error would mislead."""
    return fidelity.bias > max(fidelity.error, _NEGLIGIBLE)


def _check_possible(found: CountedFidelity, evidence: Evidence) -> None:
    if not found.is_impossible:
        return
    value = found.selected.value
    finding = "its lower bound lies above its upper one" if 0 <= value <= 1 else f"it comes to {value:.3f}"
    causes = "The stated noise is probably too large, or the axes are mislabelled, or the state drifted between them."
    if evidence.premises.symmetric:
        causes += " Or the spin is not symmetric, as was assumed."
    raise InputError(f"No state gives these data: a fidelity lies from 0 to 1, and {finding}. {causes}")


def _check_determined(found: CountedFidelity, evidence: Evidence) -> None:
    if 2 * found.selected.bias <= _USELESS_RANGE:
        return
    remedy = (
        "" if evidence.premises.symmetric else " If the atoms form one symmetric spin, give the assumption 'symmetric'."
    )
    raise InputError(
        "These axes, with this noise, do not determine the fidelity. "
        f"`spintomo design --objective fidelity` finds axes that do.{remedy}"
    )


def _figure(fidelity: Statistic, false_alarm: float) -> Claim:
    """The value with its error; or, where the bias is wide, the lower bound with none."""
    low, high = _within_range(fidelity, false_alarm)
    if _is_only_bounded(fidelity):
        note = f"The value is a lower bound. These axes, with this noise, allow any from {low:.3f} to {high:.3f}."
        return Claim(low, interval=(low, high), notes=(note,))
    notes = []
    if fidelity.bias > max(fidelity.error / 10, _NEGLIGIBLE):
        notes.append(f"The interval includes a bias of at most {fidelity.bias:.2g}.")
    if not -_NEGLIGIBLE < fidelity.value < 1 + _NEGLIGIBLE:
        notes.append("The value lies outside 0 to 1, as that of an estimate from the counts may by chance.")
    return Claim(fidelity.value, error=fidelity.error, interval=(low, high), notes=tuple(notes))


def _note_on_selection(found: CountedFidelity, target: Mixture, false_alarm: float) -> list[str]:
    if found.survivors == 1:
        return []
    low, high = _within_range(found.selected, false_alarm)
    selected = f"{low:.3f} to {high:.3f}"
    if not _is_only_bounded(found.selected):
        selected = f"{found.selected.value:.3f} ({selected})"
    return [
        f"Shots with another atom number count as zero. Post-selected on {target.two_j} atoms, which "
        f"{found.survivors:.1%} of the shots have, it is {selected}."
    ]


def _note_on_tails(p_value: float | None) -> list[str]:
    if p_value is None:
        return []
    return [f"Distribution-free p-value: {p_value_text(p_value)}."]


def _with_verdict(claim: Claim, found: CountedFidelity, target: Mixture, evidence: Evidence) -> Claim:
    """Add whether the fidelity is beyond that of every product state."""
    if found.separable > 1 - _NEGLIGIBLE:
        note = "The target is a product state, so no number of shots would show entanglement."
        return replace(claim, notes=(*claim.notes, note))
    margin = replace(found.whole, value=found.whole.value - found.separable).negated()
    p_value = margin.p_value_below(0)
    significant = p_value < evidence.false_alarm
    notes = list(evidence.what_would_settle(margin))
    if significant and evidence.shots.is_counted:
        notes += _note_on_all_atoms(found, target, evidence.false_alarm)
        notes += _note_on_tails(found.tail_free_p_value)
    return replace(
        claim,
        p_value=p_value,
        significant=significant,
        tail_free_p_value=found.tail_free_p_value,
        notes=(*claim.notes, *notes),
    )


class Fidelity(Witness, HasItsOwnWords, BoundsAQuantity):
    """The fidelity to a pure target, as a weighted sum of the counts. Shots with another atom number count as zero."""

    name = "fidelity"
    _wording: ClassVar = OF_FIDELITY
    quantity: ClassVar[Quantity] = "fidelity"
    proves_entanglement = True
    needs_target = True
    true_for = ({"name": "cat"}, {"name": "cat", "j": 2.5, "phase": 1.0})  # `validate` gives a cat as the target
    false_for = ({"name": "cat", "phase": np.pi / 2},)  # whose fidelity of 1/2 is just that of a product state

    def claim(self, evidence: Evidence) -> Claim:
        found = fidelity_to_the_target(evidence)
        target = evidence.target
        assert target is not None
        _check_possible(found, evidence)
        _check_determined(found, evidence)
        figure = _figure(found.whole, evidence.false_alarm)
        claim = replace(
            figure,
            assumes=found.assumes,
            notes=(*figure.notes, *_note_on_selection(found, target, evidence.false_alarm)),
            meaning=f"<target| ρ |target>. Without entanglement it is at most {found.separable:.3g}.",
        )
        return _with_verdict(claim, found, target, evidence)
