import math
from dataclasses import replace
from functools import partial
from typing import ClassVar

import numpy as np

from spintomo import Claim, InputError
from spintomo.host.roles import (
    BoundsAQuantity,
)
from spintomo.moments.claim import Quantity
from spintomo.plugin import Evidence, Overlap, Spin, Witness, clearest_overlap
from spintomo.support.notes import MEAN_SPIN

from ._common import in_degrees, require_several_atoms

_MEANING = "A lower bound on the quantum Fisher information per atom. Without entanglement it is at most 1."
_WHAT_TO_MEASURE = (
    "It needs the mean spin and the variance across it, or two close axes with at least 40 shots each. "
    "Measure those, or give " + MEAN_SPIN + "."
)


def _from_moments(evidence: Evidence) -> Claim:
    """F ≥ <J>² / V, across the mean spin."""
    moments = evidence.moments
    axis = evidence.squeezed_axis

    def variance(spin: Spin) -> float:
        return spin.variance(axis)

    def separable_variance(spin: Spin) -> float:
        return spin.squared_mean_across(axis) / (2 * spin.j)

    margin = moments.measure(lambda spin: variance(spin) - separable_variance(spin))
    measured = moments.measure(variance)
    shortfall = max(-measured.value, 0.0)  # a variance that came out negative counts as zero
    _, most = moments.ratio_interval(lambda spin: variance(spin) + shortfall, separable_variance, evidence.false_alarm)
    least = 1 / most if most > 0 else 0.0
    is_resolved = measured.lower(evidence.false_alarm) > 0
    return Claim(
        max(moments.measure(separable_variance).value, 0.0) / measured.value if is_resolved else least,
        interval=(least, math.inf),
        p_value=margin.p_value_below(0),
        assumes=evidence.assumed_of_the_mean_spin,
        notes=(f"From the moments along {in_degrees(axis)}.", *evidence.what_would_settle(margin)),
    )


def _from_histograms(found: Overlap | None, evidence: Evidence) -> Claim:
    """A rotation by an angle a leaves two histograms an overlap of at least cos(a sqrt(F) / 2)."""
    if found is None:
        raise InputError(_WHAT_TO_MEASURE)
    atoms = 2 * evidence.moments.j

    def per_atom(overlap: float) -> float:
        return float(2 * np.arccos(np.clip(overlap, 0, 1)) / found.angle) ** 2 / atoms

    if per_atom(0) <= 1:
        raise InputError(_WHAT_TO_MEASURE)  # even separable states tell these axes apart
    separable_overlap = math.cos(found.angle * math.sqrt(atoms) / 2)
    margin = replace(found.overlap, value=found.overlap.value - separable_overlap)
    first, second = map(in_degrees, found.axes)
    return Claim(
        per_atom(found.overlap.value),
        interval=(per_atom(found.overlap.upper(evidence.false_alarm)), math.inf),
        p_value=margin.p_value_below(0),
        assumes=("exact angles",),
        notes=(f"From the histograms along {first} and {second}.", *evidence.what_would_settle(margin)),
    )


def _bounds(evidence: Evidence, overlap: Overlap | None) -> list[Claim]:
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


class Fisher(Witness, BoundsAQuantity):
    """A lower bound on the Fisher information, from the moments or from histograms along neighbouring axes."""

    name = "fisher"
    quantity: ClassVar[Quantity] = "Fisher information per atom"
    proves_entanglement = True

    def claim(self, evidence: Evidence) -> Claim:
        require_several_atoms(evidence)
        overlap = clearest_overlap(evidence.moments, evidence.false_alarm)
        bounds = _bounds(evidence, overlap)
        if not bounds:
            raise InputError(_WHAT_TO_MEASURE)
        routes = len(bounds)
        if routes > 1:  # the better of two is picked by its outcome, so each gets half the rate
            bounds = _bounds(evidence.at_rate(evidence.false_alarm / routes), overlap)
        best = max(bounds, key=_certified if evidence.shots.is_counted else _value)
        p_value = min(1.0, routes * min(bound.p_value or 0.0 for bound in bounds))
        return replace(best, p_value=p_value, significant=p_value < evidence.false_alarm, meaning=_MEANING)
