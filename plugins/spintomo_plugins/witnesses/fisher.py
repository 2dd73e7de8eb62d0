import math
from dataclasses import replace
from functools import partial
from typing import ClassVar

from spintomo import Claim, InputError
from spintomo.host.roles import BoundsAQuantity, HasItsOwnWords
from spintomo.moments.claim import ClaimFromTests, Quantity
from spintomo.moments.evidence import require_one_state
from spintomo.moments.histograms.distinguishability import fisher_information_for
from spintomo.moments.premises import STABLE, UNIFORM_NOISE
from spintomo.plugin import Evidence, Overlap, Witness, clearest_overlap
from spintomo.support.notes import MEAN_SPIN, assumption

from ._common import WINELAND, assumed_of, in_degrees, require_several_atoms, what_would_settle, where, wineland_test
from ._wordings import OF_FISHER

_MEANING = "A lower bound on the quantum Fisher information per atom. Without entanglement it is at most 1."
_WHAT_TO_MEASURE = (
    (
        "A bound on the Fisher information needs the mean spin and the variance across it, or else two close axes with "
        "at least 40 shots each. Measure those, or give "
    )
    + MEAN_SPIN
    + "."
)


_HISTOGRAMS = "overlap of two histograms"  # the name of that test


def _from_moments(evidence: Evidence) -> ClaimFromTests:
    """F ≥ <J>² / V, across the mean spin."""
    test = wineland_test(evidence)
    most = test.largest_ratio(evidence.false_alarm)
    if test.level.value < 0 < test.bound:  # a variance that came out negative counts as zero
        most -= test.level.value / test.bound
    least = 1 / most if most > 0 else 0.0
    is_resolved = test.level.lower(test.chance(evidence.false_alarm)) > 0
    return ClaimFromTests(
        max(test.bound, 0.0) / test.level.value if is_resolved else least,
        interval=(least, math.inf),
        p_value=test.p_value,
        assumes=(*evidence.assumed_of_the_mean_spin, *assumed_of(test)),
        notes=(f"From {where(test)}.", *what_would_settle(evidence, test)),
        tests={WINELAND: test.p_value},
    )


def _needed_assumptions(overlap: Overlap) -> list[str]:
    is_needed = {STABLE: not overlap.is_interleaved, UNIFORM_NOISE: overlap.differ_in_width}
    return [name for name in is_needed if is_needed[name]]


def _from_histograms(found: Overlap | None, evidence: Evidence) -> ClaimFromTests:
    """A rotation by an angle a leaves two histograms an overlap of at least cos(a sqrt(F) / 2)."""
    if found is None:
        raise InputError(_WHAT_TO_MEASURE)
    atoms = 2 * evidence.moments.j

    def per_atom(overlap: float) -> float:
        return fisher_information_for(overlap, found.angle) / atoms

    if per_atom(0) <= 1:
        raise InputError(_WHAT_TO_MEASURE)  # even separable states tell these axes apart
    separable_overlap = math.cos(found.angle * math.sqrt(atoms) / 2)
    margin = replace(found.overlap, value=found.overlap.value - separable_overlap)
    first, second = map(in_degrees, found.axes)
    p_value = margin.p_value_below(0)
    return ClaimFromTests(
        per_atom(found.overlap.value),
        interval=(per_atom(found.overlap.upper(evidence.false_alarm)), math.inf),
        p_value=p_value,
        tests={_HISTOGRAMS: p_value},
        assumes=("exact angles", *_needed_assumptions(found)),
        notes=(f"From the histograms along {first} and {second}.", *evidence.what_would_settle(margin)),
    )


def _reason_to_withhold(overlap: Overlap | None, evidence: Evidence) -> str | None:
    """A drift between two axes, or noise on one, makes their histograms differ just as a sensitive state does.

    The reason is empty if the histograms would show nothing anyway.
    """
    if overlap is None or evidence.shots.infinite:
        return None
    try:
        require_one_state(evidence)
    except InputError as refusal:
        return "The bound from the histograms is not used. " + refusal.note
    is_given = {STABLE: evidence.premises.stable, UNIFORM_NOISE: evidence.premises.uniform_noise}
    missing = [name for name in _needed_assumptions(overlap) if not is_given[name]]
    if not missing:
        return None
    try:
        would_be = _from_histograms(overlap, evidence)
    except InputError:
        return ""
    outcome = (
        "would be significant, but" if (would_be.p_value or 0.0) < evidence.false_alarm / 2 else "is withheld, since"
    )
    if STABLE in missing:
        cause = "a drift between the two"
        remedy = "Interleave the axes and give each shot a time; or, if nothing drifts, give " + assumption(STABLE)
    else:
        cause = "they differ in width, so noise on one"
        remedy = "If no axis has noise that is not stated, give " + assumption(UNIFORM_NOISE)
    return f"The bound from the histograms of two close axes {outcome} {cause} can fake it. " + remedy + "."


def _bounds(evidence: Evidence, overlap: Overlap | None) -> list[ClaimFromTests]:
    found = []
    for route in (_from_moments, partial(_from_histograms, overlap)):
        try:
            found.append(route(evidence))
        except InputError:
            continue
    return found


def _value(bound: Claim) -> float:
    return bound.value or 0.0


def _certified(bound: Claim) -> float:
    return 0.0 if bound.interval is None else bound.interval[0]


class Fisher(Witness, HasItsOwnWords, BoundsAQuantity):
    """A lower bound on the Fisher information, from the moments or from histograms along neighbouring axes."""

    name = "fisher"
    _wording: ClassVar = OF_FISHER
    quantity: ClassVar[Quantity] = "Fisher information per atom"
    proves_entanglement = True

    def claim(self, evidence: Evidence) -> Claim:
        require_several_atoms(evidence)
        overlap = clearest_overlap(evidence.moments, evidence.false_alarm)
        withheld = _reason_to_withhold(overlap, evidence)
        bounds = _bounds(evidence, overlap if withheld is None else None)
        if not bounds:
            raise InputError(withheld or _WHAT_TO_MEASURE)
        routes = len(bounds)
        if routes > 1:  # the better of two is picked by its outcome, so each gets half the rate
            bounds = _bounds(evidence.at_rate(evidence.false_alarm / routes), overlap)
        best = max(bounds, key=_certified if evidence.shots.is_counted else _value)
        tests = {name: p_value for bound in bounds for name, p_value in bound.tests.items()}
        p_value = min(1.0, routes * min(tests.values()))
        significant = p_value < evidence.false_alarm
        notes = (*best.notes, withheld) if withheld and not significant else best.notes
        return replace(best, p_value=p_value, significant=significant, meaning=_MEANING, tests=tests, notes=notes)
